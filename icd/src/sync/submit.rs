//! The application's submissions, with the waits that the renderer cannot satisfy taken out.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk::{self, TaggedStructure};
use smallvec::SmallVec;
use softswap_present::engine::Rendering;

use super::fences::{GRACE, SLICE};
use super::semaphores::{Few, Plan, WaitEdit};
use crate::boundary::{attempt, slice};
use crate::chain::{Chain, ChainCopy, Treatment};
use crate::device::{DEVICES, Device};
use crate::queue::{QUEUES, RendererQueue};

type Batches<T> = SmallVec<[T; 2]>;

/// The edited waits of a Vulkan 1.0 batch, and the arrays in its chain that run parallel to them.
struct Waits {
    semaphores: Few<vk::Semaphore>,
    stages: Few<vk::PipelineStageFlags>,
    chain: ChainCopy,
    _values: Vec<u64>,
    _devices: Vec<u32>,
}

impl Waits {
    /// # Safety
    /// `next` is the batch's valid chain.
    unsafe fn new(
        edit: &WaitEdit,
        semaphores: &[vk::Semaphore],
        stages: &[vk::PipelineStageFlags],
        next: *const c_void,
    ) -> Self {
        type Timeline = vk::TimelineSemaphoreSubmitInfo<'static>;
        type Group = vk::DeviceGroupSubmitInfo<'static>;
        // SAFETY: the caller's promise.
        let mut chain = ChainCopy::new(unsafe { Chain::new(next) }, |kind| match kind {
            Timeline::STRUCTURE_TYPE => Treatment::Edit(size_of::<Timeline>()),
            Group::STRUCTURE_TYPE => Treatment::Edit(size_of::<Group>()),
            _ => Treatment::Keep,
        });
        let (mut values, mut devices) = (Vec::new(), Vec::new());
        let is_parallel = |count| count as usize == semaphores.len();
        if let Some(timeline) = chain
            .edit::<Timeline>()
            .filter(|timeline| is_parallel(timeline.wait_semaphore_value_count))
        {
            // SAFETY: the application's array and its count.
            values = edit
                .apply(
                    unsafe {
                        slice(timeline.p_wait_semaphore_values, timeline.wait_semaphore_value_count)
                    },
                    |_| 0,
                )
                .to_vec();
            (timeline.p_wait_semaphore_values, timeline.wait_semaphore_value_count) =
                (values.as_ptr(), values.len() as u32);
        }
        if let Some(group) =
            chain.edit::<Group>().filter(|group| is_parallel(group.wait_semaphore_count))
        {
            // SAFETY: the application's array and its count.
            devices = edit
                .apply(
                    unsafe {
                        slice(group.p_wait_semaphore_device_indices, group.wait_semaphore_count)
                    },
                    |_| 0,
                )
                .to_vec();
            (group.p_wait_semaphore_device_indices, group.wait_semaphore_count) =
                (devices.as_ptr(), devices.len() as u32);
        }
        Self {
            semaphores: edit.apply(semaphores, |added| added),
            stages: edit.apply(stages, |_| vk::PipelineStageFlags::ALL_COMMANDS),
            chain,
            _values: values,
            _devices: devices,
        }
    }
}

/// One of the three kinds of batch.
trait Batch: Copy {
    /// What an edited batch points to.
    type Storage;

    fn has_semaphores(&self) -> bool;

    /// `None` if the batch can go as it is.
    ///
    /// # Safety
    /// The batch is valid.
    unsafe fn edit(&self, plan: &mut Plan<'_>) -> Option<Self::Storage>;

    fn with(self, storage: &Self::Storage) -> Self;
}

/// # Safety
/// The batch that the arguments come from is valid.
unsafe fn edit_waits(
    plan: &mut Plan<'_>,
    (waits, wait_count): (*const vk::Semaphore, u32),
    (signals, signal_count): (*const vk::Semaphore, u32),
    stages: *const vk::PipelineStageFlags,
    next: *const c_void,
) -> Option<Waits> {
    // SAFETY: the caller's promise.
    let (waits, signals, stages) = unsafe {
        (slice(waits, wait_count), slice(signals, signal_count), slice(stages, wait_count))
    };
    let edit = plan.batch(waits.iter().copied(), signals.iter().copied());
    // SAFETY: the caller's promise.
    (!edit.is_empty()).then(|| unsafe { Waits::new(&edit, waits, stages, next) })
}

impl Batch for vk::SubmitInfo<'_> {
    type Storage = Waits;

    fn has_semaphores(&self) -> bool {
        self.wait_semaphore_count > 0 || self.signal_semaphore_count > 0
    }

    unsafe fn edit(&self, plan: &mut Plan<'_>) -> Option<Waits> {
        let waits = (self.p_wait_semaphores, self.wait_semaphore_count);
        let signals = (self.p_signal_semaphores, self.signal_semaphore_count);
        // SAFETY: the caller's promise.
        unsafe { edit_waits(plan, waits, signals, self.p_wait_dst_stage_mask, self.p_next) }
    }

    fn with(self, waits: &Waits) -> Self {
        Self {
            p_next: waits.chain.head(),
            wait_semaphore_count: waits.semaphores.len() as u32,
            p_wait_semaphores: waits.semaphores.as_ptr(),
            p_wait_dst_stage_mask: waits.stages.as_ptr(),
            ..self
        }
    }
}

impl Batch for vk::BindSparseInfo<'_> {
    type Storage = Waits;

    fn has_semaphores(&self) -> bool {
        self.wait_semaphore_count > 0 || self.signal_semaphore_count > 0
    }

    unsafe fn edit(&self, plan: &mut Plan<'_>) -> Option<Waits> {
        let waits = (self.p_wait_semaphores, self.wait_semaphore_count);
        let signals = (self.p_signal_semaphores, self.signal_semaphore_count);
        // SAFETY: the caller's promise.
        unsafe { edit_waits(plan, waits, signals, std::ptr::null(), self.p_next) }
    }

    fn with(self, waits: &Waits) -> Self {
        let (wait_semaphore_count, p_wait_semaphores) =
            (waits.semaphores.len() as u32, waits.semaphores.as_ptr());
        Self { p_next: waits.chain.head(), wait_semaphore_count, p_wait_semaphores, ..self }
    }
}

impl<'a> Batch for vk::SubmitInfo2<'a> {
    type Storage = Few<vk::SemaphoreSubmitInfo<'a>>;

    fn has_semaphores(&self) -> bool {
        self.wait_semaphore_info_count > 0 || self.signal_semaphore_info_count > 0
    }

    unsafe fn edit(&self, plan: &mut Plan<'_>) -> Option<Self::Storage> {
        // SAFETY: the caller's promise.
        let (waits, signals) = unsafe {
            (
                slice(self.p_wait_semaphore_infos, self.wait_semaphore_info_count),
                slice(self.p_signal_semaphore_infos, self.signal_semaphore_info_count),
            )
        };
        let edit = plan.batch(
            waits.iter().map(|wait| wait.semaphore),
            signals.iter().map(|signal| signal.semaphore),
        );
        let wait = |added| {
            vk::SemaphoreSubmitInfo::default()
                .semaphore(added)
                .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
        };
        (!edit.is_empty()).then(|| edit.apply(waits, wait))
    }

    fn with(self, waits: &Self::Storage) -> Self {
        Self {
            wait_semaphore_info_count: waits.len() as u32,
            p_wait_semaphore_infos: waits.as_ptr(),
            ..self
        }
    }
}

type Submit<B> = unsafe extern "system" fn(vk::Queue, u32, *const B, vk::Fence) -> vk::Result;

/// # Safety
/// The arguments are those of a valid call to the function that `choose` picks.
unsafe fn pass_on<B: Batch>(
    handle: vk::Queue,
    count: u32,
    batches: *const B,
    fence: vk::Fence,
    choose: impl FnOnce(&ash::Device) -> Submit<B>,
) -> vk::Result {
    attempt(|| {
        let queue = QUEUES.get(handle)?;
        let submit = choose(&queue.device.raw);
        queue.device.fences.handle_submit(fence);
        let mut plan = Plan::new(&queue);
        // SAFETY: the caller's promise.
        let originals = unsafe { slice(batches, count) };
        if !originals.iter().any(B::has_semaphores) {
            // SAFETY: the caller's promise.
            return Ok(plan.run(|queue| unsafe { submit(queue, count, batches, fence) }));
        }
        // SAFETY: the caller's promise.
        let edits: Batches<_> =
            originals.iter().map(|batch| unsafe { batch.edit(&mut plan) }).collect();
        let edited = originals
            .iter()
            .zip(&edits)
            .map(|(batch, edit)| edit.as_ref().map_or(*batch, |edit| batch.with(edit)));
        let edited: Batches<B> = edited.collect();
        // SAFETY: the batches point into `edits`, which stays where it is until the call returns.
        Ok(plan.run(|queue| unsafe { submit(queue, count, edited.as_ptr(), fence) }))
    })
}

pub unsafe extern "system" fn submit(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the application's own call.
    unsafe { pass_on(queue, count, batches, fence, |device| device.fp_v1_0().queue_submit) }
}

pub unsafe extern "system" fn submit2(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::SubmitInfo2<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the application's own call.
    unsafe { pass_on(queue, count, batches, fence, |device| device.fp_v1_3().queue_submit2) }
}

pub unsafe extern "system" fn bind_sparse(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::BindSparseInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the application's own call.
    unsafe { pass_on(queue, count, batches, fence, |device| device.fp_v1_0().queue_bind_sparse) }
}

/// The renderer knows nothing of an injected loss, so its own wait might never end. This one ends
/// soon after a loss, having let the work finish that the application is about to free.
fn wait_unless_lost(device: &Device, queue: &RendererQueue) -> VkResult<()> {
    if !device.may_be_lost_on_demand() {
        return Ok(());
    }
    let ticket = device.tickets.issue(&device.raw, queue.raw)?;
    let lock = queue.lock();
    // SAFETY: the application holds the queue for the call that this is part of.
    unsafe { device.raw.queue_submit(queue.raw, &[], ticket.fence) }
        .inspect_err(|_| ticket.cancel())?;
    drop(lock);
    while !device.health.is_lost() && ticket.wait(SLICE) == vk::Result::TIMEOUT {}
    match ticket.wait(GRACE) {
        vk::Result::TIMEOUT => Err(vk::Result::ERROR_DEVICE_LOST),
        _ => Ok(()),
    }
}

fn after_idle(device: &Device, queue: Option<vk::Queue>, result: vk::Result) -> vk::Result {
    device.semaphores.handle_idle(queue);
    device.check_not_lost().err().unwrap_or_else(|| device.observe(result))
}

pub extern "system" fn queue_wait_idle(handle: vk::Queue) -> vk::Result {
    attempt(|| {
        let queue = QUEUES.get(handle)?;
        wait_unless_lost(&queue.device, queue.real())?;
        let lock = queue.real().lock();
        // SAFETY: the application's own call.
        let result = unsafe { (queue.device.raw.fp_v1_0().queue_wait_idle)(queue.real().raw) };
        drop(lock);
        Ok(after_idle(&queue.device, Some(handle), result))
    })
}

pub extern "system" fn device_wait_idle(handle: vk::Device) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        device.queues.real.iter().try_for_each(|queue| wait_unless_lost(&device, queue))?;
        let locks: Few<_> = device.queues.real.iter().map(|queue| queue.lock()).collect();
        // SAFETY: the application's own call.
        let result = unsafe { (device.raw.fp_v1_0().device_wait_idle)(handle) };
        drop(locks);
        Ok(after_idle(&device, None, result))
    })
}
