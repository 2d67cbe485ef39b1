//! What a trace says of an application's conduct, gathered a line at a time.

mod recent;
mod surface;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use softswap_present::engine::BATCHED_KINDS;
use softswap_present::trace::{Event, Record};

pub use self::surface::{Kind, Surface};
use super::doubt::Doubt;
use crate::desktop::Sight;

pub const SUCCESS: &str = "VK_SUCCESS";
pub const SUBOPTIMAL: &str = "VK_SUBOPTIMAL_KHR";
pub const OUT_OF_DATE: &str = "VK_ERROR_OUT_OF_DATE_KHR";
const INCOMPLETE: &str = "VK_INCOMPLETE";
const WAITS: [&str; 2] = ["VK_TIMEOUT", "VK_NOT_READY"];
const SURFACE_LOST: &str = "VK_ERROR_SURFACE_LOST_KHR";
const LOSSES: [&str; 2] = [SURFACE_LOST, "VK_ERROR_DEVICE_LOST"];
/// With [`WAITS`], the results that every application is expected to outlive.
const ROUTINE: [&str; 4] = [
    SUBOPTIMAL,
    OUT_OF_DATE,
    "VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT",
    "VK_ERROR_PRESENT_TIMING_QUEUE_FULL_EXT",
];

const ACQUIRE: &str = "vkAcquireNextImageKHR";
pub const PRESENT: &str = "vkQueuePresentKHR";
const PRESENT_WAITS: [&str; 2] = ["vkWaitForPresentKHR", "vkWaitForPresent2KHR"];
/// Our own rule: the driver cannot tell a short array from a mistake until an acquire follows.
pub const MISSED_IMAGES: &str = "missed-images";

/// A toolkit has caught up with a change to its window after this many frames.
const CATCHING_UP: u64 = 8;
/// A timeout that a person would take for none.
const ENDLESS_NS: u64 = 60_000_000_000;
/// A wait that no refresh explains.
const LONG_WAIT_NS: u64 = 500_000_000;

#[derive(Debug, Default)]
pub struct Story {
    /// Whether any process loaded the driver.
    pub loaded: bool,
    pub real_clock: bool,
    /// Whether it reached the frame limit.
    pub held: bool,
    /// Successful presents, to all surfaces.
    pub presented: u64,
    /// The most frames that a window had presented when an event fired on it.
    pub presented_by_last_event: u64,
    /// Grows whenever the application gets on, or is excused from it.
    pub progress: u64,
    /// Grows with each call.
    pub calls: u64,
    /// Each event, and the sessions in which it fired.
    pub events: BTreeMap<String, BTreeSet<u64>>,
    /// The first thing that the driver did against the specification.
    pub forbidden: Option<String>,
    pub breaches: Vec<Breach>,
    pub recent: recent::Recent,
    /// Each session's process.
    pub processes: BTreeMap<u64, u32>,
    pub captures: Vec<Capture>,
    /// The call that it is waiting in now, and who holds each image.
    pub blocked: Option<String>,
    /// The call that would not return while a surface was out of sight.
    pub frozen_in: Option<&'static str>,
    /// By session and window: a window's surfaces count as one.
    pub surfaces: BTreeMap<(u64, u32), Surface>,
    /// Each surface's window, by session and number.
    windows: BTreeMap<(u64, u32), u32>,
    /// What the window manager saw, if it was ours.
    pub sight: Option<Sight>,
    /// What the toolkit has not been told, and the frame up to which that may matter.
    doubt: Option<(Doubt, u64)>,
    /// Whether the window manager refused a resize, in whole or in part.
    pub was_limited: bool,
    /// Whether it granted any part of one.
    pub was_resized: bool,
    /// Whether a request to close has reached a window, if one was made.
    pub was_closed: Option<bool>,
    /// Whether a window's size has changed since the last event.
    has_new_size: bool,
    /// The result that an event is about to make a call return.
    injected: Option<String>,
}

#[derive(Debug)]
pub struct Capture {
    /// The key of [`Story::surfaces`].
    pub window: (u64, u32),
    pub file: PathBuf,
    pub t_ns: u64,
}

/// A broken rule.
#[derive(Debug)]
pub struct Breach {
    pub rule: String,
    pub field: Option<String>,
    pub message: String,
    /// [`Story::presented`] when it was first broken, and last.
    pub first_at: u64,
    pub last_at: u64,
    pub forbidden: Option<String>,
    /// Present only if there was one each time.
    pub doubt: Option<Doubt>,
    pub timeline: Vec<String>,
}

/// A result other than success, with no frame presented since.
#[derive(Debug)]
pub struct Trouble {
    pub result: String,
    pub call: String,
    pub frame: u64,
    /// Giving up is a fair answer to it.
    pub fatal: bool,
    /// An event made the call return it.
    pub is_injected: bool,
    /// Unsuccessful calls, from the first. Those made out of sight do not count.
    pub failures: u64,
    /// Attempts to create a swapchain since.
    pub creations: u64,
    /// Acquires and capabilities queries since, with which each new try at a frame begins.
    pub tries: u64,
    /// [`Story::calls`] at the first.
    pub since: u64,
    began_ns: u64,
    pub lasted_ns: u64,
}

impl Trouble {
    /// Whether it only means "not yet".
    pub fn is_wait(&self) -> bool {
        WAITS.contains(&self.result.as_str())
    }
}

fn is_endless(line: &Record<'_>) -> bool {
    line.timeout_ns.is_none_or(|timeout| timeout >= ENDLESS_NS)
}

impl Story {
    pub fn handle(&mut self, line: &Record<'_>) {
        let session = line.session.unwrap_or(0);
        let text = |field: &Option<_>| field.as_deref().map(str::to_owned);
        self.recent.handle(line);
        match line.event {
            Event::Start => {
                self.loaded = true;
                self.processes.extend(line.pid.map(|pid| (session, pid)));
                self.real_clock = line.clock.as_deref() == Some("real");
                for event in line.events.iter().flatten() {
                    self.events.entry(event.clone()).or_default();
                }
            }
            Event::Event => {
                let event = text(&line.spec).unwrap_or_default();
                self.events.entry(event).or_default().insert(session);
                self.injected = text(&line.result);
                self.has_new_size = false;
            }
            Event::Forbidden => self.forbidden = self.forbidden.take().or(text(&line.message)),
            Event::Misuse if line.surface.is_none() => self.handle_misuse(line, None),
            Event::Blocked => {
                let call = line.call.as_deref().unwrap_or("a call");
                let why = line.message.as_deref().map(|why| format!(" ({why})"));
                self.blocked = Some(format!("{call}{}", why.unwrap_or_default()));
            }
            Event::Held => self.held = true,
            _ => {}
        }
        if let Some(number) = line.surface {
            let window =
                *self.windows.entry((session, number)).or_insert(line.window.unwrap_or(number));
            if line.event == Event::Capture {
                let (window, t_ns) = ((session, window), line.t_ns);
                self.captures.extend(text(&line.file).map(|it| Capture {
                    window,
                    file: it.into(),
                    t_ns,
                }));
            }
            let mut surface = self.surfaces.remove(&(session, window)).unwrap_or_default();
            self.handle_on(&mut surface, line);
            self.surfaces.insert((session, window), surface);
        }
    }

    fn handle_on(&mut self, surface: &mut Surface, line: &Record<'_>) {
        if let Some(doubt) = surface.doubt_from(line)
            && self.doubt().is_none_or(|earlier| !earlier.covers(None))
        {
            self.doubt = Some((doubt, u64::MAX));
        }
        match line.event {
            Event::SurfaceCreate => {
                surface.born = self.calls;
                surface.alive += 1;
                surface.kind = match line.kind.as_deref() {
                    Some("xcb" | "xlib") => Kind::X11,
                    Some("wayland") => Kind::Wayland,
                    Some("win32") => Kind::Win32,
                    _ => Kind::Windowless,
                };
                self.handle_call(surface, line, "the surface's creation");
            }
            Event::SurfaceDestroy => {
                surface.alive = surface.alive.saturating_sub(1);
                surface.out_of_sight &= !surface.is_destroyed();
            }
            Event::Misuse => {
                let wants_mailbox = line.field.as_deref() == Some("presentMode")
                    && line.message.as_deref().is_some_and(|it| it.contains("is MAILBOX"));
                let is_owed = wants_mailbox && surface.kind == Kind::Wayland;
                let doubt = is_owed.then_some(Doubt::WaylandMailbox);
                self.handle_misuse(line, doubt.or(surface.resize_in_flight()));
            }
            Event::Desktop if line.state.as_deref() == Some("resize") => {
                self.was_limited |= line.reason.as_deref() == Some("limited");
                self.was_resized |= self.has_new_size;
                surface.resized_at = Some(surface.presented);
            }
            Event::Desktop if line.state.as_deref() == Some("close") => {
                self.was_closed =
                    self.was_closed.max(Some(line.reason.as_deref() == Some("confirmed")));
            }
            Event::Event => {
                surface.short_lived = 0;
                self.presented_by_last_event = self.presented_by_last_event.max(surface.presented);
            }
            Event::State => {
                self.progress += u64::from(surface.out_of_sight);
                self.has_new_size |= line.state.as_deref() == Some("resized");
                if let Some((_, until)) = &mut self.doubt
                    && line.state.as_deref() == Some("restored")
                {
                    *until = self.presented + CATCHING_UP;
                }
                surface.handle_state(line);
            }
            Event::Forbidden => surface.handle_forbidden(line),
            Event::Blocked if surface.out_of_sight && line.call.as_deref() == Some(PRESENT) => {
                self.frozen_in = Some(PRESENT);
            }
            Event::Create => {
                surface.handle_create(line);
                self.handle_call(surface, line, "vkCreateSwapchainKHR");
            }
            Event::Acquire => self.handle_acquire(surface, line),
            Event::Present => self.handle_present(surface, line),
            Event::Call => {
                surface.handle_query(line);
                self.frozen_in = self.frozen_in.or(surface.frozen_present_wait(line));
                self.handle_call(surface, line, line.call.as_deref().unwrap_or("a call"));
            }
            _ => {}
        }
    }

    fn handle_misuse(&mut self, line: &Record<'_>, doubt: Option<Doubt>) {
        let [rule, message] =
            [&line.rule, &line.message].map(|it| it.as_deref().unwrap_or_default());
        let is_batched =
            rule == "leak-on-recreation" && BATCHED_KINDS.iter().any(|kind| message.contains(kind));
        let doubt = if is_batched { Some(Doubt::Batched) } else { doubt };
        self.note_breach(rule, line.field.as_deref(), message, doubt);
    }

    fn handle_acquire(&mut self, surface: &mut Surface, line: &Record<'_>) {
        let was_out_of_sight =
            std::mem::replace(&mut surface.was_out_of_sight, surface.out_of_sight);
        if was_out_of_sight && is_endless(line) && line.wait_ns.unwrap_or(0) >= LONG_WAIT_NS {
            self.frozen_in = Some(ACQUIRE);
        }
        if surface.swapchain.as_mut().is_some_and(|it| std::mem::take(&mut it.lacks_images)) {
            let message = "vkGetSwapchainImagesKHR returned VK_INCOMPLETE, and an acquire followed \
                           without the other images' having been fetched";
            self.note_breach(MISSED_IMAGES, None, message, None);
        }
        self.handle_frame_call(surface, line, ACQUIRE);
    }

    fn handle_present(&mut self, surface: &mut Surface, line: &Record<'_>) {
        if matches!(line.result.as_deref(), Some(SUCCESS | SUBOPTIMAL)) {
            self.presented += 1;
            self.progress += 1;
            surface.handle_frame();
            // A surface made after another's trouble is that one's replacement.
            for other in self.surfaces.values_mut() {
                other.trouble.take_if(|trouble| trouble.since <= surface.born);
            }
        }
        self.handle_frame_call(surface, line, PRESENT);
    }

    fn handle_frame_call(&mut self, surface: &mut Surface, line: &Record<'_>, call: &'static str) {
        self.handle_call(surface, line, call);
        let Some(swapchain) = &mut surface.swapchain else { return };
        swapchain.is_out_of_date |= line.result.as_deref() == Some(OUT_OF_DATE);
        // SUBOPTIMAL lasts, and only its first time can surprise.
        if line.result.as_deref() == Some(SUBOPTIMAL) && swapchain.suboptimal_from.insert(call) {
            swapchain.frames_since_told.get_or_insert(0);
            self.note_trouble(surface, line, call);
        }
    }

    fn handle_call(&mut self, surface: &mut Surface, line: &Record<'_>, call: &str) {
        self.calls += 1;
        self.progress += u64::from(surface.out_of_sight);
        self.blocked = None;
        surface.last_call_ns = line.t_ns;
        surface.has_timed_out |= line.result.as_deref().is_some_and(|it| WAITS.contains(&it));
        if let Some(trouble) = &mut surface.trouble {
            trouble.tries += u64::from(call == ACQUIRE || call.contains("Capabilities"));
        }
        if !matches!(line.result.as_deref(), None | Some(SUCCESS | SUBOPTIMAL | INCOMPLETE)) {
            self.note_trouble(surface, line, call);
        }
    }

    fn note_trouble(&mut self, surface: &mut Surface, line: &Record<'_>, call: &str) {
        let result = line.result.as_deref().unwrap_or_default();
        let is_routine = ROUTINE.contains(&result) || WAITS.contains(&result);
        let is_injected = self.injected.take_if(|injected| injected == result).is_some();
        let trouble = surface.trouble.get_or_insert_with(|| Trouble {
            result: String::new(),
            call: String::new(),
            // A new surface's first frame is not the application's.
            frame: 1 + if surface.presented > 0 { surface.presented } else { self.presented },
            fatal: false,
            is_injected: false,
            failures: 0,
            creations: 0,
            tries: 0,
            since: self.calls,
            began_ns: line.t_ns,
            lasted_ns: 0,
        });
        if !trouble.fatal && trouble.result != result {
            (trouble.result, trouble.call) = (result.to_owned(), call.to_owned());
            trouble.fatal = LOSSES.contains(&result) || (is_injected && !is_routine);
            trouble.is_injected = is_injected;
        }
        trouble.failures += u64::from(!surface.out_of_sight && result != SUBOPTIMAL);
        trouble.lasted_ns = line.t_ns.saturating_sub(trouble.began_ns);
    }

    fn note_breach(&mut self, rule: &str, field: Option<&str>, message: &str, race: Option<Doubt>) {
        let doubt = [self.doubt(), race].into_iter().flatten().find(|doubt| doubt.covers(field));
        match self.breaches.iter_mut().find(|it| it.rule == rule && it.field.as_deref() == field) {
            Some(earlier) => {
                (earlier.last_at, earlier.doubt) = (self.presented, doubt.and(earlier.doubt))
            }
            None => self.breaches.push(Breach {
                rule: rule.to_owned(),
                field: field.map(str::to_owned),
                doubt,
                message: message.to_owned(),
                first_at: self.presented,
                last_at: self.presented,
                forbidden: self.forbidden.clone(),
                timeline: self.recent.lines(),
            }),
        }
    }

    /// What a toolkit may be lacking now.
    pub fn doubt(&self) -> Option<Doubt> {
        self.doubt.filter(|(_, until)| self.presented <= *until).map(|(doubt, _)| doubt)
    }

    pub fn has_recreated(&self) -> bool {
        self.surfaces
            .values()
            .any(|surface| surface.creations.len() > 1 || surface.replaced_after.is_some())
    }

    pub fn was_in_doubt(&self) -> bool {
        self.doubt.is_some()
    }

    /// Without one, Vulkan is all that the application has to go by, on any platform.
    pub fn may_have_toolkit(&self) -> bool {
        self.surfaces.values().any(|surface| surface.kind != Kind::Windowless)
            && self.sight.is_none_or(|sight| sight.has_toolkit)
    }

    /// Not so a window that is made by hand, and only takes requests to close.
    pub fn may_have_large_toolkit(&self) -> bool {
        self.may_have_toolkit() && self.sight.is_none_or(|sight| sight.has_hints)
    }

    pub fn unfired(&self) -> Vec<&str> {
        let unfired = self.events.iter().filter(|(_, sessions)| sessions.is_empty());
        unfired.map(|(event, _)| event.as_str()).collect()
    }

    /// The latest trouble that the application has not got over, and its surface.
    pub fn trouble(&self) -> Option<(&Trouble, &Surface)> {
        let troubled = self.surfaces.values().filter_map(|it| Some((it.trouble.as_ref()?, it)));
        troubled.max_by_key(|(trouble, _)| trouble.since)
    }

    pub fn is_out_of_sight(&self) -> bool {
        self.surfaces.values().any(|surface| surface.out_of_sight)
    }

    /// The surface with the most frames; of equals, the first that got a swapchain.
    pub fn main_surface(&self) -> Option<&Surface> {
        self.surfaces.values().rev().max_by_key(|it| (it.presented, !it.creations.is_empty()))
    }

    /// Whether it answers an event with a new instance, in which the event then fires again.
    pub fn keeps_restarting(&self) -> bool {
        self.events.values().any(|sessions| sessions.len() >= 3)
    }
}
