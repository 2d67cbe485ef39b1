//! The demo's frame loop.

use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use ash::prelude::VkResult;
use ash::vk;
use softswap_settings::names;
use softswap_settings::settings::{ClockKind, Settings};

use super::gpu::Gpu;
use super::scene::Scene;
use super::swapchain::Swapchain;

const COST_STEP: Duration = Duration::from_millis(2);
const MOST_COST: Duration = Duration::from_millis(200);
/// How long to rest while the surface has no area.
const REST: Duration = Duration::from_millis(20);

pub struct Animation {
    gpu: Rc<Gpu>,
    swapchain: Option<Swapchain>,
    stale: bool,
    size: vk::Extent2D,
    mode: vk::PresentModeKHR,
    cost: Duration,
    pub frames: u64,
    /// On the virtual clock, pictures must not depend on real time: each frame counts as this long.
    virtual_step: Option<Duration>,
    began: Instant,
    /// When the rate was last worked out, the frame count then, and the rate.
    rate: (Instant, u64, f64),
}

impl Animation {
    pub fn new(gpu: Gpu, size: vk::Extent2D, settings: &Settings) -> Self {
        let period = Duration::from_nanos(settings.refresh.period());
        let cost = settings.frame_cost.unwrap_or_default();
        Self {
            gpu: Rc::new(gpu),
            swapchain: None,
            stale: true,
            size,
            mode: settings.present_mode.unwrap_or(vk::PresentModeKHR::FIFO),
            cost,
            frames: 0,
            virtual_step: (settings.clock == ClockKind::Virtual).then_some(period.max(cost)),
            began: Instant::now(),
            rate: (Instant::now(), 0, 0.0),
        }
    }

    pub fn set_size(&mut self, size: vk::Extent2D) {
        self.stale |= std::mem::replace(&mut self.size, size) != size;
    }

    pub fn set_mode(&mut self, mode: vk::PresentModeKHR) {
        self.stale |= std::mem::replace(&mut self.mode, mode) != mode;
    }

    pub fn change_cost(&mut self, steps: i32) {
        let change = COST_STEP * steps.unsigned_abs();
        self.cost = match steps {
            _ if self.virtual_step.is_some() => self.cost,
            ..0 => self.cost.saturating_sub(change),
            _ => (self.cost + change).min(MOST_COST.max(self.cost)),
        };
    }

    /// The mode and the cost, in words.
    pub fn state(&self) -> String {
        let lacking = self.swapchain.as_ref().is_some_and(|it| !self.stale && it.mode != self.mode);
        let mode = names::mode_name(self.mode).to_uppercase();
        let note = if lacking { " not offered: FIFO" } else { "" };
        format!("{mode}{note}, frame cost {} ms", self.cost.as_micros() as f64 / 1e3)
    }

    /// Presents a frame, unless the surface is not ready for one.
    pub fn advance(&mut self) -> Result<()> {
        match self.present() {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => self.stale = true,
            Ok(()) | Err(vk::Result::TIMEOUT | vk::Result::NOT_READY) => {}
            Err(code) => anyhow::bail!("the demo cannot go on after VK_{code:?}"),
        }
        Ok(())
    }

    fn present(&mut self) -> VkResult<()> {
        if self.stale
            && let Some(new) = Swapchain::new(&self.gpu, self.size, self.mode, &mut self.swapchain)?
        {
            (self.swapchain, self.stale) = (Some(new), false);
        }
        let Some(swapchain) = self.swapchain.as_ref().filter(|_| !self.stale) else {
            std::thread::sleep(REST);
            return Ok(());
        };
        self.stale = swapchain.show(|| self.scene())?;
        self.frames += 1;
        let (since, frames_then, _) = self.rate;
        let seconds = since.elapsed().as_secs_f64();
        if seconds >= 1.0 {
            self.rate = (Instant::now(), self.frames, (self.frames - frames_then) as f64 / seconds);
        }
        Ok(())
    }

    /// Takes as long as the frame is meant to cost.
    fn scene(&self) -> Scene {
        let (seconds, pace) = match self.virtual_step {
            Some(step) => {
                (step.as_secs_f64() * self.frames as f64, format!("frame {}", self.frames + 1))
            }
            None => {
                let seconds = self.began.elapsed().as_secs_f64();
                std::thread::sleep(self.cost);
                (seconds, format!("{:.0} frames/s", self.rate.2))
            }
        };
        let caption = [
            format!("{}, {pace}", self.state()),
            "1 fifo   2 fifo-relaxed   3 mailbox   4 immediate".into(),
            "Up, Down: frame cost   Esc: quit".into(),
        ];
        Scene { caption, seconds, frame: self.frames }
    }
}
