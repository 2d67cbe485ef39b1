//! Objects in memory that the application's allocator provides.

use std::alloc::Layout;
use std::ffi::c_void;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use ash::prelude::VkResult;
use ash::vk;

use crate::os;

/// A `pAllocator` parameter.
pub type Callbacks<'a> = Option<&'a vk::AllocationCallbacks<'static>>;

pub fn raw(callbacks: Callbacks<'_>) -> *const vk::AllocationCallbacks<'static> {
    callbacks.map_or(ptr::null(), |callbacks| callbacks)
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

/// The C library's heap, for the renderer's objects that only we know of and that record commands.
/// They would otherwise inherit the application's allocator, and lavapipe 22.3 frees memory that
/// is not its own when that fails while a barrier is being recorded.
pub static SYSTEM: vk::AllocationCallbacks<'static> = vk::AllocationCallbacks {
    p_user_data: ptr::null_mut(),
    pfn_allocation: Some(system_allocate),
    pfn_reallocation: Some(system_reallocate),
    pfn_free: Some(system_free),
    pfn_internal_allocation: None,
    pfn_internal_free: None,
    _marker: PhantomData,
};

extern "system" fn system_allocate(
    _: *mut c_void,
    size: usize,
    alignment: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    // lavapipe 25 asks for no bytes, to which the C library may answer null, as if it had failed.
    os::allocate(size.max(1), alignment)
}

unsafe extern "system" fn system_reallocate(
    data: *mut c_void,
    old: *mut c_void,
    size: usize,
    alignment: usize,
    scope: vk::SystemAllocationScope,
) -> *mut c_void {
    let new =
        if size == 0 { ptr::null_mut() } else { system_allocate(data, size, alignment, scope) };
    if !old.is_null() && (size == 0 || !new.is_null()) {
        // SAFETY: `old` is one of ours, and no more is copied than either holds.
        unsafe {
            ptr::copy_nonoverlapping(old.cast::<u8>(), new.cast(), size.min(os::usable_size(old)));
            os::free(old);
        }
    }
    new
}

unsafe extern "system" fn system_free(_: *mut c_void, memory: *mut c_void) {
    // SAFETY: null, or one of ours.
    unsafe { os::free(memory) };
}
