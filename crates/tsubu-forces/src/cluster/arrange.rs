//! The order that makes every four consecutive atoms a compact cluster.
//!
//! Atoms are cut into slabs along x, each slab into columns along y, and each column into cells along z. A cell is then
//! halved three times, each time across its longest axis. All cuts are by numbers of atoms rather than by volume, so they
//! follow the density, and only the very last cluster has empty slots. Neighbouring columns run in opposite directions,
//! which keeps strips compact too.

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Point {
    pub position: [f32; 3],
    pub atom: u32,
}

/// The atoms in a cell.
const CELL: usize = 32;

/// Sorts along x, and returns where each slab ends.
pub fn cut_into_slabs(points: &mut [Point], scratch: &mut Vec<Point>) -> Vec<usize> {
    let extent = Extent::of(points);
    extent.sort(points, 0, false, scratch);
    let slabs = extent.layers(0, 3, points.len());
    (1..=slabs).map(|slab| boundary(points.len(), slabs, slab)).collect()
}

/// Orders the slab with the given number.
pub fn order_slab(points: &mut [Point], number: usize, scratch: &mut Vec<Point>) {
    let extent = Extent::of(points);
    extent.sort(points, 1, number % 2 == 1, scratch);
    let (len, columns) = (points.len(), extent.layers(1, 2, points.len()));
    for column in 0..columns {
        let points = &mut points[boundary(len, columns, column)..boundary(len, columns, column + 1)];
        extent.sort(points, 2, (column + number * columns) % 2 == 1, scratch);
    }
    points.as_chunks_mut::<CELL>().0.iter_mut().for_each(halve);
    points.as_chunks_mut::<16>().0.iter_mut().for_each(halve);
    points.as_chunks_mut::<8>().0.iter_mut().for_each(halve);
}

/// Sorts along the axis in which the points vary most. Counting the points below each needs no branch.
fn halve<const N: usize>(points: &mut [Point; N]) {
    let (before, first) = (*points, points[0].position);
    let along = [0, 1, 2].map(|axis| before.each_ref().map(|point| point.position[axis] - first[axis]));
    let variance =
        along.each_ref().map(|x| x.iter().map(|x| x * x).sum::<f32>() - x.iter().sum::<f32>().powi(2) / N as f32);
    let axis = if variance[0] > variance[1].max(variance[2]) { 0 } else { 1 + usize::from(variance[2] > variance[1]) };
    // Integers that order as the coordinates do, and are told apart by their last bits.
    let keys: [i32; N] = std::array::from_fn(|k| {
        let bits = along[axis][k].to_bits() as i32;
        (bits ^ (bits >> 31 & i32::MAX)) & -(N as i32) | k as i32
    });
    let mut ranks = [0; N];
    for other in keys {
        ranks.iter_mut().zip(&keys).for_each(|(rank, &key)| *rank += u32::from(other < key));
    }
    ranks.iter().zip(before).for_each(|(&rank, point)| points[rank as usize % N] = point);
}

/// Where part `part` starts, if `len` atoms are cut into `parts` parts of whole cells.
fn boundary(len: usize, parts: usize, part: usize) -> usize {
    (CELL * (len.div_ceil(CELL) * part / parts)).min(len)
}

struct Extent {
    low: [f32; 3],
    size: [f32; 3],
    /// The size of a uniformly filled box with the same variance, which stray atoms hardly change.
    spread: [f64; 3],
}

impl Extent {
    fn of(points: &[Point]) -> Self {
        let (mut low, mut high, mut sum, mut squares) = ([f32::MAX; 3], [f32::MIN; 3], [0.0; 3], [0.0; 3]);
        for point in points {
            for (axis, &x) in point.position.iter().enumerate() {
                low[axis] = if x < low[axis] { x } else { low[axis] };
                high[axis] = if x > high[axis] { x } else { high[axis] };
                sum[axis] += f64::from(x);
                squares[axis] += f64::from(x * x);
            }
        }
        let n = points.len().max(1) as f64;
        let spread = [0, 1, 2].map(|axis| (12.0 * (squares[axis] / n - (sum[axis] / n).powi(2))).max(1e-6).sqrt());
        Self { low, size: [0, 1, 2].map(|axis| high[axis] - low[axis]), spread }
    }

    /// How many layers along `axis` make cells equally long in the last `dimensions` axes.
    fn layers(&self, axis: usize, dimensions: usize, atoms: usize) -> usize {
        let cells = atoms.div_ceil(CELL).max(1);
        let edge = (self.spread[axis..].iter().product::<f64>() / cells as f64).powf(1.0 / dimensions as f64);
        ((self.spread[axis] / edge).round() as usize).clamp(1, cells)
    }

    /// A counting sort, on bins so fine that the order within one does not matter.
    fn sort(&self, points: &mut [Point], axis: usize, backwards: bool, scratch: &mut Vec<Point>) {
        const MOST_BINS: usize = 2048;
        let bins = (4 * points.len()).clamp(1, MOST_BINS);
        let density = (bins as f32 - 0.01) / self.size[axis].max(1e-6);
        let bin = |point: &Point| {
            let bin = (((point.position[axis] - self.low[axis]) * density) as u32 as usize).min(bins - 1);
            if backwards { bins - 1 - bin } else { bin }
        };
        let mut starts = [0u32; MOST_BINS];
        points.iter().for_each(|point| starts[bin(point)] += 1);
        starts[..bins].iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        scratch.clear();
        scratch.extend_from_slice(points);
        for point in scratch {
            let start = &mut starts[bin(point)];
            points[*start as usize] = *point;
            *start += 1;
        }
    }
}
