use std::fs::{self, File};
use std::io::BufReader;

use ash::vk;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

use super::*;
use crate::pixels::{Alpha, Placement, Source};

fn picture(rgba: &[u8], width: u32, alpha: Alpha) -> Picture<'_> {
    let extent = vk::Extent2D { width, height: rgba.len() as u32 / 4 / width };
    let source = Source {
        bytes: rgba,
        row_pitch: width as usize * 4,
        extent,
        format: vk::Format::R8G8B8A8_UNORM,
        color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR,
    };
    Picture { source, placement: Placement::whole(extent, alpha) }
}

/// One pixel wide.
fn column(rgba: &[u8]) -> Picture<'_> {
    picture(rgba, 1, Alpha::Opaque)
}

fn open() -> (TempDir, Capture) {
    let folder = TempDir::new().unwrap();
    let capture = Capture::open(folder.path()).unwrap();
    (folder, capture)
}

fn samples(file: &Path) -> Vec<u8> {
    let mut reader =
        png::Decoder::new(BufReader::new(File::open(file).unwrap())).read_info().unwrap();
    let mut samples = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut samples).unwrap();
    samples
}

fn reds(file: &Path) -> Vec<u8> {
    samples(file).into_iter().step_by(3).collect()
}

fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn files_are_named_by_surface_frame_and_layer() {
    let parent = TempDir::new().unwrap();
    let folder = parent.path().join("not/there yet");
    let capture = Capture::open(&folder).unwrap();
    for (surface, frame, layer) in [(1, 30, 0), (1, 30, 1), (2, 1_234_567, 0), (1, 30, 0)] {
        capture.submit(surface, frame, layer, &column(&[1; 4]));
    }
    capture.flush();
    let expected = ["frame-000030-layer1.png", "frame-000030.png", "surface2-frame-1234567.png"];
    assert_eq!(names(&folder), expected);
}

#[test]
fn files_hold_rgb_or_straight_alpha() {
    let (_folder, capture) = open();
    let stored = [100, 50, 25, 128, 201, 99, 7, 3];
    let cases = [
        (Alpha::Opaque, &[100, 50, 25, 201, 99, 7][..]),
        (Alpha::Straight, &stored),
        (Alpha::Premultiplied, &[199, 100, 50, 128, 255, 255, 255, 3]),
        (Alpha::Global(0.2), &[100, 50, 25, 51, 200, 100, 5, 51]),
    ];
    for (frame, (alpha, expected)) in (1..).zip(cases) {
        capture.submit(1, frame, 0, &picture(&stored, 2, alpha));
        capture.flush();
        assert_eq!(samples(&capture.file(1, frame, 0)), expected, "{alpha:?}");
    }
}

#[test]
fn no_frame_is_lost_to_a_full_queue_or_a_drop() {
    let (folder, capture) = open();
    std::thread::scope(|scope| {
        for surface in 1..=3 {
            let capture = &capture;
            scope.spawn(move || {
                (0..=255).for_each(|it| capture.submit(surface, it.into(), 0, &column(&[it; 4])));
            });
        }
    });
    let files: Vec<_> = (0..=255).map(|frame| capture.file(2, frame, 0)).collect();
    drop(capture);
    assert_eq!(names(folder.path()).len(), 3 * 256);
    assert!(files.iter().flat_map(|file| reds(file)).eq(0..=255));
}

#[test]
fn sessions_get_names_in_the_order_of_their_first_frames() {
    let (folder, idle) = open();
    let session = || Capture::open(folder.path()).unwrap();
    // A claim that led to no file ends with its session.
    assert!(session().file(1, 1, 0).ends_with("frame-000001.png"));
    let (first, second) = (session(), session());
    assert!(first.file(1, 1, 0).ends_with("frame-000001.png"));
    second.submit(1, 1, 0, &column(&[2; 4]));
    first.submit(2, 9, 0, &column(&[1; 4]));
    drop((first, second));
    session().submit(1, 1, 0, &column(&[3; 4]));
    drop(idle);
    let expected =
        ["session2-frame-000001.png", "session3-frame-000001.png", "surface2-frame-000009.png"];
    assert_eq!(names(folder.path()), expected);
}

#[test]
fn sessions_that_start_together_do_not_overwrite_one_another() {
    let folder = TempDir::new().unwrap();
    let start = std::sync::Barrier::new(12);
    std::thread::scope(|scope| {
        for value in 0..12 {
            let (capture, start) = (Capture::open(folder.path()).unwrap(), &start);
            scope.spawn(move || {
                start.wait();
                capture.submit(1, 1, 0, &column(&[value; 4]));
            });
        }
    });
    let mut values: Vec<_> =
        names(folder.path()).iter().flat_map(|name| reds(&folder.path().join(name))).collect();
    values.sort();
    assert!(values.into_iter().eq(0..12));
}

#[test]
fn only_the_last_frame_held_is_written() {
    let (folder, capture) = open();
    assert_eq!(capture.write_last(1), None);
    for (frame, layer) in [(1, 0), (1, 1), (1, 2), (2, 0), (2, 1)] {
        capture.hold_last(1, frame.into(), layer.into(), &column(&[frame * 10 + layer; 4]));
    }
    assert_eq!((capture.write_last(1), capture.write_last(1)), (Some(2), None));
    capture.flush();
    assert_eq!(names(folder.path()), ["frame-000002-layer1.png", "frame-000002.png"]);
    assert_eq!(reds(&capture.file(1, 2, 1)), [21]);
    assert!(capture.surfaces.lock().is_empty());
}

#[test]
fn dropping_writes_what_is_still_held() {
    let (folder, capture) = open();
    capture.hold_last(1, 5, 0, &column(&[1; 4]));
    capture.scan(2, 6, 0, 0, true, &column(&[1; 4]));
    drop(capture);
    assert_eq!(names(folder.path()), ["frame-000005.png", "surface2-frame-000006.png"]);
}

#[test]
fn capture_carries_on_after_a_failed_write() {
    let (folder, capture) = open();
    fs::create_dir(capture.file(1, 1, 0)).unwrap();
    capture.submit(1, 1, 0, &column(&[1; 4]));
    capture.submit(1, 2, 0, &column(&[2; 4]));
    capture.flush();
    assert_eq!(names(folder.path()), ["frame-000001.png", "frame-000002.png"]);
    assert_eq!(reds(&capture.file(1, 2, 0)), [2]);
    assert!(Capture::open(&capture.file(1, 2, 0)).is_err());
}

#[test]
fn a_refresh_takes_the_size_of_its_newest_frame() {
    let (_folder, capture) = open();
    capture.scan(1, 1, 1, 0, false, &column(&[1; 8]));
    capture.scan(1, 2, 2, 1, true, &picture(&[2; 24], 2, Alpha::Opaque));
    capture.end_scan(1);
    capture.flush();
    assert_eq!(reds(&capture.file(1, 2, 0)), [1, 0, 2, 2, 2, 2]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(50)
    })]

    #[test]
    fn each_scanline_shows_the_frame_that_was_on_screen_then(
        flips in prop::collection::vec((0..20_u64, any::<bool>()), 1..16),
    ) {
        const HEIGHT: u64 = 8;
        let (folder, capture) = open();
        // Time is counted in scanlines.
        let (mut now, mut times, mut expected) = (0, Vec::new(), BTreeMap::new());
        for (frame, (delay, wanted)) in (1..).zip(flips) {
            now += delay;
            times.push(now);
            let rgba = [frame as u8; 4 * HEIGHT as usize];
            capture.scan(1, frame, now / HEIGHT, (now % HEIGHT) as u32, wanted, &column(&rgba));
            if wanted {
                expected.entry(now / HEIGHT).or_insert(frame);
            }
        }
        capture.end_scan(1);
        capture.flush();
        prop_assert_eq!(names(folder.path()).len(), expected.len());
        for (vblank, frame) in expected {
            let on_screen = |line| times.partition_point(|&time| time <= vblank * HEIGHT + line) as u8;
            let lines: Vec<_> = (0..HEIGHT).map(on_screen).collect();
            prop_assert_eq!(reds(&capture.file(1, frame, 0)), lines);
        }
    }
}
