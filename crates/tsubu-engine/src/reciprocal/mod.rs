//! The reciprocal part of the Ewald sum, over threads and ranks.

mod convolution;
mod on_mesh;
mod pencils;
mod pieces;
mod plain;
#[cfg(test)]
mod tests;
mod transpose;

use on_mesh::OnMesh;
pub use pencils::Pencils;
use plain::Plain;
use tsubu_forces::cluster::{Block, Cluster, ClusterForce};
use tsubu_forces::mesh::{ChargeTotals, EwaldPlan};
use tsubu_model::energy::Summation;
use tsubu_model::{Cell, Tally};
use tsubu_parallel::{Comm, Pool, share};
use tsubu_simd::{Real, Simd};

/// A step's result depends only on its arguments and on those of the last [`Self::assign`].
pub struct Reciprocal<R: Real> {
    plan: EwaldPlan,
    summation: Summation,
    method: Method<R>,
    totals: ChargeTotals,
    escaped: bool,
}

enum Method<R: Real> {
    Mesh(Box<OnMesh<R>>),
    Plain(Plain),
}

/// A rank's own atoms.
#[derive(Clone, Copy)]
struct Atoms<'a, R> {
    cell: &'a Cell,
    blocks: &'a [Block],
    clusters: &'a [Cluster<R>],
}

impl<R> Atoms<'_, R> {
    /// The clusters of each block that lie in a range, with the block's index.
    fn by_block(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
        let parts =
            self.blocks.iter().map(Block::clusters).map(move |all| all.start.max(range.start)..all.end.min(range.end));
        parts.enumerate().filter(|(_, part)| !part.is_empty())
    }
}

impl<R: Real> Reciprocal<R> {
    pub fn new(plan: &EwaldPlan, simd: Simd, summation: Summation, comm: &Comm, pool: &Pool) -> Self {
        let method = if plan.mesh {
            Method::Mesh(Box::new(OnMesh::new(plan, simd, summation, comm, pool)))
        } else {
            Method::Plain(Plain::new(plan, summation, pool))
        };
        Self { plan: plan.clone(), summation, method, totals: ChargeTotals::default(), escaped: false }
    }

    /// Takes on the rank's own clusters, which will move by at most `margin` until the next call. All ranks call it.
    pub fn assign(
        &mut self,
        comm: &Comm,
        pool: &Pool,
        cell: &Cell,
        blocks: &[Block],
        clusters: &[Cluster<R>],
        margin: f64,
    ) {
        let (threads, rounding) = (pool.threads(), self.summation.total);
        let of_thread = |_, thread| ChargeTotals::of(&clusters[share(clusters.len(), threads, thread)], rounding);
        self.totals = comm.sum_of(pool.reduce(0..threads, of_thread, ChargeTotals::plus).unwrap_or_default());
        if let Method::Mesh(mesh) = &mut self.method {
            mesh.assign(comm, pool, Atoms { cell, blocks, clusters }, margin);
        }
        self.escaped = false;
    }

    /// Overwrites `forces`, and adds this rank's share of the energy and the virial. All ranks call it.
    ///
    /// The energy includes the self term and the background of a net charge, but nothing for excluded pairs.
    #[allow(clippy::too_many_arguments)]
    pub fn compute(
        &mut self,
        comm: &Comm,
        pool: &Pool,
        cell: &Cell,
        blocks: &[Block],
        clusters: &[Cluster<R>],
        forces: &mut [ClusterForce<R>],
        mut tally: Option<&mut Tally>,
    ) {
        let (atoms, forces) = (Atoms { cell, blocks, clusters }, &mut forces[..clusters.len()]);
        self.escaped = !match &mut self.method {
            Method::Mesh(mesh) => mesh.compute(comm, pool, atoms, forces, tally.as_deref_mut()),
            Method::Plain(plain) => plain.compute(comm, pool, atoms, forces, tally.as_deref_mut()),
        };
        if let Some(tally) = tally.filter(|_| comm.is_root()) {
            self.totals.tally(&self.plan, cell, self.summation.total, tally);
        }
    }

    /// Whether the last step left out an atom of this rank: one that was not finite or, among several ranks, had moved
    /// too far. The forces of all ranks are then wrong.
    pub fn escaped(&self) -> bool {
        self.escaped
    }
}
