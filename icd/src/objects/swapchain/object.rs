//! The swapchain object.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::engine::{Engine, SwapchainId};
use softswap_present::time::Nanos;

use crate::boundary::attempt;
use crate::objects::device::Device;
use crate::objects::images::set::ImageSet;
use crate::objects::sync::fences::FenceSignal;
use crate::objects::sync::late::AwaitedFlip;
use crate::objects::sync::misuse::Misuse;
use crate::objects::sync::progress::{Serial, Turn};
use crate::objects::sync::semaphores::Acquired;
use crate::objects::sync::settled::Settled;
use crate::objects::sync::tickets::Ticket;

/// How long a destroy waits for our own work on a queue, which may be behind anything.
pub const PATIENCE: Nanos = 1_000_000_000;

/// What a VkSwapchainKHR points to.
pub struct Swapchain {
    pub id: SwapchainId,
    pub device: Arc<Device>,
    pub images: Arc<ImageSet>,
    /// Those that a present may change to.
    pub modes: Vec<vk::PresentModeKHR>,
    pub pre_transform: vk::SurfaceTransformFlagsKHR,
    pub is_exclusive: bool,
    /// For each image.
    pub last_presents: Mutex<Vec<Option<Arc<Ticket>>>>,
    pub settled: Arc<Settled>,
    pub turns: Vec<Arc<Turn>>,
    /// The last submit that is known to have drawn on one of its images.
    pub drawn_by: AtomicU64,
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
    pub fn with(self, body: impl FnOnce(&Engine, &Swapchain) -> vk::Result) -> vk::Result {
        attempt(|| {
            let swapchain = self.get()?;
            Ok(swapchain.device.observe(body(swapchain.device.engine(), swapchain)))
        })
    }
}

impl Swapchain {
    pub fn signal(&self, image: u32, semaphore: vk::Semaphore, fence: vk::Fence) {
        let device = &self.device;
        self.settled.handle_acquire(image);
        let turn = &self.turns[image as usize];
        turn.begin(&device.progress);
        let after = {
            let last = &mut self.last_presents.lock()[image as usize];
            last.take_if(|ticket| ticket.is_finished());
            // A shared image is the application's to use at any time.
            last.clone().filter(|_| !self.images.is_shared_image())
        };
        if let Some((late, frame)) = device.late.as_ref().zip(device.engine().awaited_flip(self.id))
        {
            late.handle_acquire(AwaitedFlip { swapchain: self.id, frame }, semaphore, fence);
        }
        if !semaphore.is_null() {
            let acquired =
                Acquired { after: after.clone(), turn: turn.clone(), swapchain: self.id };
            let is_pending = |serial| device.sees_all_waits() && device.progress.is_unseen(serial);
            device.semaphores.signal(device.engine(), is_pending, semaphore, acquired);
        }
        if !fence.is_null() {
            device.fences.signal(fence, FenceSignal::Acquired { after, turn: turn.clone() });
        }
    }

    /// Checks what came between an image's acquire and its present, whose waits put it `behind` a submit.
    pub fn check_turn(&self, image: u32, behind: Option<Serial>, on_present_only: bool) {
        let (device, turn) = (&self.device, &self.turns[image as usize]);
        if self.images.is_shared_image() {
            return;
        }
        match turn.waiter() {
            Some(waiter) => _ = self.drawn_by.fetch_max(waiter, Ordering::Relaxed),
            None => device.report_missing_wait(Misuse::AcquireNotWaited, self.id),
        }
        // A present that takes the acquire's semaphore may show an image that no submit has touched.
        let needed = behind.map_or(turn.first_submit(), |_| turn.waiter().unwrap_or(0));
        if behind.unwrap_or(0) < needed && device.progress.is_unseen(needed) {
            device.report_missing_wait(Misuse::PresentWithoutWait, self.id);
        }
        let is_drawn = device.progress.latest() >= turn.first_submit();
        if on_present_only
            && self.is_exclusive
            && is_drawn
            && !device.progress.has_used_present_only()
        {
            Misuse::OwnershipNotTransferred.report(device.engine(), self.id);
        }
    }

    /// It is about to be destroyed.
    pub fn check_unused(&self) {
        if self.device.progress.is_unseen(self.drawn_by.load(Ordering::Relaxed)) {
            self.device.report_missing_wait(Misuse::SwapchainInUse, self.id);
        }
    }
}

/// For a handle that may be stale.
pub fn find_swapchain<'a>(device: &Device, handle: vk::SwapchainKHR) -> Option<&'a Swapchain> {
    device
        .swapchains
        .live
        .lock()
        .contains(&handle)
        // SAFETY: a listed handle is live, and the application does not destroy one that it passes.
        .then(|| unsafe { SwapchainRef::new(handle) }.get().ok())?
}

/// The device is going. A swapchain that the application has left on it is ended, but its own
/// few bytes stay, since only the application knows their allocator.
pub fn end_leftover_swapchains(device: &Device) {
    for handle in std::mem::take(&mut *device.swapchains.live.lock()) {
        // SAFETY: it was listed, so it is live, and it is listed no more.
        let swapchain = unsafe { (handle.as_raw() as *const Swapchain).read() };
        device.engine().destroy_swapchain(swapchain.id);
        device.swapchains.stranded.lock().push(swapchain.images);
    }
    device.engine().finish_swapchains_of(&device.health);
    device.tickets.wait_for_all(PATIENCE);
    device.swapchains.stranded.lock().clear();
}
