//! Who is compared with whom, and the tables that are printed.

use std::time::Duration;

use softswap_present::time::Refresh;
use softswap_tests::{Case, Event, Renderer, Trace, Xvfb, vk};

use crate::job::{Contender, Job, Place};
use crate::samples::{Samples, interleave, percentile};

type Section = fn();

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
const LONG_TURN: Duration = Duration::from_millis(250);
const SHORT_TURN: Duration = Duration::from_millis(20);
const MAILBOX: vk::PresentModeKHR = vk::PresentModeKHR::MAILBOX;
const FIFO: vk::PresentModeKHR = vk::PresentModeKHR::FIFO;

fn softswap() -> Case {
    Case::new().unset("trace")
}

fn own_swapchain(renderer: Renderer) -> Case {
    softswap().env("VK_ICD_FILENAMES", renderer.manifest())
}

fn frames(place: Place, mode: vk::PresentModeKHR, size: (u32, u32)) -> Job {
    Job::Frames { place, mode: mode.as_raw(), size, surfaces: 1 }
}

fn cell(samples: &Samples, name: &str, decimals: usize) -> String {
    let value = Some(samples.median(name)).filter(|value| *value > 0.0);
    value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
}

fn throughput() {
    use Renderer::{Lavapipe, SwiftShader};
    const PEERS: usize = 4;
    let (ours, lavapipe, swiftshader) =
        (softswap(), own_swapchain(Lavapipe), own_swapchain(SwiftShader));
    for size in SIZES {
        let mailbox = frames(Place::Window, MAILBOX, size);
        let immediate = frames(Place::Window, vk::PresentModeKHR::IMMEDIATE, size);
        // MAILBOX mostly takes turns with two of its three images, which suits the cache better.
        let (names, contenders): (Vec<_>, Vec<_>) = [
            ("Floor, three images", (lavapipe.clone(), frames(Place::Floor(3), MAILBOX, size))),
            ("Floor, two images", (lavapipe.clone(), frames(Place::Floor(2), MAILBOX, size))),
            ("lavapipe's MAILBOX", (lavapipe.clone(), mailbox)),
            ("SwiftShader's MAILBOX", (swiftshader.clone(), mailbox)),
            ("softswap MAILBOX", (ours.clone(), mailbox)),
            ("softswap IMMEDIATE", (ours.clone(), immediate)),
            ("softswap headless", (ours.clone(), frames(Place::Headless, MAILBOX, size))),
            ("softswap MAILBOX on SwiftShader", (ours.clone().renderer(SwiftShader), mailbox)),
        ]
        .into_iter()
        .unzip();
        let all = interleave(&contenders, 4, LONG_TURN);
        println!("\n{}x{}\n", size.0, size.1);
        println!(
            "| | Presented /s | In the window /s | Of the floor | Of the two-image floor | Of lavapipe's \
             | Of SwiftShader's | Present, µs | Memory, MB |\n|---|---|---|---|---|---|---|---|---|"
        );
        for (row, (name, own)) in names.into_iter().zip(&all).enumerate() {
            let ratio = |peer| {
                if row < PEERS { "-".into() } else { own.ratio_to(peer, "rate").to_string() }
            };
            println!(
                "| {name} | {} | {} | {} | {} | {} |",
                cell(own, "rate", 0),
                cell(own, "received", 0),
                all[..PEERS].iter().map(ratio).collect::<Vec<_>>().join(" | "),
                cell(own, "present", 1),
                cell(own, "memory", 1),
            );
        }
    }
}

fn every_frame() {
    println!("\nEvery frame blitted: FIFO on the virtual clock\n");
    for size in SIZES {
        let ours = (softswap().set("clock", "virtual"), frames(Place::Window, FIFO, size));
        let all = interleave(&[ours, (softswap(), Job::Softbuffer { size })], 4, LONG_TURN);
        println!(
            "{}x{}: {:.0} presented and {:.0} in the window a second; softbuffer alone {:.0}; ratio {}",
            size.0,
            size.1,
            all[0].median("rate"),
            all[0].median("received"),
            all[1].median("received"),
            all[0].ratio_to(&all[1], "received"),
        );
    }
}

fn calls() {
    println!("\nA submit, a wait for its fence and a reset\n");
    for renderer in Renderer::BOTH {
        let cases = [softswap().renderer(renderer), own_swapchain(renderer)];
        let all = interleave(&cases.map(|case| (case, Job::RoundTrips)), 20, SHORT_TURN);
        let [ours, bare] = [0, 1].map(|index| all[index].median("round trip"));
        println!(
            "{renderer:?}: {ours:.2} µs through softswap, {bare:.2} µs without; ratio {:.3}",
            all[0].ratio_to(&all[1], "round trip")
        );
    }
}

/// From the time at which each frame was really flipped.
fn shown_rate(trace: &Trace) -> f64 {
    let times: Vec<u64> = trace.of(Event::Shown).skip(10).map(|shown| shown.t_ns).collect();
    (times.len() - 1) as f64 * 1e9 / (times[times.len() - 1] - times[0]) as f64
}

fn pacing() {
    println!("\nFIFO at 1920x1080 for 10 s\n");
    for hertz in [60, 144] {
        let period = Refresh { millihertz: hertz * 1000 }.period();
        let case = Case::new()
            .set("refresh", hertz.to_string())
            .env("BENCH_SLEEP_PERIOD", period.to_string());
        let mut contender = Contender::start(&case, frames(Place::Window, FIFO, SIZES[0]));
        let (own, trace) = (contender.turn(Duration::from_secs(10)), contender.finish().trace());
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

fn trace() {
    // A height that this machine clears about 1,000 times a second.
    let (width, height) = SIZES[1];
    let largest = [(softswap(), frames(Place::Headless, MAILBOX, SIZES[1]))];
    let rate = interleave(&largest, 1, LONG_TURN)[0].median("rate");
    let job = frames(
        Place::Headless,
        MAILBOX,
        (width, ((f64::from(height) * rate / 1000.0) as u32).clamp(1, 8192)),
    );
    let pair = [(softswap().set("trace", "trace.jsonl"), job), (softswap(), job)];
    // Two processes differ by more than the trace costs, so it takes many of them.
    let mut all = interleave(&pair, 5, SHORT_TURN);
    for _ in 1..16 {
        all.iter_mut().zip(interleave(&pair, 5, SHORT_TURN)).for_each(|(all, more)| all.add(more));
    }
    let [traced, plain] = [0, 1].map(|index| all[index].median("rate"));
    println!(
        "\nTrace: {traced:.0} frames a second with it, {plain:.0} without; ratio {:.3}",
        all[0].ratio_to(&all[1], "rate")
    );
}

fn capture() {
    let arguments = ["--c", "600", "--width", "1280", "--height", "720"];
    let server = Xvfb::start();
    let run = Case::new().on_x11(&server).capture("all").spawn("vkcube", &arguments).finish();
    let trace = run.trace();
    let missed: u64 = trace.of(Event::Shown).skip(10).filter_map(|shown| shown.missed).sum();
    println!(
        "\nCapture: {} files of {} vkcube frames at 1280x720, shown at {:.2} a second, {missed} vblanks missed",
        run.captures().len(),
        trace.of(Event::Present).count(),
        shown_rate(&trace),
    );
}

fn surfaces() {
    println!("\nSurfaces of 64x64, drawn in turn\n");
    println!(
        "| | Surfaces | Presented to each /s | In each window /s | Processor, µs a frame | Memory, kB a surface |"
    );
    println!("|---|---|---|---|---|---|");
    for (place, mode) in
        [Place::Headless, Place::Window].into_iter().flat_map(|it| [(it, FIFO), (it, MAILBOX)])
    {
        let counts = [10, 100];
        let job = |surfaces| Job::Frames { place, mode: mode.as_raw(), size: (64, 64), surfaces };
        let all = interleave(&counts.map(|surfaces| (softswap(), job(surfaces))), 1, LONG_TURN * 2);
        for (count, own) in counts.into_iter().map(f64::from).zip(all) {
            println!(
                "| {place:?}, {mode:?} | {count} | {:.0} | {} | {:.1} | {:.0} |",
                own.median("rate") / count,
                cell(&own, "received", 0),
                own.median("cpu a frame"),
                own.median("memory") * 1e3 / count,
            );
        }
    }
}
