//! What the application prints.

use std::io::{BufRead, BufReader, Read};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::verdict::Ending;

const KEPT: usize = 64 << 10;
/// What runtimes print before they end a process with an ordinary status. Applications print the
/// same for errors that they handle.
pub const ALARMS: [&str; 5] = [
    "panicked at",
    "Traceback (most recent call last)",
    "Exception in thread",
    "ERROR: AddressSanitizer",
    "goroutine 1 [",
];

/// Reads all of `output`, counts its alarms as they come, and returns its end.
pub fn follow(output: impl Read, alarms: &AtomicUsize) -> String {
    let (mut output, mut kept) = (BufReader::new(output), Vec::new());
    while let Ok(length @ 1..) = (&mut output).take(KEPT as u64).read_until(b'\n', &mut kept) {
        let line = String::from_utf8_lossy(&kept[kept.len() - length..]);
        if ALARMS.iter().any(|words| line.contains(words)) {
            alarms.fetch_add(1, Ordering::SeqCst);
        }
        if kept.len() > 2 * KEPT {
            kept.drain(..kept.len() - KEPT);
        }
    }
    String::from_utf8_lossy(&kept[kept.len().saturating_sub(KEPT)..]).into_owned()
}

/// Whether its beginning may be missing.
pub fn is_cut(output: &str) -> bool {
    output.len() >= KEPT
}

/// Tells the alarms that the application outlived from one that it died of.
#[derive(Debug, Default)]
pub struct Alarms {
    /// For each alarm, the frames that the trace held just after it was printed.
    printed_at: Vec<u64>,
}

impl Alarms {
    /// `printed` must have been read before the trace that gave `presented`.
    pub fn handle(&mut self, printed: usize, presented: u64) {
        self.printed_at.resize(printed, presented);
    }

    /// The trace may lag by a frame, so it takes two more to prove an alarm harmless.
    fn outlived(&self, presented: u64) -> usize {
        self.printed_at.iter().filter(|at| presented >= *at + 2).count()
    }

    /// The true ending, and how many alarms were harmless. The baseline had `usual` of those.
    pub fn judge(&self, ending: Ending, presented: u64, usual: usize) -> (Ending, usize) {
        let (printed, harmless) = (self.printed_at.len(), self.outlived(presented).max(usual));
        match ending {
            Ending::Exited(status @ 1..) if printed > harmless => {
                (Ending::Uncaught(status), printed - 1)
            }
            _ => (ending, printed),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn alarms_are_counted_even_in_output_that_is_not_kept() {
        let text = format!("thread 'a' panicked at x\n{}\nlast", "y".repeat(5 * KEPT));
        let alarms = AtomicUsize::new(0);
        let kept = follow(text.as_bytes(), &alarms);
        assert_eq!((alarms.into_inner(), kept.len()), (1, KEPT));
        assert!(kept.ends_with("y\nlast"));
    }

    #[test]
    fn only_a_new_alarm_after_the_last_frame_is_a_crash() {
        let is_crash = |printed_at: &[u64], usual| {
            let mut alarms = Alarms::default();
            (1..).zip(printed_at).for_each(|(printed, at)| alarms.handle(printed, *at));
            alarms.judge(Ending::Exited(1), 9, usual).0 == Ending::Uncaught(1)
        };
        assert!(is_crash(&[9], 0) && is_crash(&[8], 0) && is_crash(&[0, 9], 1));
        assert!(!is_crash(&[], 0) && !is_crash(&[0], 0) && !is_crash(&[9], 1));
    }
}
