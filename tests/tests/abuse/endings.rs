//! `exit`, `fork` and sudden death, with frames in flight.

use std::ffi::{c_char, c_void};
use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use crate::support::*;

fn with_client(mode: Mode, body: impl FnOnce(&mut Client<'_>, &Window)) {
    die_of_sigpipe();
    let x = Xvfb::start();
    let window = x.window(200, 150);
    let gpu = bare_gpu();
    let surface = gpu.surface(&window);
    let mut client = Client::new(&gpu, &surface, mode);
    client.recreate().unwrap();
    body(&mut client, &window);
    drop(client);
    assert_window_works(&gpu, &surface, &window);
}

#[test]
fn exit_loses_no_line_and_no_capture() {
    for seed in 0..amount(4, 100) {
        let frames = fastrand::Rng::with_seed(seed).u64(1..20);
        let case = case().set("refresh", "200").renderer(Renderer::BOTH[seed as usize / 2 % 2]);
        let run = case.capture("all").run(|_| {
            with_client(MODES[seed as usize % 4], |client, _| {
                client.frames(frames);
                unsafe { libc::exit(0) }
            });
        });
        let trace = sound_trace(&run);
        assert_eq!(trace.of(Event::Present).count() as u64, frames);
        assert_eq!((trace.of(Event::End).count(), run.captures().len() as u64), (1, frames));
        assert_eq!(run.capture(frames).at(199, 149), [255, 204, 102, 255]);
    }
}

#[test]
fn exit_is_clean_while_other_threads_present() {
    for seed in 0..amount(4, 100) {
        let run = case().capture("1-5,last").run(|_| {
            die_of_sigpipe();
            let x = Xvfb::start();
            let windows = MODES.map(|mode| (x.window(200, 150), mode));
            let (gpu, frames) = (&bare_gpu(), &AtomicU64::new(0));
            thread::scope(|scope| {
                for (window, mode) in &windows {
                    scope.spawn(move || {
                        let surface = gpu.surface(window);
                        let mut client = Client::new(gpu, &surface, *mode);
                        // The server dies with the exiting thread, and these may see that.
                        while client.frame().is_ok() {
                            frames.fetch_add(1, SeqCst);
                        }
                    });
                }
                wait_until("frames flow", || frames.load(SeqCst) > 30);
                pause(&mut fastrand::Rng::with_seed(seed), 10_000);
                unsafe { libc::exit(0) }
            })
        });
        assert_eq!(sound_trace(&run).of(Event::End).count(), 1);
    }
}

/// Exits, and runs `last` after every handler and destructor, when the C library flushes its streams.
fn exit_then(mut last: &mut dyn FnMut()) -> ! {
    type Write = extern "C" fn(*mut c_void, *const u8, usize) -> usize;
    #[repr(C)]
    struct Functions([Option<Write>; 4]);
    unsafe extern "C" {
        fn fopencookie(cookie: *mut c_void, mode: *const c_char, io: Functions) -> *mut libc::FILE;
    }
    extern "C" fn write(last: *mut c_void, _: *const u8, size: usize) -> usize {
        unsafe { (*last.cast::<&mut dyn FnMut()>())() };
        size
    }
    let functions = Functions([None, Some(write), None, None]);
    unsafe {
        libc::fputc(0, fopencookie((&raw mut last).cast(), c"w".as_ptr(), functions));
        libc::exit(0)
    }
}

#[test]
fn only_the_exiting_thread_writes_in_the_last_moments() {
    let run = case().run(|run| {
        let gpu = bare_gpu();
        let surface = gpu.surface(&Headless);
        let lines = || run.read("trace.jsonl").lines().count();
        let turn = Barrier::new(2);
        thread::scope(|scope| {
            scope.spawn(|| {
                turn.wait();
                assert!(surface.capabilities().is_ok());
                turn.wait();
            });
            exit_then(&mut || {
                let before = lines();
                turn.wait();
                turn.wait();
                assert_eq!(lines(), before, "a thread wrote that could have died in mid-line");
                assert!(surface.capabilities().is_ok());
            })
        })
    });
    assert_eq!(sound_trace(&run).iter().skip_while(|line| line.event != Event::End).count(), 3);
}

#[test]
fn a_killed_application_leaves_every_present_in_whole_lines() {
    for seed in 0..amount(2, 40) {
        let frames = fastrand::Rng::with_seed(seed).u64(1..200);
        let run = case().run_to_any_end(|_| {
            with_client(MODES[seed as usize % 4], |client, _| {
                client.frames(frames);
                unsafe { libc::raise(libc::SIGKILL) };
            });
        });
        assert_eq!(run.status().code(), None);
        assert_eq!(sound_trace(&run).of(Event::Present).count() as u64, frames);
    }
}

fn fork(child: impl FnOnce()) -> libc::pid_t {
    let id = unsafe { libc::fork() };
    assert!(id >= 0);
    if id == 0 {
        unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) };
        child();
        unsafe { libc::_exit(0) };
    }
    id
}

fn reap(id: libc::pid_t) -> i32 {
    let mut status = 0;
    wait_until("the child ends", || unsafe { libc::waitpid(id, &mut status, libc::WNOHANG) } == id);
    status
}

#[test]
fn forked_children_exit_and_disturb_neither_the_window_nor_the_trace() {
    let forks = amount(20, 500);
    // Mesa's exit handler joins its shader cache's thread, which a child lacks, and may crash there.
    let case = case().env("MESA_SHADER_CACHE_DISABLE", "true");
    for mode in [Mode::FIFO, Mode::MAILBOX] {
        let run = case.clone().capture("1-10,last").run(|_| {
            let mut idler = 0;
            with_client(mode, |client, _| {
                for _ in 0..forks {
                    client.frames(3);
                    let child = fork(|| unsafe { libc::exit(0) });
                    client.frames(2);
                    assert_eq!(reap(child), 0);
                }
                // This one holds a copy of every descriptor while the parent closes its own.
                idler = fork(|| _ = unsafe { libc::pause() });
            });
            unsafe { libc::kill(idler, libc::SIGKILL) };
            reap(idler);
        });
        let trace = sound_trace(&run);
        assert!(trace.frames(Event::Present).into_iter().eq(1..=forks * 5 + 1));
        assert_eq!([Event::Start, Event::End].map(|event| trace.of(event).count()), [1, 1]);
        assert_eq!(run.captures().len(), 11);
    }
}
