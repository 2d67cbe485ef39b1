//! Exclusive full screen takes a monitor by its handle.

use ash::ext::full_screen_exclusive;
use softswap_tests::win32::Desktop;
use softswap_tests::*;
use windows_sys::Win32::Graphics::Gdi::{MONITOR_DEFAULTTOPRIMARY, MonitorFromWindow};

const FAILED: vk::Result = vk::Result::ERROR_INITIALIZATION_FAILED;

fn controlled<'a>(
    gpu: &'a Gpu,
    surface: &Surface<'_>,
    monitor: Option<vk::HMONITOR>,
) -> Result<Swapchain<'a>, vk::Result> {
    let mut policy = vk::SurfaceFullScreenExclusiveInfoEXT::default()
        .full_screen_exclusive(vk::FullScreenExclusiveEXT::APPLICATION_CONTROLLED);
    let mut named =
        monitor.map(|it| vk::SurfaceFullScreenExclusiveWin32InfoEXT::default().hmonitor(it));
    let info = surface.info().push_next(&mut policy);
    gpu.try_swapchain(&named.as_mut().map_or(info, |named| info.push_next(named)))
}

#[test]
fn one_swapchain_at_a_time_holds_the_monitor_that_it_names_and_fills() {
    let run = Case::new().run(|_| unsafe {
        let vk::Extent2D { width, height } = Desktop::SCREEN;
        let windows =
            [(width, height), (width, height), (64, 48)].map(|(w, h)| Desktop.window(w, h));
        let monitor = MonitorFromWindow(windows[0].raw(), MONITOR_DEFAULTTOPRIMARY) as vk::HMONITOR;
        let gpu = Setup::new().device_extensions(&[full_screen_exclusive::NAME]).gpu();
        let functions = full_screen_exclusive::Device::new(&gpu.instance, &gpu.device);
        let [first, second, small] = windows.each_ref().map(|window| gpu.surface(window));
        assert_eq!(controlled(&gpu, &small, Some(monitor)).err(), Some(FAILED));
        assert_eq!(controlled(&gpu, &first, Some(0x7654)).err(), Some(FAILED));

        let mut holder = controlled(&gpu, &first, Some(monitor)).unwrap();
        let rival = controlled(&gpu, &second, None).unwrap();
        assert_eq!(functions.acquire_full_screen_exclusive_mode(holder.handle), Ok(()));
        assert_eq!(functions.acquire_full_screen_exclusive_mode(rival.handle), Err(FAILED));
        holder.show(AMBER);
        functions.release_full_screen_exclusive_mode(holder.handle).unwrap();
        assert_eq!(functions.acquire_full_screen_exclusive_mode(rival.handle), Ok(()));
    });
    assert!(
        run.stderr().contains("1280x1024") && run.stderr().contains("hmonitor"),
        "{}",
        run.report()
    );
}
