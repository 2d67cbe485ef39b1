//! Time as an application would feel it on an idle machine.
//!
//! While all of its threads sleep, real time counts. While one is runnable, only the processor time
//! that it gets does. So waiting for a core, or for the disk, never looks like a hang.

use std::time::{Duration, Instant};

use crate::os::{Pid, Usage, family};

/// A longer gap between two samples means that we ourselves were stopped or starved.
const LONGEST_STEP: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub at: Instant,
    pub usage: Usage,
}

impl Sample {
    pub fn of(processes: impl Iterator<Item = Pid>) -> Self {
        Self { usage: family::usage(processes), at: Instant::now() }
    }
}

#[derive(Debug, Default)]
pub struct Stopwatch {
    last: Option<Sample>,
    pub elapsed: Duration,
    /// The part of that which it spent on a core.
    pub busy: Duration,
}

impl Stopwatch {
    pub fn handle(&mut self, sample: Sample) {
        let Some(last) = self.last.replace(sample) else { return };
        let step = sample.at.duration_since(last.at).min(LONGEST_STEP);
        let busy = sample.usage.processor_time.saturating_sub(last.usage.processor_time).min(step);
        self.busy += busy;
        self.elapsed += if sample.usage.runnable { busy } else { step };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The milliseconds counted over ten steps of `step` ms, with `share` ms of processor time each.
    fn counted(step: u32, share: u32, runnable: bool) -> u128 {
        let (start, unit) = (Instant::now(), Duration::from_millis(1));
        let mut watch = Stopwatch::default();
        for n in 0..=10 {
            let (at, processor_time) = (start + unit * step * n, unit * share * n);
            watch.handle(Sample { at, usage: Usage { processor_time, runnable } });
        }
        watch.elapsed.as_millis()
    }

    #[test]
    fn only_time_that_is_the_applications_own_counts() {
        assert_eq!(counted(100, 0, false), 1000, "asleep");
        assert_eq!(counted(100, 400, true), 1000, "busy on four cores");
        assert_eq!(counted(100, 10, true), 100, "busy on a loaded machine");
        assert_eq!(counted(100, 0, true), 0, "starved");
        assert_eq!(counted(60_000, 0, false), 2500, "stopped by Ctrl-Z");
    }
}
