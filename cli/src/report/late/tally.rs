//! A trace's late frames by cause, and what would help.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde_json::{Value, json};
use softswap_settings::time::Nanos;

use super::{Cause, Images};
use crate::report::lives::{Frame, Lives, Spot};

/// Advice is for what accounts for at least one in this many of the missed vblanks.
const WORTH_ADVICE: u64 = 10;

#[derive(Debug, Default)]
pub struct Tally {
    shares: BTreeMap<Cause, Share>,
    /// The fewest images of a swapchain that starved a late frame.
    fewest_images: Option<Images>,
    /// The refreshes that one more image would have gained.
    starved: f64,
    /// The vblanks missed by waiting for an old swapchain's frames.
    drained: u64,
    lacks_old_swapchain: bool,
}

#[derive(Debug)]
pub struct Share {
    pub frames: u64,
    pub missed: u64,
    pub first: Spot,
    work: Nanos,
}

impl Tally {
    pub fn add(&mut self, frame: &Frame) {
        let Some((late, missed)) = frame.showing().and_then(|it| Some((it.late?, it.missed)))
        else {
            return;
        };
        let (first, images) = (frame.spot(), late.images);
        let empty = Share { frames: 0, missed: 0, first, work: 0 };
        let share = self.shares.entry(late.cause).or_insert(empty);
        share.frames += 1;
        share.missed = share.missed.saturating_add(missed);
        share.first = share.first.min(first);
        share.work = share.work.saturating_add(late.work);
        if let Some(span) = late.starved {
            self.fewest_images = Some(self.fewest_images.map_or(images, |it| it.min(images)));
            let is_cured = late.cause == Cause::Image;
            self.starved +=
                if is_cured { missed as f64 } else { span as f64 / late.refresh as f64 };
        }
        if late.drained {
            self.drained = self.drained.saturating_add(missed);
            self.lacks_old_swapchain |= !frame.lead_up.passed_old_swapchain;
        }
    }

    /// Those that cost the most vblanks come first.
    pub fn shares(&self) -> Vec<(Cause, &Share)> {
        let mut shares = Vec::from_iter(self.shares.iter().map(|(cause, share)| (*cause, share)));
        shares.sort_by_key(|(_, share)| Reverse(share.missed));
        shares
    }

    pub fn lines(&self, lives: &Lives) -> Vec<String> {
        let line = |(cause, share): (Cause, &Share)| {
            format!("{}: {}", cause.words(), share.describe(lives))
        };
        self.shares().into_iter().map(line).collect()
    }

    pub fn to_json(&self, lives: &Lives) -> Value {
        let entry = |(cause, share): (&Cause, &Share)| {
            let figures = json!({
                "frames": share.frames,
                "missed_vblanks": share.missed,
                "first_frame": share.first.frame,
                "first_surface": lives.surface_name(share.first.surface),
            });
            (cause.key(), figures)
        };
        self.shares.iter().map(entry).collect()
    }

    pub fn advice(&self) -> Vec<String> {
        let missed = self.shares.values().fold(0, |sum, it| it.missed.saturating_add(sum));
        let least = missed.div_ceil(WORTH_ADVICE).max(1);
        let image = self.fewest_images.filter(|_| self.starved >= least as f64).map(|images| {
            let Images { count, is_most } = images;
            let limit = if is_most { ", if the profile's max-images allowed it" } else { "" };
            format!(
                "one more image{limit}: with {count}, a frame begins only once the last is shown"
            )
        });
        let old_swapchain = (self.drained >= least).then(|| {
            let passing = if self.lacks_old_swapchain { "passing oldSwapchain, and " } else { "" };
            format!(
                "{passing}destroying the old swapchain a few frames later: it waits for its queue"
            )
        });
        let weighty = self.shares().into_iter().filter(|(_, share)| share.missed >= least);
        let mut advice = Vec::from_iter(image.into_iter().chain(old_swapchain));
        advice.extend(weighty.filter_map(|(cause, share)| share.remedy(cause)));
        advice
    }
}

impl Share {
    pub fn describe(&self, lives: &Lives) -> String {
        let vblanks = if self.missed == 1 { "vblank" } else { "vblanks" };
        let first = lives.spot_name(self.first);
        match self.frames {
            1 => format!("{} {vblanks} before {first}", self.missed),
            frames => format!("{} {vblanks} before {frames} frames, first {first}", self.missed),
        }
    }

    fn remedy(&self, cause: Cause) -> Option<String> {
        let work = (self.work / self.frames) as f64 / 1e6;
        let overrun = format!("those frames took {work:.2} ms on average");
        Some(match cause {
            Cause::Application => {
                format!("less time between presents, unless it was idle: {overrun}")
            }
            Cause::Rendering => format!("less to draw, or a smaller window: {overrun}"),
            Cause::Server => {
                "a smaller window, or --clock virtual, where the server takes no time".into()
            }
            Cause::Capture => {
                "capturing fewer frames, or --clock virtual, where that takes no time".into()
            }
            Cause::Overslept => {
                "a less busy machine, or --clock virtual, which never oversleeps".into()
            }
            _ => return None,
        })
    }
}
