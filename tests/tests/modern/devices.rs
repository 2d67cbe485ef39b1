//! Several physical devices over the one renderer.

use std::sync::Arc;

use crate::support::*;

#[test]
fn each_device_has_its_own_identity_and_the_one_that_can_present_does() {
    let keys =
        "devices=['discrete:vendor=nvidia:name=Big GPU:no-present', 'integrated:vendor=0x8086']";
    for case in Case::on_each_renderer() {
        let run = case.set("profile", keys).set("clock", "virtual").run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let mut instance =
                Arc::into_inner(Setup::new().unvalidated().instance().unwrap()).unwrap();
            let devices = unsafe { instance.instance.enumerate_physical_devices() }.unwrap();
            assert_eq!(unsafe { instance.instance.enumerate_physical_device_groups_len() }, Ok(2));
            let mut found = Vec::new();
            for device in devices {
                let mut ids = vk::PhysicalDeviceIDProperties::default();
                let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut ids);
                unsafe { instance.instance.get_physical_device_properties2(device, &mut all) };
                let vk::PhysicalDeviceProperties { device_type, vendor_id, .. } = all.properties;
                instance.physical = device;
                let presents = instance.surface(&window).supports(0).unwrap();
                let is_named = instance.name_of(device) == "Big GPU";
                found
                    .push(((vendor_id, device_type.as_raw(), is_named, presents), ids.device_uuid));

                let shared = Arc::new(instance);
                let gpu = Setup::new().device(&shared).unwrap();
                let picture = Pixels::pattern(64, 48)
                    .map(|[red, green, ..]| [red, green, vendor_id as u8, 255]);
                gpu.swapchain(&gpu.surface(&window).info()).show(&picture);
                window.expect(&picture, 0);
                drop(gpu);
                instance = Arc::into_inner(shared).unwrap();
            }
            found.sort();
            assert_eq!(
                [found[0].0, found[1].0],
                [(0x10de, 2, true, false), (0x8086, 1, false, true)]
            );
            assert_ne!(found[0].1, found[1].1);
        });
        assert_eq!(invalid_fields(&run), ["surface"]);
    }
}
