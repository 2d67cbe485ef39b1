//! Linux.

use std::ffi::c_void;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub use libloading::os::unix::Library;

const SMALLEST_PAGE: usize = 4096;

/// The linker has seen to it: see build.rs.
pub fn stay_loaded() {}

/// Loads a library that then stays loaded.
///
/// # Safety
/// Its initialisers are sound to run.
pub unsafe fn open_for_good(path: &Path) -> Result<Library, libloading::Error> {
    // SAFETY: the caller's promise.
    unsafe { Library::open(Some(path), libc::RTLD_LAZY | libc::RTLD_LOCAL | libc::RTLD_NODELETE) }
}

/// The Vulkan loader, if this process has loaded it under its usual name.
pub fn open_loader() -> Option<Library> {
    // SAFETY: only a library that is loaded already is opened, so no initialiser runs.
    unsafe { Library::open(Some("libvulkan.so.1"), libc::RTLD_LAZY | libc::RTLD_NOLOAD) }.ok()
}

/// From the C library's heap. Null on failure.
pub fn allocate(size: usize, alignment: usize) -> *mut c_void {
    let mut memory = std::ptr::null_mut();
    // SAFETY: a place for the answer, which stays null on failure.
    unsafe { libc::posix_memalign(&mut memory, alignment.max(size_of::<usize>()), size) };
    memory
}

/// # Safety
/// `memory` came from [`allocate`].
pub unsafe fn usable_size(memory: *mut c_void) -> usize {
    // SAFETY: the caller's promise.
    unsafe { libc::malloc_usable_size(memory) }
}

/// # Safety
/// `memory` is null or came from [`allocate`], and is not used again.
pub unsafe fn free(memory: *mut c_void) {
    // SAFETY: the caller's promise.
    unsafe { libc::free(memory) }
}

/// Fills `into`, which is no longer than a page, as far as the memory at `from` can be read. False
/// if the system would not let us look.
pub fn read_own_memory(from: *mut c_void, into: &mut [u8]) -> bool {
    let in_page = (SMALLEST_PAGE - from.addr() % SMALLEST_PAGE).min(into.len());
    let to = libc::iovec { iov_base: into.as_mut_ptr().cast(), iov_len: into.len() };
    let parts = [
        libc::iovec { iov_base: from, iov_len: in_page },
        libc::iovec { iov_base: from.wrapping_byte_add(in_page), iov_len: into.len() - in_page },
    ];
    // SAFETY: the kernel checks the source, and the destination is ours. This thread is named, and
    // not the process, whose number finds no memory once its first thread has ended.
    let copied = unsafe {
        let thread = libc::syscall(libc::SYS_gettid) as libc::pid_t;
        libc::process_vm_readv(thread, &to, 1, parts.as_ptr(), 2, 0)
    };
    // Some sandboxes forbid that call and allow this file.
    copied >= in_page as isize
        || std::fs::File::open("/proc/thread-self/mem")
            .is_ok_and(|file| file.read_at(into, from.addr() as u64).is_ok())
}
