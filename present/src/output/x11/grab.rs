//! Telling a server that the application has grabbed from one that is slow or stopped.
//!
//! We ask one question on our own connection, and then one on the application's. Only a grab lets
//! the later one be answered long before the earlier.

use std::time::{Duration, Instant};

use x11rb::connection::SequenceNumber;
use x11rb::protocol::xproto::{ConnectionExt, GetInputFocusReply};
use x11rb::xcb_ffi::XCBConnection;

use super::wait::{look_for_answer, send, withdraw};

/// A busy server may serve two clients this far out of turn.
const OUT_OF_TURN: Duration = Duration::from_millis(50);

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

impl GrabWatch {
    /// Takes the next step without waiting, and says whether the server is known to be grabbed.
    pub fn investigate(&mut self, ours: &XCBConnection, application: &XCBConnection) -> bool {
        let was_grabbed = self.grabbed;
        self.is_grabbed(ours);
        if self.ours.is_none() {
            self.theirs.take().inspect(|question| withdraw(application, *question));
            if !was_grabbed {
                self.ours = ask(ours);
                self.theirs = ask(application);
            }
        } else if settle(application, &mut self.theirs) {
            self.overtaken_at = Some(Instant::now());
        }
        self.grabbed = self.overtaken_at.is_some_and(|time| time.elapsed() >= OUT_OF_TURN);
        self.grabbed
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
