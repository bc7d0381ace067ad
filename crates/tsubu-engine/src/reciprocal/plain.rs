//! The plain sum over wave vectors: threads and ranks divide the atoms, and add up their structure factors.

use tsubu_forces::cluster::ClusterForce;
use tsubu_forces::mesh::{EwaldPlan, Waves};
use tsubu_model::energy::Summation;
use tsubu_model::{Tally, Vec3};
use tsubu_parallel::{Comm, Pool, share};
use tsubu_simd::Real;

use super::Atoms;

pub struct Plain {
    waves: Vec<Waves>,
    /// Each thread's structure factors. The first's become the potential.
    factors: Vec<Vec<[f64; 2]>>,
}

/// The slot, position and charge of each atom in a range of clusters.
fn each_atom<R: Real>(atoms: &Atoms<R>, range: std::ops::Range<usize>, mut visit: impl FnMut(usize, Vec3, f64)) {
    for (block, clusters) in atoms.by_block(range) {
        for slot in 4 * clusters.start..4 * clusters.end {
            let cluster = &atoms.clusters[slot / 4];
            visit(slot, atoms.blocks[block].position(cluster, slot % 4), cluster[3][slot % 4].get());
        }
    }
}

impl Plain {
    pub fn new(plan: &EwaldPlan, summation: Summation, pool: &Pool) -> Self {
        let waves = Waves::new(&plan.gaussian().expect("only a mesh has compact clouds"), summation.total);
        Self { factors: vec![vec![[0.0; 2]; waves.count()]; pool.threads()], waves: vec![waves; pool.threads()] }
    }

    /// Returns whether all positions were finite.
    pub fn compute<R: Real>(
        &mut self,
        comm: &Comm,
        pool: &Pool,
        atoms: Atoms<R>,
        forces: &mut [ClusterForce<R>],
        tally: Option<&mut Tally>,
    ) -> bool {
        let threads = pool.threads();
        let add_atoms = |thread, (waves, factors): (&mut Waves, &mut Vec<[f64; 2]>)| {
            let mut finite = true;
            factors.fill([0.0; 2]);
            each_atom(&atoms, share(atoms.clusters.len(), threads, thread), |_, position, charge| {
                finite &= position.is_finite();
                if charge != 0.0 && position.is_finite() {
                    waves.add(atoms.cell, position, charge, factors);
                }
            });
            finite
        };
        let finite = pool.reduce(self.waves.iter_mut().zip(&mut self.factors), add_atoms, |a, b| a && b);

        let (total, others) = self.factors.split_first_mut().expect("a pool has a thread");
        pool.each(pool.shares(total.as_flattened_mut()), |_, (start, sums)| {
            for other in others.iter() {
                sums.iter_mut().zip(&other.as_flattened()[start..]).for_each(|(sum, part)| *sum += part);
            }
        });
        comm.sum(total.as_flattened_mut());
        let whole = self.waves[0].solve(atoms.cell, total);
        if let Some(tally) = tally.filter(|_| comm.is_root()) {
            *tally += whole;
        }

        pool.each(self.waves.iter_mut().zip(pool.shares(forces)), |_, (waves, (start, forces))| {
            each_atom(&atoms, start..start + forces.len(), |slot, position, charge| {
                let force = if charge == 0.0 { Vec3::ZERO } else { waves.force(atoms.cell, position, charge, total) };
                (0..3).for_each(|axis| forces[slot / 4 - start][axis][slot % 4] = R::new(force[axis]));
            });
        });
        finite.unwrap_or(true)
    }
}
