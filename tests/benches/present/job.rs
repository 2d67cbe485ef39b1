//! A contender: a child process that measures itself whenever it is given a turn.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use softswap_tests::{Case, Program, Run, wait_until};

use crate::client;

pub const FLAG: &str = "--job";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Place {
    /// This many ordinary images, with no swapchain.
    Floor(usize),
    Headless,
    Window,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Job {
    /// Clears and presents as fast as the mode allows.
    Frames { place: Place, mode: i32, size: (u32, u32), surfaces: u32 },
    /// A copy and a present, with no Vulkan.
    Softbuffer { size: (u32, u32) },
    /// A tiny submit and a wait for its fence.
    RoundTrips,
}

pub type Figures = BTreeMap<String, f64>;

/// The child's end of the conversation.
pub struct Turns(UnixStream);

impl Turns {
    /// Calls `measure` with the length of each turn.
    pub fn take(mut self, mut measure: impl FnMut(Duration) -> Figures) {
        // An empty line says that the warm-up is over.
        writeln!(self.0).unwrap();
        let mut micros = [0; 8];
        while self.0.read_exact(&mut micros).is_ok() {
            let figures = measure(Duration::from_micros(u64::from_ne_bytes(micros)));
            writeln!(self.0, "{}", serde_json::to_string(&figures).unwrap()).unwrap();
        }
    }
}

pub fn perform(job: &str, socket: &str) {
    let turns = Turns(UnixStream::connect(socket).expect("the benchmark's socket"));
    match serde_json::from_str(job).expect("a job") {
        Job::Frames { place, mode, size, surfaces } => {
            client::frames(place, mode, size, surfaces, turns)
        }
        Job::Softbuffer { size } => client::softbuffer_alone(size, turns),
        Job::RoundTrips => client::round_trips(turns),
    }
}

pub struct Contender {
    line: BufReader<UnixStream>,
    process: Program,
}

impl Contender {
    pub fn start(case: &Case, job: Job) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("turns");
        let listener = UnixListener::bind(&socket).unwrap();
        listener.set_nonblocking(true).unwrap();
        let arguments = [FLAG, &serde_json::to_string(&job).unwrap(), socket.to_str().unwrap()];
        let process = case.spawn(std::env::current_exe().unwrap(), &arguments);
        let mut stream = None;
        wait_until("the contender connects", || {
            stream = listener.accept().ok();
            stream.is_some()
        });
        let mut contender = Self { line: BufReader::new(stream.unwrap().0), process };
        contender.listen();
        contender
    }

    fn listen(&mut self) -> String {
        let line = (&mut self.line).lines().next().and_then(Result::ok);
        line.unwrap_or_else(|| panic!("a contender died: {}", self.process.run.stderr()))
    }

    pub fn turn(&mut self, span: Duration) -> Figures {
        self.line.get_mut().write_all(&(span.as_micros() as u64).to_ne_bytes()).unwrap();
        serde_json::from_str(&self.listen()).expect("the job's figures")
    }

    pub fn finish(self) -> Run {
        drop(self.line);
        self.process.finish()
    }
}
