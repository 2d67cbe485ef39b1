//! Present waits, the vblank counter, and the two timing extensions.

use ash::vk;
use softswap_present::call::Call;
use softswap_present::engine::{Engine, PastPresent};
use softswap_present::vk_next::{self, PresentStageTime};

use crate::boundary::{Out, OutArray};
use crate::objects::swapchain::object::SwapchainRef;

pub const STAGES: [u32; 4] = [
    vk_next::STAGE_QUEUE_OPERATIONS_END,
    vk_next::STAGE_REQUEST_DEQUEUED,
    vk_next::STAGE_FIRST_PIXEL_OUT,
    vk_next::STAGE_FIRST_PIXEL_VISIBLE,
];

/// The list of time domains never changes.
const DOMAINS_COUNTER: u64 = 1;

/// With their ids. All read the engine's clock, which is the last of them only if the application shares it.
fn time_domains(engine: &Engine) -> &'static [(u64, vk::TimeDomainKHR)] {
    const ALL: [(u64, vk::TimeDomainKHR); 3] = [
        (1, vk_next::TIME_DOMAIN_PRESENT_STAGE_LOCAL),
        (2, vk_next::TIME_DOMAIN_SWAPCHAIN_LOCAL),
        (3, vk::TimeDomainKHR::CLOCK_MONOTONIC),
    ];
    // Windows' counter is not in nanoseconds, so there a calibration links the two.
    if engine.shares_clock() && softswap_present::time::host_clock(ALL[2].1).is_some() {
        &ALL
    } else {
        &ALL[..2]
    }
}

pub extern "system" fn wait_for_present(
    _device: vk::Device,
    swapchain: SwapchainRef,
    present_id: u64,
    timeout: u64,
) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        let result = engine.wait_for_present(swapchain.id, present_id, timeout);
        if result != vk::Result::TIMEOUT {
            swapchain.settled.handle_wait(present_id);
            swapchain.device.progress.see_all();
        }
        result
    })
}

pub extern "system" fn wait_for_present2(
    device: vk::Device,
    swapchain: SwapchainRef,
    info: &vk_next::PresentWait2Info,
) -> vk::Result {
    wait_for_present(device, swapchain, info.present_id, info.timeout)
}

pub extern "system" fn get_swapchain_counter(
    _device: vk::Device,
    swapchain: SwapchainRef,
    _counter: vk::SurfaceCounterFlagsEXT,
    out: Out<'_, u64>,
) -> vk::Result {
    swapchain
        .with(|engine, swapchain| engine.vblank_counter(swapchain.id, |count| _ = out.write(count)))
}

pub extern "system" fn get_refresh_cycle_duration(
    _device: vk::Device,
    swapchain: SwapchainRef,
    out: Out<'_, vk::RefreshCycleDurationGOOGLE>,
) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        engine.refresh_period(swapchain.id, Call::RefreshCycle, |refresh_duration, _| {
            out.write(vk::RefreshCycleDurationGOOGLE { refresh_duration });
        })
    })
}

fn google_timing(past: &PastPresent) -> vk::PastPresentationTimingGOOGLE {
    let asked = past.query.google.unwrap_or_default();
    let (actual, earliest) = past.flip.map_or((0, 0), |flip| (flip.at, flip.earliest));
    vk::PastPresentationTimingGOOGLE {
        present_id: asked.present_id,
        desired_present_time: asked.desired_present_time,
        actual_present_time: actual,
        earliest_present_time: earliest,
        present_margin: earliest.saturating_sub(past.ready_at.unwrap_or(earliest)),
    }
}

pub extern "system" fn get_past_presentation_timing_google(
    _device: vk::Device,
    swapchain: SwapchainRef,
    count: &mut u32,
    out: OutArray<vk::PastPresentationTimingGOOGLE>,
) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        engine.past_presents(swapchain.id, true, |records, _| {
            let takes = !out.is_null();
            let result = out.update(count, records, |place, past| *place = google_timing(past));
            (if takes { *count as usize } else { 0 }, result)
        })
    })
}

pub extern "system" fn set_swapchain_present_timing_queue_size(
    _device: vk::Device,
    swapchain: SwapchainRef,
    size: u32,
) -> vk::Result {
    swapchain.with(|engine, swapchain| engine.set_timing_queue_size(swapchain.id, size))
}

pub extern "system" fn get_swapchain_timing_properties(
    _device: vk::Device,
    swapchain: SwapchainRef,
    out: &mut vk_next::SwapchainTimingProperties,
    counter: Option<Out<'_, u64>>,
) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        let is_variable = engine.has_variable_refresh(swapchain.id);
        engine.refresh_period(swapchain.id, Call::TimingProperties, |period, changes| {
            (out.refresh_duration, out.refresh_interval) =
                (period, if is_variable { u64::MAX } else { period });
            counter.map(|counter| counter.write(changes + 1));
        })
    })
}

pub extern "system" fn get_swapchain_time_domain_properties(
    _device: vk::Device,
    swapchain: SwapchainRef,
    out: &mut vk_next::SwapchainTimeDomainProperties,
    counter: Option<Out<'_, u64>>,
) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        engine.query_swapchain(swapchain.id, Call::TimeDomains, || {
            counter.map(|counter| counter.write(DOMAINS_COUNTER));
            let (ids, domains): (Vec<_>, Vec<_>) = time_domains(engine).iter().copied().unzip();
            // SAFETY: the application's arrays, which share a count.
            let (ids_out, domains_out) = unsafe {
                (OutArray::new(out.p_time_domain_ids), OutArray::new(out.p_time_domains))
            };
            let _ = ids_out.fill(&mut { out.time_domain_count }, &ids);
            domains_out.fill(&mut out.time_domain_count, &domains)
        })
    })
}

/// A flip takes no time here, so the last three stages share theirs. A dropped frame has none.
fn report(engine: &Engine, place: &mut vk_next::PastPresentationTiming, past: &PastPresent) {
    let time = |stage| {
        if stage == vk_next::STAGE_QUEUE_OPERATIONS_END {
            past.ready_at
        } else {
            past.flip.map(|flip| flip.at)
        }
    };
    let asked = STAGES.into_iter().filter(|stage| past.query.stages & stage != 0);
    let stages: smallvec::SmallVec<[_; 4]> =
        asked.map(|stage| PresentStageTime { stage, time: time(stage).unwrap_or(0) }).collect();
    let domains = time_domains(engine);
    (place.time_domain_id, place.time_domain) =
        *domains.iter().find(|(id, _)| *id == past.query.time_domain_id).unwrap_or(&domains[0]);
    (place.present_id, place.target_time, place.report_complete) =
        (past.present_id, past.query.target_time, vk::TRUE);
    place.present_stage_count = stages.len() as u32;
    // SAFETY: the application must give room for every stage that it asked about.
    let _ = unsafe { OutArray::new(place.p_present_stages) }
        .fill(&mut place.present_stage_count, &stages);
}

pub extern "system" fn get_past_presentation_timing(
    _device: vk::Device,
    info: &vk_next::PastPresentationTimingInfo,
    out: &mut vk_next::PastPresentationTimingProperties,
) -> vk::Result {
    // SAFETY: the application's live swapchain, and its array.
    let (swapchain, timings) =
        unsafe { (SwapchainRef::new(info.swapchain), OutArray::new(out.p_presentation_timings)) };
    swapchain.with(|engine, swapchain| {
        engine.past_presents(swapchain.id, false, |records, changes| {
            (out.timing_properties_counter, out.time_domains_counter) =
                (changes + 1, DOMAINS_COUNTER);
            let takes = !timings.is_null();
            let result =
                timings.update(&mut out.presentation_timing_count, records, |place, past| {
                    report(engine, place, past)
                });
            (if takes { out.presentation_timing_count as usize } else { 0 }, result)
        })
    })
}
