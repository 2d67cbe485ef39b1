//! What each built-in profile reports and does, and the keys that change behaviour.

use vk::{CompositeAlphaFlagsKHR as Alpha, Format, SurfaceTransformFlagsKHR as Transform};

use crate::support::*;

const OK: Code = Code::SUCCESS;
const SUBOPTIMAL: Code = Code::SUBOPTIMAL_KHR;
const BGRA: [Format; 2] = [Format::B8G8R8A8_UNORM, Format::B8G8R8A8_SRGB];
const RGBA: [Format; 2] = [Format::R8G8B8A8_UNORM, Format::R8G8B8A8_SRGB];

#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Window,
    Undefined,
    Scaled,
}

struct Platform {
    name: &'static str,
    images: (u32, u32),
    extent: Extent,
    modes: &'static [Mode],
    first_formats: &'static [Format],
    lacks: Format,
    alpha: &'static [Alpha],
    /// What an acquire gives when resized, minimised and hidden. TIMEOUT means that FIFO blocks.
    reactions: [Code; 3],
}

const PLATFORMS: [Platform; 6] = [
    Platform {
        name: "windows-nvidia",
        images: (2, 8),
        extent: Extent::Window,
        modes: &MODES,
        first_formats: &[BGRA[0], BGRA[1], Format::A2B10G10R10_UNORM_PACK32],
        lacks: RGBA[0],
        alpha: &[Alpha::OPAQUE],
        reactions: [OUT_OF_DATE, OUT_OF_DATE, OK],
    },
    Platform {
        name: "windows-amd",
        images: (2, 16),
        extent: Extent::Window,
        modes: &[Mode::IMMEDIATE, Mode::FIFO, Mode::FIFO_RELAXED],
        first_formats: &[RGBA[0], BGRA[0], RGBA[1], BGRA[1]],
        lacks: Format::R5G6B5_UNORM_PACK16,
        alpha: &[Alpha::OPAQUE],
        reactions: [SUBOPTIMAL, OUT_OF_DATE, OK],
    },
    Platform {
        name: "x11-mesa",
        images: (3, 0),
        extent: Extent::Window,
        modes: &MODES,
        first_formats: &[BGRA[1], BGRA[0]],
        lacks: RGBA[0],
        alpha: &[Alpha::OPAQUE, Alpha::INHERIT],
        reactions: [SUBOPTIMAL, OK, OK],
    },
    Platform {
        name: "wayland-mesa",
        images: (4, 0),
        extent: Extent::Undefined,
        modes: &[Mode::MAILBOX, Mode::FIFO],
        first_formats: &[BGRA[1], BGRA[0], RGBA[1], RGBA[0]],
        lacks: Format::R16G16B16A16_SFLOAT,
        alpha: &[Alpha::OPAQUE, Alpha::PRE_MULTIPLIED],
        reactions: [OK, Code::TIMEOUT, Code::TIMEOUT],
    },
    Platform {
        name: "android",
        images: (3, 64),
        extent: Extent::Scaled,
        modes: &[Mode::MAILBOX, Mode::FIFO],
        first_formats: &[RGBA[0], RGBA[1], Format::R5G6B5_UNORM_PACK16],
        lacks: BGRA[0],
        alpha: &[Alpha::INHERIT],
        reactions: [OK, SURFACE_LOST, SURFACE_LOST],
    },
    Platform {
        name: "moltenvk",
        images: (2, 3),
        extent: Extent::Scaled,
        modes: &[Mode::IMMEDIATE, Mode::FIFO],
        first_formats: &[BGRA[0], BGRA[1], Format::R16G16B16A16_SFLOAT],
        lacks: RGBA[0],
        alpha: &[Alpha::OPAQUE, Alpha::POST_MULTIPLIED, Alpha::INHERIT],
        reactions: [SUBOPTIMAL, OK, OK],
    },
];

/// The first of everything that the surface offers.
fn adapted<'a>(surface: &Surface<'_>) -> vk::SwapchainCreateInfoKHR<'a> {
    let found = surface.capabilities().unwrap();
    let alpha = Alpha::from_raw(1 << found.supported_composite_alpha.as_raw().trailing_zeros());
    let info = surface.info().min_image_count(found.min_image_count).composite_alpha(alpha);
    info.image_format(surface.formats().unwrap()[0].format)
}

/// What the acquire and the present each give.
fn try_frame(chain: &Swapchain<'_>) -> (Code, Option<Code>) {
    match chain.try_acquire(1000 * MS) {
        Ok((index, suboptimal)) => {
            chain.draw(index, AMBER);
            (code(Ok(suboptimal)), Some(chain.present(index)))
        }
        Err(result) => (result, None),
    }
}

#[test]
fn each_platform_reports_its_own_surface_and_presents_to_it() {
    for platform in PLATFORMS {
        let run = real_clock().set("profile", platform.name).run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let found = surface.capabilities().unwrap();
            assert_eq!((found.min_image_count, found.max_image_count), platform.images);
            let (undefined, size) = (extent(u32::MAX, u32::MAX), extent(64, 48));
            let current = if platform.extent == Extent::Undefined { undefined } else { size };
            assert_eq!(found.current_extent, current);
            if platform.extent == Extent::Window {
                assert_eq!([found.min_image_extent, found.max_image_extent], [size; 2]);
            } else {
                assert_eq!(found.min_image_extent, extent(1, 1));
                assert!(found.max_image_extent.width >= 4096);
            }
            let mut modes = surface.modes().unwrap();
            modes.sort();
            assert_eq!(modes, platform.modes);
            let formats: Vec<_> = surface.formats().unwrap().iter().map(|it| it.format).collect();
            assert!(formats.starts_with(platform.first_formats), "{formats:?}");
            assert!(!formats.contains(&platform.lacks));
            let alpha = platform.alpha.iter().fold(Alpha::empty(), |all, &one| all | one);
            assert_eq!(found.supported_composite_alpha, alpha);

            let mut chain = gpu.swapchain(&adapted(&surface));
            let extra = u32::from(platform.name == "android");
            assert_eq!(chain.images.len() as u32, platform.images.0 + extra);
            chain.show(&picture(1, 64, 48));
            window.expect(&picture(1, 64, 48), 0);
        });
        assert_eq!(run.trace()[0].profile.as_deref(), Some(platform.name));
    }
}

#[cfg(unix)]
#[test]
fn each_platform_reacts_in_its_own_way() {
    for platform in PLATFORMS {
        let case = events("resize=90x70@2#1,minimise=1min@2#2,hide=1min@2#3");
        let run = case.set("profile", platform.name).run(|_| {
            let x = Xvfb::start();
            let gpu = Gpu::new();
            for (event, expected) in platform.reactions.into_iter().enumerate() {
                let window = x.window(64, 48);
                let surface = gpu.surface(&window);
                let chain = gpu.swapchain(&adapted(&surface));
                assert_eq!(try_frame(&chain), (OK, Some(OK)));
                let results: Vec<_> = (0..6).map(|_| try_frame(&chain).0).collect();
                let from = if expected == Code::TIMEOUT { 4 } else { 0 };
                assert!(results[from..].iter().all(|&it| it == expected), "{event}: {results:?}");
                let is_empty = surface.capabilities().is_ok_and(|it| it.current_extent.width == 0);
                assert_eq!(is_empty, event == 1 && platform.name.starts_with("windows"));
            }
        });
        let trace = run.trace();
        let silent_resize = trace.of(Event::Forbidden).any(|line| line.surface == Some(1));
        assert_eq!(silent_resize, platform.name == "android");
    }
}

#[cfg(unix)]
#[test]
fn android_has_every_transform_and_reports_a_rotation_from_present_alone() {
    events("rotate=270@2").set("profile", "android").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let found = surface.capabilities().unwrap();
        assert_eq!(found.supported_transforms.as_raw(), 0x1FF);
        assert_eq!(found.max_image_extent, extent(4096, 4096));
        let chain = gpu.swapchain(&adapted(&surface));
        let results = [(); 3].map(|()| try_frame(&chain));
        assert_eq!(results, [OK, SUBOPTIMAL, SUBOPTIMAL].map(|result| (OK, Some(result))));
        assert_eq!(surface.capabilities().unwrap().current_extent, extent(48, 64));
        let info =
            adapted(&surface).pre_transform(Transform::ROTATE_270).image_extent(extent(64, 48));
        gpu.swapchain(&info.old_swapchain(chain.handle)).show(AMBER);
    });
}

#[test]
fn each_platform_offers_its_own_scaling_and_changes_of_mode() {
    for (name, expected) in [
        ("windows-nvidia", (0b111, 0b111, 4)),
        ("x11-mesa", (0, 0, 4)),
        ("wayland-mesa", (0, 0, 2)),
        ("android", (0b100, 0, 1)),
        ("moltenvk", (0b111, 0b111, 2)),
    ] {
        real_clock().set("profile", name).run(|_| {
            let gpu = Setup::new().instance_extensions(&INSTANCE_EXTENSIONS).gpu();
            let surface = gpu.surface(&Headless);
            let mut scaling = vk::SurfacePresentScalingCapabilitiesEXT::default();
            let mut modes = vk::SurfacePresentModeCompatibilityEXT::default();
            let _ = capabilities_in(&surface, Mode::FIFO, &mut scaling);
            let _ = capabilities_in(&surface, Mode::FIFO, &mut modes);
            let (scalings, gravities) =
                (scaling.supported_present_scaling, scaling.supported_present_gravity_x);
            assert_eq!((scalings.as_raw(), gravities.as_raw(), modes.present_mode_count), expected);
        });
    }
}

#[test]
fn mesa_on_x11_wants_four_images_for_mailbox() {
    real_clock().set("profile", "x11-mesa").run(|_| {
        let gpu = Setup::new().instance_extensions(&INSTANCE_EXTENSIONS).gpu();
        let surface = gpu.surface(&Headless);
        let mut scaling = vk::SurfacePresentScalingCapabilitiesEXT::default();
        let least = [Mode::FIFO, Mode::MAILBOX]
            .map(|mode| capabilities_in(&surface, mode, &mut scaling).min_image_count);
        assert_eq!(least, [3, 4]);
        assert_eq!(gpu.swapchain(&adapted(&surface).present_mode(Mode::MAILBOX)).images.len(), 4);
    });
}

/// The images that 24 acquires give, when each frame is shown before the next begins.
fn acquire_order(profile: &str, seed: &str) -> Vec<u32> {
    let run = with_profile(virtual_clock().set("seed", seed), profile, |_| {
        let gpu = modern().gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&timed(&surface));
        for id in 1..=24 {
            show_with_id(&mut chain, id, AMBER);
            assert_eq!(wait2(&chain, id, LONG), OK);
        }
    });
    run.trace().of(Event::Acquire).map(|line| line.image.unwrap()).collect()
}

#[test]
fn images_come_in_the_profiles_order_and_number() {
    let in_turn = |count| Vec::from_iter((0..count).cycle().take(24));
    assert_eq!(acquire_order("", "0"), in_turn(5));
    assert_eq!(acquire_order("extra-images = 2", "0"), in_turn(7));
    let newest = acquire_order("acquire-order = 'newest'", "0");
    assert_eq!(newest, newest[..2].repeat(12));
    let shuffled = |own, seed| {
        acquire_order(&format!("acquire-order = 'shuffled'\nacquire-seed = {own}"), seed)
    };
    let first = shuffled(1, "0");
    assert_ne!(first[5..], first[..19]);
    assert_eq!(shuffled(1, "0"), first);
    assert_ne!(shuffled(2, "0"), first);
    assert_ne!(shuffled(1, "9"), first);
}

#[test]
fn present_latency_holds_each_frame_back() {
    let run = with_profile(virtual_clock(), "present-latency = '25ms'", |_| present_frames(5));
    assert_eq!(flips(&run), [(1, 30), (2, 40), (3, 50), (4, 70), (5, 80)]);
}

#[test]
fn a_profile_of_ones_own_extends_another_and_chooses_the_call_that_reports() {
    let text = "extends = 'moltenvk'\nheadless-extent = '40x30'\non-resize = 'out-of-date:present'
        usage = ['color-attachment', 'transfer-dst']\npresent-queue = 'separate'";
    with_profile(events("resize=50x20@1"), text, |_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let found = surface.capabilities().unwrap();
        assert_eq!((found.current_extent, found.max_image_count), (extent(40, 30), 3));
        assert_eq!(found.supported_usage_flags, surface.info().image_usage);
        assert_eq!([0, 1].map(|family| surface.supports(family)), [Ok(false), Ok(true)]);
        let info = adapted(&surface).image_sharing_mode(vk::SharingMode::CONCURRENT);
        let chain = gpu.swapchain(&info.queue_family_indices(&[0, 1]));
        assert_eq!(try_frame(&chain), (OK, Some(OUT_OF_DATE)));
        assert_eq!(try_frame(&chain), (OUT_OF_DATE, None));
        assert_eq!(surface.capabilities().unwrap().current_extent, extent(50, 20));
    });
}
