//! Renderers are found where the loader finds drivers, and beside the program.

use std::ffi::c_void;
use std::fs;
use std::path::{Path, PathBuf};

use softswap_present::discovery;
use softswap_tests::*;
use windows_registry::{CURRENT_USER, LOCAL_MACHINE};

#[link(name = "advapi32")]
unsafe extern "system" {
    fn RegOverridePredefKey(root: *mut c_void, replacement: *mut c_void) -> u32;
}

fn manifest(folder: &Path, name: &str) -> String {
    let path = folder.join(name).with_extension("json");
    fs::write(&path, format!(r#"{{"ICD": {{"library_path": ".\\{name}.dll"}}}}"#)).unwrap();
    path.into_os_string().into_string().unwrap()
}

#[test]
fn the_registrys_drivers_come_in_the_loaders_order_and_before_a_browsers() {
    Case::new().run(|run| {
        // For this process alone, so that the machine's registry is not touched.
        let scratch = format!(r"Software\softswap-test-{}", std::process::id());
        let machine = CURRENT_USER.create(&scratch).unwrap();
        assert_eq!(unsafe { RegOverridePredefKey(LOCAL_MACHINE.as_raw(), machine.as_raw()) }, 0);
        let manifest = |name| manifest(run.folder(), name);
        let device = |class: &str| {
            machine.create(format!(r"SYSTEM\CurrentControlSet\Control\Class\{{{class}}}\0001"))
        };
        let adapter = device("4d36e968-e325-11ce-bfc1-08002be10318").unwrap();
        adapter.set_string("VulkanDriverName", manifest("adapter")).unwrap();
        let component = device("5c4c3332-344d-483c-8739-259e934c9cc8").unwrap();
        let both = [manifest("first"), manifest("second")];
        component.set_multi_string("VulkanDriverName", &[&*both[0], &*both[1]]).unwrap();
        let drivers = machine.create(r"SOFTWARE\Khronos\Vulkan\Drivers").unwrap();
        drivers.set_u32(manifest("disabled"), 1).unwrap();
        drivers.set_u32(manifest("vulkan_lvp"), 0).unwrap();

        let found = discovery::installed();
        CURRENT_USER.remove_tree(scratch).unwrap();
        let names = Vec::from_iter(found.iter().map(|it| it.library.file_stem().unwrap()));
        assert_eq!(names, ["adapter", "first", "second", "vulkan_lvp", "vk_swiftshader"]);
    });
}

#[test]
fn a_renderer_beside_the_program_is_used_and_with_none_the_message_says_where_to_get_one() {
    let folder = tempfile::Builder::new().prefix("é 日本 ").tempdir().unwrap();
    let program = folder.path().join("program.exe");
    fs::copy(example("winit_client.exe"), &program).unwrap();
    let case = Case::new().unset("renderer").set("log", "debug");
    let case = case.env_remove("ProgramFiles").env("ProgramFiles(x86)", folder.path());
    let run = case.spawn(&program, &[]).end();
    assert!(!run.status().success() && run.stderr().contains("Microsoft Edge"), "{}", run.report());

    let manifest: PathBuf = Renderer::SwiftShader.manifest();
    for file in [manifest.with_file_name("vk_swiftshader.dll"), manifest] {
        fs::copy(&file, folder.path().join(file.file_name().unwrap())).unwrap();
    }
    let run = case.spawn(&program, &[]).finish();
    assert!(run.stderr().contains("é 日本 "), "{}", run.report());
}
