//! Two ways of waiting for an X server that may never answer. libxcb has no timeouts.
//!
//! Its own wait for a reply has another fault: if the connection closes while two threads are in
//! it, the later one can loop for ever in `remove_reader`. So that wait is entered only on our
//! line for blits, by one thread at a time.

use std::ffi::{c_int, c_void};
use std::os::fd::{AsRawFd, OwnedFd};
use std::ptr::null_mut;
use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use x11rb::connection::{Connection, DiscardMode, RequestConnection, RequestKind, SequenceNumber};
use x11rb::cookie::Cookie;
use x11rb::protocol::xproto::{ConnectionExt, GetGeometryReply};
use x11rb::utils::CSlice;
use x11rb::x11_utils::TryParse;
use x11rb::xcb_ffi::XCBConnection;

use super::{LIBXCB, connection_closed};
use crate::output::shared::Failure;
use crate::output::{Lost, system};
use crate::thread::with_signals_blocked;

pub(super) enum Answer<R> {
    Reply(R),
    /// An X error: for our requests, the window does not exist.
    Refused,
    GivenUp,
}

/// A test that comes true once `span` has passed.
pub(super) fn after(span: Duration) -> impl Fn() -> bool {
    let deadline = Instant::now() + span;
    move || Instant::now() >= deadline
}

pub(super) fn ask_geometry(
    connection: &XCBConnection,
    drawable: u32,
    give_up: impl Fn() -> bool,
) -> Result<Answer<GetGeometryReply>, Failure> {
    answer(connection, connection.get_geometry(drawable)?, give_up)
}

/// Waits for a reply outside libxcb, on a connection that is shared or must stay usable.
pub(super) fn answer<R: TryParse>(
    connection: &XCBConnection,
    cookie: Cookie<'_, XCBConnection, R>,
    give_up: impl Fn() -> bool,
) -> Result<Answer<R>, Failure> {
    let question = send(connection, cookie)?;
    loop {
        match look_for_answer(connection, question)? {
            Some(answer) => return Ok(answer),
            None if give_up() => {
                withdraw(connection, question);
                return Ok(Answer::GivenUp);
            }
            // Another thread may take the reply off the socket, so the wait is short.
            None => _ = system::poll([connection.as_raw_fd()], Duration::from_millis(1)),
        }
    }
}

/// [`answer`] for a request that has no business being refused.
pub(super) fn reply<R: TryParse>(
    connection: &XCBConnection,
    cookie: Cookie<'_, XCBConnection, R>,
    give_up: impl Fn() -> bool,
) -> Result<R, Failure> {
    match answer(connection, cookie, give_up)? {
        Answer::Reply(reply) => Ok(reply),
        Answer::Refused => Err("the X server refused a request".into()),
        Answer::GivenUp => Err("the X server does not answer".into()),
    }
}

/// Sends a request whose answer must then be looked for until it is found, or be withdrawn.
pub(super) fn send<R: TryParse>(
    connection: &XCBConnection,
    cookie: Cookie<'_, XCBConnection, R>,
) -> Result<SequenceNumber, Failure> {
    let question = cookie.sequence_number();
    std::mem::forget(cookie);
    connection.flush()?;
    Ok(question)
}

pub(super) fn withdraw(connection: &XCBConnection, question: SequenceNumber) {
    connection.discard_reply(question, RequestKind::HasResponse, DiscardMode::DiscardReplyAndError);
}

pub(super) fn look_for_answer<R: TryParse>(
    connection: &XCBConnection,
    question: SequenceNumber,
) -> Result<Option<Answer<R>>, Failure> {
    type Poll = unsafe extern "C" fn(*mut c_void, u64, *mut *mut u8, *mut *mut u8) -> c_int;
    // Found once: the dynamic linker's lock may be held by a thread that waits for this one.
    static POLL: LazyLock<Result<Poll, Lost>> = LazyLock::new(|| {
        // SAFETY: that is the function's type.
        unsafe { system::function(LIBXCB, c"xcb_poll_for_reply64") }
    });
    let (poll, raw) = (POLL.clone()?, connection.get_raw_xcb_connection());
    let (mut reply, mut error) = (null_mut(), null_mut());
    // SAFETY: the connection is valid, and the request is ours.
    if unsafe { poll(raw, question, &mut reply, &mut error) } == 0 {
        return Ok(None);
    }
    if !error.is_null() {
        // SAFETY: libxcb has handed it over, from `malloc`.
        unsafe { libc::free(error.cast()) };
        return Ok(Some(Answer::Refused));
    }
    if reply.is_null() {
        return Err(connection_closed().into());
    }
    // SAFETY: a reply is from `malloc`, and has 32 bytes and as many words as its second word says.
    let bytes = unsafe { CSlice::new(reply, 32 + 4 * reply.cast::<u32>().add(1).read() as usize) };
    Ok(Some(Answer::Reply(R::try_parse(&bytes)?.0)))
}

/// Runs `work`. If that outlasts `patience`, another thread calls `abort`, which has to end it.
pub(super) fn with_watchdog<T>(
    patience: Duration,
    abort: impl FnOnce() + Send,
    work: impl FnOnce() -> T,
) -> T {
    let (finished, watchdog) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let watch = move || {
            if watchdog.recv_timeout(patience) == Err(RecvTimeoutError::Timeout) {
                abort();
            }
        };
        // With no thread to be had, the work goes ahead unwatched.
        let thread = with_signals_blocked(|| thread::Builder::new().spawn_scoped(scope, watch));
        let outcome = work();
        drop(finished);
        // A scope waits only for the closure, and the driver may be unloaded next.
        let _ = thread.map(thread::ScopedJoinHandle::join);
        outcome
    })
}

/// Ends every wait on the connection, for good.
pub(super) fn shut_down(socket: &OwnedFd) {
    // SAFETY: the descriptor is open.
    unsafe { libc::shutdown(socket.as_raw_fd(), libc::SHUT_RDWR) };
}
