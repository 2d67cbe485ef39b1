//! The ways in which a picture goes wrong, and how to undo each.

use std::borrow::Cow;

use softswap_present::pixels::srgb_to_linear;

use super::Expectation;
use crate::compare::picture::{Picture, Pixel};

/// What the driver fills new images with.
pub const LOUD: [u8; 3] = [255, 0, 255];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Swapped,
    Brighter,
    Darker,
    Turned,
    Stretched,
    OldSize,
    Undrawn,
    Blank,
    SeeThrough,
    OutOfOrder,
    Other,
}

const GAMMA: &str = "An _SRGB format encodes what is written to it, and a _UNORM one does not. Ask \
    for one kind by name, or encode in the shader exactly when the format does not.";
const NEW_SIZE: &str = "After a recreation, take the viewport, the scissor, the projection and every \
    render target's size from the new swapchain.";

impl Fault {
    /// Whether a program whose picture hangs on the exact times of its frames could show it innocently.
    pub fn may_come_of_timing(self) -> bool {
        matches!(self, Self::OutOfOrder | Self::Other)
    }

    /// Its name, what it looks like, and the usual mend.
    pub fn words(self) -> [&'static str; 3] {
        match self {
            Self::Swapped => [
                "channels swapped",
                "Red and blue are swapped.",
                "Bytes that are copied into an image must follow its format's order. Blit or draw them, or look at the format.",
            ],
            Self::Brighter => [
                "gamma",
                "The picture is brighter than the baseline's by one sRGB encoding: gamma is applied twice here, or not at all there.",
                GAMMA,
            ],
            Self::Darker => [
                "gamma",
                "The picture is darker than the baseline's by one sRGB encoding: gamma is not applied here, or twice there.",
                GAMMA,
            ],
            Self::Turned => [
                "turned",
                "The picture is turned.",
                "preTransform promises that the drawing has been turned. Turn it, or pass IDENTITY.",
            ],
            Self::Stretched => [
                "stretched",
                "The old size's picture is stretched over the window. One that had this size from the start shows another.",
                NEW_SIZE,
            ],
            Self::OldSize => ["old size", "The picture is still drawn at the old size.", NEW_SIZE],
            Self::Undrawn => [
                "stale",
                "Pixels that it never drew in that image, or that it let the driver discard, are shown. Here they are magenta, and elsewhere black or an old frame.",
                "An acquired image does not hold the last frame, and a new one holds nothing. Draw all of it, or keep track of each image's own age. The UNDEFINED layout and DONT_CARE discard what it holds.",
            ],
            Self::Blank => [
                "blank",
                "The picture is one flat colour.",
                "Remake all that refers to the swapchain's images or its format: views, framebuffers, pipelines and recorded commands.",
            ],
            Self::SeeThrough => [
                "see-through",
                "The whole window is see-through.",
                "Unless compositeAlpha is OPAQUE, the image's alpha shows. Write 1 to it.",
            ],
            Self::OutOfOrder => [
                "out of order",
                "The animation jumps back and forth: old frames are shown again.",
                "Choose all that belongs to an image, such as its uniforms and its recorded commands, by the index that the acquire returned.",
            ],
            Self::Other => [
                "differs",
                "The picture differs from the expected one by more than its animation explains.",
                "Compare the two pictures. What is drawn should not depend on the images' number, order or format, nor on an earlier swapchain.",
            ],
        }
    }
}

#[derive(Clone, Copy)]
pub enum Distortion {
    None,
    Swap,
    Encode,
    Decode,
    /// By so many quarters, and stretched to fit.
    Turn(u32),
    /// From the top left corner.
    Crop,
}

pub fn distortions(expectation: Expectation) -> &'static [(Distortion, Fault)] {
    use Distortion::*;
    match expectation {
        Expectation::Same(_) | Expectation::Recovered => {
            &[(Swap, Fault::Swapped), (Encode, Fault::Brighter), (Decode, Fault::Darker)]
        }
        Expectation::Resized => &[(Crop, Fault::OldSize), (Turn(0), Fault::Stretched)],
        Expectation::Upright => {
            &[(Turn(1), Fault::Turned), (Turn(2), Fault::Turned), (Turn(3), Fault::Turned)]
        }
    }
}

impl Distortion {
    /// Brings the two into line if `seen` is `expected` so distorted. Gamma is undone on the
    /// brighter one, which keeps the precision.
    pub fn undo<'a>(
        self,
        seen: &'a Picture,
        expected: &'a Picture,
    ) -> (Cow<'a, Picture>, Cow<'a, Picture>) {
        let (kept, new) = (Cow::Borrowed, Cow::Owned);
        match self {
            Self::None => (kept(seen), kept(expected)),
            Self::Swap => (new(mapped(seen, |[r, g, b, a]| [b, g, r, a])), kept(expected)),
            Self::Encode => (new(decoded(seen)), kept(expected)),
            Self::Decode => (kept(seen), new(decoded(expected))),
            Self::Turn(quarters) => (kept(seen), new(turned(expected, quarters, seen))),
            Self::Crop => {
                let (width, height) =
                    (seen.width.min(expected.width), seen.height.min(expected.height));
                let crop = |it: &Picture| {
                    Picture::from_fn(width, height, |x, y| it.get(x, y).unwrap_or_default())
                };
                (new(crop(seen)), new(crop(expected)))
            }
        }
    }
}

fn mapped(picture: &Picture, change: impl Fn(Pixel) -> Pixel) -> Picture {
    Picture { pixels: picture.pixels.iter().copied().map(change).collect(), ..*picture }
}

fn decoded(picture: &Picture) -> Picture {
    let table: [u8; 256] =
        std::array::from_fn(|code| (srgb_to_linear(code as f64 / 255.0) * 255.0).round() as u8);
    mapped(picture, |[r, g, b, a]| {
        [table[usize::from(r)], table[usize::from(g)], table[usize::from(b)], a]
    })
}

fn turned(picture: &Picture, quarters: u32, like: &Picture) -> Picture {
    Picture::from_fn(like.width, like.height, |x, y| {
        let place = ((x as f32 + 0.5) / like.width as f32, (y as f32 + 0.5) / like.height as f32);
        let (u, v) = (0..quarters).fold(place, |(u, v), _| (v, 1.0 - u));
        picture
            .get((u * picture.width as f32) as u32, (v * picture.height as f32) as u32)
            .unwrap_or_default()
    })
}

/// By taking one pixel of each square, since an average would blur what a distortion does to it.
pub fn shrunk(picture: &Picture, factor: u32) -> Picture {
    let side = |length: u32| length.div_ceil(factor);
    Picture::from_fn(side(picture.width), side(picture.height), |x, y| {
        picture.get(x * factor, y * factor).unwrap_or_default()
    })
}
