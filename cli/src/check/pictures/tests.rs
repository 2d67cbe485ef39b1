use super::*;

/// A square that moves with `time` over a ground with two colours.
fn scene(time: u32) -> Picture {
    Picture::from_fn(60, 40, |x, y| match (x, y) {
        _ if (time..time + 15).contains(&x) && y < 15 => [250, 250, 250, 255],
        (_, 30..) => [20, 90, 200, 255],
        _ => [180, 120, 40, 255],
    })
}

fn film(pictures: impl Iterator<Item = Picture>) -> Film {
    let shot = |picture: Picture| Shot {
        file: PathBuf::new(),
        size: (picture.width, picture.height),
        picture,
    };
    Film { shots: pictures.map(shot).collect(), factor: 1 }
}

fn fault(again: std::ops::Range<u32>, seen: impl Fn(u32) -> Picture) -> Option<Fault> {
    let reference = Reference::new(film((0..12).map(scene)), &film(again.map(scene)));
    reference.judge(&film((4..8).map(seen)), Expectation::Same(4), None).map(|it| it.fault)
}

fn swapped(time: u32) -> Picture {
    let picture = scene(time);
    Picture {
        pixels: picture.pixels.iter().map(|[r, g, b, a]| [*b, *g, *r, *a]).collect(),
        ..picture
    }
}

#[test]
fn an_animation_that_is_early_or_late_is_not_wrong() {
    for shift in [0, 3, 30] {
        assert_eq!(fault(0..12, |time| scene(time + shift)), None);
        assert_eq!(fault(9..21, |time| scene(time + shift)), None);
    }
}

#[test]
fn a_distortion_is_named_even_if_the_baseline_does_not_repeat() {
    assert_eq!(fault(0..12, swapped), Some(Fault::Swapped));
    assert_eq!(fault(9..21, swapped), Some(Fault::Swapped));
}

#[test]
fn a_distortion_must_last() {
    assert_eq!(fault(0..12, |time| if time == 5 { swapped(time) } else { scene(time) }), None);
}

#[test]
fn a_baseline_with_nothing_steady_that_does_not_repeat_judges_nothing() {
    let flat = |shade: u8| Picture::from_fn(8, 8, |_, _| [shade, 0, 0, 255]);
    assert!(!Reference::new(film((0..9).map(flat)), &film((50..59).map(flat))).is_usable());
}
