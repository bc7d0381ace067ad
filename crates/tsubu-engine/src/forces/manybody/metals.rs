//! Metals. Densities on the halo go back to their owners, and the embedding slopes come forward in return.

use tsubu_forces::cluster::FixedPoint;
use tsubu_forces::list::Tiles;
use tsubu_forces::manybody::ManyBodyLoops;
use tsubu_forces::manybody::metal::{Densities, DensityBuffer, Embed, Forces, MetalKernel, Pass};
use tsubu_model::Tally;
use tsubu_simd::Real;

use super::Scene;
use crate::forces::tally::tallied;
use crate::world::World;

pub(super) struct Metals<R: Real> {
    bands: Vec<Band<R>>,
    /// For each thread.
    buffers: Vec<DensityBuffer<R>>,
    /// For each cluster: its densities, and then its embedding slopes.
    slopes: Vec<[R; 4]>,
}

struct Band<R: Real> {
    kernel: MetalKernel<R>,
    /// For each cluster, its kernel types.
    types: Vec<[u8; 4]>,
}

impl<R: ManyBodyLoops> Metals<R> {
    pub fn new(world: &World) -> Result<Self, String> {
        let (system, machine) = (&world.system, &world.machine);
        let metals = system.topology.many_body.metals.iter().filter(|metal| metal.cutoff() > 0.0);
        let bands = metals.map(|metal| {
            let kernel = MetalKernel::new(metal, &system.type_counts(), machine.simd, machine.reproducible)?;
            Ok(Band { kernel, types: Vec::new() })
        });
        let buffers = (0..machine.pool.threads()).map(|_| DensityBuffer::default()).collect();
        Ok(Self { bands: bands.collect::<Result<_, String>>()?, buffers, slopes: Vec::new() })
    }

    pub fn describe(&self) -> impl Iterator<Item = String> {
        self.bands.iter().map(|band| band.kernel.describe())
    }

    pub fn rebuild(&mut self, scene: &Scene<'_, R>) {
        for Band { kernel, types } in &mut self.bands {
            types.clear();
            types.extend(scene.types().map(|types| types.map(|atom_type| kernel.kernel_type(atom_type))));
        }
        let clusters = scene.clusters.all().len();
        self.buffers.iter_mut().for_each(|buffer| buffer.reset(scene.world.machine.simd, clusters));
        self.slopes.resize(clusters, [R::ZERO; 4]);
    }

    pub fn add_forces(&mut self, scene: &mut Scene<'_, R>, fixed: Option<FixedPoint>, mut tally: Option<&mut Tally>) {
        let Scene { world, clusters, halo, lists } = scene;
        let (pool, comm, rounding) = (&world.machine.pool, &world.machine.comm, world.summation.total);
        let (tiles, workers) = (Tiles { clusters: clusters.all(), offsets: &lists.offsets }, &mut lists.workers);
        let (cell, filled) = (world.domain.cell, &clusters.filled);
        let inverse_volume = cell.volume().filter(|_| cell.periodic() == [true; 3]).map_or(0.0, f64::recip);

        for Band { kernel, types } in &self.bands {
            pool.each(workers.iter().zip(&mut self.buffers), |_, (worker, densities)| {
                let (lists, forces) = (&worker.inner, &worker.forces);
                R::metal(kernel, Pass::Densities(Densities { tiles, types, lists, forces, densities }));
            });
            pool.each(pool.shares(&mut self.slopes), |_, (start, sums)| {
                sums.fill([R::ZERO; 4]);
                for (worker, buffer) in workers.iter().zip(&self.buffers) {
                    for range in worker.forces.touched(start..start + sums.len()) {
                        let pairs = sums[range.start - start..].iter_mut().zip(buffer.densities(range));
                        pairs.for_each(|(sum, &part)| kernel.add_densities(sum, part));
                    }
                }
            });

            let (owned, copies) = self.slopes.split_at_mut(clusters.sources.len());
            halo.route.backward(comm, owned, copies, |sum, part| kernel.add_densities(sum, part));
            tallied(pool, tally.as_deref_mut(), pool.shares(owned), |(start, densities), tally| {
                let (types, filled) = (&types[start..], &filled[start..]);
                let tally = tally.as_mut().map(|tally| (tally, rounding));
                R::metal(kernel, Pass::Embed(Embed { densities, types, filled, inverse_volume, tally }));
            });
            halo.route.forward(comm, owned, copies, || {});

            let slopes = &self.slopes;
            tallied(pool, tally.as_deref_mut(), workers.iter_mut(), |worker, tally| {
                for list in &worker.inner {
                    let (forces, tally) = (&mut worker.forces, tally.as_mut().map(|tally| (tally, rounding)));
                    R::metal(kernel, Pass::Forces(Forces { tiles, types, list, slopes, forces, fixed, tally }));
                }
            });
        }
    }
}
