//! Logical devices.

use std::collections::{HashMap, HashSet};
use std::ffi::CStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::{DeviceHealth, DeviceHoldings, Engine, SwapchainId};
use softswap_present::settings::NewImages;
use softswap_present::time::Nanos;

use crate::allocator::Allocator;
use crate::objects::images::import::Importer;
use crate::objects::images::set::ImageSet;
use crate::objects::memory::Memory;
use crate::objects::physical::Physical;
use crate::objects::sync::backlog::Backlog;
use crate::objects::sync::fences::FenceSignal;
use crate::objects::sync::fences::{Fences, wait_once};
use crate::objects::sync::late::LateSignals;
use crate::objects::sync::loss::Loss;
use crate::objects::sync::misuse::Misuse;
use crate::objects::sync::outline::Point;
use crate::objects::sync::progress::{Progress, Serial};
use crate::objects::sync::real_queues::Queues;
use crate::objects::sync::semaphores::Semaphores;
use crate::objects::sync::tickets::Tickets;
use crate::objects::sync::timelines::Timelines;
use crate::objects::targets::Targets;
use crate::registry::Registry;
use crate::renderer;

pub static DEVICES: Registry<Arc<Device>> = Registry::new();

pub struct Device {
    pub raw: Arc<ash::Device>,
    pub physical: Arc<Physical>,
    pub allocator: Allocator,
    /// Those of our extensions that are enabled.
    pub enabled: Vec<&'static CStr>,
    /// How many physical devices it stands for.
    pub group_size: u32,
    /// Its semaphores may be signalled or awaited from outside.
    pub shares_semaphores: bool,
    /// With VK_KHR_surface, that extension brings two queries about presentation.
    pub has_device_group: bool,
    /// Set if images can be drawn where a window reads them.
    pub importer: Option<Importer>,
    /// The application itself has enabled VK_EXT_external_memory_host.
    pub shows_host_memory: bool,
    /// An event may lose it while the renderer works on.
    pub may_be_lost_on_demand: bool,
    pub health: Arc<DeviceHealth>,
    pub loss: Loss,
    /// Only where the profile asks for them.
    pub late: Option<LateSignals>,
    pub timelines: Timelines,
    pub backlog: Backlog,
    pub queues: Queues,
    pub semaphores: Semaphores,
    /// Of all that the application has, used or not. It is right only with a trace.
    pub semaphore_count: AtomicU64,
    pub fences: Fences,
    pub progress: Progress,
    pub memory: Memory,
    pub targets: Mutex<Targets>,
    pub tickets: Tickets,
    pub swapchains: Swapchains,
    /// By slot and object, for the objects that the renderer does not know.
    pub private_data: Mutex<HashMap<(vk::PrivateDataSlot, u64), u64>>,
}

/// A device's swapchains.
#[derive(Default)]
pub struct Swapchains {
    pub live: Mutex<HashSet<vk::SwapchainKHR>>,
    /// Held while creating, so that the cap on live swapchains is exact.
    pub creation: Mutex<()>,
    /// The images of destroyed swapchains that a stuck queue may still use.
    pub stranded: Mutex<Vec<Arc<ImageSet>>>,
}

impl Device {
    pub fn engine(&self) -> &Arc<Engine> {
        &self.physical.instance.engine
    }

    pub fn has_any(&self, extensions: &[&CStr]) -> bool {
        extensions.iter().any(|name| self.enabled.contains(name))
    }

    pub fn renderer_function(&self, name: &CStr) -> vk::PFN_vkVoidFunction {
        // SAFETY: the renderer's own device.
        unsafe { self.physical.instance.raw.get_device_proc_addr(self.raw.handle(), name.as_ptr()) }
    }

    /// An extension's function, for calls too rare to deserve a table.
    ///
    /// # Safety
    /// `F` is the type of the function called `name`.
    pub unsafe fn extension_function<F: Copy>(&self, name: &CStr) -> VkResult<F> {
        let of_instance = || self.physical.instance.renderer_function(name);
        // SAFETY: the caller's promise.
        unsafe {
            renderer::typed(
                renderer::under_any_name(name, |name| self.renderer_function(name))
                    .or_else(of_instance),
            )
        }
    }

    /// Whether we need to know what its batches wait for.
    pub fn follows_timelines(&self) -> bool {
        self.may_be_lost_on_demand || self.physical.has_present_only_family
    }

    pub fn late_fences_come(&self, fences: &[vk::Fence], all: bool, timeout: Nanos) -> bool {
        let has_signalled = |any: &[_]| self.wait_once(any, false, 0) == vk::Result::SUCCESS;
        (self.late.as_ref()).is_none_or(|late| {
            late.wait_for_fences(self.engine(), fences, all, timeout, has_signalled)
        })
    }

    /// The application has waited for these fences, or asked about them.
    pub fn handle_look(&self, fences: &[vk::Fence]) {
        for &fence in fences {
            if let Some(FenceSignal::Acquired { turn, .. }) = self.fences.get(fence) {
                turn.handle_wait(0);
            }
            self.progress.see(self.fences.serial(fence).unwrap_or_else(|| self.progress.latest()));
        }
    }

    /// Waits for timelines are ours only while there is a trace. Otherwise any may have been made.
    pub fn handle_timeline_signal(&self, signal: Point, serial: Serial) {
        self.late.as_ref().inspect(|late| late.handle_signal(signal));
        if self.engine().is_tracing() {
            self.progress.handle_signal(signal, serial);
        } else {
            self.progress.see(serial);
        }
    }

    /// Whether its discarded images are filled, as its new ones are.
    pub fn fills_discards(&self) -> bool {
        self.engine().settings().new_images == NewImages::Loud && self.physical.is_software()
    }

    /// For a swapchain that has just been made.
    pub fn holdings(&self) -> DeviceHoldings {
        let (image_views, framebuffers) = self.targets.lock().counts();
        let is_counted = self.engine().is_tracing();
        let semaphores = if is_counted { self.semaphore_count.load(Ordering::Relaxed) } else { 0 };
        DeviceHoldings {
            memory: self.memory.handle_creation(),
            image_views,
            framebuffers,
            semaphores,
        }
    }

    /// After a loss no wait could succeed, and with shared semaphores we may not see it.
    pub fn sees_all_waits(&self) -> bool {
        !self.health.is_lost() && !self.shares_semaphores
    }

    pub fn report_missing_wait(&self, misuse: Misuse, swapchain: SwapchainId) {
        if self.sees_all_waits() {
            misuse.report(self.engine(), swapchain);
        }
    }

    /// The fence is being reset or destroyed.
    pub fn forget_signal(&self, fence: vk::Fence) {
        self.fences.take(fence);
        self.late.as_ref().inspect(|late| late.forget_fence(fence));
    }

    pub fn wait_once(&self, fences: &[vk::Fence], all: bool, timeout: Nanos) -> vk::Result {
        wait_once(&self.raw, &self.fences, self.engine(), fences, all, timeout)
    }

    pub fn check_not_lost(&self) -> VkResult<()> {
        if self.health.is_lost() {
            Err(self.observe(vk::Result::ERROR_DEVICE_LOST))
        } else {
            Ok(())
        }
    }

    /// Passes on a result. DEVICE_LOST lets the application free everything, so it is passed on only
    /// once the renderer has stopped. The caller holds no queue's lock.
    pub fn observe(&self, result: vk::Result) -> vk::Result {
        if result == vk::Result::ERROR_DEVICE_LOST {
            if !self.health.is_lost() {
                self.engine().lose_device(&self.health);
            }
            if self.may_be_lost_on_demand {
                self.loss.stop_renderer(&self.raw, &self.queues, &self.tickets, &self.timelines);
            }
        }
        result
    }
}
