//! Batch files of cmd.exe.

use anyhow::{Context, Result, ensure};

use crate::os::ways::in_batch_file;

pub fn assignment(name: &str, value: &str) -> Result<Vec<u8>> {
    // What followed a quotation mark or a line break would be read as a command.
    ensure!(
        !value.contains(|c: char| c == '"' || c.is_control()),
        "cmd cannot set {name} to {value:?}: use --shell powershell"
    );
    in_batch_file(&format!("@set \"{name}={}\"\r\n", value.replace('%', "%%"))).with_context(|| {
        format!("this console's code page cannot spell {value:?}: run `chcp 65001` first")
    })
}
