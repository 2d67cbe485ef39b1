//! Acquiring images, and giving them back unpresented.

use std::time::Duration;

use ash::vk;

use super::loans;
use super::ongoing::Ongoing;
use super::report::{check_held, misuse};
use super::wait::FOREVER;
use crate::call::Call;
use crate::engine::Engine;
use crate::engine::model::{Surface, SwapchainId};
use crate::log::Level;
use crate::profile::Outcome;
use crate::queue::Readers;
use crate::time::{Nanos, nanos};
use crate::trace::Record;

/// MAILBOX never waits for an image, so this alone stops an application that waits for nothing
/// else from queueing work without end.
const MOST_UNFINISHED: usize = 32;
/// How long an acquire under [`Outcome::Timeout`] holds on.
const HIDDEN_TIMEOUT: Duration = Duration::from_millis(100);
const WAITS_OUT_OF_SIGHT: &str =
    "an acquire with no timeout waits for as long as the surface is out of sight";

impl Engine {
    /// An image with SUCCESS or SUBOPTIMAL, or any other result. `prepare` gives the image its
    /// memory; if that fails the image is not acquired.
    pub fn acquire(
        &self,
        id: SwapchainId,
        timeout: Nanos,
        prepare: impl FnOnce(u32) -> Result<(), vk::Result>,
    ) -> Result<(u32, vk::Result), vk::Result> {
        self.session.clock.app.inspect(|app| (app.end_loading)());
        let began = self.now();
        let mut call = Ongoing::on_swapchain(self, id, Call::Acquire);
        let mut waited_for_reader = false;
        let mut acquired =
            call.begin().and_then(|()| take_image(&mut call, id, timeout, &mut waited_for_reader));
        if let Ok((image, _)) = acquired
            && let Err(error) = call.state.unlocked(|| prepare(image))
        {
            call.surface()?.queue.handle_release(id.number, image);
            acquired = Err(error);
        }
        let surface = call.surface()?;
        if let Err(result @ (vk::Result::TIMEOUT | vk::Result::NOT_READY)) = &mut acquired {
            *result = if timeout == 0 { vk::Result::NOT_READY } else { vk::Result::TIMEOUT };
            if timeout == Nanos::MAX {
                surface.note_forbidden("an acquire with no timeout returns VK_TIMEOUT");
            }
        }
        let frame = surface.next_frame();
        surface.conditions.lists.is_news = false;
        let writes_frames = self.session.capture.is_some() || surface.recording.is_some();
        let reader = if writes_frames { "capture" } else { "server" };
        call.end(acquired.map_or_else(|error| error, |(_, status)| status), || Record {
            frame: Some(frame),
            image: acquired.ok().map(|(image, _)| image),
            reason: waited_for_reader.then(|| reader.into()),
            wait_ns: Some(self.now().saturating_sub(began)),
            timeout_ns: Some(timeout).filter(|timeout| *timeout != Nanos::MAX),
            ..Record::default()
        });
        acquired
    }

    /// The frame whose flip frees the image that the last acquire handed out, if it is not free yet.
    pub fn awaited_flip(&self, id: SwapchainId) -> Option<u64> {
        let signals_late = self.settings().profile.signals_late;
        signals_late.then(|| self.lock().swapchain(id).ok()?.awaited_flip.take()).flatten()
    }

    /// Whether that frame has left the queue within `timeout`. `waiter` names the application's call.
    pub fn wait_for_flip(
        &self,
        id: SwapchainId,
        frame: u64,
        timeout: Nanos,
        waiter: &'static str,
    ) -> bool {
        let mut call = Ongoing { waiter, ..Ongoing::on_swapchain(self, id, Call::Present) };
        let is_held = |it: &&mut Surface| it.queue.is_waiting(frame) && it.queue.is_held_by_pause();
        if let Some(surface) = call.surface().ok().filter(is_held).filter(|_| timeout > 0) {
            surface.note_forbidden("an acquire signals nothing while the surface is out of sight");
        }
        call.wait_for_image(timeout, |surface| !surface.queue.is_waiting(frame)) != Ok(false)
    }

    pub fn release_images(&self, id: SwapchainId, images: &[u32]) -> vk::Result {
        Ongoing::on_swapchain(self, id, Call::Release).run(|call| {
            for image in images {
                if check_held(&mut call.state, id, *image, "released") {
                    call.surface()?.queue.handle_release(id.number, *image);
                }
            }
            call.state.advance(id.surface);
            Ok(vk::Result::SUCCESS)
        })
    }
}

fn take_image(
    call: &mut Ongoing<'_>,
    id: SwapchainId,
    timeout: Nanos,
    waited_for_reader: &mut bool,
) -> Result<(u32, vk::Result), vk::Result> {
    let session = call.state.session;
    let may_take_screen = check_acquire(call, id, timeout)? && session.tolerates_misuse();
    let surface = call.surface()?;
    let gives_up = (surface.conditions.out_of_sight(&session.settings.profile))
        .any(|reaction| reaction.outcome == Outcome::Timeout);
    let timeout = if gives_up { timeout.min(nanos(HIDDEN_TIMEOUT)) } else { timeout };
    let readers = if session.clock.is_virtual() { Readers::Ignore } else { Readers::Avoid };
    let is_far_ahead = |surface: &Surface| {
        surface
            .swapchains
            .get(&id.number)
            .is_some_and(|chain| chain.watch.unfinished() >= MOST_UNFINISHED)
    };
    if timeout == Nanos::MAX {
        call.state
            .wait_for_threads(id.surface, Duration::from_secs(1), |surface| !is_far_ahead(surface));
    }
    let mut owes_progress = timeout == Nanos::MAX;
    let (image, status) = call
        .wait_for(timeout, |surface| {
            let status = surface.status(id.number, Call::Acquire)?;
            if may_take_screen {
                surface.queue.handle_deadlock(id.number);
            }
            let mut image = surface.queue.handle_acquire(id.number, readers, session.now());
            let has_free = surface.queue.pool(id.number).is_some_and(|pool| pool.has_free());
            *waited_for_reader |= image.is_none() && has_free;
            let lends = image.is_none() && !has_free && session.settings.profile.signals_late;
            let lent =
                lends.then(|| surface.queue.handle_early_acquire(id.number, readers)).flatten();
            if let Some(swapchain) = surface.swapchains.get_mut(&id.number) {
                swapchain.awaited_flip = lent.map(|(_, frame)| frame);
            }
            image = image.or(lent.map(|(image, _)| image));
            if image.is_none()
                && surface.queue.is_held_by_pause()
                && std::mem::take(&mut owes_progress)
            {
                surface.note_forbidden(WAITS_OUT_OF_SIGHT);
            }
            Ok(image.map(|image| (image, status)))
        })?
        .ok_or(vk::Result::TIMEOUT)?;
    wait_until_unread(call, id, image, timeout).inspect_err(|_| {
        _ = call.surface().map(|surface| surface.queue.handle_release(id.number, image));
    })?;
    Ok((loans::settle(call, id, image, timeout)?, status))
}

/// The virtual clock hands out an image that a blit or a capture may have yet to read. That
/// takes no virtual time.
fn wait_until_unread(
    call: &mut Ongoing<'_>,
    id: SwapchainId,
    image: u32,
    timeout: Nanos,
) -> Result<(), vk::Result> {
    let is_unread = |surface: &Surface| {
        !surface.queue.pool(id.number).is_some_and(|pool| pool.is_being_read(image))
    };
    call.wait_for_rendering(timeout, is_unread)
}

/// Whether the application holds so many images that its acquire might never end.
fn check_acquire(
    call: &mut Ongoing<'_>,
    id: SwapchainId,
    timeout: Nanos,
) -> Result<bool, vk::Result> {
    let swapchain = call.state.swapchain(id)?;
    // What it acquired before the loss can no longer be drawn and presented.
    if swapchain.config.device.is_lost() {
        return Err(vk::Result::ERROR_DEVICE_LOST);
    }
    if swapchain.retired {
        let message = "an image was asked of a retired swapchain: acquire from its successor";
        misuse(&mut call.state, id, Level::Warn, "retired-swapchain", message);
        return Err(vk::Result::ERROR_OUT_OF_DATE_KHR);
    }
    let most =
        swapchain.config.image_count.saturating_sub(swapchain.config.surface_min_images) as usize;
    let held = call.surface()?.queue.pool(id.number).map_or(0, |pool| pool.acquired());
    if held > most && timeout == Nanos::MAX {
        let message = format!(
            "an acquire with no timeout while holding {held} image(s), where at most {most} guarantee progress: \
                 present every image acquired, SUBOPTIMAL ones too, or ask for more images"
        );
        misuse(&mut call.state, id, Level::Warn, "too-many-acquired", &message);
    }
    Ok(held > most && timeout >= FOREVER)
}
