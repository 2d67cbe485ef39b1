//! An unmodified program as a contender, on a server of its own.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use serde_json::json;
use softswap_tests::{Case, PATIENCE, Program, Weston, Xvfb, example, extent};
use tempfile::TempDir;

use crate::client::processor_seconds;
use crate::desktop::{Arrivals, SETTLE};
use crate::job::{Figures, figures, spawn_and_accept};
use crate::samples::Contender;

const LAYER: &str = "VK_LAYER_SOFTSWAP_gate";
/// Presents before the first turn, which compile the shaders and touch each image.
const WARM_UP: u64 = 20;
/// Presents that begin a turn untimed. The queue has drained since the last, so they cost less.
const LEAD_IN: u64 = 6;
const FEWEST_TIMED: u64 = 8;
const SETTLINGS: usize = 8;
/// vkcube moves its X11 window this far from the corner, and all of it must be on the screen.
const X11_MARGIN: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WindowSystem {
    X11,
    Wayland,
}

#[derive(Clone)]
pub struct Application {
    pub case: Case,
    /// The program and its arguments.
    pub words: Vec<String>,
    pub system: WindowSystem,
    pub screen: (u32, u32),
}

enum Server {
    X11(Xvfb),
    Wayland(Weston),
}

impl Server {
    /// With the application's environment on it.
    fn start_for(application: &Application) -> (Self, Case) {
        let (case, (width, height)) = (application.case.clone(), application.screen);
        match application.system {
            WindowSystem::X11 => {
                let server = Xvfb::start_with(extent(width + X11_MARGIN, height + X11_MARGIN), &[]);
                let case = case.on_x11(&server);
                (Self::X11(server), case)
            }
            WindowSystem::Wayland => {
                let server = Weston::start_with(extent(width, height), [0; 3]);
                let case = case.on_wayland(&server);
                (Self::Wayland(server), case)
            }
        }
    }

    fn process_id(&self) -> u32 {
        match self {
            Self::X11(server) => server.process.id(),
            Self::Wayland(server) => server.process.id(),
        }
    }
}

/// Runs for as long as the round, and is held between turns by the layer in `examples/gate.rs`.
pub struct Gated {
    gate: UnixStream,
    program: Program,
    /// The server's count of frames, on X11.
    arrivals: Option<Arrivals>,
    last_rate: f64,
    server: Server,
    _folder: TempDir,
}

impl Gated {
    /// Counts add up, so the program need not stop between two.
    fn allow(&mut self, presents: u64) {
        self.gate.write_all(&presents.to_ne_bytes()).unwrap();
    }

    /// Until the presents of the oldest count are over.
    fn wait(&mut self) -> Instant {
        if let Err(error) = self.gate.read_exact(&mut [0]) {
            panic!("a program stopped presenting ({error}): {}", self.program.run.report());
        }
        Instant::now()
    }

    /// Lets the last frames through, and returns how many of those `due` the server counted.
    fn settle(&self, due: u64) -> f64 {
        if let (Some(arrivals), Server::X11(server)) = (&self.arrivals, &self.server) {
            // All of them should come, so a busy machine gets longer.
            let mut count = 0;
            for _ in 0..SETTLINGS {
                count += arrivals.settle(&*server.observer, due as usize - count);
                if count >= due as usize {
                    break;
                }
            }
            return count as f64;
        }
        std::thread::sleep(SETTLE);
        f64::NAN
    }

    fn processor_seconds(&self) -> [f64; 2] {
        [self.program.process.id(), self.server.process_id()].map(processor_seconds)
    }
}

impl Contender for Gated {
    type Plan = Application;

    fn start(application: &Application) -> Self {
        let (server, case) = Server::start_for(application);
        let folder = tempfile::tempdir().unwrap();
        let manifest = json!({
            "file_format_version": "1.0.0",
            "layer": {
                "name": LAYER,
                "type": "GLOBAL",
                "library_path": example("libgate.so"),
                "api_version": "1.4.0",
                "implementation_version": "1",
                "description": "Holds a program between the benchmark's turns",
            },
        });
        std::fs::write(folder.path().join("gate.json"), manifest.to_string()).unwrap();
        let case = case.env("VK_LAYER_PATH", folder.path()).env("VK_INSTANCE_LAYERS", LAYER);
        let words: Vec<_> = application.words.iter().map(String::as_str).collect();
        let (program, gate) =
            spawn_and_accept(|socket| case.env("BENCH_GATE", socket).spawn(words[0], &words[1..]));
        gate.set_read_timeout(Some(PATIENCE)).unwrap();

        let mut this =
            Self { gate, program, arrivals: None, last_rate: 0.0, server, _folder: folder };
        this.wait();
        this.allow(WARM_UP);
        this.wait();
        if let Server::X11(server) = &this.server {
            this.arrivals = Some(Arrivals::watch(&*server.observer, server.find_window()));
        }
        // To learn how many presents make a turn, and to be rid of the warm-up's last frames.
        this.turn(Duration::ZERO);
        this
    }

    fn turn(&mut self, span: Duration) -> Figures {
        let timed = FEWEST_TIMED.max((self.last_rate * span.as_secs_f64()) as u64);
        let before = self.processor_seconds();
        self.allow(LEAD_IN);
        self.allow(timed);
        let began = self.wait();
        self.last_rate = timed as f64 / (self.wait() - began).as_secs_f64();
        let arrivals = self.settle(LEAD_IN + timed);

        let (after, presents) = (self.processor_seconds(), (LEAD_IN + timed) as f64);
        let [program, server] = [0, 1].map(|at| (after[at] - before[at]) * 1e3 / presents);
        figures([
            ("rate", self.last_rate),
            ("presents", presents),
            ("arrivals", arrivals),
            ("program's ms", program),
            ("server's ms", server),
            ("frames a processor second", 1e3 / (program + server)),
        ])
    }

    fn finish(self) {
        drop(self.gate);
        self.program.finish();
    }
}

/// Runs from its start to its exit in each turn.
pub struct Whole {
    case: Case,
    words: Vec<String>,
    _server: Server,
}

impl Contender for Whole {
    type Plan = Application;

    fn start(application: &Application) -> Self {
        let (server, case) = Server::start_for(application);
        let mut this = Self { case, words: application.words.clone(), _server: server };
        // The server finishes its own start, and the libraries reach the page cache.
        this.turn(Duration::ZERO);
        this
    }

    fn turn(&mut self, _: Duration) -> Figures {
        let folder = tempfile::tempdir().unwrap();
        let mut command = self.case.command(&self.words[0], folder.path());
        let began = Instant::now();
        let output = command.args(&self.words[1..]).output().expect(&self.words[0]);
        let taken = began.elapsed();
        assert!(output.status.success(), "{:?}: {output:?}", self.words);
        figures([("ms", taken.as_secs_f64() * 1e3)])
    }

    fn finish(self) {}
}
