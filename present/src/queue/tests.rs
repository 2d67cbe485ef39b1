use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::profile::AcquireOrder;
use crate::vblank::Vblanks;

const PERIOD: Nanos = 1000;
const CHAIN: u32 = 1;

/// An application and a renderer around one queue.
struct Rig {
    queue: PresentQueue<()>,
    now: Nanos,
    held: Vec<u32>,
    rendering: VecDeque<(u64, Nanos)>,
    presented: u64,
    shown: Vec<(u64, Pacing, Flip)>,
    dropped: Vec<(u64, Pacing)>,
    /// The spans of time in which frames may share a vblank.
    bursts: Vec<std::ops::Range<Nanos>>,
}

impl Rig {
    fn new(images: u32) -> Self {
        Self::ordered(images, AcquireOrder::Oldest)
    }

    fn ordered(images: u32, order: AcquireOrder) -> Self {
        let mut queue = PresentQueue::new(Schedule::new(Vblanks::new(0, PERIOD), 0));
        queue.add_swapchain(CHAIN, ImagePool::new(images, order, 7));
        let (held, rendering, shown, dropped, bursts) = Default::default();
        Self { queue, now: 1, held, rendering, presented: 0, shown, dropped, bursts }
    }

    fn settle(&mut self) {
        self.queue.handle_timeout(self.now);
        while let Some(change) = self.queue.poll_change() {
            match change {
                Change::Shown(frame, mut flip) => {
                    // The rules below are about leaving the queue, which a compositor only follows.
                    let refreshes = u64::from(self.queue.schedule.compositor_frames)
                        * u64::from(frame.needs_vblank());
                    (flip.at, flip.vblank) =
                        (flip.at - refreshes * PERIOD, flip.vblank - refreshes);
                    assert!(frame.ready_at.unwrap() <= flip.at && flip.at <= self.now);
                    self.shown.push((frame.number, frame.pacing, flip));
                }
                Change::Dropped(frame, _) => self.dropped.push((frame.number, frame.pacing)),
                Change::Released { .. } => {}
            }
        }
    }

    fn acquire(&mut self) -> Option<u32> {
        let image = self.queue.handle_acquire(CHAIN, Readers::Avoid, self.now);
        self.held.extend(image);
        self.settle();
        image
    }

    fn acquire_early(&mut self) -> Option<(u32, u64)> {
        let early = self.queue.handle_early_acquire(CHAIN, Readers::Avoid)?;
        assert!(self.queue.is_waiting(early.1));
        self.held.push(early.0);
        self.settle();
        Some(early)
    }

    fn stall_and_burst(&mut self, span: Nanos) {
        self.queue.schedule.stall_and_burst(self.now, span);
        let start = self.queue.schedule.blank_until + PERIOD;
        self.bursts.push(start..start + PERIOD);
    }

    fn present(&mut self, pacing: Pacing, target: Option<Target>) {
        self.presented += 1;
        self.queue.handle_present(Frame {
            number: self.presented,
            swapchain: CHAIN,
            image: self.held.remove(0),
            pacing,
            presented_at: self.now,
            ready_at: None,
            target,
            barrier: false,
            details: (),
        });
        self.rendering.push_back((self.presented, self.now));
        self.settle();
    }

    fn finish_rendering(&mut self) {
        if let Some((number, presented_at)) = self.rendering.pop_front() {
            self.queue.handle_ready(number, presented_at, self.now);
            self.settle();
        }
    }

    fn frame(&mut self, pacing: Pacing) {
        self.timed_frame(pacing, None);
    }

    fn timed_frame(&mut self, pacing: Pacing, target: Option<Target>) {
        self.acquire().expect("a free image");
        self.present(pacing, target);
        self.finish_rendering();
    }

    fn run_to(&mut self, time: Nanos) {
        while let Some(next) = self.queue.poll_timeout().filter(|next| *next <= time) {
            self.now = next;
            self.settle();
        }
        self.now = time;
    }

    fn flips(&self) -> Vec<(u64, Nanos)> {
        self.shown.iter().map(|(number, _, flip)| (*number, flip.at)).collect()
    }

    fn check_invariants(&self) {
        let mut queued = 0;
        let mut on_screen = 0;
        for (image, state) in (0..).zip(self.queue.pool(CHAIN).unwrap().states()) {
            let frames: Vec<_> = self
                .queue
                .waiting(CHAIN)
                .filter(|frame| frame.image == image)
                .map(|f| f.number)
                .collect();
            let held = self.held.iter().filter(|held| **held == image).count();
            assert_eq!(held, usize::from(state == ImageState::Acquired));
            match state {
                ImageState::Queued { frame } => {
                    assert_eq!(frames, [frame]);
                    queued += 1;
                }
                ImageState::OnScreen { frame } => {
                    assert_eq!((frames.len(), frame), (0, self.shown.last().unwrap().0));
                    on_screen += 1;
                }
                _ => assert!(frames.is_empty()),
            }
        }
        assert!(on_screen <= 1);
        assert_eq!(self.presented as usize, queued + self.shown.len() + self.dropped.len());
        for pair in self.shown.windows(2) {
            let ((before, _, earlier), (after, pacing, later)) = (pair[0], pair[1]);
            assert!(before < after && earlier.at <= later.at);
            let is_in_burst = self.bursts.iter().any(|burst| burst.contains(&later.at));
            if pacing != Pacing::Immediate && !is_in_burst {
                if self.queue.schedule.variable.is_some()
                    && pair[0].1 != Pacing::Immediate
                    && self.bursts.is_empty()
                {
                    assert!(later.at - earlier.at >= PERIOD && later.torn_after.is_none());
                }
                assert!(earlier.vblank < later.vblank);
                assert!(later.torn_after.is_none() || pacing == Pacing::FifoRelaxed);
            }
        }
        for (_, pacing) in &self.dropped {
            assert!(matches!(pacing, Pacing::Mailbox | Pacing::FifoLatestReady));
        }
    }
}

#[test]
fn fifo_shows_one_frame_at_each_vblank_and_holds_the_last() {
    let mut rig = Rig::new(3);
    (0..3).for_each(|_| rig.frame(Pacing::Fifo));
    rig.run_to(1999);
    assert_eq!(rig.acquire(), None);
    rig.run_to(9000);
    assert_eq!(rig.flips(), [(1, 1000), (2, 2000), (3, 3000)]);
    assert_eq!([rig.acquire(), rig.acquire(), rig.acquire()], [Some(0), Some(1), None]);
}

#[test]
fn vblanks_slept_through_are_skipped() {
    let mut rig = Rig::new(3);
    (0..3).for_each(|_| rig.frame(Pacing::Fifo));
    rig.run_to(1000);
    rig.now = 5500;
    rig.settle();
    rig.run_to(9000);
    assert_eq!(rig.flips(), [(1, 1000), (2, 5000), (3, 6000)]);
    assert_eq!(rig.shown[1].2.missed, 3);
}

#[test]
fn an_unfinished_frame_waits_and_shifts_no_vblank() {
    let mut rig = Rig::new(2);
    rig.acquire();
    rig.present(Pacing::Fifo, None);
    rig.run_to(2300);
    rig.finish_rendering();
    rig.run_to(9000);
    assert_eq!(rig.flips(), [(1, 3000)]);
}

#[test]
fn relaxed_tears_only_when_late() {
    let mut rig = Rig::new(3);
    (0..2).for_each(|_| rig.frame(Pacing::FifoRelaxed));
    rig.run_to(3250);
    (0..2).for_each(|_| rig.frame(Pacing::FifoRelaxed));
    rig.run_to(9000);
    assert_eq!(rig.flips(), [(1, 1000), (2, 2000), (3, 3250), (4, 4000)]);
    assert_eq!((rig.shown[2].2.torn_after, rig.shown[2].2.missed), (Some(250), 1));
}

#[test]
fn immediate_waits_for_rendering_alone() {
    let mut rig = Rig::new(2);
    (0..3).for_each(|_| rig.frame(Pacing::Immediate));
    assert_eq!(rig.flips(), [(1, 1), (2, 1), (3, 1)]);
}

#[test]
fn mailbox_frees_the_frame_that_it_replaces_before_the_new_one_is_rendered() {
    let mut rig = Rig::new(3);
    rig.frame(Pacing::Mailbox);
    rig.run_to(1000);
    rig.frame(Pacing::Mailbox);
    rig.acquire();
    rig.present(Pacing::Mailbox, None);
    assert_eq!(rig.acquire(), Some(1));
    assert_eq!(rig.dropped, [(2, Pacing::Mailbox)]);
}

#[test]
fn mailbox_with_two_images_waits_for_the_vblank() {
    let mut rig = Rig::new(2);
    rig.frame(Pacing::Mailbox);
    rig.run_to(1000);
    rig.frame(Pacing::Mailbox);
    assert_eq!(rig.acquire(), None);
    rig.run_to(2000);
    assert_eq!(rig.acquire(), Some(0));
}

#[test]
fn mailbox_serves_every_vblank_to_an_application_that_is_always_ahead_of_its_rendering() {
    for in_flight in 1..=3 {
        let mut rig = Rig::new(3);
        while rig.now < 100 * PERIOD {
            rig.acquire().expect("three images never block");
            rig.present(Pacing::Mailbox, None);
            if rig.rendering.len() > in_flight {
                rig.run_to(rig.now + 70);
                rig.finish_rendering();
            }
            rig.check_invariants();
        }
        assert!(rig.shown.len() >= 99, "{in_flight} in flight: {} shown", rig.shown.len());
    }
}

#[test]
fn latest_ready_shows_the_newest_frame_whose_time_has_come() {
    let mut rig = Rig::new(4);
    let at = |time| Some(Target { time, relative: false, nearest: false });
    [None, at(900), at(2500)]
        .into_iter()
        .for_each(|target| rig.timed_frame(Pacing::FifoLatestReady, target));
    rig.run_to(9000);
    assert_eq!(rig.flips(), [(2, 1000), (3, 3000)]);
    assert_eq!(rig.shown[1].2.earliest, 2000);
}

#[test]
fn targets_are_absolute_or_relative_and_strict_or_nearest() {
    let mut rig = Rig::new(5);
    for (time, relative, nearest) in
        [(2000, false, false), (4400, false, true), (2400, true, false), (2400, true, true)]
    {
        rig.timed_frame(Pacing::Fifo, Some(Target { time, relative, nearest }));
    }
    rig.run_to(20_000);
    assert_eq!(rig.flips(), [(1, 2000), (2, 4000), (3, 7000), (4, 9000)]);
}

#[test]
fn immediate_waits_for_a_target_but_not_for_a_vblank() {
    let mut rig = Rig::new(3);
    rig.timed_frame(
        Pacing::Immediate,
        Some(Target { time: 2300, relative: false, nearest: false }),
    );
    rig.frame(Pacing::Immediate);
    rig.run_to(20_000);
    assert_eq!(rig.flips(), [(1, 2300), (2, 2300)]);
}

#[test]
fn a_throttle_a_blank_spell_and_latency_each_delay_flips() {
    let mut rig = Rig::new(4);
    let schedule = &mut rig.queue.schedule;
    (schedule.throttle, schedule.blank_until, schedule.latency) = (2000, 2000, 1500);
    (0..2).for_each(|_| rig.frame(Pacing::Fifo));
    rig.run_to(8600);
    rig.frame(Pacing::Fifo);
    rig.run_to(20_000);
    assert_eq!(rig.flips(), [(1, 3000), (2, 5000), (3, 11_000)]);
}

#[test]
fn an_image_being_read_is_not_handed_out() {
    let mut rig = Rig::new(2);
    (0..2).for_each(|_| rig.frame(Pacing::Immediate));
    rig.queue.pool_mut(CHAIN).unwrap().begin_read(0);
    assert_eq!(rig.acquire(), None);
    rig.queue.pool_mut(CHAIN).unwrap().end_read(0);
    assert_eq!(rig.acquire(), Some(0));
}

#[test]
fn variable_refresh_follows_the_frames_within_its_range_and_repeats_them_below_it() {
    let mut rig = Rig::new(3);
    rig.queue.schedule.variable = Some(VariableRefresh::new(0, 3000));
    for ready in [1500, 3100, 3300, 7600, 11_100] {
        rig.run_to(ready);
        rig.frame(Pacing::Fifo);
    }
    rig.run_to(20_000);
    // The fourth meets a repeat that began at 7100, and the fifth is just in time to spare one.
    assert_eq!(rig.flips(), [(1, 1500), (2, 3100), (3, 4100), (4, 8100), (5, 11_100)]);
    let refreshes: Vec<_> = rig.shown.iter().map(|(.., flip)| (flip.vblank, flip.missed)).collect();
    assert_eq!(refreshes, [(1, 0), (2, 0), (3, 0), (5, 1), (6, 0)]);
}

#[test]
fn a_burst_makes_up_the_vblanks_of_its_stall_and_no_more() {
    let mut rig = Rig::new(6);
    rig.frame(Pacing::Fifo);
    rig.run_to(1000);
    rig.stall_and_burst(2500);
    (0..5).for_each(|_| rig.frame(Pacing::Fifo));
    rig.run_to(20_000);
    assert_eq!(rig.flips(), [(1, 1000), (2, 4000), (3, 4000), (4, 4000), (5, 5000), (6, 6000)]);
    assert_eq!((rig.shown[1].2.missed, rig.shown[1].2.holdup), (2, Some(Holdup::Event)));
}

#[test]
fn a_compositor_shows_frames_later_without_holding_their_images_or_missing_a_target() {
    let mut rig = Rig::new(2);
    rig.queue.schedule.compositor_frames = 2;
    rig.frame(Pacing::Fifo);
    rig.timed_frame(Pacing::Fifo, Some(Target { time: 5000, relative: false, nearest: false }));
    rig.run_to(2999);
    rig.queue.handle_timeout(3000);
    let Some(Change::Shown(_, flip)) = rig.queue.poll_change() else { panic!("no flip") };
    assert_eq!((flip.at, flip.vblank, flip.holdup), (5000, 5, Some(Holdup::Target)));
    assert_eq!(rig.acquire(), Some(0));
}

#[test]
fn a_full_queue_can_lend_the_image_on_screen_once_until_the_next_flip() {
    let mut rig = Rig::new(2);
    rig.frame(Pacing::Fifo);
    assert_eq!((rig.queue.is_full(CHAIN), rig.acquire_early()), (false, None));
    rig.frame(Pacing::Fifo);
    rig.run_to(1000);
    assert!(rig.queue.is_full(CHAIN));
    assert_eq!([rig.acquire_early(), rig.acquire_early()], [Some((0, 2)), None]);
    rig.run_to(2000);
    assert!(!rig.queue.is_waiting(2) && !rig.queue.is_full(CHAIN));
}

#[test]
fn a_vblank_that_the_host_slept_through_is_put_down_to_that() {
    let mut rig = Rig::new(2);
    rig.frame(Pacing::Fifo);
    rig.now = 2500;
    rig.settle();
    assert_eq!(rig.shown[0].2.holdup, Some(Holdup::Overslept));
}

#[derive(Clone, Debug)]
enum Step {
    AcquireEarly,
    Burst(Nanos),
    Acquire,
    Present(Pacing),
    Release,
    FinishRendering,
    Wait(Nanos),
    Oversleep(Nanos),
}

fn step() -> impl Strategy<Value = Step> {
    use Pacing::*;
    let pacing = prop::sample::select(&[Fifo, FifoRelaxed, FifoLatestReady, Mailbox, Immediate]);
    prop_oneof![
        4 => Just(Step::Acquire),
        1 => Just(Step::AcquireEarly),
        1 => (0..8 * PERIOD).prop_map(|span| if span < 4 * PERIOD { Step::Burst(span) } else { Step::Wait(0) }),
        4 => pacing.prop_map(Step::Present),
        1 => Just(Step::Release),
        4 => Just(Step::FinishRendering),
        2 => (0..2 * PERIOD).prop_map(Step::Wait),
        1 => (0..4 * PERIOD).prop_map(Step::Oversleep),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn no_image_is_lost_order_is_kept_and_acquire_makes_progress(
        images in 2..6u32,
        order in prop::sample::select(&[AcquireOrder::Oldest, AcquireOrder::Newest, AcquireOrder::Shuffled]),
        longest_refresh in prop::option::of(PERIOD..4 * PERIOD),
        compositor_frames in 0..3u32,
        steps in prop::collection::vec(step(), 0..120),
    ) {
        let mut rig = Rig::ordered(images, order);
        rig.queue.schedule.variable = longest_refresh.map(|longest| VariableRefresh::new(0, longest));
        rig.queue.schedule.compositor_frames = compositor_frames;
        for step in steps {
            // A present that waits for a full queue must always have a flip to wait for.
            assert!(!rig.queue.is_full(CHAIN) || rig.queue.poll_timeout().is_some() || !rig.rendering.is_empty());
            match step {
                Step::AcquireEarly => drop(rig.acquire_early()),
                Step::Burst(span) => rig.stall_and_burst(span),
                Step::Acquire => drop(rig.acquire()),
                Step::Present(pacing) if !rig.held.is_empty() => rig.present(pacing, None),
                Step::Release if !rig.held.is_empty() => rig.queue.handle_release(CHAIN, rig.held.remove(0)),
                Step::FinishRendering => rig.finish_rendering(),
                Step::Wait(span) => rig.run_to(rig.now + span),
                Step::Oversleep(span) => {
                    rig.now += span;
                    rig.settle();
                }
                _ => {}
            }
            rig.check_invariants();
        }
        // With a minImageCount of 2, an application that holds at most S - 2 must get another.
        while rig.held.len() + 2 <= images as usize {
            if rig.acquire().is_none() {
                match rig.queue.poll_timeout() {
                    Some(next) => rig.run_to(next),
                    None if !rig.rendering.is_empty() => rig.finish_rendering(),
                    None => panic!("acquire would wait for ever"),
                }
            }
            rig.check_invariants();
        }
    }
}

#[test]
fn a_trade_takes_a_free_image_and_the_one_on_screen_only_in_mailbox() {
    for (pacing, for_screen) in [(Pacing::Mailbox, Some(0)), (Pacing::Fifo, None)] {
        let mut rig = Rig::new(4);
        rig.frame(pacing);
        rig.run_to(PERIOD);
        rig.frame(pacing);
        assert_eq!(rig.acquire(), Some(2));
        assert_eq!(rig.queue.handle_trade(CHAIN, 2, |image| image == 1), None, "it is queued");
        assert_eq!(rig.queue.handle_trade(CHAIN, 2, |_| true), Some(3));
        assert_eq!(rig.queue.handle_trade(CHAIN, 3, |image| image == 0), for_screen);
        rig.held = vec![for_screen.unwrap_or(3)];
        rig.check_invariants();
    }
}
