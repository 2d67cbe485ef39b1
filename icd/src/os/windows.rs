//! Windows.

use std::alloc::Layout;
use std::ffi::c_void;
use std::path::Path;
use std::ptr::null_mut;

pub use libloading::os::windows::Library;
use libloading::os::windows::{LOAD_LIBRARY_SEARCH_DEFAULT_DIRS, LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR};
use windows_sys::Win32::Foundation::{HWND, RECT, TRUE};
use windows_sys::Win32::System::Diagnostics::Debug::ReadProcessMemory;
use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
};
use windows_sys::Win32::System::Threading::GetCurrentProcess;
use windows_sys::core::BOOL;

const SMALLEST_PAGE: usize = 4096;

// softbuffer calls ValidateRect after each blit. From our thread that would cancel a WM_PAINT which
// the application has just asked for, and one that draws on WM_PAINT would stop for good. Defining
// both of the import's symbols binds this library's calls, and no others, to a stand-in.
std::arch::global_asm!(
    ".section .rdata,\"dr\"",
    ".balign 8",
    ".globl __imp_ValidateRect",
    "__imp_ValidateRect: .quad {0}",
    ".text",
    ".globl ValidateRect",
    "ValidateRect: jmp {0}",
    sym leave_invalid,
);

extern "system" fn leave_invalid(_: HWND, _: *const RECT) -> BOOL {
    TRUE
}

/// Keeps this library mapped when the loader closes it: softbuffer's one thread never ends, and the
/// C runtime holds our exit hook.
pub fn stay_loaded() {
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    // SAFETY: with these flags the name is any address inside the module.
    unsafe { GetModuleHandleExW(flags, stay_loaded as *const u16, &mut null_mut()) };
}

/// Loads a library that then stays loaded. As with the Vulkan loader, what it depends on may be
/// beside it.
///
/// # Safety
/// Its initialisers are sound to run.
pub unsafe fn open_for_good(path: &Path) -> Result<Library, libloading::Error> {
    let wider = LOAD_LIBRARY_SEARCH_DEFAULT_DIRS | LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR;
    // SAFETY: the caller's promise.
    let library = unsafe {
        Library::new(path).or_else(|error| Library::load_with_flags(path, wider).or(Err(error)))
    }?;
    library.pin()?;
    Ok(library)
}

/// The Vulkan loader, if this process has loaded it under its usual name.
pub fn open_loader() -> Option<Library> {
    Library::open_already_loaded("vulkan-1.dll").ok()
}

/// What comes just before the memory that [`allocate`] returns.
#[derive(Clone, Copy)]
struct Header {
    whole: Layout,
    offset: usize,
}

/// From the process's heap. Null on failure.
pub fn allocate(size: usize, alignment: usize) -> *mut c_void {
    let Ok((whole, offset)) = Layout::from_size_align(size, alignment)
        .and_then(|asked| Layout::new::<Header>().extend(asked))
    else {
        return null_mut();
    };
    // SAFETY: the layout is not empty, and has room for a header before the offset.
    unsafe {
        let start = std::alloc::alloc(whole);
        if start.is_null() {
            return null_mut();
        }
        start.add(offset).cast::<Header>().sub(1).write(Header { whole, offset });
        start.add(offset).cast()
    }
}

/// # Safety
/// `memory` came from [`allocate`].
pub unsafe fn usable_size(memory: *mut c_void) -> usize {
    // SAFETY: the caller's promise.
    let header = unsafe { memory.cast::<Header>().sub(1).read() };
    header.whole.size() - header.offset
}

/// # Safety
/// `memory` is null or came from [`allocate`], and is not used again.
pub unsafe fn free(memory: *mut c_void) {
    if !memory.is_null() {
        // SAFETY: the caller's promise.
        unsafe {
            let header = memory.cast::<Header>().sub(1).read();
            std::alloc::dealloc(memory.cast::<u8>().sub(header.offset), header.whole);
        }
    }
}

/// Fills `into`, which is no longer than a page, as far as the memory at `from` can be read. False
/// if the system would not let us look.
pub fn read_own_memory(from: *mut c_void, into: &mut [u8]) -> bool {
    let read = |from: *mut c_void, into: &mut [u8]| {
        let (to, length) = (into.as_mut_ptr().cast(), into.len());
        // SAFETY: the kernel checks the source, and the destination is ours.
        unsafe { ReadProcessMemory(GetCurrentProcess(), from, to, length, null_mut()) != 0 }
    };
    let in_page = (SMALLEST_PAGE - from.addr() % SMALLEST_PAGE).min(into.len());
    let (first, second) = into.split_at_mut(in_page);
    read(from.wrapping_byte_add(in_page), second);
    read(from, first)
}
