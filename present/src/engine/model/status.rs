//! The one function that decides what a call says of a swapchain.

use ash::vk;

use super::{FullScreen, GONE, Surface};
use crate::call::Call;
use crate::profile::{Outcome, Reaction, ReportedBy};

fn is_reported_by(from: ReportedBy, call: Call) -> bool {
    match from {
        ReportedBy::Both => true,
        ReportedBy::Acquire => call == Call::Acquire,
        ReportedBy::Present => call == Call::Present,
    }
}

impl Surface {
    /// What `call` says of a swapchain: SUCCESS or SUBOPTIMAL, or an error. An error that has been
    /// reported stays, but for the loss of full screen, which ends when it is acquired again.
    pub fn status(&mut self, number: u32, call: Call) -> Result<vk::Result, vk::Result> {
        let profile = &self.session.settings.profile;
        let swapchain = self.swapchains.get_mut(&number).ok_or(GONE)?;
        if swapchain.config.device.is_lost() {
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        let conditions = &self.conditions;
        let misrotated = conditions.rotated
            && ![conditions.transform, vk::SurfaceTransformFlagsKHR::INHERIT]
                .contains(&swapchain.config.pre_transform);
        let reactions = [
            swapchain.outgrown.then_some(profile.on_resize),
            (swapchain.misfit && profile.on_resize.outcome != Outcome::Nothing)
                .then_some(Reaction { outcome: Outcome::Suboptimal, ..profile.on_resize }),
            misrotated.then_some(profile.on_rotate),
            swapchain.suboptimal.map(|from| Reaction { outcome: Outcome::Suboptimal, from }),
        ];
        let mut status = vk::Result::SUCCESS;
        let mut lost = conditions.lost;
        for reaction in reactions.into_iter().flatten().chain(conditions.out_of_sight(profile)) {
            match reaction.outcome {
                _ if !is_reported_by(reaction.from, call) => {}
                Outcome::Suboptimal => status = vk::Result::SUBOPTIMAL_KHR,
                Outcome::OutOfDate => swapchain.out_of_date = true,
                Outcome::SurfaceLost => lost = true,
                Outcome::Nothing | Outcome::Block | Outcome::Timeout => {}
            }
        }
        let lacks_full_screen = match swapchain.full_screen {
            FullScreen::Held => false,
            FullScreen::NotHeld => call == Call::Present,
            FullScreen::Lost => true,
        };
        if swapchain.out_of_date {
            self.queue.leave_barrier(number);
        }
        if lost {
            self.lose();
            Err(vk::Result::ERROR_SURFACE_LOST_KHR)
        } else if swapchain.out_of_date {
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR)
        } else if swapchain.config.controls_full_screen && lacks_full_screen {
            Err(vk::Result::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT)
        } else {
            Ok(status)
        }
    }
}
