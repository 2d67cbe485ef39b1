//! The sections that run the benchmark's own client, and the capture of vkcube.

use std::time::Duration;

use softswap_present::time::Refresh;
use softswap_tests::{Case, Event, Renderer, Trace, Xvfb, vk};

use super::{LONG_TURN, fallback, own_swapchain, softswap, unpaced};
use crate::job::{Client, Job, Place};
use crate::samples::{Contender, interleave, percentile, rounds};
use crate::table::{Target, blank, cell, heading, row, share_cell};

const SIZES: [(u32, u32); 2] = [(1920, 1080), (3840, 2160)];
const SHORT_TURN: Duration = Duration::from_millis(20);
const MAILBOX: vk::PresentModeKHR = vk::PresentModeKHR::MAILBOX;
const FIFO: vk::PresentModeKHR = vk::PresentModeKHR::FIFO;

fn frames(place: Place, mode: vk::PresentModeKHR, size: (u32, u32)) -> Job {
    Job::Frames { place, mode: mode.as_raw(), size, surfaces: 1 }
}

pub fn throughput() {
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
        let all = interleave::<Client>(&contenders, 3, LONG_TURN);
        heading(
            format_args!("A clear, {}x{}, as fast as the mode allows", size.0, size.1),
            &[
                "Presented /s",
                "In the window /s",
                "Of the floor",
                "Of the two-image floor",
                "Of lavapipe's",
                "Of SwiftShader's",
                "Present, µs",
                "Memory, MB",
            ],
        );
        for (at, (name, own)) in names.into_iter().zip(&all).enumerate() {
            let ratio =
                |peer| if at < PEERS { blank() } else { own.ratio_to(peer, "rate").to_string() };
            let mut cells = vec![cell(own, "rate", 0), cell(own, "received", 0)];
            cells.extend(all[..PEERS].iter().map(ratio));
            cells.extend([cell(own, "present", 1), cell(own, "memory", 1)]);
            row(name, &cells);
        }
    }
}

pub fn every_frame() {
    const PEERS: usize = 2;
    let on_swiftshader = unpaced().renderer(Renderer::SwiftShader);
    for (size, least) in SIZES.into_iter().zip([1.1, 1.0]) {
        let (fifo, target) = (frames(Place::Window, FIFO, size), Some(Target::AtLeast(least)));
        let rows = [
            ("SwiftShader", own_swapchain(Renderer::SwiftShader), fifo, None),
            ("softbuffer alone", softswap(), Job::Softbuffer { size }, None),
            ("softswap on SwiftShader", on_swiftshader.clone(), fifo, target),
            ("softswap on lavapipe", unpaced(), fifo, target),
            ("softswap on SwiftShader, `direct=off`", fallback(on_swiftshader.clone()), fifo, None),
            ("softswap on lavapipe, `direct=off`", fallback(unpaced()), fifo, None),
        ];
        let plans = rows.clone().map(|(_, case, job, _)| (case, job));
        let all = interleave::<Client>(&plans, 3, LONG_TURN);
        heading(
            format_args!("A clear, {}x{}, every frame to an X11 window", size.0, size.1),
            &[
                "Received /s",
                "In the window",
                "Of softbuffer alone",
                "Of SwiftShader's rate",
                "Target",
            ],
        );
        for (at, ((name, .., target), own)) in rows.into_iter().zip(&all).enumerate() {
            let ratios = [1, 0].map(|peer| own.ratio_to(&all[peer], "received"));
            let verdict = |it: Target| it.verdict_on_every_frame(&ratios[1], [own, &all[0]]);
            let mut cells = vec![cell(own, "received", 0), share_cell(own)];
            cells.extend(ratios.iter().map(|it| if at < PEERS { blank() } else { it.to_string() }));
            cells.push(target.map_or_else(blank, verdict));
            row(name, &cells);
        }
    }
}

pub fn calls() {
    println!("\nA submit, a wait for its fence and a reset\n");
    for renderer in Renderer::BOTH {
        let cases = [softswap().renderer(renderer), own_swapchain(renderer)];
        let all = interleave::<Client>(&cases.map(|case| (case, Job::RoundTrips)), 20, SHORT_TURN);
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

pub fn pacing() {
    let span = Duration::from_secs(rounds() as u64 + 1);
    println!("\nFIFO at 1920x1080 for {span:?}\n");
    for hertz in [60, 144] {
        let period = Refresh { millihertz: hertz * 1000 }.period();
        let case = Case::new()
            .set("refresh", hertz.to_string())
            .env("BENCH_SLEEP_PERIOD", period.to_string());
        let mut contender = Client::start(&(case, frames(Place::Window, FIFO, SIZES[0])));
        let (own, trace) = (contender.turn(span), contender.end().trace());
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

pub fn trace() {
    // A height that this machine clears about 1,000 times a second.
    let (width, height) = SIZES[1];
    let largest = [(softswap(), frames(Place::Headless, MAILBOX, SIZES[1]))];
    let rate = interleave::<Client>(&largest, 1, LONG_TURN)[0].median("rate");
    let job = frames(
        Place::Headless,
        MAILBOX,
        (width, ((f64::from(height) * rate / 1000.0) as u32).clamp(1, 8192)),
    );
    let pair = [(softswap().set("trace", "trace.jsonl"), job), (softswap(), job)];
    // Two processes differ by more than the trace costs, so it takes many of them.
    let mut all = interleave::<Client>(&pair, 5, SHORT_TURN);
    for _ in 1..16 {
        all.iter_mut()
            .zip(interleave::<Client>(&pair, 5, SHORT_TURN))
            .for_each(|(all, more)| all.add(more));
    }
    let [traced, plain] = [0, 1].map(|index| all[index].median("rate"));
    println!(
        "\nTrace: {traced:.0} frames a second with it, {plain:.0} without; ratio {:.3}",
        all[0].ratio_to(&all[1], "rate")
    );
}

pub fn capture() {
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

pub fn surfaces() {
    heading(
        "Surfaces of 64x64, drawn in turn",
        &[
            "Surfaces",
            "Presented to each /s",
            "In each window /s",
            "Memory, kB a surface",
            "Processor, µs a frame",
            "Of 10 surfaces' time",
            "Target",
        ],
    );
    for (place, mode) in
        [Place::Headless, Place::Window].into_iter().flat_map(|it| [(it, FIFO), (it, MAILBOX)])
    {
        let counts = [10, 100];
        let job = |surfaces| Job::Frames { place, mode: mode.as_raw(), size: (64, 64), surfaces };
        let turns = if (place, mode) == (Place::Window, MAILBOX) { 4 } else { 1 };
        let plans = counts.map(|surfaces| (softswap(), job(surfaces)));
        let all = interleave::<Client>(&plans, turns, LONG_TURN);
        let ratio = all[1].ratio_to(&all[0], "cpu a frame");
        let judged = [[blank(), blank()], [ratio.to_string(), Target::AtMost(1.1).verdict(&ratio)]];
        for ((count, own), judged) in counts.into_iter().map(f64::from).zip(all).zip(judged) {
            let cells = [
                count.to_string(),
                format!("{:.0}", own.median("rate") / count),
                cell(&own, "received", 0),
                format!("{:.0}", own.median("memory") * 1e3 / count),
                cell(&own, "cpu a frame", 1),
            ];
            row(&format!("{place:?}, {mode:?}"), &[&cells[..], &judged].concat());
        }
    }
}
