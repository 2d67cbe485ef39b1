//! Swapchains that share images, and VkDisplayPresentInfoKHR.

use ash::khr::display_swapchain;

use crate::support::*;

fn sharing() -> Setup {
    Setup::new().device_extensions(&[display_swapchain::NAME])
}

/// Whether this process's loader answers vkCreateSharedSwapchainsKHR without asking the driver.
fn loader_drops_the_call() -> bool {
    let version = unsafe { ash::Entry::load().unwrap().try_enumerate_instance_version() };
    let dropping = vk::make_api_version(0, 1, 3, 285)..vk::make_api_version(0, 1, 4, 353);
    dropping.contains(&version.unwrap().unwrap())
}

/// The system's, unless the extension is hidden under that.
fn oldest_loader() -> Loader {
    if loader_drops_the_call() { Loader::Current } else { Loader::System }
}

/// The layer keeps one owner for each image, so it cannot follow shared ones.
fn bare_gpu() -> Gpu {
    sharing().unvalidated().gpu()
}

fn create<'a>(
    gpu: &'a Gpu,
    infos: &[vk::SwapchainCreateInfoKHR<'_>],
) -> Result<Vec<Swapchain<'a>>, Code> {
    let functions = display_swapchain::Device::new(&gpu.instance, &gpu.device);
    let handles = unsafe { functions.create_shared_swapchains(infos, None) }?;
    Ok(handles
        .into_iter()
        .zip(infos)
        .map(|(handle, info)| Swapchain::adopt(gpu, handle, info))
        .collect())
}

/// Acquires one image from all, draws it once and presents it to all.
fn show_on_all(chains: &[Swapchain<'_>], frame: u64) {
    let images: Vec<_> = chains.iter().map(|chain| (chain, chain.acquire())).collect();
    let (first, index) = images[0];
    assert!(images.iter().all(|&(_, other)| other == index));
    first.draw(index, tint(frame));
    assert_eq!(present_all(&images, &[*first.drawn[index as usize]]).0, Code::SUCCESS);
}

fn capture(run: &Run, surface: u32, frame: u64) -> Pixels {
    match surface {
        1 => run.capture(frame),
        _ => {
            Pixels::read_png(&run.path(&format!("captures/surface{surface}-frame-{frame:06}.png")))
        }
    }
}

#[test]
fn the_extension_is_hidden_under_just_those_loaders_that_drop_the_call() {
    for loader in Loader::BOTH {
        small_displays().loader(loader).set("log", "info").run(|run| {
            let instance = sharing().unvalidated().instance().unwrap();
            let name = display_swapchain::NAME.to_str().unwrap();
            let is_hidden = !instance.device_extensions().iter().any(|offer| offer == name);
            assert_eq!(is_hidden, loader_drops_the_call());
            assert_eq!(is_hidden, run.log().iter().any(|line| line.contains(name)));
            match sharing().device(&instance) {
                Ok(gpu) => {
                    let surface = gpu.surface(&Plane(0));
                    show_on_all(&create(&gpu, &[surface.info()]).unwrap(), 1);
                }
                Err(code) => assert!(is_hidden && code == Code::ERROR_EXTENSION_NOT_PRESENT),
            }
        });
    }
}

#[cfg(unix)]
#[test]
fn the_swapchains_have_the_same_images_and_each_display_shows_them() {
    for (case, loader) in
        Case::on_each_path().zip([oldest_loader(), Loader::Current].into_iter().cycle())
    {
        let run =
            case.loader(loader).set("displays", "64x48@240,64x48@100").capture("all").run(|_| {
                let gpu = bare_gpu();
                let surfaces = [0, 1].map(|plane| gpu.surface(&Plane(plane)));
                let chains = create(&gpu, &surfaces.each_ref().map(Surface::info)).unwrap();
                assert_eq!(chains[0].images, chains[1].images);
                (1..=8).for_each(|frame| show_on_all(&chains, frame));
            });
        for frame in 1..=8 {
            capture(&run, 1, frame).assert_is(&tinted(frame), 0);
            capture(&run, 2, frame).assert_is(&tinted(frame), 0);
        }
    }
}

#[cfg(unix)]
#[test]
fn an_image_is_reusable_only_once_every_display_has_let_it_go() {
    virtual_clock().loader(oldest_loader()).set("displays", "64x48@240,64x48@10").run(|_| {
        let gpu = bare_gpu();
        let surfaces = [0, 1].map(|plane| gpu.surface(&Plane(plane)));
        let chains =
            create(&gpu, &surfaces.each_ref().map(|surface| surface.info().min_image_count(2)))
                .unwrap();
        (1..=2).for_each(|frame| show_on_all(&chains, frame));
        let index = chains[0].acquire();
        assert_eq!(
            chains[1].try_acquire(MILLISECOND),
            Err(Code::TIMEOUT),
            "the slow one still has it"
        );
        assert_eq!(chains[1].acquire(), index);
    });
}

#[cfg(unix)]
#[test]
fn destroying_either_leaves_the_other_and_the_images_working() {
    for (gone, readback) in [(0, "auto"), (1, "auto"), (0, "copy")] {
        let run = small_displays()
            .loader(oldest_loader())
            .spied()
            .set("readback", readback)
            .capture("6")
            .run(|run| {
                let spy = Spy::install(run);
                {
                    let gpu = bare_gpu();
                    let surfaces = [0, 1].map(|plane| gpu.surface(&Plane(plane)));
                    let mut chains = create(&gpu, &surfaces.each_ref().map(Surface::info)).unwrap();
                    show_on_all(&chains, 1);
                    chains.remove(gone);
                    (2..=6).for_each(|frame| show_on_all(&chains, frame));
                }
                assert_eq!(spy.live_objects(), 0);
            });
        capture(&run, 2 - gone as u32, 6).assert_is(&tinted(6), 0);
    }
}

#[cfg(unix)]
#[test]
fn on_any_error_none_is_created_and_nothing_leaks() {
    let displays = "64x48@60,64x48@60,64x48@60:unshareable,64x48@60:released,64x48@60";
    Case::new()
        .spied()
        .loader(Loader::Current)
        .set("displays", displays)
        .set("invalid", "refuse")
        .set("max-swapchains", "2")
        .run(|run| {
            let spy = Spy::install(run);
            let gpu = bare_gpu();
            let surfaces = [0, 1, 2, 3, 4].map(|plane| gpu.surface(&Plane(plane)));
            let [first, second, unshareable, released, third] =
                surfaces.each_ref().map(Surface::info);
            create(&gpu, &[unshareable]).expect("alone, it shares with nothing");
            let before = spy.live_objects();
            let check = |infos: &[_], codes: &[Code]| {
                let code = create(&gpu, infos).err().expect("an error");
                assert!(codes.contains(&code), "{code:?} is not among {codes:?}");
                spy.fail_after(-1);
                assert_eq!(spy.live_objects(), before);
                create(&gpu, &[first, second]).expect("the displays and the quota are still free");
            };
            let (incompatible, failed) =
                (Code::ERROR_INCOMPATIBLE_DISPLAY_KHR, Code::ERROR_INITIALIZATION_FAILED);
            check(&[first, unshareable], &[incompatible]);
            check(&[unshareable, first], &[incompatible]);
            check(&[first, released], &[failed]);
            check(&[first, second.image_array_layers(0)], &[failed]);
            check(
                &[first, second.image_format(vk::Format::R8G8B8A8_UNORM)],
                &[incompatible, failed],
            );
            check(&[first, second.min_image_count(4)], &[incompatible, failed]);
            check(&[first, first], &[Code::ERROR_NATIVE_WINDOW_IN_USE_KHR]);
            check(&[first, second, third], &[Code::ERROR_OUT_OF_HOST_MEMORY]);
            spy.fail_after(3);
            check(&[first, second], &[Code::ERROR_OUT_OF_DEVICE_MEMORY]);

            let functions = display_swapchain::Device::new(&gpu.instance, &gpu.device);
            for index in 0.. {
                let allocator = Allocator::failing(index);
                let callbacks = allocator.callbacks();
                let created = unsafe {
                    functions.create_shared_swapchains(&[first, second], Some(&callbacks))
                };
                for &handle in created.iter().flatten() {
                    unsafe { gpu.swapchains.destroy_swapchain(handle, Some(&callbacks)) };
                }
                assert_eq!((allocator.owners().len(), spy.live_objects()), (0, before));
                if !allocator.has_refused() {
                    assert!(created.is_ok() && index >= 2);
                    break;
                }
            }
        });
}

/// Loaders up to 1.3.284 pass the first create info's surface in place of all the others.
#[cfg(unix)]
#[test]
fn the_systems_loader_never_makes_the_driver_pick_a_wrong_display() {
    let displays = "64x48@60,64x48@120,64x48@60:unshareable";
    let run = virtual_clock().loader(oldest_loader()).set("displays", displays).run(|run| {
        let gpu = bare_gpu();
        let [first, second] = [0, 1].map(|plane| gpu.surface(&Plane(plane)));
        // Newer loaders put off a surface's creation, and so its number, until its first use.
        assert!(first.capabilities().is_ok());
        let old = create(&gpu, &[second.info(), first.info()]).unwrap();
        let third = gpu.surface(&Plane(2));
        let infos =
            [second.info().old_swapchain(old[0].handle), first.info().old_swapchain(old[1].handle)];
        let mut new = create(&gpu, &infos).unwrap();
        (0..6).for_each(|_| new[0].show(AMBER));
        drop((old, new));

        if create(&gpu, &[first.info(), second.info()]).is_err() {
            assert!(run.log().iter().any(|line| line.contains("loader")), "{:?}", run.log());
        }
        drop(second);
        let refused = create(&gpu, &[first.info(), third.info()]).err();
        assert_eq!(refused, Some(Code::ERROR_INCOMPATIBLE_DISPLAY_KHR));
    });
    let trace = run.trace();
    let surfaces: Vec<_> =
        trace.of(Event::Create).take(4).map(|line| line.surface.unwrap()).collect();
    assert_eq!(surfaces, [2, 1, 2, 1]);
    assert!(all_at(120.0, &intervals(&trace, 2)[..2]));
}

#[cfg(unix)]
#[test]
fn a_presents_rectangles_are_applied_to_that_present_alone() {
    let rectangle = |x, y, width, height| vk::Rect2D {
        offset: vk::Offset2D { x, y },
        extent: extent(width, height),
    };
    let (pattern, quadrants) = (Pixels::pattern(64, 48), Pixels::quadrants(64, 48));
    let run = small_displays().loader(oldest_loader()).capture("all").run(|_| {
        let gpu = sharing().gpu();
        let surface = gpu.surface(&Plane(0));
        let mut chain = gpu.swapchain(&surface.info());
        for (picture, from, to) in [
            (&pattern, rectangle(5, 7, 20, 10), rectangle(31, 3, 20, 10)),
            (&quadrants, rectangle(36, 4, 8, 8), rectangle(2, 20, 40, 16)),
        ] {
            let mut rectangles = vk::DisplayPresentInfoKHR::default().src_rect(from).dst_rect(to);
            assert_eq!(
                chain.frame_with(picture, vk::PresentInfoKHR::default().push_next(&mut rectangles)),
                Code::SUCCESS
            );
        }
        chain.show(&pattern);
    });
    let black = Pixels::solid(64, 48, [0, 0, 0, 255]);
    run.capture(1).assert_is(&black.with(&pattern.crop(5, 7, 20, 10), 31, 3), 0);
    run.capture(2).assert_is(&black.with(&Pixels::solid(40, 16, quadrants.at(36, 4)), 2, 20), 0);
    run.capture(3).assert_is(&pattern, 0);
}
