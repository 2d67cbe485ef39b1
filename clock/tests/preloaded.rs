//! Programs that know nothing of the library, run with it preloaded.

use std::io::Write;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant, SystemTime};
use std::{env, fs, thread};

fn library() -> PathBuf {
    let test = env::current_exe().unwrap();
    let library = test.ancestors().nth(2).unwrap().join("libsoftswap_clock.so");
    assert!(library.is_file(), "no {library:?}: run `cargo build --release --workspace` first");
    library
}

fn compile(name: &str) -> PathBuf {
    let source = format!("{}/tests/programs/{name}.c", env!("CARGO_MANIFEST_DIR"));
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("clock-{name}"));
    let mut compiler = Command::new("cc");
    compiler.args(["-O1", "-U_FORTIFY_SOURCE", "-D_FORTIFY_SOURCE=2", "-pthread", &source, "-o"]);
    // Renamed into place, since tests in other processes may be running it.
    let draft = program.with_extension(std::process::id().to_string());
    let status = compiler.arg(&draft).args(["-ldl", "-lrt"]).status();
    assert!(status.expect("this test needs cc: install the package gcc").success());
    fs::rename(draft, &program).unwrap();
    program
}

fn calls() -> &'static Path {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    PROGRAM.get_or_init(|| compile("calls"))
}

fn habits() -> &'static Path {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    PROGRAM.get_or_init(|| compile("habits"))
}

/// `prepare` gets the command and its folder. Returns what the program printed.
fn run(program: &Path, argument: &str, prepare: impl FnOnce(&mut Command, &Path)) -> String {
    let folder = tempfile::tempdir().unwrap();
    let clock = folder.path().join("clock");
    fs::write(&clock, "").unwrap();
    let mut command = Command::new(program);
    command.arg(argument).current_dir(&folder).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.env("LD_PRELOAD", library()).env("_SOFTSWAP_CLOCK_FILE", clock);
    prepare(&mut command, folder.path());
    let mut child = command.spawn().unwrap();
    let give_up = Instant::now() + Duration::from_secs(180);
    while child.try_wait().unwrap().is_none() && Instant::now() < give_up {
        thread::sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
    let output = child.wait_with_output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(output.status.success(), "{argument}: {}\n{out}{errors}", output.status);
    out
}

macro_rules! cases {
    ($program:ident: $($name:ident)+) => {$(
        #[test]
        fn $name() {
            run($program(), stringify!($name), |_, _| {});
        }
    )+};
}

cases!(calls: reads sleeps descriptors locks futexes conditions condition_between_processes);
cases!(calls: timer_descriptors signals cancellation exempt_caller first_reads);
cases!(habits: spinning_workers timed_workers loading_in_a_thread loading_from_afar);
cases!(habits: thread_that_never_sleeps unseen_waits held_by_the_driver children killed_child);

#[test]
fn the_clocks_start_where_they_are_told() {
    run(calls(), "chosen_start", |command, _| {
        command.env("_SOFTSWAP_CLOCK_UPTIME", "5").env("_SOFTSWAP_CLOCK_DATE", "86400");
    });
}

#[test]
fn a_process_with_no_clock_file_has_a_clock_of_its_own() {
    run(calls(), "reads", |command, _| _ = command.env_remove("_SOFTSWAP_CLOCK_FILE"));
    run(calls(), "reads", |command, _| _ = command.env("_SOFTSWAP_CLOCK_FILE", "missing/clock"));
}

#[test]
fn spins_end_at_the_same_time_in_every_run() {
    for case in ["spin", "frame_limiter"] {
        assert_eq!(run(habits(), case, |_, _| {}), run(habits(), case, |_, _| {}));
    }
}

#[test]
fn a_server_that_is_working_on_its_answer_holds_the_clock() {
    run(habits(), "slow_server", |_, folder| {
        let listener = UnixListener::bind(folder.join("server")).unwrap();
        thread::spawn(move || {
            let (mut client, _) = listener.accept().unwrap();
            let began = Instant::now();
            while began.elapsed() < Duration::from_millis(100) {}
            client.write_all(b"x").unwrap();
        });
    });
}

#[test]
fn a_shell_script_follows() {
    let said = run(Path::new("sh"), "-c", |command, _| {
        command.arg("sleep 3600 & sleep 60; date -u +%FT%T; wait; date -u +%T");
    });
    assert_eq!(said, "2035-01-01T00:01:00\n01:00:00\n");
}

#[test]
fn rusts_waits_follow() {
    if env::var_os("_SOFTSWAP_CLOCK_FILE").is_none() {
        run(&env::current_exe().unwrap(), "rusts_waits_follow", |_, _| {});
        return;
    }
    // Past the first reads, which differ by nanoseconds.
    let _ = Instant::now();
    thread::sleep(Duration::from_secs(1));
    let (began, date) = (Instant::now(), SystemTime::now());
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        thread::sleep(Duration::from_secs(5));
        sender.send(()).unwrap();
    });
    assert!(receiver.recv_timeout(Duration::from_secs(2)).is_err());
    assert_eq!(began.elapsed(), Duration::from_secs(2));
    assert!(receiver.recv_timeout(Duration::from_secs(9)).is_ok());
    assert_eq!(date.elapsed().unwrap(), Duration::from_secs(5));
}
