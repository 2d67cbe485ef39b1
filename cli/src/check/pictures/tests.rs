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
        t_ns: 0,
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
    for shift in [0, 3, 5] {
        assert_eq!(fault(0..12, |time| scene(time + shift)), None);
        assert_eq!(fault(9..21, |time| scene(time + shift)), None);
    }
}

#[test]
fn a_difference_with_no_name_counts_only_within_the_references_time() {
    let reference = Reference::new(film((0..12).map(scene)), &film((0..12).map(scene)));
    let mut later = film((34..38).map(scene));
    let fault = |film: &Film| reference.judge(film, Expectation::Same(4), None).map(|it| it.fault);
    assert_eq!(fault(&later), Some(Fault::Other));
    later.shots.iter_mut().for_each(|shot| shot.t_ns = 1);
    assert_eq!(fault(&later), None);
}

#[test]
fn frames_may_turn_back_once_but_not_twice() {
    let order = |times: [u32; 4]| fault(0..12, |time| scene(times[time as usize - 4]));
    assert_eq!([order([4, 4, 7, 8]), order([4, 5, 4, 3])], [None, None]);
    assert_eq!(order([4, 7, 5, 8]), Some(Fault::OutOfOrder));
}

#[test]
fn an_animation_that_loops_is_not_out_of_order() {
    let times = [10, 11, 0, 1];
    assert_eq!(fault(0..12, |time| scene(times[time as usize - 4])), None);
}

#[test]
fn a_distortion_is_named_even_if_the_baseline_does_not_repeat() {
    assert_eq!(fault(0..12, swapped), Some(Fault::Swapped));
    assert_eq!(fault(9..21, swapped), Some(Fault::Swapped));
}

#[test]
fn a_distortion_must_last_or_come_again() {
    let every_other = |time: u32| if time % 2 == 1 { swapped(time) } else { scene(time) };
    assert_eq!(fault(0..12, every_other), Some(Fault::Swapped));
    assert_eq!(fault(0..12, |time| if time == 5 { swapped(time) } else { scene(time) }), None);
}

#[test]
fn a_baseline_with_nothing_steady_that_does_not_repeat_judges_nothing() {
    let flat = |shade: u8| Picture::from_fn(8, 8, |_, _| [shade, 0, 0, 255]);
    assert!(!Reference::new(film((0..9).map(flat)), &film((50..59).map(flat))).is_usable());
}
