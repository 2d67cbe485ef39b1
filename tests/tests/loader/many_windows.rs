//! Many small X11 windows, which one thread serves together.

use crate::support::*;

const WINDOWS: u32 = 9;

fn has_batch_thread() -> bool {
    let tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    let mut names = tasks.filter_map(|task| std::fs::read_to_string(task.path().join("comm")).ok());
    names.any(|name| name.trim() == "softswap-batch")
}

fn with_windows(
    case: Case,
    mode: Mode,
    body: impl Fn(&mut Xvfb, &[Window], &mut [Swapchain<'_>]),
) -> Run {
    case.set("refresh", "500").run(|_| {
        let (mut x, gpu) = (Xvfb::start(), Gpu::new());
        let windows = Vec::from_iter((0..WINDOWS).map(|_| x.window(64, 48)));
        let surfaces = Vec::from_iter(windows.iter().map(|window| gpu.surface(window)));
        let make = |surface: &Surface<'_>| gpu.swapchain(&surface.info().present_mode(mode));
        let mut chains = Vec::from_iter(surfaces.iter().map(make));
        wait_until("the thread has its name", has_batch_thread);
        body(&mut x, &windows, &mut chains);
        drop(chains);
        wait_until("the thread ends with the last swapchain", || !has_batch_thread());
    })
}

/// Each window gets pictures of its own.
fn show(chains: &mut [Swapchain<'_>], frame: u64) {
    (0..).zip(chains).for_each(|(window, chain)| chain.show(tint(frame + window)));
}

fn expect(windows: &[Window], frame: u64) {
    (0..).zip(windows).for_each(|(index, window)| window.expect(&tinted(frame + index), 0));
}

#[test]
fn each_window_gets_its_own_frames_and_fifo_loses_none() {
    for (case, mode) in [
        (Case::new(), Mode::FIFO),
        (Case::new(), Mode::MAILBOX),
        (Case::new().set("shm", "off"), Mode::FIFO),
    ] {
        let run = with_windows(case, mode, |_, windows, chains| {
            for frame in 1..=12 {
                show(chains, frame);
                if frame % 3 == 0 {
                    expect(windows, frame);
                }
            }
        });
        let blits = Vec::from_iter(run.trace().of(Event::Destroy).map(|line| line.blits.unwrap()));
        assert!(mode != Mode::FIFO || blits == [12; WINDOWS as usize], "{blits:?}");
    }
}

#[test]
fn the_windows_catch_up_after_the_server_has_stalled() {
    with_windows(Case::new(), Mode::MAILBOX, |x, windows, chains| {
        (1..=3).for_each(|frame| show(chains, frame));
        expect(windows, 3);
        x.process.stop();
        for frame in 4..=8 {
            show(chains, frame);
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        x.process.signal(libc::SIGCONT);
        expect(windows, 8);
    });
}

#[test]
fn a_dead_server_loses_every_surface() {
    with_windows(Case::new(), Mode::FIFO, |x, _, chains| {
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
        (1..=4).for_each(|frame| show(chains, frame));
        x.process.kill();
        for chain in chains {
            assert_eq!(chain.first_complaint(), Code::ERROR_SURFACE_LOST_KHR);
        }
    });
}
