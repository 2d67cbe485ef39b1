//! What the system lacks, and what its users are told.

use std::ptr::null;

use windows_sys::Win32::Globalization::{
    CP_UTF8, GetOEMCP, WC_NO_BEST_FIT_CHARS, WideCharToMultiByte,
};
use windows_sys::Win32::System::Console::GetConsoleOutputCP;

use crate::os::Feature;
use crate::shell::Shell;

/// The one for which commands are printed.
pub const SHELL: Shell = Shell::Powershell;
/// The old console understands no escape sequence.
pub const CLEAR_LINE: &str =
    "\r                                                                               \r";
/// How the names of the session's variables begin, beyond those that every system has.
pub const AMBIENT_VARIABLES: &[&str] = &[
    "ALLUSERS",
    "APPDATA",
    "COMMONPROGRAM",
    "COMPUTERNAME",
    "COMSPEC",
    "DRIVERDATA",
    "HOME",
    "LOCALAPPDATA",
    "LOGONSERVER",
    "NUMBER_OF_PROCESSORS",
    "ONEDRIVE",
    "PATH",
    "PROCESSOR_",
    "PROGRAM",
    "PROMPT",
    "PSMODULEPATH",
    "PUBLIC",
    "SYSTEM",
    "TEMP",
    "WINDIR",
    "WINE",
];
pub const TEMPORARY_VARIABLE: &str = "TMP";
pub const INSTALL_LOADER: &str =
    "install the Vulkan Runtime, which comes with a graphics driver and with the Vulkan SDK";
pub const INSTALL_VALIDATION: &str = "Install the Vulkan SDK to have the scenarios validated too.";

/// What is said of an application that did not get as far as a frame.
pub const LIKELY_CAUSES: &str = "Likely causes: its toolkit draws with Direct3D or OpenGL unless \
    told otherwise (QSG_RHI_BACKEND=vulkan, WGPU_BACKEND=vulkan); it passes over a CPU device \
    (--device-type discrete); it is a 32-bit program; or it hands its work to a copy that is \
    running already.";

/// What follows a flag's name to refuse it.
pub fn lack_of(feature: Feature) -> Option<&'static str> {
    Some(match feature {
        Feature::AppClock => {
            "has no Windows form yet: --clock virtual still makes the swapchain's timing repeat"
        }
        Feature::PrivateDesktop => {
            "has no Windows form: it needs a private desktop, and here windows open on yours"
        }
        Feature::Stacks => "has no Windows form yet",
    })
}

/// The bytes that a batch file needs for this text, if it can hold it. cmd reads it in the
/// console's code page.
pub fn in_batch_file(text: &str) -> Option<Vec<u8>> {
    // SAFETY: these have no precondition.
    let page =
        unsafe { Some(GetConsoleOutputCP()).filter(|page| *page != 0).unwrap_or(GetOEMCP()) };
    if page == CP_UTF8 || text.is_ascii() {
        return Some(text.into());
    }
    let units: Vec<u16> = text.encode_utf16().collect();
    let (mut bytes, mut has_lost) = (vec![0; 4 * units.len()], 0);
    // SAFETY: each pointer comes with its size.
    let length = unsafe {
        WideCharToMultiByte(
            page,
            WC_NO_BEST_FIT_CHARS,
            units.as_ptr(),
            units.len() as i32,
            bytes.as_mut_ptr(),
            bytes.len() as i32,
            null(),
            &mut has_lost,
        )
    };
    bytes.truncate(length as usize);
    (length > 0 && has_lost == 0).then_some(bytes)
}
