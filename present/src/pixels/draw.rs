//! Puts a picture into a window's buffer.

use ash::vk;

use super::rows::Converter;
use super::{Area, Areas, OPAQUE_BLACK, Orientation, Picture, bytes_per_pixel};

/// Scaled and turned pictures are drawn in strips this wide, from buffers on the stack.
const STRIP: usize = 256;

impl Picture<'_> {
    /// Draws into `window`, which holds the target's rows without padding, and returns the areas
    /// drawn. `damage` is in the source's pixels, and empty means everything.
    ///
    /// # Panics
    /// If `window` is smaller than the target.
    pub fn draw(&self, window: &mut [u32], damage: &[vk::Rect2D]) -> Areas {
        let areas = self.damaged_areas(damage);
        let stride = self.placement.target.width as usize;
        let content = self.cut().zip(Converter::new(&self.source, self.placement.alpha));
        for &area in &areas {
            let covered = content.as_ref().and_then(|_| area.clip(self.placement.dst));
            fill_around(window, stride, area, covered);
            let (Some((cut, converter)), Some(covered)) = (&content, covered) else { continue };
            if self.placement.orientation == Orientation::default()
                && self.placement.dst.extent == cut.extent()
            {
                self.copy(*cut, converter, window, covered);
            } else {
                self.resample(*cut, converter, window, covered);
            }
        }
        areas
    }

    /// The part of `src` that exists. `None` if there is none, or the source cannot be read.
    fn cut(&self) -> Option<Area> {
        let source = &self.source;
        let whole = Area::whole(source.extent)?;
        let last_row = (whole.height as usize - 1).checked_mul(source.row_pitch)?;
        let row = (whole.width as usize).checked_mul(bytes_per_pixel(source.format)?)?;
        whole
            .clip(self.placement.src)
            .filter(|_| last_row.saturating_add(row) <= source.bytes.len())
    }

    /// The parts of the target that `damage` can change.
    pub fn damaged_areas(&self, damage: &[vk::Rect2D]) -> Areas {
        let mut areas = Areas::new();
        let Some(target) = Area::whole(self.placement.target) else { return areas };
        let Some(cut) = self.cut().filter(|_| !damage.is_empty()) else {
            areas.push(target);
            return areas;
        };
        for area in damage.iter().filter_map(|&rect| self.project(cut, cut.clip(rect)?, target)) {
            if areas.len() < areas.inline_size() {
                areas.push(area);
            } else {
                let bounds = areas.drain(..).fold(area, Area::union);
                areas.push(bounds);
            }
        }
        areas
    }

    /// The target's pixels that may show `part` of `cut`.
    fn project(&self, cut: Area, part: Area, target: Area) -> Option<Area> {
        let (orientation, dst) = (self.placement.orientation, self.placement.dst);
        let corner = |x: u32, y: u32| {
            orientation.apply_point(((x - cut.x).into(), (y - cut.y).into()), cut.extent())
        };
        let first = corner(part.x, part.y);
        let last = corner(part.x + part.width - 1, part.y + part.height - 1);
        let oriented = orientation.apply_extent(cut.extent());
        let span = |a: i64, b: i64, from: u32, to: u32, offset: i32| {
            let (from, to, offset) = (i64::from(from), i64::from(to), i64::from(offset));
            offset + a.min(b) * to / from..offset + ((a.max(b) + 1) * to + from - 1) / from
        };
        target.clip_spans(
            span(first.0, last.0, oriented.width, dst.extent.width, dst.offset.x),
            span(first.1, last.1, oriented.height, dst.extent.height, dst.offset.y),
        )
    }

    /// The offset in the source of the pixel at `(x, y)` of `cut`.
    fn offset(&self, cut: Area, (x, y): (i64, i64), pixel_bytes: usize) -> i64 {
        (i64::from(cut.y) + y) * self.source.row_pitch as i64
            + (i64::from(cut.x) + x) * pixel_bytes as i64
    }

    fn copy(&self, cut: Area, converter: &Converter, window: &mut [u32], area: Area) {
        let (stride, dst) = (self.placement.target.width as usize, self.placement.dst.offset);
        let pixel_bytes = converter.layout.bytes();
        let corner = (i64::from(area.x) - i64::from(dst.x), i64::from(area.y) - i64::from(dst.y));
        let bytes = &self.source.bytes[self.offset(cut, corner, pixel_bytes) as usize..];
        for (row, y) in area.rows().enumerate() {
            converter.convert(
                &bytes[row * self.source.row_pitch..][..area.width as usize * pixel_bytes],
                &mut window[y * stride..][area.columns()],
            );
        }
    }

    /// Gives each pixel the colour of the source's pixel under its centre.
    fn resample(&self, cut: Area, converter: &Converter, window: &mut [u32], area: Area) {
        let (stride, dst) = (self.placement.target.width as usize, self.placement.dst);
        let pixel_bytes = converter.layout.bytes();
        let oriented = self.placement.orientation.apply_extent(cut.extent());
        let undo = self.placement.orientation.inverse();
        let offset = |point| self.offset(cut, undo.apply_point(point, oriented), pixel_bytes);
        let origin = offset((0, 0));
        let (across, down) = (offset((1, 0)) - origin, offset((0, 1)) - origin);
        let nearest = |at: usize, start: i32, to: u32, from: u32| {
            (2 * (at as i64 - i64::from(start)) + 1) * i64::from(from) / (2 * i64::from(to))
        };
        let gather = match pixel_bytes {
            1 => gather::<1>,
            2 => gather::<2>,
            4 => gather::<4>,
            _ => gather::<8>,
        };

        let (mut columns, mut gathered) = ([0; STRIP], [0; STRIP * 8]);
        for left in area.columns().step_by(STRIP) {
            let width = STRIP.min(area.columns().end - left);
            for (x, column) in (left..).zip(&mut columns[..width]) {
                *column = across * nearest(x, dst.offset.x, dst.extent.width, oriented.width);
            }
            let mut row_above = None;
            for y in area.rows() {
                let start = y * stride + left;
                let row = nearest(y, dst.offset.y, dst.extent.height, oriented.height);
                if row_above.replace(row) == Some(row) {
                    window.copy_within(start - stride..start - stride + width, start);
                } else {
                    gather(
                        self.source.bytes,
                        origin + down * row,
                        &columns[..width],
                        &mut gathered,
                    );
                    converter.convert(&gathered, &mut window[start..start + width]);
                }
            }
        }
    }
}

fn gather<const BYTES: usize>(source: &[u8], row: i64, columns: &[i64], gathered: &mut [u8]) {
    for (column, pixel) in columns.iter().zip(gathered.as_chunks_mut::<BYTES>().0) {
        pixel.copy_from_slice(&source[(row + column) as usize..][..BYTES]);
    }
}

/// Blackens what `covered` leaves of `area`.
fn fill_around(window: &mut [u32], stride: usize, area: Area, covered: Option<Area>) {
    if covered == Some(area) {
        return;
    }
    for y in area.rows() {
        let row = &mut window[y * stride..];
        match covered.filter(|covered| covered.rows().contains(&y)) {
            Some(covered) => {
                row[area.columns().start..covered.columns().start].fill(OPAQUE_BLACK);
                row[covered.columns().end..area.columns().end].fill(OPAQUE_BLACK);
            }
            None => row[area.columns()].fill(OPAQUE_BLACK),
        }
    }
}
