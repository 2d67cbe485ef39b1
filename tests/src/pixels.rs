//! Pictures to draw and to expect. This shares no code with the driver's conversions.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

/// Rows of RGBA.
#[derive(Clone)]
pub struct Pixels {
    pub width: u32,
    pub height: u32,
    pub data: Vec<[u8; 4]>,
}

impl Pixels {
    pub fn from_fn(width: u32, height: u32, pixel: impl Fn(u32, u32) -> [u8; 4]) -> Self {
        let data = (0..width * height).map(|i| pixel(i % width, i / width)).collect();
        Self { width, height, data }
    }

    pub fn solid(width: u32, height: u32, colour: [u8; 4]) -> Self {
        Self::from_fn(width, height, |_, _| colour)
    }

    /// Opaque, with no symmetry, and with each pixel far from its neighbours, so that a wrong
    /// stride, flip or channel order shows.
    pub fn pattern(width: u32, height: u32) -> Self {
        Self::from_fn(width, height, |x, y| {
            [(x * 37 + y) as u8, (y * 53 + x / 3 + 90) as u8, (x * 11 + y * 29 + 200) as u8, 255]
        })
    }

    /// Red and green above blue and yellow: a picture that survives any scaling filter.
    pub fn quadrants(width: u32, height: u32) -> Self {
        let colours = [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255, 255, 0, 255]];
        Self::from_fn(width, height, |x, y| colours[(y * 2 / height * 2 + x * 2 / width) as usize])
    }

    #[track_caller]
    pub fn read_png(path: &Path) -> Self {
        let file = File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let mut decoder = png::Decoder::new(BufReader::new(file));
        decoder.set_transformations(png::Transformations::ALPHA | png::Transformations::STRIP_16);
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut bytes).unwrap();
        assert_eq!(info.color_type, png::ColorType::Rgba);
        Self { width: info.width, height: info.height, data: bytes.as_chunks().0.to_vec() }
    }

    pub fn at(&self, x: u32, y: u32) -> [u8; 4] {
        assert!(x < self.width, "column {x} of {}", self.width);
        self.data[(y * self.width + x) as usize]
    }

    pub fn map(&self, change: impl Fn([u8; 4]) -> [u8; 4]) -> Self {
        Self::from_fn(self.width, self.height, |x, y| change(self.at(x, y)))
    }

    pub fn crop(&self, left: u32, top: u32, width: u32, height: u32) -> Self {
        Self::from_fn(width, height, |x, y| self.at(left + x, top + y))
    }

    /// This picture with `other` drawn over it.
    pub fn with(&self, other: &Self, left: u32, top: u32) -> Self {
        Self::from_fn(self.width, self.height, |x, y| {
            match (x.wrapping_sub(left), y.wrapping_sub(top)) {
                (x, y) if x < other.width && y < other.height => other.at(x, y),
                _ => self.at(x, y),
            }
        })
    }

    /// Left and right exchanged.
    pub fn mirrored(&self) -> Self {
        Self::from_fn(self.width, self.height, |x, y| self.at(self.width - 1 - x, y))
    }

    /// Turned clockwise.
    pub fn turned(&self, quarters: u32) -> Self {
        (0..quarters % 4).fold(self.clone(), |from, _| {
            Self::from_fn(from.height, from.width, |x, y| from.at(y, from.height - 1 - x))
        })
    }

    /// Names the first pixel with a channel that is further than `tolerance` from `expected`.
    pub fn compare(&self, expected: &Self, tolerance: u8) -> Result<(), String> {
        let (size, expected_size) = ((self.width, self.height), (expected.width, expected.height));
        if size != expected_size {
            return Err(format!("the size is {size:?}, not {expected_size:?}"));
        }
        let differs = |&i: &usize| !is_near(self.data[i], expected.data[i], tolerance);
        let mut wrong = (0..self.data.len()).filter(differs);
        let Some(first) = wrong.next() else { return Ok(()) };
        let (x, y) = (first as u32 % self.width, first as u32 / self.width);
        let (found, wanted, others) = (self.data[first], expected.data[first], wrong.count());
        Err(format!("({x}, {y}) of {size:?} is {found:?}, not {wanted:?}; {others} more differ"))
    }

    pub fn contains(&self, part: &Self, tolerance: u8) -> bool {
        let is_at = |left, top| {
            (0..).zip(&part.data).all(|(i, &pixel)| {
                is_near(self.at(left + i % part.width, top + i / part.width), pixel, tolerance)
            })
        };
        (0..=self.height - part.height)
            .any(|top| (0..=self.width - part.width).any(|left| is_at(left, top)))
    }

    #[track_caller]
    pub fn assert_is(&self, expected: &Self, tolerance: u8) {
        if let Err(difference) = self.compare(expected, tolerance) {
            panic!("{difference}");
        }
    }
}

fn is_near(one: [u8; 4], other: [u8; 4], tolerance: u8) -> bool {
    one.into_iter().zip(other).all(|(one, other)| one.abs_diff(other) <= tolerance)
}
