//! The command's own remarks, on standard error.

use std::io::Write;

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
