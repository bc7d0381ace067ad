//! Other ranks' clusters near this rank's. The halo follows from where the atoms are, whatever decided their owners.
//!
//! Ranks first offer each other every cluster near the box around the other's atoms. Once the lists are built, each asks
//! for just those that it uses, and only they travel in a step.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use tsubu_forces::cluster::{Cluster, STRIP};
use tsubu_model::{Bounds, Vec3};
use tsubu_parallel::partition::Method;
use tsubu_parallel::{Route, Wanted};
use tsubu_simd::Real;

use super::Clusters;
use crate::world::World;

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
        let (comm, catalog, mut halo) = (&world.machine.comm, &world.catalog, Self::default());
        if comm.ranks() == 1 {
            return halo;
        }
        let own: Vec<Bounds> = (0..clusters.owned_blocks).map(|block| clusters.bounds(block)).collect();
        let regions = comm.all_gather(&[own.iter().copied().fold(Bounds::EMPTY, Bounds::union)]).concat();
        let others = (0..comm.ranks()).filter(|&rank| rank != comm.rank());
        let mut arrived = comm.deliver(others.map(|rank| (rank, offers(world, clusters, &own, regions[rank], reach))));
        arrived.sort_by_key(|(rank, _)| (rank + comm.ranks() - comm.rank()) % comm.ranks());

        for (rank, offers) in &arrived {
            for block in offers.chunk_by(|a, b| a.block == b.block) {
                let data: Vec<Cluster<R>> =
                    block.iter().map(|offer| offer.cluster.map(|row| row.map(R::new))).collect();
                clusters.push_block(block[0].origin, &data, |k| (block[k].number as usize, block[k].filled as u8));
                halo.owners.push(*rank);
            }
            for offer in offers {
                let place = halo.ids.len();
                for k in (0..4).filter(|k| offer.filled >> k & 1 == 1) {
                    let kind = offer.kinds[k];
                    if catalog.exclusions.of(kind).iter().any(|&offset| !catalog.share_owner(kind, offset)) {
                        halo.slots.insert(offer.ids[k], (4 * (clusters.sources.len() + place) + k) as u32);
                    }
                }
                halo.offered.push(Wanted { rank: *rank as u32, index: offer.number, place: place as u32 });
                halo.ids.push(offer.ids);
                halo.kinds.push(offer.kinds);
            }
        }
        halo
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

/// The owned clusters that come within `reach` of a region, or all of them if data are replicated.
fn offers<R: Real>(world: &World, clusters: &Clusters<R>, own: &[Bounds], region: Bounds, reach: f64) -> Vec<Offer> {
    let (domain, everything) = (&world.domain, world.machine.decomposition == Method::Atom);
    let (reach, mut offers) = (1.001 * reach, Vec::new());
    for (index, block) in clusters.blocks.iter().enumerate().filter(|_| everything || !region.is_empty()) {
        let images = (!everything).then(|| domain.cell.images_within(own[index], region, reach)).into_iter().flatten();
        let regions: Vec<_> =
            images.map(|image| region.shifted(domain.cell.translation(image) - block.origin)).collect();
        let is_near =
            |bounds: Bounds| everything || regions.iter().any(|region| region.gap_squared(bounds) <= reach * reach);
        let (boxes, count) =
            (&clusters.boxes[index], if everything || !regions.is_empty() { block.clusters().len() } else { 0 });
        let strips = (0..count.div_ceil(STRIP)).filter(|&strip| is_near(boxes.strip_bounds(strip)));
        let near = strips
            .flat_map(|strip| strip * STRIP..count.min((strip + 1) * STRIP))
            .filter(|&k| is_near(boxes.cluster_bounds(k)));
        offers.extend(near.map(|k| block.start as usize + k).map(|number| {
            let atoms = clusters.sources[number].atoms.map(|atom| atom as usize);
            Offer {
                origin: block.origin,
                cluster: clusters.all()[number].map(|row| row.map(R::get)),
                ids: atoms.map(|atom| domain.ids[atom]),
                kinds: atoms.map(|atom| domain.kinds[atom]),
                block: index as u32,
                number: number as u32,
                filled: clusters.filled[number].into(),
            }
        }));
    }
    offers
}
