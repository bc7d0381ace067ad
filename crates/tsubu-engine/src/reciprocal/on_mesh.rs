//! A step on the mesh. Each thread spreads and gathers on patches of its own, so no two ever write to one point.

use tsubu_forces::cluster::ClusterForce;
use tsubu_forces::mesh::{EwaldPlan, Kernels, Mesh, Patch, Region, Scratch, Transfer, kernels};
use tsubu_model::energy::Summation;
use tsubu_model::{Bounds, Tally};
use tsubu_parallel::{Comm, Pool, share};
use tsubu_simd::{Real, Simd};

use super::Atoms;
use super::convolution::Convolution;
use super::pencils::Pencils;
use super::pieces::Pieces;

pub struct OnMesh<R: Real> {
    mesh: Mesh<R>,
    kernels: &'static dyn Kernels<R>,
    /// By thread.
    patches: Vec<Vec<Patch<R>>>,
    scratch: Vec<Scratch<R>>,
    convolution: Convolution<R>,
    /// None on a single rank, where patches meet the grid directly.
    pieces: Option<Pieces<R>>,
}

impl<R: Real> OnMesh<R> {
    pub fn new(plan: &EwaldPlan, simd: Simd, summation: Summation, comm: &Comm, pool: &Pool) -> Self {
        let mesh = Mesh::new(plan, simd, summation);
        Self {
            kernels: kernels(),
            patches: (0..pool.threads()).map(|_| Vec::new()).collect(),
            scratch: (0..pool.threads()).map(|_| Scratch::default()).collect(),
            convolution: Convolution::new(Pencils::new(mesh.grid, comm.ranks()), comm.rank(), pool),
            pieces: (comm.ranks() > 1).then(Pieces::default),
            mesh,
        }
    }

    pub fn assign(&mut self, comm: &Comm, pool: &Pool, atoms: Atoms<R>, margin: f64) {
        if self.mesh.addition() == Transfer::AddIntegers {
            let charges = atoms.clusters.iter().flat_map(|cluster| cluster[3]);
            self.mesh.fit_integers_to(comm.max_of(charges.fold(0.0, |largest, q| q.get().abs().max(largest))));
        }
        let (mesh, threads) = (&self.mesh, pool.threads());
        let cut_patches = |thread, patches: &mut Vec<Patch<R>>| {
            let parts: Vec<_> = atoms.by_block(share(atoms.clusters.len(), threads, thread)).collect();
            patches.resize_with(parts.len(), Patch::default);
            let mut boxes = Vec::new();
            for (patch, (block, clusters)) in patches.iter_mut().zip(parts) {
                let bounds = mesh.bounds(atoms.cell, atoms.blocks[block].origin, &atoms.clusters[clusters.clone()]);
                patch.assign(mesh, block, clusters, mesh.reach(atoms.cell, bounds, margin));
                boxes.push((block, bounds));
            }
            boxes
        };
        let boxes = pool.reduce(&mut self.patches, cut_patches, |a, b| [a, b].concat()).unwrap_or_default();
        if let Some(pieces) = &mut self.pieces {
            let footprints = boxes.chunk_by(|a, b| a.0 == b.0).map(|boxes| {
                let bounds = boxes.iter().fold(Bounds::EMPTY, |all, &(_, bounds)| all.union(bounds));
                (boxes[0].0, mesh.reach(atoms.cell, bounds, margin))
            });
            pieces.assign(comm, &self.convolution.pencils, footprints);
        }
    }

    /// Returns whether every atom was inside its patch.
    pub fn compute(
        &mut self,
        comm: &Comm,
        pool: &Pool,
        atoms: Atoms<R>,
        forces: &mut [ClusterForce<R>],
        tally: Option<&mut Tally>,
    ) -> bool {
        let Self { ref mesh, kernels, ref mut patches, ref mut scratch, ref mut convolution, ref mut pieces } = *self;
        let (cell, alone) = (atoms.cell, pieces.is_none());
        let spread = |_, (patches, scratch): (&mut Vec<Patch<R>>, &mut Scratch<R>)| {
            let mut inside = true;
            for patch in patches {
                let (origin, clusters) = (atoms.blocks[patch.block].origin, &atoms.clusters[patch.clusters.clone()]);
                inside &= kernels.spread(mesh, cell, (patch, origin, clusters), alone, scratch);
            }
            inside
        };
        let inside = pool.reduce(patches.iter_mut().zip(&mut *scratch), spread, |a, b| a && b);

        let add = |source: (&Region, &[R]), target: (&Region, &mut [R])| {
            kernels.transfer(mesh, mesh.addition(), source, target)
        };
        let copy = |source: (&Region, &[R]), target: (&Region, &mut [R])| {
            kernels.transfer(mesh, Transfer::Copy, source, target)
        };
        if let Some(pieces) = pieces {
            pieces.send_charges(comm, pool, &|block, region, points| {
                points.fill(R::ZERO);
                for patch in patches.iter().flatten().filter(|patch| patch.block == block) {
                    add((&patch.region, &patch.points), (region, points));
                }
            });
        }
        let add_charges = |region: &Region, plane: &mut [R]| match &*pieces {
            Some(pieces) => pieces.on_pencil().for_each(|piece| add(piece, (region, plane))),
            None => patches.iter().flatten().for_each(|patch| add((&patch.region, &patch.points), (region, plane))),
        };
        convolution.forward(comm, pool, mesh, scratch, &add_charges);
        convolution.solve(comm, pool, mesh, scratch, cell, tally);
        let potential = convolution.inverse(comm, pool, mesh, scratch);
        if let Some(pieces) = pieces {
            pieces.return_potential(comm, pool, &|region, points| copy(potential, (region, points)));
        }

        pool.each(
            patches.iter_mut().zip(scratch).zip(pool.shares(forces)),
            |_, ((patches, scratch), (start, forces))| {
                for patch in patches {
                    match &*pieces {
                        Some(pieces) => pieces
                            .of_block(patch.block)
                            .for_each(|piece| copy(piece, (&patch.region, &mut patch.points))),
                        None => copy(potential, (&patch.region, &mut patch.points)),
                    }
                    let forces = &mut forces[patch.clusters.start - start..patch.clusters.end - start];
                    kernels.gather(mesh, cell, patch, forces, scratch);
                }
            },
        );
        inside.unwrap_or(true)
    }
}
