//! The trace and the virtual clock.

use std::io;
#[cfg(unix)]
use std::os::fd::{AsFd, AsRawFd};
#[cfg(unix)]
use std::os::unix::net::UnixStream;
#[cfg(unix)]
use std::os::unix::process::ExitStatusExt;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::Value;

use crate::support::*;

#[test]
fn it_has_the_documented_names_and_each_frames_life_in_order() {
    let run = Case::new().run(|_| present_headless(Mode::FIFO, 6));
    let text = run.read("trace.jsonl");
    let lines: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(lines[0]["version"], 1);
    assert!(lines.iter().all(|line| line["event"].is_string() && line["t_ns"].is_u64()));
    let only = |event: &str| lines.iter().filter(|line| line["event"] == event).collect::<Vec<_>>();
    for event in ["create", "acquire", "present"] {
        assert!(only(event).iter().all(|line| line["result"] == "VK_SUCCESS"));
    }
    assert_eq!(
        ["create", "acquire", "present", "shown", "dropped", "destroy"]
            .map(|event| only(event).len()),
        [1, 6, 6, 6, 0, 1]
    );
    let trace = run.trace();
    for frame in 1..=5 {
        let life = [Event::Acquire, Event::Present, Event::Ready, Event::Shown, Event::Release]
            .map(|event| line(&trace, event, 1, frame));
        assert!(life.is_sorted_by_key(|line| line.t_ns), "{life:#?}");
        assert!(life.iter().all(|line| line.image == life[0].image));
    }
}

#[test]
fn queries_and_failures_are_in_it() {
    let run = Case::new().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        assert!(
            surface.supports(0).is_ok() && surface.formats().is_ok() && surface.modes().is_ok()
        );
        let chain = gpu.swapchain(&surface.info());
        assert!(gpu.try_swapchain(&surface.info()).is_err());
        assert_eq!((0..4).filter_map(|_| chain.try_acquire(0).ok()).count(), 3);
    });
    let text = run.read("trace.jsonl");
    for name in [
        "SurfaceSupportKHR",
        "SurfaceFormatsKHR",
        "SurfacePresentModesKHR",
        "SurfaceCapabilitiesKHR",
        "vkGetSwapchainImagesKHR",
        "VK_ERROR_NATIVE_WINDOW_IN_USE_KHR",
        "VK_NOT_READY",
    ] {
        assert!(text.contains(name), "no {name} in {text}");
    }
}

#[cfg(unix)]
#[test]
fn past_frames_survive_a_kill_in_whole_lines() {
    for (signal, clock) in
        [(libc::SIGKILL, "real"), (libc::SIGKILL, "virtual"), (libc::SIGTERM, "real")]
    {
        let run = Case::new().set("clock", clock).run_to_any_end(|_| {
            let gpu = Gpu::new();
            let surface = gpu.surface(&Headless);
            let mut chain = gpu.swapchain(&surface.info().present_mode(Mode::IMMEDIATE));
            (0..200).for_each(|_| chain.show(AMBER));
            unsafe { libc::raise(signal) };
        });
        assert_eq!(run.status().signal(), Some(signal), "{}", run.report());
        assert!(run.read("trace.jsonl").ends_with('\n'));
        let presented = run.trace().frames(Event::Present);
        assert!(presented.starts_with(&(1..200).collect::<Vec<_>>()), "{presented:?}");
    }
}

#[cfg(unix)]
#[test]
fn an_event_survives_a_kill_just_after_the_acquire_that_fired_it() {
    let run = Case::new().set("events", "refresh=30@3").run_to_any_end(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        (0..2).for_each(|_| chain.show(AMBER));
        chain.acquire();
        unsafe { libc::raise(libc::SIGKILL) };
    });
    assert_eq!(run.trace().frames(Event::Event), [3]);
}

#[cfg(unix)]
#[test]
fn a_trace_on_a_redirected_stream_shares_it_with_the_application() {
    let x = Xvfb::start();
    let script = "{ vkcube --c 3; echo after; } >shared.txt";
    let case = Case::new().on_x11(&x).set("trace", "/dev/stdout");
    let text = case.spawn("sh", &["-c", script]).finish().read("shared.txt");
    let lines = text.strip_suffix("after\n").expect(&text).lines();
    let ours: String = lines.filter(|it| it.starts_with('{')).flat_map(|it| [it, "\n"]).collect();
    let trace = Trace::parse(&ours);
    assert_eq!((trace[0].event, trace.frames(Event::Shown)), (Event::Start, vec![1, 2, 3]));
}

/// As under systemd, or in a child of Node's.
#[cfg(unix)]
#[test]
fn a_trace_reaches_a_standard_output_that_is_a_socket() {
    Case::new().set("trace", "/dev/stdout").run(|_| {
        let (mut ours, theirs) = UnixStream::pair().unwrap();
        let original = io::stdout().as_fd().try_clone_to_owned().unwrap();
        unsafe { libc::dup2(theirs.as_raw_fd(), libc::STDOUT_FILENO) };
        present_headless(Mode::FIFO, 3);
        unsafe { libc::dup2(original.as_raw_fd(), libc::STDOUT_FILENO) };
        drop(theirs);
        let trace = Trace::parse(&io::read_to_string(&mut ours).unwrap());
        assert_eq!((trace[0].event, trace.frames(Event::Shown)), (Event::Start, vec![1, 2, 3]));
    });
}

#[test]
fn instances_at_once_and_in_turn_lose_nothing_to_one_another() {
    let run = Case::new().set("refresh", "240").capture("all").run(|_| {
        present_headless(Mode::FIFO, 5);
        std::thread::scope(|threads| {
            for _ in 0..2 {
                threads.spawn(|| present_headless(Mode::FIFO, 5));
            }
        });
        present_headless(Mode::FIFO, 5);
    });
    assert_eq!((run.trace().of(Event::Shown).count(), run.captures().len()), (20, 20));
    let trace = run.trace();
    let distinct: std::collections::HashSet<_> =
        trace.of(Event::Shown).map(|line| (line.session, line.surface, line.frame)).collect();
    assert_eq!(distinct.len(), 20, "frames cannot be told apart");
}

#[cfg(unix)]
#[test]
fn processes_at_once_and_in_turn_lose_nothing_to_one_another() {
    let x = Xvfb::start();
    let script = "cube() { vkcube --c 10 --width 64 --height 48; }; cube & cube & cube; wait; cube";
    let run = Case::new().on_x11(&x).capture("all").spawn("sh", &["-c", script]).finish();
    let trace = run.trace();
    let mut frames = std::collections::HashMap::<_, Vec<_>>::new();
    for line in trace.of(Event::Present) {
        frames.entry(line.session).or_default().push(line.frame.unwrap());
    }
    assert_eq!(frames.into_values().collect::<Vec<_>>(), vec![(1..=10).collect::<Vec<_>>(); 4]);
    assert_eq!(run.captures().len(), 40);
}

#[cfg(unix)]
#[test]
fn a_full_disk_gives_one_warning_and_the_application_carries_on() {
    let run = virtual_clock().set("trace", "/dev/full").run(|_| present_headless(Mode::FIFO, 50));
    assert!(
        matches!(&run.log()[..], [line] if line.contains("warning") && line.contains("/dev/full")),
        "{}",
        run.report()
    );
}

#[test]
fn ten_virtual_minutes_take_only_their_rendering_time() {
    let run = virtual_clock().set("refresh", "1").run(|_| present_headless(Mode::FIFO, 605));
    assert!(run.trace().last().unwrap().t_ns > 600_000 * MILLISECOND);
}

/// Every mode on a window and a headless surface, with timeouts and frames that are still being
/// drawn when they are presented.
fn eventful_program() {
    let x = Xvfb::start();
    let window = x.window(64, 48);
    let gpu = Setup::new().unvalidated().gpu();
    let surfaces = [gpu.surface(&window), gpu.surface(&Headless)];
    for mode in MODES {
        let chains =
            surfaces.each_ref().map(|surface| gpu.swapchain(&surface.info().present_mode(mode)));
        for step in 0..60 {
            let chain = &chains[step % 2];
            if let Ok((index, _)) = chain.try_acquire([0, MILLISECOND, FOREVER][step % 3]) {
                chain.paint(chain.images[index as usize], tint(step as u64), &[], &[]).unwrap();
                let _drawing = gpu.submit(0, &[], &[*chain.drawn[index as usize]], |_| {});
                assert_eq!(chain.present(index), Code::SUCCESS);
            }
        }
    }
}

#[test]
fn the_virtual_clock_repeats_itself_under_load() {
    let case = virtual_clock().set("frame-cost", "3ms").capture("all");
    let [quiet, loaded, again] = [0, 4, 2].map(|spinners| {
        case.run(|_| {
            static DONE: AtomicBool = AtomicBool::new(false);
            for _ in 0..spinners {
                std::thread::spawn(|| {
                    while !DONE.load(Ordering::Relaxed) {
                        std::hint::spin_loop()
                    }
                });
            }
            eventful_program();
            DONE.store(true, Ordering::Relaxed);
        })
    });
    let story = |run: &Run| -> Vec<String> {
        let relative = |line: &Record<'_>| {
            let line = serde_json::to_string(&Record { pid: None, ..line.clone() }).unwrap();
            line.replace(run.folder().file_name().unwrap().to_str().unwrap(), "")
        };
        run.trace().iter().map(relative).collect()
    };
    assert!(quiet.trace().of(Event::Dropped).count() > 0 && quiet.captures().len() > 100);
    for other in [loaded, again] {
        for (number, (one, another)) in story(&quiet).iter().zip(story(&other)).enumerate() {
            assert_eq!(*one, another, "line {number}");
        }
        assert_eq!(
            (other.trace().len(), other.captures()),
            (quiet.trace().len(), quiet.captures())
        );
    }
}
