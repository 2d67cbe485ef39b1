//! VK_KHR_shared_presentable_image.

use crate::support::*;

const BOTH: [Mode; 2] = [Mode::SHARED_DEMAND_REFRESH, Mode::SHARED_CONTINUOUS_REFRESH];

/// A swapchain whose one image is acquired, and has been presented with `first`.
fn start<'a>(gpu: &'a Gpu, surface: &Surface<'_>, mode: Mode, first: &Pixels) -> Swapchain<'a> {
    let mut shared = vk::SharedPresentSurfaceCapabilitiesKHR::default();
    let counts = capabilities_in(surface, mode, &mut shared);
    assert_eq!((counts.min_image_count, counts.max_image_count), (1, 1));
    let info = surface.info().min_image_count(1).present_mode(mode);
    assert!(shared.shared_present_supported_usage_flags.contains(info.image_usage));
    let chain = gpu.swapchain(&info);
    assert_eq!((chain.images.len(), chain.acquire()), (1, 0));
    chain.draw(0, first);
    assert_eq!(chain.present(0), Code::SUCCESS);
    chain
}

/// Draws without leaving the shared layout.
fn overwrite(chain: &Swapchain<'_>, picture: &Pixels) {
    let (gpu, image, layout) = (chain.gpu, chain.images[0], chain.layout);
    let bytes: Vec<_> = picture.data.iter().flat_map(|&[r, g, b, a]| [b, g, r, a]).collect();
    let (buffer, _memory) = gpu.upload(&bytes);
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR);
    let region = vk::BufferImageCopy::default()
        .image_subresource(layers.layer_count(1))
        .image_extent(chain.extent.into());
    let work = gpu.submit(0, &[], &[], |commands| unsafe {
        gpu.device.cmd_copy_buffer_to_image(commands, *buffer, image, layout, &[region]);
    });
    drop(work.unwrap());
}

fn present_again(chain: &Swapchain<'_>) -> Code {
    let handles = [chain.handle];
    chain.gpu.present(&vk::PresentInfoKHR::default().swapchains(&handles).image_indices(&[0]))
}

fn status(chain: &Swapchain<'_>) -> Code {
    let functions =
        khr::shared_presentable_image::Device::new(&chain.gpu.instance, &chain.gpu.device);
    unsafe { (functions.fp().get_swapchain_status_khr)(functions.device(), chain.handle) }
}

#[test]
fn each_present_shows_the_image_without_another_acquire() {
    let cases = [
        (real_clock(), BOTH[0]),
        (real_clock(), BOTH[1]),
        (real_clock().set("readback", "copy"), BOTH[0]),
    ];
    for (case, mode) in cases {
        on_both_renderers(case.capture("all"), |run| {
            let x = Xvfb::start();
            let window = x.window(67, 49);
            let gpu = modern().gpu();
            let surface = gpu.surface(&window);
            let chain = start(&gpu, &surface, mode, &picture(1, 67, 49));
            for frame in 1..=3 {
                let expected = picture(frame, 67, 49);
                if frame > 1 {
                    overwrite(&chain, &expected);
                    assert_eq!(present_again(&chain), Code::SUCCESS);
                }
                window.expect(&expected, 0);
                let file = run.path(&format!("captures/frame-{frame:06}.png"));
                wait_until("the frame is captured", || file.exists());
                run.capture(frame).assert_is(&expected, 0);
            }
        });
    }
}

#[test]
fn only_continuous_refresh_shows_drawing_that_is_not_presented() {
    for case in [real_clock(), virtual_clock()] {
        on_both_renderers(case, |_| {
            let x = Xvfb::start();
            let windows = [(); 2].map(|()| x.window(67, 49));
            let gpu = modern().gpu();
            let surfaces = windows.each_ref().map(|window| gpu.surface(window));
            let first = picture(1, 67, 49);
            let chains = [0, 1].map(|i| start(&gpu, &surfaces[i], BOTH[i], &first));
            windows.iter().for_each(|window| window.expect(&first, 0));
            for frame in 2..6 {
                chains.iter().for_each(|chain| overwrite(chain, &picture(frame, 67, 49)));
                windows[1].expect(&picture(frame, 67, 49), 0);
            }
            windows[0].pixels().assert_is(&first, 0);
        });
    }
}

#[test]
fn the_status_tells_of_a_resized_and_a_destroyed_window() {
    real_clock().run(|_| {
        let x = Xvfb::start();
        let gpu = modern().gpu();
        for mode in BOTH {
            let window = x.window(64, 48);
            let surface = gpu.surface(&window);
            let chain = start(&gpu, &surface, mode, &picture(1, 64, 48));
            assert_eq!(status(&chain), Code::SUCCESS);
            window.resize(80, 50);
            wait_until("it is out of date", || status(&chain) == OUT_OF_DATE);
            window.destroy();
            wait_until("it is lost", || status(&chain) == SURFACE_LOST);
        }
    });
}

#[cfg(unix)]
#[test]
fn every_kind_of_surface_shows_a_shared_image_on_demand() {
    let run = real_clock().capture("all").run(|_| {
        let (x, weston) = (Xvfb::start(), Weston::start());
        let (window, toplevel) = (x.window_with(Api::Xlib, 24, 64, 48), weston.window());
        let targets: [&dyn Target; 4] = [&window, &toplevel, &Headless, &Plane(0)];
        let gpu = modern().gpu();
        let surfaces = targets.map(|target| gpu.surface(target));
        let chains = surfaces.each_ref().map(|it| start(&gpu, it, BOTH[0], &picture(1, 64, 48)));
        for chain in &chains {
            overwrite(chain, &picture(2, 64, 48));
            assert_eq!([present_again(chain), status(chain)], [Code::SUCCESS; 2]);
        }
        window.expect(&picture(2, 64, 48), 0);
        weston.expect(&picture(2, 64, 48), 0);
    });
    let captures = captures_of_frame(&run, 2);
    assert_eq!(captures.len(), 4);
    captures.iter().for_each(|capture| capture.assert_is(&picture(2, 64, 48), 0));
}
