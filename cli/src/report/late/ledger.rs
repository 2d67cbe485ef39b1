//! Where a surface's time went between one present and the next.

use softswap_present::trace::{Event, Record};
use softswap_settings::time::Nanos;

use crate::report::lives::succeeded;

/// The time from the last accepted present to a frame's own. The spans do not overlap.
#[derive(Clone, Copy, Debug, Default)]
pub struct LeadUp {
    /// What the trace does not account for.
    pub(super) application: Nanos,
    pub(super) image: Nanos,
    pub(super) server: Nanos,
    pub(super) capture: Nanos,
    pub(super) recreation: Nanos,
    /// Minimised, hidden or empty, or turned away by an injected result.
    pub(super) event: Nanos,
    /// When the longest wait for an image began and ended.
    pub(super) longest_wait: Option<(Nanos, Nanos)>,
    /// When the destruction of the swapchain in use began and ended.
    pub(super) destruction: Option<(Nanos, Nanos)>,
    pub(super) passed_old_swapchain: bool,
}

#[derive(Debug, Default)]
pub struct Ledger {
    lead_up: LeadUp,
    booked_until: Nanos,
    /// The swapchain of the last accepted present.
    in_use: Option<u32>,
    newest: Option<u32>,
    is_recreating: bool,
    is_away: bool,
    is_turned_away: bool,
    /// An event has stopped the monitor since the last flip. The first release's traces give no
    /// `reason` for a frame that was held.
    pub(super) was_stalled: bool,
    pub(super) was_throttled: bool,
}

impl Ledger {
    /// Returns the lead-up of the frame that the line presents, if it was accepted.
    pub fn observe(&mut self, record: &Record) -> Option<LeadUp> {
        let (now, swapchain) = (record.t_ns, Some(record.swapchain.unwrap_or(1)));
        match record.event {
            Event::Acquire | Event::Waited => self.handle_wait(record),
            Event::Present if record.frame.is_some() && succeeded(record) => {
                self.book(now, |it| &mut it.application);
                (self.in_use, self.is_recreating, self.is_turned_away) = (swapchain, false, false);
                return Some(std::mem::take(&mut self.lead_up));
            }
            // Calls are traced as they return, so all since the call before counts as theirs.
            Event::Create if self.in_use.is_some() => {
                self.is_recreating = true;
                self.lead_up.passed_old_swapchain = record.old_swapchain.is_some();
                self.newest = swapchain.filter(|_| succeeded(record)).or(self.newest);
            }
            Event::Destroy if swapchain == self.in_use => {
                self.lead_up.destruction = Some((self.booked_until, now));
                self.book(now, |it| &mut it.recreation);
                self.is_recreating |= self.newest <= swapchain;
            }
            Event::State => self.handle_state(record),
            Event::Event => self.handle_event(record),
            _ => {}
        }
        // A frame that is rejected was made for nothing.
        self.is_recreating |= record.result.as_deref() == Some("VK_ERROR_OUT_OF_DATE_KHR");
        None
    }

    pub fn handle_flip(&mut self) {
        self.was_stalled = self.is_away;
    }

    fn handle_wait(&mut self, record: &Record) {
        let (now, waited) = (record.t_ns, record.wait_ns.unwrap_or(0));
        let began = now.saturating_sub(waited);
        self.book(began, |it| &mut it.application);
        match record.reason.as_deref() {
            Some("server") => self.book(now, |it| &mut it.server),
            Some("capture") => self.book(now, |it| &mut it.capture),
            _ => {
                let before = self.lead_up.image;
                self.book(now, |it| &mut it.image);
                let booked = self.lead_up.image - before;
                if booked > self.lead_up.longest_wait.map_or(0, |(from, to)| to - from) {
                    self.lead_up.longest_wait = Some((now - booked, now));
                }
            }
        }
        if record.event == Event::Acquire && succeeded(record) {
            (self.is_recreating, self.is_turned_away) = (false, false);
        }
    }

    fn handle_state(&mut self, record: &Record) {
        let is_away = match record.state.as_deref() {
            Some("minimised" | "hidden") => true,
            Some("restored") => false,
            Some("resized") => record.width == Some(0) || record.height == Some(0),
            _ => return,
        };
        if is_away != self.is_away {
            self.book(record.t_ns, |it| &mut it.application);
        }
        self.is_away = is_away;
        self.was_stalled |= is_away;
    }

    fn handle_event(&mut self, record: &Record) {
        let spec = record.spec.as_deref().unwrap_or_default().to_ascii_lowercase();
        self.was_stalled |= spec.starts_with("miss");
        self.was_throttled |= spec.starts_with("throttle");
        if matches!(record.result.as_deref(), Some("VK_TIMEOUT" | "VK_NOT_READY")) {
            self.book(record.t_ns, |it| &mut it.application);
            self.is_turned_away = true;
        }
    }

    /// Gives the time up to `until` to `account`, unless a lasting condition has a better claim.
    fn book(&mut self, until: Nanos, account: fn(&mut LeadUp) -> &mut Nanos) {
        let account = if self.is_away || self.is_turned_away {
            &mut self.lead_up.event
        } else if self.is_recreating {
            &mut self.lead_up.recreation
        } else {
            account(&mut self.lead_up)
        };
        *account += until.saturating_sub(self.booked_until);
        self.booked_until = self.booked_until.max(until);
    }
}
