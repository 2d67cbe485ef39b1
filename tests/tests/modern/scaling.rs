//! Where each scaling and gravity puts the pixels.

use vk::{PresentGravityFlagsEXT as Gravity, PresentScalingFlagsEXT as Scaling};

use crate::support::*;

const SCALINGS: [Scaling; 3] =
    [Scaling::ONE_TO_ONE, Scaling::ASPECT_RATIO_STRETCH, Scaling::STRETCH];
const GRAVITIES: [Gravity; 3] = [Gravity::MIN, Gravity::CENTERED, Gravity::MAX];
const WINDOW: [u32; 2] = [96, 60];

#[derive(Clone, Copy, Debug)]
struct Layout {
    image: [u32; 2],
    scaling: Scaling,
    gravity: [Gravity; 2],
}

impl Layout {
    /// Smaller than the window, and larger each way, all by whole factors.
    fn all() -> Vec<Self> {
        let mut all = Vec::new();
        for image in [[24, 30], [192, 60], [48, 120]] {
            for scaling in SCALINGS {
                let gravities = GRAVITIES.map(|x| GRAVITIES.map(|y| [x, y])).concat();
                all.extend(gravities.into_iter().map(|gravity| Self { image, scaling, gravity }));
            }
        }
        all
    }

    /// In blocks of 2x2, so that halving it has one right answer.
    fn picture(self, frame: u64) -> Pixels {
        let [width, height] = self.image;
        let blocks = picture(frame, width / 2, height / 2);
        Pixels::from_fn(width, height, |x, y| blocks.at(x / 2, y / 2))
    }

    fn expected(self, frame: u64, window: [u32; 2]) -> Pixels {
        let ratios = [0, 1].map(|axis| f64::from(window[axis]) / f64::from(self.image[axis]));
        let factors = match self.scaling {
            Scaling::ONE_TO_ONE => [1.0; 2],
            Scaling::ASPECT_RATIO_STRETCH => [ratios[0].min(ratios[1]); 2],
            _ => ratios,
        };
        let source = |axis: usize, at: u32| {
            let length = f64::from(self.image[axis]);
            let spare = f64::from(window[axis]) - length * factors[axis];
            let halves = GRAVITIES.iter().position(|&it| it == self.gravity[axis]).unwrap();
            let at = (f64::from(at) + 0.5 - spare * halves as f64 / 2.0) / factors[axis];
            (0.0..length).contains(&at).then_some(at as u32)
        };
        let picture = self.picture(frame);
        Pixels::from_fn(window[0], window[1], |x, y| {
            source(0, x).zip(source(1, y)).map_or(BLACK, |(x, y)| picture.at(x, y))
        })
    }

    fn swapchain<'a>(self, gpu: &'a Gpu, surface: &Surface<'_>) -> Swapchain<'a> {
        let mut scaling = vk::SwapchainPresentScalingCreateInfoEXT::default()
            .scaling_behavior(self.scaling)
            .present_gravity_x(self.gravity[0])
            .present_gravity_y(self.gravity[1]);
        let info = surface.info().image_extent(extent(self.image[0], self.image[1]));
        gpu.swapchain(&info.push_next(&mut scaling))
    }
}

#[test]
fn every_scaling_and_gravity_reaches_the_window_and_the_captures() {
    let runs = on_both_renderers(virtual_clock().capture("all"), |_| {
        let x = Xvfb::start();
        let window = x.window(WINDOW[0], WINDOW[1]);
        let gpu = modern().gpu();
        let surface = gpu.surface(&window);
        for (frame, layout) in (1..).zip(Layout::all()) {
            eprintln!("{layout:?}");
            layout.swapchain(&gpu, &surface).show(&layout.picture(frame));
            window.expect(&layout.expected(frame, WINDOW), 0);
        }
    });
    for run in runs {
        for (frame, layout) in (1..).zip(Layout::all()) {
            let difference = run.capture(frame).compare(&layout.expected(frame, WINDOW), 0);
            assert_eq!(difference, Ok(()), "{layout:?}");
        }
    }
}

#[cfg(unix)]
#[test]
fn an_xlib_window_and_a_display_are_scaled_too() {
    let layout = Layout { image: [24, 30], scaling: SCALINGS[1], gravity: [Gravity::MAX; 2] };
    let run = virtual_clock().set("displays", "96x60").capture("all").run(|_| {
        let x = Xvfb::start();
        let window = x.window_with(Api::Xlib, 24, WINDOW[0], WINDOW[1]);
        let gpu = modern().gpu();
        for target in [&window as &dyn Target, &Plane(0)] {
            layout.swapchain(&gpu, &gpu.surface(target)).show(&layout.picture(1));
        }
        window.expect(&layout.expected(1, WINDOW), 0);
    });
    let captures = captures_of_frame(&run, 1);
    assert_eq!(captures.len(), 2);
    captures.iter().for_each(|capture| capture.assert_is(&layout.expected(1, WINDOW), 0));
}

#[test]
fn a_scaled_swapchain_follows_its_window_without_complaint() {
    real_clock().run(|_| {
        let x = Xvfb::start();
        let window = x.window(WINDOW[0], WINDOW[1]);
        let gpu = modern().gpu();
        let surface = gpu.surface(&window);
        for scaling in SCALINGS {
            let gravity = [Gravity::MAX, Gravity::CENTERED];
            let layout = Layout { image: [24, 30], scaling, gravity };
            let mut chain = layout.swapchain(&gpu, &surface);
            for (frame, size) in (1..).zip([[48, 120], [144, 90], [24, 60]]) {
                window.resize(size[0], size[1]);
                eventually(|| {
                    chain.show(&layout.picture(frame));
                    window.pixels().compare(&layout.expected(frame, size), 0)
                });
            }
        }
    });
}

#[test]
fn a_window_offers_every_scaling_and_gravity_in_every_mode() {
    real_clock().run(|_| {
        let x = Xvfb::start();
        let window = x.window(WINDOW[0], WINDOW[1]);
        let gpu = modern().gpu();
        let surface = gpu.surface(&window);
        for mode in surface.modes().unwrap() {
            let mut found = vk::SurfacePresentScalingCapabilitiesEXT::default();
            _ = capabilities_in(&surface, mode, &mut found);
            assert!(SCALINGS.iter().all(|&it| found.supported_present_scaling.contains(it)));
            for offered in [found.supported_present_gravity_x, found.supported_present_gravity_y] {
                assert!(GRAVITIES.iter().all(|&gravity| offered.contains(gravity)));
            }
            assert_eq!(found.min_scaled_image_extent, extent(1, 1));
            assert!(found.max_scaled_image_extent.width >= 4096);
        }
    });
}
