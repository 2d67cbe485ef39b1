//! `--record FILE`: a video of what the monitor showed, with one picture for each refresh.
//!
//! Each surface connects to a socket and sends every frame that it shows. Nothing is dropped and
//! nothing is queued: a slow encoder makes the driver's write wait.

mod apng;
mod ffmpeg;
mod format;
mod screen;
#[cfg(test)]
mod tests;

use std::io::BufReader;
use std::net::Shutdown;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Context, Result, anyhow};
use parking_lot::Mutex;
use softswap_present::capture::Flip;
use softswap_present::output::ViewFrame;

pub use self::format::Target;
use self::screen::Screen;
use crate::os::displays::{self, LocalListener, LocalStream};

/// A file that pictures of one size are added to.
trait Encoder: Send {
    /// Adds one refresh. `is_repeat` promises that the pixels are those of the last.
    fn add(&mut self, pixels: &[u32], is_repeat: bool) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<()>;
}

pub struct Recorder {
    listener: LocalListener,
    film: Arc<Mutex<Film>>,
    deadline: Arc<OnceLock<Instant>>,
    acceptor: JoinHandle<Vec<(LocalStream, JoinHandle<()>)>>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Recorded {
    pub path: PathBuf,
    /// With none, the file has not been touched.
    pub refreshes: u64,
    /// Some surface showed frames while another was being recorded.
    pub left_out_a_surface: bool,
}

struct Film {
    target: Target,
    /// Made by the first picture, which gives the video its size and rate.
    screen: Option<Screen>,
    /// The connection that is being recorded. When it ends, the next to show a frame takes over.
    filming: Option<usize>,
    left_out_a_surface: bool,
    failure: Option<anyhow::Error>,
    /// From then on, a frame that was shown for many refreshes gets one.
    deadline: Arc<OnceLock<Instant>>,
}

/// Says how a recording ended, and returns whether there is one.
pub fn tell(outcome: Result<Recorded>, quiet: bool) -> bool {
    let Ok(Recorded { path, refreshes, left_out_a_surface }) =
        outcome.inspect_err(|error| say!("error: {error:#}"))
    else {
        return false;
    };
    if refreshes == 0 {
        say!("error: no frame was shown, so {path:?} was not written");
    } else if !quiet {
        say!("recorded {refreshes} refreshes in {path:?}");
    }
    if left_out_a_surface {
        say!("warning: a video holds one surface at a time, so another's frames are left out");
    }
    refreshes > 0
}

impl Recorder {
    pub fn serve(target: Target, application: &mut Command, scratch: &Path) -> Result<Self> {
        let socket = displays::socket_path(scratch, "record");
        application.env("SOFTSWAP_RECORD_SOCKET", &socket);
        Self::start(target, &socket)
    }

    fn start(target: Target, socket: &Path) -> Result<Self> {
        let listener = LocalListener::bind(socket)
            .with_context(|| format!("cannot listen for frames at {}", socket.display()))?;
        let deadline = Arc::<OnceLock<Instant>>::default();
        let film = Film {
            target,
            screen: None,
            filming: None,
            left_out_a_surface: false,
            failure: None,
            deadline: deadline.clone(),
        };
        let film = Arc::new(Mutex::new(film));
        let (incoming, shared) = (listener.try_clone()?, film.clone());
        let acceptor = thread::Builder::new().spawn(move || accept(&incoming, &shared))?;
        Ok(Self { listener, film, deadline, acceptor })
    }

    /// An hour of virtual time passes at once, but takes long to encode.
    pub fn hurry_from(&self, deadline: Instant) {
        let _ = self.deadline.set(deadline);
    }

    /// Takes in what has been sent, and closes the file. It waits for no sender.
    pub fn finish(self) -> Result<Recorded> {
        displays::stop_listening(&self.listener)?;
        for (stream, reader) in self.acceptor.join().map_err(|_| anyhow!("the recorder failed"))? {
            let _ = stream.shutdown(Shutdown::Read);
            reader.join().map_err(|_| anyhow!("the recorder failed"))?;
        }
        let mut film = self.film.lock();
        let path = film.target.path.clone();
        let refreshes = match (film.failure.take(), film.screen.take()) {
            (Some(failure), _) => Err(failure),
            (None, screen) => screen.map_or(Ok(0), Screen::finish),
        };
        let refreshes = refreshes.with_context(|| format!("cannot record {}", path.display()))?;
        Ok(Recorded { path, refreshes, left_out_a_surface: film.left_out_a_surface })
    }
}

fn accept(listener: &LocalListener, film: &Arc<Mutex<Film>>) -> Vec<(LocalStream, JoinHandle<()>)> {
    let mut readers: Vec<(LocalStream, JoinHandle<()>)> = Vec::new();
    for (connection, stream) in listener.incoming().map_while(Result::ok).enumerate() {
        // A surface that has gone must be read to its end before its successor begins.
        for (_, reader) in readers.extract_if(.., |(earlier, _)| displays::has_hung_up(earlier)) {
            let _ = reader.join();
        }
        let shared = film.clone();
        let started = stream.try_clone().and_then(|input| {
            thread::Builder::new().spawn(move || read(connection, &input, &shared))
        });
        match started {
            Ok(reader) => readers.push((stream, reader)),
            Err(error) => _ = film.lock().failure.get_or_insert(error.into()),
        }
    }
    readers
}

fn read(connection: usize, stream: &LocalStream, film: &Mutex<Film>) {
    let (mut input, mut picture) = (BufReader::new(stream), ViewFrame::default());
    // A sender that is killed leaves half a message, which is an end like any other.
    while let Ok(flip) = Flip::receive(&mut input, &mut picture) {
        film.lock().attempt(|film| film.show(connection, flip, &picture));
    }
    film.lock().attempt(|film| film.end(connection));
    let _ = stream.shutdown(Shutdown::Both);
}

impl Film {
    /// After a failure frames are still taken, so that the application runs on.
    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) {
        if self.failure.is_none() {
            self.failure = step(self).err();
        }
    }

    fn show(&mut self, connection: usize, flip: Flip, picture: &ViewFrame) -> Result<()> {
        if flip.has_picture && *self.filming.get_or_insert(connection) != connection {
            self.left_out_a_surface = true;
        }
        if self.filming != Some(connection) {
            return Ok(());
        }
        let screen = match &mut self.screen {
            Some(screen) => screen,
            none => none.insert(Screen::new(
                picture.extent,
                self.target.open(picture.extent, flip.period)?,
            )),
        };
        screen.advance_to(flip.vblank, || {
            self.deadline.get().is_some_and(|it| *it <= Instant::now())
        })?;
        if flip.has_picture {
            screen.draw(picture, flip.scanline);
        }
        Ok(())
    }

    fn end(&mut self, connection: usize) -> Result<()> {
        let was_filmed = self.filming.take_if(|filming| *filming == connection).is_some();
        self.screen.as_mut().filter(|_| was_filmed).map_or(Ok(()), Screen::end_surface)
    }
}
