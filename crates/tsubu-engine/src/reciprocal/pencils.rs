//! How ranks divide the grid for its Fourier transform, and how many of them take part.
//!
//! Those ranks form `slabs` × `columns`. The pass along y divides x among slabs and z among columns. The pass along x
//! divides the frequencies of y among slabs instead, and the pass along z those of x among columns.

use std::ops::Range;

use tsubu_forces::mesh::{ROW_MULTIPLE, Region};
use tsubu_parallel::comm::Network;
use tsubu_parallel::share;

/// Between a node's memory and a fast interconnect. It is not measured, so that a run repeats exactly.
const NETWORK: Network = Network { latency: 1.5e-6, bandwidth: 5e9 };
/// The transform of a point, there and back, with one column. More columns cannot do their passes in cache.
const SECONDS_PER_POINT: [f64; 2] = [1.3e-9, 2e-9];
/// About how many points a rank's atoms reach beyond its domain, on both sides together: their windows and their travel.
const FRINGE: f64 = 12.0;
/// A point travels there and back, in single precision.
const BYTES_PER_POINT: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub struct Pencils {
    pub grid: [usize; 3],
    pub slabs: usize,
    pub columns: usize,
    ranks: usize,
}

impl Pencils {
    /// Takes the division that is quickest by a cost model. Ranks that it has no use for hold nothing.
    pub fn new(grid: [usize; 3], ranks: usize) -> Self {
        let (planes, strips) = (grid[0].min(grid[1] / 2 + 1), grid[2].div_ceil(ROW_MULTIPLE));
        let divisions = (1..=strips.min(grid[0]).min(ranks)).flat_map(|columns| {
            (1..=planes.min(ranks / columns)).map(move |slabs| Self { grid, slabs, columns, ranks })
        });
        let timed = divisions.map(|pencils| (pencils.seconds(), pencils));
        timed.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a rank").1
    }

    /// The time of the rank with the largest pencil, if the domains are equal cubes. More ranks in the transform mean less
    /// work and fewer bytes for each, but more messages in a transpose.
    fn seconds(&self) -> f64 {
        let ([x, y, z], [slabs, columns, ranks]) =
            (self.grid, [self.slabs, self.columns, self.ranks].map(|n| n as f64));
        let largest = |len: usize, parts: usize| len.div_ceil(parts) as f64 / len as f64;
        let of_slab = 0.5 * (largest(x, self.slabs) + largest(y / 2 + 1, self.slabs));
        let points = (x * y * z) as f64 * of_slab * largest(z.div_ceil(ROW_MULTIPLE), self.columns);

        // The share of each edge of the grid that a rank's atoms reach.
        let [along_x, along_y, along_z] = self.grid.map(|len| (1.0 / ranks.cbrt() + FRINGE / len as f64).min(1.0));
        let senders = (ranks - 1.0) * (along_x + 1.0 / slabs).min(1.0) * (along_z + 1.0 / columns).min(1.0);
        let in_pieces = points * (ranks - 1.0) * along_x * along_y * along_z;
        let in_transposes = points * (2.0 - 1.0 / slabs - 1.0 / columns);
        let messages = 2.0 * (senders + (slabs - 1.0) + (columns - 1.0));
        points * SECONDS_PER_POINT[usize::from(self.columns > 1)]
            + NETWORK.seconds(messages, BYTES_PER_POINT * (in_pieces + in_transposes))
    }

    /// How many ranks take part.
    pub fn count(&self) -> usize {
        self.slabs * self.columns
    }

    /// Those that take part are spread evenly over all, and so over the nodes.
    pub fn rank(&self, slab: usize, column: usize) -> usize {
        (slab * self.columns + column) * self.ranks / self.count()
    }

    /// A rank's slab and column.
    pub fn place(&self, rank: usize) -> Option<(usize, usize)> {
        let pencil = (rank * self.count()).div_ceil(self.ranks);
        Some((pencil / self.columns, pencil % self.columns)).filter(|&(slab, column)| self.rank(slab, column) == rank)
    }

    pub fn x(&self, slab: usize) -> Range<usize> {
        share(self.grid[0], self.slabs, slab)
    }

    pub fn z(&self, column: usize) -> Range<usize> {
        let strips = share(self.grid[2].div_ceil(ROW_MULTIPLE), self.columns, column);
        strips.start * ROW_MULTIPLE..self.grid[2].min(strips.end * ROW_MULTIPLE)
    }

    pub fn ky(&self, slab: usize) -> Range<usize> {
        share(self.grid[1] / 2 + 1, self.slabs, slab)
    }

    pub fn kx(&self, column: usize) -> Range<usize> {
        share(self.grid[0], self.columns, column)
    }

    /// The points that a rank has before the first pass and after the last.
    pub fn region(&self, slab: usize, column: usize) -> Region {
        let (x, z) = (self.x(slab), self.z(column));
        Region::padded([x.start, 0, z.start], [x.len(), self.grid[1], z.len()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_grid_is_left_to_few_ranks_and_a_large_one_takes_nearly_all() {
        assert!((2..=64).all(|ranks| 4 * Pencils::new([256; 3], ranks).count() > 3 * ranks));
        assert_eq!(Pencils::new([8; 3], 8).count(), 1);
        // There are planes for 49 slabs.
        assert!(Pencils::new([96; 3], 512).slabs < 30);
    }

    #[test]
    fn every_pencil_has_one_rank() {
        for (grid, ranks) in [([8; 3], 5), ([20, 20, 40], 29), ([64; 3], 1000)] {
            let pencils = Pencils::new(grid, ranks);
            let all = (0..pencils.slabs).flat_map(|slab| (0..pencils.columns).map(move |column| (slab, column)));
            assert!((0..ranks).filter_map(|rank| pencils.place(rank)).eq(all), "{pencils:?}");
        }
    }
}
