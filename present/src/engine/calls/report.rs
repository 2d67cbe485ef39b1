//! Telling the log and the trace what the application did wrong.

use std::sync::Arc;

use crate::debugger;
use crate::engine::Engine;
use crate::engine::lock::Locked;
use crate::engine::model::{
    BATCHED_KINDS, DeviceHoldings, Holdings, SurfaceId, SwapchainId, surface_record,
};
use crate::log::{self, Level};
use crate::trace::{Event, Record};

impl Engine {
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
            && (self.lock().surface(surface))
                .is_ok_and(|surface| !surface.tolerated_fields.insert(field.to_owned()));
        if log::enabled(level) && !is_repeat {
            log::write(level, format_args!("VkSwapchainCreateInfoKHR: {field} {message}"));
        }
        self.session.note(|| Record {
            rule: Some("invalid-create-info".into()),
            field: Some(field.into()),
            message: Some(format!("{field} {message}").into()),
            ..surface_record(surface, Event::Misuse)
        });
        debugger::stop_if_asked(field);
    }

    /// Reports a present's extension structure that had to be ignored.
    pub fn report_invalid_present(&self, id: SwapchainId, message: &str) {
        self.report_misuse(id, Level::Error, "invalid-present-info", message);
    }

    /// Reports a broken rule, once for each swapchain.
    pub fn report_misuse(&self, id: SwapchainId, level: Level, rule: &'static str, message: &str) {
        let mut state = self.lock();
        // A semaphore can outlive its swapchain, whose successor is then the one to name.
        let successor = (state.surface(id.surface).ok())
            .filter(|surface| !surface.swapchains.contains_key(&id.number))
            .and_then(|surface| Some(surface.swapchain_id(*surface.swapchains.keys().max()?)));
        misuse(&mut state, successor.unwrap_or(id), level, rule, message);
        state.flush_trace();
    }

    /// The application is about to destroy this surface.
    pub fn check_surface_unused(&self, id: SurfaceId) {
        let mut state = self.lock();
        let Ok(surface) = state.surface(id) else { return };
        if let Some((number, _)) = surface.swapchains.iter().find(|(_, chain)| !chain.lingers) {
            let swapchain = surface.swapchain_id(*number);
            let message = "a surface was destroyed before its swapchain: destroy every swapchain \
                           first, retired ones too";
            misuse(&mut state, swapchain, Level::Warn, "surface-destroyed-in-use", message);
        }
    }

    /// The application has made this swapchain, and holds so much of its device's.
    pub fn watch_for_leaks(&self, id: SwapchainId, device: impl Into<DeviceHoldings>) {
        let device = device.into();
        let mut state = self.lock();
        let Ok(extent) = state.swapchain(id).map(|chain| chain.config.extent) else { return };
        let pool = state.surface(id.surface).ok().and_then(|it| it.queue.pool(id.number));
        let images = pool.map_or(0, |pool| pool.states().count() as u64);
        let Ok(window) = state.surface(id.surface).map(|it| it.window.clone()) else { return };
        let surfaces = || state.surfaces.values().filter(|it| Arc::ptr_eq(&it.window, &window));
        let swapchains = surfaces().flat_map(|it| it.swapchains.values()).filter(|it| !it.lingers);
        let (swapchains, surfaces) = (swapchains.count(), surfaces().count());
        let mut window = window.lock();
        let holdings =
            Holdings { frames: window.frames, images, extent, swapchains, surfaces, device };
        let Some(kind) = window.pile.handle_creation(holdings) else { return };
        drop(window);
        let message = format!(
            "each of four recreations in a row left more {kind} behind: destroy what belonged to \
             the old swapchain, and that swapchain too"
        );
        let level = if BATCHED_KINDS.contains(&kind) { Level::Info } else { Level::Warn };
        misuse(&mut state, id, level, "leak-on-recreation", &message);
    }

    /// Reports a call outside the engine that has been waiting for a long time.
    pub fn report_blocked(&self, call: &'static str) {
        self.session.note(|| Record {
            call: Some(call.into()),
            message: Some("waiting for a fence that nothing has signalled".into()),
            ..Record::new(Event::Blocked)
        });
        self.session.flush_trace();
    }
}

pub fn misuse(
    state: &mut Locked<'_>,
    id: SwapchainId,
    level: Level,
    rule: &'static str,
    message: &str,
) {
    let session = state.session;
    let Some(swapchain) = state.swapchain(id).ok().filter(|chain| !chain.misuses.contains(&rule))
    else {
        return;
    };
    swapchain.misuses.push(rule);
    let frame = state.surface(id.surface).ok().map(|surface| surface.next_frame());
    session.note(|| Record {
        rule: Some(rule.into()),
        message: Some(message.into()),
        frame,
        ..id.record(Event::Misuse)
    });
    debugger::stop_if_asked(rule);
    if log::enabled(level) {
        state.unlocked(|| log::write(level, format_args!("swapchain {}: {message}", id.number)));
    }
}

/// Whether the application holds an image that it has `used`; reports it if not.
pub fn check_held(state: &mut Locked<'_>, id: SwapchainId, image: u32, used: &str) -> bool {
    let pool = state.surface(id.surface).ok().and_then(|surface| surface.queue.pool(id.number));
    let held = pool.is_some_and(|pool| pool.is_held(image));
    if !held {
        let message = format!(
            "image {image} was {used} without being held: use only an index that an acquire returned with \
                 VK_SUCCESS or VK_SUBOPTIMAL_KHR, and only once"
        );
        misuse(state, id, Level::Error, "image-not-held", &message);
    }
    held
}
