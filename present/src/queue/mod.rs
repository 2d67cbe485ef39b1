//! One surface's present queue: a state machine with no thread, no I/O and no clock.
//! Inputs are `handle_*`, outputs are `poll_*`, and time is an argument.

mod frame;
mod images;
mod schedule;
#[cfg(test)]
mod tests;
mod variable;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

pub use frame::{Change, DropReason, Flip, Frame, Holdup, Pacing, Target};
pub use images::{ImagePool, ImageState};
pub use schedule::Schedule;
pub use variable::VariableRefresh;

use crate::time::Nanos;

/// Enough that the queue of an ordinary swapchain never grows.
const USUAL_DEPTH: usize = 8;

/// Whether an acquire passes over images that a blit or a capture has yet to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Readers {
    Avoid,
    /// The choice then depends on no thread's speed, and the caller waits for the readers.
    Ignore,
}

#[derive(Clone, Copy, Debug)]
struct OnScreen {
    swapchain: u32,
    image: u32,
    frame: u64,
}

/// The frames of a surface's swapchain and of its retired ones, which share one screen.
#[derive(Debug)]
pub struct PresentQueue<T> {
    pub schedule: Schedule,
    pools: BTreeMap<u32, ImagePool>,
    waiting: VecDeque<Frame<T>>,
    on_screen: Option<OnScreen>,
    /// Since when there have been frames waiting and no flip.
    unserved_since: Nanos,
    /// How long rendering has lately gone on after a present.
    render_time: Nanos,
    changes: VecDeque<Change<T>>,
}

impl<T> PresentQueue<T> {
    pub fn new(schedule: Schedule) -> Self {
        Self {
            schedule,
            pools: BTreeMap::new(),
            waiting: VecDeque::with_capacity(USUAL_DEPTH),
            on_screen: None,
            unserved_since: 0,
            render_time: 0,
            changes: VecDeque::with_capacity(USUAL_DEPTH),
        }
    }

    pub fn add_swapchain(&mut self, swapchain: u32, pool: ImagePool) {
        self.pools.insert(swapchain, pool);
    }

    pub fn remove_swapchain(&mut self, swapchain: u32) {
        self.abandon(swapchain);
        self.on_screen.take_if(|held| held.swapchain == swapchain);
        self.pools.remove(&swapchain);
    }

    pub fn pool(&self, swapchain: u32) -> Option<&ImagePool> {
        self.pools.get(&swapchain)
    }

    pub fn pool_mut(&mut self, swapchain: u32) -> Option<&mut ImagePool> {
        self.pools.get_mut(&swapchain)
    }

    pub fn waiting(&self, swapchain: u32) -> impl Iterator<Item = &Frame<T>> {
        self.waiting.iter().filter(move |frame| frame.swapchain == swapchain)
    }

    /// The other swapchains that have a frame before this one's last.
    pub fn swapchains_ahead_of(&self, swapchain: u32) -> BTreeSet<u32> {
        let owners = self.waiting.iter().rev().map(|frame| frame.swapchain);
        owners.skip_while(|owner| *owner != swapchain).filter(|owner| *owner != swapchain).collect()
    }

    /// Whether a frame that waits for vblanks has another ahead of it.
    pub fn waits_for_its_turn(&self, number: u64) -> bool {
        self.waiting.iter().skip(1).any(|frame| frame.number == number && frame.pacing.throttles())
    }

    /// Whether no frame can leave until the surface is in sight again.
    pub fn is_held_by_pause(&self) -> bool {
        self.schedule.paused && self.waiting.front().is_some_and(Frame::needs_vblank)
    }

    /// Hands out an image if there is one. In MAILBOX its last rendering may be unfinished.
    pub fn handle_acquire(&mut self, swapchain: u32, readers: Readers, now: Nanos) -> Option<u32> {
        let usable =
            |pool: &ImagePool, image| readers == Readers::Ignore || !pool.is_being_read(image);
        if let Some(image) = self.pools.get_mut(&swapchain)?.take_free(usable) {
            return Some(image);
        }
        self.reclaim_from_mailbox(swapchain, usable, now)?;
        self.pools.get_mut(&swapchain)?.take_free(usable)
    }

    /// Frees a frame whose replacement is presented but still being rendered, so that MAILBOX never
    /// blocks. Doing that every time would leave no finished frame for any vblank. So near one the
    /// oldest frame stays and the screen's image goes instead: the window has its own copy.
    fn reclaim_from_mailbox(
        &mut self,
        swapchain: u32,
        usable: impl Fn(&ImagePool, u32) -> bool,
        now: Nanos,
    ) -> Option<()> {
        let pool = self.pools.get(&swapchain)?;
        let mut replaceable = (0..self.waiting.len().saturating_sub(1)).filter(|&index| {
            let frame = &self.waiting[index];
            frame.swapchain == swapchain
                && frame.pacing == Pacing::Mailbox
                && usable(pool, frame.image)
        });
        let oldest = replaceable.next()?;
        let vblank = self.schedule.vblanks.after(self.unserved_since);
        let horizon = now.saturating_add(2 * self.render_time + self.schedule.latency);
        let screen =
            self.on_screen.filter(|held| held.swapchain == swapchain && usable(pool, held.image));
        if oldest > 0 || vblank > horizon || self.schedule.paused {
            self.drop_frame(oldest, DropReason::Replaced);
        } else if let Some(later) = replaceable.next() {
            self.drop_frame(later, DropReason::Replaced);
        } else if screen.is_some() {
            self.release_screen();
        } else if self.waiting[oldest].ready_at.is_none() && vblank <= now {
            return None;
        } else {
            self.drop_frame(oldest, DropReason::Replaced);
        }
        Some(())
    }

    /// Takes back an image that the application has not been told of, for one that `suits`. In
    /// MAILBOX that may be the one on screen, once a frame is there to replace it.
    pub fn handle_trade(
        &mut self,
        swapchain: u32,
        image: u32,
        suits: impl Fn(u32) -> bool,
    ) -> Option<u32> {
        let usable = |pool: &ImagePool, other| suits(other) && !pool.is_being_read(other);
        let pool = self.pools.get_mut(&swapchain)?;
        let other = pool.take_free(usable).or_else(|| {
            let held = self.on_screen.filter(|held| held.swapchain == swapchain)?;
            let is_replaced = self.waiting.front()?.pacing == Pacing::Mailbox;
            let may_go = is_replaced && usable(&self.pools[&swapchain], held.image);
            (may_go && self.handle_claim(swapchain, held.image)).then_some(held.image)
        })?;
        self.pools.get_mut(&swapchain)?.free(image);
        Some(other)
    }

    /// Hands out the image on screen although the next flip has yet to free it. Returns it with the
    /// frame of that flip, which the application's work must not finish before.
    pub fn handle_early_acquire(&mut self, swapchain: u32, readers: Readers) -> Option<(u32, u64)> {
        let (held, next) = (self.on_screen?, self.waiting.front()?);
        let is_unread = !self.pools.get(&swapchain)?.is_being_read(held.image);
        let may_go = held.swapchain == swapchain
            && next.pacing.throttles()
            && !self.schedule.paused
            && (is_unread || readers == Readers::Ignore);
        let frame = next.number;
        (may_go && self.handle_claim(swapchain, held.image)).then_some((held.image, frame))
    }

    pub fn is_waiting(&self, frame: u64) -> bool {
        self.waiting.iter().any(|waiting| waiting.number == frame)
    }

    /// Whether an acquire would have to wait for a flip that is sure to come. One behind a
    /// barrier is not, since it may need this thread's next present.
    pub fn is_full(&self, swapchain: u32) -> bool {
        self.waiting(swapchain).any(|frame| frame.pacing.throttles() && !frame.barrier)
            && self.pools.get(&swapchain).is_some_and(|pool| !pool.has_free())
    }

    /// Frees the image on screen if the application holds all the others, so that no flip could.
    pub fn handle_deadlock(&mut self, swapchain: u32) {
        let holds_the_rest = |pool: &ImagePool| pool.acquired() + 1 == pool.states().count();
        if self.on_screen.is_some_and(|held| held.swapchain == swapchain)
            && self.pools.get(&swapchain).is_some_and(holds_the_rest)
        {
            self.release_screen();
        }
    }

    /// Hands out this very image, which the application has used without asking, unless it has a
    /// frame queued.
    pub fn handle_claim(&mut self, swapchain: u32, image: u32) -> bool {
        if self.on_screen.is_some_and(|held| (held.swapchain, held.image) == (swapchain, image)) {
            self.release_screen();
        }
        let is_free = |pool: &&mut ImagePool| {
            matches!(pool.states().nth(image as usize), Some(ImageState::Free { .. }))
        };
        let pool = self.pools.get_mut(&swapchain).filter(is_free);
        pool.map(|pool| pool.set(image, ImageState::Acquired)).is_some()
    }

    /// Takes back an acquired image that will not be presented.
    pub fn handle_release(&mut self, swapchain: u32, image: u32) {
        self.release(swapchain, image, None);
    }

    /// Queues a frame, whose image the application must hold.
    pub fn handle_present(&mut self, frame: Frame<T>) {
        if self.waiting.is_empty() {
            self.unserved_since = frame.presented_at;
        }
        self.set_state(&frame, ImageState::Queued { frame: frame.number });
        self.waiting.push_back(frame);
    }

    /// Frees the image of a present that returned an error.
    pub fn handle_rejected(&mut self, frame: Frame<T>) {
        self.discard(frame, DropReason::Rejected);
    }

    pub fn handle_ready(&mut self, number: u64, presented_at: Nanos, now: Nanos) {
        self.render_time = now.saturating_sub(presented_at).max(self.render_time / 4 * 3);
        if let Some(frame) = self.waiting.iter_mut().find(|frame| frame.number == number) {
            frame.ready_at = Some(now);
        }
    }

    /// Does all that is due by `now`.
    pub fn handle_timeout(&mut self, now: Nanos) {
        while let Some(next) = self.poll_timeout().filter(|next| *next <= now) {
            match self.next_replacement() {
                Some((at, index)) if at == next => self.drop_frame(index, DropReason::Replaced),
                _ => self.flip(next, now),
            }
        }
    }

    /// When `handle_timeout` next has something to do.
    pub fn poll_timeout(&self) -> Option<Nanos> {
        let head = self.waiting.front().filter(|head| !head.barrier);
        let flip = head.and_then(|head| self.schedule.due(head));
        flip.into_iter().chain(self.next_replacement().map(|(at, _)| at)).min()
    }

    pub fn poll_change(&mut self) -> Option<Change<T>> {
        self.changes.pop_front()
    }

    /// The first vblank at which this member of the present barrier could flip.
    pub fn poll_barrier(&self) -> Option<Nanos> {
        self.schedule.due(self.waiting.front().filter(|head| head.barrier)?)
    }

    /// Every member of the barrier can flip at `due`.
    pub fn handle_barrier(&mut self, due: Nanos, now: Nanos) {
        self.flip(due, now);
    }

    /// Lets a swapchain's frames go on without the present barrier.
    pub fn leave_barrier(&mut self, swapchain: u32) {
        for frame in self.waiting.iter_mut().filter(|frame| frame.swapchain == swapchain) {
            frame.barrier = false;
        }
    }

    /// Shows a swapchain's finished frames, and those before them, without waiting for anything.
    pub fn flush(&mut self, swapchain: u32, now: Nanos) {
        while self.waiting(swapchain).next().is_some()
            && let Some(head) = self.waiting.front_mut().filter(|head| head.ready_at.is_some())
        {
            (head.pacing, head.barrier) = (Pacing::Immediate, false);
            self.flip(now, now);
        }
    }

    /// Drops all of a swapchain's frames.
    pub fn abandon(&mut self, swapchain: u32) {
        while let Some(index) = self.waiting.iter().position(|frame| frame.swapchain == swapchain) {
            self.drop_frame(index, DropReason::Abandoned);
        }
    }

    /// The next MAILBOX frame to be replaced by an eligible successor, and when.
    fn next_replacement(&self) -> Option<(Nanos, usize)> {
        (self.waiting.iter().zip(self.waiting.iter().skip(1)).enumerate())
            .filter(|(_, (frame, _))| frame.pacing == Pacing::Mailbox)
            .filter_map(|(index, (_, next))| Some((self.schedule.eligible(next)?, index)))
            .min()
    }

    fn flip(&mut self, due: Nanos, now: Nanos) {
        let Some(head) = self.waiting.front() else { return };
        let at = self.schedule.flip_time(head, due, now);
        while self.waiting[0].pacing == Pacing::FifoLatestReady
            && (self.waiting.get(1).filter(|next| next.pacing.throttles()))
                .and_then(|next| self.schedule.due(next))
                .is_some_and(|due| due <= at)
        {
            self.drop_frame(0, DropReason::Replaced);
        }
        let Some(frame) = self.waiting.pop_front() else { return };
        let flip = self.schedule.record_flip(&frame, at);
        self.unserved_since = at;
        self.set_state(&frame, ImageState::OnScreen { frame: frame.number });
        let held = OnScreen { swapchain: frame.swapchain, image: frame.image, frame: frame.number };
        self.changes.push_back(Change::Shown(frame, flip));
        self.release_screen();
        self.on_screen = Some(held);
    }

    fn release_screen(&mut self) {
        if let Some(held) = self.on_screen.take() {
            self.release(held.swapchain, held.image, Some(held.frame));
        }
    }

    fn drop_frame(&mut self, index: usize, reason: DropReason) {
        if let Some(frame) = self.waiting.remove(index) {
            self.discard(frame, reason);
        }
    }

    fn discard(&mut self, frame: Frame<T>, reason: DropReason) {
        let (swapchain, image, number) = (frame.swapchain, frame.image, frame.number);
        self.changes.push_back(Change::Dropped(frame, reason));
        self.release(swapchain, image, Some(number));
    }

    fn release(&mut self, swapchain: u32, image: u32, frame: Option<u64>) {
        if self.pools.get_mut(&swapchain).is_some_and(|pool| pool.free(image)) {
            self.changes.push_back(Change::Released { swapchain, image, frame });
        }
    }

    fn set_state(&mut self, frame: &Frame<T>, state: ImageState) {
        if let Some(pool) = self.pools.get_mut(&frame.swapchain) {
            pool.set(frame.image, state);
        }
    }
}
