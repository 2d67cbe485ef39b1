//! Sends every frame that a surface shows to the command's recorder.
//!
//! Each surface has its own stream socket. A message is four 64-bit words in the host's order, which
//! are [`Flip`]'s fields, and then perhaps a picture as a viewer gets it.

use std::io::{self, Read};
use std::path::Path;

use parking_lot::Mutex;

use crate::log;
use crate::os::LocalSocket;
use crate::output::ViewFrame;
use crate::pixels::Picture;
use crate::time::{Nanos, Refresh};

#[derive(Clone, Copy, Debug)]
pub struct Flip {
    /// The refresh during which the frame appeared.
    pub vblank: u64,
    pub period: Nanos,
    /// The first row that shows it in that refresh: more than zero is a tear.
    pub scanline: u64,
    /// Without one, the message only says that time has passed.
    pub has_picture: bool,
}

impl Flip {
    pub fn receive(input: &mut impl Read, picture: &mut ViewFrame) -> io::Result<Self> {
        let mut words = [0_u64; 4];
        input.read_exact(bytemuck::cast_slice_mut(&mut words))?;
        let [vblank, period, scanline, has_picture] = words;
        if has_picture > 1 || !(Refresh::MAX.period()..=Refresh::MIN.period()).contains(&period) {
            return Err(io::ErrorKind::InvalidData.into());
        }
        if has_picture == 1 {
            picture.receive(input)?;
        }
        Ok(Self { vblank, period, scanline, has_picture: has_picture == 1 })
    }
}

/// A failed send ends the recording, and never the surface.
pub(crate) struct Recording(Mutex<Option<(LocalSocket, Vec<u32>)>>);

impl Recording {
    pub fn open(socket: &Path) -> io::Result<Self> {
        Ok(Self(Mutex::new(Some((LocalSocket::connect(socket)?, Vec::new())))))
    }

    /// Waits while the recorder is behind.
    pub fn send(&self, vblank: u64, period: Nanos, scanline: u32, picture: Option<&Picture<'_>>) {
        let mut link = self.0.lock();
        let Some((socket, canvas)) = link.as_mut() else { return };
        let words = [vblank, period, scanline.into(), picture.is_some().into()];
        let sent = socket.send(bytemuck::cast_slice(&words)).and_then(|()| {
            let Some(picture) = picture else { return Ok(()) };
            let size = [picture.placement.target.width, picture.placement.target.height];
            canvas.resize(size[0] as usize * size[1] as usize, 0);
            picture.draw(canvas, &[]);
            socket.send(bytemuck::cast_slice(&size))?;
            socket.send(bytemuck::cast_slice(canvas))
        });
        if let Err(error) = sent {
            log!(Info, "the recorder takes no more of a surface's frames: {error}");
            *link = None;
        }
    }
}
