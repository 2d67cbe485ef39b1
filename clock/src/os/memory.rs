//! Memory that processes share, and memory that a forked child must not.

use std::cell::UnsafeCell;
use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::SeqCst;

use super::file::File;
use super::{system_call, with_variable};

/// # Safety
/// Zero bytes are a valid value, and other processes may use the value as other threads do.
pub unsafe trait Zeroable: Sync + 'static {}

pub struct Mapping<T> {
    mapped: AtomicPtr<T>,
    /// For a process that cannot map anything.
    spare: UnsafeCell<MaybeUninit<T>>,
}

// SAFETY: it gives out only shared references to a `T`, which is `Sync`.
unsafe impl<T: Zeroable> Sync for Mapping<T> {}

impl<T: Zeroable> Mapping<T> {
    pub const fn new() -> Self {
        let spare = UnsafeCell::new(MaybeUninit::zeroed());
        Self { mapped: AtomicPtr::new(ptr::null_mut()), spare }
    }

    /// The first call maps the file that `variable` names, or failing that fresh memory.
    #[inline]
    pub fn get_or_map(&'static self, variable: &CStr, start: fn(&T)) -> &'static T {
        // SAFETY: the pointer is null, or to a `T` that is never unmapped.
        unsafe { self.mapped.load(SeqCst).as_ref() }.unwrap_or_else(|| self.map(variable, start))
    }

    #[cold]
    fn map(&'static self, variable: &CStr, start: fn(&T)) -> &'static T {
        let mapped = with_variable(variable, |path| map_file(path, size_of::<T>()))
            .or_else(|| map(usize::MAX, libc::MAP_ANONYMOUS, size_of::<T>()))
            .map_or(self.spare.get().cast(), ptr::with_exposed_provenance_mut::<T>);
        // SAFETY: room for a `T`, which is zeroed or is another process's `T`.
        start(unsafe { &*mapped });
        // SAFETY: the same.
        unsafe { &*publish(&self.mapped, mapped) }
    }
}

fn map_file(path: &CStr, size: usize) -> Option<usize> {
    let file = File::open(path, libc::O_RDWR).ok()?;
    // SAFETY: it takes numbers. Every process asks for the same size, so none loses anything.
    unsafe { system_call(libc::SYS_ftruncate, [file.0, size]) }.ok()?;
    map(file.0, 0, size)
}

fn map(descriptor: usize, flags: libc::c_int, size: usize) -> Option<usize> {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | flags);
    let arguments = [0, size, access as usize, flags as usize, descriptor, 0];
    // SAFETY: the kernel chooses addresses that are not in use.
    unsafe { system_call(libc::SYS_mmap, arguments) }.ok()
}

/// The first of several threads wins, and the others' values are leaked.
fn publish<T>(place: &AtomicPtr<T>, value: *mut T) -> *mut T {
    place.compare_exchange(ptr::null_mut(), value, SeqCst, SeqCst).err().unwrap_or(value)
}

/// A value that a forked child can walk away from, since another thread may have had it locked.
pub struct PerProcess<T>(AtomicPtr<T>);

impl<T: Default + Sync> PerProcess<T> {
    pub const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    pub fn get(&self) -> &'static T {
        let mut value = self.0.load(SeqCst);
        if value.is_null() {
            value = publish(&self.0, Box::into_raw(Box::default()));
        }
        // SAFETY: a box that is never freed.
        unsafe { &*value }
    }

    pub fn abandon(&self) {
        self.0.store(ptr::null_mut(), SeqCst);
    }
}
