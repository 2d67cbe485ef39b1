//! Reads the text of `vulkaninfo`, in any release's layout.

use super::dump::{Counted, Device, Dump, Family, MAX_ITEMS, ModeDetails, Surface};
use super::words::Words;
use crate::names::fold;

/// More than any machine has; it bounds the work on text that is no dump.
const MAX_DEVICES: usize = 64;

/// The heading that the words now being read stand under.
#[derive(Clone, Copy, Default, PartialEq)]
enum Heading {
    #[default]
    Other,
    InstanceExtensions,
    DeviceExtensions,
    QueueFlags,
    PresentSupport,
    Types,
    Formats,
    Modes,
    Extent(usize),
    Transforms,
    CurrentTransform,
    Alpha,
    Usage,
    Scalings,
    Gravities(usize),
    CompatibleModes,
}

struct Reader<'a> {
    words: &'a Words,
    dump: Dump<'a>,
    heading: Heading,
    /// The last `GPU id` line.
    gpu: (Option<u32>, &'a str),
    surface: Option<Surface<'a>>,
    /// Inside a surface's figures for each mode.
    by_mode: bool,
    /// Device groups and devices have formats and present modes too, which are no surface's.
    past_surfaces: bool,
    device: usize,
}

pub fn read(words: &Words) -> Dump<'_> {
    let mut reader = Reader {
        words,
        // The first device stands for any whose `GPU0` line was not pasted.
        dump: Dump { devices: vec![Device::default()], ..Dump::default() },
        heading: Heading::Other,
        gpu: (None, ""),
        surface: None,
        by_mode: false,
        past_surfaces: false,
        device: 0,
    };
    for at in 0..words.count() {
        if !(reader.section(at) || reader.mode_field(at) || reader.surface_field(at)) {
            reader.item(at);
        }
    }
    reader.end_surface();
    reader.dump
}

/// A list that the text has in a layout that is not vulkaninfo's, such as a program's own log.
pub fn foreign_list(words: &Words, dump: &Dump<'_>) -> Option<&'static str> {
    let mentions =
        |keys: &[&str]| (0..words.count()).any(|at| keys.contains(&fold(words.get(at)).as_str()));
    let none_has = |has: fn(&Surface<'_>) -> bool| !dump.surfaces.iter().any(has);
    if none_has(|it| !it.formats.items.is_empty()) && mentions(&["surfaceformats", "colorspace"]) {
        return Some("formats");
    }
    (none_has(|it| !it.modes.items.is_empty()) && mentions(&["presentmodes"]))
        .then_some("present modes")
}

impl<'a> Reader<'a> {
    fn end_surface(&mut self) {
        let room = self.dump.surfaces.len() < MAX_ITEMS;
        self.dump.surfaces.extend(self.surface.take().filter(|found| room && found.parts() > 0));
        self.by_mode = false;
        self.heading = Heading::Other;
    }

    /// The surface being read, or a new one if that already has the field that `has` tests.
    fn surface_lacking(&mut self, has: impl Fn(&Surface<'a>) -> bool) -> &mut Surface<'a> {
        if self.surface.as_ref().is_some_and(has) {
            self.end_surface();
        }
        let (gpu, gpu_name) = self.gpu;
        self.past_surfaces = false;
        self.surface.get_or_insert_with(|| Surface { gpu, gpu_name, ..Surface::default() })
    }

    /// The number in `count = 4`, if that stands at `at`.
    fn count(&self, at: usize) -> Option<u32> {
        self.words.number(at + 1).filter(|_| self.words.get(at) == "count")
    }

    /// Takes a heading outside a surface.
    fn section(&mut self, at: usize) -> bool {
        let words = self.words;
        let word = words.get(at);
        match (words.get(at.wrapping_sub(1)), word, words.get(at + 1)) {
            (_, "GPU", "id") if words.number(at + 2).is_some() => {
                self.end_surface();
                self.gpu = (words.number(at + 2), words.parenthesis_after(at + 2).unwrap_or(""));
            }
            (_, "Presentable", "Surfaces" | "Surface") => {
                self.end_surface();
                (self.gpu, self.past_surfaces) = ((None, ""), false);
            }
            (_, "Groups", _) | (_, "Device", "Properties") => {
                self.end_surface();
                self.past_surfaces = true;
            }
            (_, "Layer" | "Layers", _) | ("Layer", "Device", _) => self.heading = Heading::Other,
            (_, "Instance", "Extensions") => {
                self.end_surface();
                self.dump.instance_extensions = Counted::new(self.count(at + 2));
                self.heading = Heading::InstanceExtensions;
            }
            (_, "Device", "Extensions") => {
                self.end_surface();
                self.dump.devices[self.device].extensions = Counted::new(self.count(at + 2));
                self.heading = Heading::DeviceExtensions;
            }
            (_, "queueFlags", _) => {
                self.dump.devices[self.device].families.push(Family::default());
                self.heading = Heading::QueueFlags;
            }
            (_, "deviceName" | "deviceType" | "vendorID", _) if self.past_surfaces => {
                let device = &mut self.dump.devices[self.device];
                match word {
                    "deviceName" => {
                        device.name = device.name.or(words.text_after(at, "pipelineCacheUUID"));
                    }
                    "deviceType" => device.kind = device.kind.or(Some(words.get(at + 1))),
                    _ => device.vendor = device.vendor.or(words.hexadecimal(at + 1)),
                }
            }
            (_, "present", "support") => self.heading = Heading::PresentSupport,
            _ => match word.strip_prefix("GPU").and_then(|number| number.parse().ok()) {
                Some(gpu) => self.begin_device(gpu),
                None => return false,
            },
        }
        true
    }

    fn begin_device(&mut self, gpu: u32) {
        self.end_surface();
        self.past_surfaces = true;
        let devices = &mut self.dump.devices;
        if devices.iter().all(|device| device.gpu != Some(gpu)) && devices.len() < MAX_DEVICES {
            devices.push(Device { gpu: Some(gpu), ..Device::default() });
        }
        self.device = devices.iter().position(|device| device.gpu == Some(gpu)).unwrap_or(0);
    }

    /// Takes a heading or a value of what a surface reports for one mode.
    fn mode_field(&mut self, at: usize) -> bool {
        let (word, number, count) =
            (self.words.get(at), self.words.number(at + 1), self.count(at + 1));
        let Some(surface) = &mut self.surface else { return false };
        let all = &mut surface.by_mode;
        let is_listed = self.heading == Heading::CompatibleModes
            && all.items.last().is_some_and(|details| details.compatible.is_cut());
        if self.by_mode && is_mode(word) && !is_listed {
            all.push(ModeDetails { mode: word, ..ModeDetails::default() });
            self.heading = Heading::Other;
            return true;
        }
        if word == "supportedPresentScaling" && all.items.is_empty() {
            all.push(ModeDetails::default());
        }
        let Some(details) = all.items.last_mut() else { return false };
        let (list, heading) = match word {
            "supportedPresentScaling" => (&mut details.scalings, Heading::Scalings),
            "supportedPresentGravityX" => (&mut details.gravities[0], Heading::Gravities(0)),
            "supportedPresentGravityY" => (&mut details.gravities[1], Heading::Gravities(1)),
            "pPresentModes" => (&mut details.compatible, Heading::CompatibleModes),
            "minImageCount" if self.by_mode => {
                details.min_images = details.min_images.or(number);
                return true;
            }
            _ => return false,
        };
        let is_none = self.words.get(at + 1) == "None";
        (*list, self.heading) = (Counted::new(count.or(is_none.then_some(0))), heading);
        true
    }

    /// Takes a heading or a value of a surface.
    fn surface_field(&mut self, at: usize) -> bool {
        let words = self.words;
        let (number, count) = (words.number(at + 1), self.count(at + 1));
        self.heading = match (words.get(at), words.get(at + 1)) {
            ("Surface", "type" | "types") => {
                self.surface_lacking(|_| true);
                Heading::Types
            }
            ("Formats", _) | ("Format", "count") if !self.past_surfaces => {
                let surface = self.surface_lacking(|surface| !surface.formats.items.is_empty());
                surface.formats.stated = count;
                Heading::Formats
            }
            ("SurfaceFormat", _) | ("SurfaceFormats", "0") => {
                self.surface_lacking(|surface| !surface.modes.items.is_empty());
                Heading::Formats
            }
            ("Present", "Modes") if !self.past_surfaces => {
                let stated = self.count(at + 2);
                self.surface_lacking(|surface| !surface.modes.items.is_empty()).modes.stated =
                    stated;
                Heading::Modes
            }
            ("minImageCount", _) if number.is_some() => {
                self.surface_lacking(|surface| surface.min_images.is_some()).min_images = number;
                Heading::Other
            }
            _ => return self.capability(at),
        };
        true
    }

    /// Takes a heading or a value that only a surface already begun can have.
    fn capability(&mut self, at: usize) -> bool {
        let words = self.words;
        let (number, count) = (words.number(at + 1), self.count(at + 1));
        let Some(surface) = self.surface.as_mut().filter(|_| !self.by_mode) else {
            return false;
        };
        let begin = |list: &mut Counted<&str>, heading| {
            (list.stated, list.begun) = (list.stated.or(count), true);
            heading
        };
        match words.get(at) {
            "maxImageCount" => surface.max_images = surface.max_images.or(number),
            "maxImageArrayLayers" => surface.max_layers = surface.max_layers.or(number),
            "fullScreenExclusiveSupported" => surface.full_screen_exclusive = words.switch(at + 1),
            "presentBarrierSupported" => surface.present_barrier = words.switch(at + 1),
            "currentExtent" => self.heading = Heading::Extent(0),
            "minImageExtent" => self.heading = Heading::Extent(1),
            "maxImageExtent" => self.heading = Heading::Extent(2),
            "supportedTransform" | "supportedTransforms" => {
                self.heading = begin(&mut surface.transforms, Heading::Transforms);
            }
            "currentTransform" => self.heading = Heading::CurrentTransform,
            "supportedCompositeAlpha" => self.heading = begin(&mut surface.alpha, Heading::Alpha),
            "supportedUsageFlags" => self.heading = begin(&mut surface.usage, Heading::Usage),
            "VK_EXT_surface_maintenance1"
            | "VK_EXT_surface_maintenance_1"
            | "VK_KHR_surface_maintenance1" => {
                (self.by_mode, self.heading) = (true, Heading::Other);
            }
            // Any other structure, such as the shared modes' usage flags.
            name if name.starts_with("Vk") => self.heading = Heading::Other,
            _ => return false,
        }
        true
    }

    /// Takes a word as an item of the list that it stands in.
    fn item(&mut self, at: usize) {
        let words = self.words;
        let (word, next) = (words.get(at), words.get(at + 1));
        let is_extension = word.starts_with("VK_") && next == "extension";
        let device = &mut self.dump.devices[self.device];
        match (self.heading, device.families.items.last_mut()) {
            (Heading::InstanceExtensions, _) if is_extension => {
                self.dump.instance_extensions.push(word);
            }
            (Heading::DeviceExtensions, _) if is_extension => device.extensions.push(word),
            (Heading::QueueFlags, Some(family)) => family.graphics |= word.contains("GRAPHICS"),
            (Heading::PresentSupport, Some(family)) => {
                match (word == "support", is_surface_type(word), words.switch(at + 1)) {
                    (true, _, Some(presents)) => family.presents.push((None, presents)),
                    (_, true, Some(presents)) => family.presents.push((Some(word), presents)),
                    _ => {}
                }
            }
            _ => self.surface_item(at),
        }
    }

    fn surface_item(&mut self, at: usize) {
        let word = self.words.get(at);
        let Some(surface) = &mut self.surface else { return };
        // Early releases leave out the prefixes of formats and modes.
        let is_constant = word.contains('_') && word.starts_with(|c: char| c.is_ascii_uppercase());
        let is_value_of = |key| {
            self.words.get(at.wrapping_sub(1)) == key
                && (is_constant || self.words.number(at).is_some())
        };
        let is_space = is_value_of("colorSpace")
            || is_constant && (word.contains("COLOR") || word.contains("ColorSpace"));
        if let Some(details) = surface.by_mode.items.last_mut() {
            match self.heading {
                Heading::Scalings if word.contains("SCALING_") => details.scalings.push(word),
                Heading::Gravities(axis) if word.contains("GRAVITY_") => {
                    details.gravities[axis].push(word)
                }
                Heading::CompatibleModes if is_mode(word) => details.compatible.push(word),
                _ => {}
            }
        }
        match self.heading {
            Heading::Types if is_surface_type(word) => surface.types.push(word),
            Heading::Formats if is_space => {
                if let Some(format) = surface.formats.items.last_mut() {
                    format.1 = Some(word);
                }
            }
            Heading::Formats if is_constant || is_value_of("format") => {
                surface.formats.push((word, None))
            }
            Heading::Modes if is_constant && !surface.modes.is_whole() => surface.modes.push(word),
            Heading::Extent(which) => {
                if let Some(side) = ["width", "height"].iter().position(|&side| side == word) {
                    let held = &mut surface.extents[which][side];
                    *held = held.or(self.words.number(at + 1));
                }
            }
            Heading::Transforms if word.contains("TRANSFORM_") => surface.transforms.push(word),
            Heading::CurrentTransform if word.contains("TRANSFORM_") => {
                surface.current_transform.get_or_insert(word);
            }
            Heading::Alpha if word.contains("ALPHA_") => surface.alpha.push(word),
            Heading::Usage if word.contains("USAGE_") && !surface.usage.is_whole() => {
                surface.usage.push(word);
            }
            _ => {}
        }
    }
}

fn is_surface_type(word: &str) -> bool {
    word.starts_with("VK_") && (word.ends_with("_surface") || word == "VK_KHR_display")
}

fn is_mode(word: &str) -> bool {
    word.contains("PRESENT_MODE_") || word.contains("VkPresentModeKHR_value")
}
