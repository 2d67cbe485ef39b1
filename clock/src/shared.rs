//! The state that all processes of a run have in common.

use std::ffi::CStr;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::family::Family;
use crate::holds::Holds;
use crate::os::memory::{Mapping, Zeroable};
use crate::waiters::Waiters;
use crate::{Nanos, SECOND, os};

/// Names a file that is empty when the run starts. Without it, only forked children share the clock.
const FILE: &CStr = c"_SOFTSWAP_CLOCK_FILE";
/// What the monotonic clocks start from, in seconds.
const UPTIME: &CStr = c"_SOFTSWAP_CLOCK_UPTIME";
/// What the wall clock starts from, in seconds since 1970.
const DATE: &CStr = c"_SOFTSWAP_CLOCK_DATE";

const DEFAULT_UPTIME: u64 = 1_000;
/// The first of January 2035: fontconfig, make and others complain of files from the future.
const DEFAULT_DATE: u64 = 2_051_222_400;
/// Leaves a signed count of nanoseconds decades to run.
const LATEST_START: u64 = 8_000_000_000;

#[repr(C)]
pub struct Shared {
    now: AtomicU64,
    /// How much of `now` followed the real clock, and so may differ in the next run.
    drift: AtomicU64,
    pub uptime: AtomicU64,
    pub date: AtomicU64,
    /// The real time at which a wait last moved the clock.
    pub moved_at: AtomicU64,
    /// The one in which the numbers of processes and threads here have their meaning.
    namespace: AtomicU64,
    pub holds: Holds,
    has_started: AtomicBool,
    /// Some thread does not sleep, so waits have stopped waiting for that.
    pub is_restless: AtomicBool,
    pub has_loaded: AtomicBool,
    /// The clock has drifted during loading, and has yet to be aligned.
    pub is_adrift: AtomicBool,
    pub family: Family,
    pub waiters: Waiters,
}

// SAFETY: it holds atomic numbers and flags alone.
unsafe impl Zeroable for Shared {}

#[inline]
pub fn get() -> &'static Shared {
    static MAPPING: Mapping<Shared> = Mapping::new();
    MAPPING.get_or_map(FILE, Shared::start)
}

static IS_OUTSIDER: AtomicBool = AtomicBool::new(false);

/// Whether this process is in another PID namespace, as in a sandbox. Its numbers would be taken
/// for other processes', so it stays out of every list, and its waits take their real time.
pub fn is_outsider() -> bool {
    IS_OUTSIDER.load(SeqCst)
}

impl Shared {
    /// Returns whether this process is in the namespace of the run's first.
    pub fn enter_namespace(&self) -> bool {
        let own = os::namespace().unwrap_or(0);
        let is_other = self
            .namespace
            .compare_exchange(0, own, SeqCst, SeqCst)
            .is_err_and(|first| own != 0 && own != first);
        !(IS_OUTSIDER.fetch_or(is_other, SeqCst) || is_other)
    }

    fn start(&self) {
        if self.has_started.load(SeqCst) {
            return;
        }
        let start = |name, default| {
            os::number_in_environment(name).unwrap_or(default).min(LATEST_START) * SECOND
        };
        self.uptime.store(start(UPTIME, DEFAULT_UPTIME), SeqCst);
        self.date.store(start(DATE, DEFAULT_DATE), SeqCst);
        self.has_started.store(true, SeqCst);
    }

    #[inline]
    pub fn now(&self) -> Nanos {
        self.now.load(SeqCst)
    }

    /// Never moves the clock backwards. Returns how far it went.
    pub fn move_to(&self, time: Nanos) -> Nanos {
        let before = self.now.fetch_max(time, SeqCst);
        self.moved_at.store(os::real_time(), SeqCst);
        time.saturating_sub(before)
    }

    /// Moves the clock, unless it has left `from`.
    #[inline]
    pub fn creep(&self, from: Nanos, to: Nanos) -> bool {
        self.now.compare_exchange(from, to, SeqCst, SeqCst).is_ok()
    }

    pub fn add_drift(&self, span: Nanos) {
        self.drift.fetch_add(span, SeqCst);
        self.is_adrift.store(!self.has_loaded.load(SeqCst), SeqCst);
    }

    pub fn drift(&self) -> Nanos {
        self.drift.load(SeqCst)
    }
}
