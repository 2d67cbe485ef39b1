//! The command's results, on standard output, and its remarks, on standard error.

use std::io::{ErrorKind, Write};

use anyhow::Context;

/// A reader that has seen enough, such as `head`, is no failure.
pub fn print(text: &str) -> anyhow::Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Unlike `eprint!`, it writes once and survives a closed stream.
pub fn verbatim(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

/// One line that begins with the command's name.
macro_rules! say {
    ($($message:tt)+) => {
        $crate::say::verbatim(&format!("softswap: {}\n", format_args!($($message)+)))
    };
}
