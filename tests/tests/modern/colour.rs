//! Colour spaces and HDR metadata. The expected values come from the standards' published curves
//! and matrices, and share nothing with the driver.

use std::collections::HashSet;

use vk::{ColorSpaceKHR as Space, Format};

use crate::support::*;

#[path = "../../../present/src/pixels/color/formulas.rs"]
mod formulas;

fn on_an_srgb_monitor(space: Space, stored: [f64; 3]) -> [u8; 4] {
    let [red, green, blue] = formulas::exact(space, stored).map(|code| code.round() as u8);
    [red, green, blue, 255]
}

fn expected(painted: &Pixels, pair: &vk::SurfaceFormatKHR) -> Pixels {
    painted.map(|pixel| {
        let [red, green, blue, _] = stored(pair.format, pixel);
        on_an_srgb_monitor(pair.color_space, [red, green, blue])
    })
}

/// A grey ramp above the corners, edges and inside of the colour cube.
fn swatches() -> Pixels {
    let level = |index: u32| [0, 70, 110, 140, 255][index as usize % 5];
    Pixels::from_fn(125, 2, |x, y| match y {
        0 => [(x * 255 / 124) as u8; 4],
        _ => [level(x), level(x / 5), level(x / 25), 255],
    })
}

/// Shows the swatches in each pair that is offered, and returns the pairs.
fn check_window_and_captures(run: &Run, setup: Setup) -> Vec<vk::SurfaceFormatKHR> {
    let x = Xvfb::start();
    let painted = swatches();
    let window = x.window(painted.width, painted.height);
    let gpu = setup.gpu();
    let surface = gpu.surface(&window);
    let offered = surface.formats().unwrap();
    for pair in &offered {
        eprintln!("{pair:?}");
        gpu.swapchain(&surface.info()).show([1.0, 0.0, 1.0, 1.0]);
        let info = surface.info().image_format(pair.format).image_color_space(pair.color_space);
        gpu.swapchain(&info).show(&painted);
        window.expect(&expected(&painted, pair), 1);
    }
    drop(surface);
    drop(gpu);
    for (index, pair) in (1..).zip(&offered) {
        assert_eq!(
            run.capture(2 * index).compare(&expected(&painted, pair), 1),
            Ok(()),
            "{pair:?}"
        );
    }
    offered
}

#[test]
fn every_offered_space_is_converted_for_the_window_and_the_captures() {
    on_both_renderers(virtual_clock().capture("all"), |run| {
        let offered = check_window_and_captures(run, modern());
        assert_eq!(offered.iter().map(|it| it.color_space).collect::<HashSet<_>>().len(), 14);
        let common = offered.iter().take_while(|it| FORMATS.contains(&it.format)).count();
        assert!(common == 46 && offered.len() > common, "{offered:?}");
    });
}

#[test]
fn a_profile_can_pair_any_format_with_any_space() {
    let every_format = FORMATS.into_iter().chain(RARE_FORMATS).chain([Format::R8_UNORM]);
    let spaces = (1..=14).map(|at| Space::from_raw(1_000_104_000 + at));
    let spaces = spaces.chain([Space::SRGB_NONLINEAR, Space::DISPLAY_NATIVE_AMD]);
    let pairs = every_format.flat_map(|format| spaces.clone().map(move |space| (format, space)));
    let names: Vec<_> = pairs.map(|(format, space)| format!("{format:?}:{space:?}")).collect();
    let case = virtual_clock().renderer(Renderer::Lavapipe).capture("all");
    with_profile(case, &format!("formats = {names:?}"), |run| {
        // The validation layer takes DISPLAY_NATIVE_AMD only with an extension that we lack.
        let offered = check_window_and_captures(run, modern().unvalidated());
        // Some releases of lavapipe cannot draw to R4G4B4A4.
        assert!(offered.len() >= names.len() - 16, "{}", offered.len());
    });
}

#[test]
fn the_renderer_and_the_driver_agree_on_the_channels_of_each_format() {
    for case in Case::on_each_path() {
        case.set("clock", "virtual").capture("all").run(|run| {
            let gpu = Gpu::new();
            let surface = gpu.surface(&Headless);
            let offered = surface.formats().unwrap();
            for pair in &offered {
                gpu.swapchain(&surface.info().image_format(pair.format)).show(AMBER);
            }
            drop(surface);
            drop(gpu);
            for (frame, pair) in (1..).zip(&offered) {
                let amber = Pixels::solid(64, 48, cleared(pair.format, AMBER));
                assert_eq!(run.capture(frame).compare(&amber, 5), Ok(()), "{pair:?}");
            }
        });
    }
}

#[test]
fn light_outside_the_monitors_range_is_clipped() {
    real_clock().run(|_| {
        let x = Xvfb::start();
        let window = x.window(9, 5);
        let gpu = modern().gpu();
        let surface = gpu.surface(&window);
        for (space, quarter) in
            [(Space::EXTENDED_SRGB_LINEAR_EXT, 137), (Space::EXTENDED_SRGB_NONLINEAR_EXT, 64)]
        {
            let info = surface.info().image_format(Format::R16G16B16A16_SFLOAT);
            gpu.swapchain(&info.image_color_space(space)).show([7.5, -0.5, 0.25, 1.0]);
            window.expect(&Pixels::solid(9, 5, [255, 0, quarter, 255]), 0);
        }
    });
}

#[test]
fn other_spaces_need_their_extension() {
    real_clock().run(|_| {
        let gpu = Gpu::new();
        let formats = gpu.surface(&Headless).formats().unwrap();
        assert!(formats.iter().all(|it| it.color_space == Space::SRGB_NONLINEAR), "{formats:?}");
    });
}

#[test]
fn the_space_and_hdr_metadata_are_in_the_trace_and_leave_the_pixels_alone() {
    let run = virtual_clock().capture("all").run(|_| {
        let gpu = modern().gpu();
        let surface = gpu.surface(&Headless);
        let info = surface.info().image_format(Format::A2B10G10R10_UNORM_PACK32);
        let mut chain = gpu.swapchain(&info.image_color_space(Space::HDR10_ST2084_EXT));
        chain.show(&Pixels::pattern(64, 48));
        let point = |x, y| vk::XYColorEXT { x, y };
        let metadata = vk::HdrMetadataEXT::default()
            .display_primary_red(point(0.708, 0.292))
            .display_primary_green(point(0.17, 0.797))
            .display_primary_blue(point(0.131, 0.046))
            .white_point(point(0.3127, 0.329))
            .max_luminance(1000.0)
            .min_luminance(0.005)
            .max_content_light_level(900.0)
            .max_frame_average_light_level(400.0);
        let functions = ext::hdr_metadata::Device::new(&gpu.instance, &gpu.device);
        unsafe { functions.set_hdr_metadata(&[chain.handle], &[metadata]) };
        chain.show(&Pixels::pattern(64, 48));
    });
    let trace = run.trace();
    let space = trace.of(Event::Create).next().unwrap().color_space.clone().unwrap();
    assert!(space.contains("HDR10_ST2084"), "{space}");
    assert_eq!(trace.frames(Event::HdrMetadata), [2]);
    let hdr = trace.of(Event::HdrMetadata).next().unwrap().hdr.clone().unwrap();
    assert_eq!(
        [hdr.red, hdr.green, hdr.blue, hdr.white],
        [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046], [0.3127, 0.329]]
    );
    assert_eq!([hdr.max_luminance, hdr.min_luminance], [1000.0, 0.005]);
    assert_eq!([hdr.max_content_light_level, hdr.max_frame_average_light_level], [900.0, 400.0]);
    run.capture(2).assert_is(&run.capture(1), 0);
}
