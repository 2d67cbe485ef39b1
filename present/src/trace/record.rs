//! The trace's format, for its writer and its readers.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub const FORMAT_VERSION: u32 = 1;

/// What a line reports, and the fields that it carries beside `event` and `t_ns`.
/// Lines about a surface carry `surface`; those about a swapchain carry `swapchain` too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    /// A session's first line: `version`, `pid`, `program`, `renderer`, `clock`, `period_ns`,
    /// `profile`, `present_latency_ns`, `max_images`, `events`.
    Start,
    /// `kind` (`xcb`, `xlib`, `wayland`, `win32`, `headless`, `display`), `result`, `window` (equal for the
    /// surfaces of one window), `earlier_frames` (presented to that window so far).
    SurfaceCreate,
    SurfaceDestroy,
    /// `result`, `frame` (the next), `width`, `height`, `format`, `color_space`, `mode`,
    /// `min_images` (asked for), `old_swapchain`; on success `swapchain`, `images`, `period_ns`.
    Create,
    /// `blits`: how many of the swapchain's frames reached the window (real clock only).
    Destroy,
    /// Written on return: `frame` (the next to be presented), `result`, `image` if one was handed
    /// out, `wait_ns`, and `timeout_ns` unless infinite. `reason` is `server` or `capture` if it
    /// waited for a free image to be read.
    Acquire,
    /// `frame`, `image`, `mode`, `result`, `present_id`. A rejected present counts as a frame;
    /// one that leaves the image with the application has no `frame`.
    Present,
    /// Rendering finished: `frame`, `image`.
    Ready,
    /// `frame`, `image`, `vblank` (the last one's number), `vblank_ns` (when the flip was due),
    /// `latency_ns` (since the present), `missed` (vblanks that repeated the frame before, if any),
    /// `scanline` (if it tore), `reason` (`overslept`, `target`, `event`) if it was ready sooner.
    Shown,
    /// `frame`, `image`, `reason` (`replaced`, `rejected`, `abandoned`).
    Dropped,
    /// The image is free again: `image`, and `frame` unless it was given back unpresented.
    Release,
    /// Any other surface or swapchain call: `call`, `result`; capabilities add `width`, `height`.
    Call,
    /// An event took effect: `spec`, `frame`, and `result` and `call` if it injected one.
    Event,
    /// The surface changed: `state` (`resized`, `minimised`, `hidden`, `restored`, `rotated`,
    /// `refresh`, `formats`, `modes`, `lost`), with `width` and `height`, or `period_ns`.
    State,
    /// An event that never took effect, at the session's end: `spec`.
    Unfired,
    /// The driver did, on request, what the specification forbids: `message`.
    Forbidden,
    /// The application broke a rule: `rule` (`invalid-create-info`, `image-not-held`,
    /// `acquire-semaphore-reused`, `present-semaphore-reused`, `retired-swapchain`,
    /// `too-many-acquired`, `invalid-present-info`, `wrong-queue`), `message`, and `field` for a
    /// create info.
    Misuse,
    /// A call has waited for half a second of real time: `call`, `message` (who holds each image).
    Blocked,
    /// `frame`, `file`.
    Capture,
    /// `hdr`, and the `frame` that it applies from.
    HdrMetadata,
    /// The `hold-after` frame is shown and everything is written: `frame`, `blits`.
    Held,
    /// The last instance was destroyed, or the process is exiting.
    End,
    /// An event was put to the window system: `state` (`minimise`, `hide`, `restore`, `resize`,
    /// `key`, `click`), `reason` (`confirmed`, `limited`, `unconfirmed`), and a resize's `width`
    /// and `height`.
    Desktop,
    /// The application waited for an image somewhere other than in an acquire: `call`, `wait_ns`,
    /// `frame` (the next).
    Waited,
    /// A line from a later release.
    #[default]
    #[serde(other)]
    Unknown,
}

macro_rules! record {
    ($($(#[$attribute:meta])* $field:ident: $kind:ty,)*) => {
        /// One line. [`Event`] says which fields it has.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        pub struct Record<'a> {
            pub event: Event,
            /// Nanoseconds since the session began, on its own clock.
            pub t_ns: u64,
            $(
                $(#[$attribute])*
                #[serde(default, skip_serializing_if = "Option::is_none")]
                pub $field: Option<$kind>,
            )*
        }
    };
}

record! {
    version: u32,
    /// Sets apart the sessions that share a file. Absent for the first.
    session: u64,
    surface: u32,
    swapchain: u32,
    frame: u64,
    image: u32,
    call: Cow<'a, str>,
    /// A VkResult's name, such as `VK_SUCCESS`.
    result: Cow<'a, str>,
    /// `fifo`, `fifo-relaxed`, `fifo-latest-ready`, `mailbox`, `immediate`,
    /// `shared-demand-refresh` or `shared-continuous-refresh`.
    mode: Cow<'a, str>,
    wait_ns: u64,
    timeout_ns: u64,
    present_id: u64,
    vblank: u64,
    vblank_ns: u64,
    latency_ns: u64,
    missed: u64,
    scanline: u32,
    reason: Cow<'a, str>,
    kind: Cow<'a, str>,
    state: Cow<'a, str>,
    width: u32,
    height: u32,
    format: Cow<'a, str>,
    color_space: Cow<'a, str>,
    min_images: u32,
    images: u32,
    old_swapchain: u32,
    period_ns: u64,
    blits: u64,
    spec: Cow<'a, str>,
    rule: Cow<'a, str>,
    field: Cow<'a, str>,
    message: Cow<'a, str>,
    file: Cow<'a, str>,
    hdr: Box<HdrMetadata>,
    pid: u32,
    program: Cow<'a, str>,
    renderer: Cow<'a, str>,
    clock: Cow<'a, str>,
    profile: Cow<'a, str>,
    events: Vec<String>,
    window: u32,
    /// On `held` and `end`: how much of the application's virtual time followed the real clock.
    drift_ns: u64,
    earlier_frames: u64,
    /// On `start`: the profile's `present-latency` and `max-images`.
    present_latency_ns: u64,
    max_images: u32,
}

impl Record<'_> {
    pub fn new(event: Event) -> Self {
        Self { event, ..Self::default() }
    }
}

/// VkHdrMetadataEXT: chromaticities as `[x, y]`, light levels in nits.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HdrMetadata {
    pub red: [f32; 2],
    pub green: [f32; 2],
    pub blue: [f32; 2],
    pub white: [f32; 2],
    pub max_luminance: f32,
    pub min_luminance: f32,
    pub max_content_light_level: f32,
    pub max_frame_average_light_level: f32,
}
