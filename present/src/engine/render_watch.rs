//! Each swapchain's thread that waits for rendering, so that no other has to.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use ash::vk;
use parking_lot::{Condvar, MutexGuard};

use super::surface::Newest;
use super::{Engine, Images, Rendering, Surface, SwapchainId};
use crate::capture::Capture;
use crate::pixels::Picture;
use crate::time::Nanos;
use crate::trace::{Event, Record};

/// How often a wait for rendering looks up, to see whether it is still wanted.
const SLICE: Nanos = 100_000_000;
/// Far longer than a frame takes to render, even on a loaded machine.
pub const STUCK_RENDERING: Duration = Duration::from_secs(5);
/// After this long with no present, the newest frame may well be the last.
const LULL: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub struct Unfinished {
    pub frame: Newest,
    pub presented_at: Nanos,
    pub present_id: u64,
    pub rendering: Arc<dyn Rendering>,
    /// It is to be captured, and counts as being read until then.
    pub captured: bool,
}

pub struct RenderWatch {
    unfinished: VecDeque<Unfinished>,
    /// A frame is being handed to the capture, which waits when the disk is slow.
    pub capturing: bool,
    pub stopping: bool,
    pub wake: Arc<Condvar>,
    pub thread: Option<JoinHandle<()>>,
}

impl Default for RenderWatch {
    fn default() -> Self {
        let unfinished = VecDeque::with_capacity(64);
        Self { unfinished, capturing: false, stopping: false, wake: Arc::default(), thread: None }
    }
}

impl RenderWatch {
    pub fn push(&mut self, frame: Unfinished) {
        self.unfinished.push_back(frame);
        self.wake.notify_one();
    }

    pub fn unfinished(&self) -> usize {
        self.unfinished.len()
    }

    /// Whether no frame with a present id up to this one is still rendering.
    pub fn has_finished_id(&self, present_id: u64) -> bool {
        !self.unfinished.iter().any(|frame| (1..=present_id).contains(&frame.present_id))
    }

    pub fn has_finished(&self, frame: u64) -> bool {
        self.unfinished.front().is_none_or(|oldest| oldest.frame.frame > frame)
    }
}

impl Surface {
    pub fn handle_ready(&mut self, engine: &Engine, ready: Newest, presented_at: Nanos) {
        let now = engine.now();
        if let Some(swapchain) = self.swapchains.get_mut(&ready.swapchain) {
            swapchain.history.handle_ready(ready.frame, now);
        }
        engine.note(|| Record {
            frame: Some(ready.frame),
            image: Some(ready.image),
            ..self.swapchain_id(ready.swapchain).record(Event::Ready)
        });
        self.queue.handle_ready(ready.frame, presented_at, now);
    }

    pub fn end_read(&mut self, swapchain: u32, image: u32) {
        if let Some(pool) = self.queue.pool_mut(swapchain) {
            pool.end_read(image);
        }
        self.changed.notify_all();
    }
}

impl Engine {
    pub(super) fn watch_rendering(&self, id: SwapchainId) -> Result<(), vk::Result> {
        let mut state = self.state.lock();
        let mut may_be_last = false;
        loop {
            let swapchain = state.swapchain(id)?;
            if swapchain.watch.stopping {
                return Ok(());
            }
            let Some(oldest) = swapchain.watch.unfinished.front().cloned() else {
                let wake = swapchain.watch.wake.clone();
                if !std::mem::take(&mut may_be_last) {
                    wake.wait(&mut state);
                } else if wake.wait_for(&mut state, LULL).timed_out() {
                    self.write_last_for_now(&mut state, id);
                }
                continue;
            };
            let result = MutexGuard::unlocked(&mut state, || oldest.rendering.wait(SLICE));
            if result == vk::Result::TIMEOUT {
                continue;
            }
            let swapchain = state.swapchain(id)?;
            swapchain.watch.unfinished.pop_front();
            may_be_last = self.captures_last();
            swapchain.watch.capturing = oldest.captured;
            let (images, layers) = (swapchain.config.images.clone(), swapchain.config.layers);
            if result != vk::Result::SUCCESS {
                let device = swapchain.config.device.clone();
                self.lose_device_locked(&mut state, &device);
            } else if !self.clock.is_virtual() {
                // A vblank that came first must not see this frame as finished.
                self.advance(&mut state, id.surface);
                state.surface(id.surface)?.handle_ready(self, oldest.frame, oldest.presented_at);
                self.advance(&mut state, id.surface);
            }
            state.surface(id.surface)?.handle_rendered();
            if let Some(capture) = self.capture.as_ref().filter(|_| oldest.captured) {
                MutexGuard::unlocked(&mut state, || {
                    each_layer(&*images, layers, oldest.frame, |layer, picture| {
                        capture.submit(id.surface, oldest.frame.frame, layer, picture);
                    });
                });
                state.swapchain(id)?.watch.capturing = false;
                state.surface(id.surface)?.end_read(id.number, oldest.frame.image);
            }
        }
    }

    /// The capture, if it is of the scan-out.
    pub(super) fn scan_out(&self) -> Option<&Capture> {
        self.capture.as_ref().filter(|_| self.settings.capture_scanout)
    }

    /// Whether a frame is chosen for capture; if so, the trace learns its file.
    pub(super) fn note_capture(&self, id: SwapchainId, frame: u64) -> bool {
        let chosen = self.capture.is_some() && self.settings.capture_frames.contains(frame);
        if chosen {
            self.note_capture_file(id.surface, frame);
        }
        chosen
    }

    pub(super) fn note_capture_file(&self, surface: u32, frame: u64) {
        self.note(|| Record {
            frame: Some(frame),
            file: (self.capture.as_ref()).map(|capture| {
                capture.file(surface, frame, 0).to_string_lossy().into_owned().into()
            }),
            ..super::surface_record(surface, Event::Capture)
        });
    }
}

pub fn each_layer(
    images: &dyn Images,
    layers: u32,
    frame: Newest,
    mut take: impl FnMut(u32, &Picture<'_>),
) {
    for layer in 0..layers {
        if let Some(source) = images.source(frame.image, layer) {
            take(layer, &Picture { source, placement: frame.placement });
        }
    }
}
