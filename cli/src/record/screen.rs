//! The monitor: turns frames, which come at any time and in any size, into one picture a refresh.

use anyhow::Result;
use ash::vk;
use softswap_present::output::ViewFrame;

use super::Encoder;

pub struct Screen {
    extent: vk::Extent2D,
    encoder: Box<dyn Encoder>,
    /// The refresh that is under way, by its surface's count.
    vblank: Option<u64>,
    /// That refresh, as it will end if no other frame comes.
    refresh: Vec<u32>,
    /// All of the newest frame.
    newest: Vec<u32>,
    is_repeat: bool,
    refreshes: u64,
}

impl Screen {
    pub fn new(extent: vk::Extent2D, encoder: Box<dyn Encoder>) -> Self {
        let black = vec![0; extent.width as usize * extent.height as usize];
        let (refresh, newest) = (black.clone(), black);
        Self { extent, encoder, vblank: None, refresh, newest, is_repeat: false, refreshes: 0 }
    }

    /// Writes the refreshes before `vblank`; in a hurry, only the first.
    pub fn advance_to(&mut self, vblank: u64, is_hurried: impl Fn() -> bool) -> Result<()> {
        let current = self.vblank.unwrap_or(vblank);
        self.vblank = Some(current.max(vblank));
        let mut wanted = (current..vblank).take_while(|it| *it == current || !is_hurried());
        wanted.try_for_each(|_| self.end_refresh())
    }

    fn end_refresh(&mut self) -> Result<()> {
        self.encoder.add(&self.refresh, self.is_repeat)?;
        self.refreshes += 1;
        self.is_repeat = self.is_repeat || self.refresh == self.newest;
        if !self.is_repeat {
            self.refresh.copy_from_slice(&self.newest);
        }
        Ok(())
    }

    /// A picture of another size is centred on black, and shrunk if it does not fit.
    pub fn draw(&mut self, picture: &ViewFrame, scanline: u64) {
        let sides = |extent: vk::Extent2D| (extent.width as usize, extent.height as usize);
        let ((width, height), (from_width, from_height)) =
            (sides(self.extent), sides(picture.extent));
        let to_width = from_width.min(width).min(from_width * height / from_height).max(1);
        let to_height = from_height.min(height).min(from_height * width / from_width).max(1);
        let (left, top) = ((width - to_width) / 2, (height - to_height) / 2);
        if picture.extent == self.extent {
            self.newest.copy_from_slice(&picture.pixels);
        } else {
            self.newest.fill(0);
            for y in 0..to_height {
                let source = &picture.pixels[y * from_height / to_height * from_width..];
                let row = &mut self.newest[(top + y) * width + left..][..to_width];
                for (x, pixel) in row.iter_mut().enumerate() {
                    *pixel = source[x * from_width / to_width];
                }
            }
        }
        let row = scanline.min(from_height as u64) as usize * to_height / from_height;
        let tear = if scanline == 0 { 0 } else { (top + row) * width };
        self.refresh[tear..].copy_from_slice(&self.newest[tear..]);
        self.is_repeat = false;
    }

    /// Writes the refresh that is under way. The next surface counts refreshes in its own way.
    pub fn end_surface(&mut self) -> Result<()> {
        self.vblank.take().map_or(Ok(()), |_| self.end_refresh())
    }

    /// Returns how many refreshes the file has.
    pub fn finish(mut self) -> Result<u64> {
        self.end_surface()?;
        self.encoder.finish()?;
        Ok(self.refreshes)
    }
}
