//! Chooses a late frame's cause, by asking without what it would have been on time.

use softswap_present::trace::Record;
use softswap_settings::time::Nanos;

use super::{Cause, Images, Lateness, Ledger};
use crate::report::lives::{Frame, Grid};

/// What a session's first line says of its profile. The first release's says nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Platform {
    latency: Option<Nanos>,
    max_images: Option<u32>,
    is_virtual: bool,
}

impl Platform {
    pub fn of(start: &Record) -> Self {
        Self {
            latency: start.present_latency_ns,
            max_images: start.max_images,
            is_virtual: start.clock.as_deref() == Some("virtual"),
        }
    }
}

/// A frame's leaving the queue.
#[derive(Clone, Copy, Debug)]
pub struct Flip {
    due: Nanos,
    tore: bool,
    ready: Option<Nanos>,
}

impl Flip {
    pub fn of(shown: &Record, ready: Option<Nanos>) -> Self {
        // Behind a compositor `vblank_ns` is when it is seen, which is later.
        let due = shown.vblank_ns.unwrap_or(Nanos::MAX).min(shown.t_ns);
        Self { due, tore: shown.scanline.is_some(), ready }
    }
}

/// `None` unless the `shown` line has missed vblanks. `frame` is the first that could have filled
/// them, and `images` is the swapchain's count.
pub fn explain(
    shown: &Record,
    frame: &Frame,
    before: Option<(Flip, Grid)>,
    ledger: &Ledger,
    (platform, images): (Platform, u32),
) -> Option<Lateness> {
    let missed = shown.missed.filter(|missed| *missed > 0)?;
    let held_by = shown.reason.as_deref().map(|reason| match reason {
        "overslept" => Cause::Overslept,
        "target" => Cause::Target,
        "event" => Cause::Event,
        _ => Cause::Unknown,
    });
    let images = Images { count: images, is_most: platform.max_images == Some(images) };
    let plain =
        |cause| Lateness { cause, work: 0, refresh: 0, starved: None, images, drained: false };
    let (Some((before, grid)), Some(ready)) = (before, frame.ready) else {
        return Some(plain(held_by.unwrap_or(Cause::Unknown)));
    };
    // Under variable refresh a frame is repeated later than the grid says.
    let gap = Flip::of(shown, None).due.saturating_sub(before.due);
    let refresh = grid.period.max(gap / missed.saturating_add(1));
    let began = if before.tore { grid.at_or_before(before.due) } else { before.due };
    let deadline = began.saturating_add(refresh);
    let race = Race { frame, ready, before, refresh, deadline, platform };

    let missed_unready =
        race.eligible(0).checked_sub(deadline).map_or(0, |by| (by / refresh).saturating_add(1));
    let was_stalled = ledger.was_stalled || ledger.was_throttled && platform.is_virtual;
    let held_by = held_by.or((was_stalled && platform.latency.is_none()).then_some(Cause::Event));
    match held_by {
        Some(cause) if missed_unready <= missed / 2 => return Some(plain(cause)),
        None if missed_unready == 0 => return Some(plain(Cause::Unknown)),
        _ => {}
    }
    let cause = race.cause();
    let is_own = matches!(cause, Cause::Application | Cause::Rendering | Cause::Image);
    let starved = race.starvation().filter(|_| is_own || cause == Cause::Latency);
    Some(Lateness {
        cause,
        work: race.work(),
        refresh,
        starved,
        images,
        drained: cause == Cause::Recreation && race.lost_by_draining(),
    })
}

/// A frame that was not ready for the first vblank after the flip before.
struct Race<'a> {
    frame: &'a Frame,
    ready: Nanos,
    before: Flip,
    refresh: Nanos,
    deadline: Nanos,
    platform: Platform,
}

impl Race<'_> {
    fn cause(&self) -> Cause {
        let (work, latency) = (self.work(), self.platform.latency.unwrap_or(0));
        let keeps_pace = work < self.refresh;
        let (hindrance, span) = self.worst_hindrance();
        // Work that overruns a refresh is not excused by the trifle that tipped it over.
        let tipped = self.is_in_time_without(span) && (keeps_pace || span >= self.refresh / 4);
        if span > latency && (tipped || span > work) {
            hindrance
        } else if latency > work && !self.is_in_time_without(self.starvation().unwrap_or(0))
            || keeps_pace && self.ready < self.deadline
        {
            Cause::Latency
        } else if self.starvation().is_some_and(|span| self.is_in_time_without(span)) {
            Cause::Image
        } else if work < self.refresh / 2 {
            Cause::Unknown
        } else if self.rendering() > self.application() {
            Cause::Rendering
        } else {
            Cause::Application
        }
    }

    /// The longest of the delays that are neither the frame's work nor the monitor's pace.
    fn worst_hindrance(&self) -> (Cause, Nanos) {
        let lead_up = &self.frame.lead_up;
        // The flip freed an image, so a wait that went on was not for the monitor. Traces that
        // lack the latency also lack an acquire's `reason`, and it may have been the server.
        let overrun = lead_up.longest_wait.map_or((Cause::Unknown, 0), |(from, to)| {
            let slept = from < self.before.due && self.platform.latency.is_some();
            let cause = if slept { Cause::Overslept } else { Cause::Unknown };
            (cause, to.saturating_sub(from.max(self.before.due)))
        });
        let others = [
            (Cause::Recreation, lead_up.recreation),
            (Cause::Server, lead_up.server),
            (Cause::Capture, lead_up.capture),
            (Cause::Event, lead_up.event),
        ];
        others.into_iter().fold(overrun, |worst, it| if it.1 > worst.1 { it } else { worst })
    }

    /// When the renderer was done with the frame before.
    fn renderer_free(&self) -> Nanos {
        self.before.ready.unwrap_or(0).min(self.ready)
    }

    fn rendering(&self) -> Nanos {
        self.ready.saturating_sub(self.frame.presented.max(self.renderer_free()))
    }

    /// Time while the frame before was rendering does not count: it may be a wait for its fence.
    fn application(&self) -> Nanos {
        let idle = self.frame.presented.saturating_sub(self.renderer_free());
        self.frame.lead_up.application.min(idle)
    }

    fn work(&self) -> Nanos {
        self.application().saturating_add(self.rendering())
    }

    /// When it could have been shown, had it been presented `sooner`.
    fn eligible(&self, sooner: Nanos) -> Nanos {
        let begun = self.frame.presented.saturating_sub(sooner).max(self.renderer_free());
        begun.saturating_add(self.rendering()).saturating_add(self.platform.latency.unwrap_or(0))
    }

    fn is_in_time_without(&self, delay: Nanos) -> bool {
        self.eligible(delay) < self.deadline
    }

    /// The time lost if it got no image until the queue was empty. A wait with frames still
    /// queued is only FIFO keeping the application to the monitor's pace.
    fn starvation(&self) -> Option<Nanos> {
        let lead_up = &self.frame.lead_up;
        let (from, to) = lead_up.longest_wait?;
        (from < self.before.due && self.before.due <= to)
            .then(|| self.eligible(0) - self.eligible(lead_up.image))
    }

    fn lost_by_draining(&self) -> bool {
        self.frame.lead_up.destruction.is_some_and(|(from, to)| {
            (from..=to).contains(&self.before.due)
                && self.is_in_time_without(self.before.due - from)
        })
    }
}
