//! The macro leans on how cargo calls the compiler, so the cargo at hand tries it on a tiny workspace.

use std::fs;
use std::path::Path;
use std::process::Command;

const PROGRAM: &str = "static LIBRARY: &[u8] = softswap_carry::library!(carried);
    fn main() { std::io::Write::write_all(&mut std::io::stdout(), LIBRARY).unwrap() }";
const LIBRARY: &str = r#"#[no_mangle] extern "C" fn the_carried_function() {}"#;

fn write_package(folder: &Path, name: &str, manifest: &str, file: &str, code: &str) {
    fs::create_dir_all(folder.join("src")).unwrap();
    let package = format!("[package]\nname = '{name}'\nedition = '2021'\n{manifest}");
    fs::write(folder.join("Cargo.toml"), package).unwrap();
    fs::write(folder.join("src").join(file), code).unwrap();
}

fn cargo(folder: &Path, arguments: &str) {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(arguments.split(' ')).args(["--offline", "--target-dir", "target"]);
    let run = cargo.current_dir(folder).output().unwrap();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
}

#[test]
fn an_installed_program_holds_its_shared_library_and_a_check_needs_none() {
    let work = tempfile::Builder::new().prefix("a \"quoted\" name").tempdir().unwrap();
    let root = work.path();
    let carry = env!("CARGO_MANIFEST_DIR");
    let manifest = format!(
        "[workspace]\n[dependencies]\ncarried.path = 'carried'\nsoftswap-carry.path = '{carry}'"
    );
    write_package(root, "carrier", &manifest, "main.rs", PROGRAM);
    let both_kinds = "[lib]\ncrate-type = ['cdylib', 'rlib']";
    write_package(&root.join("carried"), "carried", both_kinds, "lib.rs", LIBRARY);

    cargo(root, "check");
    cargo(root, "install --debug --path . --root installed");
    fs::remove_dir_all(root.join("target")).unwrap();
    let library = root.join("library.so");
    fs::write(&library, Command::new(root.join("installed/bin/carrier")).output().unwrap().stdout)
        .unwrap();
    // SAFETY: the library has no code that runs as it loads, and its function is not called.
    unsafe {
        let library = libloading::Library::new(&library).unwrap();
        library.get::<extern "C" fn()>(b"the_carried_function").unwrap();
    }
}
