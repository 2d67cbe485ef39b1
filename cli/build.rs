//! Decides whether the command carries the driver and the clock library inside it.
//!
//! It does unless the build asks for the driver's own package, as a build of the whole workspace
//! does. That puts the driver beside the command.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(carries_libraries)");
    if std::env::var_os("DEP_VULKAN_SOFTSWAP_STANDALONE").is_none() {
        println!("cargo::rustc-cfg=carries_libraries");
    }
}
