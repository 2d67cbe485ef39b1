//! Says where an application stood when its trace ended.

use std::collections::BTreeMap;

use softswap_present::trace::{Event, Record};
use softswap_settings::names::one_line;

use super::lives::{Holder, Lives, Place, Swapchain, returning_call};

const MOST_SURFACES: usize = 8;
const MOST_IMAGES: u32 = 64;

#[derive(Debug, Default)]
pub struct Waits {
    /// The last calls, by the surface's index.
    surfaces: BTreeMap<usize, Calls>,
    /// By session: a call that waits for no surface, such as for a fence, with no other since.
    elsewhere: BTreeMap<usize, (String, String)>,
}

#[derive(Debug, Default)]
struct Calls {
    /// A call that has not returned, and what the driver said of it.
    blocked: Option<(String, String)>,
    last_call: String,
    last_result: String,
    repeats: u64,
}

impl Waits {
    pub fn observe(&mut self, place: Place, record: &Record) {
        if record.event == Event::Blocked {
            let call = record.call.as_deref().unwrap_or("a call").to_owned();
            let message = record.message.as_deref().unwrap_or_default().to_owned();
            match place.surface {
                Some(index) => {
                    self.surfaces.entry(index).or_default().blocked = Some((call, message))
                }
                None => drop(self.elsewhere.insert(place.session, (call, message))),
            }
        } else if let Some((surface, call)) = place.surface.zip(returning_call(record)) {
            self.elsewhere.remove(&place.session);
            let calls = self.surfaces.entry(surface).or_default();
            calls.blocked.take_if(|(blocked, _)| blocked == call);
            let result = record.result.as_deref().unwrap_or("VK_SUCCESS");
            if calls.last_call != call || calls.last_result != result {
                call.clone_into(&mut calls.last_call);
                result.clone_into(&mut calls.last_result);
                calls.repeats = 0;
            }
            calls.repeats += 1;
        }
    }

    pub fn describe(&self, lives: &Lives) -> String {
        let mut live: Vec<(usize, &Calls)> = self
            .surfaces
            .iter()
            .map(|(&index, calls)| (index, calls))
            .filter(|&(index, _)| {
                !lives.surfaces[index].destroyed && !lives.session_of(index).ended
            })
            .collect();
        if live.is_empty() {
            let place = match (lives.sessions.len(), lives.surfaces.len()) {
                (0, _) => "never loaded the driver",
                (_, 0) => "had not created a surface",
                _ => "had finished with every surface",
            };
            return format!("The application {place}, so it was not waiting for softswap.");
        }
        live.sort_by_key(|(_, calls)| calls.blocked.is_none());

        let mut lines = Vec::new();
        for &(index, calls) in live.iter().take(MOST_SURFACES) {
            let surface = &lives.surfaces[index];
            let frames = match surface.presented {
                Some((frame, _)) => format!("after frame {frame}"),
                None => "before its first frame".to_owned(),
            };
            let state = match surface.state.as_str() {
                state @ ("minimised" | "hidden" | "lost") => format!(" ({state})"),
                _ => String::new(),
            };
            let blocked = calls.blocked.as_ref().or(self.elsewhere.get(&surface.session));
            let doing =
                blocked.map_or_else(|| calls.last(), |(call, _)| format!("was waiting in {call}."));
            let name = lives.surface_name(index);
            lines.push(format!("On {name}{state}, {frames}, the application {}", doing));
            for (number, swapchain) in surface.swapchains.iter().rev().take(2) {
                lines.extend(holders(swapchain).map(|it| format!("  swapchain {number}, {it}")));
            }
            // With every image accounted for, the driver's words would say the same again.
            let is_full = |chain: &Swapchain| chain.images.len() == chain.image_count as usize;
            let is_plain = calls.blocked.is_some() && surface.swapchains.values().any(is_full);
            if let Some((_, message)) = blocked.filter(|it| !is_plain && !it.1.is_empty()) {
                lines.push(format!("  the driver noted: {message}"));
            }
        }
        if live.len() > MOST_SURFACES {
            lines.push(format!("{} more surfaces are left out.", live.len() - MOST_SURFACES));
        }
        lines.iter().map(|line| one_line(line)).collect::<Vec<_>>().join("\n")
    }
}

impl Calls {
    fn last(&self) -> String {
        let Self { last_call, last_result, repeats, .. } = self;
        match repeats {
            1 => format!(
                "was not held up by softswap: its last call, {last_call}, had returned {last_result}."
            ),
            _ => {
                format!("had called {last_call} {repeats} times in a row, with {last_result}.")
            }
        }
    }
}

fn holders(swapchain: &Swapchain) -> impl Iterator<Item = String> {
    (0..swapchain.image_count.min(MOST_IMAGES)).map(|image| {
        let holder = match swapchain.images.get(&image) {
            None => "free".to_owned(),
            Some(Holder::Application { .. }) => "acquired, held by the application".to_owned(),
            Some(Holder::Queue { frame, rendered: true }) => format!("queued as frame {frame}"),
            Some(Holder::Queue { frame, rendered: false }) => {
                format!("queued as frame {frame}, whose rendering has not finished")
            }
            Some(Holder::Screen { frame }) => format!("on screen as frame {frame}"),
        };
        format!("image {image}: {holder}")
    })
}
