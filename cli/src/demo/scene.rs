//! The demo's picture, made of filled rectangles so that it needs no shader.

use ash::vk;
use font8x8::legacy::BASIC_LEGACY;

pub const BACKGROUND: [f32; 4] = [0.08, 0.09, 0.12, 1.0];
const TEXT: [f32; 4] = [0.9, 0.9, 0.9, 1.0];
const TIME_BAR: [f32; 4] = [1.0, 0.8, 0.4, 1.0];
const FRAME_BAR: [f32; 4] = [0.4, 0.7, 1.0, 1.0];

/// The picture is laid out in these units and stretched to the window.
const GRID: [u32; 2] = [480, 270];
const BAR_WIDTH: u32 = 16;
/// At 60 frames a second the two bars move together.
const UNITS_A_FRAME: u64 = 4;
const UNITS_A_SECOND: f64 = 240.0;

pub struct Scene {
    pub caption: [String; 3],
    pub seconds: f64,
    pub frame: u64,
}

pub struct Fill {
    pub colour: [f32; 4],
    pub rects: Vec<vk::Rect2D>,
}

/// Left, top, width and height on the grid.
type Cell = [u32; 4];

impl Scene {
    /// No fill and no rectangle is empty, and all lie inside `extent`.
    pub fn fills(&self, extent: vk::Extent2D) -> Vec<Fill> {
        let mut letters = Vec::new();
        for (line, top) in self.caption.iter().zip([8, 24, 36]) {
            write(line, top, &mut letters);
        }
        write("moves with time", 58, &mut letters);
        write("moves with each frame drawn", 166, &mut letters);
        let bar = |travelled: u64, top| {
            vec![[(travelled % u64::from(GRID[0])) as u32, top, BAR_WIDTH, 88]]
        };
        [
            (TEXT, letters),
            (TIME_BAR, bar((self.seconds * UNITS_A_SECOND).round() as u64, 70)),
            (FRAME_BAR, bar(self.frame * UNITS_A_FRAME, 178)),
        ]
        .into_iter()
        .map(|(colour, cells)| {
            let rects = cells.into_iter().filter_map(|cell| stretch(cell, extent)).collect();
            Fill { colour, rects }
        })
        .filter(|fill| !fill.rects.is_empty())
        .collect()
    }
}

/// Adds a cell for each horizontal stroke of each letter.
fn write(text: &str, top: u32, cells: &mut Vec<Cell>) {
    for (letter, left) in text.bytes().zip((8..).step_by(8)) {
        for (mut row, y) in
            BASIC_LEGACY[usize::from(letter & 0x7f)].map(u32::from).into_iter().zip(top..)
        {
            while row != 0 {
                let start = row.trailing_zeros();
                let length = (row >> start).trailing_ones();
                cells.push([left + start, y, length, 1]);
                row &= u32::MAX << (start + length);
            }
        }
    }
}

fn stretch([left, top, width, height]: Cell, extent: vk::Extent2D) -> Option<vk::Rect2D> {
    let [left, right] = [left, left + width].map(|x| x.min(GRID[0]) * extent.width / GRID[0]);
    let [top, bottom] = [top, top + height].map(|y| y.min(GRID[1]) * extent.height / GRID[1]);
    (left < right && top < bottom).then(|| vk::Rect2D {
        offset: vk::Offset2D { x: left as i32, y: top as i32 },
        extent: vk::Extent2D { width: right - left, height: bottom - top },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rectangle_is_valid_for_a_clear_at_any_size() {
        for (width, height) in [(1, 1), (333, 77), (16384, 16384)] {
            let caption = ["#".repeat(100), "é".into(), String::new()];
            let scene = Scene { caption, seconds: 1.99, frame: 119 };
            let fills = scene.fills(vk::Extent2D { width, height });
            assert!(width == 1 || fills.len() == 3);
            for vk::Rect2D { offset, extent } in fills.into_iter().flat_map(|fill| fill.rects) {
                assert!(extent.width > 0 && offset.x as u32 + extent.width <= width);
                assert!(extent.height > 0 && offset.y as u32 + extent.height <= height);
            }
        }
    }
}
