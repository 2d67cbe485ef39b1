//! Tells the command's build script whether this build includes the driver.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_FEATURE_BUILT_WITH_DRIVER").is_some() {
        println!("cargo::metadata=built_with_driver=1");
    }
}
