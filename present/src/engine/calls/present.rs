//! Presenting, in three steps: admit, queue once the driver has submitted, and finish.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use super::ongoing::Ongoing;
use super::report::check_held;
use crate::call::Call;
use crate::engine::model::{
    Admission, Details, GONE, Job, PresentRequest, Rendering, Surface, SwapchainId,
};
use crate::engine::{Engine, last_frame, window};
use crate::names::mode_name;
use crate::output::Output;
use crate::queue::{Frame, Pacing};
use crate::time::{Nanos, nanos};
use crate::trace::{Event, HdrMetadata, Record};

/// How long a present that must show its own frame waits for rendering: it has to return some time.
const LONGEST_RENDERING: Duration = Duration::from_secs(30);

/// A program that reads the virtual clock may divide by the time between two of its frames.
const LEAST_FRAME_COST: Nanos = 1_000_000;

impl Engine {
    /// Moves the virtual clock on by what one frame costs.
    pub fn spend_frame_cost(&self, id: SwapchainId) {
        if !self.session.clock.is_virtual() {
            return;
        }
        let mut state = self.lock();
        let Ok(surface) = state.surface(id.surface) else { return };
        let throttled = (surface.swapchains.get(&id.number)).is_some_and(|swapchain| {
            Pacing::of(swapchain.effective_mode(self.settings())).throttles()
        });
        let least = if self.session.clock.app.is_some() { LEAST_FRAME_COST } else { 0 };
        let quarter = surface.queue.schedule.vblanks.period() / 4;
        let unset = if throttled { least.min(quarter) } else { quarter };
        let cost = self.session.settings.frame_cost.map_or(unset, nanos);
        state.pass_virtual_time(self.now().saturating_add(cost));
    }

    pub fn admit_present(&self, id: SwapchainId, request: &PresentRequest) -> Admission {
        let mut call = Ongoing::on_swapchain(self, id, Call::Present);
        window::flush_application(&mut call.state, id.surface);
        let injected = call.begin();
        let held = check_held(&mut call.state, id, request.image, "presented");
        let admit = |surface: &mut Surface| surface.admit(id.number, request, injected, held);
        call.surface().map_or_else(Admission::Declined, admit)
    }

    /// Queues an admitted frame behind its `rendering`, and returns the present's result.
    pub fn queue_present(
        &self,
        id: SwapchainId,
        request: &PresentRequest,
        admission: Admission,
        rendering: Option<Arc<dyn Rendering>>,
    ) -> vk::Result {
        let mut call = Ongoing::on_swapchain(self, id, Call::Present);
        let status = match admission {
            Admission::Admitted => call.status(),
            Admission::Rejected(error) | Admission::Declined(error) | Admission::Refused(error) => {
                Err(error)
            }
        };
        let result = status.unwrap_or_else(|error| error);
        let takes_image = matches!(admission, Admission::Admitted | Admission::Rejected(_));
        let Ok(swapchain) = call.swapchain() else { return GONE };
        swapchain.mode = request.mode.filter(|_| takes_image).unwrap_or(swapchain.mode);
        let mode = swapchain.effective_mode(self.settings());
        let frame = call.surface().ok().filter(|_| takes_image).map(|surface| surface.next_frame());
        call.note(result, || Record {
            frame,
            image: Some(request.image),
            mode: Some(mode_name(mode).into()),
            present_id: Some(request.details.present_id).filter(|id| *id != 0),
            ..Record::default()
        });
        if let Some(surface) = call.surface().ok().filter(|_| takes_image) {
            surface.handle_present(id.number, request, rendering.filter(|_| status.is_ok()));
            call.state.advance(id.surface);
        }
        result
    }

    /// The last step, once every swapchain of the call has its frame queued. Returns `result`, or
    /// an error that has come up since.
    pub fn finish_present(
        &self,
        id: SwapchainId,
        request: &PresentRequest,
        mut result: vk::Result,
    ) -> vk::Result {
        let mut call = Ongoing::on_swapchain(self, id, Call::Present);
        if let Some(output) = call.surface().ok().and_then(|surface| surface.output_of_caller())
            && result.as_raw() >= 0
            && let Err(error) = show_inside_present(&mut call, id, request, output)
        {
            result = error;
        }
        if self.settings().profile.blocks_in_present && result.as_raw() >= 0 {
            wait_for_room(&mut call, id);
        }
        call.fire_after();
        if let Some(last) = self.settings().hold_after
            && let Ok(surface) = call.surface()
            && surface.window.lock().frames >= last
        {
            let frame = surface.frames_presented;
            last_frame::hold(call.state, id, frame);
        }
        call.state.flush_trace();
        result
    }

    pub fn set_hdr_metadata(&self, id: SwapchainId, metadata: HdrMetadata) {
        let frame = self.lock().surface(id.surface).ok().map(|surface| surface.next_frame());
        self.session.note(|| Record {
            hdr: Some(Box::new(metadata)),
            frame,
            ..id.record(Event::HdrMetadata)
        });
        self.session.flush_trace();
    }
}

/// Wayland's rule: the calling thread sends the frame. It waits for the rendering, for a target
/// time, and in the FIFO modes until the frame before is shown. Waiting for this frame's own
/// vblank would cost a thread one refresh for each of its windows.
fn show_inside_present(
    call: &mut Ongoing<'_>,
    id: SwapchainId,
    request: &PresentRequest,
    output: Arc<dyn Output>,
) -> Result<(), vk::Result> {
    let number = call.surface()?.frames_presented;
    let is_rendered = |surface: &Surface| surface.has_rendered(id.number, number);
    if !call.state.wait_for_threads(id.surface, LONGEST_RENDERING, is_rendered) {
        return Ok(());
    }
    let has_its_turn = |surface: &Surface| !surface.queue.waits_for_its_turn(number);
    call.wait_for_image(Nanos::MAX, has_its_turn)?;
    let own = |frame: &&Frame<Details>| frame.number == number;
    let now = call.state.session.now();
    let queue = &call.surface()?.queue;
    let early = |frame| queue.schedule.time_to_target(frame, now);
    let timeout = queue.waiting(id.number).find(own).map_or(0, early);
    if timeout > 0 {
        call.wait_for(timeout, |surface| {
            Ok(surface.queue.waiting(id.number).find(own).is_none().then_some(()))
        })?;
    }
    let surface = call.surface()?;
    if let Some(newest) = surface.newest.filter(|_| !surface.conditions.lost) {
        let job = Job::of_newest(newest, request.details.damage.clone());
        window::blit(&mut call.state, id.surface, &job, output);
    }
    if call.surface()?.conditions.lost { Err(GONE) } else { Ok(()) }
}

/// Spares the next acquire its wait. A failure meanwhile is that call's to report.
fn wait_for_room(call: &mut Ongoing<'_>, id: SwapchainId) {
    let is_endless = |surface: &&mut Surface| {
        surface.queue.is_full(id.number) && surface.queue.is_held_by_pause()
    };
    if let Some(surface) = call.surface().ok().filter(is_endless) {
        surface.note_forbidden("a present waits for as long as the surface is out of sight");
    }
    let has_room = |surface: &Surface| !surface.queue.is_full(id.number);
    let _ = call.wait_for_image(Nanos::MAX, has_room);
}
