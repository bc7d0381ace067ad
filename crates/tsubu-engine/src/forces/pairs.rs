//! Atoms that share a list of tiles, with the pair terms that run over it.

use tsubu_forces::cluster::{Cluster, ClusterForce, FixedPoint, NO_ATOM, fold_buffer};
use tsubu_forces::list::{Tiles, by_columns};
use tsubu_forces::pair::cost::ListShape;
use tsubu_forces::pair::{PairKernel, PairLaw, Sweep, Sweeps};
use tsubu_model::{Rounding, Tally, Units, Vec3};
use tsubu_simd::{Real, Simd};

use super::manybody::Scene;
use super::neighbours::{Clusters, Halo, INTERIOR, Lists, Slots, Worker};
use crate::Error;
use crate::clock::Phase;
use crate::world::World;

pub(crate) struct PairSet<R: Real> {
    pub law: PairLaw,
    pub shape: ListShape,
    pub kernel: PairKernel<R>,
    pub clusters: Clusters<R>,
    pub halo: Halo,
    pub lists: Lists<R>,
    /// Whether each kind of atom is in the set, unless all are.
    members: Option<Vec<bool>>,
    /// For each cluster: its kernel types, and the pairs in which it has an atom j with a van der Waals term.
    types: Vec<[u8; 4]>,
    has_vdw: Vec<u16>,
    /// Whether many tiles need the Coulomb term alone.
    vdw_is_sparse: bool,
    forces: Vec<ClusterForce<R>>,
}

impl<R: Sweeps> PairSet<R> {
    /// With `all_atoms`, it also has those that its law does not act on.
    pub fn new(world: &World, law: PairLaw, shape: ListShape, all_atoms: bool) -> Result<Self, Error> {
        let (machine, kinds) = (&world.machine, &world.catalog.kinds);
        let kernel = PairKernel::new(&law, machine.simd, &world.system.type_counts()).map_err(Error::Input)?;
        let acts_on =
            kinds.iter().map(|kind| kernel.has_vdw(kind.atom_type) || law.has_coulomb() && kind.charge != 0.0);
        let some_lack_vdw = kinds.iter().any(|kind| !kernel.has_vdw(kind.atom_type));
        let vdw_ends_early = law.settings.vdw_cutoff < law.settings.coulomb_cutoff;
        // Short cutoffs would make needlessly many blocks.
        let block_scale = law.cutoff().max(if world.units == Units::Physical { 0.8 } else { 2.5 });
        Ok(Self {
            clusters: Clusters::new(block_scale, machine.reproducible),
            halo: Halo::default(),
            lists: Lists::default(),
            members: (!all_atoms).then(|| acts_on.collect()),
            types: Vec::new(),
            has_vdw: Vec::new(),
            vdw_is_sparse: law.has_coulomb() && law.has_vdw() && (some_lack_vdw || vdw_ends_early),
            forces: Vec::new(),
            law,
            shape,
            kernel,
        })
    }

    pub fn scene<'a>(&'a mut self, world: &'a World) -> (Scene<'a, R>, &'a PairKernel<R>) {
        (Scene { world, clusters: &self.clusters, halo: &self.halo, lists: &mut self.lists }, &self.kernel)
    }

    /// Makes new clusters, a halo and outer lists, and returns which clusters of the halo they use.
    pub fn search(&mut self, world: &World, halo_reach: f64, list_reach: f64) -> Vec<bool> {
        let kinds = &world.catalog.kinds;
        let scale = if self.law.has_coulomb() { self.law.coulomb_constant.sqrt() } else { 0.0 };
        self.clusters.arrange(world, self.members.as_deref(), |kind| scale * kinds[kind as usize].charge);
        self.halo = Halo::gather(world, &mut self.clusters, halo_reach);
        self.label_slots(world);
        let rare: Vec<bool> =
            self.types.iter().map(|types| types.iter().any(|&kernel_type| kernel_type >= 4)).collect();
        self.lists.search(world, (&self.clusters, &self.halo, &rare), list_reach, self.law.keeps_excluded())
    }

    fn label_slots(&mut self, world: &World) {
        let of_kind: Vec<_> = (world.catalog.kinds.iter())
            .map(|kind| (self.kernel.kernel_type(kind.atom_type), u8::from(self.kernel.has_vdw(kind.atom_type))))
            .collect();
        self.types.clear();
        self.has_vdw.clear();
        for kinds in Slots::new(&world.domain, &self.clusters, &self.halo).kinds() {
            let labels = kinds.map(|kind| of_kind[kind as usize]);
            self.types.push(labels.map(|label| label.0));
            self.has_vdw.push(by_columns((0..4).map(|place| labels[place].1 << place).sum()));
        }
    }

    /// Follows [`Self::search`], once all terms have marked the clusters of the halo that they use.
    pub fn connect(&mut self, world: &World, used: &[bool]) {
        self.halo.connect(world, self.clusters.sources.len(), used);
        self.forces.resize(self.clusters.all().len(), ClusterForce::default());
    }

    /// Brings all coordinates up to date, and makes the inner lists from them.
    pub fn prune(&mut self, world: &World, margin: f64) {
        self.refresh(world, true, |_| {});
        let cutoff = self.law.cutoff();
        let vdw = self.vdw_is_sparse.then(|| (self.law.settings.vdw_cutoff.min(cutoff) + margin, &self.has_vdw[..]));
        self.lists.prune(world, &self.clusters, cutoff + margin, vdw);
    }

    /// Brings all coordinates up to date if they are `stale`, and does `meanwhile` with the owned clusters while the halo
    /// travels.
    pub fn refresh(&mut self, world: &World, stale: bool, mut meanwhile: impl FnMut(Ready<'_, R>)) {
        if stale {
            self.clusters.pack(world);
            self.lists.follow(&world.domain.cell, &self.clusters);
            world.clock.lap(Phase::Buffers);
        }
        let all: &mut [Cluster<R>] = bytemuck::cast_slice_mut(&mut self.clusters.storage);
        let (owned, halo) = all.split_at_mut(self.clusters.sources.len());
        let mut work = || meanwhile(Ready::new(&self.kernel, owned, &self.types, &mut self.lists));
        if stale { self.halo.route.forward(&world.machine.comm, owned, halo, work) } else { work() }
    }

    /// All clusters, once the halo has arrived.
    pub fn ready(&mut self) -> Ready<'_, R> {
        Ready::new(&self.kernel, self.clusters.all(), &self.types, &mut self.lists)
    }

    /// Sums the threads' forces and the mesh's, and returns those on the halo to their owners.
    pub fn sum_forces(&mut self, world: &World, from_mesh: &[ClusterForce<R>], fixed: Option<FixedPoint>) {
        let (machine, workers) = (&world.machine, &self.lists.workers);
        machine.pool.each(machine.pool.shares(&mut self.forces), |_, (start, forces)| {
            let from_mesh = &from_mesh[start.min(from_mesh.len())..(start + forces.len()).min(from_mesh.len())];
            let (with_mesh, without) = forces.split_at_mut(from_mesh.len());
            with_mesh.copy_from_slice(from_mesh);
            without.fill(ClusterForce::default());
            if let Some(fixed) = fixed {
                let components = with_mesh.as_flattened_mut().as_flattened_mut();
                components.iter_mut().for_each(|force| *force = fixed.encode(force.get()));
            }
            workers.iter().for_each(|worker| worker.forces.add_to(forces, start, fixed.is_some()));
        });
        let (owned, halo) = self.forces.split_at_mut(self.clusters.sources.len());
        self.halo.route.backward(&machine.comm, owned, halo, |sum, part| FixedPoint::add(fixed.is_some(), sum, part));
    }

    /// The forces that [`Self::sum_forces`] has left.
    pub fn sums(&self) -> Sums<'_, R> {
        Sums { slots: &self.clusters.slots, forces: &self.forces }
    }

    /// Adds the tiles of each owned atom, each counted as `weight`.
    pub fn add_work(&self, weight: f32, work: &mut [f32]) {
        let tiles = self.lists.work(self.clusters.sources.len());
        let members = work.iter_mut().zip(&self.clusters.slots).filter(|(_, slot)| **slot != NO_ATOM);
        members.for_each(|(work, &slot)| *work += weight * 0.25 * tiles[slot as usize / 4]);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Sums<'a, R> {
    slots: &'a [u32],
    forces: &'a [ClusterForce<R>],
}

impl<R: Real> Sums<'_, R> {
    /// Calls `set` with each of `targets`, which start at the owned atom `first`, and that atom's force.
    #[inline]
    pub fn deliver(self, first: usize, targets: &mut [Vec3], fixed: Option<FixedPoint>, set: impl Fn(&mut Vec3, Vec3)) {
        let raw = self.slots[first..].iter().map(|&slot| {
            let place = slot as usize % 4;
            self.forces.get(slot as usize / 4).map_or([R::ZERO; 3], |[x, y, z]| [x[place], y[place], z[place]])
        });
        let pairs = targets.iter_mut().zip(raw);
        match fixed {
            None => pairs.for_each(|(target, raw)| set(target, Vec3(raw.map(R::get)))),
            Some(fixed) => pairs.for_each(|(target, raw)| set(target, Vec3(raw.map(|x| fixed.decode(x))))),
        }
    }
}

/// What is the same for all threads in one pass over the inner lists.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub simd: Simd,
    /// The interior or the halo.
    pub part: usize,
    /// Whether the lists have any pair term to serve.
    pub has_pairs: bool,
    /// Whether nothing more will be added to the threads' forces.
    pub is_last: bool,
    pub fixed: Option<FixedPoint>,
    /// Set if energies and the virial are wanted.
    pub rounding: Option<Rounding>,
}

/// A set whose coordinates are up to date, as far as it has them.
pub(crate) struct Ready<'a, R: Real> {
    pub shared: Shared<'a, R>,
    pub workers: &'a mut [Worker<R>],
}

#[derive(Clone, Copy)]
pub(crate) struct Shared<'a, R: Real> {
    kernel: &'a PairKernel<R>,
    pub tiles: Tiles<'a, R>,
    types: &'a [[u8; 4]],
}

impl<'a, R: Real> Ready<'a, R> {
    fn new(
        kernel: &'a PairKernel<R>,
        clusters: &'a [Cluster<R>],
        types: &'a [[u8; 4]],
        lists: &'a mut Lists<R>,
    ) -> Self {
        let tiles = Tiles { clusters, offsets: &lists.offsets };
        Self { shared: Shared { kernel, tiles, types }, workers: &mut lists.workers }
    }
}

impl<R: Sweeps> Shared<'_, R> {
    /// One thread's share of a pass.
    pub fn sweep(self, pass: Pass, worker: &mut Worker<R>, tally: &mut Tally) {
        if pass.part == INTERIOR {
            worker.forces.clear();
        }
        if pass.has_pairs {
            let (Self { kernel, tiles, types }, list, forces) = (self, &worker.inner[pass.part], &mut worker.forces);
            let tally = pass.rounding.map(|rounding| (tally, rounding));
            R::sweep(kernel, Sweep { tiles, types, list, forces, fixed: pass.fixed, tally });
            if pass.is_last {
                fold_buffer(pass.simd, &mut worker.forces, pass.fixed.is_some());
            }
        }
    }
}
