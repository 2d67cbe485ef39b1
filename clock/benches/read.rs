//! What a read of the virtual clock costs, beside the C library's own in the same process.

use std::hint::black_box;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::{env, io};

use libc::{c_int, clockid_t, timespec};

type Read = unsafe extern "C" fn(clockid_t, *mut timespec) -> c_int;

const READS: u32 = 5_000_000;
const LIBRARY: &str = "libsoftswap_clock.so";

fn read(function: Read, id: clockid_t) -> f64 {
    let mut time = timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: a place for the answer.
    unsafe { function(id, &mut time) };
    time.tv_sec as f64 * 1e9 + time.tv_nsec as f64
}

/// Nanoseconds of processor time for each read, in the best of five rounds.
fn cost(function: Read, real: Read) -> f64 {
    let round = |_| {
        let began = read(real, libc::CLOCK_THREAD_CPUTIME_ID);
        for _ in 0..READS {
            black_box(read(black_box(function), libc::CLOCK_MONOTONIC));
        }
        (read(real, libc::CLOCK_THREAD_CPUTIME_ID) - began) / f64::from(READS)
    };
    (0..5).map(round).fold(f64::INFINITY, f64::min)
}

fn main() -> io::Result<()> {
    if !env::var("LD_PRELOAD").is_ok_and(|preloaded| preloaded.contains(LIBRARY)) {
        let program = env::current_exe()?;
        let library = program.with_file_name("..").join(LIBRARY).canonicalize();
        let library = library.map_err(|_| io::Error::other("build the workspace first"))?;
        return Err(Command::new(program).env("LD_PRELOAD", library).exec());
    }
    // SAFETY: the function's type, in a library that every process has.
    let real: Read = unsafe {
        let library = libc::dlopen(c"libc.so.6".as_ptr(), libc::RTLD_NOW);
        std::mem::transmute(libc::dlsym(library, c"clock_gettime".as_ptr()))
    };
    let (theirs, ours) = (cost(real, real), cost(libc::clock_gettime, real));
    println!("clock_gettime, in a spin of {READS} reads");
    println!("  real     {theirs:5.1} ns");
    println!("  virtual  {ours:5.1} ns, {:.2} times the real one", ours / theirs);
    Ok(())
}
