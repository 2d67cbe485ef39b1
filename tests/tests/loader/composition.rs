//! Transforms, alpha, layers and clipping, as they show in the pixels.

use vk::{CompositeAlphaFlagsKHR as Alpha, SurfaceTransformFlagsKHR as Transform};

use crate::support::*;

/// Each transform as a mirroring and then quarter turns clockwise.
const TRANSFORMS: [(Transform, bool, u32); 9] = [
    (Transform::IDENTITY, false, 0),
    (Transform::ROTATE_90, false, 1),
    (Transform::ROTATE_180, false, 2),
    (Transform::ROTATE_270, false, 3),
    (Transform::HORIZONTAL_MIRROR, true, 0),
    (Transform::HORIZONTAL_MIRROR_ROTATE_90, true, 1),
    (Transform::HORIZONTAL_MIRROR_ROTATE_180, true, 2),
    (Transform::HORIZONTAL_MIRROR_ROTATE_270, true, 3),
    (Transform::INHERIT, false, 0),
];

fn transformed(picture: &Pixels, mirrored: bool, quarters: u32) -> Pixels {
    if mirrored { picture.mirrored().turned(quarters) } else { picture.turned(quarters) }
}

/// Compares scaled quadrants away from the edges between them, where filters differ.
pub fn corners_match(found: &Pixels, expected: &Pixels) -> Result<(), String> {
    let samples = |of: &Pixels| {
        let place =
            |step, length: u32| [0, length * 3 / 8, length * 5 / 8, length - 1][step as usize];
        Pixels::from_fn(4, 4, |x, y| of.at(place(x, of.width), place(y, of.height)))
    };
    samples(found).compare(&samples(expected), 0)
}

#[test]
fn what_the_application_has_transformed_is_shown_upright() {
    let upright = Pixels::pattern(37, 21);
    for case in Case::on_each_path() {
        let run = case.capture("all").run(|_| {
            let gpu = Gpu::new();
            let surface = gpu.surface(&Headless);
            for (transform, mirrored, quarters) in TRANSFORMS {
                let image = transformed(&upright, mirrored, quarters);
                let info = surface.info().image_extent(extent(image.width, image.height));
                gpu.swapchain(&info.pre_transform(transform)).show(&image);
            }
        });
        for (frame, (transform, ..)) in (1..).zip(TRANSFORMS) {
            assert_eq!(run.capture(frame).compare(&upright, 0), Ok(()), "{transform:?}");
        }
    }
}

#[test]
fn a_window_shows_each_transform_and_stretches_a_quarter_turn() {
    Case::new().run(|_| {
        let x = Xvfb::start();
        let gpu = Gpu::new();
        let upright = Pixels::pattern(33, 33);
        for (transform, mirrored, quarters) in TRANSFORMS {
            let window = x.window(33, 33);
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().pre_transform(transform));
            chain.show(&transformed(&upright, mirrored, quarters));
            window.expect(&upright, 0);
        }
        let window = x.window(96, 32);
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info().pre_transform(Transform::ROTATE_90));
        chain.show(&Pixels::quadrants(32, 96).turned(1));
        eventually(|| corners_match(&window.pixels(), &Pixels::quadrants(96, 32)));
    });
}

#[test]
fn a_display_surfaces_transform_is_applied_at_scan_out() {
    let pattern = Pixels::pattern(48, 48);
    let run = Case::new().set("displays", "48x48@60").capture("all").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Plane(0).info(&gpu).transform(Transform::ROTATE_90));
        gpu.swapchain(&surface.info()).show(&pattern);
    });
    run.capture(1).assert_is(&pattern.turned(1), 0);
}

#[cfg(unix)]
#[test]
fn blending_is_offered_where_the_output_can_honour_it() {
    Case::new().run(|_| {
        let (x, weston) = (Xvfb::start(), Weston::start());
        let gpu = Gpu::new();
        let offered = |target: &dyn Target| {
            gpu.surface(target).capabilities().unwrap().supported_composite_alpha
        };
        let plain = Alpha::OPAQUE | Alpha::INHERIT;
        let all = plain | Alpha::PRE_MULTIPLIED | Alpha::POST_MULTIPLIED;
        assert_eq!([offered(&x.window(8, 8)), offered(&weston.window())], [plain, all]);
        assert_eq!([offered(&x.window_with(Api::Xcb, 32, 8, 8)), offered(&Headless)], [all; 2]);
    });
}

#[cfg(unix)]
#[test]
fn each_alpha_mode_reaches_a_32_bit_window() {
    let stored = [80, 40, 20, 85];
    Case::new().run(|_| {
        let x = Xvfb::start();
        let gpu = Gpu::new();
        for format in [
            vk::Format::B8G8R8A8_UNORM,
            vk::Format::A2B10G10R10_UNORM_PACK32,
            vk::Format::R16G16B16A16_SFLOAT,
        ] {
            // X11 composites premultiplied pixels, which is what INHERIT inherits.
            for (mode, expected) in [
                (Alpha::OPAQUE, [80, 40, 20, 255]),
                (Alpha::PRE_MULTIPLIED, stored),
                (Alpha::POST_MULTIPLIED, [27, 13, 7, 85]),
                (Alpha::INHERIT, stored),
            ] {
                eprintln!("{format:?} {mode:?}");
                let window = x.window_with(Api::Xcb, 32, 19, 5);
                let surface = gpu.surface(&window);
                let mut chain =
                    gpu.swapchain(&surface.info().image_format(format).composite_alpha(mode));
                chain.show(&Pixels::solid(19, 5, stored));
                window.expect(&Pixels::solid(19, 5, expected), 1);
            }
        }
    });
}

#[test]
fn captures_keep_alpha_straight() {
    let stored = [80, 40, 20, 85];
    let modes = [
        (Alpha::OPAQUE, [80, 40, 20, 255]),
        (Alpha::PRE_MULTIPLIED, [240, 120, 60, 85]),
        (Alpha::POST_MULTIPLIED, stored),
    ];
    let run = Case::new().capture("all").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        for (mode, _) in modes {
            gpu.swapchain(&surface.info().composite_alpha(mode))
                .show(&Pixels::solid(64, 48, stored));
        }
    });
    for (frame, (_, expected)) in (1..).zip(modes) {
        run.capture(frame).assert_is(&Pixels::solid(64, 48, expected), 1);
    }
}

#[test]
fn the_window_shows_the_first_layer_and_captures_keep_both() {
    let layers = [Pixels::pattern(333, 77), Pixels::pattern(333, 77).turned(2)];
    for case in Case::on_each_path() {
        let run = case.capture("all").run(|_| {
            let x = Xvfb::start();
            let window = x.window(333, 77);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().image_array_layers(2));
            chain.show(Paint::Layers(&layers));
            window.expect(&layers[0], 0);
        });
        run.capture(1).assert_is(&layers[0], 0);
        Pixels::read_png(&run.path("captures/frame-000001-layer1.png")).assert_is(&layers[1], 0);
    }
}

#[cfg(unix)]
#[test]
fn an_obscured_window_keeps_all_its_pixels_whether_clipped_or_not() {
    let pattern = Pixels::pattern(64, 48);
    for clipped in [false, true] {
        let run = Case::new().capture("all").run(|_| {
            let x = Xvfb::start_with(extent(40, 30), &[]);
            let window = x.window(64, 48);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().clipped(clipped));
            chain.show(&pattern);
            let root = x11rb::connection::Connection::setup(&*x.observer).roots[0].root;
            eventually(|| x.pixels(root).compare(&pattern.crop(0, 0, 40, 30), 0));
        });
        run.capture(1).assert_is(&pattern, 0);
    }
}
