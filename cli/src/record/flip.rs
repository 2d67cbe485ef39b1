//! What the driver sends for each frame that it shows.
//!
//! A message is four 64-bit words in the host's order, which are [`Flip`]'s fields, and then the
//! picture as a viewer gets it. A message without a picture only says that time has passed.

use std::io::{self, Read};

use softswap_present::output::ViewFrame;
use softswap_present::time::{Nanos, Refresh};

#[derive(Clone, Copy, Debug)]
pub struct Flip {
    /// The refresh during which the frame appeared.
    pub vblank: u64,
    pub period: Nanos,
    /// The first row that shows it in that refresh: more than zero is a tear.
    pub scanline: u64,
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
