//! VK_KHR_incremental_present. Where a test claims less damage than it did, the window shows what
//! was blitted.

use crate::support::*;

/// Left, top, width and height.
type Rect = [u32; 4];

fn show_damaged(chain: &mut Swapchain<'_>, id: u64, picture: &Pixels, damage: &[Rect]) {
    let rect = |&[x, y, width, height]: &Rect| vk::RectLayerKHR {
        offset: vk::Offset2D { x: x as i32, y: y as i32 },
        extent: extent(width, height),
        layer: 0,
    };
    let rects: Vec<_> = damage.iter().map(rect).collect();
    let regions = [vk::PresentRegionKHR::default().rectangles(&rects)];
    let regions = vk::PresentRegionsKHR::default().regions(&regions);
    assert_eq!(frame_with_id(chain, id, picture, chained(&regions)), Code::SUCCESS);
}

fn patched(under: &Pixels, over: &Pixels, damage: &[Rect]) -> Pixels {
    damage.iter().fold(under.clone(), |under, &[x, y, width, height]| {
        under.with(&over.crop(x, y, width, height), x, y)
    })
}

#[test]
fn only_the_damage_is_blitted_and_captures_are_whole() {
    let damage = [[3, 5, 11, 7], [60, 40, 7, 9], [0, 20, 67, 1]];
    let cases = [
        real_clock(),
        real_clock().set("direct", "always"),
        real_clock().set("shm", "off").set("readback", "copy"),
    ];
    for case in cases {
        let runs = on_both_renderers(case.capture("2"), |_| {
            let x = Xvfb::start();
            let window = x.window(67, 49);
            let gpu = modern().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&timed(&surface));
            let [first, second, third] = [1, 2, 3].map(|frame| picture(frame, 67, 49));
            // A first frame has nothing to be relative to.
            show_damaged(&mut chain, 1, &first, &damage);
            window.expect(&first, 0);
            show_damaged(&mut chain, 2, &second, &damage);
            window.expect(&patched(&first, &second, &damage), 0);
            show_damaged(&mut chain, 3, &third, &[]);
            window.expect(&third, 0);
        });
        runs.iter().for_each(|run| run.capture(2).assert_is(&picture(2, 67, 49), 0));
    }
}

#[test]
fn a_skipped_frame_does_not_lose_its_damage() {
    for mode in [Mode::MAILBOX, next::PRESENT_MODE_FIFO_LATEST_READY, Mode::IMMEDIATE] {
        let run = virtual_clock().set("frame-cost", "1us").run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = modern().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&timed(&surface).present_mode(mode));
            let mut scene = picture(1, 64, 48);
            for id in 1..=13 {
                let damage = [[id as u32 * 4, id as u32 * 3, 4, 3]];
                scene = patched(&scene, &picture(id + 20, 64, 48), &damage);
                show_damaged(&mut chain, id, &scene, &damage);
                if id % 3 == 1 {
                    assert_eq!(wait2(&chain, id, LONG), Code::SUCCESS);
                    window.expect(&scene, 0);
                }
            }
        });
        if mode != Mode::IMMEDIATE {
            assert_eq!(run.trace().frames(Event::Shown), [1, 4, 7, 10, 13], "{mode:?}");
        }
    }
}

#[cfg(unix)]
#[test]
fn none_of_many_rectangles_is_lost_on_x11_or_wayland() {
    real_clock().run(|_| {
        let (x, weston) = (Xvfb::start(), Weston::start());
        let (window, toplevel) = (x.window(64, 48), weston.window());
        let gpu = modern().gpu();
        let surfaces = [gpu.surface(&window), gpu.surface(&toplevel)];
        let mut chains = surfaces.each_ref().map(|surface| gpu.swapchain(&timed(surface)));
        let mut random = fastrand::Rng::with_seed(6);
        let mut scene = picture(0, 64, 48);
        for (id, count) in (1..).zip([0, 1, 200, 2, 17, 1]) {
            let damage: Vec<_> =
                (0..count).map(|_| [random.u32(..62), random.u32(..47), 3, 2]).collect();
            scene = patched(&scene, &picture(id, 64, 48), &damage);
            chains.iter_mut().for_each(|chain| show_damaged(chain, id, &scene, &damage));
            window.expect(&scene, 0);
        }
        weston.expect(&scene, 0);
    });
}

#[test]
fn damage_is_scaled_with_the_picture() {
    real_clock().run(|_| {
        let x = Xvfb::start();
        let window = x.window(96, 48);
        let gpu = modern().gpu();
        let surface = gpu.surface(&window);
        let mut scaling = vk::SwapchainPresentScalingCreateInfoEXT::default()
            .scaling_behavior(vk::PresentScalingFlagsEXT::STRETCH);
        let mut chain =
            gpu.swapchain(&timed(&surface).image_extent(extent(32, 24)).push_next(&mut scaling));
        let stretched = |small: &Pixels| Pixels::from_fn(96, 48, |x, y| small.at(x / 3, y / 2));
        let (first, damage) = (picture(1, 32, 24), [[20, 15, 5, 4]]);
        let second = patched(&first, &picture(2, 32, 24), &damage);
        show_damaged(&mut chain, 1, &first, &[]);
        window.expect(&stretched(&first), 0);
        show_damaged(&mut chain, 2, &second, &damage);
        window.expect(&stretched(&second), 0);
    });
}
