//! The points that a rank's blocks can reach, cut into pieces by the ranks that transform them.

use std::ops::Range;

use tsubu_forces::mesh::Region;
use tsubu_parallel::{Comm, Leg, Pool, share, split_at_ends};
use tsubu_simd::Real;

use super::pencils::Pencils;

/// Pieces are thin, so that threads can share them evenly.
const PLANES: usize = 4;

#[derive(Clone)]
struct Piece {
    /// The block that it belongs to, on the side of the atoms.
    block: usize,
    region: Region,
    numbers: Range<usize>,
}

/// The pieces at one end of the messages.
#[derive(Default)]
struct End<R> {
    pieces: Vec<Piece>,
    legs: Vec<Leg>,
    numbers: Vec<R>,
}

/// Fills the points of a block's piece.
type Fill<'a, R> = &'a (dyn Fn(usize, &Region, &mut [R]) + Sync);

impl<R: Real> End<R> {
    /// From each piece's rank, block and region, in order of rank.
    fn lay_out(&mut self, pieces: impl Iterator<Item = (usize, usize, Region)>) {
        self.pieces.clear();
        self.legs.clear();
        let mut end = 0;
        for (rank, block, region) in pieces {
            let numbers = end..end + region.size();
            end = numbers.end;
            match self.legs.last_mut() {
                Some(leg) if leg.rank == rank => leg.range.end = end,
                _ => self.legs.push(Leg { rank, range: numbers.clone() }),
            }
            self.pieces.push(Piece { block, region, numbers });
        }
        self.numbers.resize(end, R::ZERO);
    }

    fn fill_and_send(&mut self, other: &mut Self, comm: &Comm, pool: &Pool, fill: Fill<R>) {
        let (pieces, total, threads) = (&self.pieces, self.numbers.len(), pool.threads());
        let first_from = |number: usize| pieces.partition_point(|piece| piece.numbers.start < number);
        let end = |thread| {
            pieces.get(first_from(share(total, threads, thread).end)).map_or(total, |piece| piece.numbers.start)
        };
        pool.each(split_at_ends(&mut self.numbers, (0..threads).map(end)), |_, (start, numbers)| {
            for piece in &pieces[first_from(start)..first_from(start + numbers.len())] {
                fill(piece.block, &piece.region, &mut numbers[piece.numbers.start - start..piece.numbers.end - start]);
            }
        });
        comm.exchange((&self.numbers, &self.legs), (&mut other.numbers, &other.legs), || ());
    }

    fn view<'a>(&'a self, piece: &'a Piece) -> (&'a Region, &'a [R]) {
        (&piece.region, &self.numbers[piece.numbers.start..])
    }
}

#[derive(Default)]
pub struct Pieces<R> {
    at_atoms: End<R>,
    at_pencil: End<R>,
}

/// What a footprint covers of each of `parts` ranges along an axis, with the part's number.
fn overlaps(
    covered: [Range<usize>; 2],
    parts: usize,
    part: impl Fn(usize) -> Range<usize>,
) -> Vec<(usize, Range<usize>)> {
    let mut overlaps = Vec::new();
    for (number, part) in (0..parts).map(part).enumerate() {
        let shared = covered.iter().map(|range| range.start.max(part.start)..range.end.min(part.end));
        overlaps.extend(shared.filter(|range| !range.is_empty()).map(|range| (number, range)));
    }
    overlaps
}

impl<R: Real> Pieces<R> {
    /// Cuts up the footprint of each block, and tells the other ranks what to expect.
    pub fn assign(&mut self, comm: &Comm, pencils: &Pencils, footprints: impl Iterator<Item = (usize, Region)>) {
        let mut pieces = Vec::new();
        for (block, footprint) in footprints {
            let [x, y, z] = [0, 1, 2].map(|axis| footprint.covered(axis, pencils.grid[axis]));
            let (along_y, along_z) =
                (overlaps(y, 1, |_| 0..pencils.grid[1]), overlaps(z, pencils.columns, |column| pencils.z(column)));
            for (slab, x) in overlaps(x, pencils.slabs, |slab| pencils.x(slab)) {
                for ((_, y), (column, z)) in along_y.iter().flat_map(|y| along_z.iter().map(move |z| (y, z))) {
                    let thin = |first: usize| Region::tight([first..x.end.min(first + PLANES), y.clone(), z.clone()]);
                    pieces.extend(
                        x.clone().step_by(PLANES).map(|first| (pencils.rank(slab, *column), block, thin(first))),
                    );
                }
            }
        }
        pieces.sort_by_key(|&(rank, ..)| rank);
        let arrived = comm.deliver_items(pieces.iter().map(|&(rank, _, region)| (rank, region)));
        self.at_atoms.lay_out(pieces.into_iter());
        self.at_pencil
            .lay_out(arrived.iter().flat_map(|(rank, regions)| regions.iter().map(|&region| (*rank, 0, region))));
    }

    pub fn send_charges(&mut self, comm: &Comm, pool: &Pool, fill: Fill<R>) {
        self.at_atoms.fill_and_send(&mut self.at_pencil, comm, pool, fill);
    }

    /// The charges that have arrived.
    pub fn on_pencil(&self) -> impl Iterator<Item = (&Region, &[R])> {
        self.at_pencil.pieces.iter().map(|piece| self.at_pencil.view(piece))
    }

    pub fn return_potential(&mut self, comm: &Comm, pool: &Pool, fill: &(dyn Fn(&Region, &mut [R]) + Sync)) {
        self.at_pencil.fill_and_send(&mut self.at_atoms, comm, pool, &|_, region, points| fill(region, points));
    }

    /// The potential that has come back.
    pub fn of_block(&self, block: usize) -> impl Iterator<Item = (&Region, &[R])> {
        self.at_atoms.pieces.iter().filter(move |piece| piece.block == block).map(|piece| self.at_atoms.view(piece))
    }
}
