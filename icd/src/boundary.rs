//! The C boundary: no panic crosses it, and its pointers become slices here.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::prelude::VkResult;
use ash::vk;

/// What an entry point returns after a panic.
pub trait Fallback {
    const AFTER_PANIC: Self;
}

impl Fallback for vk::Result {
    const AFTER_PANIC: Self = Self::ERROR_UNKNOWN;
}

impl Fallback for () {
    const AFTER_PANIC: Self = ();
}

impl Fallback for vk::Bool32 {
    const AFTER_PANIC: Self = vk::FALSE;
}

impl<T> Fallback for Option<T> {
    const AFTER_PANIC: Self = None;
}

pub fn guard<R: Fallback>(body: impl FnOnce() -> R) -> R {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(R::AFTER_PANIC)
}

/// [`guard`] for a body that uses `?`.
pub fn attempt(body: impl FnOnce() -> VkResult<vk::Result>) -> vk::Result {
    guard(|| body().unwrap_or_else(|error| error))
}

/// [`guard`] for a body whose value goes into an output parameter.
pub fn produce<T>(place: Out<'_, T>, body: impl FnOnce() -> VkResult<T>) -> vk::Result {
    attempt(|| Ok(put(place, body()?)))
}

/// An output parameter.
pub type Out<'a, T> = &'a mut MaybeUninit<T>;

pub fn put<T>(place: Out<'_, T>, value: T) -> vk::Result {
    place.write(value);
    vk::Result::SUCCESS
}

/// # Safety
/// `items` is null, or points to `count` values that stay as they are for `'a`.
pub unsafe fn slice<'a, T>(items: *const T, count: u32) -> &'a [T] {
    // SAFETY: the caller's promise.
    if items.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(items, count as usize) } }
}

/// A string parameter. Only a C caller can make one.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Name(*const c_char);

impl Name {
    pub fn get(&self) -> Option<&CStr> {
        // SAFETY: Vulkan's string parameters are null or terminated.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) })
    }
}

/// The array of a count-then-fill query: null, or as long as its count says.
#[repr(transparent)]
pub struct OutArray<T>(*mut T);

impl<T> OutArray<T> {
    /// # Safety
    /// `items` is null, or has room for the count that is passed with it.
    pub unsafe fn new(items: *mut T) -> Self {
        Self(items)
    }

    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    pub fn fill(self, count: &mut u32, values: &[T]) -> vk::Result
    where
        T: Copy,
    {
        // SAFETY: `each` gives places inside the array.
        self.each(count, values, |place, value| unsafe { place.write(*value) })
    }

    /// For arrays of structures whose `sType` and `pNext` the application has set.
    pub fn update<V>(
        self,
        count: &mut u32,
        values: &[V],
        mut set: impl FnMut(&mut T, &V),
    ) -> vk::Result {
        // SAFETY: `each` gives places inside the array, and the structures are plain data.
        self.each(count, values, |place, value| set(unsafe { &mut *place }, value))
    }

    fn each<V>(
        self,
        count: &mut u32,
        values: &[V],
        mut write: impl FnMut(*mut T, &V),
    ) -> vk::Result {
        let room = if self.is_null() { values.len() } else { values.len().min(*count as usize) };
        *count = room as u32;
        for (index, value) in values[..room].iter().enumerate().filter(|_| !self.is_null()) {
            write(self.0.wrapping_add(index), value);
        }
        if room < values.len() { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
    }
}

/// Asks the renderer a count-then-fill query.
pub fn enumerate<T: Default + Clone>(
    query: impl Fn(&mut u32, *mut T) -> vk::Result,
) -> VkResult<Vec<T>> {
    let mut count = 0;
    query(&mut count, std::ptr::null_mut()).result()?;
    let mut values = vec![T::default(); count as usize];
    query(&mut count, values.as_mut_ptr()).result()?;
    values.truncate(count as usize);
    Ok(values)
}

/// # Safety
/// `names` is null, or points to `count` strings that stay as they are for `'a`.
pub unsafe fn names<'a>(names: *const *const c_char, count: u32) -> Vec<&'a CStr> {
    // SAFETY: the caller's promise.
    unsafe { slice(names, count).iter().map(|name| CStr::from_ptr(*name)).collect() }
}
