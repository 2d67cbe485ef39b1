//! In an elevated process the Vulkan loader ignores the variables that select the driver.

use crate::os::Elevation;
use crate::os::process::give_up_elevation;

const LOWERED: &str = "this process is elevated, and there the Vulkan loader ignores \
    VK_DRIVER_FILES; so softswap starts applications at medium integrity";

/// Holds for this process and all that it starts.
pub fn give_up(quiet: bool) {
    if matches!(give_up_elevation(), Elevation::GivenUp) && !quiet {
        say!("{LOWERED}");
    }
}

/// Gives it up, and says how that went. `None` in an ordinary process.
pub fn describe() -> Option<String> {
    match give_up_elevation() {
        Elevation::None => None,
        Elevation::GivenUp => Some(LOWERED.into()),
        Elevation::Kept(cause) => Some(kept(&cause)),
    }
}

/// Why an application may not have seen the driver, if this process cannot give it up.
pub fn obstacle() -> Option<String> {
    if let Elevation::Kept(cause) = give_up_elevation() { Some(kept(&cause)) } else { None }
}

fn kept(cause: &str) -> String {
    format!(
        "this process is elevated, and cannot drop to medium integrity: {cause}. In such a process \
         the usual build of the Vulkan loader ignores VK_DRIVER_FILES. If the driver is not \
         loaded, start softswap without administrator rights."
    )
}
