//! Finds the ranks whose atoms may be near this rank's, without any rank hearing of all the others.
//!
//! The ranks stand in a ring. In log₂ P rounds each learns roughly where the atoms are of the 1, 2, 4... ranks from itself
//! on. In as many rounds more, its box then travels ahead by halving strides, but only toward ranks that it may be near.
//! The result holds for any owners. The traffic is small if ranks with close numbers are close in space, as under `auto`.

use bytemuck::{Pod, Zeroable};
use tsubu_model::{Bounds, Cell, Vec3};

use crate::{Comm, Leg};

/// Two boxes that hold the atoms of a run of ranks. One would span the system where the run crosses the first cut.
type Cover = [Bounds; 2];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Visitor {
    rank: u64,
    bounds: Bounds,
}

/// The other ranks whose boxes have an image within `reach` of this rank's, in ascending order, with those boxes.
pub fn ranks_near(comm: &Comm, cell: &Cell, own: Bounds, reach: f64) -> Vec<(usize, Bounds)> {
    let (rank, ranks) = (comm.rank(), comm.ranks());
    let ahead_and_behind = |stride: usize| ((rank + stride) % ranks, (rank + ranks - stride) % ranks);
    let (mut cover, mut rounds) = ([own, Bounds::EMPTY], Vec::new());
    for stride in comm.strides() {
        let ((ahead, behind), mut beyond) = (ahead_and_behind(stride), cover);
        pass(comm, (behind, &cover), (ahead, &mut beyond));
        rounds.push((stride, cover, beyond));
        cover = joined(cover, beyond, reach);
    }

    let is_near = |cover: Cover, visitor: &Visitor| {
        let mut parts = cover.into_iter().filter(|part| !part.is_empty());
        parts.any(|part| cell.images_within(part, visitor.bounds, reach).next().is_some())
    };
    let mut visitors = Vec::from_iter((!own.is_empty()).then_some(Visitor { rank: rank as u64, bounds: own }));
    for (stride, here, beyond) in rounds.into_iter().rev() {
        let is_short_of_a_lap = |visitor: &Visitor| (rank + ranks - visitor.rank as usize) % ranks + stride < ranks;
        let leaving: Vec<Visitor> =
            visitors.iter().copied().filter(|visitor| is_short_of_a_lap(visitor) && is_near(beyond, visitor)).collect();
        visitors.retain(|visitor| is_near(here, visitor));
        let ((ahead, behind), staying, mut arriving) = (ahead_and_behind(stride), visitors.len(), [0]);
        pass(comm, (ahead, &[leaving.len()]), (behind, &mut arriving));
        visitors.resize(staying + arriving[0], Visitor::zeroed());
        pass(comm, (ahead, &leaving), (behind, &mut visitors[staying..]));
    }
    let others = visitors.into_iter().map(|visitor| (visitor.rank as usize, visitor.bounds));
    let mut others: Vec<_> = others.filter(|&(other, _)| other != rank).collect();
    others.sort_by_key(|&(other, _)| other);
    others
}

fn pass<T: Pod>(comm: &Comm, (to, outgoing): (usize, &[T]), (from, incoming): (usize, &mut [T])) {
    let (send, receive) = (Leg { rank: to, range: 0..outgoing.len() }, Leg { rank: from, range: 0..incoming.len() });
    comm.exchange((outgoing, &[send]), (incoming, &[receive]), || {});
}

/// The cover of two runs that follow each other, parted where that leaves the least volume within `reach`.
fn joined(first: Cover, second: Cover, reach: f64) -> Cover {
    let boxes = [first[0], first[1], second[0], second[1]];
    let around = |boxes: &[Bounds]| boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union);
    let volume = |bounds: Bounds| match bounds.is_empty() {
        true => 0.0,
        false => (bounds.size() + Vec3::splat(2.0 * reach)).0.iter().product(),
    };
    let size = |cover: Cover| volume(cover[0]) + volume(cover[1]);
    let covers = [1, 2, 3].map(|split| [around(&boxes[..split]), around(&boxes[split..])]);
    covers.into_iter().fold(covers[0], |best, other| if size(other) < size(best) { other } else { best })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::comm::run_in_process;
    use crate::partition::assign_evenly;

    /// Checks each rank's answer against all pairs of boxes, and returns the most bytes that a rank has received.
    fn busiest(cell: &Cell, boxes: &[Bounds], reach: f64) -> u64 {
        let bytes = run_in_process(boxes.len(), |comm| {
            let own = boxes[comm.rank()];
            let is_near = |&(rank, other): &(usize, Bounds)| {
                let both_have_atoms = !own.is_empty() && !other.is_empty();
                rank != comm.rank() && both_have_atoms && cell.images_within(own, other, reach).next().is_some()
            };
            let expected: Vec<_> = boxes.iter().copied().enumerate().filter(is_near).collect();
            assert_eq!(ranks_near(&comm, cell, own, reach), expected);
            assert_eq!(comm.traffic().collectives, 0);
            comm.traffic().bytes_received
        });
        bytes.into_iter().max().unwrap()
    }

    #[test]
    fn boxes_in_any_order_find_each_other() {
        let skewed = Cell::from_lengths_and_angles(Vec3::splat(9.0), Vec3::new(1.1, 1.2, 1.4));
        let scattered = |rank: u32| {
            let corner = Vec3::new(3.7, 5.3, 1.9).map(|step| step * f64::from(rank) % 9.0);
            if rank % 5 == 3 { Bounds::EMPTY } else { Bounds::around([corner, corner + Vec3::splat(1.5)]) }
        };
        for (cell, ranks) in [Cell::OPEN, skewed].into_iter().flat_map(|cell| [1, 2, 3, 8, 13].map(|n| (cell, n))) {
            busiest(&cell, &Vec::from_iter((0..ranks).map(scattered)), 1.0);
        }
    }

    #[test]
    fn traffic_hardly_grows_with_the_ranks() {
        let [few, many] = [5, 9].map(|edge: usize| {
            let (ranks, points) = (edge.pow(3), 3 * edge);
            let point = |n: usize| Vec3([n % points, n / points % points, n / points / points].map(|k| k as f64 + 0.5));
            let points = Vec::from_iter((0..points.pow(3)).map(point));
            let (cell, mut boxes) = (Cell::rectangular(Vec3::splat(3.0 * edge as f64)), vec![Bounds::EMPTY; ranks]);
            for (owner, &point) in assign_evenly(ranks, &cell, &points, 1.0).into_iter().zip(&points) {
                boxes[owner as usize] = boxes[owner as usize].union(Bounds::around([point]));
            }
            busiest(&cell, &boxes, 1.8)
        });
        // There are 5.8 times as many ranks.
        assert!(many < 2 * few, "{few} and {many} bytes");
    }
}
