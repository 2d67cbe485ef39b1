//! Changes what is behind an image's addresses, and keeps its contents.
//!
//! Nothing may draw on the image meanwhile. Readers see the same bytes throughout.

use std::ffi::c_void;
use std::io;

use memmap2::MmapMut;

use super::Pages;
use crate::log;
use crate::pixels::Source;

/// How much of an image's memory a server needs: its rows, in whole pages.
pub(super) fn shared_length(source: &Source<'_>) -> usize {
    (source.row_pitch * source.extent.height as usize).next_multiple_of(page_size())
}

fn page_size() -> usize {
    // SAFETY: it takes no pointers.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Makes the start of `pages` another view of `shared`, which is whole pages of a shared mapping.
/// That view lasts when `shared` is unmapped. After an error `pages` are as they were.
pub(super) fn share(pages: &Pages, shared: &mut [u8]) -> io::Result<()> {
    let length = shared.len();
    if length > pages.length() {
        return Err(io::Error::other("the image's memory is shorter than its rows"));
    }
    // SAFETY: with an old length of 0 this maps the same pages once more, and changes no mapping.
    let view = mapped(unsafe {
        libc::mremap(shared.as_mut_ptr().cast(), 0, length, libc::MREMAP_MAYMOVE)
    })?;
    // SAFETY: the view is ours alone and that long. The advice saves a fault for each page.
    unsafe {
        libc::madvise(view, length, libc::MADV_POPULATE_WRITE);
        replace(pages, view, length)
    }
}

/// Gives `pages` memory of their own again. A server keeps the picture that it was given.
pub(super) fn unshare(pages: &Pages) {
    let fresh = MmapMut::map_anon(pages.length()).map(std::mem::ManuallyDrop::new);
    // SAFETY: the mapping is new, as long as `pages`, and never dropped here.
    let done =
        fresh.and_then(|mut it| unsafe { replace(pages, it.as_mut_ptr().cast(), pages.length()) });
    if let Err(error) = done {
        log!(Warn, "the window may show a frame that is half drawn: {error}");
    }
    pages.set_lent(false);
}

/// Copies the start of `pages` to a mapping, and moves that into its place.
///
/// # Safety
/// `new` is a writable mapping of `length` bytes, no more than `pages` has. The caller gives it up.
unsafe fn replace(pages: &Pages, new: *mut c_void, length: usize) -> io::Result<()> {
    let (start, flags) = (pages.start(), libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED);
    // SAFETY: the caller's promise. The kernel checks its limits before it unmaps the old pages.
    unsafe {
        std::ptr::copy_nonoverlapping(start, new.cast(), length);
        mapped(libc::mremap(new, length, length, flags, start))
            .map(drop)
            .inspect_err(|_| _ = libc::munmap(new, length))
    }
}

fn mapped(result: *mut c_void) -> io::Result<*mut c_void> {
    if result == libc::MAP_FAILED { Err(io::Error::last_os_error()) } else { Ok(result) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn byte(pages: &Pages, at: usize) -> u8 {
        // SAFETY: the tests stay within their pages.
        unsafe { pages.start().add(at).read_volatile() }
    }

    fn fill(pages: &Pages, value: u8) {
        // SAFETY: all of the pages.
        unsafe { pages.start().write_bytes(value, pages.length()) };
    }

    #[test]
    fn a_server_sees_what_is_drawn_until_the_pages_are_taken_back() {
        let (page, file) = (page_size(), tempfile::tempfile().unwrap());
        file.set_len(page as u64).unwrap();
        // SAFETY: nobody shortens the file.
        let (mut shared, server) =
            unsafe { (MmapMut::map_mut(&file).unwrap(), memmap2::Mmap::map(&file).unwrap()) };
        let pages = Pages::new(2 * page).unwrap();
        fill(&pages, 1);
        share(&pages, &mut shared).unwrap();
        drop(shared);
        assert_eq!([byte(&pages, 0), byte(&pages, page), server[1]], [1, 1, 1]);
        fill(&pages, 2);
        assert_eq!(server[2], 2);
        unshare(&pages);
        assert_eq!([byte(&pages, 0), byte(&pages, page)], [2, 2]);
        fill(&pages, 3);
        assert_eq!(server[3], 2);
    }

    #[test]
    fn memory_that_no_server_could_read_is_refused() {
        let pages = Pages::new(page_size()).unwrap();
        fill(&pages, 1);
        assert!(share(&pages, &mut MmapMut::map_anon(page_size()).unwrap()).is_err());
        assert_eq!(byte(&pages, 0), 1);
    }
}
