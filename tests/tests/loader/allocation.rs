//! `pAllocator`, and running out of memory at each step.

use ash::prelude::VkResult;

use crate::support::*;

/// Fails each allocation of `create` in turn, until it needs no more.
fn fail_each<T>(
    create: impl Fn(&vk::AllocationCallbacks<'_>) -> VkResult<T>,
    destroy: impl Fn(T, &vk::AllocationCallbacks<'_>),
) {
    for index in 0.. {
        let allocator = Allocator::failing(index);
        let created = create(&allocator.callbacks());
        let (refused, owners) = (allocator.has_refused(), allocator.owners());
        match created {
            Ok(handle) => destroy(handle, &allocator.callbacks()),
            Err(code) => assert_eq!((code, refused), (Code::ERROR_OUT_OF_HOST_MEMORY, true)),
        }
        assert_eq!(allocator.owners(), [""; 0], "leaked when allocation {index} failed");
        if !refused {
            assert!(owners.iter().any(|owner| owner.contains("softswap.so")), "{owners:?}");
            break;
        }
    }
}

#[test]
fn surfaces_live_in_the_applications_memory_and_its_failure_leaks_nothing() {
    small_displays().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        each_kind(|_, target| {
            fail_each(
                |callbacks| target.create_surface(&gpu, Some(callbacks)),
                |surface, callbacks| unsafe {
                    gpu.surfaces.destroy_surface(surface, Some(callbacks))
                },
            );
        });
    });
}

#[test]
fn swapchains_live_in_the_applications_memory_and_its_failure_leaks_nothing() {
    for readback in ["auto", "copy"] {
        small_displays().spied().set("readback", readback).run(|run| {
            let spy = Spy::install(run);
            let gpu = Setup::new().unvalidated().gpu();
            each_kind(|_, target| {
                let surface = gpu.surface(target);
                gpu.swapchain(&surface.info()).show(AMBER);
                let before = spy.live_objects();
                fail_each(
                    |callbacks| unsafe {
                        gpu.swapchains.create_swapchain(&surface.info(), Some(callbacks))
                    },
                    |chain, callbacks| unsafe {
                        gpu.swapchains.destroy_swapchain(chain, Some(callbacks))
                    },
                );
                assert_eq!(spy.live_objects(), before);
            });
        });
    }
}

#[test]
fn the_renderers_failure_at_each_step_leaks_nothing() {
    for readback in ["auto", "copy"] {
        Case::new().spied().set("readback", readback).capture("all").run(|run| {
            let spy = Spy::install(run);
            {
                let gpu = Setup::new().unvalidated().gpu();
                let surface = gpu.surface(&Headless);
                gpu.swapchain(&surface.info()).show(AMBER);
                let (info, before) = (surface.info(), spy.live_objects());
                let mut failures = 0;
                for step in 0..40 {
                    spy.fail_after(step);
                    let created = unsafe { gpu.swapchains.create_swapchain(&info, None) };
                    spy.fail_after(-1);
                    match created {
                        Ok(handle) => drop(Swapchain::adopt(&gpu, handle, &info)),
                        Err(Code::ERROR_OUT_OF_DEVICE_MEMORY) => failures += 1,
                        Err(other) => panic!("{other:?} at step {step}"),
                    }
                    assert_eq!(spy.live_objects(), before, "at step {step}");
                }
                assert!((4..40).contains(&failures), "{failures} steps failed");
            }
            assert_eq!(spy.live_objects(), 0);
        });
    }
}
