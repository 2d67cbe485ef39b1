//! `softswap.exe`, with the `mistakes` example as its client. `make test-windows` runs these under Wine.

#![cfg(windows)]

use std::fs;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Once;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;
use windows_sys::Win32::Foundation::WAIT_OBJECT_0;
use windows_sys::Win32::System::Threading::{
    OpenProcess, PROCESS_SYNCHRONIZE, WaitForSingleObject,
};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    FindWindowExW, GetDesktopWindow, GetWindowTextW, GetWindowThreadProcessId,
};

const SOFTSWAP: &str = env!("CARGO_BIN_EXE_softswap");
/// It suits a loaded machine.
const DEADLINE: Duration = Duration::from_secs(120);

#[derive(Debug)]
struct Finished {
    code: u32,
    stdout: String,
    stderr: String,
}

/// A folder to work in.
struct Bench(TempDir);

fn client() -> PathBuf {
    let path = Path::new(SOFTSWAP).with_file_name(r"examples\mistakes.exe");
    assert!(path.is_file(), "run `scripts/cargo-windows build --example mistakes` first");
    // cmd would take a leading slash for a switch.
    std::path::absolute(path).unwrap()
}

fn finish(command: &mut Command) -> Finished {
    println!("{command:?}");
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|it| String::from_utf8_lossy(&it).into_owned());
    Finished { code: output.status.code().unwrap().cast_unsigned(), stdout, stderr }
}

impl Bench {
    fn new() -> Self {
        // Wine's desktop process holds open the output of whichever program started it.
        static DESKTOP: Once = Once::new();
        // SAFETY: it has no precondition.
        DESKTOP.call_once(|| _ = unsafe { GetDesktopWindow() });
        Self(tempfile::Builder::new().prefix("a bench ").tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// `CLIENT` stands for the example.
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(SOFTSWAP);
        let words =
            words.split_whitespace().map(|it| if it == "CLIENT" { client() } else { it.into() });
        command.args(words).current_dir(&self.0).stdin(Stdio::null());
        command
    }

    #[track_caller]
    fn expect(&self, code: u32, words: &str) -> Finished {
        let run = finish(&mut self.command(words));
        assert_eq!(run.code, code, "{words}: {run:#?}");
        run
    }

    fn lines(&self, trace: &str, event: &str) -> Vec<Value> {
        let text = fs::read_to_string(self.path(trace)).unwrap_or_default();
        let lines = text.lines().flat_map(serde_json::from_str::<Value>);
        lines.filter(|line| line["event"] == event).collect()
    }

    /// Runs a launcher that starts the client and waits for a line of input. Returns the client too.
    fn launch(&self) -> (Child, Process) {
        let script = format!(
            "@start \"client\" /b \"{}\" --headless\r\n@set /p line=\r\n@exit 0\r\n",
            client().display()
        );
        fs::write(self.path("launch.cmd"), script).unwrap();
        let mut command = self.command(r"run --trace t.jsonl -- cmd /c .\launch.cmd");
        let run = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        (run, self.running_client("t.jsonl"))
    }

    fn running_client(&self, trace: &str) -> Process {
        let began = Instant::now();
        while self.lines(trace, "present").is_empty() {
            assert!(began.elapsed() < DEADLINE, "the client never presented");
            std::thread::sleep(Duration::from_millis(20));
        }
        Process::open(&self.lines(trace, "start")[0]["pid"])
    }
}

struct Process(OwnedHandle);

impl Process {
    fn open(pid: &Value) -> Self {
        // SAFETY: it takes no pointer.
        let handle = unsafe { OpenProcess(PROCESS_SYNCHRONIZE, 0, pid.as_u64().unwrap() as u32) };
        assert!(!handle.is_null(), "there is no process {pid}");
        // SAFETY: the handle is new.
        Self(unsafe { OwnedHandle::from_raw_handle(handle) })
    }

    fn ends_within(&self, limit: Duration) -> bool {
        // SAFETY: the handle is open.
        unsafe {
            WaitForSingleObject(self.0.as_raw_handle(), limit.as_millis() as u32) == WAIT_OBJECT_0
        }
    }
}

/// The scenario's row of the table.
fn verdict<'a>(run: &'a Finished, scenario: &str) -> &'a str {
    let row = run.stdout.lines().find_map(|line| line.strip_prefix(&format!("{scenario} ")));
    row.unwrap_or_else(|| panic!("no row for {scenario}: {run:#?}")).trim()
}

#[test]
fn a_runs_trace_and_captures_can_be_reported_and_compared() {
    let bench = Bench::new();
    for folder in ["golden", "shots"] {
        let run = bench
            .expect(0, &format!("run --frames 5 --trace t.jsonl --capture {folder} -- CLIENT"));
        assert!(run.stderr.contains("stopped at the frame limit"), "{run:#?}");
    }
    assert_eq!(bench.lines("t.jsonl", "start").len(), 1, "the second run empties the trace");
    assert_eq!(bench.lines("t.jsonl", "surface_create")[0]["kind"], "win32");
    let named = bench.expect(0, "report t.jsonl --html pages/t.html --csv NUL");
    assert!(fs::read_to_string(bench.path("pages/t.html")).unwrap().contains("<html"));
    let trace = fs::File::open(bench.path("t.jsonl")).unwrap();
    assert_eq!(finish(bench.command("report -").stdin(trace)).stdout, named.stdout);
    bench.expect(2, "report t.jsonl --html T.JSONL");

    bench.expect(0, "compare shots golden");
    bench.expect(0, "run --frames 5 --capture shots --events resize=240x180@2 -- CLIENT");
    bench.expect(1, "compare shots golden");
}

#[test]
fn a_run_passes_on_the_whole_status_or_says_why_there_is_none() {
    let bench = Bench::new();
    bench.expect(7, "run -- cmd /c exit 7");
    bench.expect(256, "run -- cmd /c exit 256");
    bench.expect(127, "run -- no-such-program");
    fs::write(bench.path("notes.txt"), "").unwrap();
    bench.expect(126, r"run -- .\notes.txt");
    bench.expect(124, "run --timeout 1 -- CLIENT --headless deadlocks-late");
    let run = bench.expect(0, "run -- env GREETING=hello cmd /c set GREETING");
    assert_eq!(run.stdout.trim(), "GREETING=hello");
}

#[test]
fn what_a_launcher_started_has_ended_when_the_run_has() {
    let bench = Bench::new();
    let (mut run, client) = bench.launch();
    let second = bench.expect(2, "run --trace t.jsonl -- CLIENT");
    assert!(second.stderr.contains("another run is writing"), "{second:#?}");
    assert!(!client.ends_within(Duration::ZERO));
    drop(run.stdin.take());
    assert!(run.wait().unwrap().success());
    assert!(client.ends_within(Duration::ZERO));
}

#[test]
fn killing_the_command_leaves_no_process() {
    let bench = Bench::new();
    let (mut run, client) = bench.launch();
    run.kill().unwrap();
    assert!(client.ends_within(DEADLINE));
    run.wait().unwrap();

    let mut check = bench.command("check --only baseline --frames 1000000 -- CLIENT --headless");
    let mut check = check.env("TMP", bench.0.path()).stderr(Stdio::null()).spawn().unwrap();
    let began = Instant::now();
    let trace = loop {
        let mut folders = fs::read_dir(&bench.0).unwrap().flatten();
        match folders.find(|it| it.path().join("baseline.jsonl").exists()) {
            Some(folder) => break format!(r"{}\baseline.jsonl", folder.file_name().display()),
            None => assert!(began.elapsed() < DEADLINE, "the check never began"),
        }
        std::thread::sleep(Duration::from_millis(20));
    };
    let client = bench.running_client(&trace);
    check.kill().unwrap();
    assert!(client.ends_within(DEADLINE));
    check.wait().unwrap();
}

#[test]
fn a_run_repeats_and_records() {
    let bench = Bench::new();
    let run = bench.expect(0, "run --repeat 2 --clock virtual --frames 4 -- CLIENT --headless");
    assert!(run.stderr.contains("gave the same 4 frames"), "{run:#?}");
    bench.expect(0, "run --clock virtual --frames 6 --record film.png -- CLIENT --headless");
    let film = std::io::BufReader::new(fs::File::open(bench.path("film.png")).unwrap());
    let film = png::Decoder::new(film).read_info().unwrap();
    assert_eq!(film.info().size(), (160, 120));
    assert_eq!(film.info().animation_control.unwrap().num_frames, 6);
}

#[test]
fn a_view_shows_a_headless_surface_in_a_window() {
    let bench = Bench::new();
    let mut run = bench.command("run --quiet --view -- CLIENT --headless").spawn().unwrap();
    let (began, mut window) = (Instant::now(), std::ptr::null_mut());
    loop {
        let (mut owner, mut title) = (0, [0; 10]);
        // SAFETY: each answer has its place, and a stale window is only an error.
        unsafe {
            window =
                FindWindowExW(std::ptr::null_mut(), window, std::ptr::null(), std::ptr::null());
            GetWindowThreadProcessId(window, &mut owner);
            GetWindowTextW(window, title.as_mut_ptr(), title.len() as i32);
        }
        if owner == run.id() && String::from_utf16_lossy(&title).starts_with("softswap:") {
            break;
        }
        assert!(began.elapsed() < DEADLINE && run.try_wait().unwrap().is_none(), "no view opened");
        std::thread::sleep(Duration::from_millis(2));
    }
    run.kill().unwrap();
    run.wait().unwrap();
}

#[test]
fn what_has_no_windows_form_is_refused_by_name() {
    let bench = Bench::new();
    for words in
        ["run --xvfb", "run --wayland", "run --coax", "run --app-clock virtual", "check --wayland"]
    {
        let run = bench.expect(2, &format!("{words} -- CLIENT"));
        let flag = words.split_once(' ').unwrap().1;
        assert!(run.stderr.contains(&format!("{flag} has no Windows form")), "{run:#?}");
    }
    bench.expect(2, "env --app-clock virtual");
}

#[test]
fn the_demo_the_doctor_and_the_profiles_work() {
    let bench = Bench::new();
    bench.expect(0, "demo --frames 3 --trace t.jsonl");
    assert_eq!(bench.lines("t.jsonl", "surface_create")[0]["kind"], "win32");
    let doctor = bench.expect(0, "doctor");
    for words in ["vulkan-1.dll", "presented (win32)", "--app-clock virtual has no Windows form"] {
        assert!(doctor.stdout.contains(words), "{words}: {doctor:#?}");
    }
    assert!(bench.expect(0, "profiles").stdout.contains("windows-nvidia"));
}

#[test]
fn a_batch_file_from_env_selects_the_driver() {
    let bench = Bench::new();
    let trace = "50% of %OS% & (more) ^.jsonl";
    let batch = finish(bench.command("env --shell cmd --trace").arg(trace));
    let script = format!("{}@\"{}\" --headless --frames 2\r\n", batch.stdout, client().display());
    fs::write(bench.path("use.cmd"), script).unwrap();
    let run = finish(Command::new("cmd").args(["/c", "use.cmd"]).current_dir(&bench.0));
    assert_eq!(bench.lines(trace, "present").len(), 2, "{batch:#?} {run:#?}");

    let refused = finish(bench.command("env --shell cmd --trace").arg("a\" & exit & \"b"));
    assert_eq!((refused.code, refused.stdout.as_str()), (2, ""));
    let usual = bench.expect(0, "env --refresh 144");
    assert!(usual.stdout.contains("$env:SOFTSWAP_REFRESH = '144'\n"), "{usual:#?}");
}

#[test]
fn check_blames_no_correct_client_whose_window_is_resized_and_minimised() {
    let scenarios = "resize-larger,resize-unreported,fast-drag,minimise,hide,surface-lost-present";
    for (client, only) in [("", scenarios), ("--toolkit", "minimise,zero-height")] {
        let bench = Bench::new();
        let words =
            format!("check --all-rows --patience 20 --keep kept --only {only} -- CLIENT {client}");
        let run = bench.expect(0, &words);
        only.split(',')
            .for_each(|it| assert!(verdict(&run, it).starts_with("passed"), "{it}: {run:#?}"));
        assert!(run.stdout.contains("Pictures were not judged"), "{run:#?}");
        assert_eq!(bench.lines(r"kept\minimise.jsonl", "desktop")[0]["reason"], "confirmed");
    }
}

#[test]
fn check_catches_mistakes_and_prints_commands_for_powershell() {
    let bench = Bench::new();
    let mistakes = "crashes-on-lost-device ignores-out-of-date assumes-mailbox";
    let only = "device-lost-present,out-of-date-acquire,fifo-only";
    let run = bench.expect(1, &format!("check --patience 20 --only {only} -- CLIENT {mistakes}"));
    assert_eq!(verdict(&run, "device-lost-present"), "crashed");
    assert_eq!(verdict(&run, "out-of-date-acquire"), "never-recreated");
    assert_eq!(verdict(&run, "fifo-only"), "invalid-create-info");
    let report = run.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    for words in [
        "died of an abort (0xC0000409)",
        "--events 'device-lost:present@10' -- ",
        "Stacks were left out",
    ] {
        assert!(report.contains(words), "{words}: {run:#?}");
    }
    assert!(!report.contains("xvfb"), "{run:#?}");
}

#[test]
fn check_does_not_blame_what_a_real_minimisation_would_have_warned_of() {
    let run = Bench::new()
        .expect(0, "check --patience 20 --only minimise -- CLIENT crashes-when-minimised");
    assert!(verdict(&run, "minimise").starts_with("unproven"), "{run:#?}");
}
