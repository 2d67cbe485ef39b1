//! The driver's life in a process.

use softswap_tests::*;
use windows_sys::Win32::System::LibraryLoader::GetModuleHandleW;
use windows_sys::w;

/// Presents five frames, and leaves everything alive.
fn present_and_leak() {
    let gpu = Box::leak(Box::new(Gpu::new()));
    let window = Box::leak(Box::new(win32::Desktop.window(64, 48)));
    let surface = Box::leak(Box::new(gpu.surface(window)));
    let chain = Box::leak(Box::new(gpu.swapchain(&surface.info())));
    (0..5).for_each(|_| chain.show(&Pixels::pattern(64, 48)));
}

#[test]
fn the_driver_stays_loaded_when_the_loader_has_gone() {
    Case::new().run(|_| {
        for _ in 0..3 {
            let (window, gpu) = (win32::Desktop.window(64, 48), Gpu::new());
            let surface = gpu.surface(&window);
            gpu.swapchain(&surface.info()).show(AMBER);
        }
        assert!(unsafe { GetModuleHandleW(w!("vulkan-1.dll")) }.is_null());
        assert!(!unsafe { GetModuleHandleW(w!("vulkan_softswap.dll")) }.is_null());
    });
}

#[test]
fn a_return_from_main_writes_out_the_last_frame() {
    let run = Case::new().capture("last").run(|_| present_and_leak());
    run.capture(5).assert_is(&Pixels::pattern(64, 48), 0);
    assert_eq!(run.trace().of(Event::End).count(), 1);
}

#[test]
fn exit_process_waits_for_no_thread_that_it_has_ended() {
    let run = Case::new().capture("all").run_to_any_end(|_| {
        present_and_leak();
        std::process::exit(7);
    });
    assert_eq!(run.status().code(), Some(7), "{}", run.report());
    assert_eq!(run.trace().frames(Event::Present), [1, 2, 3, 4, 5]);
}
