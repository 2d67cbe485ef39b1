//! Follows a trace's sessions, surfaces and images, and pieces each frame's life together.

use std::collections::BTreeMap;

use softswap_present::trace::{Event, Record};
use softswap_settings::call::Call;
use softswap_settings::time::Nanos;

use super::late::{self, Flip, Lateness, LeadUp, Ledger, Platform};

/// How many frames of a surface may wait for an earlier one to finish.
const MOST_PENDING: usize = 4096;

/// One load of the driver, with its own numbers and time origin.
#[derive(Debug, Default)]
pub struct Session {
    pub program: String,
    pub pid: Option<u32>,
    pub renderer: String,
    pub clock: String,
    pub profile: String,
    pub period: Option<Nanos>,
    /// The events that were asked for and have not taken effect.
    pub unfired: Vec<String>,
    pub ended: bool,
    /// Stopped on purpose, by the `hold-after` setting.
    pub held: bool,
    /// The latest time on any of its lines.
    pub now: Nanos,
    platform: Platform,
    surfaces: BTreeMap<u32, usize>,
}

#[derive(Debug, Default)]
pub struct Surface {
    /// An index into [`Lives::sessions`].
    pub session: usize,
    pub number: u32,
    pub kind: String,
    /// Shared by the surfaces of one window. Older traces lack it.
    pub window: Option<u32>,
    /// The last `state` line's word.
    pub state: String,
    pub grid: Option<Grid>,
    pub extent: Option<(u32, u32)>,
    /// The most that any of its swapchains has had.
    pub most_images: u32,
    /// The latest time on any of its lines.
    pub now: Nanos,
    pub destroyed: bool,
    /// Those not yet destroyed.
    pub swapchains: BTreeMap<u32, Swapchain>,
    /// The number and time of the last frame presented.
    pub presented: Option<(u64, Nanos)>,
    /// The number and time of the last frame shown.
    pub shown: Option<(u64, Nanos)>,
    last_flip: Option<Flip>,
    /// The first frame since that flip to be replaced. Had it been in time, none would be late.
    first_replaced: Option<Box<Frame>>,
    platform: Platform,
    ledger: Ledger,
    pending: BTreeMap<u64, Frame>,
}

/// From `since` on, vblanks fall at `phase` plus a multiple of `period`, which is never zero.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub since: Nanos,
    pub phase: Nanos,
    pub period: Nanos,
}

impl Grid {
    fn starting(since: Nanos, period: Option<Nanos>) -> Option<Self> {
        let period = period?;
        Some(Self { since, phase: since.checked_rem(period)?, period })
    }

    pub fn at_or_before(self, time: Nanos) -> Nanos {
        time - time.saturating_sub(self.phase) % self.period
    }
}

#[derive(Debug, Default)]
pub struct Swapchain {
    pub image_count: u32,
    /// The images that are not free.
    pub images: BTreeMap<u32, Holder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    Application { since: Nanos, waited: Nanos },
    Queue { frame: u64, rendered: bool },
    Screen { frame: u64 },
}

/// One present, from its image's acquire to its release.
#[derive(Debug, Default)]
pub struct Frame {
    /// An index into [`Lives::surfaces`].
    pub surface: usize,
    pub swapchain: u32,
    pub number: u64,
    pub image: u32,
    pub mode: String,
    pub result: String,
    /// When the acquire returned, and how long it had waited.
    pub acquired: Option<(Nanos, Nanos)>,
    pub presented: Nanos,
    /// The time since the surface's previous present.
    pub interval: Option<Nanos>,
    pub lead_up: LeadUp,
    pub ready: Option<Nanos>,
    pub fate: Fate,
    /// When the next frame took its place on the screen.
    pub replaced: Option<Nanos>,
    pub released: Option<Nanos>,
}

#[derive(Debug, Default)]
pub enum Fate {
    /// Still queued where the trace ends.
    #[default]
    Queued,
    Shown(Showing),
    Dropped {
        at: Nanos,
        reason: String,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Showing {
    pub at: Nanos,
    pub latency: Nanos,
    /// The time since the surface last showed a frame.
    pub interval: Option<Nanos>,
    pub missed: u64,
    /// Present if vblanks were missed.
    pub late: Option<Lateness>,
    pub scanline: Option<u32>,
}

/// A frame to point the reader to. The earliest is the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot {
    pub at: Nanos,
    /// An index into [`Lives::surfaces`].
    pub surface: usize,
    pub frame: u64,
}

impl Frame {
    pub fn spot(&self) -> Spot {
        Spot { at: self.presented, surface: self.surface, frame: self.number }
    }

    pub fn showing(&self) -> Option<Showing> {
        match self.fate {
            Fate::Shown(showing) => Some(showing),
            _ => None,
        }
    }

    /// When it left the queue.
    pub fn settled(&self) -> Option<Nanos> {
        match self.fate {
            Fate::Queued => None,
            Fate::Shown(Showing { at, .. }) | Fate::Dropped { at, .. } => Some(at),
        }
    }

    fn is_over(&self) -> bool {
        match self.fate {
            Fate::Queued => false,
            Fate::Shown(_) => self.released.is_some() && self.replaced.is_some(),
            Fate::Dropped { .. } => self.released.is_some(),
        }
    }
}

/// What a line is about, as indices into [`Lives`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub session: usize,
    pub surface: Option<usize>,
}

/// Its memory grows with the number of sessions and surfaces, never with that of frames.
#[derive(Debug, Default)]
pub struct Lives {
    pub sessions: Vec<Session>,
    pub surfaces: Vec<Surface>,
    by_session_field: BTreeMap<Option<u64>, usize>,
}

impl Lives {
    /// Takes in a line, and adds the frames whose lives it ends to `over`.
    pub fn observe(&mut self, record: &Record, over: &mut Vec<Frame>) -> Place {
        let place = self.place(record);
        let session = &mut self.sessions[place.session];
        session.now = session.now.max(record.t_ns);
        match (record.event, record.spec.as_deref()) {
            (Event::End, _) => session.ended = true,
            (Event::Held, _) => session.held = true,
            (Event::Event, Some(spec)) => session.unfired.retain(|other| other != spec),
            (Event::Unfired, Some(spec)) if !session.unfired.iter().any(|other| other == spec) => {
                session.unfired.push(spec.to_owned());
            }
            _ => {}
        }
        if let Some(index) = place.surface {
            let surface = &mut self.surfaces[index];
            surface.observe(index, record);
            surface.hand_over(over);
        }
        place
    }

    /// The frames whose lives outlast the trace.
    pub fn take_unfinished(&mut self) -> Vec<Frame> {
        let pending = self.surfaces.iter_mut().map(|surface| std::mem::take(&mut surface.pending));
        pending.flat_map(BTreeMap::into_values).collect()
    }

    pub fn session_of(&self, surface: usize) -> &Session {
        &self.sessions[self.surfaces[surface].session]
    }

    pub fn place_of(&self, surface: usize) -> Place {
        Place { session: self.surfaces[surface].session, surface: Some(surface) }
    }

    /// Such as `surface 2`, with its session where there are several.
    pub fn surface_name(&self, surface: usize) -> String {
        let Surface { session, number, .. } = self.surfaces[surface];
        match self.sessions.len() {
            1 => format!("surface {number}"),
            _ => format!("session {}, surface {number}", session + 1),
        }
    }

    /// Such as `frame 7`, with its surface unless that is the trace's first.
    pub fn spot_name(&self, Spot { surface, frame, .. }: Spot) -> String {
        match surface {
            0 => format!("frame {frame}"),
            _ => format!("frame {frame} of {}", self.surface_name(surface)),
        }
    }

    fn place(&mut self, record: &Record) -> Place {
        // A second `start` without `session` comes from traces joined with `cat`.
        let known = self.by_session_field.get(&record.session).copied();
        let session = known.filter(|_| record.event != Event::Start).unwrap_or_else(|| {
            self.by_session_field.insert(record.session, self.sessions.len());
            self.sessions.push(Session::starting_with(record));
            self.sessions.len() - 1
        });
        let needs_surface = matches!(
            record.event,
            Event::Create | Event::Acquire | Event::Present | Event::Shown | Event::Dropped
        );
        let Session { surfaces, period, platform, .. } = &mut self.sessions[session];
        let surface = record.surface.or(needs_surface.then_some(1)).map(|number| {
            *surfaces.entry(number).or_insert_with(|| {
                self.surfaces.push(Surface {
                    session,
                    number,
                    grid: Grid::starting(0, *period),
                    platform: *platform,
                    ..Surface::default()
                });
                self.surfaces.len() - 1
            })
        });
        Place { session, surface }
    }
}

fn owned(text: Option<&str>) -> String {
    text.unwrap_or_default().to_owned()
}

/// Whether a line reports a call that did its job, though perhaps suboptimally.
pub fn succeeded(record: &Record) -> bool {
    matches!(record.result.as_deref(), None | Some("VK_SUCCESS" | "VK_SUBOPTIMAL_KHR"))
}

/// The Vulkan call whose return a line reports.
pub fn returning_call<'a>(record: &'a Record) -> Option<&'a str> {
    let implied = match record.event {
        Event::SurfaceCreate => Call::CreateSurface,
        Event::Create => Call::Create,
        Event::Acquire => Call::Acquire,
        Event::Present => Call::Present,
        Event::Call => return record.call.as_deref(),
        _ => return None,
    };
    Some(implied.vulkan_name())
}

impl Session {
    fn starting_with(record: &Record) -> Self {
        Self {
            program: owned(record.program.as_deref()),
            pid: record.pid,
            renderer: owned(record.renderer.as_deref()),
            clock: owned(record.clock.as_deref()),
            profile: owned(record.profile.as_deref()),
            period: record.period_ns,
            platform: Platform::of(record),
            unfired: record.events.clone().unwrap_or_default(),
            ..Self::default()
        }
    }
}

impl Surface {
    /// The frame that a line is about, or else the one being made.
    pub fn frame_of(&self, record: &Record) -> u64 {
        record.frame.unwrap_or(self.presented.map_or(0, |(last, _)| last).saturating_add(1))
    }

    fn observe(&mut self, index: usize, record: &Record) {
        let now = record.t_ns;
        let swapchain = record.swapchain.unwrap_or(1);
        let number = self.frame_of(record);
        self.now = self.now.max(now);
        let lead_up = self.ledger.observe(record).unwrap_or_default();
        match record.event {
            Event::SurfaceCreate => {
                (self.kind, self.window) = (owned(record.kind.as_deref()), record.window)
            }
            Event::SurfaceDestroy => self.destroyed = true,
            Event::State => {
                self.state = owned(record.state.as_deref());
                self.retune(now, record.period_ns);
            }
            Event::Create if succeeded(record) => {
                self.retune(if self.presented.is_some() { now } else { 0 }, record.period_ns);
                self.extent = record.width.zip(record.height);
                let image_count = record.images.unwrap_or(0);
                self.most_images = self.most_images.max(image_count);
                self.swapchains
                    .insert(swapchain, Swapchain { image_count, ..Swapchain::default() });
            }
            Event::Destroy => {
                self.swapchains.remove(&swapchain);
                for frame in self.pending.values_mut().filter(|it| it.swapchain == swapchain) {
                    frame.released.get_or_insert(now);
                }
            }
            Event::Acquire => {
                let waited = record.wait_ns.unwrap_or(0);
                self.hand(record, Some(Holder::Application { since: now, waited }));
            }
            Event::Present if record.frame.is_some() => {
                self.present(index, number, lead_up, record)
            }
            Event::Ready => {
                if self.holder(record) == Some(Holder::Queue { frame: number, rendered: false }) {
                    self.hand(record, Some(Holder::Queue { frame: number, rendered: true }));
                }
                if let Some(frame) = self.pending.get_mut(&number) {
                    frame.ready = Some(now);
                }
            }
            Event::Shown => self.show(number, record),
            Event::Dropped => {
                if let Some(frame) = self.pending.get_mut(&number) {
                    frame.fate = Fate::Dropped { at: now, reason: owned(record.reason.as_deref()) };
                    if record.reason.as_deref() == Some("replaced") && self.first_replaced.is_none()
                    {
                        let Frame { presented, lead_up, ready, .. } = *frame;
                        let ready = ready.or(Some(now));
                        self.first_replaced =
                            Some(Box::new(Frame { presented, lead_up, ready, ..Frame::default() }));
                    }
                }
            }
            Event::Release => {
                self.hand(record, None);
                if let Some(frame) = record.frame.and_then(|number| self.pending.get_mut(&number)) {
                    frame.released = Some(now);
                }
            }
            _ => {}
        }
    }

    fn retune(&mut self, now: Nanos, period: Option<Nanos>) {
        if period != self.grid.map(|grid| grid.period) {
            self.grid = Grid::starting(now, period).or(self.grid);
        }
    }

    fn present(&mut self, index: usize, number: u64, lead_up: LeadUp, record: &Record) {
        let now = record.t_ns;
        let acquired = match self.holder(record) {
            Some(Holder::Application { since, waited }) => Some((since, waited)),
            _ => None,
        };
        if acquired.is_some() {
            self.hand(record, Some(Holder::Queue { frame: number, rendered: false }));
        }
        let frame = Frame {
            surface: index,
            swapchain: record.swapchain.unwrap_or(1),
            number,
            image: record.image.unwrap_or(0),
            mode: owned(record.mode.as_deref()),
            result: owned(record.result.as_deref()),
            acquired,
            presented: now,
            lead_up,
            interval: self.presented.map(|(_, then)| now.saturating_sub(then)),
            // A shared image, or one that the application did not hold, has no release to wait for.
            released: (acquired.is_none() || is_shared(record)).then_some(now),
            ..Frame::default()
        };
        self.most_images = self.most_images.max(frame.image.saturating_add(1));
        self.pending.insert(number, frame);
        self.presented = Some((number, now));
    }

    fn show(&mut self, number: u64, record: &Record) {
        let now = record.t_ns;
        self.hand(record, Some(Holder::Screen { frame: number }));
        // A change of rate is noted a little after it happens, but a whole frame is right on time.
        if let (Some(grid), Some(due), None) = (&mut self.grid, record.vblank_ns, record.scanline) {
            grid.phase = due % grid.period;
        }
        let before = self.shown.replace((number, now));
        if let Some(frame) = before.and_then(|(number, _)| self.pending.get_mut(&number)) {
            frame.replaced = Some(now);
        }
        let flip = Flip::of(record, self.pending.get(&number).and_then(|frame| frame.ready));
        let last_flip = self.last_flip.replace(flip).zip(self.grid);
        let first_replaced = self.first_replaced.take();
        if let Some(frame) = self.pending.get_mut(&number) {
            let images = self.swapchains.get(&frame.swapchain).map_or(0, |it| it.image_count);
            let first = first_replaced.as_deref().unwrap_or(frame);
            let late =
                late::explain(record, first, last_flip, &self.ledger, (self.platform, images));
            frame.fate = Fate::Shown(Showing {
                at: now,
                latency: record.latency_ns.unwrap_or(now.saturating_sub(frame.presented)),
                interval: before.map(|(_, then)| now.saturating_sub(then)),
                missed: record.missed.unwrap_or(0),
                late,
                scanline: record.scanline,
            });
        }
        self.ledger.handle_flip();
    }

    fn holder(&self, record: &Record) -> Option<Holder> {
        self.swapchains.get(&record.swapchain.unwrap_or(1))?.images.get(&record.image?).copied()
    }

    /// Passes the line's image to `holder`, or frees it.
    fn hand(&mut self, record: &Record, holder: Option<Holder>) {
        let swapchain = self.swapchains.get_mut(&record.swapchain.unwrap_or(1));
        let (Some(swapchain), Some(image)) = (swapchain, record.image) else { return };
        match holder {
            Some(holder) => swapchain.images.insert(image, holder),
            None => swapchain.images.remove(&image),
        };
    }

    /// Frames leave in order, unless one stays on screen or queued while thousands pass it.
    fn hand_over(&mut self, over: &mut Vec<Frame>) {
        while let Some(first) = self.pending.first_entry() {
            if !first.get().is_over() && !self.destroyed {
                break;
            }
            over.push(first.remove());
        }
        if self.pending.len() > MOST_PENDING {
            let mut room = MOST_PENDING / 2;
            for (number, frame) in std::mem::take(&mut self.pending).into_iter().rev() {
                if frame.is_over() || room == 0 {
                    over.push(frame);
                } else {
                    room -= 1;
                    self.pending.insert(number, frame);
                }
            }
            over.sort_by_key(|frame| frame.number);
        } else if self.destroyed {
            // An emptied map keeps its last node, which adds up over many surfaces.
            self.pending = BTreeMap::new();
        }
    }
}

fn is_shared(record: &Record) -> bool {
    record.mode.as_deref().is_some_and(|mode| mode.starts_with("shared"))
}
