//! The program and the libraries that are loaded.

use std::ffi::{CStr, c_int, c_void};
use std::ops::Range;

type Visitor<'a> = &'a mut dyn FnMut(&[u8], Range<usize>);

/// Calls `visit` with each one's file name, without its folder, and its addresses.
pub fn for_each(mut visit: impl FnMut(&[u8], Range<usize>)) {
    let mut visitor: Visitor<'_> = &mut visit;
    // SAFETY: `report` takes the visitor back as what it is.
    unsafe { libc::dl_iterate_phdr(Some(report), (&raw mut visitor).cast()) };
}

unsafe extern "C" fn report(object: *mut libc::dl_phdr_info, _: usize, data: *mut c_void) -> c_int {
    // SAFETY: the dynamic linker's description of one object, and what `for_each` passed.
    let (base, path, headers, visit) = unsafe {
        let object = &*object;
        (
            object.dlpi_addr,
            CStr::from_ptr(object.dlpi_name).to_bytes(),
            std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into()),
            &mut *data.cast::<Visitor<'_>>(),
        )
    };
    let loaded = || headers.iter().filter(|header| header.p_type == libc::PT_LOAD);
    let start = loaded().map(|header| header.p_vaddr).min().unwrap_or(0);
    let end = loaded().map(|header| header.p_vaddr + header.p_memsz).max().unwrap_or(0);
    let name = path.rsplit(|byte| *byte == b'/').next().unwrap_or(path);
    visit(name, base.wrapping_add(start) as usize..base.wrapping_add(end) as usize);
    0
}
