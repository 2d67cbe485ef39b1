//! The frames of a swapchain whose rendering has yet to finish.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread::JoinHandle;

use super::{Images, Newest, Rendering};
use crate::os::Condvar;
use crate::pixels::Picture;
use crate::time::Nanos;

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

    pub fn oldest(&self) -> Option<&Unfinished> {
        self.unfinished.front()
    }

    pub fn handle_finished(&mut self) {
        self.capturing = self.unfinished.pop_front().is_some_and(|frame| frame.captured);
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
