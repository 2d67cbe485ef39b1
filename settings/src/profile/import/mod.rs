//! A profile from the text of `vulkaninfo`, as pasted in a bug report, or a gpuinfo.org report.

mod convert;
mod dump;
mod gpuinfo;
mod maintenance;
mod vulkaninfo;
mod words;

use dump::{Dump, Surface};
use words::Words;

use super::ProfileFile;
use super::load::label;
use crate::names::{Invalid, fold, quoted, refuse};

/// The size limit of a dump. One with every format of several GPUs has a few megabytes.
pub const MAX_DUMP_BYTES: u64 = 16 * 1024 * 1024;

/// Which of a dump's surfaces to take.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choice<'a> {
    /// A GPU's number, or a part of its name.
    pub gpu: Option<&'a str>,
    /// A type of surface, such as `wayland` or `VK_KHR_win32_surface`.
    pub surface: Option<&'a str>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Imported {
    pub file: ProfileFile,
    /// What was chosen, left out or guessed.
    pub notices: Vec<String>,
}

/// Of several surfaces that fit `choice`, takes the first that a hardware GPU has.
pub fn import(text: &str, choice: Choice<'_>) -> Result<Imported, Invalid> {
    if gpuinfo::is_report(text) {
        return choose(&gpuinfo::dump(&gpuinfo::read(text)?), choice, "gpuinfo.org");
    }
    let words = Words::new(text);
    let mut dump = vulkaninfo::read(&words);
    if !dump.surfaces.is_empty()
        && let Some(list) = vulkaninfo::foreign_list(&words, &dump)
    {
        return Err(unread(list));
    }
    if dump.surfaces.is_empty() {
        // vulkaninfo leaves out the surfaces of a GPU whose first queue family cannot present.
        let separate =
            dump.devices.iter().filter(|device| device.presents_separately(None) == Some(true));
        dump.surfaces
            .extend(separate.map(|device| Surface { gpu: device.gpu, ..Surface::default() }));
    }
    choose(&dump, choice, "vulkaninfo")
}

/// A profile without a list that the text has would pass for the user's surface, and not be it.
fn unread(list: &str) -> Invalid {
    Invalid::new(format_args!(
        "cannot read the {list} in the text; give all that vulkaninfo prints, without --summary or \
         --json, or a report from gpuinfo.org"
    ))
}

fn choose(dump: &Dump<'_>, choice: Choice<'_>, source: &str) -> Result<Imported, Invalid> {
    let most_parts = dump.surfaces.iter().map(Surface::parts).max().unwrap_or(0);
    let all: Vec<&Surface<'_>> =
        dump.surfaces.iter().filter(|surface| surface.parts() >= most_parts.min(2)).collect();
    if all.is_empty() {
        refuse!(
            "the text has no \"Presentable Surfaces\" section; run vulkaninfo in a desktop \
             session, without --summary or --json, and give all that it prints, or give a \
             report from gpuinfo.org"
        );
    }
    let fitting: Vec<&Surface<'_>> = all.iter().copied().filter(|one| choice.fits(one)).collect();
    let Some(&chosen) = fitting.iter().find(|one| !is_software(one)).or(fitting.first()) else {
        let asked = [("--gpu", choice.gpu), ("--surface", choice.surface)]
            .into_iter()
            .filter_map(|(flag, value)| Some(format!("{flag} {}", quoted(value?))));
        refuse!(
            "no surface fits {}; choose from {}",
            asked.collect::<Vec<_>>().join(" "),
            menu(all.iter().copied())
        );
    };
    if let Some(list) = chosen.unread_list() {
        return Err(unread(list));
    }
    let mut imported = convert::profile(dump, chosen, choice.surface, source)?;
    if fitting.len() > 1 {
        let others = fitting.iter().copied().filter(|&other| !std::ptr::eq(other, chosen));
        let notice = format!("took {}; there is also {}", menu([chosen]), menu(others));
        imported.notices.insert(0, notice);
    }
    Ok(imported)
}

impl Choice<'_> {
    fn fits(self, surface: &Surface<'_>) -> bool {
        let gpu_fits = |wanted: &str| {
            let wanted = fold(wanted);
            match wanted.strip_prefix("gpu").unwrap_or(&wanted).parse::<u32>() {
                // A larger number is a model's, as in `--gpu 4070`.
                Ok(number @ ..64) => surface.gpu == Some(number),
                _ => fold(surface.gpu_name).contains(&wanted),
            }
        };
        let type_fits = |wanted| surface.types.items.iter().any(|name| is_type(name, wanted));
        self.gpu.is_none_or(gpu_fits) && self.surface.is_none_or(type_fits)
    }
}

/// Whether `wanted` means the type of surface that the extension `name` provides.
fn is_type(name: &str, wanted: &str) -> bool {
    let (short, wanted) = (short_type(name), fold(wanted));
    [name, short].into_iter().any(|spelling| fold(spelling) == wanted)
        || matches!((wanted.as_str(), short), ("x11", "xcb" | "xlib") | ("windows", "win32"))
}

/// `xcb` for `VK_KHR_xcb_surface`.
fn short_type(name: &str) -> &str {
    let name = name.strip_suffix("_surface").unwrap_or(name);
    name.splitn(3, '_').last().unwrap_or(name)
}

fn is_software(surface: &Surface<'_>) -> bool {
    ["llvmpipe", "swiftshader"].iter().any(|name| fold(surface.gpu_name).contains(name))
}

/// The flags that pick each surface.
fn menu<'a>(surfaces: impl IntoIterator<Item = &'a Surface<'a>>) -> String {
    let entries = surfaces.into_iter().take(16).map(|surface| {
        let gpu = surface.gpu.map(|gpu| format!("--gpu {gpu}"));
        let kind =
            surface.types.items.first().map(|name| format!("--surface {}", short_type(name)));
        let name = match surface.gpu_name {
            "" => "(an unnamed GPU)".to_owned(),
            name => format!("({})", label(name)),
        };
        gpu.into_iter().chain(kind).chain([name]).collect::<Vec<_>>().join(" ")
    });
    entries.collect::<Vec<_>>().join(", ")
}
