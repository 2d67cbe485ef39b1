//! What several topics need.

pub use softswap_tests::vk::{PresentModeKHR as Mode, Result as Code};
pub use softswap_tests::*;

pub const MILLISECOND: u64 = 1_000_000;
pub const LONG: u64 = PATIENCE.as_nanos() as u64;

/// Two small displays, so that their frames cost little.
pub fn small_displays() -> Case {
    Case::new().set("displays", "64x48@60,64x48@60")
}

pub fn virtual_clock() -> Case {
    Case::new().set("clock", "virtual")
}

/// Visits a surface of each kind, by the kind's name in the trace. Windows are 64x48.
pub fn each_kind(mut visit: impl FnMut(&str, &dyn Target)) {
    #[cfg(unix)]
    let (x, weston) = (Xvfb::start(), Weston::start());
    let targets: &[(&str, &dyn Target)] = &[
        #[cfg(unix)]
        ("xcb", &x.window(64, 48)),
        #[cfg(unix)]
        ("xlib", &x.window_with(Api::Xlib, 24, 64, 48)),
        #[cfg(unix)]
        ("wayland", &weston.window()),
        #[cfg(windows)]
        ("win32", &win32::Desktop.window(64, 48)),
        ("headless", &Headless),
        ("display", &Plane(0)),
    ];
    for &(kind, target) in targets {
        eprintln!("on {kind}");
        visit(kind, target);
    }
}

/// A colour that tells frames apart.
pub fn tint(frame: u64) -> [f32; 4] {
    [(frame * 5 % 256) as f32 / 255.0, (frame * 31 % 256) as f32 / 255.0, 0.2, 1.0]
}

/// A 64x48 picture cleared to a frame's tint.
pub fn tinted(frame: u64) -> Pixels {
    Pixels::solid(64, 48, cleared(vk::Format::B8G8R8A8_UNORM, tint(frame)))
}

/// Presents tinted frames from 1 to `frames` to a headless surface, and destroys everything.
pub fn present_headless(mode: Mode, frames: u64) {
    let gpu = Gpu::new();
    let surface = gpu.surface(&Headless);
    let mut chain = gpu.swapchain(&surface.info().present_mode(mode));
    (1..=frames).for_each(|frame| chain.show(tint(frame)));
}

/// Acquires an image and draws it, ready to be presented.
#[track_caller]
pub fn drawn<'p>(chain: &Swapchain<'_>, paint: impl Into<Paint<'p>>) -> u32 {
    let index = chain.acquire();
    chain.draw(index, paint);
    index
}

/// One present to several swapchains, whose images are finished: its code and `pResults`.
pub fn present_all(images: &[(&Swapchain<'_>, u32)], waits: &[vk::Semaphore]) -> (Code, Vec<Code>) {
    let (handles, indices): (Vec<_>, Vec<_>) =
        images.iter().map(|&(chain, index)| (chain.handle, index)).unzip();
    let mut results = vec![Code::ERROR_UNKNOWN; images.len()];
    let info = vk::PresentInfoKHR::default().swapchains(&handles).image_indices(&indices);
    (images[0].0.gpu.present(&info.wait_semaphores(waits).results(&mut results)), results)
}

/// Holds a count-then-fill query to its rules, and returns all that it lists.
#[track_caller]
pub fn two_call<T: Default + Clone + std::fmt::Debug>(
    mut query: impl FnMut(&mut u32, *mut T) -> Code,
) -> Vec<T> {
    let mut total = 12345;
    assert_eq!(query(&mut total, std::ptr::null_mut()), Code::SUCCESS);
    assert!(total > 0);
    let mut fill = |room: u32| {
        let (mut count, mut items) = (room, vec![T::default(); total as usize + 2]);
        let code = query(&mut count, items.as_mut_ptr());
        assert_eq!(code, if room < total { Code::INCOMPLETE } else { Code::SUCCESS });
        assert_eq!(count, room.min(total));
        for beyond in items.split_off(count as usize) {
            assert_eq!(format!("{beyond:?}"), format!("{:?}", T::default()), "wrote too many");
        }
        items
    };
    let all = fill(total + 1);
    for room in [0, total - 1, total] {
        assert_eq!(format!("{:?}", fill(room)), format!("{:?}", &all[..room as usize]));
    }
    all
}

/// The library whose code a device's function is, with no layer in between.
#[cfg(unix)]
pub fn provider(gpu: &Gpu, name: &std::ffi::CStr) -> String {
    let function = unsafe { gpu.instance.get_device_proc_addr(gpu.device.handle(), name.as_ptr()) };
    library_of(function.unwrap() as usize)
}

/// How many entries one of the folders in /proc/self has.
#[cfg(unix)]
pub fn own(folder: &str) -> usize {
    std::fs::read_dir(format!("/proc/self/{folder}")).unwrap().count()
}

/// The line of this event for a frame of a surface.
#[track_caller]
pub fn line(trace: &Trace, event: Event, surface: u32, frame: u64) -> &Record<'static> {
    let found =
        trace.of(event).find(|line| (line.surface, line.frame) == (Some(surface), Some(frame)));
    found.unwrap_or_else(|| panic!("no {event:?} of frame {frame} on surface {surface}"))
}

/// The time from each vblank that showed a frame of this surface to the next such.
pub fn intervals(trace: &Trace, surface: u32) -> Vec<u64> {
    let shown = trace.of(Event::Shown).filter(|line| line.surface == Some(surface));
    let times: Vec<_> = shown.map(|line| line.vblank_ns.unwrap()).collect();
    times.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// Whether each interval is one refresh, to the nanosecond.
pub fn all_at(hertz: f64, intervals: &[u64]) -> bool {
    !intervals.is_empty() && intervals.iter().all(|&ns| (ns as f64 - 1e9 / hertz).abs() <= 1.0)
}

/// Whether each interval is a whole number of refreshes, and at least one.
pub fn on_grid(hertz: f64, intervals: &[u64]) -> bool {
    let is_whole = |count: f64| count > 0.5 && (count - count.round()).abs() < 1e-3;
    !intervals.is_empty() && intervals.iter().all(|&ns| is_whole(ns as f64 * hertz / 1e9))
}

/// The field of each create info that broke a rule, and the name of each other rule broken.
pub fn misuses(run: &Run) -> Vec<String> {
    let name = |line: &Record<'_>| line.field.as_ref().or(line.rule.as_ref()).unwrap().to_string();
    run.trace().of(Event::Misuse).map(name).collect()
}

/// Submits a batch that waits for some timeline values and signals others.
pub fn submit_between(
    gpu: &Gpu,
    family: u32,
    waits: &[(vk::Semaphore, u64)],
    signals: &[(vk::Semaphore, u64)],
    fence: vk::Fence,
) -> Result<(), Code> {
    let (waits, wait_values): (Vec<_>, Vec<_>) = waits.iter().copied().unzip();
    let (signals, signal_values): (Vec<_>, Vec<_>) = signals.iter().copied().unzip();
    let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; waits.len()];
    let mut values = vk::TimelineSemaphoreSubmitInfo::default()
        .wait_semaphore_values(&wait_values)
        .signal_semaphore_values(&signal_values);
    let mut unrelated = vk::ProtectedSubmitInfo::default();
    let batch = vk::SubmitInfo::default()
        .wait_semaphores(&waits)
        .wait_dst_stage_mask(&stages)
        .signal_semaphores(&signals)
        .push_next(&mut values)
        .push_next(&mut unrelated);
    unsafe { gpu.device.queue_submit(*gpu.queue(family), &[batch], fence) }
}

pub fn signal_from_host(gpu: &Gpu, semaphore: vk::Semaphore, value: u64) {
    let info = vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(value);
    unsafe { gpu.device.signal_semaphore(&info) }.unwrap();
}
