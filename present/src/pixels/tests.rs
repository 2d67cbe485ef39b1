use std::collections::HashMap;
use std::sync::LazyLock;

use ash::vk::{ColorSpaceKHR as Space, Format, SurfaceTransformFlagsKHR as Transform};
use half::f16;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::format::Layout;
use super::*;

pub(super) const HALF: Format = Format::R16G16B16A16_SFLOAT;
pub(super) const TEN: Format = Format::A2B10G10R10_UNORM_PACK32;

fn extent(width: u32, height: u32) -> vk::Extent2D {
    vk::Extent2D { width, height }
}

fn rect(x: i32, y: i32, width: u32, height: u32) -> vk::Rect2D {
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: extent(width, height) }
}

pub(super) fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Rows are padded by three bytes, so that nothing is aligned.
fn source(bytes: &[u8], format: Format, extent: vk::Extent2D) -> Source<'_> {
    let row_pitch = extent.width as usize * bytes_per_pixel(format).unwrap() + 3;
    Source { bytes, row_pitch, extent, format, color_space: Space::SRGB_NONLINEAR }
}

fn drawn(source: Source<'_>, placement: Placement) -> Vec<u32> {
    let mut window = vec![0x1234_5678; (placement.target.width * placement.target.height) as usize];
    Picture { source, placement }.draw(&mut window, &[]);
    window
}

/// One pixel as red, green, blue and alpha.
fn shown(format: Format, color_space: Space, alpha: Alpha, stored: &[u8]) -> [u8; 4] {
    let source = Source { color_space, ..source(stored, format, extent(1, 1)) };
    drawn(source, Placement::whole(source.extent, alpha))[0].rotate_left(8).to_be_bytes()
}

fn halves(values: [f32; 4]) -> Vec<u8> {
    values.iter().flat_map(|&value| f16::from_f32(value).to_ne_bytes()).collect()
}

pub(super) fn tens([red, green, blue]: [u32; 3]) -> Vec<u8> {
    (3 << 30 | blue << 20 | green << 10 | red).to_ne_bytes().to_vec()
}

/// A format as the specification defines it by its name, in double precision.
pub(super) fn values_by_name(format: Format, stored: &[u8]) -> [f64; 4] {
    static NAMES: LazyLock<HashMap<Format, String>> =
        LazyLock::new(|| every_format().map(|it| (it, format!("{it:?}"))).collect());
    let name = &NAMES[&format];
    let (channels, kind) = name.split_once('_').unwrap();
    let widths = channels.split(char::is_alphabetic).skip(1).map(|it| it.parse::<i32>().unwrap());
    let mut fields: Vec<_> = channels.matches(char::is_alphabetic).zip(widths).collect();
    if kind.contains("PACK") {
        fields.reverse();
    }
    let mut bits = stored.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let mut values = [0.0, 0.0, 0.0, 1.0];
    for (channel, width) in fields {
        let (code, codes) = ((bits % (1 << width)) as f64, 2_f64.powi(width));
        bits >>= width;
        values["RGBA".find(channel).unwrap()] = match &kind[..4] {
            "SFLO" => f16::from_bits(code as u16).to_f64(),
            "UFLO" => match ((code * 32.0 / codes) as i32, (code * 32.0 / codes).fract()) {
                (0, fraction) => fraction * 2_f64.powi(-14),
                (31, 0.0) => f64::INFINITY,
                (31, _) => f64::NAN,
                (exponent, fraction) => (1.0 + fraction) * 2_f64.powi(exponent - 15),
            },
            "SNOR" if code >= codes / 2.0 => ((code - codes) / (codes / 2.0 - 1.0)).max(-1.0),
            "SNOR" => code / (codes / 2.0 - 1.0),
            _ => code / (codes - 1.0),
        };
    }
    values
}

fn by_definition(format: Format, stored: &[u8]) -> u32 {
    let [red, green, blue, alpha] = values_by_name(format, stored);
    u32::from_be_bytes([alpha, red, green, blue].map(|value| (value * 255.0).round() as u8))
}

#[test]
fn new_images_are_magenta_in_every_format() {
    for format in every_format() {
        let expected = if format == Format::R8_UNORM { 0xFFFF_0000 } else { 0xFFFF_00FF };
        for stored in magenta(format).unwrap().chunks(bytes_per_pixel(format).unwrap()) {
            assert_eq!(by_definition(format, stored), expected, "{format:?}");
        }
    }
}

#[test]
fn every_kernel_gives_every_value_its_definition() {
    let mut bytes: Vec<u8> = (0..=u16::MAX).flat_map(u16::to_ne_bytes).collect();
    bytes.extend(noise(1, 200_008));
    for format in every_format() {
        let layout = Layout::of(format).unwrap();
        let stored = bytes.chunks_exact(layout.bytes());
        let defined: Vec<u32> = stored.clone().map(|it| by_definition(format, it)).collect();
        for (name, kernel) in
            [("portable", rows::portable(layout)), ("fastest", rows::fastest(layout))]
        {
            // Aligned rows and others are stored differently.
            for (forced, skew) in [(0, 0), (0, 1), (OPAQUE_BLACK, 0), (OPAQUE_BLACK, 1)] {
                let mut room = vec![0; stored.len() + 8];
                let start = room.as_ptr().align_offset(32) + skew;
                let pixels = &mut room[start..][..stored.len()];
                kernel(&bytes, pixels, forced);
                for ((&pixel, stored), defined) in pixels.iter().zip(stored.clone()).zip(&defined) {
                    assert_eq!(pixel, defined | forced, "{name} {format:?} {stored:02x?}");
                }
            }
        }
    }
}

#[test]
fn alpha_modes_end_premultiplied() {
    let show = |alpha, stored: [u8; 4]| {
        shown(Format::R8G8B8A8_UNORM, Space::SRGB_NONLINEAR, alpha, &stored)
    };
    assert_eq!(show(Alpha::Opaque, [200, 100, 50, 128]), [200, 100, 50, 255]);
    assert_eq!(show(Alpha::Premultiplied, [100, 50, 25, 128]), [100, 50, 25, 128]);
    assert_eq!(show(Alpha::Global(0.25), [200, 100, 50, 7]), [50, 25, 13, 64]);
    for (value, alpha) in (0..=255).flat_map(|value| (0..=255).map(move |alpha| (value, alpha))) {
        let product = (f64::from(value) * f64::from(alpha) / 255.0).round() as u8;
        let pixel = show(Alpha::Straight, [value, value, value, alpha]);
        assert_eq!(pixel, [product, product, product, alpha]);
    }
}

#[test]
fn colour_spaces_match_known_values() {
    let half = |[red, green, blue]: [f32; 3]| (HALF, halves([red, green, blue, 1.0]));
    let ten = |codes| (TEN, tens(codes));
    let eight = |format, [red, green, blue]: [u8; 3]| (format, vec![red, green, blue, 255]);
    let cases = [
        (Space::SRGB_NONLINEAR, half([1.0, 0.8, 0.4]), [255, 204, 102]),
        (Space::PASS_THROUGH_EXT, half([7.0, 0.8, -1.0]), [255, 204, 0]),
        (Space::EXTENDED_SRGB_NONLINEAR_EXT, half([7.0, 0.8, -1.0]), [255, 204, 0]),
        (Space::EXTENDED_SRGB_LINEAR_EXT, half([0.5, 0.18, 4.0]), [188, 118, 255]),
        (Space::BT709_LINEAR_EXT, half([f32::INFINITY, 0.5, f32::NAN]), [255, 188, 0]),
        (Space::BT709_NONLINEAR_EXT, ten([418, 0, 1023]), [118, 0, 255]),
        // sRGB's primaries, as the wider spaces write them.
        (Space::DISPLAY_P3_LINEAR_EXT, half([0.8225, 0.0332, 0.0171]), [255, 0, 0]),
        (Space::DISPLAY_P3_NONLINEAR_EXT, ten([939, 205, 142]), [255, 0, 0]),
        (Space::BT2020_LINEAR_EXT, half([0.3293, 0.9195, 0.0880]), [0, 255, 0]),
        (Space::ADOBERGB_LINEAR_EXT, half([0.2849, 1.0, 0.0412]), [0, 255, 0]),
        (Space::ADOBERGB_NONLINEAR_EXT, eight(Format::R8G8B8A8_UNORM, [219, 0, 0]), [255, 0, 0]),
        (Space::ADOBERGB_NONLINEAR_EXT, eight(Format::B8G8R8A8_UNORM, [0, 0, 219]), [255, 0, 0]),
        (Space::DCI_P3_NONLINEAR_EXT, ten([529, 529, 529]), [118, 118, 118]),
        // Reference white, and 100 nits.
        (Space::HDR10_ST2084_EXT, ten([594, 594, 594]), [255, 255, 255]),
        (Space::HDR10_ST2084_EXT, ten([520, 520, 520]), [186, 186, 186]),
        // Reference white, and 50.7 nits.
        (Space::HDR10_HLG_EXT, ten([767, 767, 767]), [255, 255, 255]),
        (Space::HDR10_HLG_EXT, ten([512, 512, 512]), [137, 137, 137]),
    ];
    for (space, (format, stored), expected) in cases {
        assert!(color_spaces(format).contains(&space), "{format:?} {space:?}");
        let pixel = shown(format, space, Alpha::Opaque, &stored);
        let near = pixel.iter().zip(expected).all(|(got, wanted)| got.abs_diff(wanted) <= 1);
        assert!(near, "{space:?}: {pixel:?} is not {expected:?}");
    }
}

#[test]
fn every_offered_space_is_converted_unless_it_is_srgb_already() {
    let as_stored =
        [Space::SRGB_NONLINEAR, Space::PASS_THROUGH_EXT, Space::EXTENDED_SRGB_NONLINEAR_EXT];
    for format in FORMATS {
        assert_eq!(color_spaces(format)[0], Space::SRGB_NONLINEAR);
        for &space in color_spaces(format) {
            assert_eq!(color::Conversion::to_srgb(space).is_none(), as_stored.contains(&space));
        }
    }
}

#[test]
fn conversion_keeps_every_grey_of_a_space_with_the_same_curve() {
    let bytes: Vec<u8> = (1..=255).flat_map(|grey| [grey; 4]).collect();
    let plain = source(&bytes, Format::B8G8R8A8_SRGB, extent(255, 1));
    let wide = Source { color_space: Space::DISPLAY_P3_NONLINEAR_EXT, ..plain };
    for alpha in [Alpha::Opaque, Alpha::Premultiplied, Alpha::Straight] {
        let placement = Placement::whole(plain.extent, alpha);
        assert_eq!(drawn(wide, placement), drawn(plain, placement));
    }
}

#[test]
fn both_kinds_of_alpha_convert_to_the_same_colour() {
    let show = |alpha, values| shown(HALF, Space::BT709_LINEAR_EXT, alpha, &halves(values));
    assert_eq!(show(Alpha::Straight, [1.0, 0.5, 0.0, 0.5]), [128, 94, 0, 128]);
    assert_eq!(show(Alpha::Premultiplied, [0.5, 0.25, 0.0, 0.5]), [128, 94, 0, 128]);
}

#[test]
fn transforms_mirror_first_and_turn_clockwise() {
    let bytes = [[1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0], [4, 0, 0, 0, 5, 0, 0, 0, 6, 0, 0, 0]];
    let source = source(bytes.as_flattened(), Format::B8G8R8A8_UNORM, extent(3, 2));
    for (transform, expected) in [
        (Transform::IDENTITY, [1, 2, 3, 4, 5, 6]),
        (Transform::INHERIT, [1, 2, 3, 4, 5, 6]),
        (Transform::ROTATE_90, [4, 1, 5, 2, 6, 3]),
        (Transform::ROTATE_180, [6, 5, 4, 3, 2, 1]),
        (Transform::ROTATE_270, [3, 6, 2, 5, 1, 4]),
        (Transform::HORIZONTAL_MIRROR, [3, 2, 1, 6, 5, 4]),
        (Transform::HORIZONTAL_MIRROR_ROTATE_90, [6, 3, 5, 2, 4, 1]),
        (Transform::HORIZONTAL_MIRROR_ROTATE_180, [4, 5, 6, 1, 2, 3]),
        (Transform::HORIZONTAL_MIRROR_ROTATE_270, [1, 4, 2, 5, 3, 6]),
    ] {
        let orientation = Orientation::from_vk(transform);
        let whole = Placement::whole(orientation.apply_extent(source.extent), Alpha::Premultiplied);
        let placement = Placement { src: source.extent.into(), orientation, ..whole };
        assert_eq!(drawn(Source { row_pitch: 12, ..source }, placement), expected, "{transform:?}");
    }
}

#[test]
fn orientations_compose_and_invert() {
    let all = || (0..8).map(|at| Orientation { mirrored: at >= 4, quarter_turns: at % 4 });
    let (point, size) = ((1, 0), extent(7, 4));
    for first in all() {
        assert_eq!(first.then(first.inverse()), Orientation::default());
        for second in all() {
            let in_turn =
                second.apply_point(first.apply_point(point, size), first.apply_extent(size));
            assert_eq!(first.then(second).apply_point(point, size), in_turn);
        }
    }
}

#[test]
fn a_source_that_cannot_be_read_is_black() {
    let (bytes, size) = ([0xFF; 18], extent(2, 2));
    let short = source(&bytes, Format::B8G8R8A8_UNORM, size);
    let whole = Placement::whole(size, Alpha::Opaque);
    assert_eq!(drawn(short, whole), [OPAQUE_BLACK; 4]);
    let sound = Source { row_pitch: 8, ..short };
    assert_eq!(drawn(sound, whole), [u32::MAX; 4]);
    assert_eq!(drawn(Source { format: Format::D32_SFLOAT, ..sound }, whole), [OPAQUE_BLACK; 4]);
    assert_eq!(drawn(sound, Placement { src: rect(2, 0, 5, 5), ..whole }), [OPAQUE_BLACK; 4]);
    let far = rect(i32::MAX, i32::MIN, u32::MAX, u32::MAX);
    assert_eq!(drawn(sound, Placement { dst: far, ..whole }), [OPAQUE_BLACK; 4]);
}

#[test]
fn damage_is_clipped_and_nothing_else_is_touched() {
    let (bytes, size) = ([0xFF; 64], extent(3, 3));
    let source = source(&bytes, Format::B8G8R8A8_UNORM, size);
    let picture = Picture { source, placement: Placement::whole(size, Alpha::Opaque) };
    let mut window = [0; 9];
    let areas = picture.draw(&mut window, &[rect(2, -4, u32::MAX, 6), rect(9, 9, 1, 1)]);
    assert_eq!(areas[..], [Area { x: 2, y: 0, width: 1, height: 2 }]);
    assert_eq!(window.map(|pixel| pixel & 1), [0, 0, 1, 0, 0, 1, 0, 0, 0]);
}

const SIZE: vk::Extent2D = vk::Extent2D { width: 40, height: 24 };
const BYTES: usize = 24 * (40 * 8 + 3);

prop_compose! {
    fn placements()(
        target in (1..300_u32, 1..30_u32),
        src in (0..10, 0..8, 1..=30_u32, 1..=16_u32),
        dst in (-20..20, -10..10, proptest::option::of((0..320_u32, 0..40_u32))),
        mirrored: bool,
        quarter_turns in prop_oneof![Just(0), 0..4_u8],
    ) -> Placement {
        let orientation = Orientation { mirrored, quarter_turns };
        let src = rect(src.0, src.1, src.2, src.3);
        let unscaled = orientation.apply_extent(src.extent);
        let (width, height) = dst.2.unwrap_or((unscaled.width, unscaled.height));
        let dst = rect(dst.0, dst.1, width, height);
        Placement { target: extent(target.0, target.1), src, orientation, dst, alpha: Alpha::Opaque }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(500)
    })]

    #[test]
    fn a_picture_is_cut_then_oriented_then_scaled(placement in placements(), format in prop::sample::select(Vec::from_iter(every_format()))) {
        let bytes = noise(2, BYTES);
        let source = source(&bytes, format, SIZE);
        let Placement { target, src, orientation, dst, .. } = placement;
        let size = bytes_per_pixel(source.format).unwrap();
        let pixel = |x: usize, y: usize| {
            by_definition(source.format, &bytes[y * source.row_pitch + x * size..][..size])
        };
        let span = |start: i32, length: u32| start as usize..start as usize + length as usize;
        let mut rows: Vec<Vec<u32>> = span(src.offset.y, src.extent.height)
            .map(|y| span(src.offset.x, src.extent.width).map(|x| pixel(x, y)).collect())
            .collect();
        if orientation.mirrored {
            rows.iter_mut().for_each(|row| row.reverse());
        }
        for _ in 0..orientation.quarter_turns {
            rows = (0..rows[0].len()).map(|x| rows.iter().rev().map(|row| row[x]).collect()).collect();
        }
        let under = |at: u32, start: i32, length: u32, count: usize| {
            let centre = f64::from(at as i32 - start) + 0.5;
            (0.0..f64::from(length)).contains(&centre)
                .then(|| (centre * count as f64 / f64::from(length)) as usize)
        };
        for (at, pixel) in (0..).zip(drawn(source, placement)) {
            let x = under(at % target.width, dst.offset.x, dst.extent.width, rows[0].len());
            let y = under(at / target.width, dst.offset.y, dst.extent.height, rows.len());
            prop_assert_eq!(pixel, x.zip(y).map_or(0, |(x, y)| rows[y][x]) | OPAQUE_BLACK);
        }
    }

    #[test]
    fn drawing_the_damage_equals_drawing_everything(
        placement in placements(),
        damage in prop::collection::vec((-5..45, -5..28, 0..12_u32, 0..12_u32), 1..60),
    ) {
        let format = Format::R8G8B8A8_UNORM;
        let mut bytes = noise(3, BYTES);
        let pitch = source(&bytes, format, SIZE).row_pitch;
        let mut window = drawn(source(&bytes, format, SIZE), placement);
        let damage: Vec<_> = damage.into_iter().map(|(x, y, w, h)| rect(x, y, w, h)).collect();
        for area in damage.iter().filter_map(|&rect| Area::whole(SIZE)?.clip(rect)) {
            for (x, y) in area.rows().flat_map(|y| area.columns().map(move |x| (x, y))) {
                bytes[y * pitch + x * 4] = bytes[y * pitch + x * 4].wrapping_add(1);
            }
        }
        let source = source(&bytes, format, SIZE);
        let areas = Picture { source, placement }.draw(&mut window, &damage);
        prop_assert!(!areas.spilled());
        prop_assert_eq!(window, drawn(source, placement));
    }
}
