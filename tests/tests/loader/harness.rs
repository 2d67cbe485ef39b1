//! The harness itself, on lavapipe's own swapchain: what the other tests rely on can fail.

use softswap_tests::*;

fn on_lavapipe() -> Case {
    Case::new().env("VK_ICD_FILENAMES", Renderer::Lavapipe.manifest())
}

#[test]
fn a_failing_body_fails_its_run_alone() {
    let failed = Case::new().run_to_any_end(|_| panic!("on purpose"));
    assert!(!failed.status().success() && failed.stderr().contains("on purpose"));
    assert_eq!(Case::new().run(|_| eprint!("second")).stderr(), "second");
}

#[test]
fn the_validation_layer_is_heard_under_both_loaders() {
    for loader in Loader::BOTH {
        let run = on_lavapipe().loader(loader).run_to_any_end(|_| {
            let gpu = Gpu::new();
            unsafe { gpu.device.create_fence(&Default::default(), None) }.unwrap();
        });
        assert!(!run.status().success());
        assert!(run.stderr().contains("VUID-vkDestroyDevice-device"), "{}", run.report());
    }
}

#[test]
fn another_drivers_pixels_are_read_from_x11() {
    on_lavapipe().run(|_| {
        let x = Xvfb::start();
        let gpu = Gpu::new();
        let pattern = Pixels::pattern(33, 17);
        for api in [Api::Xcb, Api::Xlib] {
            let window = x.window_with(api, 24, 33, 17);
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            chain.show(&pattern);
            window.expect(&pattern, 0);
            assert!(window.pixels().compare(&pattern.mirrored(), 8).is_err());
        }
    });
}

#[test]
fn another_drivers_pixels_are_read_from_weston() {
    on_lavapipe().run(|_| {
        let weston = Weston::start();
        let window = weston.window();
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain =
            gpu.swapchain(&surface.info().min_image_count(4).image_extent(extent(33, 17)));
        chain.show(&Pixels::pattern(33, 17));
        weston.expect(&Pixels::pattern(33, 17), 0);
    });
}
