//! Keeping in step with the application's connection, and telling a server that it has grabbed from
//! one that is slow or stopped.
//!
//! We ask one question on our own connection, and then some on the application's. Only a grab lets
//! the later ones be answered long before the earlier.

use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use x11rb::connection::SequenceNumber;
use x11rb::protocol::xproto::{ConnectionExt, GetInputFocusReply};
use x11rb::xcb_ffi::XCBConnection;

use super::wait::{after, look_for_answer, send, withdraw};
use crate::output::system;

/// A busy server may serve two clients this far out of turn.
const OUT_OF_TURN: Duration = Duration::from_millis(50);
/// How long a present waits for the server to get through the application's requests.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct GrabWatch {
    /// Unanswered on our connection.
    ours: Option<SequenceNumber>,
    /// Unanswered on the application's.
    theirs: Option<SequenceNumber>,
    overtaken_at: Option<Instant>,
    grabbed: bool,
}

fn ask(connection: &XCBConnection) -> Option<SequenceNumber> {
    send(connection, connection.get_input_focus().ok()?).ok()
}

/// Forgets a question that is answered, or never will be.
fn settle(connection: &XCBConnection, question: &mut Option<SequenceNumber>) -> bool {
    let is_over = |question: &mut SequenceNumber| {
        !matches!(look_for_answer::<GetInputFocusReply>(connection, *question), Ok(None))
    };
    question.take_if(is_over).is_some()
}

/// Waits for the server to carry out the application's requests so far, and says whether they have
/// left it grabbed.
pub(super) fn follow(
    watch: &Mutex<GrabWatch>,
    ours: &XCBConnection,
    application: &XCBConnection,
) -> bool {
    let too_late = after(PATIENCE);
    let wait_while = |awaited: &XCBConnection, is_open: fn(&GrabWatch) -> bool| {
        while is_open(&watch.lock()) && !too_late() {
            system::poll([awaited.as_raw_fd()], Duration::from_millis(1));
            watch.lock().take_answers(ours, application);
        }
    };
    if watch.lock().begin_following(ours, application) {
        wait_while(application, |watch| watch.theirs.is_some());
        // Only now, or the server might answer us just before it reads of the grab.
        let mut asking = watch.lock();
        if asking.ours.or(asking.theirs).is_none() {
            (asking.ours, asking.overtaken_at) = (ask(ours), Some(Instant::now()));
        }
        drop(asking);
        wait_while(ours, |watch| watch.ours.is_some() && !watch.grabbed);
    }
    watch.lock().grabbed
}

impl GrabWatch {
    /// Begins to follow the application's new requests. False if that is not to be waited for: a
    /// stopped server is waited for once, and not sent more and more.
    fn begin_following(&mut self, ours: &XCBConnection, application: &XCBConnection) -> bool {
        self.take_answers(ours, application);
        let begins = self.theirs.is_none() && !self.grabbed;
        if begins {
            self.theirs = ask(application);
        }
        begins
    }

    /// Takes the next step without waiting, and says whether the server is known to be grabbed.
    pub fn investigate(&mut self, ours: &XCBConnection, application: &XCBConnection) -> bool {
        let was_grabbed = self.grabbed;
        self.take_answers(ours, application);
        if self.ours.or(self.theirs).is_none() && !was_grabbed {
            self.ours = ask(ours);
            self.theirs = ask(application);
        }
        self.grabbed
    }

    fn take_answers(&mut self, ours: &XCBConnection, application: &XCBConnection) {
        let is_answered = settle(application, &mut self.theirs);
        if self.is_grabbed(ours) || self.ours.is_none() {
            return;
        }
        match self.overtaken_at {
            None if is_answered => self.overtaken_at = Some(Instant::now()),
            // The server may have been kept from running meanwhile, so it must answer once more.
            Some(_) if is_answered => self.grabbed = true,
            Some(time) if self.theirs.is_none() && time.elapsed() >= OUT_OF_TURN => {
                self.theirs = ask(application);
            }
            _ => {}
        }
    }

    /// Whether a grab that was found still lasts. It needs only our own connection.
    pub fn is_grabbed(&mut self, ours: &XCBConnection) -> bool {
        if settle(ours, &mut self.ours) {
            (self.overtaken_at, self.grabbed) = (None, false);
        }
        self.grabbed
    }

    /// The application's connection may be closed by now, so at most one answer stays in it.
    pub fn abandon(&mut self, ours: &XCBConnection) {
        std::mem::take(self).ours.inspect(|question| withdraw(ours, *question));
    }
}
