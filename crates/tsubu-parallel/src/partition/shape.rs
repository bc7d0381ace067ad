//! The axes along which space is cut, and the shapes of parts that have the least halo.

use std::f64::consts::PI;

use tsubu_model::{Bounds, Cell, Mat3, Vec3};

use super::Item;
use crate::Comm;

/// Coordinates that follow a deforming cell, and in which [`Cell::wrapped`] positions fill the unit cube.
pub struct Axes {
    inverse: Mat3,
    /// The distance between planes whose coordinates differ by one.
    pub widths: Vec3,
    pub periodic: [bool; 3],
}

impl Axes {
    pub fn of(cell: &Cell) -> Self {
        let edges = cell.vectors();
        let is_brick = edges[0][1] == 0.0 && edges[0][2] == 0.0 && edges[1][2] == 0.0;
        let home = if is_brick { Cell::rectangular(Vec3::from_fn(|k| edges[k][k])) } else { *cell };
        Self { inverse: home.inverse(), widths: home.widths(), periodic: cell.periodic() }
    }

    #[inline]
    pub fn coordinates(&self, position: Vec3) -> Vec3 {
        position * self.inverse
    }

    /// The coordinates that the system spans: the cell where it is periodic, and elsewhere all ranks' items.
    pub fn span(&self, comm: &Comm, items: &[Item]) -> Bounds {
        let own = Bounds::around(items.iter().map(|item| self.coordinates(item.position)));
        let [below, above] = comm.max_of([-own.low, own.high]);
        let is_unit = |k: usize| self.periodic[k] || !(above[k] + below[k]).is_finite();
        Bounds {
            low: Vec3::from_fn(|k| if is_unit(k) { 0.0 } else { -below[k] }),
            high: Vec3::from_fn(|k| if is_unit(k) { 1.0 } else { above[k] }),
        }
    }
}

/// A box of even density, as a model of a region that is to be divided.
#[derive(Clone, Copy)]
pub struct Block {
    pub size: Vec3,
    /// The axes along which it meets only its own periodic image, which is no other part's.
    pub wraps: [bool; 3],
}

/// A first cut: across `axis`, with `below` of the parts on its lower side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub axis: usize,
    pub below: usize,
}

/// A layout replaces an earlier one only if it is better by more than rounding, which differs between rank counts.
const CLEARLY_LESS: f64 = 1.0 - 1e-6;

/// Between equal layouts the longest axis is cut first, so that the last cuts are short and follow the local density.
const LONGEST_FIRST: f64 = 1e-3;

/// A new direction moves most atoms of the region to other ranks, so it must save this share of the halo.
const WORTH_TURNING: f64 = 0.05;

impl Block {
    /// The volume within `reach` of one of the pieces that `divisions` make: faces, edges and corners (Steiner).
    fn halo(&self, divisions: Vec3, reach: f64) -> f64 {
        let size = Vec3::from_fn(|k| self.size[k] / divisions[k]);
        let exposed = Vec3::from_fn(|k| f64::from(!self.wraps[k] || divisions[k] > 1.0));
        let around = |k: usize| {
            let (i, j) = ((k + 1) % 3, (k + 2) % 3);
            2.0 * reach * exposed[k] * size[i] * size[j] + PI * reach * reach * exposed[i] * exposed[j] * size[k]
        };
        (0..3).map(around).sum::<f64>() + 4.0 / 3.0 * PI * reach.powi(3) * exposed.0.iter().product::<f64>()
    }

    /// The grid of exactly `parts` equal cells with the least halo.
    pub fn best_grid(&self, parts: usize, reach: f64) -> [u32; 3] {
        let divisors = |n: usize| (1..=n).filter(move |&d| n.is_multiple_of(d));
        let grids = divisors(parts).flat_map(|x| divisors(parts / x).map(move |y| [x, y, parts / x / y]));
        let halos = grids.map(|grid| (self.halo(Vec3(grid.map(|n| n as f64)), reach), grid.map(|n| n as u32)));
        least(halos).unwrap_or([1; 3])
    }

    /// The pieces along the longest edge, if there are at least `parts` and they are as nearly cubes as can be.
    fn most_cubes_in_a_row(&self, parts: usize) -> usize {
        let mut counts = [1; 3];
        while counts.iter().product::<usize>() < parts {
            let edge = |k: usize| self.size[k] / counts[k] as f64;
            let longest = (0..3).max_by(|&a, &b| edge(a).total_cmp(&edge(b))).unwrap_or(0);
            counts[longest] += 1;
        }
        counts.into_iter().fold(1, usize::max)
    }

    /// The first cut of the best layout of two or more `parts` in slabs, each slab in columns, each column in pieces.
    ///
    /// Looking ahead to the final parts finds 3 x 3 x 3 for 27, which halving never does, and leaves a periodic axis
    /// whole where that is better.
    pub fn best_split(&self, parts: usize, reach: f64, present: Option<Split>) -> Split {
        let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        let longest = self.size.0.into_iter().fold(f64::MIN_POSITIVE, f64::max);
        // Flat pieces are best only if they have no edges, as whole slabs. Without the rest the search takes P^⅔ steps.
        let most = 2 * self.most_cubes_in_a_row(parts) + 2;
        let slabs = (2..parts.min(most + 1)).chain([parts]);
        let counts = slabs.flat_map(|slabs| (1..=most.min(parts / slabs)).map(move |columns| (slabs, columns)));
        let layouts = counts.flat_map(|(slabs, columns)| {
            orders.map(|[axis, second, third]| {
                let halo_in_column_of = |pieces: usize| {
                    let mut divisions = Vec3::splat(slabs as f64);
                    divisions[second] = if columns == 1 { 1.0 } else { parts as f64 / (slabs * pieces) as f64 };
                    divisions[third] = pieces as f64;
                    divisions[axis] = parts as f64 / (divisions[second] * divisions[third]);
                    self.halo(divisions, reach)
                };
                let (pieces, longer_columns) = (parts / (slabs * columns), parts % (slabs * columns));
                let in_longer = (longer_columns * (pieces + 1)) as f64 / parts as f64;
                let halo = (1.0 - in_longer) * halo_in_column_of(pieces) + in_longer * halo_in_column_of(pieces + 1);
                let halo = halo * (1.0 - LONGEST_FIRST * self.size[axis] / longest);
                let split = Split { axis, below: parts * (slabs / 2) / slabs };
                (if Some(split) == present { halo * (1.0 - WORTH_TURNING) } else { halo }, split)
            })
        });
        least(layouts).unwrap_or(Split { axis: 0, below: parts / 2 })
    }
}

fn least<T>(choices: impl Iterator<Item = (f64, T)>) -> Option<T> {
    choices.reduce(|best, other| if other.0 < best.0 * CLEARLY_LESS { other } else { best }).map(|(_, choice)| choice)
}
