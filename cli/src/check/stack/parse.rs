//! From what gdb prints to the application's own frames.

use softswap_settings::names::one_line;

const MOST_FRAMES: usize = 10;
const LONGEST_NAME: usize = 120;
/// The modules beneath the application's call.
const BENEATH: [&str; 3] = ["libvulkan_softswap", "libvulkan.so", "libVkLayer"];
/// The frames by which a failure is delivered, which say nothing of its cause.
const DELIVERY: [&str; 8] = [
    "libc.so",
    "libpthread",
    "libgcc_s",
    "rust_panic",
    "std::",
    "core::",
    "__rust",
    "rust_begin_unwind",
];

struct Mapping<'a> {
    addresses: std::ops::Range<u64>,
    file: &'a str,
}

struct Frame<'a> {
    function: Option<&'a str>,
    source: Option<&'a str>,
    module: &'a str,
    offset: u64,
}

fn number(word: &str) -> Option<u64> {
    u64::from_str_radix(word.strip_prefix("0x")?, 16).ok()
}

fn mapping(line: &str) -> Option<Mapping<'_>> {
    let mut words = line.split_whitespace();
    let addresses = number(words.next()?)?..number(words.next()?)?;
    Some(Mapping { addresses, file: line[line.find('/')?..].trim_end() })
}

/// As in `#3  0x00005555 in draw (app=...) at src/app.c:12`.
fn frame<'a>(line: &'a str, mappings: &[Mapping<'a>]) -> Option<Frame<'a>> {
    let (_, rest) = line.strip_prefix('#')?.split_once(' ')?;
    let (address, rest) = rest.trim_start().split_once(" in ")?;
    let address = number(address)?;
    let file = mappings.iter().find(|it| it.addresses.contains(&address)).map(|it| it.file);
    let base = mappings.iter().find(|it| Some(it.file) == file).map_or(0, |it| it.addresses.start);
    let (call, source) =
        rest.rsplit_once(") at ").map_or((rest, None), |(call, at)| (call, Some(at)));
    let call = call.rsplit_once(") from ").map_or(call, |(call, _)| call);
    Some(Frame {
        function: call.rsplit_once(" (").map(|(name, _)| name).filter(|name| *name != "??"),
        source,
        module: file.and_then(|file| file.rsplit('/').next()).unwrap_or("?"),
        offset: address.saturating_sub(base),
    })
}

impl Frame<'_> {
    fn is_beneath(&self) -> bool {
        BENEATH.iter().any(|name| self.module.starts_with(name))
    }

    fn is_delivery(&self) -> bool {
        let names = [self.module, self.function.unwrap_or_default()];
        DELIVERY.iter().any(|start| names.iter().any(|name| name.starts_with(start)))
    }

    /// The C library's, beneath `main` or a thread's function.
    fn is_start(&self) -> bool {
        self.function.is_some_and(|name| name.starts_with("__libc_start") || name == "start_thread")
    }

    fn text(&self) -> String {
        let function =
            self.function.map(|name| format!("{name:.LONGEST_NAME$} ")).unwrap_or_default();
        one_line(&match self.source {
            Some(source) => format!("{function}at {source}"),
            None => format!("{function}in {}+{:#x}", self.module, self.offset),
        })
    }
}

/// Of several threads, the first that is inside a Vulkan call, or else the main one.
pub fn stack(printed: &str) -> Vec<String> {
    let mappings: Vec<_> = printed.lines().filter_map(mapping).collect();
    let threads: Vec<(bool, Vec<String>)> = (printed.split("\nThread "))
        .filter_map(|thread| {
            let frames: Vec<_> = thread.lines().filter_map(|line| frame(line, &mappings)).collect();
            let own = frames.iter().rposition(Frame::is_beneath).map_or(0, |last| last + 1);
            let telling = frames[own..].iter().skip_while(|it| it.is_delivery());
            let lines: Vec<_> = telling
                .take_while(|it| !it.is_start())
                .take(MOST_FRAMES)
                .map(Frame::text)
                .collect();
            (!lines.is_empty()).then_some((own > 0, lines))
        })
        .collect();
    let chosen = threads.iter().find(|(is_in_call, _)| *is_in_call).or(threads.first());
    chosen.map(|(_, lines)| lines.clone()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_thread_in_a_vulkan_call_is_told_from_its_call_upwards() {
        let printed = "
Thread 1 (LWP 1 \"app\"):
#0  0x0000000000003010 in poll () from /lib/libc.so.6
#1  0x0000000000001100 in main () at main.c:3

Thread 2 (LWP 2 \"softswap-vsync\"):
#0  0x0000000000004010 in ?? () from /x/libvulkan_softswap.so
#1  0x0000000000003020 in start_thread () from /lib/libc.so.6

Thread 3 (LWP 3 \"render\"):
#0  0x0000000000003010 in syscall () from /lib/libc.so.6
#1  0x0000000000004010 in ?? () from /x/libvulkan_softswap.so
#2  0x0000000000001200 in draw (app=...) at src/a b.c:12
#3  0x0000000000002034 in ?? ()
  0x1000 0x2000 0x1000 0x0 r--p /bin/my app
  0x2000 0x3000 0x1000 0x1000 r-xp /bin/my app
  0x3000 0x4000 0x1000 0x0 r-xp /lib/libc.so.6
  0x4000 0x5000 0x1000 0x0 r-xp /x/libvulkan_softswap.so";
        assert_eq!(stack(printed), ["draw at src/a b.c:12", "in my app+0x1034"]);
        assert_eq!(stack("No stack."), [""; 0]);
    }
}
