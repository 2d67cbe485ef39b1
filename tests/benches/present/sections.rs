//! Who is compared with whom, and the tables that are printed.

use softswap_present::time::Refresh;
use softswap_tests::{Case, Event, Renderer, Trace, Xvfb, vk};

use crate::job::{self, Figures, Job, Place, interleave, percentile};

type Section = fn(&Xvfb);

pub const ALL: [(&str, Section); 7] = [
    ("throughput", throughput),
    ("every-frame", every_frame),
    ("calls", calls),
    ("pacing", pacing),
    ("trace", trace),
    ("capture", capture),
    ("surfaces", surfaces),
];

const SIZES: [(u32, u32); 2] = [(1920, 1080), (3840, 2160)];
const MAILBOX: vk::PresentModeKHR = vk::PresentModeKHR::MAILBOX;
const FIFO: vk::PresentModeKHR = vk::PresentModeKHR::FIFO;

fn softswap(server: &Xvfb) -> Case {
    Case::new().unset("trace").on_x11(server)
}

fn own_swapchain(server: &Xvfb, renderer: Renderer) -> Case {
    softswap(server).env("VK_ICD_FILENAMES", renderer.manifest())
}

fn frames(place: Place, mode: vk::PresentModeKHR, size: (u32, u32)) -> Job {
    Job::Frames { place, mode: mode.as_raw(), size, surfaces: 1, seconds: 1.0 }
}

fn cell(figures: &Figures, name: &str, decimals: usize) -> String {
    figures
        .get(name)
        .filter(|value| **value > 0.0)
        .map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
}

fn throughput(server: &Xvfb) {
    use Renderer::{Lavapipe, SwiftShader};
    let (ours, lavapipe, swiftshader) =
        (softswap(server), own_swapchain(server, Lavapipe), own_swapchain(server, SwiftShader));
    for size in SIZES {
        let (floor, mailbox) =
            (frames(Place::Floor, MAILBOX, size), frames(Place::Window, MAILBOX, size));
        // Each with the row of its renderer's floor.
        let (rows, contenders): (Vec<_>, Vec<_>) = [
            (("floor, lavapipe", 0), (lavapipe.clone(), floor)),
            (("floor, SwiftShader", 1), (swiftshader.clone(), floor)),
            (("lavapipe's swapchain, MAILBOX", 0), (lavapipe.clone(), mailbox)),
            (("SwiftShader's swapchain, MAILBOX", 1), (swiftshader.clone(), mailbox)),
            (("softswap on lavapipe, MAILBOX", 0), (ours.clone(), mailbox)),
            (
                ("softswap on lavapipe, IMMEDIATE", 0),
                (ours.clone(), frames(Place::Window, vk::PresentModeKHR::IMMEDIATE, size)),
            ),
            (
                ("softswap on lavapipe, headless", 0),
                (ours.clone(), frames(Place::Headless, MAILBOX, size)),
            ),
            (
                ("softswap on SwiftShader, MAILBOX", 1),
                (ours.clone().renderer(SwiftShader), mailbox),
            ),
            (
                ("softswap on SwiftShader, headless", 1),
                (ours.clone().renderer(SwiftShader), frames(Place::Headless, MAILBOX, size)),
            ),
        ]
        .into_iter()
        .unzip();
        let all = interleave(&contenders);
        println!("\n{}x{}\n", size.0, size.1);
        println!(
            "| | Presented /s | In the window /s | Of its floor | Of lavapipe's | Of SwiftShader's | Present, µs | Memory, MB |"
        );
        println!("|---|---|---|---|---|---|---|---|");
        for ((name, floor), own) in rows.into_iter().zip(&all) {
            let [of_floor, of_lavapipe, of_swiftshader] =
                [floor, 2, 3].map(|peer| own["rate"] / all[peer]["rate"]);
            println!(
                "| {name} | {:.0} | {} | {of_floor:.2} | {of_lavapipe:.2} | {of_swiftshader:.2} | {} | {:.1} |",
                own["rate"],
                cell(own, "received", 0),
                cell(own, "present", 1),
                own["memory"],
            );
        }
    }
}

fn every_frame(server: &Xvfb) {
    println!("\nEvery frame blitted: FIFO on the virtual clock\n");
    for size in SIZES {
        let ours = (softswap(server).set("clock", "virtual"), frames(Place::Window, FIFO, size));
        let all = interleave(&[ours, (softswap(server), Job::Softbuffer { size })]);
        let (presented, received, alone) = (all[0]["rate"], all[0]["received"], all[1]["received"]);
        println!(
            "{}x{}: {presented:.0} presented and {received:.0} in the window a second; softbuffer alone {alone:.0}; ratio {:.2}",
            size.0,
            size.1,
            received / alone
        );
    }
}

fn calls(server: &Xvfb) {
    println!("\nA submit, a wait for its fence and a reset\n");
    for renderer in Renderer::BOTH {
        let cases = [softswap(server).renderer(renderer), own_swapchain(server, renderer)];
        let all = interleave(&cases.map(|case| (case, Job::RoundTrips)));
        let (ours, bare) = (all[0]["round trip"], all[1]["round trip"]);
        println!(
            "{renderer:?}: {ours:.2} µs through softswap, {bare:.2} µs without; ratio {:.3}",
            ours / bare
        );
    }
}

/// From the time at which each frame was really flipped.
fn shown_rate(trace: &Trace) -> f64 {
    let times: Vec<u64> = trace.of(Event::Shown).skip(10).map(|shown| shown.t_ns).collect();
    (times.len() - 1) as f64 * 1e9 / (times[times.len() - 1] - times[0]) as f64
}

fn pacing(server: &Xvfb) {
    println!("\nFIFO at 1920x1080 for 10 s\n");
    for hertz in [60, 144] {
        let period = Refresh { millihertz: hertz * 1000 }.period();
        let case = Case::new()
            .on_x11(server)
            .set("refresh", hertz.to_string())
            .env("BENCH_SLEEP_PERIOD", period.to_string());
        let run = job::run(
            &case,
            Job::Frames {
                place: Place::Window,
                mode: FIFO.as_raw(),
                size: SIZES[0],
                surfaces: 1,
                seconds: 10.0,
            },
        );
        let (own, trace) = (job::figures(&run), run.trace());
        let lateness = trace
            .of(Event::Shown)
            .map(|shown| shown.t_ns.saturating_sub(shown.vblank_ns.unwrap()) as f64 / 1e3);
        let (rate, late) = (shown_rate(&trace), percentile(lateness.collect(), 99));
        println!(
            "{hertz} Hz: {rate:.3} shown a second ({:+.4}%), {:.1} in the window; 99th percentile of lateness {late:.0} µs, \
             a bare sleep's {:.0} µs, ratio {:.2}; {:.0}% of a core",
            (rate / f64::from(hertz) - 1.0) * 100.0,
            own["received"],
            own["sleep"],
            late / own["sleep"],
            own["cpu"] * 100.0,
        );
    }
}

fn trace(server: &Xvfb) {
    // A height that this machine clears about 1,000 times a second.
    let (width, height) = SIZES[1];
    let rate = job::figures(&job::run(
        &softswap(server),
        frames(Place::Headless, MAILBOX, SIZES[1]),
    ))["rate"];
    let job = frames(
        Place::Headless,
        MAILBOX,
        (width, ((f64::from(height) * rate / 1000.0) as u32).clamp(1, 8192)),
    );
    let all =
        interleave(&[(softswap(server).set("trace", "trace.jsonl"), job), (softswap(server), job)]);
    let (traced, plain) = (all[0]["rate"], all[1]["rate"]);
    println!(
        "\nTrace: {traced:.0} frames a second with it, {plain:.0} without; cost {:.1}%",
        (1.0 - traced / plain) * 100.0
    );
}

fn capture(server: &Xvfb) {
    let arguments = ["--c", "600", "--width", "1280", "--height", "720"];
    let run = Case::new().on_x11(server).capture("all").spawn("vkcube", &arguments).finish();
    let trace = run.trace();
    let missed: u64 = trace.of(Event::Shown).skip(10).filter_map(|shown| shown.missed).sum();
    println!(
        "\nCapture: {} files of {} vkcube frames at 1280x720, shown at {:.2} a second, {missed} vblanks missed",
        run.captures().len(),
        trace.of(Event::Present).count(),
        shown_rate(&trace),
    );
}

fn surfaces(server: &Xvfb) {
    println!("\nSurfaces of 64x64 in MAILBOX, drawn in turn\n");
    for place in [Place::Headless, Place::Window] {
        let counts = [10, 100];
        let job = |surfaces| Job::Frames {
            place,
            mode: MAILBOX.as_raw(),
            size: (64, 64),
            surfaces,
            seconds: 1.0,
        };
        let all = interleave(&counts.map(|surfaces| (softswap(server), job(surfaces))));
        for (count, own) in counts.into_iter().zip(all) {
            println!(
                "{place:?}, {count}: {:.1} µs a frame, {:.1} µs in the present, {:.0} kB a surface, {} a second in each window",
                1e6 / own["rate"],
                own["present"],
                own["memory"] * 1e3 / f64::from(count),
                cell(&own, "received", 0),
            );
        }
    }
}
