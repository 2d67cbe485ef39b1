//! One self-contained page for one trace, or for two side by side.

mod blocks;
mod marks;
mod thumbnails;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde_json::{Value, json};
use softswap_present::trace::{Event, Record};
use softswap_settings::time::Nanos;

use super::lives::{Frame, Grid, Lives, Place};
use super::mark::mark;
use super::summary::{Sink, Summary};
use super::text::screen;
use crate::markup::page_head;
use blocks::Blocks;
use marks::Marks;
use thumbnails::Captures;

const BODY: &str = include_str!("page.html");
const SCRIPTS: [&str; 6] = [
    include_str!("model.js"),
    include_str!("chart.js"),
    include_str!("timeline.js"),
    include_str!("plots.js"),
    include_str!("panel.js"),
    include_str!("main.js"),
];
/// How many of a surface's refresh rates have their vblanks drawn.
const MOST_GRIDS: usize = 1024;

/// What the page needs of one trace, gathered as it is read.
#[derive(Default)]
pub struct Timeline {
    blocks: Blocks,
    marks: Marks,
    captures: Captures,
    /// By surface.
    grids: BTreeMap<usize, Vec<Grid>>,
}

impl Sink for Timeline {
    fn line(&mut self, lives: &Lives, place: Place, record: &Record) -> io::Result<()> {
        let frame = place.surface.map_or(0, |index| lives.surfaces[index].frame_of(record));
        if let Some(mark) = mark(record) {
            self.marks.add(place, mark, micros(record.t_ns), frame);
        }
        let Some(surface) = place.surface else { return Ok(()) };
        match (record.event, &record.file, lives.surfaces[surface].grid) {
            (Event::Capture, Some(file), _) => self.captures.add(surface, frame, file),
            (Event::Shown, _, Some(grid)) => {
                let grids = self.grids.entry(surface).or_default();
                grids.pop_if(|last| last.since == grid.since);
                if grids.len() < MOST_GRIDS {
                    grids.push(grid);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn frame(&mut self, lives: &Lives, frame: &Frame) -> io::Result<()> {
        self.blocks.add(frame, lives.surfaces[frame.surface].now);
        if self.blocks.needs_thinning() {
            self.thin(lives);
        }
        Ok(())
    }
}

impl Timeline {
    fn thin(&mut self, lives: &Lives) {
        self.blocks
            .thin(|surface, from, to| self.marks.any_begins(lives.place_of(surface), from, to));
    }

    /// The `Trace` of `model.js`.
    pub fn into_data(mut self, path: &Path, summary: &Summary) -> Value {
        let lives = &summary.lives;
        self.thin(lives);
        let thumbnails = self.captures.thumbnails(path);
        let surfaces = lives.surfaces.iter().enumerate().map(|(index, surface)| {
            let place = lives.place_of(index);
            let marks = self.marks.of(place).chain(self.marks.of(Place { surface: None, ..place }));
            let marks = marks.map(|(kind, label, runs)| {
                json!({ "kind": kind, "label": label, "runs": runs })
            });
            let grids = self.grids.get(&index).into_iter().flatten().map(|grid| {
                let [phase, period] = [grid.phase as f64 / 1e3, grid.period as f64 / 1e3];
                json!({ "since": micros(grid.since), "phase": phase, "period": period })
            });
            let about = [Some(surface.kind.clone()).filter(|it| !it.is_empty()), screen(surface)];
            let name = [lives.surface_name(index)].into_iter().chain(about.into_iter().flatten());
            json!({
                "name": name.collect::<Vec<_>>().join(", "),
                "images": surface.most_images,
                "end": micros(surface.now),
                "grids": grids.collect::<Value>(),
                "series": marks.collect::<Value>(),
                "blocks": self.blocks.by_surface.remove(&index).unwrap_or_default(),
                "thumbnails": thumbnails.iter().filter(|it| it.surface == index).collect::<Vec<_>>(),
            })
        });
        let surfaces: Value = surfaces.collect();
        let mut data = json!({
            "name": path.display().to_string(),
            "tiles": tiles(summary),
            "causes": causes(summary),
            "advice": summary.late.advice(),
            "rows": summary.rows(),
            "stuck": summary.is_unfinished().then(|| summary.stuck_state()),
            "wordings": self.blocks.wordings,
            "captures": self.captures.count,
            "marksLeftOut": self.marks.left_out,
        });
        data["surfaces"] = surfaces;
        data
    }
}

fn causes(summary: &Summary) -> Value {
    let causes = summary.late.shares().into_iter().map(|(cause, share)| {
        json!({
            "name": cause.words(),
            "missed": share.missed,
            "figures": share.describe(&summary.lives),
            "surface": share.first.surface,
            "at": micros(share.first.at),
        })
    });
    causes.collect()
}

#[derive(Serialize)]
struct Tile {
    label: &'static str,
    value: Option<f64>,
    decimals: u8,
    /// The colour that a value above zero takes.
    alarm: Option<&'static str>,
}

fn tiles(summary: &Summary) -> [Tile; 8] {
    let (total, latency) = (&summary.total, summary.latency.percentiles());
    let count =
        |label, value: u64, alarm| Tile { label, value: Some(value as f64), decimals: 0, alarm };
    let measure = |label, value| Tile { label, value, decimals: 1, alarm: None };
    [
        count("presented", total.presented, None),
        count("shown", total.shown, None),
        count("dropped", total.dropped, Some("dropped")),
        count("torn", total.torn, Some("torn")),
        count("missed vblanks", total.missed_vblanks, Some("error")),
        measure("presents a second", total.presents.per_second()),
        measure("ms latency, p50", latency.map(|it| it.p50)),
        measure("ms latency, p99", latency.map(|it| it.p99)),
    ]
}

/// The traces' text reaches the page only as JSON, and its scripts only ever set it as text.
pub fn write_page(mut out: impl Write, traces: Vec<Value>) -> io::Result<()> {
    // Inside a script element only `<` can begin markup, and JSON has it only inside strings.
    let data = Value::Array(traces).to_string().replace('<', "\\u003c");
    write!(out, "{}{BODY}", page_head("report", "", true))?;
    writeln!(out, r#"<script type="application/json" id="traces">{data}</script>"#)?;
    writeln!(out, "<script>\n'use strict';\n{}</script>", SCRIPTS.join("\n"))
}

fn micros(time: Nanos) -> u64 {
    time.saturating_add(500) / 1000
}
