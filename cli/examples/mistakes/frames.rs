//! The frame loop, and what it does about each result.

use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;

use crate::chain::{Chain, Maker};
use crate::gpu::{Device, Instance, Surface};
use crate::picture::Picture;
use crate::window::{FIRST_SIZE, Window};
use crate::{Mistake, Options};

/// Finite, so that the window's events are handled even while no image is released.
const ACQUIRE_TIMEOUT_NS: u64 = 250_000_000;
const POLL: Duration = Duration::from_millis(5);

/// Draws on a new surface and device, until it has drawn enough or one of them fails for good.
pub fn run(
    options: &Options,
    instance: &Instance,
    window: &mut Option<Window>,
    presented: &mut u64,
) -> VkResult<()> {
    let makes = |mistake| options.makes(mistake);
    let unchecked = |error: &vk::Result| {
        if *error == vk::Result::ERROR_SURFACE_LOST_KHR && makes(Mistake::CrashesDuringCreation) {
            std::process::abort();
        }
    };
    let surface = Surface::new(instance, window.as_ref())?;
    let device = Device::new(&surface, options).inspect_err(unchecked)?;
    let mut maker = Maker {
        options,
        surface: &surface,
        device: &device,
        first_answer: None,
        first_format: None,
    };
    let mut frames =
        Frames { options, device: &device, presented, last_image: None, uniforms: Vec::new() };
    let (mut chain, mut is_stale) = (None, true);
    while options.frames.is_none_or(|limit| *frames.presented < limit) {
        is_stale |= window.as_mut().is_some_and(|window| has_resized(window, options));
        if options.makes_at_exit(Mistake::CrashesOnClose) {
            std::process::abort();
        }
        if options.is_closed.get() {
            break;
        }
        if window.as_ref().is_some_and(|window| !window.needs_frame) && !is_stale {
            std::thread::sleep(POLL);
            continue;
        }
        if is_stale && chain.is_some() && options.new_surfaces {
            return Err(vk::Result::ERROR_OUT_OF_DATE_KHR);
        }
        if std::mem::take(&mut is_stale) || chain.is_none() {
            let size = window.as_ref().map_or(FIRST_SIZE, |window| window.size);
            chain = maker.make(size, chain).inspect_err(unchecked)?;
        }
        let Some(chain) = &chain else {
            std::thread::sleep(POLL);
            continue;
        };
        match frames.show(chain) {
            Ok(suboptimal) => {
                is_stale = suboptimal && !makes(Mistake::IgnoresSuboptimal);
                window.iter_mut().for_each(|it| it.needs_frame = options.draw_on.is_none());
            }
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {
                if *frames.presented == 0 && makes(Mistake::HangsOnEarlyOutOfDate) {
                    device.wait_for_frame()?;
                }
                is_stale = !makes(Mistake::IgnoresOutOfDate);
            }
            Err(vk::Result::TIMEOUT) if !makes(Mistake::TreatsTimeoutAsFatal) => {}
            Err(vk::Result::ERROR_SURFACE_LOST_KHR) if makes(Mistake::RetriesLostSurface) => {}
            Err(error) if makes(Mistake::DestroysSurfaceFirst) => {
                surface.destroy();
                return Err(error);
            }
            Err(error) => return Err(error),
        }
        if *frames.presented == 25 && makes(Mistake::DeadlocksLate) {
            std::thread::sleep(Duration::MAX);
        }
        if *frames.presented == 25 && makes(Mistake::CrashesLate) {
            std::process::abort();
        }
    }
    Ok(())
}

fn has_resized(window: &mut Window, options: &Options) -> bool {
    window.handle_events(options);
    let deaf = [Mistake::IgnoresSuboptimal, Mistake::WaitsForResultCode];
    let settle = Duration::from_millis(options.settle);
    window.resized_at.take_if(|at| at.elapsed() >= settle).is_some()
        && !deaf.into_iter().any(|mistake| options.makes(mistake))
}

struct Frames<'a> {
    options: &'a Options,
    device: &'a Device,
    presented: &'a mut u64,
    last_image: Option<u32>,
    /// The time that each image is drawn for.
    uniforms: Vec<u64>,
}

impl Frames<'_> {
    /// Acquires, draws and presents. Says whether the swapchain is suboptimal.
    fn show(&mut self, chain: &Chain<'_>) -> VkResult<bool> {
        let (device, options) = (self.device, self.options);
        let timeout =
            if options.makes(Mistake::HangsWhileHidden) { u64::MAX } else { ACQUIRE_TIMEOUT_NS };
        if !options.makes(Mistake::WaitsAfterAcquire) {
            device.finish_frame()?;
        }
        let (semaphore, fence) = match options.makes(Mistake::SkipsAcquireWait) {
            true => (vk::Semaphore::null(), device.unheeded_fence()?),
            false => (
                device.acquired[*self.presented as usize % device.acquired.len()],
                vk::Fence::null(),
            ),
        };
        // SAFETY: the last frame's fence has shown that the semaphore was waited for.
        let acquired = unsafe {
            device.swapchains.acquire_next_image(chain.handle, timeout, semaphore, fence)
        };
        let (index, suboptimal) = match (acquired, self.last_image) {
            (Ok((_, true)), _) if options.makes(Mistake::DropsSuboptimalAcquire) => {
                return Ok(true);
            }
            (Err(_), Some(last)) if options.makes(Mistake::PresentsAfterFailedAcquire) => {
                return self.present(chain, last, &[]);
            }
            _ => acquired?,
        };
        self.last_image = Some(index);
        let slot = if options.makes(Mistake::SharesOnePresentSemaphore) {
            0
        } else if options.makes(Mistake::IndexesSemaphoresByFrame) {
            *self.presented as usize % chain.drawn.len()
        } else {
            index as usize
        };
        let mut waits = Vec::from_iter((fence == vk::Fence::null()).then_some(semaphore));
        let is_hasty = options.makes(Mistake::PresentsWithoutWait);
        let is_behind = options.makes(Mistake::PresentsBehindAcquire);
        let drawn = Vec::from_iter((!is_hasty && !is_behind).then_some(chain.drawn[slot]));
        let present_waits = if is_behind { std::mem::take(&mut waits) } else { drawn.clone() };
        let picture = Picture::of(options, chain, index, self.time_for(chain, index));
        device.draw(chain.images[index as usize], &picture, &waits, &drawn)?;
        let hasty = [
            Mistake::PresentsWithoutWait,
            Mistake::PresentsBehindAcquire,
            Mistake::WaitsAfterAcquire,
            Mistake::DestroysWithoutWaiting,
            Mistake::ExitsWithoutWaiting,
        ];
        if !hasty.into_iter().any(|mistake| options.makes(mistake)) {
            device.finish_frame()?;
        }
        Ok(self.present(chain, index, &present_waits)? || suboptimal)
    }

    fn time_for(&mut self, chain: &Chain<'_>, index: u32) -> u64 {
        let (count, is_by_frame) =
            (chain.images.len(), self.options.makes(Mistake::IndexesUniformsByFrame));
        self.uniforms.resize(count, 0);
        let slot = if is_by_frame { *self.presented as usize % count } else { index as usize };
        self.uniforms[slot] = *self.presented;
        self.uniforms[index as usize]
    }

    fn present(
        &mut self,
        chain: &Chain<'_>,
        index: u32,
        waits: &[vk::Semaphore],
    ) -> VkResult<bool> {
        let (swapchains, indices) = ([chain.handle], [index]);
        let info = vk::PresentInfoKHR::default().swapchains(&swapchains).image_indices(&indices);
        // SAFETY: the handles are alive, and one thread uses the queue.
        let suboptimal = unsafe {
            self.device
                .swapchains
                .queue_present(self.device.queues[1], &info.wait_semaphores(waits))
        }?;
        *self.presented += 1;
        Ok(suboptimal)
    }
}
