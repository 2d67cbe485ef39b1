//! Reads the JSON reports that the Vulkan Hardware Capability Viewer saves and gpuinfo.org serves.

use std::fmt::Debug;

use ash::vk;
use serde_json::{Deserializer, Value};

use super::dump::{Counted, Device, Dump, Family, MAX_ITEMS, Surface};
use crate::names::{Invalid, refuse};

/// The viewer misspells it, and the site takes both.
const SURFACE_KEYS: [&str; 2] = ["surfacecapabilites", "surfaceCapabilities"];

/// One GPU's report, with Vulkan's names in place of its numbers.
pub struct Report {
    json: Value,
    kind: Option<String>,
    surface: Option<Capabilities>,
}

struct Capabilities {
    extension: String,
    images: [u32; 2],
    layers: u32,
    /// The least and the greatest.
    extents: [[u32; 2]; 2],
    formats: Vec<(String, String)>,
    modes: Vec<String>,
    transforms: Vec<String>,
    alpha: Vec<String>,
    usage: Vec<String>,
}

pub fn is_report(text: &str) -> bool {
    SURFACE_KEYS.iter().any(|key| text.contains(&format!("\"{key}\"")))
}

/// Each report in the text, which may have prose or a code fence around them.
pub fn read(text: &str) -> Result<Vec<Report>, Invalid> {
    // Web pages and mail indent with spaces that JSON does not allow.
    let text = text.replace('\u{a0}', " ");
    let (mut reports, mut rest) = (Vec::new(), text.as_str());
    while is_report(rest) && reports.len() < MAX_ITEMS {
        let is_object = |&at: &usize| rest[at + 1..].trim_start().starts_with('"');
        let start = rest.match_indices('{').map(|found| found.0).find(is_object).unwrap_or(0);
        let mut values = Deserializer::from_str(&rest[start..]).into_iter::<Value>();
        let json = match values.next() {
            Some(Ok(json)) if SURFACE_KEYS.iter().any(|key| json.get(key).is_some()) => json,
            Some(Err(error)) => refuse!(
                "the gpuinfo.org report is damaged ({error}); give the whole file as it was saved"
            ),
            _ => refuse!(
                "this JSON is not a whole gpuinfo.org report; give the file as it was saved"
            ),
        };
        reports.push(Report::new(json)?);
        rest = &rest[start + values.byte_offset()..];
    }
    if reports.iter().all(|report| report.surface.is_none()) {
        refuse!(
            "the report has no surface, since validSurface is false; take one that was made in a desktop session"
        );
    }
    Ok(reports)
}

pub fn dump(reports: &[Report]) -> Dump<'_> {
    let mut dump = Dump { devices: vec![Device::default()], ..Dump::default() };
    for (gpu, report) in (0..).map(Some).zip(reports) {
        let device = report.device(gpu);
        if let Some(capabilities) = &report.surface {
            dump.surfaces.push(capabilities.surface(gpu, device.name.unwrap_or_default()));
        }
        dump.devices.push(device);
    }
    // Several reports may be of several machines.
    if let [only] = reports {
        dump.instance_extensions = extensions(&only.json["instance"]);
    }
    dump
}

impl Report {
    fn new(json: Value) -> Result<Self, Invalid> {
        let kind = number(&json, "/properties/deviceType")
            .map(|raw| name(vk::PhysicalDeviceType::from_raw, raw));
        let surface = SURFACE_KEYS.iter().find_map(|key| json.get(key));
        let surface = surface.filter(|it| it["validSurface"] != false && it["validSurface"] != 0);
        let surface = surface.map(Capabilities::read).transpose()?;
        Ok(Self { json, kind: kind.ok(), surface })
    }

    fn device(&self, gpu: Option<u32>) -> Device<'_> {
        let family = |queue: &Value| {
            let flags = vk::QueueFlags::from_raw(number(queue, "/queueFlags").ok()?);
            let presents = Counted::whole(vec![(None, queue["supportsPresent"].as_bool()?)]);
            Some(Family { graphics: flags.contains(vk::QueueFlags::GRAPHICS), presents })
        };
        let families =
            self.json["queues"].as_array().and_then(|all| all.iter().map(family).collect());
        Device {
            gpu,
            name: self.json["properties"]["deviceName"].as_str(),
            kind: self.kind.as_deref(),
            vendor: number(&self.json, "/properties/vendorID").ok(),
            extensions: extensions(&self.json),
            families: families.map(Counted::whole).unwrap_or_default(),
        }
    }
}

impl Capabilities {
    fn read(json: &Value) -> Result<Self, Invalid> {
        let field = |path: &str| number(json, path);
        let extent =
            |key| Ok([field(&format!("/{key}/width"))?, field(&format!("/{key}/height"))?]);
        let format = |item: &str| {
            Ok((
                name(vk::Format::from_raw, field(&format!("{item}/format"))?),
                name(vk::ColorSpaceKHR::from_raw, field(&format!("{item}/colorSpace"))?),
            ))
        };
        let mode = |item: &str| Ok(name(vk::PresentModeKHR::from_raw, field(item)?));
        Ok(Self {
            extension: json["surfaceExtension"].as_str().unwrap_or_default().to_owned(),
            images: [field("/minImageCount")?, field("/maxImageCount")?],
            layers: field("/maxImageArrayLayers")?,
            extents: [extent("minImageExtent")?, extent("maxImageExtent")?],
            formats: list(json, "surfaceformats", format)?,
            modes: list(json, "presentmodes", mode)?,
            transforms: flags(
                vk::SurfaceTransformFlagsKHR::from_raw,
                field("/supportedTransforms")?,
            ),
            alpha: flags(vk::CompositeAlphaFlagsKHR::from_raw, field("/supportedCompositeAlpha")?),
            usage: flags(vk::ImageUsageFlags::from_raw, field("/supportedUsageFlags")?),
        })
    }

    fn surface<'a>(&'a self, gpu: Option<u32>, gpu_name: &'a str) -> Surface<'a> {
        let borrowed =
            |names: &'a [String]| Counted::whole(names.iter().map(String::as_str).collect());
        let formats = self.formats.iter().map(|(format, space)| (&format[..], Some(&space[..])));
        let extension = Some(self.extension.as_str()).filter(|name| !name.is_empty());
        // A report lacks currentExtent. It is within the limits, except on Wayland.
        let [least, greatest] = self.extents;
        let current = if self.extension.contains("wayland") { [u32::MAX; 2] } else { least };
        Surface {
            gpu,
            gpu_name,
            types: Counted::whole(extension.into_iter().collect()),
            formats: Counted::whole(formats.collect()),
            modes: borrowed(&self.modes),
            min_images: Some(self.images[0]),
            max_images: Some(self.images[1]),
            extents: [current, least, greatest].map(|sides| sides.map(Some)),
            max_layers: Some(self.layers),
            transforms: borrowed(&self.transforms),
            alpha: borrowed(&self.alpha),
            usage: borrowed(&self.usage),
            ..Surface::default()
        }
    }
}

/// The viewer writes numbers as signed ones, and some as strings.
fn number(json: &Value, path: &str) -> Result<u32, Invalid> {
    let value = json.pointer(path).and_then(|it| it.as_f64().or_else(|| it.as_str()?.parse().ok()));
    match value.filter(|number| number.fract() == 0.0).map(|number| number as i64) {
        Some(number @ -0x8000_0000..=0xFFFF_FFFF) => Ok(number as u32),
        _ => refuse!(
            "the report's surface has no whole number at {path}; give the file as it was saved"
        ),
    }
}

/// `read` is given the path of each item.
fn list<T>(
    json: &Value,
    key: &str,
    read: impl Fn(&str) -> Result<T, Invalid>,
) -> Result<Vec<T>, Invalid> {
    let Some(count @ 1..=MAX_ITEMS) = json[key].as_array().map(Vec::len) else {
        refuse!(
            "the report's surface has no list of 1 to {MAX_ITEMS} {key}; give the file as it was saved"
        );
    };
    (0..count).map(|index| read(&format!("/{key}/{index}"))).collect()
}

/// A constant's name, or its number if it is newer than ash.
fn name<T: Debug>(from_raw: fn(i32) -> T, raw: u32) -> String {
    format!("{:?}", from_raw(raw as i32))
}

fn flags<T: Debug>(from_raw: fn(u32) -> T, mask: u32) -> Vec<String> {
    let bits = (0..32).map(|bit| 1 << bit).filter(|bit| mask & bit != 0);
    bits.map(|bit| format!("{:?}", from_raw(bit))).collect()
}

fn extensions(owner: &Value) -> Counted<&str> {
    let Some(all) = owner["extensions"].as_array() else { return Counted::default() };
    let names = all.iter().filter_map(|extension| extension["extensionName"].as_str());
    Counted { items: names.collect(), ..Counted::new(u32::try_from(all.len()).ok()) }
}
