//! What an image holds before it is first drawn.

use crate::support::*;

/// Presents an undrawn image in each format, after a drawn swapchain has given its memory back.
fn undrawn_frames(case: Case) -> Vec<Pixels> {
    let run = case.capture("all").run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        for format in FORMATS {
            let info = surface.info().image_format(format);
            gpu.swapchain(&info).show(AMBER);
            let chain = gpu.swapchain(&info);
            let (handles, indices) = ([chain.handle], [chain.acquire()]);
            let present =
                vk::PresentInfoKHR::default().swapchains(&handles).image_indices(&indices);
            assert_eq!(gpu.present(&present), Code::SUCCESS);
        }
    });
    (1..=FORMATS.len() as u64).map(|round| run.capture(2 * round)).collect()
}

#[test]
fn on_the_virtual_clock_it_is_black_and_on_request_magenta() {
    for (contents, colour) in [("auto", [0, 0, 0, 255]), ("loud", [255, 0, 255, 255])] {
        for case in Case::on_each_path() {
            let case = case.set("clock", "virtual").set("new-images", contents);
            for frame in undrawn_frames(case.env("MALLOC_PERTURB_", "85")) {
                frame.assert_is(&Pixels::solid(64, 48, colour), 0);
            }
        }
    }
}
