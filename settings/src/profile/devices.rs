//! The physical devices that a profile lists, as in `discrete:vendor=nvidia:name=RTX 4060:no-present`.

use std::fmt;

use ash::vk;

use crate::names::{self, Invalid, Vocabulary, fold, quoted, refuse, trim};

pub const MAX_DEVICES: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceSpec {
    pub kind: vk::PhysicalDeviceType,
    /// Unset: softswap's name for the renderer's device.
    pub name: Option<String>,
    /// Unset: the renderer's.
    pub vendor: Option<u32>,
    pub can_present: bool,
}

pub const DEVICE_TYPES: Vocabulary<vk::PhysicalDeviceType> = Vocabulary {
    what: "device type",
    prefix: "physicaldevicetype",
    names: &[
        (vk::PhysicalDeviceType::CPU, "cpu"),
        (vk::PhysicalDeviceType::INTEGRATED_GPU, "integrated"),
        (vk::PhysicalDeviceType::DISCRETE_GPU, "discrete"),
        (vk::PhysicalDeviceType::VIRTUAL_GPU, "virtual"),
    ],
    aliases: &[
        (vk::PhysicalDeviceType::INTEGRATED_GPU, "integrated-gpu"),
        (vk::PhysicalDeviceType::DISCRETE_GPU, "discrete-gpu"),
        (vk::PhysicalDeviceType::VIRTUAL_GPU, "virtual-gpu"),
    ],
};

const VENDORS: Vocabulary<u32> = Vocabulary::plain(
    "vendor",
    &[
        (0x1002, "amd"),
        (0x106b, "apple"),
        (0x13b5, "arm"),
        (0x8086, "intel"),
        (0x10de, "nvidia"),
        (0x5143, "qualcomm"),
    ],
    &[],
);

impl DeviceSpec {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let mut parts = text.split(':').map(trim);
        let kind = DEVICE_TYPES.parse(parts.next().unwrap_or_default())?;
        let mut device = Self { kind, name: None, vendor: None, can_present: true };
        for part in parts {
            let (option, value) = part.split_once('=').unwrap_or((part, ""));
            match (fold(option).as_str(), trim(value)) {
                ("nopresent", "") => device.can_present = false,
                ("vendor", vendor) => {
                    let number = names::parse_count(vendor, 0..=u32::MAX);
                    device.vendor = Some(number.or_else(|_| VENDORS.parse(vendor))?);
                }
                ("name", name)
                    if (1..vk::MAX_PHYSICAL_DEVICE_NAME_SIZE).contains(&name.len())
                        && !name.contains('\0') =>
                {
                    device.name = Some(name.to_owned());
                }
                _ => refuse!(
                    "cannot use {}; after a device's type give name=TEXT (up to 255 bytes), vendor=NAME or no-present",
                    quoted(part)
                ),
            }
        }
        Ok(device)
    }
}

impl fmt::Display for DeviceSpec {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(DEVICE_TYPES.name(self.kind).unwrap_or_default())?;
        match self.vendor.map(|vendor| (vendor, VENDORS.name(vendor))) {
            Some((_, Some(name))) => write!(out, ":vendor={name}")?,
            Some((number, None)) => write!(out, ":vendor={number:#x}")?,
            None => {}
        }
        if let Some(name) = &self.name {
            write!(out, ":name={name}")?;
        }
        out.write_str(if self.can_present { "" } else { ":no-present" })
    }
}
