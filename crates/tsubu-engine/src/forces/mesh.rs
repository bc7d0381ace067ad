//! When the reciprocal sum runs, and on which threads.
//!
//! Threads that share a mesh pass all of it through each other's caches several times. So while it is no more than one
//! thread's share of the step, the first thread does it alone, and the others take more of the pairs.

use tsubu_forces::cluster::{Block, Cluster, ClusterForce};
use tsubu_forces::mesh::EwaldPlan;
use tsubu_forces::pair::cost::ListShape;
use tsubu_model::Tally;
use tsubu_parallel::Pool;
use tsubu_simd::Real;

use crate::clock::Phase;
use crate::error::Fault;
use crate::reciprocal::Reciprocal;
use crate::world::World;

pub(crate) struct Mesh<R: Real> {
    reciprocal: Reciprocal<R>,
    /// The first thread, if it works alone.
    alone: Option<Pool>,
    /// Its time over that of the pairs.
    cost: f64,
    blocks: Vec<Block>,
    /// On the owned clusters.
    pub forces: Vec<ClusterForce<R>>,
}

impl<R: Real> Mesh<R> {
    pub fn new(world: &World, plan: &EwaldPlan, lists: &[ListShape]) -> Self {
        let machine = &world.machine;
        let pairs = world.system.atom_count() as f64 * lists.iter().map(|list| list.cycles(0.0)).sum::<f64>();
        // Narrower vectors slow the pairs more than the mesh.
        let cost = plan.cycles / pairs * (machine.simd.lanes::<R>() as f64 / 16.0).powf(0.4);
        let fits = machine.comm.ranks() == 1 && plan.mesh && cost * (machine.pool.threads() - 1) as f64 <= 1.0;
        let alone = (fits && machine.pool.threads() > 1).then(|| Pool::new(1));
        let reciprocal = Reciprocal::new(
            plan,
            machine.simd,
            world.summation,
            &machine.comm,
            alone.as_ref().unwrap_or(&machine.pool),
        );
        Self { reciprocal, alone, cost, blocks: Vec::new(), forces: Vec::new() }
    }

    /// The share of all tiles that the first thread is spared, if it computes the mesh while the others are at the pairs.
    pub fn head_start(&self) -> Option<f64> {
        self.alone.as_ref().map(|_| self.cost)
    }

    pub fn assign(&mut self, world: &World, blocks: &[Block], clusters: &[Cluster<R>], travel: f64) {
        let pool = self.alone.as_ref().unwrap_or(&world.machine.pool);
        blocks.clone_into(&mut self.blocks);
        self.forces.resize(clusters.len(), ClusterForce::default());
        self.reciprocal.assign(&world.machine.comm, pool, &world.domain.cell, blocks, clusters, travel);
    }

    pub fn compute(&mut self, world: &World, clusters: &[Cluster<R>], tally: Option<&mut Tally>) {
        let (comm, pool) = (&world.machine.comm, self.alone.as_ref().unwrap_or(&world.machine.pool));
        self.reciprocal.compute(comm, pool, &world.domain.cell, &self.blocks, clusters, &mut self.forces, tally);
        if self.reciprocal.escaped() {
            world.note(Fault::Escaped);
        }
        world.clock.lap(Phase::Mesh);
    }
}
