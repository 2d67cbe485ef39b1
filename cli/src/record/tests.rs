use std::fs::{self, File};
use std::io::Write;
use std::process::Command;

use ash::vk;

use super::format::Rate;
use super::*;

const PERIOD: u64 = 16_666_667;

struct Studio {
    folder: tempfile::TempDir,
    recorder: Recorder,
}

impl Studio {
    fn new(name: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let target = Target::choose_with(&folder.path().join(name), true).unwrap();
        Self { recorder: Recorder::start(target, &folder.path().join("socket")).unwrap(), folder }
    }

    fn connect(&self) -> LocalStream {
        LocalStream::connect(self.folder.path().join("socket")).unwrap()
    }

    /// Ends a surface, and waits until the recorder knows.
    fn close(&self, mut surface: LocalStream) {
        surface.shutdown(Shutdown::Write).unwrap();
        std::io::copy(&mut surface, &mut std::io::sink()).unwrap();
    }
}

fn message(vblank: u64, scanline: u64, (width, height): (u32, u32), grey: u8) -> Vec<u8> {
    let mut picture = vec![width, height];
    picture.resize(2 + (width * height) as usize, u32::from_be_bytes([255, grey, grey, grey]));
    [bytemuck::cast_slice(&[vblank, PERIOD, scanline, 1]), bytemuck::cast_slice::<_, u8>(&picture)]
        .concat()
}

/// The grey values of each picture of an animated PNG.
fn pictures(path: &Path) -> Vec<Vec<u8>> {
    let mut reader =
        png::Decoder::new(BufReader::new(File::open(path).unwrap())).read_info().unwrap();
    let mut canvas = vec![0; reader.output_buffer_size().unwrap()];
    let picture = |_| {
        // A repeat is the top left pixel, so it lands on the canvas as it should.
        let mut part = canvas.clone();
        let size = reader.next_frame(&mut part).unwrap().buffer_size();
        canvas[..size].copy_from_slice(&part[..size]);
        let control = reader.info().frame_control.unwrap();
        assert_eq!((control.delay_num, control.delay_den), (1, 60));
        canvas.iter().step_by(3).copied().collect()
    };
    let count = png::Decoder::new(BufReader::new(File::open(path).unwrap())).read_info().unwrap();
    (0..count.info().animation_control.unwrap().num_frames).map(picture).collect()
}

#[test]
fn each_refresh_has_one_picture_with_its_tears() {
    let studio = Studio::new("a.png");
    let mut surface = studio.connect();
    for (vblank, scanline, grey) in [(7, 0, 1), (9, 0, 2), (9, 1, 3), (9, 2, 4), (12, 0, 5)] {
        surface.write_all(&message(vblank, scanline, (1, 3), grey)).unwrap();
    }
    surface.write_all(bytemuck::cast_slice(&[13, PERIOD, 0, 0])).unwrap();
    let recorded = studio.recorder.finish().unwrap();
    assert_eq!(recorded.refreshes, 7);
    assert_eq!(
        pictures(&recorded.path),
        [[1; 3], [1; 3], [2, 3, 4], [4; 3], [4; 3], [5; 3], [5; 3]]
    );
}

#[test]
fn a_picture_of_another_size_is_centred_or_shrunk() {
    let studio = Studio::new("a.png");
    let mut surface = studio.connect();
    for (vblank, size) in [(3, 3), (1, 1), (30, 10), (1, 900), (6, 6)].into_iter().enumerate() {
        surface.write_all(&message(vblank as u64, 0, size, 9)).unwrap();
    }
    let (dot, row, column) =
        ([0, 0, 0, 0, 9, 0, 0, 0, 0], [0, 0, 0, 9, 9, 9, 0, 0, 0], [0, 9, 0, 0, 9, 0, 0, 9, 0]);
    assert_eq!(
        pictures(&studio.recorder.finish().unwrap().path),
        [[9; 9], dot, row, column, [9; 9]]
    );
}

#[test]
fn one_surface_is_recorded_at_a_time_and_a_killed_one_loses_only_its_last_message() {
    let studio = Studio::new("a.png");
    let [mut first, mut beside, mut next] = [(); 3].map(|()| studio.connect());
    first.write_all(&message(50, 0, (1, 1), 1)).unwrap();
    while studio.recorder.film.lock().filming.is_none() {
        thread::yield_now();
    }
    // More than a socket holds, so this would wait for ever if nobody read it.
    beside.write_all(&message(50, 0, (900, 900), 2)).unwrap();
    studio.close(beside);
    first.write_all(&message(51, 0, (1, 1), 3)[..41]).unwrap();
    studio.close(first);
    next.write_all(&message(4, 0, (1, 1), 4)).unwrap();
    let recorded = studio.recorder.finish().unwrap();
    assert!(recorded.left_out_a_surface);
    assert_eq!(pictures(&recorded.path), [[1], [4]]);
}

#[test]
fn an_animated_png_is_whole_after_each_picture() {
    let folder = tempfile::tempdir().unwrap();
    let target = Target::choose_with(&folder.path().join("new/a.MP4"), false).unwrap();
    assert!(target.path.ends_with("new/a.apng"));
    let mut encoder = target.open(vk::Extent2D { width: 2, height: 1 }, PERIOD).unwrap();
    for count in 1..=3 {
        encoder.add(&[count * 0x01_0101; 2], false).unwrap();
        assert_eq!(pictures(&target.path), Vec::from_iter((1..=count as u8).map(|grey| [grey; 2])));
        assert!(fs::read(&target.path).unwrap().ends_with(b"IEND\xae\x42\x60\x82"));
    }
}

#[test]
fn ffmpeg_reads_back_every_refresh_of_each_kind() {
    for name in ["-a b:c.mp4", "a.webm", "a.apng"] {
        let studio = Studio::new(name);
        let mut surface = studio.connect();
        for frame in 0..4 {
            surface.write_all(&message(frame * 20, 0, (33, 17), 60 * frame as u8)).unwrap();
        }
        let path = studio.recorder.finish().unwrap().path;
        let decoded = Command::new("ffmpeg")
            .args(["-loglevel", "error", "-i"])
            .arg(&path)
            .args("-vf format=rgb24,crop=1:1:8:8 -r 60 -f rawvideo -".split(' '))
            .output()
            .expect("this test needs ffmpeg: install the package ffmpeg");
        assert_eq!(decoded.stdout.len(), 61 * 3, "{name}: {decoded:?}");
        for (index, value) in decoded.stdout.iter().enumerate() {
            assert!(value.abs_diff((index / 60 * 60) as u8) < 8, "{name}: {:?}", decoded.stdout);
        }
    }
}

#[test]
fn a_failure_is_reported_at_the_end_and_stalls_nothing() {
    for name in ["gone/a.png", "gone/a.mp4"] {
        let studio = Studio::new(name);
        fs::remove_dir(studio.folder.path().join("gone")).unwrap();
        let mut surface = studio.connect();
        (0..9).for_each(|vblank| surface.write_all(&message(vblank, 0, (400, 400), 1)).unwrap());
        let error = format!("{:#}", studio.recorder.finish().unwrap_err());
        assert!(error.contains(name) && error.contains("No such file"), "{error}");
    }
}

#[test]
fn a_run_with_no_frame_or_a_wrong_name_touches_no_file() {
    let studio = Studio::new("a.png");
    let path = studio.folder.path().join("a.png");
    fs::write(&path, "earlier").unwrap();
    studio.connect().write_all(&[0xff; 99]).unwrap();
    assert_eq!(studio.recorder.finish().unwrap().refreshes, 0);
    Target::choose(&path).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"earlier");
    assert!(Target::choose(&path.with_extension("gif")).unwrap_err().to_string().contains(".webm"));
    assert!(Target::choose(&path.join("a.png")).is_err());
}

#[test]
fn a_rate_is_the_simplest_fraction() {
    for (period, refreshes, seconds) in
        [(PERIOD, 60, 1), (16_683_350, 2997, 50), (10_000_000_000, 1, 10)]
    {
        assert_eq!(Rate::of(period), Rate { refreshes, seconds });
    }
}
