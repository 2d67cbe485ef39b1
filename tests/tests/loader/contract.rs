//! The loader's contract, finding a renderer, and refusing to start.

use std::ffi::c_char;

use crate::support::*;

fn device_name() -> String {
    let instance = Setup::new().unvalidated().instance().unwrap();
    instance.name_of(instance.physical)
}

/// The one line with which instance creation fails.
#[track_caller]
fn refusal(case: Case) -> String {
    let run = case.run(|_| assert!(Setup::new().unvalidated().instance().is_err()));
    let [line] = &run.log()[..] else { panic!("not one line: {}", run.report()) };
    line.clone()
}

#[cfg(unix)]
#[test]
fn the_exports_negotiate_a_version() {
    Case::new().run(|_| unsafe {
        let path = driver_manifest().with_file_name("target/release/libvulkan_softswap.so");
        let library = libloading::Library::new(path).unwrap();
        type Negotiate = extern "system" fn(&mut u32) -> Code;
        let negotiate: Negotiate =
            *library.get(b"vk_icdNegotiateLoaderICDInterfaceVersion").unwrap();
        for (offered, least) in [(5, 5), (6, 5), (7, 5), (1000, 5)] {
            let mut version = offered;
            assert_eq!(negotiate(&mut version), Code::SUCCESS);
            assert!((least..=offered.min(7)).contains(&version), "{offered} became {version}");
        }
        type Lookup = extern "system" fn(usize, *const c_char) -> vk::PFN_vkVoidFunction;
        let lookup: Lookup = *library.get(b"vk_icdGetInstanceProcAddr").unwrap();
        assert!(lookup(0, c"vkCreateInstance".as_ptr()).is_some());
        assert!(lookup(0, c"vkEnumerateInstanceExtensionProperties".as_ptr()).is_some());
        assert!(lookup(0, c"vkNoSuchFunction".as_ptr()).is_none());
        assert!(library.get::<Lookup>(b"vk_icdGetPhysicalDeviceProcAddr").is_ok());
    });
}

#[test]
fn every_kind_of_surface_presents_under_both_loaders_on_both_renderers() {
    for loader in Loader::BOTH {
        for renderer in Renderer::BOTH {
            let run = small_displays().loader(loader).renderer(renderer).run(|_| {
                let gpu = Gpu::new();
                let version = unsafe { gpu.entry.try_enumerate_instance_version() }.unwrap();
                let is_older = loader == Loader::System || cfg!(windows);
                assert!(is_older || vk::api_version_minor(version.unwrap()) >= 4);
                each_kind(|_, target| {
                    let surface = gpu.surface(target);
                    let mut chain = gpu.swapchain(&surface.info());
                    (0..4).for_each(|_| chain.show(AMBER));
                });
            });
            let trace = run.trace();
            let kinds: Vec<_> =
                trace.of(Event::SurfaceCreate).map(|line| line.kind.clone().unwrap()).collect();
            let windows: &[_] = if cfg!(unix) { &["xcb", "xlib", "wayland"] } else { &["win32"] };
            assert_eq!(kinds, [windows, &["headless", "display"]].concat());
            assert_eq!(trace.of(Event::Shown).count(), 4 * kinds.len());
            assert_eq!(run.log(), [""; 0]);
        }
    }
}

#[test]
fn an_application_may_ask_for_a_newer_version_than_the_renderers() {
    for case in Case::on_each_renderer() {
        case.loader(Loader::Current).run(|_| unsafe {
            let entry = ash::Entry::load().unwrap();
            let application =
                vk::ApplicationInfo::default().api_version(vk::make_api_version(0, 1, 9, 0));
            let info = vk::InstanceCreateInfo::default().application_info(&application);
            let instance = entry.create_instance(&info, None).unwrap();
            assert_eq!(instance.enumerate_physical_devices().unwrap().len(), 1);
            instance.destroy_instance(None);
        });
    }
}

#[test]
fn either_variable_is_all_that_it_takes() {
    let bare = Case::new().unset("renderer").unset("trace").env_remove("VK_ICD_FILENAMES");
    for variable in ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"] {
        let run = bare.clone().env(variable, driver_manifest()).run(|_| {
            assert!(device_name().starts_with("softswap ("));
            present_headless(Mode::FIFO, 3);
        });
        assert_eq!(run.stderr(), "");
    }
}

#[test]
fn the_device_is_named_after_the_renderer_chosen_by_name_or_by_manifest() {
    for renderer in Renderer::BOTH {
        let name = |case: Case| case.run(|_| eprint!("{}", device_name())).stderr();
        let own = name(Case::new().env("VK_ICD_FILENAMES", renderer.manifest()));
        assert_eq!(name(Case::new().renderer(renderer)), format!("softswap ({own})"));
        assert_eq!(
            name(Case::new().set("renderer", renderer.manifest())),
            format!("softswap ({own})")
        );
    }
}

#[test]
fn it_works_beside_other_drivers_and_leaves_them_working() {
    let [lavapipe, swiftshader] = Renderer::BOTH.map(Renderer::manifest);
    let lists = [
        [&lavapipe, &driver_manifest(), &swiftshader],
        [&driver_manifest(), &swiftshader, &lavapipe],
    ]
    .map(|list| std::env::join_paths(list).unwrap());
    for (loader, list) in
        Loader::BOTH.into_iter().flat_map(|loader| lists.iter().map(move |list| (loader, list)))
    {
        let run =
            Case::new().loader(loader).unset("renderer").env("VK_ICD_FILENAMES", list).run(|_| {
                let x = Xvfb::start();
                let pattern = Pixels::pattern(33, 17);
                for index in 0..3 {
                    let mut instance = Setup::new().unvalidated().instance().unwrap();
                    let devices =
                        unsafe { instance.instance.enumerate_physical_devices() }.unwrap();
                    assert_eq!(devices.len(), 3);
                    std::sync::Arc::get_mut(&mut instance).unwrap().physical = devices[index];
                    let window = x.window(33, 17);
                    let gpu = Setup::new().device(&instance).unwrap();
                    let surface = gpu.surface(&window);
                    let mut chain = gpu.swapchain(&surface.info());
                    chain.show(&pattern);
                    // Wine's driver draws past GDI, which is what reads a window back there.
                    if cfg!(unix) || !gpu.name_of(gpu.physical).starts_with("llvmpipe") {
                        window.expect(&pattern, 0);
                    }
                }
            });
        assert_eq!(run.trace().of(Event::Present).count(), 1, "only one of the three is ours");
    }
}

#[cfg(unix)]
#[test]
fn the_renderer_is_found_in_the_loaders_folders_and_is_never_softswap() {
    let case = Case::new().unset("renderer").env("XDG_CONFIG_DIRS", "/nonexistent");
    let folder = tempfile::tempdir().unwrap();
    let manifests = folder.path().join("vulkan/icd.d");
    std::fs::create_dir_all(&manifests).unwrap();
    let install = |name: &str, library: std::path::PathBuf| {
        let driver = serde_json::json!({ "library_path": library, "api_version": "1.3.0" });
        let manifest = serde_json::json!({ "file_format_version": "1.0.0", "ICD": driver });
        std::fs::write(manifests.join(name), manifest.to_string()).unwrap();
    };
    install(
        "a_lvp_icd.json",
        driver_manifest().with_file_name("target/release/libvulkan_softswap.so"),
    );
    std::fs::write(manifests.join("b_broken.json"), "{").unwrap();
    install("c_missing.json", "/nonexistent/libvulkan_lvp.so".into());
    install("d.json", Renderer::SwiftShader.manifest().with_file_name("libvk_swiftshader.so"));
    case.env("XDG_DATA_DIRS", folder.path()).run(|_| {
        assert!(device_name().starts_with("softswap (SwiftShader"), "{}", device_name());
    });
}

#[cfg(unix)]
#[test]
fn a_missing_renderer_is_refused_with_what_to_install() {
    let line = refusal(
        Case::new().env("XDG_DATA_DIRS", "/nonexistent").env("XDG_CONFIG_DIRS", "/nonexistent"),
    );
    assert!(line.contains("mesa-vulkan-drivers"), "{line}");
    let line = refusal(Case::new().set("renderer", "/nonexistent/icd.json"));
    assert!(line.contains("/nonexistent/icd.json"), "{line}");
}

#[test]
fn softswap_is_refused_as_its_own_renderer() {
    let line = refusal(Case::new().set("renderer", driver_manifest()));
    assert!(line.contains(".json\" is softswap itself"), "{line}");
}

#[test]
fn a_bad_setting_is_refused_with_what_to_correct() {
    for loader in Loader::BOTH {
        let line = refusal(Case::new().loader(loader).set("present-mode", "mailbx"));
        assert!(line.contains("SOFTSWAP_PRESENT_MODE") && line.contains("mailbox"), "{line}");
    }
    let line = refusal(Case::new().set("refresh", "0"));
    assert!(line.contains("SOFTSWAP_REFRESH"), "{line}");
}

#[cfg(unix)]
#[test]
fn drawing_goes_straight_to_the_renderer() {
    for (renderer, library) in Renderer::BOTH.into_iter().zip(["lvp", "swiftshader"]) {
        // With a trace, memory is counted.
        Case::new().renderer(renderer).unset("trace").run(|_| {
            let gpu = Setup::new().unvalidated().gpu();
            for name in [c"vkCmdDraw", c"vkCreateGraphicsPipelines", c"vkAllocateMemory"] {
                assert!(provider(&gpu, name).contains(library), "{name:?}");
            }
            assert!(provider(&gpu, c"vkQueuePresentKHR").contains("softswap"));
        });
    }
}

#[test]
fn functions_of_extensions_that_are_not_enabled_are_not_handed_out() {
    Case::new().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        for name in [c"vkCreateSharedSwapchainsKHR", c"vkWaitForPresentKHR", c"vkNoSuchFunction"] {
            let found =
                unsafe { gpu.instance.get_device_proc_addr(gpu.device.handle(), name.as_ptr()) };
            assert!(found.is_none(), "{name:?}");
        }
    });
}

#[cfg(unix)]
#[test]
fn no_thread_or_descriptor_outlives_the_instance() {
    small_displays().capture("all").run(|_| {
        each_kind(|_, target| {
            let before = (own("task"), own("fd"));
            {
                let gpu = Setup::new().unvalidated().gpu();
                let surface = gpu.surface(target);
                gpu.swapchain(&surface.info()).show(AMBER);
            }
            // A thread that has been joined stays listed for a moment.
            eventually(|| match (own("task"), own("fd")) {
                after if after == before => Ok(()),
                after => Err(format!("threads and descriptors went from {before:?} to {after:?}")),
            });
        });
    });
}
