//! What the system lacks, and what its users are told.

use crate::os::Feature;
use crate::shell::Shell;

/// The one for which commands are printed.
pub const SHELL: Shell = Shell::Sh;
pub const CLEAR_LINE: &str = "\r\x1b[K";
/// How the names of the session's variables begin, beyond those that every system has.
pub const AMBIENT_VARIABLES: &[&str] = &[];
pub const TEMPORARY_VARIABLE: &str = "TMPDIR";
pub const INSTALL_LOADER: &str = "install the package libvulkan1";
pub const INSTALL_VALIDATION: &str =
    "Install vulkan-validationlayers to have the scenarios validated too.";

/// What is said of an application that did not get as far as a frame.
pub const LIKELY_CAUSES: &str = "Likely causes: its toolkit draws with OpenGL unless told otherwise \
    (GSK_RENDERER=vulkan, QSG_RHI_BACKEND=vulkan); it passes over a CPU device (--device-type \
    discrete); it wants the other window system (--wayland, or none); or it hands its work to a \
    copy that is running already. softswap's docs/recipes.md has a command for each toolkit.";

/// What follows a flag's name to refuse it.
pub fn lack_of(_: Feature) -> Option<&'static str> {
    None
}

/// The bytes that a batch file needs for this text, if it can hold it.
pub fn in_batch_file(text: &str) -> Option<Vec<u8>> {
    Some(text.into())
}
