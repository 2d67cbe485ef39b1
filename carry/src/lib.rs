//! Puts a dependency's shared library inside a program, since `cargo install` installs programs alone.
//!
//! Stable cargo has no way to depend on a `cdylib`, and a build script that ran cargo for it would
//! compile every shared dependency twice. But a library that is an `rlib` too can be an ordinary
//! dependency. The compiler writes both files into one folder, and cargo names the `rlib` on the
//! command line of the compiler that expands this macro. So nothing here knows cargo's folders.

use std::path::{Path, PathBuf};
use std::{env, fs};

use proc_macro::TokenStream;

/// `library!(name)` is the bytes of the shared library of the dependency `name`.
///
/// They are empty under `cargo check`, which builds none.
#[proc_macro]
pub fn library(name: TokenStream) -> TokenStream {
    let name = name.to_string();
    let expansion = match shared_library(&name) {
        Ok(Some(path)) => format!("::core::include_bytes!({path:?})"),
        Ok(None) => "&[]".to_owned(),
        Err(cause) => {
            format!("::core::compile_error!({:?})", format!("cannot carry {name}: {cause}"))
        }
    };
    expansion.parse().expect("each of these is an expression")
}

fn shared_library(name: &str) -> Result<Option<PathBuf>, String> {
    let prefix = format!("{name}=");
    let arguments = compiler_arguments()?;
    let externs = arguments.windows(2).filter(|pair| pair[0] == "--extern");
    let files: Vec<&str> = externs.filter_map(|pair| pair[1].strip_prefix(&prefix)).collect();
    if files.is_empty() {
        return Err("the compiler was not told of such a dependency".into());
    }
    let Some(rlib) = files.iter().find(|file| file.ends_with(".rlib")) else { return Ok(None) };
    let rlib = std::path::absolute(rlib).map_err(|error| error.to_string())?;
    let found = twins(&rlib).into_iter().find(|file| file.is_file());
    found.map(Some).ok_or_else(|| format!("there is no shared library beside {rlib:?}"))
}

/// Where the shared library that was built with `rlib` is, on Linux and on Windows.
fn twins(rlib: &Path) -> [PathBuf; 2] {
    let file = rlib.file_name().unwrap_or_default().to_string_lossy();
    let unprefixed = rlib.with_file_name(file.strip_prefix("lib").unwrap_or(&file));
    [rlib.with_extension("so"), unprefixed.with_extension("dll")]
}

/// Cargo moves a command line that is too long into a file, with one argument on each line.
fn compiler_arguments() -> Result<Vec<String>, String> {
    let mut arguments = Vec::new();
    for argument in env::args_os().map(|argument| argument.to_string_lossy().into_owned()) {
        match argument.strip_prefix('@') {
            Some(file) => {
                let text = fs::read_to_string(file).map_err(|error| format!("{file}: {error}"))?;
                arguments.extend(text.lines().map(String::from));
            }
            None => arguments.push(argument),
        }
    }
    Ok(arguments)
}
