//! What the tests expect, here and in `tests/tests/modern/colour.rs`. It shares nothing with the driver.

use ash::vk::ColorSpaceKHR as Space;

/// Linear light to that of sRGB's primaries, by rows.
type Matrix = [[f64; 3]; 3];

const BT709: Matrix = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
const P3: Matrix = [
    [1.224940176, -0.224940176, 0.0],
    [-0.042056955, 1.042056955, 0.0],
    [-0.019637555, -0.078636046, 1.0982736],
];
const BT2020: Matrix = [
    [1.660491002, -0.587641139, -0.072849863],
    [-0.124550475, 1.132899897, -0.008349423],
    [-0.018150763, -0.100578898, 1.118729661],
];
const ADOBE: Matrix =
    [[1.398355744, -0.398355744, 0.0], [0.0, 1.0, 0.0], [0.0, -0.042928989, 1.042928989]];
const XYZ: Matrix = [
    [3.080399091, -1.537383178, -0.543015913],
    [-0.921223359, 1.875967502, 0.045255857],
    [0.052873939, -0.203976959, 1.15110302],
];

fn from_srgb(e: f64) -> f64 {
    if e <= 0.04045 { e / 12.92 } else { ((e + 0.055) / 1.055).powf(2.4) }
}

fn from_bt709(e: f64) -> f64 {
    if e < 0.081 { e / 4.5 } else { ((e + 0.099) / 1.099).powf(1.0 / 0.45) }
}

fn nits_from_pq(e: f64) -> f64 {
    let (m1, m2) = (2610.0 / 16384.0, 2523.0 / 4096.0 * 128.0);
    let (c1, c2, c3) = (3424.0 / 4096.0, 2413.0 / 4096.0 * 32.0, 2392.0 / 4096.0 * 32.0);
    let power = e.powf(1.0 / m2);
    10_000.0 * ((power - c1).max(0.0) / (c2 - c3 * power)).powf(1.0 / m1)
}

fn nits_from_hlg(signal: [f64; 3]) -> [f64; 3] {
    let a = 0.17883277_f64;
    let (b, c) = (1.0 - 4.0 * a, 0.5 - a * (4.0 * a).ln());
    let scene =
        signal.map(|e| if e <= 0.5 { e * e / 3.0 } else { (((e - c) / a).exp() + b) / 12.0 });
    let luminance = 0.2627 * scene[0] + 0.678 * scene[1] + 0.0593 * scene[2];
    scene.map(|it| 1000.0 * luminance.powf(0.2) * it)
}

/// sRGB's codes before rounding, by the standards' formulas in double precision.
pub fn exact(space: Space, stored: [f64; 3]) -> [f64; 3] {
    let within =
        |least, most| stored.map(|it| if it.is_nan() { 0.0 } else { it.clamp(least, most) });
    let (linear, signal) = (within(-1e3, 1e3), within(0.0, 1.0));
    let (light, matrix) = match space {
        Space::SRGB_NONLINEAR
        | Space::PASS_THROUGH_EXT
        | Space::EXTENDED_SRGB_NONLINEAR_EXT
        | Space::DISPLAY_NATIVE_AMD => (signal.map(from_srgb), BT709),
        Space::EXTENDED_SRGB_LINEAR_EXT | Space::BT709_LINEAR_EXT => (linear, BT709),
        Space::DISPLAY_P3_LINEAR_EXT => (linear, P3),
        Space::BT2020_LINEAR_EXT => (linear, BT2020),
        Space::ADOBERGB_LINEAR_EXT => (linear, ADOBE),
        Space::BT709_NONLINEAR_EXT => (signal.map(from_bt709), BT709),
        Space::DISPLAY_P3_NONLINEAR_EXT => (signal.map(from_srgb), P3),
        Space::DCI_P3_NONLINEAR_EXT => (signal.map(|e| e.powf(2.6)), XYZ),
        Space::ADOBERGB_NONLINEAR_EXT => (signal.map(|e| e.powf(2.19921875)), ADOBE),
        Space::HDR10_ST2084_EXT | Space::DOLBYVISION_EXT => {
            (signal.map(|e| nits_from_pq(e) / 203.0), BT2020)
        }
        Space::HDR10_HLG_EXT => (nits_from_hlg(signal).map(|nits| nits / 203.0), BT2020),
        _ => panic!("no formula for {space:?}"),
    };
    matrix.map(|row| {
        let it = row.iter().zip(light).map(|(a, b)| a * b).sum::<f64>().clamp(0.0, 1.0);
        255.0 * if it <= 0.0031308 { it * 12.92 } else { 1.055 * it.powf(1.0 / 2.4) - 0.055 }
    })
}
