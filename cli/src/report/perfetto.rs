//! Chrome's Trace Event JSON, which Perfetto opens. A session is a process, and a lane a thread.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Write};

use serde_json::json;
use softswap_present::trace::{Event, Record};
use softswap_settings::time::Nanos;

use super::lives::{Fate, Frame, Lives, Place};
use super::mark::mark;
use super::summary::Sink;

/// Slices on one thread must not overlap, so a lane spills onto at most this many.
const MOST_SPILLS: usize = 8;
/// How many vblanks are marked before a frame, so that a long pause cannot fill the disk.
const MOST_VBLANKS: u64 = 240;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Lane {
    Events,
    Vblanks,
    Screen,
    Acquire,
    Image(u32),
}

/// A process and one of its threads.
#[derive(Clone, Copy)]
struct Track(usize, usize);

pub struct Perfetto<W> {
    out: W,
    /// Each lane's threads, and when each falls free.
    lanes: BTreeMap<(Place, Lane), Vec<(Track, Nanos)>>,
    threads: usize,
    sessions_named: usize,
    /// By surface, the last one marked.
    vblanks: BTreeMap<usize, u64>,
    separator: &'static str,
}

impl<W: Write> Perfetto<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        write!(out, r#"{{"displayTimeUnit":"ms","traceEvents":["#)?;
        let (lanes, vblanks) = (BTreeMap::new(), BTreeMap::new());
        Ok(Self { out, lanes, threads: 0, sessions_named: 0, vblanks, separator: "" })
    }

    pub fn finish(mut self) -> io::Result<()> {
        writeln!(self.out, "\n]}}")
    }

    fn emit(&mut self, Track(pid, tid): Track, fields: fmt::Arguments) -> io::Result<()> {
        let separator = std::mem::replace(&mut self.separator, ",");
        write!(self.out, "{separator}\n{{\"pid\":{pid},\"tid\":{tid},{fields}}}")
    }

    fn name(&mut self, track: Track, what: &str, name: &str) -> io::Result<()> {
        let args = json!({ "name": name });
        self.emit(track, format_args!(r#""ph":"M","name":"{what}_name","args":{args}"#))
    }

    /// A thread of the lane that is free from `from` to `to`.
    fn track(
        &mut self,
        lives: &Lives,
        place: Place,
        lane: Lane,
        (from, to): (Nanos, Nanos),
    ) -> io::Result<Track> {
        while self.sessions_named <= place.session {
            let session = &lives.sessions[self.sessions_named];
            self.sessions_named += 1;
            let name = format!("{} (process {})", session.program, session.pid.unwrap_or(0));
            self.name(Track(self.sessions_named, 0), "process", &name)?;
        }
        let threads = self.lanes.entry((place, lane)).or_default();
        let free = threads.iter().position(|&(_, free)| free <= from);
        if let Some(index) = free.or((threads.len() == MOST_SPILLS).then_some(0)) {
            threads[index].1 = to;
            return Ok(threads[index].0);
        }
        self.threads += 1;
        // Perfetto takes a thread with its process's number for the main one.
        let track = Track(place.session + 1, 1_000_000 + self.threads);
        threads.push((track, to));
        let lane = match lane {
            Lane::Events => "events".to_owned(),
            Lane::Vblanks => "vblanks".to_owned(),
            Lane::Screen => "screen".to_owned(),
            Lane::Acquire => "acquire".to_owned(),
            Lane::Image(image) => format!("image {image}"),
        };
        let name = match place.surface {
            Some(index) => format!("surface {} {lane}", lives.surfaces[index].number),
            None => lane,
        };
        self.name(track, "thread", &name)?;
        Ok(track)
    }

    /// `name` needs no escaping.
    fn slice(
        &mut self,
        track: Track,
        name: impl fmt::Display,
        (from, to): (Nanos, Nanos),
        frame: u64,
    ) -> io::Result<()> {
        let (ts, dur) = (Micros(from), Micros(to.saturating_sub(from)));
        self.emit(
            track,
            format_args!(
                r#""ph":"X","name":"{name}","ts":{ts},"dur":{dur},"args":{{"frame":{frame}}}"#
            ),
        )
    }

    /// `name` and `args` are JSON.
    fn instant(
        &mut self,
        (lives, place): (&Lives, Place),
        (lane, at): (Lane, Nanos),
        name: impl fmt::Display,
        args: impl fmt::Display,
    ) -> io::Result<()> {
        let (track, ts) = (self.track(lives, place, lane, (0, 0))?, Micros(at));
        self.emit(track, format_args!(r#""ph":"i","s":"t","name":{name},"ts":{ts},"args":{args}"#))
    }

    fn mark_vblanks(&mut self, lives: &Lives, place: Place, record: &Record) -> io::Result<()> {
        let Some((surface, last)) = place.surface.zip(record.vblank) else { return Ok(()) };
        let Some(grid) = lives.surfaces[surface].grid else { return Ok(()) };
        let new = self.vblanks.insert(surface, last).map_or(1, |it| last.saturating_sub(it));
        let latest = grid.at_or_before(record.vblank_ns.unwrap_or(record.t_ns));
        for back in (0..new.min(MOST_VBLANKS)).rev() {
            let Some(at) = latest.checked_sub(back.saturating_mul(grid.period)) else { continue };
            // A frame that tore missed the last vblank too.
            let whole = u64::from(record.scanline.is_none());
            let missed = back >= whole && back - whole < record.missed.unwrap_or(0);
            let name = if missed { r#""missed vblank""# } else { r#""vblank""# };
            let args = format!(r#"{{"number":{}}}"#, last.saturating_sub(back));
            self.instant((lives, place), (Lane::Vblanks, at), name, args)?;
        }
        Ok(())
    }
}

impl<W: Write> Sink for Perfetto<W> {
    fn line(&mut self, lives: &Lives, place: Place, record: &Record) -> io::Result<()> {
        if record.event == Event::Shown {
            self.mark_vblanks(lives, place, record)?;
        }
        if let Some(waited) =
            record.wait_ns.filter(|&waited| waited > 0 && record.event == Event::Acquire)
        {
            let span = (record.t_ns.saturating_sub(waited), record.t_ns);
            let track = self.track(lives, place, Lane::Acquire, span)?;
            self.slice(track, "acquire", span, record.frame.unwrap_or(0))?;
        }
        let Some(mark) = mark(record) else { return Ok(()) };
        let args = json!({ "frame": record.frame, "note": mark.note });
        self.instant((lives, place), (Lane::Events, record.t_ns), json!(mark.label), args)
    }

    fn frame(&mut self, lives: &Lives, frame: &Frame) -> io::Result<()> {
        let place = lives.place_of(frame.surface);
        let (number, last) = (frame.number, lives.surfaces[frame.surface].now);
        let from = frame.acquired.map_or(frame.presented, |(at, _)| at);
        let settled = frame.settled().unwrap_or(last).max(frame.presented);
        let ready = frame.ready.unwrap_or(settled).clamp(frame.presented, settled);
        let to = frame.showing().map_or(settled, |_| frame.released.unwrap_or(last).max(settled));
        let track = self.track(lives, place, Lane::Image(frame.image), (from, to))?;
        for (name, span) in [
            ("acquired", (from, frame.presented)),
            ("rendering", (frame.presented, ready)),
            ("queued", (ready, settled)),
            ("on screen", (settled, to)),
        ] {
            if span.0 < span.1 {
                self.slice(track, name, span, number)?;
            }
        }
        match &frame.fate {
            Fate::Queued => Ok(()),
            Fate::Dropped { at, reason } => {
                let args = json!({ "frame": number, "reason": reason });
                self.instant((lives, place), (Lane::Events, *at), r#""dropped""#, args)
            }
            Fate::Shown(showing) => {
                let span = (showing.at, frame.replaced.unwrap_or(last));
                let screen = self.track(lives, place, Lane::Screen, span)?;
                self.slice(screen, format_args!("frame {number}"), span, number)?;
                let (surface, ts) = (lives.surfaces[frame.surface].number, Micros(showing.at));
                let ms = showing.latency as f64 / 1e6;
                self.emit(
                    screen,
                    format_args!(
                        r#""ph":"C","name":"surface {surface} latency","ts":{ts},"args":{{"ms":{ms}}}"#
                    ),
                )?;
                let Some(scanline) = showing.scanline else { return Ok(()) };
                let args = format!(r#"{{"frame":{number},"scanline":{scanline}}}"#);
                self.instant((lives, place), (Lane::Events, showing.at), r#""tear""#, args)
            }
        }
    }
}

struct Micros(Nanos);

impl fmt::Display for Micros {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.{:03}", self.0 / 1000, self.0 % 1000)
    }
}
