//! Create infos and presents that break the rules.

use vk::{Format, SwapchainCreateFlagsKHR as Flags};

use crate::support::*;

/// A create info that breaks a rule, and the fields of which a message must name one.
type Broken<'a> = (&'static str, vk::SwapchainCreateInfoKHR<'a>);

/// `judge` says what is wrong with the driver's answer to one, if anything.
fn each_broken_create_info(
    invalid: &str,
    judge: impl Fn(&Run, &Gpu, &Broken<'_>) -> Option<String>,
) {
    // SwiftShader can store to an sRGB image.
    Case::new()
        .renderer(Renderer::Lavapipe)
        .set("present-queue", "separate")
        .set("invalid", invalid)
        .set("refresh", "1000")
        .run(|run| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let mutable = [ash::khr::swapchain_mutable_format::NAME];
            let gpu = Setup::new().unvalidated().device_extensions(&mutable).gpu();
            let (surface, headless, other) =
                (gpu.surface(&window), gpu.surface(&Headless), gpu.surface(&Headless));
            let retired = gpu.swapchain(&headless.info());
            drop(gpu.swapchain(&headless.info().old_swapchain(retired.handle)));
            let foreign = gpu.swapchain(&other.info());

            let list = |formats| vk::ImageFormatListCreateInfo::default().view_formats(formats);
            let mut without_own = list(&[Format::B8G8R8A8_SRGB]);
            let mut incompatible = list(&[Format::B8G8R8A8_UNORM, Format::R8_UNORM]);
            let mut needless = list(&[Format::B8G8R8A8_UNORM, Format::B8G8R8A8_SRGB]);
            let mut remote = vk::DeviceGroupSwapchainCreateInfoKHR::default()
                .modes(vk::DeviceGroupPresentModeFlagsKHR::REMOTE);
            let good = surface.info();
            let concurrent = good.image_sharing_mode(vk::SharingMode::CONCURRENT);
            let transform = |bits| good.pre_transform(vk::SurfaceTransformFlagsKHR::from_raw(bits));
            let alpha = |bits| good.composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(bits));
            let cases = [
                ("minImageCount", good.min_image_count(0)),
                ("minImageCount", good.min_image_count(1)),
                ("minImageCount", good.min_image_count(u32::MAX)),
                ("imageFormat", good.image_format(Format::UNDEFINED)),
                ("imageFormat", good.image_format(Format::D32_SFLOAT)),
                ("imageFormat", good.image_format(Format::from_raw(-5))),
                ("imageColorSpace", good.image_color_space(vk::ColorSpaceKHR::from_raw(77))),
                ("imageExtent", good.image_extent(extent(0, 48))),
                ("imageExtent", good.image_extent(extent(65, 48))),
                ("imageExtent", headless.info().image_extent(extent(64, 0))),
                ("imageExtent", headless.info().image_extent(extent(u32::MAX, u32::MAX))),
                ("imageArrayLayers", good.image_array_layers(0)),
                ("imageArrayLayers", good.image_array_layers(3)),
                ("imageUsage", good.image_usage(vk::ImageUsageFlags::empty())),
                ("imageUsage", good.image_usage(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT)),
                (
                    "imageUsage",
                    good.image_format(Format::B8G8R8A8_SRGB)
                        .image_usage(vk::ImageUsageFlags::STORAGE),
                ),
                ("imageSharingMode", good.image_sharing_mode(vk::SharingMode::from_raw(9))),
                ("queueFamilyIndexCount", concurrent.queue_family_indices(&[0])),
                (
                    "pQueueFamilyIndices",
                    vk::SwapchainCreateInfoKHR { queue_family_index_count: 2, ..concurrent },
                ),
                ("pQueueFamilyIndices", concurrent.queue_family_indices(&[0, 0])),
                ("pQueueFamilyIndices", concurrent.queue_family_indices(&[0, 9])),
                ("preTransform", transform(0)),
                ("preTransform", transform(3)),
                ("preTransform", transform(0x200)),
                ("compositeAlpha", alpha(0)),
                ("compositeAlpha", alpha(9)),
                (
                    "compositeAlpha",
                    good.composite_alpha(vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED),
                ),
                ("presentMode", good.present_mode(Mode::from_raw(42))),
                ("flags", good.flags(Flags::from_raw(1 << 30))),
                ("flags", good.flags(Flags::PROTECTED)),
                ("flags", good.flags(Flags::SPLIT_INSTANCE_BIND_REGIONS)),
                ("flags", good.flags(Flags::DEFERRED_MEMORY_ALLOCATION_EXT)),
                ("flags|pNext|pViewFormats", good.flags(Flags::MUTABLE_FORMAT)),
                (
                    "flags|pViewFormats",
                    good.flags(Flags::MUTABLE_FORMAT).push_next(&mut without_own),
                ),
                ("pViewFormats", good.flags(Flags::MUTABLE_FORMAT).push_next(&mut incompatible)),
                ("flags|viewFormatCount", good.push_next(&mut needless)),
                ("modes", good.push_next(&mut remote)),
                ("oldSwapchain", headless.info().old_swapchain(retired.handle)),
                ("oldSwapchain", good.old_swapchain(foreign.handle)),
            ];
            let wrong: Vec<_> = (cases.iter().enumerate())
                .filter_map(|(index, case)| {
                    let complaint = judge(run, &gpu, case)?;
                    Some(format!("case {index}, {}: {complaint}", case.0))
                })
                .collect();
            assert!(wrong.is_empty(), "{wrong:#?}");
            gpu.swapchain(&good).show(tint(1));
            window.expect(&tinted(1), 0);
        });
}

#[test]
fn a_create_info_that_breaks_a_rule_gets_an_error_and_a_line_naming_the_field() {
    each_broken_create_info("refuse", |run, gpu, (fields, info)| {
        let before = run.log().len();
        let code = gpu.try_swapchain(info).err();
        let lines = run.log().split_off(before);
        let named =
            matches!(&lines[..], [line] if fields.split('|').any(|field| line.contains(field)));
        (code != Some(Code::ERROR_INITIALIZATION_FAILED) || !named)
            .then(|| format!("{code:?}, {lines:?}"))
    });
}

#[test]
fn by_default_each_is_recorded_and_only_what_cannot_be_served_is_refused() {
    each_broken_create_info("tolerate", |run, gpu, (fields, info)| {
        let recorded = || -> Vec<String> {
            run.trace()
                .of(Event::Misuse)
                .filter_map(|line| line.field.as_deref().map(str::to_owned))
                .collect()
        };
        let vk::Extent2D { width, height } = info.image_extent;
        let is_servable = info.min_image_count != u32::MAX
            && FORMATS.contains(&info.image_format)
            && [width, height].iter().all(|side| (1..u32::MAX).contains(side));
        let before = recorded().len();
        let code = gpu.try_swapchain(info).map_or_else(|code| code, |mut chain| chain.frame(AMBER));
        let named = recorded().split_off(before);
        let expected = match width {
            _ if !is_servable => Code::ERROR_INITIALIZATION_FAILED,
            65 => Code::SUBOPTIMAL_KHR,
            _ => Code::SUCCESS,
        };
        let is_named = named.iter().any(|name| fields.split('|').any(|field| field == name));
        (code != expected || !is_named).then(|| format!("{code:?}, {named:?}"))
    });
}

#[test]
fn the_queue_list_is_ignored_with_exclusive_sharing() {
    Case::new().run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        for list in [std::ptr::null(), std::ptr::dangling()] {
            let info = vk::SwapchainCreateInfoKHR {
                queue_family_index_count: 5,
                p_queue_family_indices: list,
                ..surface.info()
            };
            gpu.swapchain(&info).show(AMBER);
        }
    });
}

#[test]
fn presenting_an_image_that_is_not_held_is_reported_and_does_no_harm() {
    let run = Case::new().set("invalid", "refuse").run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        for index in [1, 99] {
            assert!(present_all(&[(&chain, index)], &[]).0.as_raw() < 0, "image {index}");
        }
        chain = gpu.swapchain(&surface.info().old_swapchain(chain.handle));
        (0..6).for_each(|_| chain.show(AMBER));
    });
    assert!(
        run.trace().of(Event::Misuse).any(|line| line.rule.as_deref() == Some("image-not-held"))
    );
    assert_eq!(run.trace().of(Event::Shown).count(), 6);
}
