//! From one surface of a dump to a profile.

use std::borrow::Borrow;
use std::path::Path;

use ash::vk;

use super::dump::{Counted, Device, Dump, Surface};
use super::{Imported, is_type, short_type};
use crate::extensions;
use crate::names::{
    ALPHA_MODES, COLOR_SPACES, FORMATS, Invalid, MODES, TRANSFORMS, USAGES, Vocabulary, fold,
    quoted, refuse,
};
use crate::profile::devices::{DEVICE_TYPES, DeviceSpec, MAX_DEVICES};
use crate::profile::keys::{KEYS, MAX_EXTENT, MAX_LAYERS};
use crate::profile::load::label;
use crate::profile::values::{self, Flags, MAX_MIN_IMAGES};
use crate::profile::{ExtentRule, Outcome, Profile, ProfileFile, rules};

/// Without these an application could not present at all on the machine that imitates the dump's.
const ALWAYS_OFFERED: [&str; 7] = [
    "VK_KHR_surface",
    "VK_KHR_xcb_surface",
    "VK_KHR_xlib_surface",
    "VK_KHR_wayland_surface",
    "VK_KHR_win32_surface",
    "VK_EXT_headless_surface",
    "VK_KHR_swapchain",
];

/// A built-in profile being overwritten with what the dump says.
pub struct Conversion<'a> {
    pub surface: &'a Surface<'a>,
    pub profile: Profile,
    /// The keys that the dump gave.
    pub known: Vec<&'static str>,
    pub notices: Vec<String>,
}

pub fn profile(
    dump: &Dump<'_>,
    surface: &Surface<'_>,
    wanted_type: Option<&str>,
    source: &str,
) -> Result<Imported, Invalid> {
    let mut types = surface.types.items.iter().copied();
    let kind = types.find(|name| wanted_type.is_none_or(|wanted| is_type(name, wanted)));
    let base = nearest_platform(surface, kind.map_or("", short_type));
    let mut profile = Profile::load(Path::new(base), Path::new(""))?;
    let mut behaviour = base.to_owned();
    if base == "x11-mesa" && is_nvidia(surface) {
        profile.on_resize.outcome = Outcome::OutOfDate;
        behaviour += ", but a resize is OUT_OF_DATE";
    }
    let own_device = dump.devices.iter().find(|device| device.gpu == surface.gpu);
    let device = match (own_device, dump.devices.as_slice()) {
        (_, [_, only]) if surface.gpu.is_none() => only,
        (own_device, devices) => own_device.unwrap_or(&devices[0]),
    };

    let mut conversion = Conversion { surface, profile, known: Vec::new(), notices: Vec::new() };
    conversion.formats()?;
    conversion.modes()?;
    conversion.counts();
    conversion.minimums_by_mode();
    conversion.scaling();
    conversion.compatible_modes();
    conversion.extent();
    conversion.flags();
    conversion.queues(device, kind);
    conversion.devices(&dump.devices, device, kind);
    conversion.extensions(&dump.instance_extensions, &device.extensions);
    let Conversion { mut profile, known, mut notices, .. } = conversion;
    rules::check(&profile)
        .map_err(|error| error.within("the surface in the text is impossible"))?;

    let missing = ["formats", "modes", "min-images"];
    let missing: Vec<&str> = missing.into_iter().filter(|key| !known.contains(key)).collect();
    if !missing.is_empty() {
        notices.push(format!("the text lacks {}; took those from {base}", missing.join(", ")));
    }
    if surface.gpu_name.contains(char::REPLACEMENT_CHARACTER) {
        notices.push("the GPU's name is in an unknown encoding; save the text as UTF-8".to_owned());
    }
    profile.name = "imported".to_owned();
    let gpu = if surface.gpu_name.is_empty() { "A GPU" } else { surface.gpu_name };
    let on = kind.map(|kind| format!(" on {}", short_type(kind))).unwrap_or_default();
    let description = label(&format!("{gpu}{on}, from {source}; behaves as {behaviour}"));
    // These two are softswap's own, and no platform has a true value for them.
    let is_guess =
        |key: &&str| !known.contains(key) && !["headless-extent", "acquire-seed"].contains(key);
    let assumed = KEYS.iter().map(|key| key.name).filter(is_guess).collect();
    Ok(Imported { file: ProfileFile { profile, description, assumed }, notices })
}

/// The built-in profile whose behaviour the surface most likely shares.
fn nearest_platform(surface: &Surface<'_>, kind: &str) -> &'static str {
    let is = |makers: &[&str]| makers.iter().any(|name| fold(surface.gpu_name).contains(name));
    match kind {
        "android" => "android",
        "metal" | "macos" | "ios" => "moltenvk",
        "wayland" => "wayland-mesa",
        _ if surface.extents[0][0] == Some(u32::MAX) => "wayland-mesa",
        "win32" if is(&["amd", "radeon"]) => "windows-amd",
        "win32" => "windows-nvidia",
        "xcb" | "xlib" => "x11-mesa",
        _ => "default",
    }
}

/// Whether it is on NVIDIA's own driver, not Mesa's.
fn is_nvidia(surface: &Surface<'_>) -> bool {
    let name = fold(surface.gpu_name);
    ["nvidia", "geforce", "quadro"].iter().any(|maker| name.contains(maker))
        && !name.contains("nvk")
}

/// A value by its name, its number, or the number in `UNKNOWN_VkPresentModeKHR_value1000361000`, which
/// vulkaninfo prints when the driver is newer than itself.
pub fn constant<T: Copy + PartialEq>(
    words: &Vocabulary<T>,
    name: &str,
    from_raw: fn(i32) -> T,
) -> Option<T> {
    let numbered = || name.rsplit("_value").next()?.parse().ok().map(from_raw);
    words.find(name).or_else(|| numbered().filter(|&value| words.name(value).is_some()))
}

pub fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

/// Refuses a list of which nothing is left. One that the text lacks comes from the base.
fn none_usable(what: &str, dropped: &[impl Borrow<str>]) -> Result<(), Invalid> {
    match dropped.first() {
        Some(first) => refuse!(
            "softswap supports none of the surface's {what}, such as {}; give all that vulkaninfo prints, or choose another surface",
            quoted(first.borrow())
        ),
        None => Ok(()),
    }
}

impl Conversion<'_> {
    fn note_list<T>(&mut self, what: &str, list: &Counted<T>, dropped: &[impl Borrow<str>]) {
        if list.is_cut() && !list.items.is_empty() {
            let notice = format!("the list of {what} is cut short; took those that are there");
            add_once(&mut self.notices, notice);
        }
        if !dropped.is_empty() {
            let dropped = dropped.join(", ");
            let notice = format!("left out {what} that softswap does not support: {dropped}");
            add_once(&mut self.notices, notice);
        }
    }

    fn formats(&mut self) -> Result<(), Invalid> {
        let (mut formats, mut dropped) = (Vec::new(), Vec::new());
        for &(format_name, space_name) in &self.surface.formats.items {
            let space_name = space_name.unwrap_or("SRGB_NONLINEAR");
            let format = constant(&FORMATS, format_name, vk::Format::from_raw);
            let space = constant(&COLOR_SPACES, space_name, vk::ColorSpaceKHR::from_raw);
            match (format, space) {
                (Some(format), Some(color_space)) => {
                    add_once(&mut formats, vk::SurfaceFormatKHR { format, color_space });
                }
                (None, _) => add_once(&mut dropped, format_name.to_owned()),
                (_, None) => add_once(&mut dropped, space_name.to_owned()),
            }
        }
        self.note_list("formats", &self.surface.formats, &dropped);
        if formats.is_empty() {
            return none_usable("formats", &dropped);
        }
        let color_space = vk::ColorSpaceKHR::SRGB_NONLINEAR;
        if formats.iter().all(|pair| pair.color_space != color_space) {
            let notice = "added the first format in sRGB, which needs no extension";
            self.notices.push(notice.to_owned());
            formats.insert(0, vk::SurfaceFormatKHR { color_space, ..formats[0] });
        }
        self.profile.formats = Some(formats);
        self.known.push("formats");
        Ok(())
    }

    fn modes(&mut self) -> Result<(), Invalid> {
        let (mut modes, mut dropped) = (Vec::new(), Vec::new());
        for &name in &self.surface.modes.items {
            match constant(&MODES, name, vk::PresentModeKHR::from_raw) {
                Some(mode) => add_once(&mut modes, mode),
                None => add_once(&mut dropped, name),
            }
        }
        self.note_list("present modes", &self.surface.modes, &dropped);
        if modes.is_empty() {
            return none_usable("present modes", &dropped);
        }
        if !modes.contains(&vk::PresentModeKHR::FIFO) {
            self.notices.push("added fifo, which every surface supports".to_owned());
            modes.push(vk::PresentModeKHR::FIFO);
        }
        self.profile.modes = modes;
        self.known.push("modes");
        Ok(())
    }

    fn counts(&mut self) {
        let (surface, profile) = (self.surface, &mut self.profile);
        if let Some((min, max)) = surface.min_images.zip(surface.max_images) {
            (profile.min_images, profile.max_images) = (min.clamp(1, MAX_MIN_IMAGES), max);
            profile.min_images_by_mode.clear();
            self.known.extend(["min-images", "max-images"]);
            if profile.min_images != min {
                let taken = profile.min_images;
                self.notices.push(format!("minImageCount {min} is out of range; took {taken}"));
            }
        }
        if let Some(layers) = surface.max_layers {
            profile.max_layers = layers.clamp(1, MAX_LAYERS);
            self.known.push("max-layers");
        }
    }

    fn extent(&mut self) {
        let [Some(current), Some(min), Some(max)] =
            self.surface.extents.map(|[width, height]| width.zip(height))
        else {
            return;
        };
        let longest = Some(max.0.max(max.1)).filter(|side| (1..=MAX_EXTENT).contains(side));
        (self.profile.extent, self.profile.max_extent) = match current {
            (u32::MAX, _) => (ExtentRule::Undefined, longest),
            _ if max == current => (ExtentRule::Window, None),
            _ => (ExtentRule::Scaled, longest),
        };
        if self.profile.extent == ExtentRule::Window && min != current {
            let notice = "the surface takes images smaller than its window; the profile does not";
            self.notices.push(notice.to_owned());
        }
        self.known.extend(["extent", "max-extent"]);
    }

    pub fn flag_set<T: Flags>(
        &mut self,
        what: &str,
        list: &Counted<&str>,
        words: &Vocabulary<T>,
    ) -> Option<T> {
        let unknown = list.items.iter().copied().filter(|name| words.find(name).is_none());
        self.note_list(what, list, &unknown.collect::<Vec<_>>());
        list.items.iter().filter_map(|name| words.find(name)).reduce(|all, flag| all | flag)
    }

    fn flags(&mut self) {
        let surface = self.surface;
        if let Some(transforms) = self.flag_set("transforms", &surface.transforms, &TRANSFORMS) {
            self.profile.transforms = transforms;
            self.known.push("transforms");
        }
        if let Some(current) = surface.current_transform.and_then(|name| TRANSFORMS.find(name)) {
            self.profile.current_transform = current;
            self.known.push("current-transform");
        }
        self.profile.transforms |= self.profile.current_transform;
        if let Some(alpha) = self.flag_set("alpha modes", &surface.alpha, &ALPHA_MODES) {
            self.profile.alpha = Some(alpha);
            self.known.push("alpha");
        }
        if let Some(usage) = self.flag_set("usage flags", &surface.usage, &USAGES) {
            self.profile.usage = Some(usage | vk::ImageUsageFlags::COLOR_ATTACHMENT);
            self.known.push("usage");
        }
        if let Some(supported) = surface.full_screen_exclusive {
            self.profile.full_screen_exclusive = supported;
            self.known.push("full-screen-exclusive");
        }
        if let Some(supported) = surface.present_barrier {
            self.profile.present_barrier = supported;
            self.known.push("present-barrier");
        }
    }

    fn queues(&mut self, device: &Device<'_>, kind: Option<&str>) {
        if let Some(separate) = device.presents_separately(kind) {
            self.profile.separate_present_queue = separate;
            self.known.push("present-queue");
        }
    }

    /// The other GPUs matter only if an application can go wrong by taking one.
    fn devices(&mut self, all: &[Device<'_>], chosen: &Device<'_>, surface_type: Option<&str>) {
        let kind = |device: &Device<'_>| DEVICE_TYPES.find(device.kind?);
        if let Some(kind) = kind(chosen) {
            self.profile.device_type = Some(kind);
            self.known.push("device-type");
        }
        let spec = |device: &Device<'_>| {
            // These characters separate the parts of a list of devices.
            let name = device.name.map(|name| label(&name.replace([':', ',', ';', '|'], " ")));
            let fits = |name: &String| (1..vk::MAX_PHYSICAL_DEVICE_NAME_SIZE).contains(&name.len());
            Some(DeviceSpec {
                kind: kind(device)?,
                name: name.filter(fits),
                vendor: device.vendor,
                can_present: device.gpu == chosen.gpu || !device.cannot_present(surface_type),
            })
        };
        let mut specs: Vec<DeviceSpec> =
            all.iter().filter(|it| it.gpu.is_some()).filter_map(spec).collect();
        if specs.len() > MAX_DEVICES {
            self.notices.push(format!("left out the GPUs after the first {MAX_DEVICES}"));
            specs.truncate(MAX_DEVICES);
        }
        if specs.iter().any(|it| it.can_present) && specs.iter().any(|it| !it.can_present) {
            (self.profile.devices, self.profile.device_type) = (specs, None);
            self.known.push("devices");
        }
    }

    /// Only a whole list shows that an extension is absent.
    fn extensions(&mut self, instance: &Counted<&str>, device: &Counted<&str>) {
        let instance_count = extensions::INSTANCE.len();
        // An old loader does not list an instance extension that is newer than itself.
        let listed = extensions::DEVICE
            .iter()
            .filter(|ours| ours.name.to_str().is_ok_and(|name| device.items.contains(&name)));
        let needed: Vec<&str> =
            listed.flat_map(|ours| ours.needs).filter_map(|need| need.to_str().ok()).collect();
        let before = std::mem::take(&mut self.profile.hidden_extensions);
        for (index, name) in values::extension_names().enumerate() {
            let list = if index < instance_count { instance } else { device };
            let absent = list.is_whole() || before.iter().any(|hidden| hidden == name);
            let kept = [&list.items[..], &needed, &ALWAYS_OFFERED]
                .iter()
                .any(|names| names.contains(&name));
            if absent && !kept {
                self.profile.hidden_extensions.push(name.to_owned());
            }
        }
        if instance.is_whole() && device.is_whole() {
            self.known.push("hidden-extensions");
        } else if instance.is_cut() || device.is_cut() {
            let notice =
                "the text lacks whole lists of extensions, so hidden-extensions is a guess";
            self.notices.push(notice.to_owned());
        }
    }
}
