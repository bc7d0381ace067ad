//! The forces between atoms that are found by distance: pairs, the reciprocal sum that completes them, and many-body terms.

use tsubu_forces::cluster::{Cluster, ClusterForce, FixedPoint, fold_buffer};
use tsubu_forces::list::{Tiles, by_columns};
use tsubu_forces::mesh::EwaldPlan;
use tsubu_forces::pair::{PairKernel, PairLaw, Sweep, Sweeps, Tables};
use tsubu_model::settings::EwaldKernel;
use tsubu_model::{Tally, Units, Vec3};
use tsubu_simd::{Precision, Real};

use super::layered::Layered;
use super::manybody::{ManyBodyForces, Scene};
use super::mesh::Mesh;
use super::misses::{density, tiles_per_atom};
use super::neighbours::{Clusters, HALO, Halo, INTERIOR, Lists, Worker};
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

pub(crate) fn new(world: &World, law: &PairLaw, ewald: Option<&EwaldPlan>) -> Result<Box<dyn DistantForces>, Error> {
    Ok(match world.machine.precision {
        Precision::Mixed => Box::new(Distant::<f32>::new(world, law, ewald)?),
        Precision::Double => Box::new(Distant::<f64>::new(world, law, ewald)?),
    })
}

struct Distant<R: Real> {
    law: PairLaw,
    kernel: PairKernel<R>,
    mesh: Option<Mesh<R>>,
    many_body: ManyBodyForces<R>,
    layered: Option<Layered<R>>,
    /// Whether the cluster list has any pair term to serve.
    has_pairs: bool,
    clusters: Clusters<R>,
    halo: Halo,
    lists: Lists<R>,
    /// For each cluster: its kernel types, and the pairs in which it has an atom j with a van der Waals term.
    types: Vec<[u8; 4]>,
    has_vdw: Vec<u16>,
    /// Whether many tiles need the Coulomb term alone.
    vdw_is_sparse: bool,
    forces: Vec<ClusterForce<R>>,
    fixed: Option<FixedPoint>,
    /// Whether the clusters and the halo already have the present positions.
    fresh: bool,
}

impl<R: Sweeps> Distant<R> {
    fn new(world: &World, law: &PairLaw, ewald: Option<&EwaldPlan>) -> Result<Self, Error> {
        let machine = &world.machine;
        let kernel = PairKernel::new(law, machine.simd, &world.system.type_counts()).map_err(Error::Input)?;
        let tiles = world.system.atom_count() as f64
            * tiles_per_atom(density(&world.system, law.cutoff()), 1.15 * law.cutoff());
        let physical = world.units == Units::Physical;
        let some_lack_vdw = world.catalog.kinds.iter().any(|kind| !kernel.has_vdw(kind.atom_type));
        let tables = (law.settings.ewald_kernel == EwaldKernel::Table).then(|| Tables::for_ewald(law, ewald));
        let (mut kernel, layered) = (kernel, Layered::new(world, law)?);
        kernel.tables = tables.transpose().map_err(Error::Input)?;
        Ok(Self {
            mesh: ewald.map(|plan| Mesh::new(world, plan, tiles)),
            // Short cutoffs would make needlessly many blocks.
            clusters: Clusters::new(law.cutoff().max(if physical { 0.8 } else { 2.5 }), machine.reproducible),
            vdw_is_sparse: law.has_coulomb()
                && (some_lack_vdw || law.settings.vdw_cutoff < law.settings.coulomb_cutoff),
            fixed: machine.reproducible.then(|| FixedPoint::holding(if physical { 1e6 } else { 1e4 }, R::PRECISION)),
            many_body: ManyBodyForces::new(world, law.cutoff())?,
            has_pairs: law.acts() && layered.is_none(),
            layered,
            halo: Halo::default(),
            lists: Lists::default(),
            types: Vec::new(),
            has_vdw: Vec::new(),
            forces: Vec::new(),
            fresh: false,
            law: law.clone(),
            kernel,
        })
    }

    fn label_slots(&mut self, world: &World) {
        let of_kind: Vec<_> = (world.catalog.kinds.iter())
            .map(|kind| (self.kernel.kernel_type(kind.atom_type), u8::from(self.kernel.has_vdw(kind.atom_type))))
            .collect();
        let owned =
            self.clusters.sources.iter().map(|source| source.atoms.map(|atom| world.domain.kinds[atom as usize]));
        self.types.clear();
        self.has_vdw.clear();
        for kinds in owned.chain(self.halo.kinds.iter().copied()) {
            let labels = kinds.map(|kind| of_kind[kind as usize]);
            self.types.push(labels.map(|label| label.0));
            self.has_vdw.push(by_columns((0..4).map(|place| labels[place].1 << place).sum()));
        }
    }

    /// Brings all coordinates up to date, and does `meanwhile` with the owned clusters while the halo travels.
    fn refresh(
        &mut self,
        world: &World,
        mut meanwhile: impl FnMut(&mut Lists<R>, &[Cluster<R>], &PairKernel<R>, &[[u8; 4]]),
    ) {
        if !std::mem::take(&mut self.fresh) {
            self.clusters.pack(world);
            self.lists.follow(&world.domain.cell, &self.clusters);
            world.clock.lap(Phase::Buffers);
            let all: &mut [Cluster<R>] = bytemuck::cast_slice_mut(&mut self.clusters.storage);
            let (owned, halo) = all.split_at_mut(self.clusters.sources.len());
            let work = || meanwhile(&mut self.lists, owned, &self.kernel, &self.types);
            return self.halo.route.forward(&world.machine.comm, owned, halo, work);
        }
        meanwhile(&mut self.lists, self.clusters.owned(), &self.kernel, &self.types);
    }

    /// Sums the mesh's forces and the threads', and returns those on the halo to their owners.
    fn sum_forces(&mut self, world: &World) {
        let (machine, owned, fixed) = (&world.machine, self.clusters.sources.len(), self.fixed);
        let (workers, from_mesh) = (&self.lists.workers, self.mesh.as_ref().map_or(&[][..], |mesh| &mesh.forces));
        machine.pool.each(machine.pool.shares(&mut self.forces), |_, (start, forces)| {
            let from_mesh = &from_mesh[start.min(from_mesh.len())..(start + forces.len()).min(from_mesh.len())];
            let (with_mesh, without) = forces.split_at_mut(from_mesh.len());
            with_mesh.copy_from_slice(from_mesh);
            without.fill(ClusterForce::default());
            if let Some(fixed) = fixed {
                with_mesh
                    .as_flattened_mut()
                    .as_flattened_mut()
                    .iter_mut()
                    .for_each(|force| *force = fixed.encode(force.get()));
            }
            workers.iter().for_each(|worker| worker.forces.add_to(forces, start, fixed.is_some()));
        });
        let (owned, halo) = self.forces.split_at_mut(owned);
        self.halo.route.backward(&machine.comm, owned, halo, |sum, part| FixedPoint::add(fixed.is_some(), sum, part));
    }
}

impl<R: Sweeps> DistantForces for Distant<R> {
    fn describe(&self) -> Vec<String> {
        self.kernel
            .describe()
            .chain(self.many_body.describe())
            .chain(self.layered.iter().map(Layered::describe))
            .collect()
    }

    fn rebuild(&mut self, world: &World, margins: Margins) {
        let (kinds, reach) = (&world.catalog.kinds, self.law.cutoff() + margins.outer);
        let scale = if self.law.has_coulomb() { self.law.coulomb_constant.sqrt() } else { 0.0 };
        self.clusters.arrange(world, |kind| scale * kinds[kind as usize].charge);
        self.halo = Halo::gather(world, &mut self.clusters, reach.max(self.many_body.reach() + margins.outer));
        let reach = if self.has_pairs || self.many_body.uses_tiles() { reach } else { 0.0 };
        self.label_slots(world);
        self.lists.head_start = self.mesh.as_ref().and_then(Mesh::head_start).unwrap_or(0.0);
        let rare: Vec<bool> =
            self.types.iter().map(|types| types.iter().any(|&kernel_type| kernel_type >= 4)).collect();
        let mut used = self.lists.search(world, (&self.clusters, &self.halo, &rare), reach, self.law.keeps_excluded());
        let scene = Scene { world, clusters: &self.clusters, halo: &self.halo, lists: &mut self.lists };
        self.many_body.rebuild(scene, margins.outer, &mut used);
        if let Some(layered) = &mut self.layered {
            let scene = Scene { world, clusters: &self.clusters, halo: &self.halo, lists: &mut self.lists };
            layered.rebuild(scene, &self.kernel, self.law.cutoff() + margins.outer, &mut used);
        }
        self.halo.connect(world, self.clusters.sources.len(), &used);
        self.forces.resize(self.clusters.all().len(), ClusterForce::default());
        if let Some(mesh) = &mut self.mesh {
            mesh.assign(
                world,
                &self.clusters.blocks[..self.clusters.owned_blocks],
                self.clusters.owned(),
                margins.travel,
            );
        }
        self.fresh = false;
        world.clock.lap(Phase::Search);
    }

    fn prune(&mut self, world: &World, margin: f64) {
        self.fresh = false;
        self.refresh(world, |_, _, _, _| {});
        self.fresh = true;
        let vdw = self
            .vdw_is_sparse
            .then(|| (self.law.settings.vdw_cutoff.min(self.law.cutoff()) + margin, &self.has_vdw[..]));
        self.lists.prune(world, &self.clusters, self.law.cutoff() + margin, vdw);
        self.many_body
            .prune(Scene { world, clusters: &self.clusters, halo: &self.halo, lists: &mut self.lists }, margin);
        world.clock.lap(Phase::Prune);
    }

    fn forget_positions(&mut self) {
        self.fresh = false;
    }

    fn compute(&mut self, world: &mut World, mut tally: Option<&mut Tally>) {
        let (pool, simd, fixed, rounding) =
            (&world.machine.pool, world.machine.simd, self.fixed, world.summation.total);
        let last_part = if self.halo.ids.is_empty() { INTERIOR } else { HALO };
        let (with_tally, has_pairs, folds_later) = (tally.is_some(), self.has_pairs, self.many_body.uses_tiles());
        let mut beside_pairs = self.mesh.take_if(|mesh| mesh.head_start().is_some());
        let mut sweep =
            |part: usize, lists: &mut Lists<R>, clusters: &[Cluster<R>], kernel: &PairKernel<R>, types: &[[u8; 4]]| {
                let tiles = Tiles { clusters, offsets: &lists.offsets };
                let job = |_, worker: &mut Worker<R>| {
                    if part == INTERIOR {
                        worker.forces.clear();
                    }
                    let mut own = Tally::default();
                    if !has_pairs {
                        return own;
                    }
                    let tally = with_tally.then_some((&mut own, rounding));
                    R::sweep(
                        kernel,
                        Sweep { tiles, types, list: &worker.inner[part], forces: &mut worker.forces, fixed, tally },
                    );
                    if part == last_part && !folds_later {
                        fold_buffer(simd, &mut worker.forces, fixed.is_some());
                    }
                    own
                };
                let mesh = beside_pairs.as_mut().filter(|_| part == INTERIOR);
                let errand = || mesh.into_iter().for_each(|mesh| mesh.compute(world, clusters, tally.as_deref_mut()));
                let sum = pool.reduce_after(errand, &mut lists.workers, job, |a, b| a + b);
                if let (Some(tally), Some(sum)) = (tally.as_deref_mut(), sum) {
                    *tally += sum;
                }
            };
        self.refresh(world, |lists, clusters, kernel, types| sweep(INTERIOR, lists, clusters, kernel, types));
        if last_part == HALO {
            sweep(HALO, &mut self.lists, self.clusters.all(), &self.kernel, &self.types);
        }
        if let Some(layered) = &mut self.layered {
            let scene = Scene { world, clusters: &self.clusters, halo: &self.halo, lists: &mut self.lists };
            layered.add_forces(scene, &self.kernel, tally.as_deref_mut());
        }
        world.clock.lap(Phase::Pairs);
        let scene = Scene { world, clusters: &self.clusters, halo: &self.halo, lists: &mut self.lists };
        self.many_body.add_forces(scene, fixed, tally.as_deref_mut());
        if folds_later {
            pool.each(&mut self.lists.workers, |_, worker| fold_buffer(simd, &mut worker.forces, fixed.is_some()));
        }
        match &mut self.mesh {
            Some(mesh) => mesh.compute(world, self.clusters.owned(), tally),
            None => self.mesh = beside_pairs,
        }
        self.sum_forces(world);

        let (slots, sums) = (&self.clusters.slots, &self.forces);
        let (forces, guests) = world.domain.forces.split_at_mut(slots.len());
        guests.fill(Vec3::ZERO);
        pool.each(pool.shares(forces), |_, (start, forces)| {
            let raw = slots[start..]
                .iter()
                .map(|&slot| sums[slot as usize / 4].each_ref().map(|axis| axis[slot as usize % 4]));
            match fixed {
                None => forces.iter_mut().zip(raw).for_each(|(force, raw)| *force = Vec3(raw.map(R::get))),
                Some(fixed) => {
                    forces.iter_mut().zip(raw).for_each(|(force, raw)| *force = Vec3(raw.map(|x| fixed.decode(x))))
                }
            }
        });
        world.clock.lap(Phase::Buffers);
    }

    fn work(&self) -> Vec<f32> {
        /// What an atom costs outside the pair kernel, in tiles.
        const PER_ATOM: f32 = 4.0;
        let work = self.lists.work(self.clusters.sources.len());
        self.clusters.slots.iter().map(|&slot| PER_ATOM + 0.25 * work[slot as usize / 4]).collect()
    }

    fn size(&self, world: &World) -> ListSize {
        let tiles: usize = self.lists.workers.iter().flat_map(|worker| &worker.inner).map(|list| list.tiles()).sum();
        let lanes = self.layered.as_ref().map_or(tiles * world.machine.simd.lanes::<R>(), Layered::lanes);
        ListSize { lanes: lanes as u64, halo_atoms: 4 * self.halo.route.copies() as u64 }
    }
}
