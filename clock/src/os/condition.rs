//! The C library's condition variables and mutexes.

use std::ffi::c_int;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use libc::{pthread_cond_t, pthread_condattr_t, pthread_mutex_t};

const WORDS: usize = size_of::<pthread_cond_t>() / size_of::<u32>();

unsafe extern "C-unwind" {
    safe fn pthread_testcancel();
}

/// Ends the thread if it has been cancelled, dropping what its callers hold.
pub fn test_cancel() {
    pthread_testcancel();
}

/// A `pthread_cond_t`, or C11's `cnd_t`, which is the same.
#[repr(C)]
pub struct Condition([AtomicU32; WORDS]);

impl Condition {
    pub fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub fn is_monotonic(&self) -> bool {
        // SAFETY: `has` passes initialised attributes.
        self.has(|it| unsafe { libc::pthread_condattr_setclock(it, libc::CLOCK_MONOTONIC) })
    }

    pub fn is_between_processes(&self) -> bool {
        // SAFETY: `has` passes initialised attributes.
        self.has(|it| unsafe {
            libc::pthread_condattr_setpshared(it, libc::PTHREAD_PROCESS_SHARED)
        })
    }

    /// No call tells a condition variable's attributes, and their place differs between versions
    /// of glibc. A new one has no bits set but theirs.
    fn has(&self, set_attribute: fn(*mut pthread_condattr_t) -> c_int) -> bool {
        // SAFETY: plain data, initialised in order. Neither object holds a resource.
        let bits: [u32; WORDS] = unsafe {
            let (mut attributes, mut model) = (std::mem::zeroed(), std::mem::zeroed());
            libc::pthread_condattr_init(&mut attributes);
            set_attribute(&mut attributes);
            libc::pthread_cond_init(&mut model, &attributes);
            std::mem::transmute::<pthread_cond_t, _>(model)
        };
        self.0.iter().zip(bits).any(|(word, bits)| word.load(Relaxed) & bits != 0)
    }
}

/// A `pthread_mutex_t` or an `mtx_t`. Only a C caller can make one.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Mutex(*mut pthread_mutex_t);

impl Mutex {
    /// Runs `body` with the mutex unlocked, and locks it again even if the thread is cancelled.
    pub fn unlocked<T>(self, body: impl FnOnce() -> T) -> Result<T, c_int> {
        struct Relock(Mutex);
        impl Drop for Relock {
            fn drop(&mut self) {
                let _ = self.0.call(libc::pthread_mutex_lock);
            }
        }
        self.call(libc::pthread_mutex_unlock)?;
        let if_cancelled = Relock(self);
        let value = body();
        std::mem::forget(if_cancelled);
        self.call(libc::pthread_mutex_lock).map(|()| value)
    }

    fn call(self, step: unsafe extern "C" fn(*mut pthread_mutex_t) -> c_int) -> Result<(), c_int> {
        // SAFETY: the application's mutex, which it gave us to unlock and lock.
        match unsafe { step(self.0) } {
            0 => Ok(()),
            error => Err(error),
        }
    }
}
