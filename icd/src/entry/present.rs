//! vkQueuePresentKHR. In the steady state it allocates nothing, and does not wait for rendering.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use smallvec::{SmallVec, smallvec};
use softswap_present::engine::{
    Admission, Damage, Details, PresentRequest, Rendering, TimingQuery,
};
use softswap_present::log::Level;
use softswap_present::queue::Target;
use softswap_present::vk_next;

use crate::boundary::{OutArray, attempt, slice};
use crate::chain::Chain;
use crate::objects::submission::plan::Plan;
use crate::objects::submission::queue::{QUEUES, Queue};
use crate::objects::swapchain::object::{Swapchain, SwapchainRef};
use crate::objects::sync::outline::{Few, Outline};
use crate::objects::sync::settled::Presented;
use crate::objects::sync::tickets::Ticket;

/// Which result a call with several swapchains returns, as the specification ranks them.
const GRAVEST_FIRST: [vk::Result; 5] = [
    vk::Result::ERROR_DEVICE_LOST,
    vk::Result::ERROR_SURFACE_LOST_KHR,
    vk::Result::ERROR_OUT_OF_DATE_KHR,
    vk_next::ERROR_PRESENT_TIMING_QUEUE_FULL,
    vk::Result::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT,
];

/// The chained arrays, each empty or with an entry for each swapchain.
struct Extensions<'a> {
    ids: &'a [u64],
    ids2: &'a [u64],
    modes: &'a [vk::PresentModeKHR],
    fences: &'a [vk::Fence],
    regions: &'a [vk::PresentRegionKHR<'a>],
    google_times: &'a [vk::PresentTimeGOOGLE],
    timings: &'a [vk_next::PresentTimingInfo],
    display: Option<&'a vk::DisplayPresentInfoKHR<'a>>,
}

impl Extensions<'_> {
    /// # Safety
    /// `info` is valid.
    unsafe fn new(info: &vk::PresentInfoKHR<'_>) -> Self {
        // SAFETY: the caller's promise.
        let chain = unsafe { Chain::new(info.p_next) };
        macro_rules! array {
            ($structure:ty, $items:ident) => {
                chain
                    .find::<$structure>()
                    // SAFETY: the caller's promise.
                    .map_or(&[][..], |found| unsafe { slice(found.$items, found.swapchain_count) })
            };
        }
        Self {
            ids: array!(vk::PresentIdKHR, p_present_ids),
            ids2: array!(vk_next::PresentId2, p_present_ids),
            modes: array!(vk::SwapchainPresentModeInfoEXT, p_present_modes),
            fences: array!(vk::SwapchainPresentFenceInfoEXT, p_fences),
            regions: array!(vk::PresentRegionsKHR, p_regions),
            google_times: array!(vk::PresentTimesInfoGOOGLE, p_times),
            timings: array!(vk_next::PresentTimingsInfo, p_timing_infos),
            display: chain.find(),
        }
    }

    fn request(&self, index: usize, swapchain: &Swapchain, image: u32) -> PresentRequest {
        let (google, timing) = (self.google_times.get(index).copied(), self.timings.get(index));
        let timed = timing.map(|timing| Target {
            time: timing.target_time,
            relative: timing.flags & vk_next::PRESENT_AT_RELATIVE_TIME != 0,
            nearest: timing.flags & vk_next::PRESENT_AT_NEAREST_REFRESH_CYCLE != 0,
        });
        let desired = google.map(|google| Target {
            time: google.desired_present_time,
            relative: false,
            nearest: false,
        });
        // A swapchain's first present has nothing to be relative to.
        let is_usable = |target: &Target| {
            target.time != 0 && (!target.relative || swapchain.settled.has_presents())
        };
        let id = |ids: &[u64]| ids.get(index).copied().unwrap_or(0);
        PresentRequest {
            image,
            mode: self.modes.get(index).copied().filter(|mode| swapchain.may_change_to(*mode)),
            target: timed.into_iter().chain(desired).find(is_usable),
            timing: TimingQuery {
                stages: timing.map_or(0, |timing| timing.present_stage_queries),
                target_time: timing.map_or(0, |timing| timing.target_time),
                time_domain_id: timing.map_or(0, |timing| timing.time_domain_id),
                google,
            },
            details: Details {
                present_id: id(self.ids).max(id(self.ids2)),
                damage: self
                    .regions
                    .get(index)
                    .map(|region| swapchain.damage(region))
                    .unwrap_or_default(),
                display_rects: self.display.and_then(|info| swapchain.display_rects(info)),
            },
        }
    }
}

impl Swapchain {
    fn may_change_to(&self, mode: vk::PresentModeKHR) -> bool {
        let listed = self.modes.contains(&mode);
        if !listed {
            let message = "a present's mode is ignored, since VkSwapchainPresentModesCreateInfoKHR did not list it";
            self.device.engine().report_invalid_present(self.id, message);
        }
        listed
    }

    /// Rectangles are a hint, and are not in the image's coordinates under a preTransform.
    fn damage(&self, region: &vk::PresentRegionKHR<'_>) -> Damage {
        let mut damage = Damage::default();
        if self.pre_transform == vk::SurfaceTransformFlagsKHR::IDENTITY {
            // SAFETY: the application's array and its count.
            let rects = unsafe { slice(region.p_rectangles, region.rectangle_count) };
            rects.iter().for_each(|rect| {
                damage.add(vk::Rect2D { offset: rect.offset, extent: rect.extent })
            });
        }
        damage
    }

    fn display_rects(
        &self,
        info: &vk::DisplayPresentInfoKHR<'_>,
    ) -> Option<(vk::Rect2D, vk::Rect2D)> {
        let (src, dst, image) = (info.src_rect, info.dst_rect, self.images.extent());
        let fits = |start: i32, length: u32, room: u32| {
            start >= 0 && length > 0 && start as u64 + u64::from(length) <= room.into()
        };
        let is_valid = fits(src.offset.x, src.extent.width, image.width)
            && fits(src.offset.y, src.extent.height, image.height)
            && dst.extent.width > 0
            && dst.extent.height > 0;
        if !is_valid {
            let message = "VkDisplayPresentInfoKHR is ignored: srcRect must lie within the image, and neither rectangle be empty";
            self.device.engine().report_invalid_present(self.id, message);
        }
        is_valid.then_some((src, dst))
    }
}

/// One swapchain's part of the call.
struct Part<'a> {
    swapchain: &'a Swapchain,
    request: PresentRequest,
    admission: Admission,
}

impl Part<'_> {
    fn takes_image(&self) -> bool {
        matches!(self.admission, Admission::Admitted | Admission::Rejected(_))
    }
}

pub extern "system" fn queue_present(
    queue: vk::Queue,
    info: &vk::PresentInfoKHR<'_>,
) -> vk::Result {
    attempt(|| {
        let (handle, queue) = (queue, QUEUES.get(queue)?);
        let may_present = !queue.device.physical.has_present_only_family || queue.is_present_only;
        let engine = queue.device.engine();
        // SAFETY: the application's present info, whose swapchains are live.
        let (extensions, waits, swapchains, images, results_out) = unsafe {
            (
                Extensions::new(info),
                slice(info.p_wait_semaphores, info.wait_semaphore_count),
                slice(info.p_swapchains.cast::<SwapchainRef>(), info.swapchain_count),
                slice(info.p_image_indices, info.swapchain_count),
                OutArray::new(info.p_results),
            )
        };
        let mut parts = SmallVec::<[Part<'_>; 4]>::new();
        for (index, (swapchain, image)) in swapchains.iter().zip(images).enumerate() {
            let swapchain = swapchain.get()?;
            if index == 0 {
                engine.spend_frame_cost(swapchain.id);
            }
            if !may_present {
                let message = "an image was presented on a queue whose family cannot present: \
                               ask vkGetPhysicalDeviceSurfaceSupportKHR about each family";
                engine.report_misuse(swapchain.id, Level::Warn, "wrong-queue", message);
            }
            let request = extensions.request(index, swapchain, *image);
            let admission = if parts.iter().any(|earlier| earlier.swapchain.id == swapchain.id) {
                engine.report_invalid_present(swapchain.id, "pSwapchains names a swapchain twice");
                Admission::Declined(if engine.tolerates_misuse() {
                    vk::Result::SUCCESS
                } else {
                    vk::Result::ERROR_VALIDATION_FAILED_EXT
                })
            } else {
                engine.admit_present(swapchain.id, &request)
            };
            parts.push(Part { swapchain, request, admission });
        }

        let ticket =
            submit(&queue, waits, &parts, extensions.fences, watch_for_reuse(&parts, handle));
        let mut results = Few::new();
        for part in &parts {
            let admission = match ticket {
                Ok(_) => part.admission,
                // Unlike a want of memory, a loss leaves nothing as it was.
                Err(lost @ vk::Result::ERROR_DEVICE_LOST) if part.takes_image() => {
                    Admission::Rejected(lost)
                }
                Err(error) => Admission::Refused(error),
            };
            let rendering = ticket.clone().ok().map(|ticket| ticket as Arc<dyn Rendering>);
            results.push(engine.queue_present(
                part.swapchain.id,
                &part.request,
                admission,
                rendering,
            ));
        }
        for (part, result) in parts.iter().zip(&mut results) {
            *result = engine.finish_present(part.swapchain.id, &part.request, *result);
        }
        let _ = results_out.fill(&mut { info.swapchain_count }, &results);
        let gravest = GRAVEST_FIRST.into_iter().find(|grave| results.contains(grave));
        let other = || {
            results
                .iter()
                .copied()
                .filter(|result| *result != vk::Result::SUCCESS)
                .min_by_key(|result| result.as_raw())
        };
        Ok(queue.device.observe(gravest.or_else(other).unwrap_or(vk::Result::SUCCESS)))
    })
}

/// Puts the present's work on the queue, which the caller holds. That consumes the semaphores and
/// signals the fences even if every swapchain has rejected its image. After an error nothing has.
fn submit(
    queue: &Queue,
    waits: &[vk::Semaphore],
    parts: &[Part<'_>],
    fences: &[vk::Fence],
    watched: Option<Presented>,
) -> VkResult<Arc<Ticket>> {
    let (device, real) = (&queue.device, queue.real());
    let mut commands = Few::from_slice(&[device.tickets.barrier(&device.raw, real.family)?]);
    for part in parts {
        match part.admission {
            Admission::Refused(error) => return Err(error),
            Admission::Admitted => commands
                .extend(part.swapchain.images.copy_commands(part.request.image, real.family)?),
            Admission::Rejected(_) | Admission::Declined(_) => {}
        }
    }
    let ticket = device.tickets.issue(&device.raw, real.raw)?;
    let fences = fences.iter().filter(|fence| !fence.is_null());
    let (mut plan, behind) = (Plan::new(queue), device.semaphores.last_signal(waits));
    let waits = plan.present(waits, watched);
    device.late.as_ref().inspect(|late| fences.clone().for_each(|it| late.handle_submit(*it)));
    let stages: Few<_> = waits.iter().map(|_| vk::PipelineStageFlags::ALL_COMMANDS).collect();
    let batch = vk::SubmitInfo::default()
        .wait_semaphores(&waits)
        .wait_dst_stage_mask(&stages)
        .command_buffers(&commands);
    let send = |outline, batches: &[vk::SubmitInfo<'_>], fence| {
        // SAFETY: the caller holds the queue, the commands live until the ticket has finished, and
        // the fence is unsignalled.
        let call = |raw| unsafe { device.raw.queue_submit(raw, batches, fence) };
        let call = |raw| call(raw).err().unwrap_or(vk::Result::SUCCESS);
        queue.submit_or_hold(smallvec![outline], fence, true, call).result()
    };
    let submitted = plan.carry_out(|| {
        let waits = waits.iter().map(|wait| (*wait, 0)).collect();
        let outline = Outline { waits, commands: commands.clone(), ..Outline::default() };
        let signal = |fence: &vk::Fence| send(Outline::default(), &[], *fence);
        // Once our submit is in, a failure can no longer leave everything as it was.
        let all = send(outline, &[batch], ticket.fence).and_then(|()| {
            fences.clone().try_for_each(signal).map_err(|_| vk::Result::ERROR_DEVICE_LOST)
        });
        all.err().unwrap_or(vk::Result::SUCCESS)
    });
    submitted.result().inspect_err(|_| ticket.cancel())?;
    device.memory.handle_present();
    for part in parts.iter().filter(|part| part.takes_image()) {
        let Part { swapchain, request, .. } = part;
        swapchain.last_presents.lock()[request.image as usize] = Some(ticket.clone());
        // Another swapchain's part may have needed the semaphores, so they count for all.
        swapchain.check_turn(request.image, behind, queue.is_present_only);
        swapchain.settled.handle_present(request.details.present_id);
        let is_timed = request.timing.stages != 0 || request.timing.google.is_some();
        if fences.clone().next().is_some() || is_timed {
            swapchain.settled.settle_all();
        }
    }
    Ok(ticket)
}

/// The present, unless it is of a kind whose end the application could learn in other ways.
fn watch_for_reuse(parts: &[Part<'_>], queue: vk::Queue) -> Option<Presented> {
    let [Part { swapchain, request, admission: Admission::Admitted }] = parts else { return None };
    (!swapchain.images.is_shared_image())
        .then(|| swapchain.settled.next(swapchain.id, queue, request.image))
}
