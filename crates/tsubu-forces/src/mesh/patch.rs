//! Consecutive clusters of one block, with a private copy of the points that they can reach.

use std::ops::Range;

use tsubu_model::{Bounds, Cell, Vec3};
use tsubu_simd::{Aligned, MAX_LANES, Real};

use super::{Mesh, Region};
use crate::cluster::Cluster;

#[derive(Default)]
pub struct Patch<R> {
    pub block: usize,
    pub clusters: Range<usize>,
    /// The points of this step.
    pub region: Region,
    /// Their charges, and later their potential.
    pub points: Aligned<R>,
    /// The points that suffice while no atom moves further than it was expected to.
    expected: Region,
    /// The atoms of each plane. Each range is padded to whole vectors, and a last one takes the slots without charge.
    pub(super) planes: Vec<Range<u32>>,
    /// Four counters for each plane, to sort with.
    pub(super) cursors: Vec<[u32; 4]>,
    /// By plane: each atom's offset from the middle of its grid cell and its charge, and later its gradient.
    pub(super) atoms: Vec<[R; 4]>,
    /// By plane: the first point that each atom reaches in its plane.
    pub(super) corners: Vec<u32>,
    /// By slot: the index in `atoms`.
    pub(super) places: Vec<u32>,
}

impl<R: Real> Patch<R> {
    /// Takes on clusters that can reach `region`.
    pub fn assign(&mut self, mesh: &Mesh<R>, block: usize, clusters: Range<usize>, region: Region) {
        (self.block, self.clusters, self.expected) = (block, clusters, region);
        self.cover(None, mesh.order);
    }

    /// Makes room for a region, or for the expected one.
    pub(super) fn cover(&mut self, region: Option<Region>, order: usize) {
        self.region = region.unwrap_or(self.expected);
        // The rows that a kernel loads together must not overlap.
        self.region.pitch = self.region.pitch.max(4);
        let planes = self.region.len[0] + 1 - order;
        let slots = (4 * self.clusters.len()).next_multiple_of(MAX_LANES);
        self.points.set_len(self.region.size());
        self.planes.resize(planes + 1, 0..0);
        self.cursors.resize(planes + 1, [0; 4]);
        self.atoms.resize(slots + MAX_LANES * (planes + 1), [R::ZERO; 4]);
        self.corners.resize(self.atoms.len(), 0);
        self.places.resize(slots, 0);
    }
}

impl<R: Real> Mesh<R> {
    /// The box around some clusters, in units of the grid.
    pub fn bounds(&self, cell: &Cell, origin: Vec3, clusters: &[Cluster<R>]) -> Bounds {
        let scale = self.scale(cell);
        let mut bounds = Bounds::EMPTY;
        for axis in 0..3 {
            let [a, b, c] = [0, 1, 2].map(|k| R::new(scale[k][axis]));
            let (mut low, mut high) = ([R::new(f64::INFINITY); 4], [R::new(f64::NEG_INFINITY); 4]);
            for [x, y, z, _] in clusters {
                for k in 0..4 {
                    let u = x[k] * a + y[k] * b + z[k] * c;
                    low[k] = if u < low[k] { u } else { low[k] };
                    high[k] = if u > high[k] { u } else { high[k] };
                }
            }
            bounds.low[axis] = low.iter().fold(f64::INFINITY, |low, u| low.min(u.get()));
            bounds.high[axis] = high.iter().fold(f64::NEG_INFINITY, |high, u| high.max(u.get()));
        }
        bounds.shifted(origin * scale)
    }

    /// The points that atoms within `bounds` can reach after moving by `margin`, in a cell that deforms by 0.2%.
    pub fn reach(&self, cell: &Cell, bounds: Bounds, margin: f64) -> Region {
        let (mut start, mut cells) = ([0; 3], self.grid);
        for axis in 0..3 {
            let points = self.grid[axis] as f64;
            let slack = 0.1 + points * (margin / cell.widths()[axis] + 0.002);
            let (low, high) = ((bounds.low[axis] - slack).floor(), (bounds.high[axis] + slack).floor());
            if (1.0..points).contains(&(high - low + 1.0)) {
                (start[axis], cells[axis]) = (low.rem_euclid(points) as usize, (high - low) as usize + 1);
            }
        }
        Region::tight([0, 1, 2].map(|axis| start[axis]..start[axis] + cells[axis] + self.order - 1))
    }
}
