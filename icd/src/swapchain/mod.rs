//! The swapchain object, and the calls on it that are small.

pub mod acquire;
pub mod alias;
pub mod create;
mod images;
mod intent;
mod memory;
mod mend;
pub mod present;
mod probe;
mod request;
pub mod timing;
mod validate;

use std::collections::HashSet;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::call::Call;
use softswap_present::engine::{Engine, Rendering, SwapchainId};
use softswap_present::time::Nanos;
use softswap_present::trace::HdrMetadata;

use images::ImageSet;
pub use probe::ProvenLayouts;

use crate::allocator::Callbacks;
use crate::boundary::{OutArray, attempt, guard, slice};
use crate::device::Device;
use crate::sync::{Settled, Ticket};

/// How long a destroy waits for our own work on a queue, which may be behind anything.
const PATIENCE: Nanos = 1_000_000_000;

/// What a VkSwapchainKHR points to.
pub struct Swapchain {
    id: SwapchainId,
    device: Arc<Device>,
    images: Arc<ImageSet>,
    /// Those that a present may change to.
    modes: Vec<vk::PresentModeKHR>,
    pre_transform: vk::SurfaceTransformFlagsKHR,
    /// For each image.
    last_presents: Mutex<Vec<Option<Arc<Ticket>>>>,
    settled: Arc<Settled>,
}

/// A VkSwapchainKHR parameter. Vulkan's rules make it null or valid.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct SwapchainRef(u64);

impl SwapchainRef {
    /// # Safety
    /// `handle` is null, or stays a live swapchain while the result is in use.
    pub unsafe fn new(handle: vk::SwapchainKHR) -> Self {
        Self(handle.as_raw())
    }

    pub fn get<'a>(self) -> VkResult<&'a Swapchain> {
        // SAFETY: a handle is the address of its object.
        unsafe { (self.0 as *const Swapchain).as_ref() }.ok_or(vk::Result::ERROR_OUT_OF_DATE_KHR)
    }

    /// Runs an entry point's body on the swapchain.
    fn with(self, body: impl FnOnce(&Engine, &Swapchain) -> vk::Result) -> vk::Result {
        attempt(|| {
            let swapchain = self.get()?;
            Ok(swapchain.device.observe(body(swapchain.device.engine(), swapchain)))
        })
    }
}

/// A device's swapchains.
#[derive(Default)]
pub struct Swapchains {
    live: Mutex<HashSet<vk::SwapchainKHR>>,
    /// Held while creating, so that the cap on live swapchains is exact.
    creation: Mutex<()>,
    /// The images of destroyed swapchains that a stuck queue may still use.
    stranded: Mutex<Vec<Arc<ImageSet>>>,
}

impl Swapchains {
    /// For a handle that may be stale.
    fn find<'a>(&self, handle: vk::SwapchainKHR) -> Option<&'a Swapchain> {
        self.live
            .lock()
            .contains(&handle)
            // SAFETY: a listed handle is live, and the application does not destroy one that it passes.
            .then(|| unsafe { SwapchainRef::new(handle) }.get().ok())?
    }

    /// The device is going. A swapchain that the application has left on it is ended, but its own
    /// few bytes stay, since only the application knows their allocator.
    pub fn end_leftovers(&self, device: &Device) {
        for handle in std::mem::take(&mut *self.live.lock()) {
            // SAFETY: it was listed, so it is live, and it is listed no more.
            let swapchain = unsafe { (handle.as_raw() as *const Swapchain).read() };
            device.engine().destroy_swapchain(swapchain.id);
            self.stranded.lock().push(swapchain.images);
        }
        device.tickets.wait_for_all(PATIENCE);
        self.stranded.lock().clear();
    }
}

pub extern "system" fn destroy(
    device: vk::Device,
    handle: vk::SwapchainKHR,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Some(device) = crate::device::DEVICES
            .get(device)
            .ok()
            .filter(|device| device.swapchains.live.lock().remove(&handle))
        else {
            return;
        };
        // SAFETY: it was listed, so it is live, and it is listed no more.
        let Some(swapchain) =
            (unsafe { device.allocator.or_given(callbacks).take::<Swapchain>(handle.as_raw()) })
        else {
            return;
        };
        device.engine().destroy_swapchain(swapchain.id);
        swapchain.settled.settle_all();
        device.private_data.lock().retain(|(_, object), _| *object != handle.as_raw());
        let mut tickets = swapchain.last_presents.into_inner().into_iter().flatten();
        if tickets.any(|ticket| ticket.wait(PATIENCE) == vk::Result::TIMEOUT) {
            device.swapchains.stranded.lock().push(swapchain.images);
        }
    });
}

pub extern "system" fn get_images(
    _device: vk::Device,
    swapchain: SwapchainRef,
    count: &mut u32,
    out: OutArray<vk::Image>,
) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        let images = swapchain.images.handles();
        engine.query_swapchain(swapchain.id, Call::Images, || out.fill(count, &images))
    })
}

pub extern "system" fn get_status(_device: vk::Device, swapchain: SwapchainRef) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        engine.query_swapchain(swapchain.id, Call::Status, || vk::Result::SUCCESS)
    })
}

pub extern "system" fn acquire_full_screen(
    _device: vk::Device,
    swapchain: SwapchainRef,
) -> vk::Result {
    swapchain.with(|engine, swapchain| engine.acquire_full_screen(swapchain.id))
}

pub extern "system" fn release_full_screen(
    _device: vk::Device,
    swapchain: SwapchainRef,
) -> vk::Result {
    swapchain.with(|engine, swapchain| engine.release_full_screen(swapchain.id))
}

pub unsafe extern "system" fn set_hdr_metadata(
    _device: vk::Device,
    count: u32,
    swapchains: *const SwapchainRef,
    metadata: *const vk::HdrMetadataEXT<'_>,
) {
    guard(|| {
        // SAFETY: the application's arrays and their count.
        let (swapchains, metadata) = unsafe { (slice(swapchains, count), slice(metadata, count)) };
        let xy = |colour: vk::XYColorEXT| [colour.x, colour.y];
        for (swapchain, given) in swapchains.iter().zip(metadata) {
            let metadata = HdrMetadata {
                red: xy(given.display_primary_red),
                green: xy(given.display_primary_green),
                blue: xy(given.display_primary_blue),
                white: xy(given.white_point),
                max_luminance: given.max_luminance,
                min_luminance: given.min_luminance,
                max_content_light_level: given.max_content_light_level,
                max_frame_average_light_level: given.max_frame_average_light_level,
            };
            if let Ok(swapchain) = swapchain.get() {
                swapchain.device.engine().set_hdr_metadata(swapchain.id, metadata);
            }
        }
    });
}
