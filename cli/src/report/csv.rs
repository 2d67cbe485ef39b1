//! One row a frame, with PresentMon's column names where they mean the same.

use std::fmt;
use std::io::{self, Write};

use softswap_settings::names::one_line;
use softswap_settings::time::Nanos;

use super::lives::{Fate, Frame, Lives};
use super::summary::Sink;

const HEADER: &str = "Application,ProcessID,PresentRuntime,AllowsTearing,Dropped,TimeInSeconds,\
    MsBetweenPresents,MsBetweenDisplayChange,MsRenderPresentLatency,MsUntilDisplayed,DisplayedTime,\
    Session,Surface,Swapchain,Frame,Image,VulkanPresentMode,Result,MsInAcquire,MissedVblanks,\
    TearScanline,MsUntilDropped,DropReason,LateCause";

pub struct Csv<W>(W);

impl<W: Write> Csv<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        writeln!(out, "{HEADER}")?;
        Ok(Self(out))
    }
}

impl<W: Write> Sink for Csv<W> {
    fn frame(&mut self, lives: &Lives, frame: &Frame) -> io::Result<()> {
        let surface = &lives.surfaces[frame.surface];
        let session = &lives.sessions[surface.session];
        let showing = frame.showing();
        let (dropped, dropped_at, reason) = match &frame.fate {
            Fate::Queued => (None, None, None),
            Fate::Shown(_) => (Some(0), None, None),
            Fate::Dropped { at, reason } => (Some(1), Some(at), Some(Text(reason))),
        };
        let may_tear = frame.mode.starts_with("shared")
            || matches!(frame.mode.as_str(), "immediate" | "fifo-relaxed");
        let ms = |span: Option<Nanos>| OrNa(span.map(Milliseconds));
        let displayed = showing.zip(frame.replaced).map(|(it, end)| end.saturating_sub(it.at));
        writeln!(
            self.0,
            "{},{},Vulkan,{},{},{}.{:09},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{}",
            Text(&session.program),
            OrNa(session.pid),
            u8::from(may_tear),
            OrNa(dropped),
            frame.presented / 1_000_000_000,
            frame.presented % 1_000_000_000,
            ms(frame.interval),
            ms(showing.and_then(|it| it.interval)),
            ms(frame.ready.map(|ready| ready.saturating_sub(frame.presented))),
            ms(showing.map(|it| it.latency)),
            ms(displayed),
            surface.session + 1,
            surface.number,
            frame.swapchain,
            frame.number,
            frame.image,
            Text(&frame.mode),
            Text(&frame.result),
            ms(frame.acquired.map(|(_, waited)| waited)),
            OrNa(showing.map(|it| it.missed)),
            OrNa(showing.and_then(|it| it.scanline)),
            ms(dropped_at.map(|at| at.saturating_sub(frame.presented))),
            OrNa(reason),
            OrNa(showing.and_then(|it| it.late).map(|late| late.cause.key())),
        )
    }
}

/// PresentMon's mark for a value that does not apply.
struct OrNa<T>(Option<T>);

impl<T: fmt::Display> fmt::Display for OrNa<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Some(value) => value.fmt(out),
            None => out.write_str("NA"),
        }
    }
}

struct Milliseconds(Nanos);

impl fmt::Display for Milliseconds {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.{:06}", self.0 / 1_000_000, self.0 % 1_000_000)
    }
}

/// One cell on one line, which a spreadsheet will not take for a formula.
struct Text<'a>(&'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let is_word = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
        if !self.0.starts_with('-') && self.0.bytes().all(is_word) {
            return out.write_str(self.0);
        }
        let text = one_line(self.0).replace('"', "\"\"");
        let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        write!(out, "\"{guard}{text}\"")
    }
}

#[cfg(test)]
mod tests {
    use super::Text;

    #[test]
    fn text_stays_one_cell_of_text() {
        for (text, cell) in [
            ("fifo-relaxed", "fifo-relaxed"),
            ("a,\"b\"\n", r#""a,""b""\n""#),
            ("=1+1", "\"'=1+1\""),
            (" @SUM(A1)", "\"' @SUM(A1)\""),
            ("-2", "\"'-2\""),
            ("\t=1", r#""\t=1""#),
        ] {
            assert_eq!(Text(text).to_string(), cell);
        }
    }
}
