//! While the application does nothing, so do the driver's threads.

use std::time::Duration;

use crate::support::*;

/// Each thread's name, with how often it has left the processor and how long it has run.
fn activity() -> Vec<String> {
    let describe = |(name, folder): (String, std::path::PathBuf)| {
        let read = |file| std::fs::read_to_string(folder.join(file)).unwrap_or_default();
        let status = read("status");
        let switches: Vec<_> =
            status.lines().filter(|line| line.contains("ctxt_switches")).collect();
        assert_eq!(switches.len(), 2);
        format!("{} {switches:?} {}", name.trim(), read("schedstat").trim())
    };
    driver_threads().into_iter().map(describe).collect()
}

#[test]
fn no_thread_wakes_while_the_application_is_idle() {
    let real = case().capture("1-3").set("events", "suboptimal@1000");
    for case in [real.clone(), real.set("clock", "virtual")] {
        case.set("displays", "64x48").run(|_| {
            let (x, weston) = (Xvfb::start(), Weston::start());
            let targets: [&dyn Target; 5] =
                [&x.window(64, 48), &x.window(64, 48), &weston.window(), &Headless, &Plane(0)];
            let gpu = bare_gpu();
            let surfaces = targets.map(|target| gpu.surface(target));
            let modes = MODES.into_iter().cycle();
            let mut clients: Vec<_> =
                surfaces.iter().zip(modes).map(|(it, mode)| Client::new(&gpu, it, mode)).collect();
            clients.iter_mut().for_each(|client| client.frames(6));
            // The last frames take a moment to settle.
            eventually(|| {
                let before = activity();
                assert!(before.len() >= 5, "{before:?}");
                std::thread::sleep(Duration::from_millis(amount(1_100, 10_000)));
                let mut woken = activity();
                woken.retain(|thread| !before.contains(thread));
                woken.is_empty().then_some(()).ok_or(format!("these woke: {woken:?}"))
            });
        });
    }
}
