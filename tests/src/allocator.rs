//! Allocation callbacks that count, and fail on request.

use std::alloc::Layout;
use std::collections::HashMap;
use std::ffi::{CStr, c_void};

use ash::vk;
use parking_lot::Mutex;

/// The file that holds this code.
pub fn library_of(address: usize) -> String {
    // SAFETY: zeroes are a valid Dl_info, and dladdr gives a C string when it succeeds.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        assert_ne!(libc::dladdr(address as _, &mut info), 0, "{address:#x} is in no library");
        CStr::from_ptr(info.dli_fname).to_string_lossy().into_owned()
    }
}

#[derive(Default)]
pub struct Allocator(Mutex<State>);

#[derive(Default)]
struct State {
    /// By address: each block's layout, and the library that asked for it.
    live: HashMap<usize, (Layout, String)>,
    asked: usize,
    failing: Option<usize>,
}

impl Allocator {
    /// Refuses the allocation with this index.
    pub fn failing(index: usize) -> Self {
        Self(Mutex::new(State { failing: Some(index), ..State::default() }))
    }

    pub fn callbacks(&self) -> vk::AllocationCallbacks<'_> {
        vk::AllocationCallbacks::default()
            .user_data(std::ptr::from_ref(self).cast_mut().cast())
            .pfn_allocation(Some(allocate))
            .pfn_reallocation(Some(reallocate))
            .pfn_free(Some(free))
    }

    pub fn has_refused(&self) -> bool {
        let state = self.0.lock();
        state.failing.is_some_and(|index| index < state.asked)
    }

    /// The library behind each block that is still allocated.
    pub fn owners(&self) -> Vec<String> {
        self.0.lock().live.values().map(|(_, owner)| owner.clone()).collect()
    }
}

fn state<'a>(allocator: *mut c_void) -> parking_lot::MutexGuard<'a, State> {
    // SAFETY: the callbacks borrow the allocator that they point to.
    unsafe { &*allocator.cast::<Allocator>() }.0.lock()
}

fn calling_library() -> String {
    let mut frames = [std::ptr::null_mut(); 8];
    // SAFETY: the length is the array's.
    let count = unsafe { libc::backtrace(frames.as_mut_ptr(), frames.len() as i32) };
    let mut libraries = frames[..count as usize].iter().map(|&frame| library_of(frame as usize));
    libraries.find(|library| library.contains(".so")).unwrap_or_default()
}

extern "system" fn allocate(
    allocator: *mut c_void,
    size: usize,
    alignment: usize,
    _: vk::SystemAllocationScope,
) -> *mut c_void {
    let mut state = state(allocator);
    state.asked += 1;
    if state.failing == Some(state.asked - 1) {
        return std::ptr::null_mut();
    }
    let layout = Layout::from_size_align(size.max(1), alignment).unwrap();
    // SAFETY: the size is not zero.
    let block = unsafe { std::alloc::alloc(layout) };
    state.live.insert(block as usize, (layout, calling_library()));
    block.cast()
}

extern "system" fn reallocate(
    allocator: *mut c_void,
    old: *mut c_void,
    size: usize,
    alignment: usize,
    scope: vk::SystemAllocationScope,
) -> *mut c_void {
    let new = allocate(allocator, size, alignment, scope);
    if !new.is_null() && !old.is_null() {
        let kept = state(allocator).live[&(old as usize)].0.size().min(size);
        // SAFETY: both blocks are at least this long.
        unsafe { new.copy_from(old, kept) };
        free(allocator, old);
    }
    new
}

extern "system" fn free(allocator: *mut c_void, block: *mut c_void) {
    if !block.is_null() {
        let (layout, _) = state(allocator).live.remove(&(block as usize)).expect("a live block");
        // SAFETY: it was allocated with this layout.
        unsafe { std::alloc::dealloc(block.cast(), layout) };
    }
}
