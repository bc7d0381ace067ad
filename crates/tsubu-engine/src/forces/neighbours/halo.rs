//! Other ranks' clusters near this rank's. The halo follows from where the atoms are, whatever decided their owners.
//!
//! Ranks first offer each other every cluster near the box around the other's atoms. Once the lists are built, each asks
//! for just those that it uses, and only they travel in a step.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use tsubu_forces::cluster::{Block, Cluster, STRIP};
use tsubu_forces::list::Boxes;
use tsubu_model::{Bounds, Vec3};
use tsubu_parallel::partition::Method;
use tsubu_parallel::{Route, Wanted, ranks_near};
use tsubu_simd::Real;

use super::Clusters;
use crate::catalog::Catalog;
use crate::domain::Domain;
use crate::world::World;

/// Boxes are in single precision, so offers reach a little further than asked.
const ROUNDING_ROOM: f64 = 1.001;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Offer {
    origin: Vec3,
    cluster: Cluster<f64>,
    ids: [u64; 4],
    kinds: [u32; 4],
    block: u32,
    number: u32,
    filled: u64,
}

impl Offer {
    fn new<R: Real>(domain: &Domain, clusters: &Clusters<R>, block: usize, number: usize) -> Self {
        let atoms = clusters.sources[number].atoms.map(|atom| atom as usize);
        Self {
            origin: clusters.blocks[block].origin,
            cluster: clusters.all()[number].map(|row| row.map(R::get)),
            ids: atoms.map(|atom| domain.ids[atom]),
            kinds: atoms.map(|atom| domain.kinds[atom]),
            block: block as u32,
            number: number as u32,
            filled: clusters.filled[number].into(),
        }
    }
}

#[derive(Default)]
pub(crate) struct Halo {
    /// For each halo block.
    pub owners: Vec<usize>,
    /// For each halo cluster. An empty slot repeats the first.
    pub ids: Vec<[u64; 4]>,
    pub kinds: Vec<[u32; 4]>,
    /// The slots of those halo atoms that may be excluded from an atom of another rank.
    pub slots: HashMap<u64, u32>,
    pub route: Route,
    offered: Vec<Wanted>,
}

impl Halo {
    /// Adds all clusters that may be within `reach` of the owned ones.
    pub fn gather<R: Real>(world: &World, clusters: &mut Clusters<R>, reach: f64) -> Self {
        let (comm, mut halo) = (&world.machine.comm, Self::default());
        if comm.ranks() == 1 {
            return halo;
        }
        let mut arrived = comm.deliver(offers(world, clusters, ROUNDING_ROOM * reach));
        arrived.sort_by_key(|(rank, _)| (rank + comm.ranks() - comm.rank()) % comm.ranks());
        arrived.into_iter().for_each(|(rank, offers)| halo.accept(&world.catalog, clusters, rank, &offers));
        halo
    }

    fn accept<R: Real>(&mut self, catalog: &Catalog, clusters: &mut Clusters<R>, rank: usize, offers: &[Offer]) {
        for block in offers.chunk_by(|a, b| a.block == b.block) {
            let data: Vec<Cluster<R>> = block.iter().map(|offer| offer.cluster.map(|row| row.map(R::new))).collect();
            clusters.push_block(block[0].origin, &data, |k| (block[k].number as usize, block[k].filled as u8));
            self.owners.push(rank);
        }
        for offer in offers {
            let place = self.ids.len();
            for k in (0..4).filter(|k| offer.filled >> k & 1 == 1) {
                let kind = offer.kinds[k];
                if catalog.exclusions.of(kind).iter().any(|&offset| !catalog.share_owner(kind, offset)) {
                    self.slots.insert(offer.ids[k], (4 * (clusters.sources.len() + place) + k) as u32);
                }
            }
            self.offered.push(Wanted { rank: rank as u32, index: offer.number, place: place as u32 });
            self.ids.push(offer.ids);
            self.kinds.push(offer.kinds);
        }
    }

    /// Sets up the route for the halo clusters that are `used`.
    pub fn connect(&mut self, world: &World, owned_clusters: usize, used: &[bool]) {
        let comm = &world.machine.comm;
        self.route = match world.machine.decomposition {
            Method::Atom if comm.ranks() > 1 => Route::replicated(comm, owned_clusters),
            _ => Route::new(comm, self.offered.drain(..).filter(|offer| used[offer.place as usize]).collect()),
        };
    }
}

/// For each rank near this one, the owned clusters that come within `reach` of its box. Where data are replicated, every
/// rank gets them all.
fn offers<R: Real>(world: &World, clusters: &Clusters<R>, reach: f64) -> Vec<(usize, Vec<Offer>)> {
    let (comm, cell, blocks) = (&world.machine.comm, &world.domain.cell, 0..clusters.owned_blocks);
    let offer = |block: usize| move |number: usize| Offer::new(&world.domain, clusters, block, number);
    if world.machine.decomposition == Method::Atom {
        let all: Vec<Offer> = blocks.flat_map(|block| clusters.blocks[block].clusters().map(offer(block))).collect();
        return (0..comm.ranks()).filter(|&rank| rank != comm.rank()).map(|rank| (rank, all.clone())).collect();
    }
    let bounds: Vec<Bounds> = blocks.clone().map(|block| clusters.bounds(block)).collect();
    let for_rank = |(rank, region): (usize, Bounds)| {
        let mut offers = Vec::new();
        for block in blocks.clone() {
            let Block { origin, start, .. } = clusters.blocks[block];
            let images = cell.images_within(bounds[block], region, reach);
            let regions: Vec<_> = images.map(|image| region.shifted(cell.translation(image) - origin)).collect();
            let near = clusters_near(&clusters.boxes[block], clusters.blocks[block].clusters().len(), &regions, reach);
            offers.extend(near.map(|k| start as usize + k).map(offer(block)));
        }
        (rank, offers)
    };
    let own = bounds.iter().copied().fold(Bounds::EMPTY, Bounds::union);
    ranks_near(comm, cell, tightened(own, &world.domain, reach), reach).into_iter().map(for_rank).collect()
}

/// A box that holds an image of every owned atom: `wrapped`, or a smaller one. Atoms that have left the cell since they
/// last changed owners are wrapped to its far side, and a box around them would make neighbours of all ranks in between.
fn tightened(wrapped: Bounds, domain: &Domain, reach: f64) -> Bounds {
    let (cell, positions) = (&domain.cell, &domain.positions[..domain.owned()]);
    let is_wide = |axis: usize| cell.periodic()[axis] && wrapped.size()[axis] > 0.5 * cell.widths()[axis];
    if !(0..3).any(is_wide) {
        return wrapped;
    }
    let sample = positions.iter().step_by(1 + positions.len() / 256).map(|&position| cell.wrapped(position));
    let middle = sample.clone().sum::<Vec3>() / sample.count() as f64;
    let around = Bounds::around(positions.iter().map(|&position| cell.near_image(position - middle))).shifted(middle);
    let volume = |bounds: Bounds| bounds.size().0.iter().map(|edge| edge + 2.0 * reach).product::<f64>();
    if volume(around) < 0.9 * volume(wrapped) { around } else { wrapped }
}

/// Those of a block's `count` clusters that come within `reach` of any of some regions.
fn clusters_near(boxes: &Boxes, count: usize, regions: &[Bounds], reach: f64) -> impl Iterator<Item = usize> {
    let is_near = move |bounds: Bounds| regions.iter().any(|region| region.gap_squared(bounds) <= reach * reach);
    let strips = 0..if regions.is_empty() { 0 } else { boxes.strips() };
    (strips.filter(move |&strip| is_near(boxes.strip_bounds(strip))))
        .flat_map(move |strip| strip * STRIP..count.min((strip + 1) * STRIP))
        .filter(move |&k| is_near(boxes.cluster_bounds(k)))
}
