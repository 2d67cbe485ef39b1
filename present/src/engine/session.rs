//! What an engine has from its start to its end, and can use without the lock.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};

use super::clock::Clock;
use crate::capture::Capture;
use crate::log;
use crate::os::Condvar;
use crate::settings::{InvalidUse, Settings};
use crate::time::{Nanos, nanos};
use crate::trace::{Event, FORMAT_VERSION, Record, TraceWriter};

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("SOFTSWAP_TRACE: cannot write {0:?} ({1}): name a file in a writable folder")]
    Trace(PathBuf, std::io::Error),
    #[error("SOFTSWAP_CAPTURE: cannot write in {0:?} ({1}): name a writable folder")]
    Capture(PathBuf, std::io::Error),
}

pub struct Session {
    pub settings: Settings,
    pub clock: Clock,
    pub trace: Option<TraceWriter>,
    pub capture: Option<Capture>,
    pub vsync_wake: Condvar,
    /// For each of the settings' events, whether it has taken effect.
    pub fired: Vec<AtomicBool>,
    pub hotplugs: AtomicU64,
    surfaces_made: AtomicU32,
    ended: AtomicBool,
}

impl Session {
    pub fn start(settings: Settings, renderer: &str) -> Result<Self, StartError> {
        let clock = Clock::start(&settings);
        let program = std::env::args_os().next().unwrap_or_default();
        let start = Record {
            version: Some(FORMAT_VERSION),
            pid: Some(std::process::id()),
            program: Some(program.to_string_lossy()),
            renderer: Some(renderer.into()),
            clock: Some(if clock.is_virtual() { "virtual" } else { "real" }.into()),
            period_ns: Some(settings.refresh.period()),
            profile: Some(settings.profile.name.as_str().into()),
            present_latency_ns: Some(nanos(settings.profile.present_latency)),
            max_images: Some(settings.profile.max_images),
            events: Some(settings.events.iter().map(|event| event.text.clone()).collect()),
            ..Record::new(Event::Start)
        };
        let capture = (settings.capture.as_ref())
            .map(|path| {
                Capture::open(path).map_err(|error| StartError::Capture(path.clone(), error))
            })
            .transpose()?;
        let trace = (settings.trace.as_ref())
            .map(|path| {
                TraceWriter::open(path, start)
                    .map_err(|error| StartError::Trace(path.clone(), error))
            })
            .transpose()?;
        Ok(Self {
            fired: settings.events.iter().map(|_| false.into()).collect(),
            settings,
            clock,
            trace,
            capture,
            surfaces_made: 0.into(),
            vsync_wake: Default::default(),
            hotplugs: 0.into(),
            ended: false.into(),
        })
    }

    pub fn now(&self) -> Nanos {
        self.clock.now()
    }

    pub fn tolerates_misuse(&self) -> bool {
        self.settings.invalid == InvalidUse::Tolerate
    }

    pub fn number_surface(&self) -> u32 {
        self.surfaces_made.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// Adds a line to the trace, if there is one; `record` is not called otherwise.
    pub fn note<'a>(&self, record: impl FnOnce() -> Record<'a>) {
        if let Some(trace) = &self.trace {
            trace.record(Record { t_ns: self.clock.elapsed(self.now()), ..record() });
        }
    }

    pub fn flush_trace(&self) {
        if let Some(trace) = &self.trace {
            trace.flush();
        }
    }

    /// The capture, if it is of the scan-out.
    pub fn scan_out(&self) -> Option<&Capture> {
        self.capture.as_ref().filter(|_| self.settings.capture_scanout)
    }

    /// Whether something besides the window wants every frame that is shown.
    pub fn watches_monitor(&self) -> bool {
        self.scan_out().is_some() || self.settings.record_socket.is_some()
    }

    /// Warns of, and returns, any of the application's time that had to follow the real clock.
    pub fn report_drift(&self) -> Option<Nanos> {
        let drift = self.clock.app.map(|app| (app.drift)()).filter(|drift| *drift > 0)?;
        log!(
            Warn,
            "the application's clock followed real time for {} ms, since a thread never slept or \
             waited out of sight, so this run may not repeat",
            drift.div_ceil(1_000_000)
        );
        Some(drift)
    }

    pub fn captures_last(&self) -> bool {
        self.capture.is_some() && self.settings.capture_frames.last
    }

    /// Whether a frame is chosen for capture; if so, the trace learns its file.
    pub fn note_capture(&self, surface: u32, frame: u64) -> bool {
        let chosen = self.capture.is_some() && self.settings.capture_frames.contains(frame);
        if chosen {
            self.note_capture_file(surface, frame);
        }
        chosen
    }

    pub fn note_capture_file(&self, surface: u32, frame: u64) {
        self.note(|| Record {
            frame: Some(frame),
            file: (self.capture.as_ref()).map(|capture| {
                capture.file(surface, frame, 0).to_string_lossy().into_owned().into()
            }),
            surface: Some(surface),
            ..Record::new(Event::Capture)
        });
    }

    pub fn has_ended(&self) -> bool {
        self.ended.load(Ordering::Relaxed)
    }

    pub fn end(&self) {
        if self.ended.swap(true, Ordering::Relaxed) {
            return;
        }
        self.report_unfired();
        let drift_ns = self.report_drift();
        self.note(|| Record { drift_ns, ..Record::new(Event::End) });
        self.flush_trace();
    }

    pub fn report_unfired(&self) {
        // Toolkits make an instance just to look around, which is no reason for a warning.
        let had_surfaces = self.surfaces_made.load(Ordering::Relaxed) > 0;
        for (event, fired) in self.settings.events.iter().zip(&self.fired) {
            if had_surfaces && !fired.load(Ordering::Relaxed) {
                log!(Warn, "the event {:?} never fired", event.text);
                self.note(|| Record {
                    spec: Some(event.text.as_str().into()),
                    ..Record::new(Event::Unfired)
                });
            }
        }
    }
}
