//! The functions that we stand in for.
//!
//! Their parameters are references where C's rules make a pointer valid, so their callers carry
//! that promise. They unwind, since a thread that is cancelled in a wait leaves through them.

use std::cell::Cell;
use std::ffi::{c_int, c_void};

use crate::os;

/// For each function: exports it, and defines `NAME::next`, which calls the one that it hides, and
/// `NAME::answer`, which is the body. A body that gives `None` leaves the call to `next`, and so
/// does a caller that keeps real time.
macro_rules! hooks {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) -> $result:ty $body:block)+) => {$(
        pub mod $name {
            use super::*;
            use $crate::os::linking::{Caller, Next, at_load, export_with_caller};

            static NEXT: Next = Next::new(concat!(stringify!($name), "\0"));
            at_load! { NEXT.address(); }
            export_with_caller!(stringify!($name), enter);

            #[allow(clippy::too_many_arguments)]
            extern "C-unwind" fn enter($($argument: $type,)* caller: Caller) -> $result {
                let is_ours = !$crate::callers::keeps_real_time(caller.address());
                is_ours.then(|| answer($($argument),*)).flatten().unwrap_or_else(|| next($($argument),*))
            }

            #[inline]
            #[allow(unused_variables)]
            pub fn answer($($argument: $type),*) -> Option<$result> $body

            pub fn next($($argument: $type),*) -> $result {
                // SAFETY: the function's type, as its declaration here gives it.
                match unsafe { NEXT.get::<extern "C-unwind" fn($($type),*) -> $result>() } {
                    Some(function) => function($($argument),*),
                    None => $crate::hooks::fail(libc::ENOSYS) as $result,
                }
            }
        }
    )+};
}

mod conditions;
mod descriptors;
mod locks;
mod process;
mod reads;
mod sleeps;
mod system_calls;
mod timers;

type In<'a, T> = Option<&'a T>;
type Out<'a, T> = Option<&'a Cell<T>>;

/// A pointer that we only pass on. Only a C caller can make one that is not null.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Opaque(*mut c_void);

impl Opaque {
    const NULL: Self = Self(std::ptr::null_mut());
}

fn put<T: Copy>(place: Out<'_, T>, value: T) {
    if let Some(place) = place {
        place.set(value);
    }
}

fn fail(error: c_int) -> c_int {
    os::set_errno(error);
    -1
}

/// The result of a call that sets `errno`, unless it failed with `timeout`.
fn unless_error<T: From<i8> + PartialEq>(timeout: c_int, call: impl FnOnce() -> T) -> Option<T> {
    let before = os::errno();
    let result = call();
    let has_timed_out = result == T::from(-1) && os::errno() == timeout;
    if has_timed_out {
        os::set_errno(before);
    }
    (!has_timed_out).then_some(result)
}
