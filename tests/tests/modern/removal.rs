//! A profile can take away each modern extension, with all that comes with it.

use std::ffi::CStr;

use crate::support::*;

fn hiding(names: &[&CStr]) -> String {
    format!("hidden-extensions = {names:?}")
}

fn offered(instance: &Instance) -> Vec<String> {
    let own = unsafe { instance.entry.enumerate_instance_extension_properties(None) }.unwrap();
    let own = own.iter().map(|it| it.extension_name_as_c_str().unwrap().to_str().unwrap().into());
    own.chain(instance.device_extensions()).collect()
}

/// Those that go with an extension, by the specification's dependencies.
fn dependants(name: &str) -> &'static [&'static str] {
    match name {
        "VK_KHR_surface_maintenance1" => &["VK_KHR_swapchain_maintenance1"],
        "VK_EXT_surface_maintenance1" => &["VK_EXT_swapchain_maintenance1"],
        "VK_KHR_present_id" => &["VK_KHR_present_wait"],
        "VK_KHR_present_id2" => &["VK_EXT_present_timing", "VK_KHR_present_wait2"],
        "VK_KHR_calibrated_timestamps" => &["VK_EXT_present_timing"],
        _ => &[],
    }
}

#[test]
fn each_extension_goes_with_its_dependants_and_no_others() {
    with_profile(real_clock(), "", |run| {
        let bare = Setup::new().unvalidated();
        let all = offered(&bare.instance().unwrap());
        for name in INSTANCE_EXTENSIONS.into_iter().chain(DEVICE_EXTENSIONS) {
            std::fs::write(run.path("profile.toml"), hiding(&[name])).unwrap();
            let instance = bare.instance().unwrap();
            let (left, text) = (offered(&instance), name.to_str().unwrap());
            let mut gone: Vec<_> =
                all.iter().filter(|it| !left.contains(it)).map(String::as_str).collect();
            let mut expected = [&[text], dependants(text)].concat();
            gone.sort();
            expected.sort();
            assert_eq!(gone, expected);
            let refusal = match INSTANCE_EXTENSIONS.contains(&name) {
                true => bare.clone().instance_extensions(&[name]).instance().err(),
                false => bare.clone().device_extensions(&[name]).device(&instance).err(),
            };
            assert_eq!(refusal, Some(Code::ERROR_EXTENSION_NOT_PRESENT), "{text}");
        }
    });
}

/// The first member of a feature structure.
fn has_feature<T: vk::TaggedStructure>(instance: &Instance) -> bool {
    #[repr(C)]
    struct Features(vk::StructureType, usize, [vk::Bool32; 4]);
    let mut found = Features(T::STRUCTURE_TYPE, 0, [0; 4]);
    let mut all =
        vk::PhysicalDeviceFeatures2 { p_next: (&raw mut found).cast(), ..Default::default() };
    unsafe { instance.instance.get_physical_device_features2(instance.physical, &mut all) };
    found.2[0] == vk::TRUE
}

#[test]
fn features_and_modes_go_with_their_extensions() {
    for hidden in [&[][..], &DEVICE_EXTENSIONS] {
        with_profile(real_clock(), &hiding(hidden), |_| {
            let gpu = Setup::new().unvalidated().gpu();
            let modes = gpu.surface(&Headless).modes().unwrap();
            let found = [
                has_feature::<vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT>(&gpu),
                has_feature::<vk::PhysicalDevicePresentIdFeaturesKHR>(&gpu),
                has_feature::<vk::PhysicalDevicePresentWaitFeaturesKHR>(&gpu),
                has_feature::<next::PresentId2Features>(&gpu),
                has_feature::<next::PresentWait2Features>(&gpu),
                has_feature::<next::PresentTimingFeatures>(&gpu),
                has_feature::<next::FifoLatestReadyFeatures>(&gpu),
                modes.contains(&next::PRESENT_MODE_FIFO_LATEST_READY),
                modes.contains(&Mode::SHARED_DEMAND_REFRESH),
                modes.contains(&Mode::SHARED_CONTINUOUS_REFRESH),
            ];
            assert_eq!(found, [hidden.is_empty(); 10]);
        });
    }
}
