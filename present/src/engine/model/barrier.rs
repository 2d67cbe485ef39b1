//! The present barrier: its members flip on the same vblank, and only once each has a frame.

use super::{State, Surface, Swapchain};
use crate::time::Nanos;

impl Surface {
    /// A member that can no longer present must not hold the others up.
    fn holds_barrier(&self) -> bool {
        let holds = |chain: &Swapchain| {
            chain.holds_barrier
                && !chain.retired
                && !chain.out_of_date
                && !chain.config.device.is_lost()
        };
        !self.conditions.lost && self.swapchains.values().any(holds)
    }
}

impl State {
    fn barrier_members(&self) -> impl Iterator<Item = &Surface> {
        let joined = self.barrier.iter().filter_map(|id| self.surfaces.get(id));
        joined.map(Box::as_ref).filter(|surface| surface.holds_barrier())
    }

    /// The members' refresh period, which a newcomer must share.
    pub fn barrier_period(&self) -> Option<Nanos> {
        self.barrier_members().next().map(|member| member.queue.schedule.vblanks.period())
    }

    pub fn barrier_deadline(&self) -> Option<Nanos> {
        let mut dues = self.barrier_members().map(|member| member.queue.poll_barrier());
        let first = dues.next()??;
        dues.try_fold(first, |latest, due| Some(latest.max(due?)))
    }

    pub fn advance_barrier(&mut self, now: Nanos) {
        while let Some(due) = self.barrier_deadline().filter(|due| *due <= now) {
            for id in &self.barrier {
                if let Some(member) =
                    self.surfaces.get_mut(id).filter(|member| member.holds_barrier())
                {
                    member.queue.handle_barrier(due, now);
                    member.handle_changes();
                }
            }
        }
        let members = self.barrier_members().filter_map(Surface::deadline);
        let next = members.chain(self.barrier_deadline()).min();
        self.plan(next);
    }
}
