//! Keeps the driver mapped when the loader closes it, and tells the command whether to carry it.
//!
//! Rust's runtime cannot be unloaded: each load takes a pthread key that is never given back, so
//! that about the 1,000th aborts the process, and the key's destructor would outlive its code.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Windows has no such flag: see `os::stay_loaded`.
    if std::env::var_os("CARGO_CFG_UNIX").is_some() {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
    if std::env::var_os("CARGO_FEATURE_STANDALONE").is_some() {
        println!("cargo::metadata=standalone=1");
    }
}
