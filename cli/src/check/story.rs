//! What a trace says of an application's conduct, gathered a line at a time.

use std::collections::{BTreeMap, BTreeSet};

use softswap_present::trace::{Event, Record};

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
const PRESENT: &str = "vkQueuePresentKHR";
const PRESENT_WAITS: [&str; 2] = ["vkWaitForPresentKHR", "vkWaitForPresent2KHR"];
/// Our own rule: the driver cannot tell a short array from a mistake until an acquire follows.
pub const MISSED_IMAGES: &str = "missed-images";

/// A swapchain with no more frames than this was hardly used.
const FEW_FRAMES: u64 = 2;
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
    /// Whether a window's size has changed since the last event.
    has_new_size: bool,
    /// The result that an event is about to make a call return.
    injected: Option<String>,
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
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Windowless,
    X11,
    Wayland,
}

#[derive(Debug, Default)]
pub struct Surface {
    /// [`Story::calls`] at its creation.
    born: u64,
    /// How many of the window's surfaces are alive.
    alive: u32,
    pub kind: Kind,
    pub out_of_sight: bool,
    /// Whether it has been out of sight since the last acquire returned.
    was_out_of_sight: bool,
    /// Whether a wait has timed out since it last went out of sight.
    has_timed_out: bool,
    last_call_ns: u64,
    pub presented: u64,
    /// How many frames it had presented at each attempt to create a swapchain.
    pub creations: Vec<u64>,
    /// Capabilities queries before the first creation.
    pub early_queries: u64,
    /// The size that it was last resized to.
    pub resized_to: Option<(u32, u32)>,
    /// How many frames it had presented then.
    resized_at: u64,
    /// The newest.
    pub swapchain: Option<Swapchain>,
    /// Hardly used swapchains in a row, with no event or resize to excuse them.
    short_lived: u64,
    /// What the last replaced swapchain had been told.
    pub replaced_after: Option<&'static str>,
    pub trouble: Option<Trouble>,
}

#[derive(Debug, Default)]
pub struct Swapchain {
    pub extent: (u32, u32),
    frames: u64,
    /// Frames presented since the application could know that this no longer suits the surface.
    pub frames_since_told: Option<u64>,
    pub suboptimal_from: BTreeSet<&'static str>,
    is_out_of_date: bool,
    /// The surface has been resized since it was made.
    is_outgrown: bool,
    lacks_images: bool,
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

/// Whether it is a query whose `currentExtent` is 0xFFFFFFFF.
fn gives_no_size(line: &Record<'_>) -> bool {
    line.call.as_deref().is_some_and(|call| call.contains("Capabilities"))
        && line.result.as_deref() == Some(SUCCESS)
        && line.width.is_none_or(|width| width == u32::MAX)
}

fn is_endless(line: &Record<'_>) -> bool {
    line.timeout_ns.is_none_or(|timeout| timeout >= ENDLESS_NS)
}

impl Story {
    pub fn handle(&mut self, line: &Record<'_>) {
        let session = line.session.unwrap_or(0);
        let text = |field: &Option<_>| field.as_deref().map(str::to_owned);
        match line.event {
            Event::Start => {
                self.loaded = true;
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
                    _ => Kind::Windowless,
                };
                self.handle_call(surface, line, "the surface's creation");
            }
            Event::SurfaceDestroy => {
                surface.alive = surface.alive.saturating_sub(1);
                surface.out_of_sight &= !surface.is_destroyed();
            }
            Event::Misuse => self.handle_misuse(line, surface.resize_in_flight()),
            Event::Desktop if line.state.as_deref() == Some("resize") => {
                self.was_limited |= line.reason.as_deref() == Some("limited");
                self.was_resized |= self.has_new_size;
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

    fn handle_misuse(&mut self, line: &Record<'_>, race: Option<Doubt>) {
        let [rule, message] =
            [&line.rule, &line.message].map(|it| it.as_deref().unwrap_or_default());
        self.note_breach(rule, line.field.as_deref(), message, race);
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
            }),
        }
    }

    /// What a toolkit may be lacking now.
    pub fn doubt(&self) -> Option<Doubt> {
        self.doubt.filter(|(_, until)| self.presented <= *until).map(|(doubt, _)| doubt)
    }

    /// Without one, Vulkan is all that the application has to go by, on any platform.
    pub fn may_have_toolkit(&self) -> bool {
        self.surfaces.values().any(|surface| surface.kind != Kind::Windowless)
            && self.sight.is_none_or(|sight| sight.has_toolkit)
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

impl Surface {
    pub fn is_destroyed(&self) -> bool {
        self.alive == 0
    }

    /// What this line shows Vulkan to have said that the window system has not.
    fn doubt_from(&self, line: &Record<'_>) -> Option<Doubt> {
        let (state, result) = (line.state.as_deref(), line.result.as_deref().unwrap_or_default());
        match line.event {
            _ if self.kind == Kind::Windowless => None,
            Event::Desktop => match (state?, line.reason.as_deref()?) {
                ("resize", "unconfirmed") | ("minimise" | "hide", "unconfirmed" | "limited") => {
                    Some(Doubt::Unconfirmed)
                }
                _ => None,
            },
            Event::State => (state == Some("rotated")).then_some(Doubt::Rotation),
            Event::Call if self.kind == Kind::X11 && gives_no_size(line) => {
                Some(Doubt::UndefinedExtent)
            }
            Event::Acquire if line.timeout_ns.is_none() && WAITS.contains(&result) => {
                Some(Doubt::EndlessTimeout)
            }
            _ if !self.out_of_sight => None,
            _ if line.width == Some(0) || result == OUT_OF_DATE => Some(Doubt::EmptyWindow),
            _ if result == SURFACE_LOST => Some(Doubt::Lifecycle),
            Event::Forbidden => Some(Doubt::FrameCallbacks),
            _ => WAITS.contains(&result).then_some(Doubt::FrameCallbacks),
        }
    }

    fn resize_in_flight(&self) -> Option<Doubt> {
        let is_recent = self.resized_to.is_some() && self.presented < self.resized_at + CATCHING_UP;
        is_recent.then_some(Doubt::ResizeInFlight)
    }

    /// How many hardly used swapchains in a row it has had, up to the present one.
    pub fn churn(&self) -> u64 {
        let settled = self.swapchain.as_ref().is_none_or(|newest| newest.frames > FEW_FRAMES);
        if settled { 0 } else { self.short_lived }
    }

    fn handle_state(&mut self, line: &Record<'_>) {
        match line.state.as_deref() {
            Some("resized") => {
                (self.resized_to, self.resized_at) = (line.width.zip(line.height), self.presented);
                self.swapchain.iter_mut().for_each(|it| it.is_outgrown = true);
            }
            Some("minimised" | "hidden") => {
                (self.out_of_sight, self.was_out_of_sight) = (true, true);
                self.has_timed_out = false;
            }
            Some("restored") => self.out_of_sight = false,
            _ => {}
        }
    }

    /// Of a resize that no result reports, only a window can tell.
    fn handle_forbidden(&mut self, line: &Record<'_>) {
        let is_resize = line.message.as_deref().is_some_and(|text| text.contains("resize"));
        if let Some(swapchain) =
            self.swapchain.as_mut().filter(|_| is_resize && self.kind == Kind::X11)
        {
            swapchain.frames_since_told.get_or_insert(0);
        }
    }

    /// The call, if it is a wait for a present that held up every other call while out of sight.
    /// An application that had a timeout meanwhile was awake, on that thread or another.
    fn frozen_present_wait(&self, line: &Record<'_>) -> Option<&'static str> {
        let call = PRESENT_WAITS.into_iter().find(|call| line.call.as_deref() == Some(call))?;
        let silence = line.t_ns.saturating_sub(self.last_call_ns);
        let waited = line.wait_ns.unwrap_or(silence).min(silence);
        let outlasted_it = self.was_out_of_sight && !self.out_of_sight && !self.has_timed_out;
        let timed_out = line.result.as_deref().is_some_and(|it| WAITS.contains(&it));
        (outlasted_it && !timed_out && is_endless(line) && waited >= LONG_WAIT_NS).then_some(call)
    }

    fn handle_query(&mut self, line: &Record<'_>) {
        let call = line.call.as_deref().unwrap_or_default();
        self.early_queries += u64::from(self.creations.is_empty() && call.contains("Capabilities"));
        if let Some(swapchain) = self.swapchain.as_mut().filter(|_| call.contains("Images")) {
            swapchain.lacks_images = line.result.as_deref() == Some(INCOMPLETE);
        }
    }

    fn handle_create(&mut self, line: &Record<'_>) {
        self.creations.push(self.presented);
        if let Some(trouble) = &mut self.trouble {
            trouble.creations += 1;
        }
        if line.result.as_deref() != Some(SUCCESS) {
            return;
        }
        let extent = line.width.zip(line.height).unwrap_or_default();
        let Some(old) = self.swapchain.replace(Swapchain { extent, ..Swapchain::default() }) else {
            return;
        };
        let wasted = old.frames <= FEW_FRAMES && !self.out_of_sight && !old.is_outgrown;
        self.short_lived = if wasted { self.short_lived + 1 } else { 0 };
        let suboptimal = (!old.suboptimal_from.is_empty()).then_some(SUBOPTIMAL);
        self.replaced_after = old.is_out_of_date.then_some(OUT_OF_DATE).or(suboptimal);
    }

    fn handle_frame(&mut self) {
        self.presented += 1;
        self.trouble = None;
        if let Some(swapchain) = &mut self.swapchain {
            swapchain.frames += 1;
            swapchain.frames_since_told = swapchain.frames_since_told.map(|frames| frames + 1);
        }
    }
}
