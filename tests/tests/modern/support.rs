//! A device with every modern extension, and the calls that ash lacks.

use std::ffi::CStr;
use std::ptr;

pub use ash::{ext, google, khr};
pub use softswap_present::vk_next as next;
pub use softswap_tests::vk::{PresentModeKHR as Mode, Result as Code};
pub use softswap_tests::*;

pub const MS: u64 = 1_000_000;
pub const LONG: u64 = PATIENCE.as_nanos() as u64;
pub const BLACK: [u8; 4] = [0, 0, 0, 255];
pub const OUT_OF_DATE: Code = Code::ERROR_OUT_OF_DATE_KHR;
pub const SURFACE_LOST: Code = Code::ERROR_SURFACE_LOST_KHR;

pub const INSTANCE_EXTENSIONS: [&CStr; 3] = [
    c"VK_KHR_surface_maintenance1",
    ext::surface_maintenance1::NAME,
    ext::swapchain_colorspace::NAME,
];

pub const DEVICE_EXTENSIONS: [&CStr; 15] = [
    c"VK_KHR_swapchain_maintenance1",
    ext::swapchain_maintenance1::NAME,
    khr::present_id::NAME,
    khr::present_wait::NAME,
    c"VK_KHR_present_id2",
    c"VK_KHR_present_wait2",
    google::display_timing::NAME,
    khr::calibrated_timestamps::NAME,
    ext::calibrated_timestamps::NAME,
    c"VK_EXT_present_timing",
    khr::incremental_present::NAME,
    c"VK_KHR_present_mode_fifo_latest_ready",
    c"VK_EXT_present_mode_fifo_latest_ready",
    khr::shared_presentable_image::NAME,
    ext::hdr_metadata::NAME,
];

/// The 1.4 loader, and a vblank every 10 ms.
pub fn real_clock() -> Case {
    Case::new().loader(Loader::Current).set("refresh", "100").set("displays", "64x48")
}

pub fn virtual_clock() -> Case {
    real_clock().set("clock", "virtual")
}

pub fn events(list: &str) -> Case {
    virtual_clock().set("events", list)
}

pub fn on_both_renderers(case: Case, body: impl Fn(&Run)) -> [Run; 2] {
    Renderer::BOTH.map(|renderer| case.clone().renderer(renderer).run(&body))
}

/// Runs `body` under a profile with this text.
pub fn with_profile(case: Case, text: &str, body: impl FnOnce(&Run)) -> Run {
    case.set("profile", "./profile.toml").run(|run| {
        std::fs::write(run.path("profile.toml"), text).unwrap();
        body(run);
    })
}

pub fn modern() -> Setup {
    Setup::new()
        .instance_extensions(&INSTANCE_EXTENSIONS)
        .device_extensions(&DEVICE_EXTENSIONS)
        .features::<vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT>(1)
        .features::<vk::PhysicalDevicePresentIdFeaturesKHR>(1)
        .features::<vk::PhysicalDevicePresentWaitFeaturesKHR>(1)
        .features::<next::PresentId2Features>(1)
        .features::<next::PresentWait2Features>(1)
        .features::<next::PresentTimingFeatures>(3)
        .features::<next::FifoLatestReadyFeatures>(1)
}

/// Five images, with present ids, waits and timing.
pub fn timed<'a>(surface: &Surface<'_>) -> vk::SwapchainCreateInfoKHR<'a> {
    let flags = next::SWAPCHAIN_PRESENT_ID_2
        | next::SWAPCHAIN_PRESENT_WAIT_2
        | next::SWAPCHAIN_PRESENT_TIMING;
    surface.info().min_image_count(5).flags(flags)
}

/// The pattern, in colours that tell frames apart.
pub fn picture(frame: u64, width: u32, height: u32) -> Pixels {
    Pixels::pattern(width, height)
        .map(|[r, g, b, a]| [r.wrapping_add((frame * 7) as u8), g, b ^ frame as u8, a])
}

/// A present's `pNext` chain.
pub fn chained<T>(first: &T) -> vk::PresentInfoKHR<'_> {
    vk::PresentInfoKHR { p_next: ptr::from_ref(first).cast(), ..Default::default() }
}

/// A frame with a present id, before the rest of the chain.
pub fn frame_with_id<'p>(
    chain: &mut Swapchain<'_>,
    id: u64,
    paint: impl Into<Paint<'p>>,
    rest: vk::PresentInfoKHR<'_>,
) -> Code {
    let ids = next::PresentId2 {
        p_next: rest.p_next.cast_mut(),
        swapchain_count: 1,
        p_present_ids: &id,
        ..Default::default()
    };
    chain.frame_with(paint, chained(&ids))
}

#[track_caller]
pub fn show_with_id<'p>(chain: &mut Swapchain<'_>, id: u64, paint: impl Into<Paint<'p>>) {
    assert_eq!(frame_with_id(chain, id, paint, Default::default()), Code::SUCCESS);
}

/// Calls a device function whose arguments are the device and these.
macro_rules! call {
    ($gpu:expr, $name:literal, $($argument:expr => $kind:ty),*) => {{
        let (gpu, device) = (&$gpu, $gpu.device.handle());
        unsafe {
            let found = gpu.instance.get_device_proc_addr(device, $name.as_ptr());
            let function = std::mem::transmute::<
                unsafe extern "system" fn(),
                unsafe extern "system" fn(vk::Device, $($kind),*) -> Code,
            >(found.expect("the function is offered"));
            function(device, $($argument),*)
        }
    }};
}

pub fn wait2(chain: &Swapchain<'_>, present_id: u64, timeout: u64) -> Code {
    let info = next::PresentWait2Info { present_id, timeout, ..Default::default() };
    call!(chain.gpu, c"vkWaitForPresent2KHR",
        chain.handle => vk::SwapchainKHR, &info => &next::PresentWait2Info)
}

pub fn set_timing_slots(chain: &Swapchain<'_>, slots: u32) -> Code {
    call!(chain.gpu, c"vkSetSwapchainPresentTimingQueueSizeEXT",
        chain.handle => vk::SwapchainKHR, slots => u32)
}

/// With their counter.
pub fn timing_properties(
    chain: &Swapchain<'_>,
) -> Result<(next::SwapchainTimingProperties, u64), Code> {
    let (mut found, mut counter) = Default::default();
    call!(chain.gpu, c"vkGetSwapchainTimingPropertiesEXT", chain.handle => vk::SwapchainKHR,
        &mut found => &mut next::SwapchainTimingProperties, &mut counter => &mut u64)
    .result_with_success((found, counter))
}

/// Each with its id.
pub fn time_domains(chain: &Swapchain<'_>) -> Result<Vec<(vk::TimeDomainKHR, u64)>, Code> {
    let query = |found: &mut next::SwapchainTimeDomainProperties| {
        call!(chain.gpu, c"vkGetSwapchainTimeDomainPropertiesEXT", chain.handle => vk::SwapchainKHR,
            found => &mut next::SwapchainTimeDomainProperties, &mut 0 => &mut u64)
        .result()
    };
    let mut found = Default::default();
    query(&mut found)?;
    let count = found.time_domain_count as usize;
    let (mut domains, mut ids) = (vec![Default::default(); count], vec![0; count]);
    (found.p_time_domains, found.p_time_domain_ids) = (domains.as_mut_ptr(), ids.as_mut_ptr());
    query(&mut found)?;
    Ok(domains.into_iter().zip(ids).collect())
}

pub fn domain_id(chain: &Swapchain<'_>, domain: vk::TimeDomainKHR) -> u64 {
    time_domains(chain).unwrap().into_iter().find(|found| found.0 == domain).unwrap().1
}

/// Each past present, with its stages and their times.
pub type Past = (next::PastPresentationTiming, Vec<(u32, u64)>);

pub fn past_timings(chain: &Swapchain<'_>) -> Result<Vec<Past>, Code> {
    let info = next::PastPresentationTimingInfo { swapchain: chain.handle, ..Default::default() };
    let mut stages = [[next::PresentStageTime::default(); 4]; 8];
    let mut timings = stages.each_mut().map(|stages| next::PastPresentationTiming {
        present_stage_count: 4,
        p_present_stages: stages.as_mut_ptr(),
        ..Default::default()
    });
    let mut found = next::PastPresentationTimingProperties {
        presentation_timing_count: 8,
        p_presentation_timings: timings.as_mut_ptr(),
        ..Default::default()
    };
    call!(chain.gpu, c"vkGetPastPresentationTimingEXT", &info => &next::PastPresentationTimingInfo,
        &mut found => &mut next::PastPresentationTimingProperties)
    .result()?;
    let past = timings.into_iter().zip(stages).map(|(timing, stages)| {
        let stages = &stages[..timing.present_stage_count as usize];
        (timing, stages.iter().map(|stage| (stage.stage, stage.time)).collect())
    });
    Ok(past.take(found.presentation_timing_count as usize).collect())
}

/// The swapchain's own clock.
pub fn now(chain: &Swapchain<'_>) -> u64 {
    let own = next::SwapchainCalibratedTimestampInfo {
        swapchain: chain.handle,
        time_domain_id: domain_id(chain, next::TIME_DOMAIN_SWAPCHAIN_LOCAL),
        ..Default::default()
    };
    let info = vk::CalibratedTimestampInfoKHR {
        p_next: (&raw const own).cast(),
        time_domain: next::TIME_DOMAIN_SWAPCHAIN_LOCAL,
        ..Default::default()
    };
    let functions = khr::calibrated_timestamps::Device::new(&chain.gpu.instance, &chain.gpu.device);
    unsafe { functions.get_calibrated_timestamps(&[info]) }.unwrap().0[0]
}

pub fn release(chain: &Swapchain<'_>, images: &[u32]) -> Result<(), Code> {
    let info = vk::ReleaseSwapchainImagesInfoEXT::default().swapchain(chain.handle);
    let functions =
        ext::swapchain_maintenance1::Device::new(&chain.gpu.instance, &chain.gpu.device);
    unsafe { functions.release_swapchain_images(&info.image_indices(images)) }
}

/// Fills the chain that begins at `first` with what the surface can do in `mode`.
pub fn capabilities_in<T>(
    surface: &Surface<'_>,
    mode: Mode,
    first: &mut T,
) -> vk::SurfaceCapabilitiesKHR {
    let mut mode = vk::SurfacePresentModeEXT::default().present_mode(mode);
    let info =
        vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(surface.handle).push_next(&mut mode);
    let mut found =
        vk::SurfaceCapabilities2KHR { p_next: ptr::from_mut(first).cast(), ..Default::default() };
    let Instance { surfaces2, physical, .. } = surface.instance;
    unsafe { surfaces2.get_physical_device_surface_capabilities2(*physical, &info, &mut found) }
        .unwrap();
    found.surface_capabilities
}

/// Each shown frame, and the millisecond of its flip.
pub fn flips(run: &Run) -> Vec<(u64, u64)> {
    let flip = |line: &Record| (line.frame.unwrap(), line.vblank_ns.unwrap() / MS);
    run.trace().of(Event::Shown).map(flip).collect()
}

/// One from each surface.
pub fn captures_of_frame(run: &Run, frame: u64) -> Vec<Pixels> {
    let names = run.captures().into_iter().filter(|it| it.ends_with(&format!("{frame:06}.png")));
    names.map(|name| Pixels::read_png(&run.path("captures").join(name))).collect()
}

/// Presents to a headless surface in FIFO, whatever the results.
pub fn present_frames(count: u64) {
    let gpu = Gpu::new();
    let surface = gpu.surface(&Headless);
    let mut chain = gpu.swapchain(&surface.info());
    (0..count).for_each(|_| _ = chain.frame(AMBER));
}

/// On the virtual clock at 100 Hz, with these keys for a profile.
pub fn platform(keys: &str) -> Case {
    Case::new().set("clock", "virtual").set("refresh", "100").set("profile", keys)
}

/// The field of each create info that broke a rule.
pub fn invalid_fields(run: &Run) -> Vec<String> {
    run.trace()
        .of(Event::Misuse)
        .filter_map(|line| line.field.as_deref().map(str::to_owned))
        .collect()
}
