//! Pixel conversion against memcpy of the window's bytes, taking turns within one run.

use std::hint::black_box;

use ash::vk::{self, ColorSpaceKHR as Space, Format};
use softswap_present::pixels::{Alpha, Picture, Placement, Source, bytes_per_pixel, every_format};

const ROUNDS: usize = 21;
const HDR10_TARGET_MS: f64 = 4.0;

/// The thread's processor time, which other programs disturb less than the wall clock.
fn seconds(work: impl FnOnce()) -> f64 {
    let now = || {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a timespec.
        unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
        time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
    };
    let start = now();
    work();
    now() - start
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn measure(extent: vk::Extent2D, format: Format, color_space: Space, most_ms: Option<f64>) {
    let count = extent.width as usize * extent.height as usize;
    let row_pitch = extent.width as usize * bytes_per_pixel(format).expect("a known format");
    let mut bytes = vec![0; count * 8];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    let source = Source { bytes: &bytes, row_pitch, extent, format, color_space };
    let picture = Picture { source, placement: Placement::whole(extent, Alpha::Opaque) };
    let mut window = vec![1_u32; count];

    let (mut copies, mut conversions) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        copies.push(seconds(|| {
            let to = black_box(window.as_mut_ptr()).cast();
            // SAFETY: the buffers are distinct, and each has at least four bytes for every pixel.
            unsafe { std::ptr::copy_nonoverlapping(bytes.as_ptr(), to, count * 4) };
        }));
        conversions.push(seconds(|| drop(picture.draw(black_box(&mut window), &[]))));
    }
    let [copy, conversion] = [copies, conversions].map(|times| median(times) * 1e3);
    let target = most_ms.map_or("-".to_owned(), |most| {
        format!("{most} ms or less: {}", if conversion <= most { "met" } else { "missed" })
    });
    let speed = copy / conversion;
    println!(
        "| {format:?} | {color_space:?} | {conversion:.2} | {copy:.2} | {speed:.2} | {target} |"
    );
}

fn main() {
    let (ten, half) = (Format::A2B10G10R10_UNORM_PACK32, Format::R16G16B16A16_SFLOAT);
    for (width, height, most_ms) in [(1920, 1080, Some(HDR10_TARGET_MS)), (3840, 2160, None)] {
        println!("\nConverting {width}x{height} for a window, on one thread\n");
        println!("| Format | Colour space | ms | memcpy, ms | Of memcpy's speed | Target |");
        println!("|---|---|---|---|---|---|");
        let extent = vk::Extent2D { width, height };
        measure(extent, ten, Space::HDR10_ST2084_EXT, most_ms);
        measure(extent, ten, Space::HDR10_HLG_EXT, None);
        measure(extent, half, Space::HDR10_ST2084_EXT, None);
        measure(extent, half, Space::EXTENDED_SRGB_LINEAR_EXT, None);
        measure(extent, Format::B8G8R8A8_UNORM, Space::DISPLAY_P3_NONLINEAR_EXT, None);
        for format in every_format() {
            measure(extent, format, Space::SRGB_NONLINEAR, None);
        }
    }
}
