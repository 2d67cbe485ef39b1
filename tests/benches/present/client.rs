//! The one client that every contender runs: three images, two frames in flight, a clear in each.

use std::num::NonZeroU32;
use std::ptr::NonNull;
use std::time::{Duration, Instant};

use raw_window_handle::{DisplayHandle, WindowHandle, XcbDisplayHandle, XcbWindowHandle};
use softswap_tests::{FOREVER, Gpu, Headless, Owned, Setup, Surface, Swapchain, extent, vk};

use crate::desktop::Desktop;
use crate::job::{Place, Turns, figures};
use crate::samples::percentile;

const IMAGES: usize = 3;
const IN_FLIGHT: usize = 2;
const WARM_UP: Duration = Duration::from_millis(100);

fn micros(span: Duration) -> f64 {
    span.as_secs_f64() * 1e6
}

fn resident_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim().trim_end_matches(" kB").parse::<f64>().unwrap() * 1024.0 / 1e6
}

/// A swapchain, or the floor's plain images, and the commands that draw into it.
struct Lane<'a> {
    swapchain: Option<Swapchain<'a>>,
    commands: Vec<vk::CommandBuffer>,
    slots: [(Owned<'a, vk::Fence>, Owned<'a, vk::Semaphore>); IN_FLIGHT],
    frames: usize,
}

/// The process ends soon after, so these and the commands are never freed.
fn plain_image(gpu: &Gpu, size: vk::Extent2D) -> vk::Image {
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(vk::Format::B8G8R8A8_UNORM)
        .extent(size.into())
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_DST);
    // SAFETY: a software renderer's first memory type suits any image.
    unsafe {
        let image = gpu.device.create_image(&info, None).unwrap();
        let size = gpu.device.get_image_memory_requirements(image).size;
        let memory = gpu
            .device
            .allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size), None);
        gpu.device.bind_image_memory(image, memory.unwrap(), 0).unwrap();
        image
    }
}

fn record_clear(
    gpu: &Gpu,
    image: vk::Image,
    shade: f32,
    layout: vk::ImageLayout,
) -> vk::CommandBuffer {
    let (device, cleared) = (&gpu.device, vk::ImageLayout::TRANSFER_DST_OPTIMAL);
    let before = Gpu::transition(image, vk::ImageLayout::UNDEFINED, cleared);
    let reusable =
        vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);
    let colour = vk::ClearColorValue { float32: [1.0, shade, 0.4, 1.0] };
    // SAFETY: the pool is this call's alone, and the image is live.
    unsafe {
        let pool = device.create_command_pool(&Default::default(), None).unwrap();
        let one =
            vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        let commands = device.allocate_command_buffers(&one).unwrap()[0];
        device.begin_command_buffer(commands, &reusable).unwrap();
        gpu.barrier(commands, before);
        device.cmd_clear_color_image(
            commands,
            image,
            cleared,
            &colour,
            &[before.subresource_range.layer_count(1)],
        );
        gpu.barrier(commands, Gpu::transition(image, cleared, layout));
        device.end_command_buffer(commands).unwrap();
        commands
    }
}

impl<'a> Lane<'a> {
    fn new(
        gpu: &'a Gpu,
        surface: Option<&Surface<'_>>,
        plain_images: usize,
        mode: i32,
        size: vk::Extent2D,
    ) -> Self {
        let mode = vk::PresentModeKHR::from_raw(mode);
        let swapchain = surface
            .map(|surface| gpu.swapchain(&surface.info().image_extent(size).present_mode(mode)));
        let (images, layout) = match &swapchain {
            Some(swapchain) => (swapchain.images.clone(), vk::ImageLayout::PRESENT_SRC_KHR),

            None => (
                (0..plain_images).map(|_| plain_image(gpu, size)).collect(),
                vk::ImageLayout::GENERAL,
            ),
        };
        let commands = (0..)
            .zip(images)
            .map(|(index, image)| record_clear(gpu, image, 0.8 - index as f32 / 10.0, layout));
        let slots = std::array::from_fn(|_| (gpu.fence(), gpu.semaphore()));
        Self { swapchain, commands: commands.collect(), slots, frames: 0 }
    }

    /// Returns the time spent in vkQueuePresentKHR.
    fn frame(&mut self, gpu: &Gpu, queue: vk::Queue) -> Duration {
        let (fence, acquired) = &self.slots[self.frames % IN_FLIGHT];
        if self.frames >= IN_FLIGHT {
            gpu.wait(**fence, FOREVER).unwrap();
            // SAFETY: its submit has finished.
            unsafe { gpu.device.reset_fences(&[**fence]) }.unwrap();
        }
        self.frames += 1;
        let submit = |batch: vk::SubmitInfo<'_>| {
            // SAFETY: this thread alone uses the queue, and the fence is unsignalled.
            unsafe { gpu.device.queue_submit(queue, &[batch], **fence) }.unwrap()
        };
        let Some(swapchain) = &self.swapchain else {
            submit(
                vk::SubmitInfo::default()
                    .command_buffers(&[self.commands[self.frames % self.commands.len()]]),
            );
            return Duration::ZERO;
        };
        // SAFETY: the semaphore's last wait has finished, with the fence above.
        let (image, _) = unsafe {
            gpu.swapchains.acquire_next_image(
                swapchain.handle,
                FOREVER,
                **acquired,
                vk::Fence::null(),
            )
        }
        .unwrap();
        let (waits, drawn, commands) =
            ([**acquired], [*swapchain.drawn[image as usize]], [self.commands[image as usize]]);
        let batch = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::TRANSFER]);
        submit(batch.command_buffers(&commands).signal_semaphores(&drawn));
        let (swapchains, images) = ([swapchain.handle], [image]);
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&drawn)
            .swapchains(&swapchains)
            .image_indices(&images);
        let began = Instant::now();
        // SAFETY: the image is held, and this thread alone uses the queue.
        unsafe { gpu.swapchains.queue_present(queue, &info) }.unwrap();
        began.elapsed()
    }
}

/// Of all the threads of a live process.
pub fn processor_seconds(process: u32) -> f64 {
    let (mut clock, mut time) = (0, libc::timespec { tv_sec: 0, tv_nsec: 0 });
    // SAFETY: places for the answers.
    let failures = unsafe {
        (libc::clock_getcpuclockid(process as _, &mut clock), libc::clock_gettime(clock, &mut time))
    };
    assert_eq!(failures, (0, 0), "the processor time of process {process}");
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// How late, in microseconds, each of a run of absolute sleeps ends.
fn bare_sleeps(period: u64, seconds: f64) -> Vec<f64> {
    let start = softswap_present::time::monotonic();
    let late = |deadline: u64| {
        let time = libc::timespec {
            tv_sec: (deadline / 1_000_000_000) as _,
            tv_nsec: (deadline % 1_000_000_000) as _,
        };
        // SAFETY: a valid time, and no place is needed for the rest of it.
        unsafe {
            libc::clock_nanosleep(
                libc::CLOCK_MONOTONIC,
                libc::TIMER_ABSTIME,
                &time,
                std::ptr::null_mut(),
            )
        };
        softswap_present::time::monotonic().saturating_sub(deadline) as f64 / 1e3
    };
    (1..(seconds * 1e9) as u64 / period).map(|tick| late(start + tick * period)).collect()
}

pub fn frames(place: Place, mode: i32, size: (u32, u32), surfaces: u32, turns: Turns) {
    let desktop = (place == Place::Window).then(|| Desktop::open(size, surfaces));
    let gpu = Setup::new().unvalidated().gpu();
    let queue = *gpu.queue(0);
    let bare = resident_megabytes();
    let surface = |index| match &desktop {
        Some(desktop) => Some(desktop.surface(&gpu, index)),
        None => (place == Place::Headless).then(|| gpu.surface(&Headless)),
    };
    let surfaces: Vec<_> = (0..surfaces as usize).map(surface).collect();
    let plain_images = if let Place::Floor(images) = place { images } else { 0 };
    let mut lanes: Vec<_> = surfaces
        .iter()
        .map(|surface| {
            Lane::new(&gpu, surface.as_ref(), plain_images, mode, extent(size.0, size.1))
        })
        .collect();
    let mut run = |span: Duration| {
        let (began, mut presents) = (Instant::now(), Vec::new());
        while began.elapsed() < span {
            presents.extend(lanes.iter_mut().map(|lane| micros(lane.frame(&gpu, queue))));
        }
        gpu.wait_idle().unwrap();
        (began.elapsed().as_secs_f64(), presents)
    };
    let settle = |due| desktop.as_ref().map_or(f64::NAN, |desktop| desktop.settle(due) as f64);
    let cpu_seconds = || processor_seconds(std::process::id());
    settle(run(WARM_UP).1.len());
    let received = || desktop.as_ref().map_or(f64::NAN, |desktop| desktop.frames_received() as f64);
    let period = std::env::var("BENCH_SLEEP_PERIOD").ok().map(|period| period.parse().unwrap());
    turns.take(|span| {
        // The sleeper keeps the same pace under the same load.
        let sleeper = period
            .map(|period| std::thread::spawn(move || bare_sleeps(period, span.as_secs_f64())));
        let cpu_before = cpu_seconds();
        let (taken, presents) = run(span);
        let (cpu, in_time, memory) =
            (cpu_seconds() - cpu_before, received(), resident_megabytes() - bare);
        let late = settle(presents.len().saturating_sub(in_time as usize));
        figures([
            ("rate", presents.len() as f64 / taken),
            ("received", in_time / taken),
            ("presents", presents.len() as f64),
            ("arrivals", in_time + late),
            ("memory", memory),
            ("cpu", cpu / taken),
            ("cpu a frame", cpu * 1e6 / presents.len() as f64),
            ("present", percentile(presents, 50)),
            ("sleep", sleeper.map_or(f64::NAN, |sleeper| percentile(sleeper.join().unwrap(), 99))),
        ])
    });
}

pub fn softbuffer_alone(size: (u32, u32), turns: Turns) {
    let desktop = Desktop::open(size, 1);
    let side = |length| NonZeroU32::new(length).unwrap();
    let display =
        XcbDisplayHandle::new(NonNull::new(desktop.connection.get_raw_xcb_connection()), 0);
    let window = XcbWindowHandle::new(side(desktop.windows[0]));
    // SAFETY: the desktop outlives the surface.
    let (display, window) = unsafe {
        (DisplayHandle::borrow_raw(display.into()), WindowHandle::borrow_raw(window.into()))
    };
    let mut surface =
        softbuffer::Surface::new(&softbuffer::Context::new(display).unwrap(), window).unwrap();
    surface.resize(side(size.0), side(size.1)).unwrap();
    let pictures: Vec<Vec<u32>> =
        (1..=IMAGES as u32).map(|shade| vec![shade; (size.0 * size.1) as usize]).collect();
    let mut run = |span| {
        let began = Instant::now();
        let shown = pictures.iter().cycle().take_while(|_| began.elapsed() < span).map(|picture| {
            let mut buffer = surface.buffer_mut().unwrap();
            buffer.copy_from_slice(picture);
            buffer.present().unwrap();
        });
        (shown.count() as f64, desktop.frames_received() as f64, began.elapsed().as_secs_f64())
    };
    run(WARM_UP);
    turns.take(|span| {
        let (frames, received, taken) = run(span);
        figures([
            ("rate", frames / taken),
            ("received", received / taken),
            ("presents", frames),
            ("arrivals", received),
        ])
    });
}

/// Waking a thread on another core costs more, and varies more, than all that is to be measured.
fn keep_to_one_core() {
    // SAFETY: zeros are an empty set, whose size is given.
    unsafe {
        let (mut allowed, mut one) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut allowed);
        libc::CPU_SET((0..).find(|core| libc::CPU_ISSET(*core, &allowed)).unwrap(), &mut one);
        libc::sched_setaffinity(0, size_of::<libc::cpu_set_t>(), &one);
    }
}

pub fn round_trips(turns: Turns) {
    keep_to_one_core();
    let gpu = Setup::new().unvalidated().gpu();
    let (queue, fence) = (*gpu.queue(0), gpu.fence());
    let commands =
        [record_clear(&gpu, plain_image(&gpu, extent(1, 1)), 0.8, vk::ImageLayout::GENERAL)];
    let batch = [vk::SubmitInfo::default().command_buffers(&commands)];
    let round_trip = || {
        let began = Instant::now();
        // SAFETY: this thread alone uses the queue and the fence.
        unsafe {
            gpu.device.queue_submit(queue, &batch, *fence).unwrap();
            gpu.device.wait_for_fences(&[*fence], true, FOREVER).unwrap();
            gpu.device.reset_fences(&[*fence]).unwrap();
        }
        micros(began.elapsed())
    };
    turns.take(|span| {
        let began = Instant::now();
        let times = std::iter::from_fn(|| (began.elapsed() < span).then(round_trip));
        figures([("round trip", percentile(times.collect(), 50))])
    });
}
