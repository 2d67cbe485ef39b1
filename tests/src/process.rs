//! Child processes that never outlive their test, and waiting for conditions.

#[cfg(unix)]
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

/// How long something that should happen at once may take on a heavily loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(15);

/// Retries until `attempt` succeeds, or fails the test with its last complaint.
#[track_caller]
pub fn eventually<T>(attempt: impl FnMut() -> Result<T, String>) -> T {
    match retry(PATIENCE, attempt) {
        Ok(value) => value,
        Err(complaint) => panic!("after {PATIENCE:?}: {complaint}"),
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    eventually(|| holds().then_some(()).ok_or_else(|| format!("still waiting until {what}")));
}

fn retry<T, E>(limit: Duration, mut attempt: impl FnMut() -> Result<T, E>) -> Result<T, E> {
    let start = Instant::now();
    loop {
        match attempt() {
            Err(_) if start.elapsed() < limit => std::thread::sleep(
                (start.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(50)),
            ),
            outcome => return outcome,
        }
    }
}

/// On Windows `std::process::exit` would skip the C runtime's exit handlers.
pub fn exit_as_from_main() -> ! {
    unsafe extern "C" {
        safe fn exit(status: std::ffi::c_int) -> !;
    }
    let _ = std::io::Write::flush(&mut std::io::stdout());
    exit(0)
}

/// Ends when it is dropped, or on Linux when the thread that started it dies.
pub struct Process {
    pub(crate) child: Child,
}

impl Process {
    #[track_caller]
    pub fn spawn(command: &mut Command) -> Self {
        // SAFETY: both calls are async-signal-safe and touch no memory.
        #[cfg(unix)]
        unsafe {
            command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                // A shell's background job ignores it, and so would the program.
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            });
        }
        match command.spawn() {
            Ok(child) => Self { child },
            Err(error) => panic!("this test needs {:?}: {error}", command.get_program()),
        }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Does nothing once the process has ended, since its id may then be another's.
    #[cfg(unix)]
    pub fn signal(&mut self, signal: i32) {
        if self.status().is_none() {
            // SAFETY: kill has no memory effects, and the id is that of our unreaped child.
            unsafe { libc::kill(self.id() as i32, signal) };
        }
    }

    /// Returns once the process has stopped. SIGCONT lets it go on.
    #[cfg(unix)]
    pub fn stop(&mut self) {
        self.signal(libc::SIGSTOP);
        let path = format!("/proc/{}/stat", self.id());
        wait_until("it stops", || std::fs::read_to_string(&path).unwrap().contains(") T "));
    }

    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    pub fn wait(&mut self, limit: Duration) -> Option<ExitStatus> {
        retry(limit, || self.status().ok_or(())).ok()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // A server that is asked first removes its socket.
        #[cfg(unix)]
        for signal in [libc::SIGTERM, libc::SIGCONT] {
            self.signal(signal);
        }
        if cfg!(windows) || self.wait(Duration::from_secs(3)).is_none() {
            self.kill();
        }
    }
}
