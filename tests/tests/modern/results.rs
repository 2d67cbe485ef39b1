//! Every result that can be injected, from every call that may return it, and what follows it.

use softswap_present::call::{CALLS, Call, RESULTS};

use crate::support::*;

const FULL_SCREEN_LOST: Code = Code::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT;
/// The loader under Wine is one of those that never pass on vkCreateSharedSwapchainsKHR.
const CAN_SHARE: bool = cfg!(unix);

/// A display surface in exclusive full screen, on which every call makes sense.
struct Rig<'a> {
    gpu: &'a Gpu,
    surface: &'a Surface<'a>,
    info: vk::SwapchainCreateInfoKHR<'static>,
    chain: Option<Swapchain<'a>>,
}

impl Rig<'_> {
    fn full_screen(&self) -> ext::full_screen_exclusive::Device {
        ext::full_screen_exclusive::Device::new(&self.gpu.instance, &self.gpu.device)
    }

    fn take_full_screen(&self) -> Result<(), Code> {
        let handle = self.chain.as_ref().unwrap().handle;
        unsafe { self.full_screen().acquire_full_screen_exclusive_mode(handle) }
    }

    fn create(&mut self, call: Call) -> Result<(), Code> {
        self.chain = None;
        let gpu = self.gpu;
        let mut policy = vk::SurfaceFullScreenExclusiveInfoEXT::default()
            .full_screen_exclusive(vk::FullScreenExclusiveEXT::APPLICATION_CONTROLLED);
        let info = self.info.push_next(&mut policy);
        self.chain = Some(if call == Call::Create {
            gpu.try_swapchain(&info)?
        } else {
            let functions = khr::display_swapchain::Device::new(&gpu.instance, &gpu.device);
            let handles = unsafe { functions.create_shared_swapchains(&[info], None) }?;
            Swapchain::adopt(gpu, handles[0], &info)
        });
        self.take_full_screen()
    }

    /// A whole frame, on a new swapchain if there is none.
    fn frame(&mut self) -> Code {
        if self.chain.is_none()
            && let Err(error) = self.create(Call::Create)
        {
            return error;
        }
        self.chain.as_mut().unwrap().frame(AMBER)
    }

    /// SUBOPTIMAL counts as an error here.
    fn make(&mut self, call: Call, timeout: u64) -> Result<(), Code> {
        if matches!(call, Call::Create | Call::CreateShared) {
            return self.create(call);
        }
        let (gpu, surface, chain) = (self.gpu, self.surface, self.chain.as_ref().unwrap());
        let (instance, device, handle) = (&gpu.instance, &gpu.device, chain.handle);
        unsafe {
            match call {
                Call::Support => surface.supports(0).map(drop),
                Call::Capabilities => surface.capabilities().map(drop),
                Call::Formats => surface.formats().map(drop),
                Call::PresentModes => surface.modes().map(drop),
                Call::PresentRectangles => khr::swapchain::Instance::new(&gpu.entry, instance)
                    .get_physical_device_present_rectangles(gpu.physical, surface.handle)
                    .map(drop),
                Call::GroupPresentModes => {
                    gpu.swapchains.get_device_group_surface_present_modes(surface.handle).map(drop)
                }
                Call::Images => gpu.swapchains.get_swapchain_images(handle).map(drop),
                Call::Acquire => {
                    let (index, suboptimal) = chain.try_acquire(timeout)?;
                    release(chain, &[index])?;
                    code(Ok(suboptimal)).result()
                }
                Call::Present => {
                    let (handles, indices) = ([handle], [chain.acquire()]);
                    chain.paint(chain.images[indices[0] as usize], AMBER, &[], &[])?;
                    let info = vk::PresentInfoKHR::default().swapchains(&handles);
                    gpu.present(&info.image_indices(&indices)).result()
                }
                Call::Release => release(chain, &[chain.acquire()]),
                Call::Status => {
                    let functions = khr::shared_presentable_image::Device::new(instance, device);
                    (functions.fp().get_swapchain_status_khr)(device.handle(), handle).result()
                }
                Call::Wait => wait2(chain, 1, timeout).result(),
                Call::Counter => {
                    let functions = ext::display_control::Device::new(instance, device);
                    let (get, counter) = (
                        functions.fp().get_swapchain_counter_ext,
                        vk::SurfaceCounterFlagsEXT::VBLANK,
                    );
                    get(device.handle(), handle, counter, &mut 0).result()
                }
                Call::RefreshCycle => google::display_timing::Device::new(instance, device)
                    .get_refresh_cycle_duration(handle)
                    .map(drop),
                Call::PastTiming => past_timings(chain).map(drop),
                Call::TimingProperties => timing_properties(chain).map(drop),
                Call::TimingQueueSize => set_timing_slots(chain, 4).result(),
                Call::TimeDomains => time_domains(chain).map(drop),
                Call::AcquireFullScreen => self.take_full_screen(),
                Call::ReleaseFullScreen => {
                    self.full_screen().release_full_screen_exclusive_mode(handle)?;
                    self.take_full_screen()
                }
                Call::CreateSurface | Call::Create | Call::CreateShared => unreachable!(),
            }
        }
    }
}

/// Each pair, with the event that injects it on the surface whose number is its place.
fn pairs() -> Vec<(Call, Code, String)> {
    let mut pairs = Vec::new();
    let is_reached =
        |call| call != Call::CreateSurface && (CAN_SHARE || call != Call::CreateShared);
    for (call, call_name, _) in CALLS.into_iter().filter(|it| is_reached(it.0)) {
        for (result, name, _) in RESULTS.into_iter().filter(|it| call.may_return(it.0)) {
            pairs.push((call, result, format!("{name}:{call_name}@2#{}", pairs.len() + 1)));
        }
    }
    pairs
}

fn check_pair(setup: &Setup, instance: &std::sync::Arc<Instance>, call: Call, result: Code) {
    let surface = &instance.surface(&Plane(0));
    let gpu = &setup.device(instance).unwrap();
    let mut rig = Rig { gpu, surface, info: timed(surface), chain: None };
    rig.create(Call::Create).unwrap();
    show_with_id(rig.chain.as_mut().unwrap(), 1, AMBER);
    let timeout = if result == Code::NOT_READY { 0 } else { LONG };
    assert_eq!(rig.make(call, timeout), Err(result));
    match result {
        Code::SUBOPTIMAL_KHR => assert!([result, Code::SUCCESS].contains(&rig.frame())),
        OUT_OF_DATE => {
            assert_eq!([rig.frame(), rig.frame()], [result; 2]);
            rig.chain = None;
        }
        SURFACE_LOST => {
            assert_eq!([rig.frame(), rig.frame()], [result; 2]);
            assert_eq!(surface.capabilities().err(), Some(result));
            return assert_eq!(rig.create(Call::Create), Err(result));
        }
        Code::ERROR_DEVICE_LOST => {
            assert_eq!([rig.frame(), rig.frame()], [result; 2]);
            assert_eq!(gpu.submit(0, &[], &[], |_| ()).err(), Some(result));
            assert_eq!(rig.create(Call::Create), Err(result));
            return setup.device(instance).unwrap().swapchain(&surface.info()).show(AMBER);
        }
        FULL_SCREEN_LOST => {
            assert_eq!(rig.frame(), result);
            rig.take_full_screen().unwrap();
        }
        _ => assert_eq!(rig.make(call, timeout), Ok(())),
    }
    if result != Code::SUBOPTIMAL_KHR {
        assert_eq!(rig.frame(), Code::SUCCESS);
    }
}

/// Without the layer, which makes calls of its own and knows exclusive full screen on Windows only.
#[test]
fn each_result_comes_from_its_call_with_the_state_that_belongs_to_it() {
    let pairs = pairs();
    let specs: Vec<_> = pairs.iter().map(|pair| pair.2.as_str()).collect();
    let runs = on_both_renderers(events(&specs.join(",")), |_| {
        let setup = modern()
            .unvalidated()
            .instance_extensions(&[ext::display_surface_counter::NAME])
            .device_extensions(if CAN_SHARE { &[khr::display_swapchain::NAME] } else { &[] })
            .device_extensions(&[ext::display_control::NAME, ext::full_screen_exclusive::NAME]);
        let instance = setup.instance().unwrap();
        for (call, result, spec) in &pairs {
            eprintln!("{spec}");
            check_pair(&setup, &instance, *call, *result);
        }
    });
    for trace in runs.map(|run| run.trace()) {
        assert_eq!(trace.of(Event::Event).count(), pairs.len());
        for ((surface, line), (call, result, spec)) in (1..).zip(trace.of(Event::Event)).zip(&pairs)
        {
            let name = RESULTS.iter().find(|it| it.0 == *result).unwrap().2;
            let found = [&line.spec, &line.call, &line.result].map(|it| it.as_deref().unwrap());
            assert_eq!(found, [spec, call.vulkan_name(), name]);
            let shown = trace.of(Event::Shown).filter(|line| line.surface == Some(surface)).count();
            assert!(*result != Code::SUBOPTIMAL_KHR || shown >= 2, "{spec} delivered no frame");
        }
    }
}

/// With Debian's loader, since later ones put off a surface's creation until its first use.
#[test]
fn a_surface_fails_to_be_created_and_the_next_one_works() {
    for (result, name, _) in RESULTS.into_iter().filter(|it| Call::CreateSurface.may_return(it.0)) {
        Case::new().set("events", format!("{name}:create-surface@1#1")).run(|_| {
            let gpu = Gpu::new();
            assert_eq!(Headless.create_surface(&gpu, None), Err(result));
            gpu.swapchain(&gpu.surface(&Headless).info()).show(AMBER);
        });
    }
}

#[test]
fn a_suboptimal_frame_reaches_the_window_and_a_rejected_one_does_not() {
    let case = real_clock().set("events", "suboptimal@2,out-of-date:present@3");
    let runs = on_both_renderers(case, |_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let chain = gpu.swapchain(&surface.info());
        let index = chain.acquire();
        chain.draw(index, AMBER);
        assert_eq!(chain.present(index), Code::SUCCESS);
        for (frame, result) in [(2, Code::SUBOPTIMAL_KHR), (3, OUT_OF_DATE)] {
            let (index, suboptimal) = chain.try_acquire(LONG).unwrap();
            chain.draw(index, &picture(frame, 64, 48));
            assert_eq!((suboptimal, chain.present(index)), (true, result));
        }
        drop(chain);
        window.pixels().assert_is(&picture(2, 64, 48), 0);
        gpu.swapchain(&surface.info()).show(&picture(4, 64, 48));
        window.expect(&picture(4, 64, 48), 0);
    });
    assert!(runs.iter().all(|run| run.trace().frames(Event::Shown) == [1, 2, 4]));
}

#[test]
fn a_present_that_runs_out_of_memory_leaves_its_semaphore_and_image_for_another_try() {
    let run = events("out-of-host-memory:present@1").run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let chain = gpu.swapchain(&surface.info());
        let index = chain.acquire();
        chain.draw(index, AMBER);
        assert_eq!(chain.present(index), Code::ERROR_OUT_OF_HOST_MEMORY);
        assert_eq!(chain.present(index), Code::SUCCESS);
    });
    assert_eq!(run.trace().frames(Event::Shown), [1]);
}

#[test]
fn an_injected_error_wakes_a_blocked_acquire() {
    let errors = [
        ("out-of-date", OUT_OF_DATE),
        ("surface-lost", SURFACE_LOST),
        ("device-lost", Code::ERROR_DEVICE_LOST),
    ];
    for (name, result) in errors {
        events(&format!("hide=1min@2,{name}@5s")).run(|run| {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            assert_eq!(gpu.swapchain(&surface.info()).first_complaint(), result);
            assert_eq!(run.trace().of(Event::Acquire).last().unwrap().t_ns, 5000 * MS);
        });
    }
}

#[test]
fn a_result_that_the_call_may_not_return_is_refused() {
    let run = events("timeout:present@1").run(|_| assert!(Setup::new().instance().is_err()));
    assert!(run.log().iter().any(|line| line.contains("out-of-date")), "{}", run.report());
}
