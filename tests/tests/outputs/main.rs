//! The outputs on real servers, without Vulkan: the states that are hard to reach through it.

#![allow(clippy::undocumented_unsafe_blocks, reason = "each opens a window that the test owns")]

mod wayland;
mod x11;

use softswap_present::output::{Lost, Output};
use softswap_present::pixels::{Alpha, Picture, Placement, Source};
use softswap_tests::{Pixels, extent, vk};

fn blit(output: &dyn Output, pixels: &Pixels, damage: &[vk::Rect2D]) -> Result<bool, Lost> {
    let source = Source {
        bytes: pixels.data.as_flattened(),
        row_pitch: pixels.width as usize * 4,
        extent: extent(pixels.width, pixels.height),
        format: vk::Format::R8G8B8A8_UNORM,
        color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR,
    };
    let alpha = if output.has_alpha() { Alpha::Premultiplied } else { Alpha::Opaque };
    output.prepare()?;
    output.blit(&Picture { source, placement: Placement::whole(source.extent, alpha) }, damage)
}

fn rect(x: i32, y: i32, width: u32, height: u32) -> vk::Rect2D {
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: extent(width, height) }
}

/// Descriptors, threads and mappings of frames.
fn resources() -> [usize; 3] {
    let count = |folder| std::fs::read_dir(folder).unwrap().count();
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let frames = maps.matches("softbuffer").count() + maps.matches("softswap-frame").count();
    [count("/proc/self/fd"), count("/proc/self/task"), frames]
}

/// Runs `body` while the process can open only `spare` more descriptors.
fn with_spare_descriptors<T>(spare: usize, body: impl FnOnce() -> T) -> T {
    let limit = libc::rlimit { rlim_cur: 128, rlim_max: 128 };
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }, 0);
    let mut taken: Vec<_> = std::iter::from_fn(|| std::fs::File::open("/dev/null").ok()).collect();
    taken.truncate(taken.len() - spare);
    body()
}
