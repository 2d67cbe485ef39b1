//! What the text of `vulkaninfo` says about presentation, in any release's layout.

use super::words::Words;

/// More than any machine has; it bounds the work on text that is no dump.
const MAX_DEVICES: usize = 64;
const MAX_ITEMS: usize = 1024;

#[derive(Debug, Default)]
pub struct Dump<'a> {
    pub instance_extensions: Counted<&'a str>,
    pub surfaces: Vec<Surface<'a>>,
    pub devices: Vec<Device<'a>>,
}

/// A list and the length that its heading gave, which shows whether the paste cut it short.
#[derive(Debug, Default)]
pub struct Counted<T> {
    pub items: Vec<T>,
    pub stated: Option<u32>,
}

impl<T> Counted<T> {
    fn new(stated: Option<u32>) -> Self {
        Self { items: Vec::new(), stated }
    }

    pub fn is_whole(&self) -> bool {
        self.stated.is_some_and(|stated| self.items.len() >= stated as usize)
    }

    pub fn is_cut(&self) -> bool {
        self.stated.is_some() && !self.is_whole()
    }

    fn push(&mut self, item: T) {
        if self.items.len() < MAX_ITEMS {
            self.items.push(item);
        }
    }
}

#[derive(Debug, Default)]
pub struct Surface<'a> {
    pub gpu: Option<u32>,
    pub gpu_name: &'a str,
    /// Extensions' names, such as `VK_KHR_xcb_surface`.
    pub types: Counted<&'a str>,
    /// Early releases print no colour space.
    pub formats: Counted<(&'a str, Option<&'a str>)>,
    pub modes: Counted<&'a str>,
    pub min_images: Option<u32>,
    pub max_images: Option<u32>,
    pub min_images_by_mode: Counted<(&'a str, u32)>,
    /// Current, minimum and maximum, each as its width and height.
    pub extents: [[Option<u32>; 2]; 3],
    pub max_layers: Option<u32>,
    pub transforms: Counted<&'a str>,
    pub current_transform: Option<&'a str>,
    pub alpha: Counted<&'a str>,
    pub usage: Counted<&'a str>,
    pub full_screen_exclusive: Option<bool>,
    pub present_barrier: Option<bool>,
}

impl Surface<'_> {
    /// How many of its three parts are there. Prose around a dump can look like one part.
    pub fn parts(&self) -> usize {
        let capabilities = self.min_images.is_some() && self.max_images.is_some();
        let parts = [!self.formats.items.is_empty(), !self.modes.items.is_empty(), capabilities];
        parts.into_iter().filter(|&there| there).count()
    }
}

#[derive(Debug, Default)]
pub struct Device<'a> {
    pub gpu: Option<u32>,
    pub extensions: Counted<&'a str>,
    pub families: Counted<Family<'a>>,
}

impl Device<'_> {
    /// Whether only families without graphics present to this type of surface. A dump in which
    /// none presents tells nothing.
    pub fn presents_separately(&self, kind: Option<&str>) -> Option<bool> {
        let fits = |name: Option<&str>| name.is_none() || kind.is_none() || name == kind;
        let presenting = self.families.items.iter().filter(|family| {
            family.presents.items.iter().any(|&(name, presents)| presents && fits(name))
        });
        presenting.map(|family| !family.graphics).reduce(|all, separate| all && separate)
    }
}

#[derive(Debug, Default)]
pub struct Family<'a> {
    pub graphics: bool,
    /// For one type of surface, or with no name for all.
    pub presents: Counted<(Option<&'a str>, bool)>,
}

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
}

struct Reader<'a> {
    words: &'a Words,
    dump: Dump<'a>,
    heading: Heading,
    /// The last `GPU id` line.
    gpu: (Option<u32>, &'a str),
    surface: Option<Surface<'a>>,
    /// Inside a surface's figures for each mode: the mode named last.
    by_mode: Option<&'a str>,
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
        by_mode: None,
        past_surfaces: false,
        device: 0,
    };
    for at in 0..words.count() {
        if !(reader.section(at) || reader.surface_field(at)) {
            reader.item(at);
        }
    }
    reader.end_surface();
    reader.dump
}

impl<'a> Reader<'a> {
    fn end_surface(&mut self) {
        let room = self.dump.surfaces.len() < MAX_ITEMS;
        self.dump.surfaces.extend(self.surface.take().filter(|found| room && found.parts() > 0));
        self.by_mode = None;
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
            ("SurfaceFormat", _) => {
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
                match (self.by_mode.zip(number), &mut self.surface) {
                    (Some(minimum), Some(surface)) => surface.min_images_by_mode.push(minimum),
                    _ => {
                        self.surface_lacking(|surface| surface.min_images.is_some()).min_images =
                            number
                    }
                }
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
        let Some(surface) = self.surface.as_mut().filter(|_| self.by_mode.is_none()) else {
            return false;
        };
        let begin = |list: &mut Counted<&str>, heading| {
            list.stated = list.stated.or(count);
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
            "VK_EXT_surface_maintenance1" | "VK_KHR_surface_maintenance1" => {
                (self.by_mode, self.heading) = (Some(""), Heading::Other);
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
        let is_space = word.contains("COLOR") || word.contains("ColorSpace");
        match self.heading {
            _ if self.by_mode.is_some() && word.contains("PRESENT_MODE_") => {
                self.by_mode = Some(word)
            }
            Heading::Types if is_surface_type(word) => surface.types.push(word),
            Heading::Formats if is_constant && is_space => {
                if let Some(format) = surface.formats.items.last_mut() {
                    format.1 = Some(word);
                }
            }
            Heading::Formats if is_constant => surface.formats.push((word, None)),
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
