//! `softswap run` as a wrapper: statuses, signals, the terminal, and what is left behind.

mod common;

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::fd::FromRawFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use common::{finish, require, softswap, wait_for};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};

/// Prints the pids of the supervisor, itself, a child, and a daemon that ignores SIGTERM.
const FAMILY: &str = r#"
    sleep 600 >/dev/null 2>&1 &
    daemon=$(setsid sh -c 'trap "" TERM; sleep 600 >/dev/null 2>&1 & echo $!')
    echo $PPID $$ $! $daemon
    read line"#;

fn shell(flags: &[&str], script: &str) -> Command {
    let mut command = softswap();
    command.arg("run").args(flags).args(["--", "sh", "-c", script]);
    command
}

fn start(command: &mut Command) -> (Child, BufReader<ChildStdout>) {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0);
    let mut child = command.spawn().unwrap();
    let output = BufReader::new(child.stdout.take().unwrap());
    (child, output)
}

fn line(output: &mut impl BufRead) -> String {
    output.lines().next().expect("the output ended early").unwrap()
}

fn is_running(pid: &Pid) -> bool {
    let stat = fs::read_to_string(format!("/proc/{}/stat", pid.as_raw_nonzero()));
    stat.is_ok_and(|stat| !stat.contains(") Z "))
}

/// A run of `FAMILY`, and every process of it: first the supervisor, and last Xvfb.
fn start_family(temporary: &Path) -> (Child, Vec<Pid>) {
    require("Xvfb", "xvfb");
    let (child, mut output) = start(shell(&[], FAMILY).env("TMPDIR", temporary));
    let pids = line(&mut output);
    let supervisor = pids.split(' ').next().unwrap();
    let xvfb = fs::read_dir("/proc").unwrap().flatten().find_map(|entry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let fields: Vec<_> = stat.split(' ').collect();
        (fields[1] == "(Xvfb)" && fields[3] == supervisor).then(|| fields[0].to_owned())
    });
    let pids = format!("{pids} {}", xvfb.expect("no Xvfb was started"));
    let pids: Vec<_> =
        pids.split(' ').flat_map(|pid| Pid::from_raw(pid.parse().unwrap())).collect();
    assert!(pids.len() == 5 && pids.iter().all(is_running));
    (child, pids)
}

#[test]
fn the_applications_status_and_output_pass_through() {
    let run = finish(&mut shell(&["--no-xvfb"], "echo out; exit 7"));
    assert_eq!((run.code, run.stdout.as_str()), (Some(7), "out\n"));
    assert!(run.stderr.contains("sh never loaded the driver"), "{run:?}");

    let killed = finish(&mut shell(&["--no-xvfb"], "kill -KILL $$"));
    assert_eq!(killed.code, Some(137));
    assert!(killed.stderr.contains("SIGKILL"), "{killed:?}");
}

#[test]
fn an_application_that_cannot_run_costs_no_earlier_trace() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace");
    fs::write(&trace, "earlier").unwrap();
    for (program, status) in [(Path::new("no-such-application"), 127), (&trace, 126)] {
        let run = finish(softswap().args(["run", "--trace"]).arg(&trace).arg("--").arg(program));
        assert_eq!(run.code, Some(status), "{run:?}");
    }
    assert_eq!(fs::read_to_string(&trace).unwrap(), "earlier");
}

#[test]
fn a_setting_that_can_have_no_effect_is_warned_of() {
    for (flags, mend) in
        [(["--frame-cost", "5ms"], "add --clock"), (["--capture-frames", "1"], "add --capture")]
    {
        let run = finish(&mut shell(&[flags[0], flags[1], "--no-xvfb"], "true"));
        assert!(run.code == Some(0) && run.stderr.contains(mend), "{run:?}");
    }
}

#[test]
fn a_file_that_is_no_trace_is_not_emptied_and_a_missing_renderer_costs_no_capture() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("frame-000001.png");
    fs::write(&file, "mine").unwrap();
    for (flags, cause) in [
        (&["--trace", "frame-000001.png"][..], "other than a trace"),
        (&["--trace", "-"], "/dev/stdout"),
        (&["--capture", ".", "--renderer", "./absent.json"], "absent.json"),
    ] {
        let run = finish(shell(flags, "true").current_dir(&folder));
        assert!(run.code == Some(2) && run.stderr.contains(cause), "{run:?}");
    }
    assert_eq!(fs::read_to_string(&file).unwrap(), "mine");
}

#[test]
fn a_trace_pipe_that_nobody_reads_does_not_defeat_a_signal() {
    let fill = r#"yes '{"event":"start","t_ns":0,"version":1}' | head -n 9999 >>"$SOFTSWAP_TRACE""#;
    let script = format!("{fill}; echo ready >&2; exec sleep 600");
    let mut command = shell(&["--no-xvfb", "--quiet", "--trace", "/dev/stdout"], &script);
    let (mut child, _unread) = start(command.stderr(Stdio::piped()));
    let mut said = BufReader::new(child.stderr.take().unwrap());
    assert_eq!(line(&mut said), "ready");
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(143));
    assert!(line(&mut said).contains("its reader has stalled"));
}

#[test]
fn nothing_is_left_after_the_application_exits() {
    let temporary = tempfile::tempdir().unwrap();
    let (mut child, pids) = start_family(temporary.path());
    child.stdin.take().unwrap().write_all(b"go\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0));
    assert!(!pids.iter().any(is_running));
    assert_eq!(fs::read_dir(temporary.path()).unwrap().count(), 0);
}

#[test]
fn nothing_is_left_when_the_command_its_group_or_its_supervisor_is_killed() {
    for victim in ["command", "group", "supervisor"] {
        let temporary = tempfile::tempdir().unwrap();
        let (mut child, pids) = start_family(temporary.path());
        let _input = child.stdin.take();
        match victim {
            "command" => kill_process(Pid::from_child(&child), Signal::KILL),
            "group" => kill_process_group(Pid::from_child(&child), Signal::KILL),
            _ => kill_process(pids[0], Signal::KILL),
        }
        .unwrap();
        assert!(!child.wait().unwrap().success());
        wait_for("every process to end", || (!pids.iter().any(is_running)).then_some(()));
        assert_eq!(fs::read_dir(temporary.path()).unwrap().count(), 0, "{victim}");
    }
}

#[test]
fn signals_are_passed_on() {
    let script =
        "trap 'echo usr1' USR1; trap 'exit 9' TERM; echo ready; while :; do sleep 0.05; done";
    let (mut child, mut output) = start(&mut shell(&["--no-xvfb"], script));
    assert_eq!(line(&mut output), "ready");
    kill_process(Pid::from_child(&child), Signal::USR1).unwrap();
    assert_eq!(line(&mut output), "usr1");
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(9));
}

#[test]
fn a_timeout_ends_an_application_that_ignores_sigterm() {
    // On a loaded machine a short timeout may come before the trap is set.
    let was_deaf = ["300ms", "3s", "30s"].into_iter().any(|limit| {
        let script = "trap '' TERM; echo deaf; sleep 600";
        let run = finish(&mut shell(&["--no-xvfb", "--timeout", limit], script));
        assert_eq!(run.code, Some(124));
        assert!(run.stderr.contains(&format!("timed out after {limit}")), "{run:?}");
        run.stdout.contains("deaf")
    });
    assert!(was_deaf);
}

/// A run of `script` in the foreground of a new terminal.
fn on_a_terminal(script: &str) -> (Child, File) {
    let (mut terminal, mut device) = (0, 0);
    let (name, modes, size) = (std::ptr::null_mut(), std::ptr::null(), std::ptr::null());
    // SAFETY: openpty fills in two new descriptors, and the rest of its arguments are optional.
    let (terminal, device) = unsafe {
        assert_eq!(libc::openpty(&mut terminal, &mut device, name, modes, size), 0);
        (File::from_raw_fd(terminal), File::from_raw_fd(device))
    };

    let mut command = shell(&["--no-xvfb"], script);
    let controlling = device.try_clone().unwrap();
    command.stdin(device.try_clone().unwrap()).stdout(Stdio::piped()).stderr(device);
    let take_terminal = move || {
        rustix::process::setsid()?;
        Ok(rustix::process::ioctl_tiocsctty(&controlling)?)
    };
    // SAFETY: the closure only makes system calls.
    (unsafe { command.pre_exec(take_terminal) }.spawn().unwrap(), terminal)
}

#[test]
fn ctrl_c_that_kills_the_application_kills_the_command_so_that_a_script_stops() {
    let (mut child, mut terminal) = on_a_terminal("echo ready; exec sleep 600");
    line(&mut BufReader::new(child.stdout.take().unwrap()));
    terminal.write_all(b"\x03").unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
}

#[test]
fn the_application_reads_the_terminal_and_gets_ctrl_c_once() {
    let script = r#"
        count=0; trap 'count=$((count + 1))' INT
        read word; echo "got $word"
        while [ $count = 0 ]; do sleep 0.01; done
        sleep 0.3; exit $((40 + count))"#;
    let (mut child, mut terminal) = on_a_terminal(script);
    terminal.write_all(b"hello\n").unwrap();
    assert_eq!(line(&mut BufReader::new(child.stdout.take().unwrap())), "got hello");
    terminal.write_all(b"\x03").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(41));
}

#[test]
fn a_child_inherited_from_the_shell_is_spared() {
    let script = r#"sleep 600 >/dev/null 2>&1 & echo $!; exec "$0" run --no-xvfb -- true"#;
    let mut command = common::isolated(Command::new("sh"));
    let run = finish(command.args(["-c", script, env!("CARGO_BIN_EXE_softswap")]));
    let sleeper = Pid::from_raw(run.stdout.trim().parse().unwrap()).unwrap();
    assert!(is_running(&sleeper));
    kill_process(sleeper, Signal::KILL).unwrap();
}

#[test]
fn xvfb_starts_only_for_want_of_a_display() {
    require("Xvfb", "xvfb");
    let show = "echo \"$DISPLAY\"";
    assert_eq!(finish(&mut shell(&["--no-xvfb"], show)).stdout, "\n");

    let nested = format!("{show}; \"$0\" run -- sh -c '{show}'");
    let run = finish(shell(&[], &nested).arg(env!("CARGO_BIN_EXE_softswap")));
    let displays: Vec<_> = run.stdout.lines().collect();
    assert!(displays[0].starts_with(':') && displays[0] == displays[1], "{run:?}");

    let folder = tempfile::tempdir().unwrap();
    let dead = finish(shell(&[], show).env("DISPLAY", folder.path().join("socket")));
    assert!(dead.stdout.starts_with(':') && dead.stderr.contains("no server answers"), "{dead:?}");

    let absent = finish(softswap().args(["run", "--", "/bin/true"]).env("PATH", folder.path()));
    assert!(absent.code == Some(2) && absent.stderr.contains("package xvfb"), "{absent:?}");
}

#[test]
fn two_runs_cannot_share_a_trace() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace");
    let flags = ["--no-xvfb", "--trace", trace.to_str().unwrap()];
    let (mut first, mut output) = start(&mut shell(&flags, "echo ready; read line"));
    line(&mut output);
    let second = finish(&mut shell(&flags, "true"));
    assert!(second.code == Some(2) && second.stderr.contains("another run"), "{second:?}");
    first.wait().unwrap();
    assert_eq!(finish(&mut shell(&flags, "true")).code, Some(0));
}
