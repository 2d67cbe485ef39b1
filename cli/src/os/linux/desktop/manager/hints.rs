//! The sizes that a window's WM_NORMAL_HINTS allow (ICCCM 4.1.2.3).

use x11rb::properties::WmSizeHints;

pub type Size = (i32, i32);

/// X11's limit.
const LONGEST_SIDE: i32 = i16::MAX as i32;

/// The size nearest to `wanted` that is allowed.
pub fn constrain(hints: &WmSizeHints, wanted: Size) -> Size {
    let (mut width, mut height) =
        (limit(hints, wanted.0, |it| it.0), limit(hints, wanted.1, |it| it.1));
    if let Some((least, most)) = hints.aspect {
        let scale = |side: i32, by: i32, over: i32| match by > 0 && over > 0 {
            true => (f64::from(side) * f64::from(by) / f64::from(over)).round() as i32,
            false => i32::MAX,
        };
        height = height.min(scale(width, least.denominator, least.numerator));
        width = width.min(scale(height, most.numerator, most.denominator));
    }
    (limit(hints, width, |it| it.0), limit(hints, height, |it| it.1))
}

fn limit(hints: &WmSizeHints, length: i32, side: fn(Size) -> i32) -> i32 {
    let within = |length: i32| length.clamp(0, LONGEST_SIDE);
    let least = within(hints.min_size.or(hints.base_size).map_or(1, side)).max(1);
    let most = hints.max_size.map(side).filter(|most| *most > 0).map_or(LONGEST_SIDE, within);
    let base = within(hints.base_size.or(hints.min_size).map_or(0, side));
    let step = within(hints.size_increment.map_or(1, side)).max(1);
    let length = length.min(most).max(least);
    (length - (length - base).rem_euclid(step)).max(least)
}

/// The nearest allowed size other than `size`: a larger one if `grows`, where there is the choice.
pub fn neighbour(hints: &WmSizeHints, size: Size, grows: bool) -> Size {
    let (across, down) = hints.size_increment.unwrap_or((1, 1));
    let step = (across.clamp(2, LONGEST_SIDE), down.clamp(2, LONGEST_SIDE));
    let signs = if grows { [1, -1] } else { [-1, 1] };
    let tried =
        signs.map(|sign| constrain(hints, (size.0 + sign * step.0, size.1 + sign * step.1)));
    tried.into_iter().find(|other| *other != size).unwrap_or(size)
}

#[cfg(test)]
mod tests {
    use x11rb::properties::AspectRatio;

    use super::*;

    #[test]
    fn limits_steps_and_shape_are_kept() {
        let none = WmSizeHints::new();
        let fixed = WmSizeHints { min_size: Some((40, 30)), max_size: Some((40, 30)), ..none };
        let cells = WmSizeHints { base_size: Some((4, 4)), size_increment: Some((8, 16)), ..none };
        let wide = AspectRatio::new(2, 1);
        let film = WmSizeHints { aspect: Some((wide, wide)), ..none };
        assert_eq!(constrain(&none, (0, 99_999)), (1, 32_767));
        assert_eq!(constrain(&fixed, (100, 1)), (40, 30));
        assert_eq!(constrain(&cells, (99, 99)), (92, 84));
        assert_eq!(
            [(100, 100), (300, 100)].map(|it| constrain(&film, it)),
            [(100, 50), (200, 100)]
        );
        assert_eq!(neighbour(&cells, (92, 84), true), (100, 100));
        assert_eq!(neighbour(&fixed, (40, 30), true), (40, 30));
    }

    #[test]
    fn any_hints_give_a_size_that_x11_takes() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut pair = || {
            [(); 2].map(|()| random.choice([i32::MIN, -1, 0, 1, 7, 500, i32::MAX]).unwrap()).into()
        };
        for _ in 0..2000 {
            let [min_size, max_size, base_size, size_increment] = [(); 4].map(|()| Some(pair()));
            let [least, most] = [pair(), pair()].map(|(a, b)| AspectRatio::new(a, b));
            let aspect = Some((least, most));
            let hints = WmSizeHints {
                min_size,
                max_size,
                base_size,
                size_increment,
                aspect,
                ..WmSizeHints::new()
            };
            let size = neighbour(&hints, constrain(&hints, pair()), true);
            assert!([size.0, size.1].iter().all(|it| (1..=LONGEST_SIDE).contains(it)), "{hints:?}");
        }
    }
}
