//! The benchmark's own client as a contender: a child process that measures itself in each turn.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use softswap_tests::{Case, Program, Run};

use crate::client;
use crate::samples::Contender;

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

/// Leaves out those that are not numbers.
pub fn figures<const N: usize>(named: [(&str, f64); N]) -> Figures {
    named
        .into_iter()
        .filter(|(_, value)| value.is_finite())
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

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

/// Gives `spawn` the name of a socket, and waits until its program has connected.
pub fn spawn_and_accept(spawn: impl FnOnce(&str) -> Program) -> (Program, UnixStream) {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("turns");
    let listener = UnixListener::bind(&socket).unwrap();
    listener.set_nonblocking(true).unwrap();
    let mut program = spawn(socket.to_str().unwrap());
    let (stream, _) = program.until("the contender connects", |_| listener.accept().ok());
    (program, stream)
}

pub struct Client {
    line: BufReader<UnixStream>,
    process: Program,
}

impl Client {
    fn listen(&mut self) -> String {
        let line = (&mut self.line).lines().next().and_then(Result::ok);
        line.unwrap_or_else(|| panic!("a contender died: {}", self.process.run.stderr()))
    }

    pub fn end(self) -> Run {
        drop(self.line);
        self.process.finish()
    }
}

impl Contender for Client {
    type Plan = (Case, Job);

    fn start((case, job): &(Case, Job)) -> Self {
        let (program, job) =
            (std::env::current_exe().unwrap(), serde_json::to_string(job).unwrap());
        let (process, stream) =
            spawn_and_accept(|socket| case.spawn(program, &[FLAG, &job, socket]));
        let mut client = Self { line: BufReader::new(stream), process };
        client.listen();
        client
    }

    fn turn(&mut self, span: Duration) -> Figures {
        self.line.get_mut().write_all(&(span.as_micros() as u64).to_ne_bytes()).unwrap();
        serde_json::from_str(&self.listen()).expect("the job's figures")
    }

    fn finish(self) {
        self.end();
    }
}
