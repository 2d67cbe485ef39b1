//! Seeded mutation fuzzing of the reader and every writer. FUZZ_CASES sets how many cases run.

use std::path::Path;

use fastrand::Rng;
use serde_json::{Value, json};

use super::csv::Csv;
use super::html::{Timeline, write_page};
use super::perfetto::Perfetto;
use super::reader::Reader;
use super::summary::Summary;

const SEEDS: [&str; 2] = [
    include_str!("../../tests/traces/vkcube-v1.jsonl"),
    include_str!("../../tests/traces/troubles.jsonl"),
];
const HOSTILE: &str = "=1,\"</script><!--\u{1b}[2J\n\\";

fn odd_value(rng: &mut Rng) -> Value {
    match rng.u8(..12) {
        0 => json!(0),
        1 => json!(u32::MAX),
        2 => json!(u64::MAX),
        3 => json!(rng.u64(..) >> rng.u32(..64)),
        4 | 5 => json!(HOSTILE),
        6 => [json!(-1), json!(1e300), json!(null), json!(""), json!([HOSTILE])][rng.usize(..5)]
            .clone(),
        _ => json!(rng.u8(..6)),
    }
}

/// Most changes leave a line well formed, so that they reach the code behind the parser.
fn mutate(lines: &mut Vec<Vec<u8>>, rng: &mut Rng) {
    let (here, there) = (rng.usize(..lines.len()), rng.usize(..lines.len()));
    let object = |line: &[u8]| serde_json::from_slice::<serde_json::Map<String, Value>>(line).ok();
    match rng.u8(..16) {
        0 => lines.swap(here, there),
        1 => lines.insert(there, lines[here].clone()),
        2 => lines[here].clear(),
        3 => {
            let length = rng.usize(..=lines[here].len());
            lines[here].truncate(length);
        }
        4 => {
            let at = rng.usize(..=lines[here].len());
            lines[here].insert(at, rng.u8(..));
        }
        choice => {
            let donor = if choice < 8 { there } else { here };
            let Some((mut line, donor)) = object(&lines[here]).zip(object(&lines[donor])) else {
                return;
            };
            let Some((key, value)) = rng.choice(donor) else { return };
            match choice {
                5..8 => line.insert(key, value),
                8 => line.remove(&key),
                _ => line.insert(key, odd_value(rng)),
            };
            lines[here] = serde_json::to_vec(&line).unwrap();
        }
    }
}

/// Returns whether the reader took it for a trace.
fn check(trace: &[u8]) -> bool {
    let (mut rows, mut events, mut page) = (Vec::new(), Vec::new(), Vec::new());
    let mut csv = Csv::new(&mut rows).unwrap();
    let mut perfetto = Perfetto::new(&mut events).unwrap();
    let mut timeline = Timeline::default();
    let sinks: &mut [&mut dyn super::Sink] = &mut [&mut csv, &mut perfetto, &mut timeline];
    let Ok(summary) = Summary::read(Reader::new(trace), Default::default(), sinks) else {
        return false;
    };

    let text = format!("{summary}{}", summary.stuck_state());
    assert!(!text.contains(|it: char| it.is_control() && it != '\n'), "{text:?}");
    assert_eq!(summary.to_json()["presented"], summary.total.presented);

    perfetto.finish().unwrap();
    assert!(serde_json::from_slice::<Value>(&events).unwrap()["traceEvents"].is_array());

    let rows = String::from_utf8(rows).unwrap();
    let commas =
        |row: &str| row.split('"').step_by(2).map(|it| it.matches(',').count()).sum::<usize>();
    let header = commas(rows.lines().next().unwrap());
    assert!(rows.lines().all(|row| commas(row) == header), "{rows}");
    assert!(!rows.contains(",\"=1") && !rows.contains("\n\"=1"), "{rows}");

    write_page(&mut page, vec![timeline.into_data(Path::new("fuzz.jsonl"), &summary)]).unwrap();
    let page = String::from_utf8(page).unwrap();
    assert_eq!((page.matches("</script").count(), page.matches("<!--").count()), (2, 0));
    true
}

#[test]
fn mutated_traces_give_an_error_or_well_formed_output() {
    let cases =
        std::env::var("FUZZ_CASES").map_or(500, |it| it.parse().expect("FUZZ_CASES is a count"));
    let mut accepted = 0;
    for case in 0..cases {
        let mut rng = Rng::with_seed(case);
        let seed = SEEDS[rng.usize(..SEEDS.len())];
        let mut lines: Vec<Vec<u8>> = seed.lines().map(Into::into).collect();
        for _ in 0..1 << rng.u8(..8) {
            mutate(&mut lines, &mut rng);
        }
        let trace = lines.join(&b'\n');
        let outcome = std::panic::catch_unwind(|| check(&trace));
        let taken =
            outcome.unwrap_or_else(|_| panic!("case {case}:\n{}", String::from_utf8_lossy(&trace)));
        accepted += u64::from(taken);
    }
    assert!(accepted >= cases / 2, "only {accepted} of {cases} cases reached the writers");
}
