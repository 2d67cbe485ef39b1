//! The driver takes nothing from the heap for a frame. This executable's `malloc` and its kin stand
//! in for the C library's, and look up the stack for who is asking.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ops::Range;

use crate::support::*;

#[derive(Clone, Copy)]
struct Watch<'a> {
    driver: &'a Range<usize>,
    renderer: &'a Range<usize>,
    drivers_allocations: usize,
}

thread_local! {
    static WATCH: Cell<Option<Watch<'static>>> = const { Cell::new(None) };
}

/// What a library allocates at the driver's bidding is the driver's, unless that is the renderer.
fn note_allocation() {
    // Taken, since walking the stack may allocate.
    let Some(mut watch) = WATCH.take() else { return };
    let mut frames = [std::ptr::null_mut(); 24];
    let count = unsafe { libc::backtrace(frames.as_mut_ptr(), frames.len() as c_int) };
    let mut callers = frames[..count as usize].iter().map(|frame| frame.addr());
    let nearest = callers.find(|it| watch.driver.contains(it) || watch.renderer.contains(it));
    watch.drivers_allocations += usize::from(nearest.is_some_and(|it| watch.driver.contains(&it)));
    WATCH.set(Some(watch));
}

unsafe extern "C" {
    fn __libc_malloc(size: usize) -> *mut c_void;
    fn __libc_calloc(count: usize, size: usize) -> *mut c_void;
    fn __libc_realloc(block: *mut c_void, size: usize) -> *mut c_void;
    fn __libc_memalign(alignment: usize, size: usize) -> *mut c_void;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn malloc(size: usize) -> *mut c_void {
    note_allocation();
    unsafe { __libc_malloc(size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn calloc(count: usize, size: usize) -> *mut c_void {
    note_allocation();
    unsafe { __libc_calloc(count, size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn realloc(block: *mut c_void, size: usize) -> *mut c_void {
    note_allocation();
    unsafe { __libc_realloc(block, size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn posix_memalign(out: *mut *mut c_void, alignment: usize, size: usize) -> c_int {
    note_allocation();
    let block = unsafe { __libc_memalign(alignment, size) };
    unsafe { out.write(block) };
    if block.is_null() { libc::ENOMEM } else { 0 }
}

fn code_of(library: &str) -> &'static Range<usize> {
    let maps = own_maps();
    let line = maps.lines().find(|line| line.contains(library) && line.contains(" r-xp ")).unwrap();
    let (start, end) = line.split(' ').next().unwrap().split_once('-').unwrap();
    let [start, end] = [start, end].map(|text| usize::from_str_radix(text, 16).unwrap());
    Box::leak(Box::new(start..end))
}

fn drivers_allocations(work: impl FnOnce()) -> usize {
    let (driver, renderer) = (code_of(DRIVER), code_of("libvulkan_lvp.so"));
    WATCH.set(Some(Watch { driver, renderer, drivers_allocations: 0 }));
    work();
    WATCH.take().unwrap().drivers_allocations
}

#[test]
fn acquire_submit_and_present_allocate_nothing_in_the_steady_state() {
    for case in [case().unset("trace"), case().set("readback", "copy")] {
        case.run(|_| {
            let x = Xvfb::start();
            let gpu = bare_gpu();
            for target in [&x.window(64, 48) as &dyn Target, &Headless] {
                let surface = gpu.surface(target);
                for mode in MODES {
                    let mut client = Client::new(&gpu, &surface, mode);
                    assert!(drivers_allocations(|| client.frames(1)) > 0, "creation is not seen");
                    // Pools grow until they have met the most frames that are ever in flight.
                    let mut counts = Vec::new();
                    while counts.last() != Some(&0) {
                        assert!(counts.len() < 10, "{mode:?}: {counts:?} in each 100 frames");
                        counts.push(drivers_allocations(|| client.frames(100)));
                    }
                }
            }
        });
    }
}
