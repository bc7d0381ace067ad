//! Tersoff, three-body and four-body terms. A centre's owner computes all of its terms, from a full list of its own.

use std::ops::Range;

use tsubu_forces::cluster::{FixedPoint, STRIP};
use tsubu_forces::list::{Link, List, Search, Share, Tiles, search};
use tsubu_forces::manybody::ManyBodyLoops;
use tsubu_forces::manybody::star::{Forces, Pass, StarKernel, Stars, Surroundings};
use tsubu_model::Tally;
use tsubu_parallel::balanced_ends;
use tsubu_simd::Real;

use super::Scene;
use crate::forces::neighbours::{Clusters, links, offsets};
use crate::forces::tally::tallied;
use crate::world::World;

/// What the inner and the outer lists of stars add to the margins of the pair lists.
///
/// A pair list may miss a few weak pairs at its edge, but a missed neighbour changes every term of a star. Where the
/// halo reaches further anyway, a wide outer list keeps the stars from deciding when the pairs are searched.
pub(crate) fn slack(star_cutoff: f64, pair_cutoff: f64) -> [f64; 2] {
    let inner = 0.1 * star_cutoff;
    [inner, (pair_cutoff - star_cutoff).clamp(inner, 0.4 * star_cutoff)]
}

pub(super) struct StarLists<R: Real> {
    kernel: StarKernel<R>,
    cutoff: f64,
    slack: [f64; 2],
    /// From each owned block to every image of a block near it.
    links: Vec<Link>,
    offsets: Vec<[R; 3]>,
    /// For each thread, those of each block that it has centres in.
    stars: Vec<Vec<Stars<R>>>,
}

impl<R: ManyBodyLoops> StarLists<R> {
    pub fn new(world: &World, pair_cutoff: f64) -> Result<Self, String> {
        let (topology, machine) = (&world.system.topology, &world.machine);
        let cutoff = topology.many_body.star_cutoff();
        Ok(Self {
            kernel: StarKernel::new(
                &topology.many_body,
                topology.type_names.len(),
                machine.simd,
                machine.reproducible,
            )?,
            slack: slack(cutoff, pair_cutoff),
            links: Vec::new(),
            offsets: Vec::new(),
            stars: (0..machine.pool.threads()).map(|_| Vec::new()).collect(),
            cutoff,
        })
    }

    pub fn reach(&self) -> f64 {
        self.cutoff + self.slack[1]
    }

    pub fn rebuild(&mut self, scene: &mut Scene<'_, R>, margin: f64, used: &mut [bool]) {
        let (world, clusters, types) = (scene.world, scene.clusters, scene.types().collect::<Vec<_>>());
        let (reach, owned, simd) = (self.reach() + margin, clusters.sources.len(), world.machine.simd);
        self.links = links(&world.domain.cell, clusters, reach, |_, _| Some(Share::All));
        self.follow(scene);
        let (tiles, filled) = (Tiles { clusters: clusters.all(), offsets: &self.offsets }, &clusters.filled[..]);
        let slots = scene.slots();
        let id = |slot: usize| slots.id_and_kind(slot).0;
        let around = Surroundings { tiles, types: &types, filled, id: &id, margin: margin + self.slack[1] };
        let (blocks, boxes, links, kernel) = (&clusters.blocks, &clusters.boxes, &self.links, &self.kernel);
        let rare = &vec![false; filled.len()];
        let task =
            Search { tiles, blocks, boxes, links, reach, filled, rare, exclusions: &|_, _| {}, keeps_excluded: false };

        let shares = self.deal(clusters, &types);
        let threads = self.stars.iter_mut().zip(shares).zip(&mut scene.lists.workers);
        world.machine.pool.each(threads, |_, ((stars, share), worker)| {
            let (mut pairs, mut marks) = (<[List; 2]>::default(), Vec::new());
            stars.resize_with(share.len(), Stars::default);
            for (stars, (block, strips)) in stars.iter_mut().zip(share) {
                pairs[0].clear();
                search(simd, &task, (block, strips), pairs.each_mut(), &mut marks);
                let home = links.iter().position(|link| link.blocks == [block as u32; 2] && link.image == [0; 3]);
                stars.build(kernel, &around, &pairs[0], home.expect("a block is near itself"));
                stars.clusters().for_each(|cluster| worker.forces.touch(cluster));
            }
        });
        let in_halo = self.stars.iter().flatten().flat_map(Stars::clusters).filter(|&cluster| cluster >= owned);
        in_halo.for_each(|cluster| used[cluster - owned] = true);
    }

    /// For each thread some strips of some blocks, with equally many centres.
    fn deal(&self, clusters: &Clusters<R>, types: &[[u32; 4]]) -> Vec<Vec<(usize, Range<usize>)>> {
        let (mut strips, mut centres) = (Vec::new(), Vec::new());
        for (index, block) in clusters.blocks[..clusters.owned_blocks].iter().enumerate() {
            for (strip, types) in types[block.clusters()].chunks(STRIP).enumerate() {
                strips.push((index, strip));
                let is_centre = |atom_type: &&u32| self.kernel.is_centre(**atom_type);
                centres.push(types.as_flattened().iter().filter(is_centre).count() as f64);
            }
        }
        let mut start = 0;
        let share = |end: usize| {
            let by_block = strips[std::mem::replace(&mut start, end)..end].chunk_by(|a, b| a.0 == b.0);
            by_block.map(|strips| (strips[0].0, strips[0].1..strips[0].1 + strips.len())).collect()
        };
        balanced_ends(&centres, self.stars.len()).into_iter().map(share).collect()
    }

    fn follow(&mut self, scene: &Scene<'_, R>) {
        self.offsets.clear();
        self.offsets.extend(offsets(&self.links, &scene.world.domain.cell, scene.clusters));
    }

    pub fn prune(&mut self, scene: &Scene<'_, R>, margin: f64) {
        self.follow(scene);
        let (tiles, margin) =
            (Tiles { clusters: scene.clusters.all(), offsets: &self.offsets }, margin + self.slack[0]);
        scene.world.machine.pool.each(&mut self.stars, |_, stars| {
            stars.iter_mut().for_each(|stars| R::stars(&self.kernel, stars, Pass::Prune { tiles, margin }));
        });
    }

    pub fn add_forces(&mut self, scene: &mut Scene<'_, R>, fixed: Option<FixedPoint>, tally: Option<&mut Tally>) {
        self.follow(scene);
        let (tiles, rounding) =
            (Tiles { clusters: scene.clusters.all(), offsets: &self.offsets }, scene.world.summation.total);
        tallied(
            &scene.world.machine.pool,
            tally,
            self.stars.iter_mut().zip(&mut scene.lists.workers),
            |(stars, worker), tally| {
                for stars in stars {
                    let (forces, tally) = (&mut worker.forces, tally.as_mut().map(|tally| (tally, rounding)));
                    R::stars(&self.kernel, stars, Pass::Forces(Forces { tiles, forces, fixed, tally }));
                }
            },
        );
    }
}
