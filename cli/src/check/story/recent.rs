//! The trace's last few lines, in words.

use std::collections::VecDeque;
use std::fmt::Write;

use softswap_present::trace::{Event, Record};

const MOST_LINES: usize = 14;

#[derive(Debug, Default)]
pub struct Recent {
    /// Each with its time, and how often it came in a row.
    lines: VecDeque<(u64, String, u64)>,
}

impl Recent {
    pub fn handle(&mut self, line: &Record<'_>) {
        let mut words = match line.event {
            Event::SurfaceCreate => "surface created",
            Event::SurfaceDestroy => "vkDestroySurfaceKHR",
            Event::Create => "vkCreateSwapchainKHR",
            Event::Destroy => "vkDestroySwapchainKHR",
            Event::Acquire => "vkAcquireNextImageKHR",
            Event::Present => "vkQueuePresentKHR",
            Event::Call => line.call.as_deref().unwrap_or("a call"),
            Event::Event => "event",
            Event::State => "surface",
            Event::Misuse => "misuse",
            Event::Blocked => "blocked in",
            _ => return,
        }
        .to_owned();
        let blocked_in = line.call.as_ref().filter(|_| line.event == Event::Blocked);
        for word in [line.spec.as_ref(), line.state.as_ref(), line.rule.as_ref(), blocked_in]
            .into_iter()
            .flatten()
        {
            let _ = write!(words, " {word}");
        }
        let size = line.width.zip(line.height).map(|(width, height)| format!(" {width}x{height}"));
        let image = line.image.map(|image| format!(" image {image}"));
        let result = line.result.as_ref().map(|result| format!(": {result}"));
        words.extend([size, image, result].into_iter().flatten());
        match self.lines.back_mut().filter(|(_, last, _)| *last == words) {
            Some((_, _, count)) => *count += 1,
            None => self.lines.push_back((line.t_ns, words, 1)),
        }
        if self.lines.len() > MOST_LINES {
            self.lines.pop_front();
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let text = |(time, words, count): &(u64, String, u64)| {
            let times = if *count > 1 { format!(" ({count} times)") } else { String::new() };
            format!("{:9.1} ms  {words}{times}", *time as f64 / 1e6)
        };
        self.lines.iter().map(text).collect()
    }
}
