//! Conversion from any format and on any processor, in loops that the compiler vectorises.

use half::f16;
use half::slice::HalfFloatSliceExt;

use super::curve::{Curve, hlg_gain};
use super::lanes::{larger, round, smaller, unit};
use super::{BRIGHTEST, BT2020_LUMINANCE, Conversion, dot, encode};
use crate::pixels::OPAQUE_BLACK;
use crate::pixels::format::{Layout, number};

/// Pixels are converted this many at a time, a channel after another.
pub(super) const BATCH: usize = 64;
pub(super) type Plane = [f32; BATCH];
/// A batch's bytes, and then zeros.
type Padded = [u8; BATCH * 8];

impl Conversion {
    /// As if each pixel were opaque. It keeps the alpha that `pixels` have, and sets the bits of `forced`.
    pub(super) fn convert_in_batches(
        &self,
        layout: Layout,
        bytes: &[u8],
        pixels: &mut [u32],
        forced: u32,
    ) {
        for (stored, pixels) in batches(layout, bytes, pixels) {
            let colours = self.encode(&mut self.decode(layout, &pad(stored)));
            for (pixel, colour) in pixels.iter_mut().zip(colours) {
                *pixel = *pixel & OPAQUE_BLACK | forced | colour;
            }
        }
    }

    /// Converts the translucent ones among premultiplied pixels again, since curves apply to the
    /// colour itself and not to its product with alpha.
    pub(super) fn mend_translucent(&self, layout: Layout, bytes: &[u8], pixels: &mut [u32]) {
        let has_any = |pixels: &[u32]| pixels.iter().fold(!0, |all, it| all & it) < OPAQUE_BLACK;
        for (stored, pixels) in batches(layout, bytes, pixels).filter(|batch| has_any(batch.1)) {
            let [light @ .., weights] = &mut unpack(layout, &pad(stored));
            weights.iter_mut().for_each(|it| *it = if *it > 0.0 { unit(*it) } else { 1.0 });
            for plane in light.iter_mut() {
                combine(plane, weights, |product, weight| product / weight);
                self.linearise(plane);
            }
            let mut colours = self.encode(light);
            combine(&mut colours, weights, |colour, weight| {
                let part =
                    |shift: u32| round((colour >> shift & 0xFF) as i32 as f32 * weight) << shift;
                part(16) | part(8) | part(0)
            });
            for (pixel, colour) in pixels.iter_mut().zip(colours) {
                *pixel =
                    if *pixel < OPAQUE_BLACK { *pixel & OPAQUE_BLACK | colour } else { *pixel };
            }
        }
    }

    fn decode(&self, layout: Layout, stored: &Padded) -> [Plane; 3] {
        match (self.curve, layout) {
            (Some(curve), Layout::Bgra8 | Layout::Rgba8) => {
                look_up(&curve.by_eight_bits, layout, stored)
            }
            (Some(curve), Layout::Argb10 | Layout::Abgr10) => {
                look_up(&curve.by_ten_bits, layout, stored)
            }
            (Some(curve), Layout::Rgba16F) => {
                let entries = shorts(stored).map(Curve::entry_of_half);
                planes(|at, channel| curve.by_half[usize::from(entries[4 * at + channel])])
            }
            _ => {
                let [mut light @ .., _] = unpack(layout, stored);
                light.iter_mut().for_each(|plane| self.linearise(plane));
                light
            }
        }
    }

    fn linearise(&self, plane: &mut Plane) {
        let bound =
            |it: f32| if it.is_nan() { 0.0 } else { smaller(larger(it, -BRIGHTEST), BRIGHTEST) };
        match self.curve {
            Some(curve) => curve.interpolate(plane),
            None => plane.iter_mut().for_each(|it| *it = bound(*it)),
        }
    }

    /// Gives pixels with no alpha, and spoils `light`.
    fn encode(&self, light: &mut [Plane; 3]) -> [u32; BATCH] {
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = self.vectors {
            return vectors.encode(self, light);
        }
        if self.is_hlg {
            let gains = mix(light, BT2020_LUMINANCE).map(hlg_gain);
            light.iter_mut().for_each(|plane| combine(plane, &gains, |a, b| a * b));
        }
        let (codes, mut roots) = (&**encode::CODES, [[0; BATCH]; 3]);
        for (roots, recipe) in roots.iter_mut().zip(self.recipes) {
            combine(roots, &mix(light, recipe), |_, light| encode::root(light));
        }
        std::array::from_fn(|at| {
            let code = |channel: usize| u32::from(codes[usize::from(roots[channel][at] as u16)]);
            code(0) << 16 | code(1) << 8 | code(2)
        })
    }
}

fn batches<'a>(
    layout: Layout,
    bytes: &'a [u8],
    pixels: &'a mut [u32],
) -> impl Iterator<Item = (&'a [u8], &'a mut [u32])> {
    let count = pixels.len().min(bytes.len() / layout.bytes());
    bytes.chunks(BATCH * layout.bytes()).zip(pixels[..count].chunks_mut(BATCH))
}

fn pad(stored: &[u8]) -> Padded {
    let mut padded = [0; _];
    padded[..stored.len()].copy_from_slice(stored);
    padded
}

fn combine<A: Copy, B: Copy>(into: &mut [A; BATCH], with: &[B; BATCH], by: impl Fn(A, B) -> A) {
    into.iter_mut().zip(with).for_each(|(a, &b)| *a = by(*a, b));
}

fn mix([red, green, blue]: &[Plane; 3], weights: [f32; 3]) -> Plane {
    std::array::from_fn(|at| dot([red[at], green[at], blue[at]], weights))
}

/// `value` takes a pixel's place in the batch, and a channel.
fn planes<const CHANNELS: usize>(value: impl Fn(usize, usize) -> f32) -> [Plane; CHANNELS] {
    std::array::from_fn(|channel| std::array::from_fn(|at| value(at, channel)))
}

fn shorts(stored: &Padded) -> [u16; BATCH * 4] {
    bytemuck::cast(*stored)
}

fn word(stored: &Padded, at: usize) -> u32 {
    u32::from_le_bytes(stored.as_chunks().0[at])
}

/// For four-byte pixels whose colours have a code for each entry of `table`.
fn look_up<const CODES: usize>(
    table: &[f32; CODES],
    layout: Layout,
    stored: &Padded,
) -> [Plane; 3] {
    let fields = layout.fields();
    planes(|at, channel| table[(word(stored, at) >> fields[channel].0) as usize % CODES])
}

/// Red, green, blue and alpha.
fn unpack(layout: Layout, stored: &Padded) -> [Plane; 4] {
    let words: [u32; BATCH] = match layout {
        Layout::Bgra8 | Layout::Rgba8 | Layout::Argb10 | Layout::Abgr10 => {
            std::array::from_fn(|at| word(stored, at))
        }
        Layout::Rgb565 | Layout::Bgr565 => {
            let shorts = shorts(stored);
            std::array::from_fn(|at| shorts[at].into())
        }
        Layout::Rgba16F => {
            let mut values = [0.0; BATCH * 4];
            shorts(stored).map(f16::from_bits).convert_to_f32_slice(&mut values);
            return planes(|at, channel| values[4 * at + channel]);
        }
        _ => {
            let size = layout.bytes();
            let pixels: [u64; BATCH] =
                std::array::from_fn(|at| number(&stored[at * size..][..size]));
            return planes(|at, channel| layout.value(pixels[at], channel));
        }
    };
    layout.fields().map(|(shift, width)| match (1_u32 << width) - 1 {
        0 => [1.0; BATCH],
        max => words.map(|word| f32::from((word >> shift & max) as u16) / max as f32),
    })
}
