//! Objects in memory that the application's allocator provides.

use std::alloc::Layout;
use std::ptr::NonNull;

use ash::prelude::VkResult;
use ash::vk;

/// A `pAllocator` parameter.
pub type Callbacks<'a> = Option<&'a vk::AllocationCallbacks<'static>>;

pub fn raw(callbacks: Callbacks<'_>) -> *const vk::AllocationCallbacks<'static> {
    callbacks.map_or(std::ptr::null(), |callbacks| callbacks)
}

/// The application's allocator, or the system's.
#[derive(Clone, Copy, Default)]
pub struct Allocator(Option<vk::AllocationCallbacks<'static>>);

impl Allocator {
    /// An object's own allocator, or else this one, its parent's.
    pub fn or_given(self, callbacks: Callbacks<'_>) -> Self {
        Self(callbacks.copied().or(self.0))
    }

    /// Memory for a `T`, taken before anything is made that would have to be undone.
    pub fn reserve<T>(self) -> VkResult<Reserved<T>> {
        let layout = Layout::new::<T>();
        const { assert!(size_of::<T>() > 0) };
        let memory = match self.0.and_then(|own| Some((own.pfn_allocation?, own.p_user_data))) {
            // SAFETY: the application's callback, called as the specification describes it.
            Some((allocate, data)) => unsafe {
                allocate(data, layout.size(), layout.align(), vk::SystemAllocationScope::OBJECT)
                    .cast()
            },
            // SAFETY: the layout's size is not zero.
            None => unsafe { std::alloc::alloc(layout) },
        };
        let memory = NonNull::new(memory.cast()).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        Ok(Reserved { memory, allocator: self })
    }

    /// Takes an object out of its handle, and frees the memory.
    ///
    /// # Safety
    /// `handle` came from [`Reserved::fill`] with a compatible allocator, and is not used again.
    pub unsafe fn take<T>(self, handle: u64) -> Option<T> {
        let reserved = Reserved { memory: NonNull::new(handle as *mut T)?, allocator: self };
        // SAFETY: the caller's promise.
        Some(unsafe { reserved.memory.read() })
    }
}

/// Uninitialised memory, which is freed unless it is filled.
pub struct Reserved<T> {
    memory: NonNull<T>,
    allocator: Allocator,
}

impl<T> Reserved<T> {
    /// Returns the object's handle: its address.
    pub fn fill(self, object: T) -> u64 {
        let memory = std::mem::ManuallyDrop::new(self).memory;
        // SAFETY: the memory has the layout of a `T`.
        unsafe { memory.write(object) };
        memory.as_ptr() as u64
    }
}

impl<T> Drop for Reserved<T> {
    fn drop(&mut self) {
        match self.allocator.0.and_then(|own| Some((own.pfn_free?, own.p_user_data))) {
            // SAFETY: the memory came from the matching callback.
            Some((free, data)) => unsafe { free(data, self.memory.as_ptr().cast()) },
            // SAFETY: the memory came from the system's allocator, with this layout.
            None => unsafe { std::alloc::dealloc(self.memory.as_ptr().cast(), Layout::new::<T>()) },
        }
    }
}
