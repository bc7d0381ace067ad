//! All neighbours of every point, in memory that depends on the number of points and not on the space they span.
//!
//! Points are sorted into rows along the first cell vector, and only rows that hold a point exist. A window slides
//! along each row near the one in hand.

use std::ops::Range;

use tsubu_model::{Cell, Vec3};

use super::Item;

/// Sets each item's work to half the number of pairs that its atoms form with those of other items.
pub fn count_work(cell: &Cell, items: &mut [Item], cutoff: f64) {
    let atoms: Vec<f32> = items.iter().map(|item| item.atoms as f32).collect();
    let single = atoms.iter().all(|&atoms| atoms == 1.0);
    Rows::new(cell, items.iter().map(|item| item.position), cutoff).for_each(|index, near| {
        let others = if single { near.len() as f64 } else { near.iter().map(|&j| f64::from(atoms[j as usize])).sum() };
        items[index].work = 0.5 * items[index].atoms * others;
    });
}

#[derive(Clone, Copy)]
struct Point {
    row: [i32; 2],
    index: u32,
    /// The fractional coordinate along the row.
    along: f64,
    position: Vec3,
}

pub struct Rows {
    cell: Cell,
    cutoff: f64,
    /// How many rows a unit of the second and third fractional coordinate holds.
    counts: [f64; 2],
    points: Vec<Point>,
    rows: Vec<([i32; 2], Range<usize>)>,
}

/// One image of a row, and the stretch of it that is near the point in hand.
struct Window<'a> {
    points: &'a [Point],
    image: [i32; 3],
    translation: Vec3,
    near: Range<usize>,
}

impl Rows {
    pub fn new(cell: &Cell, positions: impl Iterator<Item = Vec3>, cutoff: f64) -> Self {
        const FARTHEST_ROW: f64 = 1e9;
        let periodic = cell.periodic();
        let counts = [1, 2].map(|k| {
            // Rows are a little over half a cutoff thick, so that the cutoff reaches just two of them.
            let count = (1.999 * cell.widths()[k] / cutoff).min(FARTHEST_ROW);
            if periodic[k] { count.floor().max(1.0) } else { count }
        });
        let point = |(index, position): (u32, Vec3)| {
            let fractional = position * cell.inverse();
            let image = Vec3::from_fn(|k| if periodic[k] { fractional[k].floor() } else { 0.0 });
            let home = fractional - image;
            let row = [0, 1].map(|k| {
                let last = if periodic[k + 1] { counts[k] - 1.0 } else { FARTHEST_ROW };
                (home[k + 1] * counts[k]).floor().clamp(-FARTHEST_ROW, last) as i32
            });
            Point { row, index, along: home[0], position: position - image * cell.vectors() }
        };
        let mut points: Vec<Point> = (0..).zip(positions).map(point).collect();
        points.sort_unstable_by(|a, b| a.row.cmp(&b.row).then_with(|| a.along.total_cmp(&b.along)));
        let mut end = 0;
        let row = |row: &[Point]| {
            end += row.len();
            (row[0].row, end - row.len()..end)
        };
        let rows = points.chunk_by(|a, b| a.row == b.row).map(row).collect();
        Self { cell: *cell, cutoff, counts, points, rows }
    }

    /// Calls `visit` with each point and the points within the cutoff of it, once for each image that is.
    pub fn for_each(&self, mut visit: impl FnMut(usize, &[u32])) {
        let reach = self.cutoff / self.cell.widths()[0] * (1.0 + 1e-9);
        let mut found = Vec::new();
        for (row, range) in &self.rows {
            let mut windows = self.windows(*row, reach);
            // Only points near an end of the row meet images along it.
            windows.sort_by_key(|window| window.image[0] != 0);
            let home = windows.partition_point(|window| window.image[0] == 0);
            for point in &self.points[range.clone()] {
                let mut count = 0;
                let at_end = point.along < reach || point.along > 1.0 - reach;
                let in_reach = if at_end { windows.len() } else { home };
                for Window { points, image, translation, near } in &mut windows[..in_reach] {
                    let along = point.along - f64::from(image[0]);
                    near.end += points[near.end..].iter().take_while(|other| other.along <= along + reach).count();
                    near.start += points[near.clone()].iter().take_while(|other| other.along < along - reach).count();
                    if found.len() < count + near.len() {
                        found.resize(count + near.len(), 0);
                    }
                    let centre = point.position - *translation;
                    let itself = if *image == [0; 3] { point.index } else { u32::MAX };
                    for other in &points[near.clone()] {
                        let is_near = (other.position - centre).norm_squared() < self.cutoff * self.cutoff;
                        found[count] = other.index;
                        count += usize::from(is_near & (other.index != itself));
                    }
                }
                visit(point.index as usize, &found[..count]);
            }
        }
    }

    fn windows(&self, row: [i32; 2], reach: f64) -> Vec<Window<'_>> {
        let (periodic, widths) = (self.cell.periodic(), self.cell.widths());
        let rows_and_images = |k: usize| {
            let (count, steps) = (self.counts[k] as i32, (self.cutoff * self.counts[k] / widths[k + 1]).ceil() as i32);
            (row[k] - steps..=row[k] + steps)
                .map(move |at| if periodic[k + 1] { (at.rem_euclid(count), at.div_euclid(count)) } else { (at, 0) })
        };
        let laps = if periodic[0] { reach.ceil() as i32 } else { 0 };
        let mut windows = Vec::new();
        for ((y, b), (z, c)) in rows_and_images(0).flat_map(|y| rows_and_images(1).map(move |z| (y, z))) {
            let Ok(found) = self.rows.binary_search_by_key(&[y, z], |(row, _)| *row) else { continue };
            let points = &self.points[self.rows[found].1.clone()];
            let window = |image| Window { points, image, translation: self.cell.translation(image), near: 0..0 };
            windows.extend((-laps..=laps).map(|a| window([a, b, c])));
        }
        windows
    }
}
