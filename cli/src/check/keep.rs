//! The folder of `--keep`, which may hold the user's own files too.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::os::files;
use crate::report::destination::{Destination, resolved};
use crate::report::reader::Reader;

/// Marks a log, and the trace beside it, as ours to replace.
const HEADING: &str = "# The application's output, kept by softswap check\n";

pub fn trace_path(folder: &Path, scenario: &str) -> PathBuf {
    folder.join(scenario).with_extension("jsonl")
}

fn log_path(folder: &Path, scenario: &str) -> PathBuf {
    folder.join(scenario).with_extension("log")
}

pub fn write_log(folder: &Path, scenario: &str, output: &str) -> Result<()> {
    let log = log_path(folder, scenario);
    fs::write(&log, [HEADING, output].concat()).with_context(|| format!("cannot write {log:?}"))
}

/// Fails unless these scenarios' files can go in `folder` with no loss. It creates nothing.
pub fn check_room(folder: &Path, scenarios: &[&str]) -> Result<()> {
    let whole = resolved(folder);
    let nearest = whole.ancestors().find(|path| path.symlink_metadata().is_ok());
    ensure!(
        nearest.is_some_and(|path| path.is_dir() && files::is_writable(path)),
        "--keep: {folder:?} is no folder that can be written to"
    );
    for scenario in scenarios {
        let (log, trace) = (log_path(folder, scenario), trace_path(folder, scenario));
        let has_our_log = has_heading(&log);
        let has_our_trace = has_our_log && is_trace(&trace);
        for (path, is_ours) in [(log, has_our_log), (trace, has_our_trace)] {
            ensure!(
                is_ours || path.symlink_metadata().is_err(),
                "--keep would overwrite {path:?}, which no check kept: name another folder"
            );
        }
    }
    Ok(())
}

fn has_heading(log: &Path) -> bool {
    let mut start = [0; HEADING.len()];
    log.is_file()
        && File::open(log).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == HEADING.as_bytes()
}

fn is_trace(path: &Path) -> bool {
    path.is_file() && Reader::open(path).is_ok_and(|mut it| !matches!(it.next(), Some(Err(_))))
}

/// Delivers the files of the scenarios that ran.
pub fn deliver(scratch: &Path, folder: &Path, scenarios: &[&str]) -> Result<()> {
    // The application may have written there meanwhile.
    check_room(folder, scenarios)?;
    for scenario in scenarios.iter().filter(|it| log_path(scratch, it).is_file()) {
        for path in [log_path, trace_path] {
            let mut kept = Destination::create(&path(folder, scenario))?;
            io::copy(&mut File::open(path(scratch, scenario))?, &mut kept)?;
            kept.commit()?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_check_kept_is_replaced() {
        const TRACE: &str = "{\"event\":\"start\",\"t_ns\":0,\"version\":1}\n";
        let [scratch, folder] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let (scratch, folder) = (scratch.path(), folder.path());
        write_log(scratch, "hide", "said").unwrap();
        fs::write(trace_path(scratch, "hide"), TRACE).unwrap();
        for _ in 0..2 {
            deliver(scratch, folder, &["hide", "rotate"]).unwrap();
        }
        assert_eq!(fs::read_dir(folder).unwrap().count(), 2);
        for (scenario, name, text) in [
            ("timeout", "timeout.log", "mine"),
            ("baseline", "baseline.jsonl", TRACE),
            ("hide", "hide.jsonl", "mine\n"),
        ] {
            fs::write(folder.join(name), text).unwrap();
            let error = deliver(scratch, folder, &[scenario]).unwrap_err().to_string();
            assert!(error.contains(name), "{error}");
            assert_eq!(fs::read_to_string(folder.join(name)).unwrap(), text);
        }
        assert!(check_room(&folder.join("hide.log/below"), &[]).is_err());
    }
}
