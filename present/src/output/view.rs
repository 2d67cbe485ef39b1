//! Sends pictures to a viewer in another process.
//!
//! Each surface has its own stream socket. It carries a title and a line break, and then pictures:
//! a width, a height and the rows of `0xAARRGGBB` pixels, all as 32-bit words in the host's order.

use std::io::{self, BufRead, Read};
use std::path::Path;
use std::sync::Arc;
use std::thread::JoinHandle;

use ash::vk;
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::{Lost, Output, WindowKey};
use crate::names::MAX_SIDE;
use crate::os::LocalSocket;
use crate::pixels::Picture;

const LONGEST_TITLE: u64 = 256;

/// A picture as it travels.
#[derive(Debug, Default)]
pub struct ViewFrame {
    pub extent: vk::Extent2D,
    pub pixels: Vec<u32>,
}

impl ViewFrame {
    fn resize(&mut self, extent: vk::Extent2D) {
        self.extent = extent;
        self.pixels.resize(extent.width as usize * extent.height as usize, 0);
    }

    /// Reads what comes before a connection's pictures.
    pub fn receive_title(input: &mut impl BufRead) -> io::Result<String> {
        let mut title = String::new();
        input.take(LONGEST_TITLE).read_line(&mut title)?;
        Ok(title.trim_end().to_owned())
    }

    /// Replaces this picture with the connection's next.
    pub fn receive(&mut self, input: &mut impl Read) -> io::Result<()> {
        let mut size = [0u32; 2];
        input.read_exact(bytemuck::cast_slice_mut(&mut size))?;
        if size.iter().any(|side| !(1..=MAX_SIDE).contains(side)) {
            return Err(io::ErrorKind::InvalidData.into());
        }
        self.resize(vk::Extent2D { width: size[0], height: size[1] });
        input.read_exact(bytemuck::cast_slice_mut(&mut self.pixels))
    }
}

/// An output that never waits and is never lost: a slow viewer gets only the newest picture, and
/// one that has gone gets none. Fails if nothing listens at `socket`.
pub fn open_view(socket: &Path, title: &str) -> Result<Arc<dyn Output>, Lost> {
    let lost = |error: io::Error| Lost(format!("no viewer at {socket:?}: {error}"));
    let link = Arc::new(Link {
        socket: LocalSocket::connect(socket).map_err(lost)?,
        mail: Mutex::default(),
        posted: Condvar::new(),
    });
    let (shared, title) = (link.clone(), format!("{}\n", title.replace('\n', " ")));
    let sender = crate::thread::spawn("softswap-view", move || {
        let _ = shared.socket.send(title.as_bytes()).and_then(|()| shared.send_pictures());
        shared.mail.lock().closed = true;
    });
    Ok(Arc::new(View { link, canvas: Mutex::default(), sender: Some(sender.map_err(lost)?) }))
}

struct View {
    link: Arc<Link>,
    canvas: Mutex<ViewFrame>,
    sender: Option<JoinHandle<()>>,
}

struct Link {
    socket: LocalSocket,
    mail: Mutex<Mail>,
    posted: Condvar,
}

#[derive(Default)]
struct Mail {
    newest: ViewFrame,
    unsent: bool,
    closed: bool,
}

impl Link {
    fn send_pictures(&self) -> io::Result<()> {
        let mut frame = ViewFrame::default();
        let mut mail = self.mail.lock();
        loop {
            self.posted.wait_while(&mut mail, |mail| !mail.unsent && !mail.closed);
            if mail.closed {
                return Ok(());
            }
            std::mem::swap(&mut frame, &mut mail.newest);
            mail.unsent = false;
            MutexGuard::unlocked(&mut mail, || {
                self.socket
                    .send(bytemuck::cast_slice(&[frame.extent.width, frame.extent.height]))?;
                self.socket.send(bytemuck::cast_slice(&frame.pixels))
            })?;
        }
    }
}

impl Output for View {
    fn key(&self) -> WindowKey {
        WindowKey { server: Arc::as_ptr(&self.link).addr() as u64, window: 0 }
    }

    fn query_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        Ok(None)
    }

    fn poll_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        Ok(None)
    }

    fn has_alpha(&self) -> bool {
        false
    }

    fn monitor_extent(&self) -> Option<vk::Extent2D> {
        None
    }

    fn resize(&self, _: vk::Extent2D) -> bool {
        false
    }

    fn blits_inside_present(&self) -> bool {
        false
    }

    fn prepare(&self) -> Result<(), Lost> {
        Ok(())
    }

    /// Damage is no help here, since the buffers change places.
    fn blit(&self, picture: &Picture<'_>, _: &[vk::Rect2D]) -> Result<bool, Lost> {
        let extent = picture.placement.target;
        if extent.width == 0 || extent.height == 0 || self.link.mail.lock().closed {
            return Ok(false);
        }
        let mut canvas = self.canvas.lock();
        canvas.resize(extent);
        picture.draw(&mut canvas.pixels, &[]);
        let mut mail = self.link.mail.lock();
        std::mem::swap(&mut *canvas, &mut mail.newest);
        mail.unsent = true;
        self.link.posted.notify_one();
        Ok(true)
    }

    fn interrupt(&self) {}

    /// The connection stays, so that the viewer's window lasts from one swapchain to the next.
    fn close(&self) {
        *self.canvas.lock() = ViewFrame::default();
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.link.mail.lock().closed = true;
        self.link.posted.notify_one();
        // Ends a send that waits for the viewer.
        self.link.socket.shut_down();
        let _ = self.sender.take().map(JoinHandle::join);
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::BufReader;
    use std::os::unix::net::{UnixListener, UnixStream};

    use super::*;
    use crate::pixels::{Alpha, Placement, Source};

    /// Larger than a socket's buffer.
    const EXTENT: vk::Extent2D = vk::Extent2D { width: 640, height: 480 };

    fn connected() -> (Arc<dyn Output>, BufReader<UnixStream>) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("view");
        let listener = UnixListener::bind(&path).unwrap();
        let output = open_view(&path, "two\nlines").unwrap();
        (output, BufReader::new(listener.accept().unwrap().0))
    }

    fn blit(output: &dyn Output, grey: u8) -> bool {
        let source = Source {
            bytes: &vec![grey; 640 * 480 * 4],
            row_pitch: 640 * 4,
            extent: EXTENT,
            format: vk::Format::B8G8R8A8_UNORM,
            color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR,
        };
        let placement = Placement::whole(EXTENT, Alpha::Opaque);
        output.blit(&Picture { source, placement }, &[]).unwrap()
    }

    #[test]
    fn a_slow_viewer_stalls_nothing_and_ends_on_the_newest_picture() {
        let (output, mut viewer) = connected();
        assert!((1..=50).all(|grey| blit(&*output, grey)));
        assert_eq!(ViewFrame::receive_title(&mut viewer).unwrap(), "two lines");
        let mut frame = ViewFrame::default();
        frame.receive(&mut viewer).unwrap();
        if frame.pixels[0] != 0xff32_3232 {
            frame.receive(&mut viewer).unwrap();
        }
        assert_eq!(frame.extent, EXTENT);
        assert!(frame.pixels.iter().all(|pixel| *pixel == 0xff32_3232));
    }

    #[test]
    fn dropping_does_not_wait_for_a_viewer_that_never_reads() {
        let (output, mut viewer) = connected();
        blit(&*output, 1);
        drop(output);
        assert!(viewer.read_to_end(&mut Vec::new()).unwrap() < 640 * 480 * 4);
    }

    #[test]
    fn a_viewer_that_has_gone_does_not_lose_the_surface() {
        let (output, viewer) = connected();
        drop(viewer);
        while blit(&*output, 1) {
            std::thread::yield_now();
        }
        assert!(output.prepare().is_ok() && output.poll_extent().unwrap().is_none());
    }
}
