//! The few lines of an application's output that say why it failed.

use softswap_settings::names::one_line;

use super::output::ALARMS;

const LONGEST_LINE: usize = 200;
/// What desktop programs print in a container, whatever becomes of them. In lower case.
const NOISE: [&str; 12] = [
    "dbus",
    "d-bus",
    "session bus",
    "accessibility bus",
    "at-spi",
    "dconf",
    "alsa lib",
    "pulseaudio",
    "fontconfig",
    "xdg_runtime_dir",
    "rust_backtrace",
    "not a conformant vulkan",
];
/// With [`ALARMS`], how a program's last words begin.
const FAILURES: [&str; 4] = ["Assertion", "assertion", "FATAL", "terminate called"];

/// At most `most` lines, with nothing in them that a terminal would obey: a panic, an exception or
/// a failed assertion with its message, or else the last that are neither noise nor in `usual`.
pub fn telling_lines(output: &str, usual: &str, most: usize) -> Vec<String> {
    let usual: Vec<String> = lines_of(usual).iter().map(|line| shape(line)).collect();
    let all = lines_of(output);
    let is_alarm = |line: &str| ALARMS.iter().chain(&FAILURES).any(|words| line.contains(words));
    let is_noise = |line: &str| NOISE.iter().any(|word| line.to_lowercase().contains(word));
    let is_news = |line: &&String| !usual.contains(&shape(line));
    let mut lines: Vec<&String> = all.iter().filter(|it| is_alarm(it) || !is_noise(it)).collect();
    lines.dedup();
    // The first, since a panic often sets off others as the program unwinds.
    let chosen = match lines.iter().position(|line| is_alarm(line) && is_news(line)) {
        Some(place) => {
            let mut told = lines.split_off(place);
            if told[0].starts_with("Traceback") {
                // Python indents the calls, and gives the message after them.
                told.retain(|line| !line.starts_with(' '));
            }
            let calls = told.iter().position(|line| line.starts_with("stack backtrace"));
            told.truncate(calls.unwrap_or(most).min(most));
            told
        }
        None => {
            lines.retain(is_news);
            lines.split_off(lines.len().saturating_sub(most))
        }
    };
    let shorten =
        |line: &String| one_line(&String::from_iter(line.trim().chars().take(LONGEST_LINE)));
    chosen.into_iter().map(shorten).collect()
}

/// A line without its times, addresses and process ids.
fn shape(line: &str) -> String {
    line.replace(|c: char| c.is_ascii_hexdigit(), "")
}

/// Without the sequences that colour text and move the cursor.
fn lines_of(output: &str) -> Vec<String> {
    let mut parts = output.split("\x1b[");
    let first = parts.next();
    let rest = parts.filter_map(|part| Some(part.split_once(|c| ('@'..='~').contains(&c))?.1));
    let plain: String = first.into_iter().chain(rest).collect();
    plain.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_applications_output_cannot_command_the_terminal() {
        let lines = telling_lines("one\n\x1b[31mtwo\x1b[0m\r\x1b]0;three\x07\n\n", "", 2);
        assert_eq!(lines, ["two", r"\u{1b}]0;three\u{7}"]);
    }

    #[test]
    fn the_cause_is_kept_whatever_follows_it() {
        let noise = "Failed to connect to the D-Bus\nframe 17\nframe 18\nframe 19\n";
        for (said, told) in [
            ("no swapchain\n", "no swapchain"),
            (
                "a\nthread 'main' panicked at x:\nLost\nstack:\n",
                "thread 'main' panicked at x:|Lost",
            ),
            (
                "Traceback (most recent call last):\n  File x\n    draw()\nKeyError: 1\n",
                "Traceback (most recent call last):|KeyError: 1",
            ),
        ] {
            assert_eq!(telling_lines(&format!("{said}{noise}"), "frame 3", 2).join("|"), told);
        }
    }
}
