//! Sizes and rotations that are not simply the window's.

use vk::SurfaceTransformFlagsKHR as Transform;

use crate::support::*;

fn current(surface: &Surface<'_>) -> vk::Extent2D {
    surface.capabilities().unwrap().current_extent
}

#[test]
fn one_side_may_be_zero() {
    platform("default").set("events", "resize=120x0@2").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        assert_eq!(chain.first_complaint(), Code::ERROR_OUT_OF_DATE_KHR);
        let found = surface.capabilities().unwrap();
        assert_eq!(
            [found.min_image_extent, found.current_extent, found.max_image_extent],
            [extent(120, 0); 3]
        );
    });
}

#[test]
fn on_a_scaled_desktop_the_toolkits_size_is_not_the_surfaces() {
    let run = platform("scale=125%").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        assert_eq!(current(&surface), extent(80, 60));
        gpu.swapchain(&surface.info()).show(&Pixels::quadrants(80, 60));
        window.expect(&Pixels::quadrants(64, 48), 0);
        let of_toolkit = surface.info().image_extent(extent(64, 48));
        assert_eq!(gpu.swapchain(&of_toolkit).frame(AMBER), Code::SUBOPTIMAL_KHR);
    });
    assert_eq!(invalid_fields(&run), ["imageExtent"]);
}

#[cfg(unix)]
#[test]
fn the_extent_and_the_transform_may_lag_the_window() {
    let keys = "extent-lag=45ms;transform-lag=85ms;on-resize=suboptimal";
    let run = platform(keys).set("events", "resize=32x24@1,rotate=180@1").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        assert_eq!((window.pixels().width, current(&surface)), (32, extent(64, 48)));
        assert_eq!(chain.first_complaint(), Code::SUBOPTIMAL_KHR);
        assert_eq!(current(&surface), extent(32, 24));
        (0..8).for_each(|_| assert_eq!(chain.frame(AMBER), Code::SUBOPTIMAL_KHR));
    });
    let trace = run.trace();
    let told =
        trace.of(Event::State).map(|line| (line.state.as_deref().unwrap(), line.t_ns / 1_000_000));
    assert_eq!(Vec::from_iter(told), [("resized", 45), ("rotated", 85)]);
}

#[test]
fn the_window_shows_what_the_holder_of_a_turned_device_sees() {
    let run = platform("current-transform=rotate-90").capture("all").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        let upright = Pixels::quadrants(64, 48);
        assert_eq!(gpu.swapchain(&surface.info()).frame(&upright), Code::SUBOPTIMAL_KHR);
        window.expect(&upright, 0);

        let copied = surface.info().pre_transform(Transform::ROTATE_90);
        gpu.swapchain(&copied).show(&upright);
        window.expect(&Pixels::quadrants(48, 64).turned(3), 0);

        // Android's recipe.
        gpu.swapchain(&copied.image_extent(extent(48, 64))).show(&upright.turned(1));
        window.expect(&upright, 0);
    });
    assert_eq!(invalid_fields(&run), [""; 0]);
    run.capture(3).assert_is(&run.capture(1), 0);
}

#[cfg(unix)]
#[test]
fn where_a_quarter_turn_swaps_the_sides_the_recipes_images_keep_their_size() {
    let keys = "rotation-swaps-extent=true;extent=scaled;on-resize=ignore";
    let run = platform(keys).set("events", "rotate=90@2").run(|_| {
        let x = Xvfb::start();
        let window = x.window(48, 64);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let first = surface.info();
        assert_eq!(gpu.swapchain(&first).first_complaint(), Code::SUBOPTIMAL_KHR);
        assert_eq!(current(&surface), extent(64, 48));
        let upright = Pixels::pattern(64, 48);
        gpu.swapchain(&first.pre_transform(Transform::ROTATE_90)).show(&upright.turned(1));
        window.expect(&upright, 0);
    });
    assert_eq!(invalid_fields(&run), [""; 0]);
}

#[test]
fn a_turned_swapchain_hears_of_a_late_size_that_only_swaps_the_sides() {
    let keys = "extent=window;headless-extent=64x32;rotation-swaps-extent=true;extent-lag=50ms";
    platform(keys).set("events", "rotate=90@1").run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        assert_eq!(gpu.swapchain(&surface.info()).first_complaint(), Code::SUBOPTIMAL_KHR);
        assert_eq!(current(&surface), extent(64, 32));
        let recipe =
            surface.info().pre_transform(Transform::ROTATE_90).image_extent(extent(32, 64));
        assert_eq!(gpu.swapchain(&recipe).first_complaint(), Code::ERROR_OUT_OF_DATE_KHR);
    });
}
