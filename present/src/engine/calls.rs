//! What every surface and swapchain call goes through: events, injected results and the trace.

use ash::vk;
use parking_lot::MutexGuard;

use super::swapchain::FullScreen;
use super::{
    DeviceHealth, Engine, Locked, State, SurfaceId, SurfaceView, SwapchainId, surface_record,
};
use crate::call::{Call, result_name};
use crate::log::Level;
use crate::profile::ReportedBy;
use crate::trace::{Event, Record};
use crate::{log, names};

/// One call on a surface.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub call: Call,
    pub surface: SurfaceId,
    pub swapchain: Option<u32>,
    /// For a creation, which has no swapchain to name its device.
    pub device: Option<&'a DeviceHealth>,
}

impl Site<'_> {
    pub fn on_surface(surface: SurfaceId, call: Call) -> Self {
        Self { call, surface, swapchain: None, device: None }
    }

    pub fn on_swapchain(id: SwapchainId, call: Call) -> Self {
        Self { swapchain: Some(id.number), ..Self::on_surface(id.surface, call) }
    }
}

/// What the trace says of an attempt to create a swapchain.
pub struct Creation {
    pub call: Call,
    pub extent: vk::Extent2D,
    pub format: vk::SurfaceFormatKHR,
    pub mode: vk::PresentModeKHR,
    pub min_images: u32,
    pub old_swapchain: Option<SwapchainId>,
}

impl Engine {
    /// Brings the surface up to date and fires its events. An error is an injected result.
    pub(super) fn begin_call(
        &self,
        state: &mut Locked<'_>,
        site: Site<'_>,
    ) -> Result<(), vk::Result> {
        self.hear_window(state, site.surface, site.swapchain.is_none());
        self.advance(state, site.surface);
        let surface = state.surface(site.surface)?;
        if surface.script.is_empty() {
            return Ok(());
        }
        // An application that polls while out of sight is waiting, so virtual time must pass.
        if surface.conditions.reappears_at().is_some() {
            self.skip_to_vblank(state, site.surface);
        }
        let surface = state.surface(site.surface)?;
        let firing = surface.script.handle_call(site.call, surface.next_frame());
        surface.act(self, firing, self.now());
        self.do_window_chores(state, site.surface);
        self.advance(state, site.surface);
        self.inject(state, site)
    }

    /// Traces a call's result, fires the events that follow it, and writes the trace out.
    pub(super) fn end_call<'a>(
        &self,
        mut state: Locked<'_>,
        site: Site<'_>,
        result: vk::Result,
        details: impl FnOnce() -> Record<'a>,
    ) {
        self.note_call(site, result, details);
        self.fire_after(&mut state, site);
        drop(state);
        let is_routine =
            (site.call, result) == (Call::Acquire, vk::Result::SUCCESS) && !self.clock.is_virtual();
        if !(is_routine && self.trace.as_ref().is_some_and(|trace| trace.can_wait())) {
            self.flush_trace();
        }
    }

    pub(super) fn note_call<'a>(
        &self,
        site: Site<'_>,
        result: vk::Result,
        details: impl FnOnce() -> Record<'a>,
    ) {
        let result = result_name(result);
        log!(Debug, "surface {}: {} gives {result}", site.surface, site.call.vulkan_name());
        let event = match site.call {
            Call::CreateSurface => Event::SurfaceCreate,
            Call::Create | Call::CreateShared => Event::Create,
            Call::Acquire => Event::Acquire,
            Call::Present => Event::Present,
            _ => Event::Call,
        };
        self.note(|| Record {
            event,
            surface: Some(site.surface),
            swapchain: site.swapchain,
            call: (event == Event::Call).then(|| site.call.vulkan_name().into()),
            result: Some(result.into()),
            ..details()
        });
    }

    pub(super) fn fire_after(&self, state: &mut Locked<'_>, site: Site<'_>) {
        if let Some(surface) =
            state.surface(site.surface).ok().filter(|surface| !surface.script.is_empty())
        {
            let firing = surface.script.handle_return(site.call);
            surface.act(self, firing, self.now());
            self.do_window_chores(state, site.surface);
            self.advance(state, site.surface);
        }
    }

    /// Delivers an armed result, with the state that the specification attaches to it.
    pub(super) fn inject(&self, state: &mut State, site: Site<'_>) -> Result<(), vk::Result> {
        let surface = state.surface(site.surface)?;
        let Some(armed) = surface.script.poll_result(site.call) else { return Ok(()) };
        let details = Record {
            result: Some(result_name(armed.result).into()),
            call: Some(site.call.vulkan_name().into()),
            ..Record::default()
        };
        surface.note_fired(self, armed.event, details);
        let swapchain = site.swapchain.and_then(|number| surface.swapchains.get_mut(&number));
        match (armed.result, swapchain) {
            (vk::Result::SUBOPTIMAL_KHR, Some(swapchain)) => {
                swapchain.suboptimal = Some(match (armed.from, swapchain.suboptimal) {
                    (Some(Call::Acquire), None | Some(ReportedBy::Acquire)) => ReportedBy::Acquire,
                    (Some(Call::Present), None | Some(ReportedBy::Present)) => ReportedBy::Present,
                    _ => ReportedBy::Both,
                });
                return self.inject(state, site);
            }
            (vk::Result::ERROR_OUT_OF_DATE_KHR, Some(swapchain)) => swapchain.out_of_date = true,
            (vk::Result::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT, Some(swapchain)) => {
                swapchain.full_screen = FullScreen::Lost;
            }
            (vk::Result::ERROR_SURFACE_LOST_KHR, _) => surface.lose(self),
            (vk::Result::ERROR_DEVICE_LOST, swapchain) => {
                let own = swapchain.map(|swapchain| swapchain.config.device.clone());
                if let Some(device) = own.as_deref().or(site.device) {
                    self.lose_device_locked(state, device);
                }
            }
            _ => {}
        }
        state.surface(site.surface)?.changed.notify_all();
        Err(armed.result)
    }

    /// Takes in the window's size or loss: by a round trip, or as last heard. Only for the
    /// application's threads, since it uses their connection.
    pub(super) fn hear_window(&self, state: &mut Locked<'_>, id: SurfaceId, round_trip: bool) {
        let Some(surface) = state.surface(id).ok().filter(|surface| !surface.conditions.lost)
        else {
            return;
        };
        let Some(output) = surface.output.clone() else { return };
        let may_need_detour = surface.blitter.is_stalled() || surface.blitter.detour.is_some();
        let (news, detour) = MutexGuard::unlocked(state, || {
            let news = if round_trip { output.query_extent() } else { output.poll_extent() };
            (news, may_need_detour.then(|| output.detour()))
        });
        let Ok(surface) = state.surface(id) else { return };
        surface.handle_window(self, news);
        if let Some(detour) = detour {
            surface.blitter.detour = detour;
            surface.blitter.forget_window_contents();
            surface.shed_blits();
        }
    }

    pub(super) fn do_window_chores(&self, state: &mut Locked<'_>, id: SurfaceId) {
        let Ok(surface) = state.surface(id) else { return };
        let chores = std::mem::take(&mut surface.conditions.chores);
        let Some(output) = surface.output.clone().filter(|_| !chores.is_empty()) else { return };
        let news = MutexGuard::unlocked(state, || {
            let refused = chores.resize.filter(|extent| !output.resize(*extent));
            if chores.announce {
                output.announce();
            }
            (output.last_extent(), refused)
        });
        let Ok(surface) = state.surface(id) else { return };
        surface.handle_window(self, news.0);
        if let Some(extent) = news.1 {
            log!(
                Warn,
                "surface {id}: the window would not be resized, so only Vulkan reports the new size"
            );
            surface.handle_resize(self, extent);
        }
    }

    /// Answers a query about a surface, unless the surface is lost or a result is injected.
    pub fn query_surface(
        &self,
        id: SurfaceId,
        call: Call,
        answer: impl FnOnce(&SurfaceView) -> vk::Result,
    ) -> vk::Result {
        let site = Site::on_surface(id, call);
        let mut state = self.state.lock();
        let view = self.begin_call(&mut state, site).and_then(|()| {
            let surface = state.surface(id)?;
            if surface.conditions.lost && call.may_return(vk::Result::ERROR_SURFACE_LOST_KHR) {
                return Err(vk::Result::ERROR_SURFACE_LOST_KHR);
            }
            if call == Call::Capabilities {
                surface.conditions.extent_is_news = false;
                surface.recall_window_extents();
                let answer = surface.view(self).extent;
                surface.conditions.known_extents.handle_query(answer);
            }
            Ok(surface.view(self))
        });
        let result = view
            .map_or_else(|error| error, |view| MutexGuard::unlocked(&mut state, || answer(&view)));
        let extent = view.ok().and_then(|view| view.extent).filter(|_| call == Call::Capabilities);
        self.end_call(state, site, result, || Record {
            width: extent.map(|extent| extent.width),
            height: extent.map(|extent| extent.height),
            ..Record::default()
        });
        result
    }

    /// Runs a call on a swapchain that does not wait. It returns as much of the swapchain's status
    /// as the specification lets it.
    pub(super) fn swapchain_call(
        &self,
        id: SwapchainId,
        call: Call,
        body: impl FnOnce(&mut Locked<'_>) -> Result<vk::Result, vk::Result>,
    ) -> vk::Result {
        let site = Site::on_swapchain(id, call);
        let mut state = self.state.lock();
        let result = self.begin_call(&mut state, site).and_then(|()| {
            match state.surface(id.surface)?.status(self, id.number, call) {
                // Timings stay readable, since they describe frames that have been shown.
                Err(vk::Result::ERROR_OUT_OF_DATE_KHR) if call == Call::PastTiming => {
                    body(&mut state)
                }
                Err(error) if call.may_return(error) => Err(error),
                Ok(status) if call == Call::Status => Ok(status),
                _ => body(&mut state),
            }
        });
        let result = result.unwrap_or_else(|error| error);
        self.end_call(state, site, result, Record::default);
        result
    }

    /// Answers a query that needs nothing of the engine's but the swapchain's status.
    pub fn query_swapchain(
        &self,
        id: SwapchainId,
        call: Call,
        answer: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        self.swapchain_call(id, call, |_| Ok(answer()))
    }

    /// Closes a creation that [`Engine::begin_create`] opened.
    pub fn end_create(
        &self,
        surface: SurfaceId,
        creation: &Creation,
        made: Result<SwapchainId, vk::Result>,
    ) {
        let mut state = self.state.lock();
        let site = Site {
            swapchain: made.ok().map(|id| id.number),
            ..Site::on_surface(surface, creation.call)
        };
        let mut record = Record {
            width: Some(creation.extent.width),
            height: Some(creation.extent.height),
            format: Some(names::format_name(creation.format.format).into()),
            color_space: Some(names::color_space_name(creation.format.color_space).into()),
            mode: Some(names::mode_name(creation.mode).into()),
            min_images: Some(creation.min_images),
            old_swapchain: creation.old_swapchain.map(|old| old.number),
            ..Record::default()
        };
        if let Ok(surface) = state.surface(surface) {
            record.frame = Some(surface.next_frame());
            if let Some(swapchain) =
                site.swapchain.and_then(|number| surface.swapchains.get(&number))
            {
                let (mode, images) = (
                    names::mode_name(swapchain.effective_mode(self)),
                    swapchain.config.image_count,
                );
                let vk::Extent2D { width, height } = creation.extent;
                log!(
                    Info,
                    "surface {}: a {width}x{height} swapchain of {images} images, {mode}",
                    surface.id
                );
                (record.mode, record.images) = (Some(mode.into()), Some(images));
                record.period_ns = Some(surface.queue.schedule.vblanks.period());
            }
        }
        self.end_call(state, site, made.err().unwrap_or(vk::Result::SUCCESS), || record);
    }

    /// Reports a create info's field that breaks a valid-usage rule.
    pub fn report_invalid_field(
        &self,
        surface: SurfaceId,
        level: Level,
        field: &str,
        message: &str,
    ) {
        // A tolerated one comes again with every resize.
        let is_repeat = level != Level::Error
            && (self.state.lock().surface(surface))
                .is_ok_and(|surface| !surface.tolerated_fields.insert(field.to_owned()));
        if log::enabled(level) && !is_repeat {
            log::write(level, format_args!("VkSwapchainCreateInfoKHR: {field} {message}"));
        }
        self.note(|| Record {
            rule: Some("invalid-create-info".into()),
            field: Some(field.into()),
            message: Some(format!("{field} {message}").into()),
            ..surface_record(surface, Event::Misuse)
        });
    }

    /// Reports a broken rule, once for each swapchain.
    pub fn report_misuse(&self, id: SwapchainId, level: Level, rule: &'static str, message: &str) {
        let mut state = self.state.lock();
        // A semaphore can outlive its swapchain, whose successor is then the one to name.
        let successor = (state.surface(id.surface).ok())
            .filter(|surface| !surface.swapchains.contains_key(&id.number))
            .and_then(|surface| Some(surface.swapchain_id(*surface.swapchains.keys().max()?)));
        self.misuse(&mut state, successor.unwrap_or(id), level, rule, message);
        drop(state);
        self.flush_trace();
    }

    pub(super) fn misuse(
        &self,
        state: &mut Locked<'_>,
        id: SwapchainId,
        level: Level,
        rule: &'static str,
        message: &str,
    ) {
        let Some(swapchain) =
            state.swapchain(id).ok().filter(|chain| !chain.misuses.contains(&rule))
        else {
            return;
        };
        swapchain.misuses.push(rule);
        let frame = state.surface(id.surface).ok().map(|surface| surface.next_frame());
        self.note(|| Record {
            rule: Some(rule.into()),
            message: Some(message.into()),
            frame,
            ..id.record(Event::Misuse)
        });
        if log::enabled(level) {
            MutexGuard::unlocked(state, || {
                log::write(level, format_args!("swapchain {}: {message}", id.number))
            });
        }
    }

    /// Reports a call outside the engine that has been waiting for a long time.
    pub fn report_blocked(&self, call: &'static str) {
        self.note(|| Record {
            call: Some(call.into()),
            message: Some("waiting for a fence that nothing has signalled".into()),
            ..Record::new(Event::Blocked)
        });
        self.flush_trace();
    }
}
