//! Waiting for descriptors. A wait with no timeout, or with one of zero, is the real call's.

use std::ffi::{c_int, c_ulong};

use libc::{nfds_t, sigset_t, timespec, timeval};

use super::{In, Opaque, Out};
use crate::clocks::{from_timespec, from_timeval, to_timespec, to_timeval};
use crate::os::signals::Blocked;
use crate::pace::Kind;
use crate::wait::{self, Deadline};
use crate::{MILLISECOND, Nanos};

/// `call` waits for a span of real time under a signal mask, and gives zero if nothing happened.
pub fn wait_for_descriptors(
    deadline: Deadline,
    kind: Kind,
    mask: In<'_, sigset_t>,
    mut call: impl FnMut(Nanos, In<'_, sigset_t>) -> c_int,
) -> c_int {
    let blocked = Blocked::new();
    let mask = mask.or(Some(&blocked.before));
    wait::until(deadline, kind, |span| Some(call(span, mask)).filter(|ready| *ready != 0))
        .unwrap_or(0)
}

fn after(span: Nanos) -> Option<Deadline> {
    Deadline::after(span).filter(|_| span > 0)
}

fn from_millis(millis: c_int) -> Option<timespec> {
    Some(to_timespec(Nanos::try_from(millis).ok()? * MILLISECOND))
}

fn kind_of(has_descriptors: bool) -> Kind {
    if has_descriptors { Kind::Descriptor } else { Kind::Sleep }
}

/// What a set of `select` held on entry, since each slice that finds nothing empties it.
struct SavedSet {
    set: *mut c_ulong,
    words: usize,
    /// Sets beyond FD_SETSIZE are rare enough to allocate for.
    usual: [c_ulong; Self::USUAL_WORDS],
    large: Vec<c_ulong>,
}

impl SavedSet {
    const USUAL_WORDS: usize = libc::FD_SETSIZE / c_ulong::BITS as usize;

    fn new(set: Opaque, count: usize) -> Self {
        let words = if set.0.is_null() { 0 } else { count.div_ceil(c_ulong::BITS as usize) };
        let large = vec![0; if words > Self::USUAL_WORDS { words } else { 0 }];
        let mut saved = Self { set: set.0.cast(), words, usual: [0; _], large };
        // SAFETY: the application's set has `count` bits, and our copy has room for them.
        unsafe { std::ptr::copy(saved.set, saved.copy(), words) };
        saved
    }

    fn copy(&mut self) -> *mut c_ulong {
        if self.large.is_empty() { self.usual.as_mut_ptr() } else { self.large.as_mut_ptr() }
    }

    fn restore(&mut self) {
        // SAFETY: as in `new`.
        unsafe { std::ptr::copy(self.copy(), self.set, self.words) };
    }
}

fn select_until(
    deadline: Deadline,
    count: c_int,
    sets: [Opaque; 3],
    mask: In<'_, sigset_t>,
) -> c_int {
    // Programs pass the limit on descriptors with sets of the usual size, and the kernel looks no
    // further than its table of them.
    let bits = usize::try_from(count).unwrap_or(0);
    let bits =
        if bits > libc::FD_SETSIZE { bits.min(crate::os::tasks::descriptor_room()) } else { bits };
    let mut saved = sets.map(|set| SavedSet::new(set, bits));
    let [read, write, except] = sets;
    wait_for_descriptors(deadline, kind_of(count > 0), mask, |span, mask| {
        saved.iter_mut().for_each(SavedSet::restore);
        pselect::next(count, read, write, except, Some(&to_timespec(span)), mask)
    })
}

hooks! {
    fn poll(entries: Opaque, count: nfds_t, millis: c_int) -> c_int {
        ppoll::answer(entries, count, Some(&from_millis(millis)?), None)
    }

    fn ppoll(entries: Opaque, count: nfds_t, span: In<'_, timespec>, mask: In<'_, sigset_t>) -> c_int {
        let deadline = after(from_timespec(span?)?)?;
        Some(wait_for_descriptors(deadline, kind_of(count > 0), mask, |span, mask| {
            next(entries, count, Some(&to_timespec(span)), mask)
        }))
    }

    fn __poll_chk(entries: Opaque, count: nfds_t, millis: c_int, room: usize) -> c_int {
        __ppoll_chk::answer(entries, count, Some(&from_millis(millis)?), None, room)
    }

    fn __ppoll_chk(
        entries: Opaque,
        count: nfds_t,
        span: In<'_, timespec>,
        mask: In<'_, sigset_t>,
        room: usize,
    ) -> c_int {
        let fits = count as usize <= room / size_of::<libc::pollfd>();
        fits.then(|| ppoll::answer(entries, count, span, mask))?
    }

    fn select(count: c_int, read: Opaque, write: Opaque, except: Opaque, span: Out<'_, timeval>) -> c_int {
        let deadline = after(from_timeval(&span?.get())?)?;
        let ready = select_until(deadline, count, [read, write, except], None);
        span?.set(to_timeval(deadline.left()));
        Some(ready)
    }

    fn pselect(
        count: c_int,
        read: Opaque,
        write: Opaque,
        except: Opaque,
        span: In<'_, timespec>,
        mask: In<'_, sigset_t>,
    ) -> c_int {
        Some(select_until(after(from_timespec(span?)?)?, count, [read, write, except], mask))
    }

    fn epoll_wait(set: c_int, events: Opaque, most: c_int, millis: c_int) -> c_int {
        epoll_pwait::answer(set, events, most, millis, None)
    }

    fn epoll_pwait(set: c_int, events: Opaque, most: c_int, millis: c_int, mask: In<'_, sigset_t>) -> c_int {
        epoll_pwait2::answer(set, events, most, Some(&from_millis(millis)?), mask)
    }

    fn epoll_pwait2(
        set: c_int,
        events: Opaque,
        most: c_int,
        span: In<'_, timespec>,
        mask: In<'_, sigset_t>,
    ) -> c_int {
        let deadline = after(from_timespec(span?)?)?;
        Some(wait_for_descriptors(deadline, Kind::Descriptor, mask, |span, mask| {
            epoll_pwait::next(set, events, most, span.div_ceil(MILLISECOND) as c_int, mask)
        }))
    }
}
