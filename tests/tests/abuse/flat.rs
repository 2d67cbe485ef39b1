//! Memory, descriptors, threads and shared memory do not grow with use.

use std::fs;
use std::time::Instant;

use crate::support::*;

/// Room for what comes and goes: frames in flight, the C library's caches, a ring of requests.
const HEAP_SLACK: usize = 192 << 10;
const RESIDENT_SLACK: usize = 8 << 20;
/// A server maps and unmaps buffers some time after it is asked to.
const SERVERS_SLACK: usize = 4;
/// A Wayland window gains buffers, up to this many, whenever its compositor falls behind.
const WAYLAND_BUFFERS: usize = 8;
const LOADER: &str = "libvulkan.so";

#[derive(Debug)]
struct Usage {
    heap: usize,
    resident: usize,
    descriptors: usize,
    threads: usize,
    segments: usize,
    /// Those that the window server has mapped.
    servers_segments: usize,
}

impl Usage {
    fn now(server: Option<&Process>) -> Self {
        let count = |folder| fs::read_dir(format!("/proc/self/{folder}")).unwrap().count();
        let segments = |maps: String| {
            let is_shared =
                |line: &&str| ["/dev/shm/", "/memfd:", "/SYSV"].iter().any(|it| line.contains(it));
            maps.lines().filter(is_shared).count()
        };
        // Freed pages that the C library keeps are nobody's leak: 20 MB after lavapipe 25 alone.
        unsafe { libc::malloc_trim(0) };
        let pages = fs::read_to_string("/proc/self/statm").unwrap();
        let pages: usize = pages.split(' ').nth(1).unwrap().parse().unwrap();
        let heap = unsafe { libc::mallinfo2() };
        Self {
            heap: heap.uordblks + heap.hblkhd,
            resident: pages * unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize,
            descriptors: count("fd"),
            threads: count("task"),
            segments: segments(own_maps()),
            servers_segments: server.map_or(0, |server| {
                segments(fs::read_to_string(format!("/proc/{}/maps", server.id())).unwrap())
            }),
        }
    }

    fn is_within(&self, before: &Self, pool: usize) -> bool {
        self.heap <= before.heap + HEAP_SLACK
            && self.resident <= before.resident + RESIDENT_SLACK
            && self.descriptors <= before.descriptors
            && self.threads <= before.threads
            && self.segments <= before.segments + pool
            && self.servers_segments <= before.servers_segments + SERVERS_SLACK + pool
    }
}

/// Does a tenth as much work to warm up, then `count`, and compares what is in use after each.
fn assert_flat(what: &str, server: Option<&Process>, count: u64, work: impl FnMut(u64)) {
    assert_flat_but_for(0, what, server, count, work);
}

/// With room for a `pool` of shared memory segments that fills on demand.
fn assert_flat_but_for(
    pool: usize,
    what: &str,
    server: Option<&Process>,
    count: u64,
    mut work: impl FnMut(u64),
) {
    work(count / 10);
    let (before, began) = (Usage::now(server), Instant::now());
    work(count);
    let took = began.elapsed();
    let after = eventually(|| {
        let after = Usage::now(server);
        let complaint = format!("{count} {what} grew {before:?} to {after:?}");
        after.is_within(&before, pool).then_some(after).ok_or(complaint)
    });
    eprintln!("{count} {what} in {took:.1?}\n  from {before:?}\n  to   {after:?}");
}

/// The figures show with `--nocapture`.
fn measure(case: Case, body: impl FnOnce(&Run)) {
    eprint!("{}", case.set("trace", "/dev/null").run(body).stderr());
}

#[test]
fn frames_on_x11() {
    measure(case().set("clock", "virtual"), |_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = bare_gpu();
        let surface = gpu.surface(&window);
        let mut client = Client::new(&gpu, &surface, Mode::FIFO);
        let count = amount(10_000, 1_000_000);
        assert_flat("blitted frames", Some(&x.process), count, |count| client.frames(count));
    });
}

#[test]
fn frames_that_outrun_the_screen() {
    measure(case().renderer(Renderer::SwiftShader), |_| {
        let gpu = bare_gpu();
        let surface = gpu.surface(&Headless);
        let mut client = Client::new(&gpu, &surface, Mode::MAILBOX);
        assert_flat("headless frames", None, amount(10_000, 1_000_000), |count| {
            client.frames(count)
        });
    });
}

#[test]
fn frames_on_wayland() {
    measure(case(), |_| {
        let weston = Weston::start();
        let window = weston.window();
        let gpu = bare_gpu();
        let surface = gpu.surface(&window);
        let mut client = Client::new(&gpu, &surface, Mode::MAILBOX);
        let count = amount(100, 3_000);
        assert_flat_but_for(
            WAYLAND_BUFFERS,
            "Wayland frames",
            Some(&weston.process),
            count,
            |count| client.frames(count),
        );
    });
}

#[test]
fn recreations() {
    measure(case(), |_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = bare_gpu();
        let surface = gpu.surface(&window);
        let mut client = Client::new(&gpu, &surface, Mode::FIFO);
        assert_flat("recreations", Some(&x.process), amount(400, 10_000), |count| {
            for round in (0..count).rev() {
                window.resize(64 + round as u32 % 7, 48);
                client.mode = MODES[round as usize % 4];
                client.recreate().unwrap();
                client.frames(2);
            }
            // So that the window's buffer exists whenever it is counted.
            window.expect(&Pixels::solid(64, 48, [255, 204, 102, 255]), 0);
            client.frames(20);
        });
    });
}

#[test]
fn surfaces_of_each_kind() {
    measure(case().set("displays", "64x48"), |_| {
        let (x, weston) = (Xvfb::start(), Weston::start());
        let targets: [&dyn Target; 4] = [&x.window(64, 48), &weston.window(), &Headless, &Plane(0)];
        let gpu = bare_gpu();
        assert_flat("surfaces", Some(&x.process), amount(120, 4_000), |count| {
            for target in targets.iter().cycle().take(count as usize) {
                Client::new(&gpu, &gpu.surface(*target), Mode::FIFO).frames(2);
            }
        });
    });
}

fn use_an_instance(window: &Window) {
    let gpu = bare_gpu();
    Client::new(&gpu, &gpu.surface(window), Mode::FIFO).frames(4);
    assert!(own_maps().contains(LOADER));
    drop(gpu);
    assert!(!own_maps().contains(LOADER), "something keeps the loader open");
    wait_until("the driver's threads are gone", || driver_threads().is_empty());
}

#[test]
fn instances_with_the_libraries_closed_between() {
    measure(case().capture("2"), |_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        assert_flat("instances", Some(&x.process), amount(30, 1_000), |count| {
            (0..count).for_each(|_| use_an_instance(&window));
        });
    });
}

/// A thread that has ended no longer pins the driver, and there are only 1,024 keys.
#[test]
fn instances_on_threads_that_end_use_up_no_pthread_keys() {
    let next_key = || unsafe {
        let mut key = 0;
        assert_eq!(libc::pthread_key_create(&mut key, None), 0);
        libc::pthread_key_delete(key);
        key
    };
    let count = amount(4, 1_100);
    let run = case().run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let cycle = || {
            std::thread::scope(|scope| scope.spawn(|| use_an_instance(&window)).join().unwrap());
            // Closing any library unloads all that nothing pins.
            drop(unsafe { ash::Entry::load() }.unwrap());
            next_key()
        };
        let keys: Vec<_> = (0..count).map(|_| cycle()).collect();
        assert_eq!(keys[1], keys[keys.len() - 1]);
    });
    assert_eq!(sound_trace(&run).of(Event::End).count() as u64, count);
}
