//! Builds the pair lists on all threads, and deals them out so that each thread has the same work.

use std::ops::Range;

use tsubu_forces::cluster::{ForceBuffer, NO_ATOM};
use tsubu_forces::list::{Link, List, Prune, Search, Share, Tiles, prune, search};
use tsubu_model::cell::Image;
use tsubu_model::{Cell, Mat3, Vec3};
use tsubu_parallel::balanced_ends;
use tsubu_simd::Real;

use super::{Clusters, Halo};
use crate::domain::Domain;
use crate::world::World;

/// Pairs of owned clusters, which are computed while the halo travels.
pub(crate) const INTERIOR: usize = 0;
/// Pairs with a cluster of the halo.
pub(crate) const HALO: usize = 1;

/// Enough pieces for each thread that whole pieces balance well.
const PIECES_PER_THREAD: usize = 48;

/// The outer lists of some strips of a block.
#[derive(Default)]
struct Piece {
    block: usize,
    strips: Range<usize>,
    lists: [List; 2],
}

/// What one thread computes, and where it puts the forces.
#[derive(Default)]
pub(crate) struct Worker<R> {
    pieces: [Range<usize>; 2],
    pub inner: [List; 2],
    pub forces: ForceBuffer<R>,
    marks: Vec<u16>,
}

#[derive(Default)]
pub(crate) struct Lists<R> {
    pub links: Vec<Link>,
    pub offsets: Vec<[R; 3]>,
    pub workers: Vec<Worker<R>>,
    /// The first thread's other work beside the interior tiles, over theirs.
    pub head_start: f64,
    pieces: Vec<Piece>,
}

impl<R: Real> Lists<R> {
    /// Builds the outer lists, and returns which clusters of the halo they use. With no `reach` they stay empty.
    pub fn search(
        &mut self,
        world: &World,
        (clusters, halo, rare): (&Clusters<R>, &Halo, &[bool]),
        reach: f64,
        keeps_excluded: bool,
    ) -> Vec<bool> {
        let (pool, simd) = (&world.machine.pool, world.machine.simd);
        let once_each = |[first, second]: [usize; 2], image| match second.checked_sub(clusters.owned_blocks) {
            Some(block) => Some(Share::Parity { odd: halo.owners[block] > world.machine.comm.rank() }),
            None if (second, image) == (first, [0; 3]) => Some(Share::Triangle),
            None => ((second, image) > (first, [0; 3])).then_some(Share::All),
        };
        self.links = if reach > 0.0 { links(&world.domain.cell, clusters, reach, once_each) } else { Vec::new() };
        self.follow(&world.domain.cell, clusters);
        self.cut_into_pieces(clusters, pool.threads());
        self.workers.resize_with(pool.threads(), Worker::default);

        let (ids, kinds, table, halo_slots) =
            (&world.domain.ids, &world.domain.kinds, &world.catalog.exclusions, &halo.slots);
        let exclusions = |cluster: usize, found: &mut Vec<(usize, u32)>| {
            for place in 0..if table.is_empty() { 0 } else { clusters.filled[cluster].count_ones() as usize } {
                let atom = clusters.sources[cluster].atoms[place] as usize;
                for &offset in table.of(kinds[atom]) {
                    let id = ids[atom].wrapping_add_signed(offset.into());
                    let owned = Domain::index_of(ids, id, atom).map(|other| clusters.slots[other]);
                    let slot = owned.or_else(|| halo_slots.get(&id).copied()).filter(|&slot| slot != NO_ATOM);
                    found.extend(slot.map(|slot| (place, slot)));
                }
            }
        };
        let task = Search {
            tiles: Tiles { clusters: clusters.all(), offsets: &self.offsets },
            blocks: &clusters.blocks,
            boxes: &clusters.boxes,
            links: &self.links,
            reach,
            filled: &clusters.filled,
            rare,
            exclusions: &exclusions,
            keeps_excluded,
        };
        pool.each(pool.shares(&mut self.pieces).zip(&mut self.workers), |_, ((_, pieces), worker)| {
            for Piece { block, strips, lists } in pieces {
                lists.iter_mut().for_each(List::clear);
                search(simd, &task, (*block, strips.clone()), lists.each_mut(), &mut worker.marks);
            }
        });
        self.deal(world, clusters.all().len());

        let (owned, mut used) = (clusters.sources.len(), vec![false; halo.ids.len()]);
        self.pieces.iter().for_each(|piece| piece.lists[HALO].for_each_pair(|_, j| used[j - owned] = true));
        used
    }

    fn cut_into_pieces(&mut self, clusters: &Clusters<R>, threads: usize) {
        let owned = &clusters.boxes[..clusters.owned_blocks];
        let size =
            (owned.iter().map(|boxes| boxes.strips()).sum::<usize>() / (threads * PIECES_PER_THREAD)).clamp(1, 256);
        let starts = owned
            .iter()
            .enumerate()
            .flat_map(|(block, boxes)| (0..boxes.strips()).step_by(size).map(move |start| (block, start)));
        self.pieces.resize_with(starts.clone().count(), Piece::default);
        for (piece, (block, start)) in self.pieces.iter_mut().zip(starts) {
            (piece.block, piece.strips) = (block, start..owned[block].strips().min(start + size));
        }
    }

    fn deal(&mut self, world: &World, clusters: usize) {
        for part in [INTERIOR, HALO] {
            let of_pieces = self.pieces.iter().map(|piece| piece.lists[part].cost());
            let other_work = if part == INTERIOR { self.head_start * of_pieces.clone().sum::<f64>() } else { 0.0 };
            let costs: Vec<f64> = [other_work].into_iter().chain(of_pieces).collect();
            let (ends, mut start) = (balanced_ends(&costs, self.workers.len()), 0);
            for (worker, end) in self.workers.iter_mut().zip(ends.into_iter().map(|end| end.saturating_sub(1))) {
                worker.pieces[part] = std::mem::replace(&mut start, end)..end;
            }
        }
        let (pieces, simd) = (&self.pieces, world.machine.simd);
        world.machine.pool.each(&mut self.workers, |_, worker| {
            worker.forces.reset(simd, clusters);
            for part in [INTERIOR, HALO] {
                pieces[worker.pieces[part].clone()]
                    .iter()
                    .for_each(|piece| piece.lists[part].touch(&mut worker.forces));
            }
        });
    }

    /// Updates the links' offsets for a cell that may have changed.
    pub fn follow(&mut self, cell: &Cell, clusters: &Clusters<R>) {
        self.offsets.clear();
        self.offsets.extend(offsets(&self.links, cell, clusters));
    }

    pub fn prune(&mut self, world: &World, clusters: &Clusters<R>, reach: f64, vdw: Option<(f64, &[u16])>) {
        let task = Prune { tiles: Tiles { clusters: clusters.all(), offsets: &self.offsets }, reach, vdw };
        let (pieces, simd) = (&self.pieces, world.machine.simd);
        world.machine.pool.each(&mut self.workers, |_, worker| {
            for (part, inner) in worker.inner.iter_mut().enumerate() {
                inner.clear();
                pieces[worker.pieces[part].clone()]
                    .iter()
                    .for_each(|piece| prune(simd, &task, &piece.lists[part], inner));
            }
        });
    }

    /// The outer lists that are dealt to a thread.
    pub fn outer(&self, thread: usize) -> impl Iterator<Item = &List> {
        let of_part = move |part: usize| {
            self.pieces[self.workers[thread].pieces[part].clone()].iter().map(move |piece| &piece.lists[part])
        };
        of_part(INTERIOR).chain(of_part(HALO))
    }

    /// The tiles of each owned cluster. A tile counts half for each of its two, or whole if the other is in the halo.
    pub fn work(&self, owned_clusters: usize) -> Vec<f32> {
        let mut work = vec![0.0; owned_clusters];
        for piece in &self.pieces {
            piece.lists[INTERIOR].for_each_pair(|i, j| [i, j].into_iter().for_each(|cluster| work[cluster] += 0.5));
            piece.lists[HALO].for_each_pair(|i, _| work[i] += 1.0);
        }
        work
    }
}

/// For each link, what takes coordinates of its first block into the frame of its second.
pub(crate) fn offsets<R: Real>(links: &[Link], cell: &Cell, clusters: &Clusters<R>) -> impl Iterator<Item = [R; 3]> {
    let vectors: Mat3 = clusters.grid.matrix(cell.vectors());
    links.iter().map(move |link| {
        let [first, second] = link.blocks.map(|block| clusters.blocks[block as usize].origin);
        (first - second - Vec3(link.image.map(f64::from)) * vectors).0.map(R::new)
    })
}

/// The pairs of an owned block and an image of any block that come within `reach`, and that `share_of` gives a share to.
pub(crate) fn links<R: Real>(
    cell: &Cell,
    clusters: &Clusters<R>,
    reach: f64,
    share_of: impl Fn([usize; 2], Image) -> Option<Share>,
) -> Vec<Link> {
    let bounds: Vec<_> = (0..clusters.blocks.len()).map(|block| clusters.bounds(block)).collect();
    let mut links = Vec::new();
    for first in 0..clusters.owned_blocks {
        for second in 0..bounds.len() {
            let link = |image| {
                let share = share_of([first, second], image)?;
                Some(Link { blocks: [first as u32, second as u32], image, share })
            };
            links.extend(cell.images_within(bounds[first], bounds[second], 1.001 * reach).filter_map(link));
        }
    }
    links
}
