//! What every surface and swapchain call goes through: events, injected results and the trace.

use ash::vk;

use crate::call::{Call, result_name};
use crate::engine::lock::Locked;
use crate::engine::model::{DeviceHealth, GONE, Surface, SurfaceId, Swapchain, SwapchainId};
use crate::engine::{Engine, window};
use crate::log;
use crate::trace::{Event, Record};

/// One call on a surface, with the model locked.
pub struct Ongoing<'a> {
    pub state: Locked<'a>,
    pub call: Call,
    pub surface: SurfaceId,
    pub swapchain: Option<u32>,
    /// For a creation, which has no swapchain to name its device.
    pub device: Option<&'a DeviceHealth>,
    /// The application's call that is waiting, which for a late signal is not one of ours.
    pub waiter: &'static str,
}

impl<'a> Ongoing<'a> {
    pub fn on_surface(engine: &'a Engine, surface: SurfaceId, call: Call) -> Self {
        Self {
            state: engine.lock(),
            call,
            surface,
            swapchain: None,
            device: None,
            waiter: call.vulkan_name(),
        }
    }

    pub fn on_swapchain(engine: &'a Engine, id: SwapchainId, call: Call) -> Self {
        Self { swapchain: Some(id.number), ..Self::on_surface(engine, id.surface, call) }
    }

    pub fn surface(&mut self) -> Result<&mut Surface, vk::Result> {
        self.state.surface(self.surface)
    }

    pub fn swapchain(&mut self) -> Result<&mut Swapchain, vk::Result> {
        self.state
            .swapchain(SwapchainId { surface: self.surface, number: self.swapchain.ok_or(GONE)? })
    }

    pub fn status(&mut self) -> Result<vk::Result, vk::Result> {
        self.state.surface(self.surface)?.status(self.swapchain.ok_or(GONE)?, self.call)
    }

    /// Brings the surface up to date and fires its events. An error is an injected result.
    pub fn begin(&mut self) -> Result<(), vk::Result> {
        self.state.calls_made += 1;
        window::hear(&mut self.state, self.surface, self.swapchain.is_none());
        self.state.advance(self.surface);
        let surface = self.surface()?;
        if !surface.has_events {
            return Ok(());
        }
        // An application that polls while out of sight is waiting, so virtual time must pass.
        if surface.conditions.reappears_at().is_some() {
            self.state.skip_to_vblank(self.surface);
        }
        self.state.surface(self.surface)?.handle_call(self.call);
        self.follow_events();
        self.inject()
    }

    /// Traces the result, fires the events that follow it, and writes the trace out.
    pub fn end<'r>(mut self, result: vk::Result, details: impl FnOnce() -> Record<'r>) {
        let session = self.state.session;
        self.note(result, details);
        self.fire_after();
        let is_routine = (self.call, result) == (Call::Acquire, vk::Result::SUCCESS)
            && !session.clock.is_virtual();
        drop(self);
        if !(is_routine && session.trace.as_ref().is_some_and(|trace| trace.can_wait())) {
            session.flush_trace();
        }
    }

    /// Runs a whole call on a swapchain that does not wait. It returns as much of the swapchain's
    /// status as the specification lets it.
    pub fn run(
        mut self,
        body: impl FnOnce(&mut Self) -> Result<vk::Result, vk::Result>,
    ) -> vk::Result {
        let result = self.begin().and_then(|()| match self.status() {
            // Timings stay readable, since they describe frames that have been shown.
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) if self.call == Call::PastTiming => {
                body(&mut self)
            }
            Err(error) if self.call.may_return(error) => Err(error),
            Ok(status) if self.call == Call::Status => Ok(status),
            _ => body(&mut self),
        });
        let result = result.unwrap_or_else(|error| error);
        self.end(result, Record::default);
        result
    }

    pub fn note<'r>(&self, result: vk::Result, details: impl FnOnce() -> Record<'r>) {
        let result = result_name(result);
        log!(Debug, "surface {}: {} gives {result}", self.surface, self.call.vulkan_name());
        let event = match self.call {
            Call::CreateSurface => Event::SurfaceCreate,
            Call::Create | Call::CreateShared => Event::Create,
            Call::Acquire => Event::Acquire,
            Call::Present => Event::Present,
            _ => Event::Call,
        };
        self.state.session.note(|| Record {
            event,
            surface: Some(self.surface),
            swapchain: self.swapchain,
            call: (event == Event::Call).then(|| self.call.vulkan_name().into()),
            result: Some(result.into()),
            ..details()
        });
    }

    pub fn fire_after(&mut self) {
        if let Ok(surface) = self.state.surface(self.surface)
            && surface.has_events
        {
            surface.handle_return(self.call);
            self.follow_events();
        }
    }

    fn follow_events(&mut self) {
        window::run_errands(&mut self.state, self.surface);
        self.state.advance(self.surface);
    }

    pub fn inject(&mut self) -> Result<(), vk::Result> {
        let injected = self.state.surface(self.surface)?.inject(self.call, self.swapchain);
        if injected == Err(vk::Result::ERROR_DEVICE_LOST) {
            let own = self.swapchain().ok().map(|swapchain| swapchain.config.device.clone());
            if let Some(device) = own.as_deref().or(self.device) {
                self.state.lose_device(device);
            }
        }
        injected
    }
}
