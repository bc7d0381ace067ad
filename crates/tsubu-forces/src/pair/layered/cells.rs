//! Atoms in link cells. Coordinates are relative to the corner of an atom's cell, which keeps single precision accurate and
//! gives all pairs of a sublist one offset, periodic or not. Only cells that hold an atom exist.

use std::ops::Range;

use tsubu_model::{Cell, Mat3, Vec3};
use tsubu_simd::{MAX_LANES, Real};

#[derive(Clone, Copy, Debug)]
pub struct Member {
    /// Orders the atoms of a cell, so that ranks which hold the same atoms find the same layers.
    pub id: u64,
    /// The caller's name for the atom.
    pub slot: u32,
    pub position: Vec3,
    /// Scaled as in a cluster.
    pub charge: f64,
    pub kernel_type: u8,
}

/// What makes a sublist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pairing {
    pub(super) direction: usize,
    pub(super) layers_on: usize,
}

#[derive(Default)]
pub struct LinkCells<R> {
    /// Cell after cell, and layer after layer.
    pub members: Vec<Member>,
    pub(super) reach: f64,
    /// Link cells to a cell vector.
    divisions: Vec3,
    /// For each member: its link cell, not wrapped.
    corners: Vec<[i32; 3]>,
    pub(super) cells: Vec<Range<usize>>,
    /// An odd number, since among an even number the opposite layer would be met from both sides.
    pub(super) layers: usize,
    /// In order, so that the middle one is no step and the second half mirrors the first.
    directions: Vec<[i32; 3]>,
    /// For each direction: what it comes to in space, and each cell's neighbour there if it has one.
    pub(super) offsets: Vec<Vec3>,
    pub(super) neighbours: Vec<Vec<u32>>,
    /// Coordinates and charge, then two atoms far from each other that fill the sublists' last vectors.
    pub(super) records: Vec<[R; 4]>,
    pub(super) types: Vec<u8>,
    /// The coordinates when the atoms were sorted, by axis.
    pub(super) columns: [Vec<R>; 3],
}

impl<R: Real> LinkCells<R> {
    /// The cells are the smallest that fill the periodic cell and are at least `reach` wide.
    pub fn new(cell: &Cell, reach: f64, members: &[Member]) -> Self {
        let (periodic, across) = (cell.periodic(), cell.widths() / reach);
        let divisions = Vec3::from_fn(|k| if periodic[k] { across[k].floor().max(1.0) } else { across[k] });
        let wrap =
            |at: [i32; 3]| [0, 1, 2].map(|k| if periodic[k] { at[k].rem_euclid(divisions[k] as i32) } else { at[k] });
        let place = |member: &Member| {
            let fractional = member.position * cell.inverse();
            let corner = [0, 1, 2].map(|k| (fractional[k] * divisions[k]).floor().clamp(-1e9, 1e9) as i32);
            (wrap(corner), corner, *member)
        };
        let mut placed: Vec<_> = members.iter().map(place).collect();
        placed.sort_unstable_by_key(|(home, _, member)| (*home, member.id));

        let (mut homes, mut cells) = (Vec::new(), Vec::<Range<usize>>::new());
        for together in placed.chunk_by(|a, b| a.0 == b.0) {
            let start = cells.last().map_or(0, |last| last.end);
            homes.push(together[0].0);
            cells.push(start..start + together.len());
        }
        // One step each way, unless the whole periodic cell is thinner than the reach.
        let [a, b, c] = [0, 1, 2].map(|k| (divisions[k] / across[k]).ceil() as i32);
        let directions: Vec<_> =
            (-a..=a).flat_map(|x| (-b..=b).flat_map(move |y| (-c..=c).map(move |z| [x, y, z]))).collect();
        let neighbours = |step: &[i32; 3]| {
            let next_to = |home: &[i32; 3]| homes.binary_search(&wrap([0, 1, 2].map(|k| home[k] + step[k])));
            homes.iter().map(|home| next_to(home).map_or(u32::MAX, |found| found as u32)).collect()
        };
        let mut sorted = Self {
            members: placed.iter().map(|atom| atom.2).collect(),
            corners: placed.iter().map(|atom| atom.1).collect(),
            types: placed.iter().map(|atom| atom.2.kernel_type).chain([0; 2]).collect(),
            layers: cells.iter().map(Range::len).max().unwrap_or(0) | 1,
            neighbours: directions.iter().map(neighbours).collect(),
            reach,
            divisions,
            cells,
            directions,
            ..Self::default()
        };
        sorted.follow(cell, |member| member.position);
        let column = |axis: usize| sorted.records.iter().map(|atom| atom[axis]).chain([R::ZERO; MAX_LANES]).collect();
        sorted.columns = [0, 1, 2].map(column);
        sorted
    }

    /// Takes up new positions, which have not been wrapped since the atoms were sorted.
    pub fn follow(&mut self, cell: &Cell, position: impl Fn(&Member) -> Vec3) {
        let edges = Mat3::from_fn(|k| cell.vectors()[k] / self.divisions[k]);
        let in_space = |steps: &[i32; 3]| Vec3(steps.map(f64::from)) * edges;
        self.offsets.clear();
        self.offsets.extend(self.directions.iter().map(in_space));
        self.records.clear();
        self.records.extend(self.members.iter().zip(&self.corners).map(|(member, corner)| {
            let Vec3([x, y, z]) = position(member) - in_space(corner);
            [R::new(x), R::new(y), R::new(z), R::new(member.charge)]
        }));
        self.records.extend([[R::ZERO; 4], [100.0 * self.reach, 0.0, 0.0, 0.0].map(R::new)]);
    }

    /// One part's share of the sublists, dealt as in section 5.1.1 of the report: the 13 within a layer from the first part
    /// up, and the 27 for each step between layers from the last part down.
    pub fn pairings(&self, part: usize, parts: usize) -> Vec<Pairing> {
        let directions = self.directions.len();
        let within = (0..directions / 2).map(|direction| Pairing { direction, layers_on: 0 });
        let between = (1..=self.layers / 2)
            .flat_map(|layers_on| (0..directions).map(move |direction| Pairing { direction, layers_on }));
        within.skip(part).step_by(parts).chain(between.skip(parts - 1 - part).step_by(parts)).collect()
    }
}
