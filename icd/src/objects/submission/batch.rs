//! The three kinds of batch, read and edited alike.

use std::ffi::c_void;

use ash::vk::{self, TaggedStructure};

use crate::boundary::slice;
use crate::chain::{Chain, ChainCopy, Treatment};
use crate::objects::submission::plan::{Plan, WaitEdit};
use crate::objects::sync::outline::{Few, Outline, Point};

/// The edited waits of a Vulkan 1.0 batch, and the arrays in its chain that run parallel to them.
pub struct Waits {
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
pub trait Batch: Copy {
    /// Whether [`Batch::outline`] says all that the batch does.
    const CAN_BE_HELD: bool = true;

    /// What an edited batch points to.
    type Storage;

    fn has_semaphores(&self) -> bool;

    /// `None` if the batch can go as it is.
    ///
    /// # Safety
    /// The batch is valid.
    unsafe fn edit(&self, plan: &mut Plan<'_>) -> Option<Self::Storage>;

    fn with(self, storage: &Self::Storage) -> Self;

    /// # Safety
    /// The batch is valid.
    unsafe fn signals(&self) -> impl Iterator<Item = Point>;

    /// # Safety
    /// The batch is valid.
    unsafe fn timeline_signals(&self) -> impl Iterator<Item = Point> {
        // SAFETY: the caller's promise.
        unsafe { self.signals() }.filter(|(_, value)| *value > 0)
    }

    /// # Safety
    /// The batch is valid.
    unsafe fn outline(&self) -> Outline;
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

/// A Vulkan 1.0 batch's semaphores, with the values that `choose` finds for them in its chain.
///
/// # Safety
/// The batch that the arguments come from is valid for `'a`.
unsafe fn points<'a>(
    semaphores: &'a [vk::Semaphore],
    next: *const c_void,
    choose: fn(&vk::TimelineSemaphoreSubmitInfo<'_>) -> (*const u64, u32),
) -> impl Iterator<Item = Point> + 'a {
    // SAFETY: the caller's promise.
    let given = unsafe { Chain::new(next) }.find::<vk::TimelineSemaphoreSubmitInfo>().map(choose);
    // SAFETY: as above.
    let values: &[u64] = given.map_or(&[], |(values, count)| unsafe { slice(values, count) });
    semaphores.iter().copied().zip(values.iter().copied().chain(std::iter::repeat(0)))
}

fn wait_values(given: &vk::TimelineSemaphoreSubmitInfo<'_>) -> (*const u64, u32) {
    (given.p_wait_semaphore_values, given.wait_semaphore_value_count)
}

fn signal_values(given: &vk::TimelineSemaphoreSubmitInfo<'_>) -> (*const u64, u32) {
    (given.p_signal_semaphore_values, given.signal_semaphore_value_count)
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

    unsafe fn signals(&self) -> impl Iterator<Item = Point> {
        // SAFETY: the caller's promise.
        unsafe {
            points(
                slice(self.p_signal_semaphores, self.signal_semaphore_count),
                self.p_next,
                signal_values,
            )
        }
    }

    unsafe fn outline(&self) -> Outline {
        // SAFETY: the caller's promise.
        unsafe {
            let waits = slice(self.p_wait_semaphores, self.wait_semaphore_count);
            let waits = points(waits, self.p_next, wait_values).collect();
            let commands =
                Few::from_slice(slice(self.p_command_buffers, self.command_buffer_count));
            Outline { waits, commands, signals: self.signals().collect(), behind: Few::new() }
        }
    }
}

impl Batch for vk::BindSparseInfo<'_> {
    const CAN_BE_HELD: bool = false;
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

    unsafe fn signals(&self) -> impl Iterator<Item = Point> {
        // SAFETY: the caller's promise.
        unsafe {
            points(
                slice(self.p_signal_semaphores, self.signal_semaphore_count),
                self.p_next,
                signal_values,
            )
        }
    }

    unsafe fn outline(&self) -> Outline {
        // SAFETY: the caller's promise.
        unsafe {
            let waits = slice(self.p_wait_semaphores, self.wait_semaphore_count);
            let waits = points(waits, self.p_next, wait_values).collect();
            Outline { waits, signals: self.signals().collect(), ..Outline::default() }
        }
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

    unsafe fn signals(&self) -> impl Iterator<Item = Point> {
        // SAFETY: the caller's promise.
        let signals =
            unsafe { slice(self.p_signal_semaphore_infos, self.signal_semaphore_info_count) };
        signals.iter().map(|info| (info.semaphore, info.value))
    }

    unsafe fn outline(&self) -> Outline {
        // SAFETY: the caller's promise.
        let (waits, commands, signals) = unsafe {
            (
                slice(self.p_wait_semaphore_infos, self.wait_semaphore_info_count),
                slice(self.p_command_buffer_infos, self.command_buffer_info_count),
                self.signals(),
            )
        };
        Outline {
            waits: waits.iter().map(|info| (info.semaphore, info.value)).collect(),
            commands: commands.iter().map(|info| info.command_buffer).collect(),
            signals: signals.collect(),
            behind: Few::new(),
        }
    }
}
