//! The forces between atoms that are found by distance: pairs, the reciprocal sum that completes them, and many-body terms.

use std::iter::once;

use tsubu_forces::cluster::{FixedPoint, fold_buffer};
use tsubu_forces::mesh::EwaldPlan;
use tsubu_forces::pair::cost::ListShape;
use tsubu_forces::pair::{PairLaw, Sweeps, Tables};
use tsubu_model::settings::EwaldKernel;
use tsubu_model::{Tally, Units, Vec3};
use tsubu_simd::{Precision, Real};

use super::layered::Layered;
use super::manybody::ManyBodyForces;
use super::mesh::Mesh;
use super::neighbours::{HALO, INTERIOR, Worker};
use super::pairs::{PairSet, Pass, Ready};
use super::schedule::Margins;
use crate::Error;
use crate::clock::Phase;
use crate::world::World;

/// The size of the lists on one rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct ListSize {
    /// The pairs that the kernel computes in a step, in range or not.
    pub lanes: u64,
    pub halo_atoms: u64,
}

/// Hides the precision from the rest of the engine.
pub(crate) trait DistantForces {
    /// What was fitted, and how well.
    fn describe(&self) -> Vec<String>;
    fn rebuild(&mut self, world: &World, margins: Margins);
    /// Makes the inner list from the present positions.
    fn prune(&mut self, world: &World, margin: f64);
    /// Says that the atoms are no longer where they were pruned at, although no forces have been computed since.
    fn forget_positions(&mut self);
    /// Sets the forces on the owned atoms, and adds this rank's share to the tally.
    fn compute(&mut self, world: &mut World, tally: Option<&mut Tally>);
    /// The counted work of each owned atom.
    fn work(&self) -> Vec<f32>;
    fn size(&self, world: &World) -> ListSize;
}

/// `lists` has the shape of the one list for all terms, or those of the charges' and of the van der Waals term's.
pub(crate) fn new(
    world: &World,
    law: &PairLaw,
    ewald: Option<&EwaldPlan>,
    lists: &[ListShape],
) -> Result<Box<dyn DistantForces>, Error> {
    Ok(match world.machine.precision {
        Precision::Mixed => Box::new(Distant::<f32>::new(world, law, ewald, lists)?),
        Precision::Double => Box::new(Distant::<f64>::new(world, law, ewald, lists)?),
    })
}

struct Distant<R: Real> {
    /// The mesh and the many-body terms work on its clusters too.
    main: PairSet<R>,
    /// The atoms with a van der Waals term, if that has a list of its own.
    vdw: Option<PairSet<R>>,
    mesh: Option<Mesh<R>>,
    many_body: ManyBodyForces<R>,
    layered: Option<Layered<R>>,
    /// Whether the lists of tiles have any pair term to serve.
    has_pairs: bool,
    fixed: Option<FixedPoint>,
    /// Whether the clusters and the halo already have the present positions.
    fresh: bool,
}

impl<R: Sweeps> Distant<R> {
    fn new(world: &World, law: &PairLaw, ewald: Option<&EwaldPlan>, lists: &[ListShape]) -> Result<Self, Error> {
        let (mut main, vdw) = match *lists {
            [of_charges, of_vdw] => {
                let [coulomb, vdw] = law.parted();
                (PairSet::new(world, coulomb, of_charges, false)?, Some(PairSet::new(world, vdw, of_vdw, false)?))
            }
            _ => (PairSet::new(world, law.clone(), lists[0], true)?, None),
        };
        if law.settings.ewald_kernel == EwaldKernel::Table {
            main.kernel.tables = Some(Tables::for_ewald(law, ewald).map_err(Error::Input)?);
        }
        let layered = Layered::new(world, law)?;
        let largest_force = if world.units == Units::Physical { 1e6 } else { 1e4 };
        Ok(Self {
            main,
            vdw,
            mesh: ewald.map(|plan| Mesh::new(world, plan, lists)),
            many_body: ManyBodyForces::new(world, law.cutoff())?,
            has_pairs: law.acts() && layered.is_none(),
            layered,
            fixed: world.machine.reproducible.then(|| FixedPoint::holding(largest_force, R::PRECISION)),
            fresh: false,
        })
    }

    fn sets(&self) -> impl Iterator<Item = &PairSet<R>> {
        once(&self.main).chain(&self.vdw)
    }

    /// The interior tiles while the halos travel, and then the others. A mesh on one thread runs beside the former.
    fn sweep(&mut self, world: &World, mut tally: Option<&mut Tally>) {
        let last_part = if self.sets().all(|set| set.halo.ids.is_empty()) { INTERIOR } else { HALO };
        let pass = Pass {
            simd: world.machine.simd,
            part: INTERIOR,
            has_pairs: self.has_pairs,
            is_last: false,
            fixed: self.fixed,
            rounding: tally.is_some().then_some(world.summation.total),
        };
        let (folds, stale) = (!self.many_body.uses_tiles(), !std::mem::take(&mut self.fresh));
        let mut beside_pairs = self.mesh.as_mut().filter(|mesh| mesh.head_start().is_some());
        let mut sweep = |part: usize, main: &mut Ready<'_, R>, vdw: Option<Ready<'_, R>>| {
            let (pass, first) = (Pass { part, is_last: folds && part == last_part, ..pass }, main.shared);
            let mut others = vdw.into_iter().flat_map(|vdw| vdw.workers.iter_mut().map(move |w| (vdw.shared, w)));
            let workers = main.workers.iter_mut().map(|worker| (worker, others.next()));
            let job = |_, (worker, other): (&mut Worker<R>, Option<_>)| {
                let mut own = Tally::default();
                once((first, worker)).chain(other).for_each(|(set, worker)| set.sweep(pass, worker, &mut own));
                own
            };
            let mesh = beside_pairs.take();
            let errand =
                || mesh.into_iter().for_each(|mesh| mesh.compute(world, first.tiles.clusters, tally.as_deref_mut()));
            let sum = world.machine.pool.reduce_after(errand, workers, job, |a, b| a + b);
            if let (Some(tally), Some(sum)) = (tally.as_deref_mut(), sum) {
                *tally += sum;
            }
        };
        self.main.refresh(world, stale, |mut main| match &mut self.vdw {
            Some(vdw) => vdw.refresh(world, stale, |vdw| sweep(INTERIOR, &mut main, Some(vdw))),
            None => sweep(INTERIOR, &mut main, None),
        });
        if last_part == HALO {
            sweep(HALO, &mut self.main.ready(), self.vdw.as_mut().map(PairSet::ready));
        }
    }

    /// Sets the forces on the owned atoms from those on the clusters.
    fn deliver(&mut self, world: &mut World) {
        self.main.sum_forces(world, self.mesh.as_ref().map_or(&[], |mesh| &mesh.forces), self.fixed);
        self.vdw.iter_mut().for_each(|vdw| vdw.sum_forces(world, &[], self.fixed));
        let (main, vdw, fixed) = (self.main.sums(), self.vdw.as_ref().map(PairSet::sums), self.fixed);
        let (pool, owned) = (&world.machine.pool, world.domain.owned());
        let (forces, guests) = world.domain.forces.split_at_mut(owned);
        guests.fill(Vec3::ZERO);
        pool.each(pool.shares(forces), |_, (start, forces)| {
            // In runs that stay in the cache from one set to the next.
            for (first, forces) in (start..).step_by(512).zip(forces.chunks_mut(512)) {
                main.deliver(first, forces, fixed, |sum, force| *sum = force);
                vdw.iter().for_each(|vdw| vdw.deliver(first, forces, fixed, |sum, force| *sum += force));
            }
        });
    }
}

impl<R: Sweeps> DistantForces for Distant<R> {
    fn describe(&self) -> Vec<String> {
        let apart = self.vdw.iter().map(|vdw| {
            format!(
                "the {:.0}% of atoms with a van der Waals term have a pair list of their own",
                100.0 * vdw.shape.share
            )
        });
        let pairs = self.sets().flat_map(|set| set.kernel.describe()).chain(apart);
        pairs.chain(self.many_body.describe()).chain(self.layered.iter().map(Layered::describe)).collect()
    }

    fn rebuild(&mut self, world: &World, margins: Margins) {
        // The first thread is spared the same share of every list.
        let spared = self.mesh.as_ref().and_then(Mesh::head_start).unwrap_or(0.0);
        once(&mut self.main).chain(&mut self.vdw).for_each(|set| set.lists.head_start = spared);

        let reach = self.main.law.cutoff() + margins.outer;
        let list_reach = if self.has_pairs || self.many_body.uses_tiles() { reach } else { 0.0 };
        let mut used = self.main.search(world, reach.max(self.many_body.reach() + margins.outer), list_reach);
        self.many_body.rebuild(self.main.scene(world).0, margins.outer, &mut used);
        if let Some(layered) = &mut self.layered {
            let (scene, kernel) = self.main.scene(world);
            layered.rebuild(scene, kernel, reach, &mut used);
        }
        self.main.connect(world, &used);
        if let Some(vdw) = &mut self.vdw {
            let reach = vdw.law.cutoff() + margins.outer;
            let used = vdw.search(world, reach, reach);
            vdw.connect(world, &used);
        }
        if let Some(mesh) = &mut self.mesh {
            let clusters = &self.main.clusters;
            mesh.assign(world, &clusters.blocks[..clusters.owned_blocks], clusters.owned(), margins.travel);
        }
        self.fresh = false;
        world.clock.lap(Phase::Search);
    }

    fn prune(&mut self, world: &World, margin: f64) {
        for set in once(&mut self.main).chain(&mut self.vdw) {
            set.prune(world, margin);
            world.clock.lap(Phase::Prune);
        }
        self.fresh = true;
        self.many_body.prune(self.main.scene(world).0, margin);
        world.clock.lap(Phase::Prune);
    }

    fn forget_positions(&mut self) {
        self.fresh = false;
    }

    fn compute(&mut self, world: &mut World, mut tally: Option<&mut Tally>) {
        self.sweep(world, tally.as_deref_mut());
        if let Some(layered) = &mut self.layered {
            let (scene, kernel) = self.main.scene(world);
            layered.add_forces(scene, kernel, tally.as_deref_mut());
        }
        world.clock.lap(Phase::Pairs);
        self.many_body.add_forces(self.main.scene(world).0, self.fixed, tally.as_deref_mut());
        if self.many_body.uses_tiles() {
            let (simd, fixed) = (world.machine.simd, self.fixed.is_some());
            world
                .machine
                .pool
                .each(&mut self.main.lists.workers, |_, worker| fold_buffer(simd, &mut worker.forces, fixed));
        }
        if let Some(mesh) = self.mesh.as_mut().filter(|mesh| mesh.head_start().is_none()) {
            mesh.compute(world, self.main.clusters.owned(), tally);
        }
        self.deliver(world);
        world.clock.lap(Phase::Buffers);
    }

    fn work(&self) -> Vec<f32> {
        /// What an atom costs outside the pair kernel, in tiles.
        const PER_ATOM: f32 = 4.0;
        let mut work = vec![PER_ATOM; self.main.clusters.slots.len()];
        self.sets()
            .for_each(|set| set.add_work((set.shape.tile_cycles / self.main.shape.tile_cycles) as f32, &mut work));
        work
    }

    fn size(&self, world: &World) -> ListSize {
        let inner_lists = self.sets().flat_map(|set| &set.lists.workers).flat_map(|worker| &worker.inner);
        let tiles: usize = inner_lists.map(|list| list.tiles()).sum();
        let copies: usize = self.sets().map(|set| set.halo.route.copies()).sum();
        let lanes = self.layered.as_ref().map_or(tiles * world.machine.simd.lanes::<R>(), Layered::lanes);
        ListSize { lanes: lanes as u64, halo_atoms: 4 * copies as u64 }
    }
}
