use ash::vk::{ColorSpaceKHR as Space, Format};

use super::Conversion;
use super::formulas::exact;
use crate::pixels::format::Layout;
use crate::pixels::tests::{HALF, TEN, noise, tens, values_by_name};
use crate::pixels::{FORMATS, OPAQUE_BLACK, color_spaces, every_format, is_converted, rows};

fn converted(
    conversion: Conversion,
    format: Format,
    bytes: &[u8],
    premultiplied: bool,
) -> Vec<u32> {
    let layout = Layout::of(format).unwrap();
    let forced = if premultiplied { 0 } else { OPAQUE_BLACK };
    let mut pixels = vec![0x1234_5678; bytes.len() / layout.bytes()];
    if premultiplied {
        rows::portable(layout)(bytes, &mut pixels, forced);
    }
    conversion.convert(layout, bytes, &mut pixels, premultiplied, forced);
    pixels
}

/// Both paths give the same pixels, and each colour is less than `steps` from the formula's.
fn assert_near(format: Format, space: Space, bytes: &[u8], premultiplied: bool, steps: f64) {
    let conversion = || Conversion::to_srgb(space).unwrap();
    let pixels = converted(conversion(), format, bytes, premultiplied);
    let portable = converted(conversion().without_vectors(), format, bytes, premultiplied);
    let size = Layout::of(format).unwrap().bytes();
    for ((pixel, portable), stored) in pixels.into_iter().zip(portable).zip(bytes.chunks(size)) {
        let case = || format!("{format:?} {space:?} {stored:02x?}, premultiplied: {premultiplied}");
        assert_eq!(pixel, portable, "{}", case());
        let [colour @ .., alpha] = values_by_name(format, stored);
        let [got_alpha, got @ ..] = pixel.to_be_bytes();
        assert_eq!(got_alpha, if premultiplied { (alpha * 255.0).round() as u8 } else { 255 });
        let weight = if got_alpha < 255 && alpha > 0.0 { alpha } else { 1.0 };
        let wanted = exact(space, colour.map(|it| it / weight)).map(|code| code * weight);
        let is_near = got.iter().zip(wanted).all(|(&got, it)| (f64::from(got) - it).abs() < steps);
        assert!(is_near, "{}: {got:?} is not {wanted:?}", case());
    }
}

/// Random halves are mostly huge or tiny, so every other pixel of theirs is brought to 1/128..2.
fn seeded_pixels(format: Format, count: usize) -> Vec<u8> {
    let mut bytes = noise(6, count * Layout::of(format).unwrap().bytes());
    if format == HALF {
        let high_bytes =
            bytes.chunks_mut(8).step_by(2).flat_map(|it| it.iter_mut().skip(1).step_by(2));
        high_bytes.for_each(|high| *high = *high & 0x1F | 0x20);
    }
    bytes
}

#[test]
fn every_format_in_every_space_is_within_a_step_of_the_formula() {
    let mut spaces: Vec<_> = FORMATS.into_iter().flat_map(color_spaces).copied().collect();
    spaces.sort();
    spaces.dedup();
    for format in every_format() {
        // It is no multiple of a vector or a batch.
        let bytes = seeded_pixels(format, if format == HALF { 20_011 } else { 1_003 });
        for &space in spaces.iter().filter(|&&space| is_converted(space)) {
            assert_near(format, space, &bytes, false, 1.0);
            // A translucent colour is rounded twice. This still keeps it to a neighbour of the nearest code.
            assert_near(format, space, &bytes, true, 1.5);
        }
    }
}

/// Where red and green nearly cancel, the least error in either is many steps.
#[test]
fn hdr10_is_within_a_step_for_every_pair_of_red_and_green() {
    let mut random = fastrand::Rng::with_seed(7);
    let pairs = (0..1024).flat_map(|red| (0..1024).map(move |green| (red, green)));
    let bytes: Vec<u8> =
        pairs.flat_map(|(red, green)| tens([red, green, random.u32(..1024)])).collect();
    assert_near(TEN, Space::HDR10_ST2084_EXT, &bytes, false, 0.7);
}

#[test]
fn every_half_as_a_grey_is_within_a_step() {
    let greys: Vec<u8> =
        (0..=u16::MAX).flat_map(|bits| [bits.to_ne_bytes(); 4]).flatten().collect();
    for space in [Space::EXTENDED_SRGB_LINEAR_EXT, Space::HDR10_ST2084_EXT] {
        assert_near(HALF, space, &greys, false, 0.7);
    }
}
