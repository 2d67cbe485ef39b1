//! What users tell softswap, and the names that they tell it in: settings, profiles, the vulkaninfo
//! importer and the syntax of events. The engine and the command both read them from here.

pub mod call;
pub mod events;
pub mod extensions;
pub mod formats;
pub mod log;
pub mod names;
pub mod os;
pub mod profile;
pub mod settings;
pub mod text;
pub mod time;
pub mod vk_next;
