//! What outputs need of the operating system.

use std::ffi::{CStr, c_void};
use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::ptr::null_mut;
use std::time::Duration;

use super::Lost;

/// A function of a system library, which stays loaded from then on.
///
/// # Safety
/// `F` is the function's pointer type.
pub(super) unsafe fn function<F: Copy>(library: &str, name: &CStr) -> Result<F, Lost> {
    // SAFETY: display libraries are safe to load, and the caller vouches for the type.
    let found = unsafe { crate::os::function(library, name) };
    found.map_err(|error| Lost(format!("{error}; install the package that provides {library}")))
}

/// What `poll` found on a socket.
#[derive(Clone, Copy)]
pub(super) struct Readiness {
    pub readable: bool,
    pub hung_up: bool,
}

/// Waits until one of the sockets has input or is closed. A signal ends the wait early.
pub(super) fn poll<const N: usize>(sockets: [RawFd; N], timeout: Duration) -> [Readiness; N] {
    let events = libc::POLLIN | libc::POLLRDHUP;
    let mut entries = sockets.map(|fd| libc::pollfd { fd, events, revents: 0 });
    let milliseconds = timeout.as_millis().try_into().unwrap_or(i32::MAX);
    // SAFETY: the array has `N` entries.
    unsafe { libc::poll(entries.as_mut_ptr(), N as libc::nfds_t, milliseconds) };
    entries.map(|entry| Readiness {
        readable: entry.revents & libc::POLLIN != 0,
        hung_up: entry.revents & !libc::POLLIN != 0,
    })
}

pub(super) fn hung_up(socket: RawFd) -> bool {
    poll([socket], Duration::ZERO)[0].hung_up
}

/// Checks that `count` more descriptors can be opened: softbuffer panics when they cannot.
pub(super) fn spare_descriptors(count: usize) -> io::Result<()> {
    // SAFETY: `eventfd` takes no pointers.
    let open = |_| match unsafe { libc::eventfd(0, libc::EFD_CLOEXEC) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the descriptor is new, and nobody else's.
        fd => Ok(unsafe { OwnedFd::from_raw_fd(fd) }),
    };
    (0..count).map(open).collect::<io::Result<Vec<_>>>().map(drop)
}

/// A new descriptor takes the lowest free number, so that number tells how many are in use at least.
pub(super) fn has_used_half_of_descriptors() -> bool {
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    let probe = rustix::event::eventfd(0, rustix::event::EventfdFlags::CLOEXEC);
    !probe.is_ok_and(|probe| limit.is_none_or(|limit| (probe.as_raw_fd() as u64) < limit / 2))
}

/// The bytes that are free where softbuffer keeps its X11 buffers, if there is a limit.
pub(super) fn shared_memory_room() -> Option<u64> {
    let space = rustix::fs::statvfs("/dev/shm").ok().filter(|space| space.f_blocks > 0)?;
    Some(space.f_bavail.saturating_mul(space.f_frsize))
}

/// Has the kernel provide a mapping's pages now. Where it has none to give, this is an error, and
/// a first write of ours would be SIGBUS. The contents are not kept.
pub(super) fn populate(pixels: &mut [u32]) -> io::Result<()> {
    const PIXELS_IN_PAGE: usize = 4096 / size_of::<u32>();
    let (start, length) = (pixels.as_mut_ptr().cast::<c_void>(), size_of_val(pixels));
    // SAFETY: the range is the slice's, and this advice changes no contents.
    if unsafe { libc::madvise(start, length, libc::MADV_POPULATE_WRITE) } == 0 {
        return Ok(());
    }
    // Older kernels lack that advice, but any call that writes to a page reports the same fault.
    for pixel in pixels.iter_mut().step_by(PIXELS_IN_PAGE) {
        let none = null_mut::<c_void>();
        // SAFETY: `getcpu` writes one u32 through its first argument and ignores null ones.
        let status = unsafe { libc::syscall(libc::SYS_getcpu, &raw mut *pixel, none, none) };
        if status != 0 && io::Error::last_os_error().raw_os_error() == Some(libc::EFAULT) {
            return Err(io::Error::other("shared memory is full"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsRawFd;

    use super::*;

    /// A page beyond a file's end faults as one of a full /dev/shm does.
    #[test]
    fn a_page_that_cannot_be_had_is_an_error() {
        const PAGE: usize = 64 << 10;
        let file = tempfile::tempfile().unwrap();
        file.set_len(PAGE as u64).unwrap();
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the mapping is new, and only the kernel touches it.
        unsafe {
            let start =
                libc::mmap(null_mut(), 2 * PAGE, access, libc::MAP_SHARED, file.as_raw_fd(), 0);
            assert_ne!(start, libc::MAP_FAILED);
            let pixels = std::slice::from_raw_parts_mut(start.cast(), 2 * PAGE / 4);
            assert!(populate(&mut pixels[..PAGE / 4]).is_ok());
            assert!(populate(pixels).is_err());
            libc::munmap(start, 2 * PAGE);
        }
    }
}
