//! `softswap compare`.

mod common;

use std::fs::{self, File};
use std::io::BufReader;
use std::process::Command;

use common::{finish, isolated, require, softswap};
use png::{BitDepth, ColorType};

const GREY: [u8; 12] = [85; 12];
/// One pixel off by 2, and one by 9.
const SPECKLED: [u8; 12] = [85, 85, 85, 85, 87, 85, 85, 85, 76, 85, 85, 85];

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn png(&self, name: &str, width: u32, format: (ColorType, BitDepth), data: &[u8]) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let mut encoder = png::Encoder::new(File::create(path).unwrap(), width, 2);
        encoder.set_color(format.0);
        encoder.set_depth(format.1);
        if format.0 == ColorType::Indexed {
            encoder.set_palette(&[0, 0, 0, 85, 85, 85]);
        }
        encoder.write_header().unwrap().write_image_data(data).unwrap();
    }

    fn rgb(&self, name: &str, data: &[u8]) {
        self.png(name, data.len() as u32 / 6, (ColorType::Rgb, BitDepth::Eight), data);
    }

    fn pixels(&self, name: &str) -> Vec<[u8; 4]> {
        let file = BufReader::new(File::open(self.0.path().join(name)).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut bytes).unwrap();
        bytes.as_chunks().0.to_vec()
    }

    #[track_caller]
    fn expect(&self, args: &str, code: i32, words: &[&str]) {
        let run =
            finish(softswap().current_dir(self.0.path()).arg("compare").args(args.split(' ')));
        let output = run.stdout + &run.stderr;
        assert_eq!(run.code, Some(code), "{output}");
        for words in words {
            assert!(output.contains(words), "{output}");
        }
    }
}

#[test]
fn a_golden_image_may_have_any_colour_type_and_depth() {
    let folder = Folder::new();
    folder.rgb("a.png", &GREY);
    for (format, data) in [
        ((ColorType::Rgba, BitDepth::Eight), [85, 85, 85, 255].repeat(4)),
        ((ColorType::Rgb, BitDepth::Sixteen), [84, 255].repeat(12)),
        ((ColorType::Grayscale, BitDepth::Eight), vec![85; 4]),
        ((ColorType::Grayscale, BitDepth::Two), vec![0b0101_0000; 2]),
        ((ColorType::GrayscaleAlpha, BitDepth::Sixteen), [85, 85, 255, 255].repeat(4)),
        ((ColorType::Indexed, BitDepth::One), vec![0b1100_0000; 2]),
    ] {
        folder.png("b.png", 2, format, &data);
        folder.expect("a.png b.png", 0, &["1 of 1 images match"]);
    }
    assert!(!folder.0.path().join("a.diff.png").exists());
    folder.png("b.png", 2, (ColorType::Rgba, BitDepth::Eight), &[85, 85, 85, 250].repeat(4));
    folder.expect("a.png b.png", 1, &["4 of 4 pixels"]);
}

#[test]
fn both_tolerances_include_their_limit() {
    let folder = Folder::new();
    folder.rgb("a.png", &SPECKLED);
    folder.rgb("b.png", &GREY);
    folder.expect("a.png b.png", 1, &["2 of 4 pixels (50.000%)", "by 9 at 0,1", "a.diff.png"]);
    for (flags, code) in [
        ("--tolerance 9", 0),
        ("--tolerance 8", 1),
        ("--max-pixels 2", 0),
        ("--max-pixels 1", 1),
        ("--max-pixels 50%", 0),
        ("--max-pixels 49.9%", 1),
        ("--tolerance 2 --max-pixels 1", 0),
    ] {
        folder.expect(&format!("a.png b.png {flags}"), code, &[]);
    }
}

#[test]
fn the_difference_image_marks_each_kind_of_difference() {
    let folder = Folder::new();
    folder.rgb("a.png", &SPECKLED);
    folder.rgb("b.png", &[85; 18]);
    folder.expect("a.png b.png --tolerance 2 --diff new/d.png", 1, &["2x2", "3x2"]);
    let (same, blue) = ([198, 198, 198, 255], [0, 90, 255, 255]);
    assert_eq!(
        folder.pixels("new/d.png"),
        [same, [255, 200, 0, 255], blue, [255, 0, 0, 255], same, blue]
    );
}

#[test]
fn folders_are_matched_by_name() {
    let folder = Folder::new();
    for name in ["out/1.png", "gold/1.png", "out/extra.png"] {
        folder.rgb(name, &GREY);
    }
    folder.expect("out gold", 1, &["out/extra.png: no golden image", "1 of 2"]);
    folder.expect("out gold --ignore-extra", 0, &["1 of 1"]);
    folder.expect("out/1.png gold", 0, &[]);
    folder.expect("out gold/1.png", 0, &[]);

    folder.rgb("gold/lost.png", &GREY);
    folder.rgb("gold/deep/2.png", &GREY);
    folder.rgb("out/deep/2.png", &SPECKLED);
    // The second run must not take the first one's difference image for a capture.
    for _ in 0..2 {
        folder.expect("out gold", 1, &["out/lost.png: missing", "out/deep/2.diff.png", "1 of 4"]);
    }
    folder.expect("out gold --diff diffs", 1, &[]);
    assert_eq!(folder.pixels("diffs/deep/2.diff.png"), folder.pixels("out/deep/2.diff.png"));
}

#[test]
fn misuse_is_status_2_and_harms_no_input() {
    let folder = Folder::new();
    folder.rgb("out/a.png", &SPECKLED);
    folder.rgb("out/b.png", &GREY);
    fs::create_dir(folder.0.path().join("empty")).unwrap();
    fs::write(folder.0.path().join("out/text.png"), "a pointer to a large file").unwrap();
    folder.expect("out/a.png gone.png", 2, &["cannot open gone.png"]);
    folder.expect("out/a.png out/text.png", 2, &["cannot read out/text.png as a PNG image"]);
    folder.expect("out out", 2, &["2 of 3 images match", "out/text.png"]);
    folder.expect("empty empty", 2, &["holds no PNG file"]);
    folder.expect("out/a.png out/b.png --tolerance 256", 2, &["255"]);
    folder.expect("out/a.png out/b.png --max-pixels NaN%", 2, &["0% to 100%"]);
    for name in ["./out/b.png", "new/../out/b.png"] {
        folder.expect(&format!("out/a.png out/b.png --diff {name}"), 2, &["would overwrite"]);
    }
    folder.rgb("grey.png", &GREY);
    folder.expect("grey.png out/b.png", 0, &[]);
}

impl Folder {
    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn has(&self, name: &str) -> bool {
        self.0.path().join(name).exists()
    }

    /// A pair of each kind, of which the one that differs has a name that looks like markup.
    fn of_every_kind() -> Self {
        let folder = Self::new();
        for name in
            ["out/same.png", "gold/same.png", "out/new.png", "gold/lost.png", "gold/text.png"]
        {
            folder.rgb(name, &GREY);
        }
        folder.rgb(&format!("out/{HOSTILE}"), &SPECKLED);
        folder.rgb(&format!("gold/{HOSTILE}"), &GREY);
        fs::write(folder.0.path().join("out/text.png"), "no picture").unwrap();
        folder
    }
}

const HOSTILE: &str = "\"><img id=injected src=x>&]]>\x1b\u{ffff}.png";

#[test]
fn update_accepts_what_differs_or_is_new_and_deletes_nothing() {
    let folder = Folder::new();
    folder.rgb("out/deep/a.png", &GREY);
    folder.rgb("out/b.png", &GREY);
    folder.expect(
        "out gold --update",
        0,
        &["added as gold/deep/a.png", "0 of 2 images match, 2 updated"],
    );
    folder.expect("out gold", 0, &["2 of 2"]);

    folder.rgb("out/b.png", &SPECKLED);
    folder.expect("out gold --update --tolerance 9", 0, &["2 of 2"]);
    assert_ne!(folder.read("gold/b.png"), folder.read("out/b.png"));
    folder.rgb("out/extra.png", &GREY);
    folder.rgb("gold/lost.png", &GREY);
    folder.expect("out gold --update --ignore-extra", 1, &["replaced gold/b.png", "delete that"]);
    assert_eq!(folder.read("gold/b.png"), folder.read("out/b.png"));
    assert!(
        folder.has("gold/lost.png")
            && !folder.has("gold/extra.png")
            && !folder.has("out/b.diff.png")
    );

    folder.expect("out/b.png one.png --update", 0, &[]);
    folder.expect("out/b.png fresh --update", 0, &[]);
    assert_eq!(folder.read("one.png"), folder.read("fresh/b.png"));
}

#[test]
fn a_slip_with_update_or_a_report_harms_no_image() {
    let folder = Folder::of_every_kind();
    let golden = folder.read(&format!("gold/{HOSTILE}"));
    fs::create_dir(folder.0.path().join("empty")).unwrap();
    for (args, words) in [
        ("out gold --update --html gold", "it is a folder"),
        ("out gold --update --junit gold/same.png", "would overwrite"),
        ("out gold --update --junit r --html r", "both name r"),
        ("out out/gold --update", "keep them outside"),
        ("empty fresh --update", "no PNG file to accept"),
        ("out/text.png gold --update", "cannot read out/text.png"),
        ("out/text.png fresh --update", "cannot read out/text.png"),
    ] {
        folder.expect(args, 2, &[words]);
    }
    assert!(
        [HOSTILE, "text.png"].iter().all(|name| folder.read(&format!("gold/{name}")) == golden)
    );
    assert!(!folder.has("fresh") && !folder.has("out/gold"));
}

#[test]
fn junit_has_a_case_for_each_image() {
    use quick_xml::events::Event;
    let folder = Folder::of_every_kind();
    folder.expect("out gold --junit r/j.xml", 2, &["1 of 5"]);
    let xml = String::from_utf8(folder.read("r/j.xml")).unwrap();
    assert!(xml.contains(r#"tests="5" failures="3" errors="1""#), "{xml}");
    assert!(xml.contains("2 of 4 pixels") && !xml.contains(['\x1b', '\u{ffff}']), "{xml}");
    let mut reader = quick_xml::Reader::from_str(&xml);
    let elements = std::iter::from_fn(|| {
        reader.read_event().map(|it| (it != Event::Eof).then_some(it)).unwrap()
    });
    let names = elements.filter_map(|event| match event {
        Event::Start(tag) => Some(String::from_utf8(tag.name().0.to_vec()).unwrap()),
        _ => None,
    });
    let expected = "testsuites testsuite testcase failure testcase failure testcase failure \
                    testcase testcase error";
    assert_eq!(names.collect::<Vec<_>>().join(" "), expected);

    let piped =
        finish(softswap().current_dir(&folder.0).args(["compare", "out", "gold", "--junit", "-"]));
    assert_eq!(piped.stdout, xml);
}

#[test]
fn the_page_shows_each_picture_and_its_slider_moves() {
    const PROBE: &str = "<script>addEventListener('load', () => {
        const input = document.querySelector('.stack input');
        input.value = 25;
        input.dispatchEvent(new Event('input'));
        document.body.dataset.seen = [
            [...document.querySelectorAll('figure')].map(it => it.className).join(' '),
            [...document.images].every(it => it.naturalWidth == 2),
            getComputedStyle(input.previousElementSibling).clipPath,
            document.querySelector('h2').textContent.includes('id=injected'),
            document.querySelector('li').textContent,
        ].join('|');
    })</script>";
    require("chromium", "chromium");
    let folder = Folder::of_every_kind();
    folder.expect("out gold --html p.html", 2, &[]);
    fs::write(folder.0.path().join("p.html"), [folder.read("p.html"), PROBE.into()].concat())
        .unwrap();
    let mut chromium = isolated(Command::new("chromium"));
    chromium.current_dir(&folder.0).args(["--headless", "--no-sandbox", "--disable-gpu"]);
    chromium.args(["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking"]);
    let run = finish(chromium.args(["--user-data-dir=profile", "--dump-dom", "p.html"]));
    let seen = run.stdout.split("data-seen=\"").nth(1).and_then(|rest| rest.split('"').next());
    let expected =
        "golden new difference slider golden new|true|inset(0px 0px 0px 25%)|true|same.png";
    assert_eq!(seen, Some(expected), "{}", run.stderr);
}
