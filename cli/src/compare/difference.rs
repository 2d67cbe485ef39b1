//! How two pictures differ.

use super::picture::{MOST_PIXELS, Picture, Pixel};

const BEYOND_TOLERANCE: Pixel = [255, 0, 0, 255];
const WITHIN_TOLERANCE: Pixel = [255, 200, 0, 255];
const IN_ONE_ONLY: Pixel = [0, 90, 255, 255];

#[derive(Debug, Default)]
pub struct Difference {
    /// Pixels with a channel beyond the tolerance.
    pub pixels: u64,
    /// The largest difference in any channel, and the first place that has it.
    pub largest: u8,
    pub largest_at: (u32, u32),
    /// The top left and bottom right corners of the box around `pixels`.
    pub corners: Option<[(u32, u32); 2]>,
}

/// The pictures have one size.
pub fn measure(captured: &Picture, golden: &Picture, tolerance: u8) -> Difference {
    let mut difference = Difference::default();
    let width = golden.width as usize;
    for (index, (&a, &b)) in captured.pixels.iter().zip(&golden.pixels).enumerate() {
        let distance = distance(a, b);
        let place = || ((index % width) as u32, (index / width) as u32);
        if distance > tolerance {
            let (x, y) = place();
            let [(left, top), (right, _)] = difference.corners.unwrap_or([(x, y); 2]);
            difference.corners = Some([(left.min(x), top), (right.max(x), y)]);
            difference.pixels += 1;
        }
        if distance > difference.largest {
            difference.largest = distance;
            difference.largest_at = place();
        }
    }
    difference
}

/// The golden image faded to grey, with what differs in colour. `None` if it would be too large.
pub fn paint(captured: &Picture, golden: &Picture, tolerance: u8) -> Option<Picture> {
    let (width, height) = (captured.width.max(golden.width), captured.height.max(golden.height));
    let pixel = |x, y| match (captured.get(x, y), golden.get(x, y)) {
        (Some(a), Some(b)) if a == b => faded(b),
        (Some(a), Some(b)) if distance(a, b) <= tolerance => WITHIN_TOLERANCE,
        (Some(_), Some(_)) => BEYOND_TOLERANCE,
        (None, None) => [u8::MAX; 4],
        _ => IN_ONE_ONLY,
    };
    (u64::from(width) * u64::from(height) <= MOST_PIXELS)
        .then(|| Picture::from_fn(width, height, pixel))
}

fn distance(a: Pixel, b: Pixel) -> u8 {
    a.iter().zip(b).fold(0, |largest, (a, b)| largest.max(a.abs_diff(b)))
}

fn faded([red, green, blue, _]: Pixel) -> Pixel {
    let brightness = (u16::from(red) + 2 * u16::from(green) + u16::from(blue)) / 4;
    let grey = 170 + (brightness / 3) as u8;
    [grey, grey, grey, u8::MAX]
}
