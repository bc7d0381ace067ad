//! A mesh's constants, and the way into its kernels.

use std::any::Any;

use tsubu_model::energy::Summation;
use tsubu_model::{Cell, Mat3, Rounding, Vec3};
use tsubu_simd::fft::{Fft, RealFft};
use tsubu_simd::{Aligned, Real, Simd};

use super::gather::Gather;
use super::influence::Damping;
use super::region::Overlap;
use super::sort::{Sort, Unsort};
use super::spread::Spread;
use super::window::Weights;
use super::{EwaldPlan, Pass, Patch, Region, Transfer};
use crate::cluster::{Cluster, ClusterForce};

/// What all threads and ranks know of the mesh.
pub struct Mesh<R> {
    pub grid: [usize; 3],
    pub(super) simd: Simd,
    pub(super) order: usize,
    pub(super) damping: Damping<R>,
    pub(super) weights: Weights<R>,
    pub(super) compensation: [Vec<R>; 3],
    pub(super) along_x: Fft<R>,
    pub(super) along_y: RealFft<R>,
    pub(super) along_z: Fft<R>,
    pub(super) rounding: Rounding,
    /// In a reproducible run, charge is spread in whole numbers of this.
    pub(super) quantum: Option<f64>,
    atoms_per_point: f64,
}

impl<R: Real> Mesh<R> {
    pub fn new(plan: &EwaldPlan, simd: Simd, summation: Summation) -> Self {
        let (grid, window) = (plan.grid, plan.window);
        Self {
            grid,
            simd,
            order: window.order,
            damping: Damping::of(plan.splitting),
            weights: Weights::new(window),
            compensation: grid.map(|points| window.compensation(points).into_iter().map(R::new).collect()),
            along_x: Fft::new(simd, grid[0]),
            along_y: RealFft::new(simd, grid[1]),
            along_z: Fft::new(simd, grid[2]),
            rounding: summation.total,
            quantum: summation.is_reproducible().then_some(1.0),
            atoms_per_point: plan.charges / grid.iter().map(|&points| points as f64).product::<f64>(),
        }
    }

    /// Makes the integers of a reproducible run as fine as the system's largest charge allows. Partial sums may wrap
    /// around; only a point's net charge must fit.
    pub fn fit_integers_to(&mut self, largest_charge: f64) {
        let bound = 32.0 * largest_charge.max(1e-9) * self.atoms_per_point.max(1.0);
        let bits = if size_of::<R>() == 4 { 31.0 } else { 55.0 };
        self.quantum = self.quantum.map(|_| (bound.log2().ceil() - bits).exp2());
    }

    /// How spread charges are added.
    pub fn addition(&self) -> Transfer {
        if self.quantum.is_some() { Transfer::AddIntegers } else { Transfer::Add }
    }

    /// A position times this is in units of the grid.
    pub(super) fn scale(&self, cell: &Cell) -> Mat3 {
        cell.inverse() * Mat3::diagonal(Vec3(self.grid.map(|points| points as f64)))
    }
}

/// A thread's room to work in. It holds nothing between calls, and grows only when a patch does.
#[derive(Default)]
pub struct Scratch<R>(Aligned<R>);

impl<R: Real> Scratch<R> {
    #[inline]
    pub(super) fn take(&mut self, len: usize) -> &mut [R] {
        self.0.set_len(len);
        &mut self.0
    }
}

/// The kernels of one precision. Behind a trait object they are compiled here, and not again by each caller.
pub trait Kernels<R>: Sync {
    /// Puts the charges of a patch's clusters on its points. Returns whether all its atoms were inside it; those that
    /// were not are left out. A patch that may `widen` takes the whole grid for this step rather than lose an atom.
    fn spread(&self, mesh: &Mesh<R>, cell: &Cell, atoms: Atoms<R>, widen: bool, scratch: &mut Scratch<R>) -> bool;
    /// The forces on the atoms that were last spread, from the potential on the patch's points.
    fn gather(
        &self,
        mesh: &Mesh<R>,
        cell: &Cell,
        patch: &mut Patch<R>,
        out: &mut [ClusterForce<R>],
        scratch: &mut Scratch<R>,
    );
    fn transfer(&self, mesh: &Mesh<R>, transfer: Transfer, source: (&Region, &[R]), target: (&Region, &mut [R]));
    fn transform(&self, mesh: &Mesh<R>, pass: Pass<R>, scratch: &mut Scratch<R>);
}

/// A patch, the origin of its block and its clusters.
pub type Atoms<'a, R> = (&'a mut Patch<R>, Vec3, &'a [Cluster<R>]);

pub fn kernels<R: Real>() -> &'static dyn Kernels<R> {
    *compiled().iter().find_map(|kernels| kernels.downcast_ref::<&dyn Kernels<R>>()).expect("there are two precisions")
}

#[inline(never)]
fn compiled() -> [&'static dyn Any; 2] {
    static SINGLE: &dyn Kernels<f32> = &Compiled;
    static DOUBLE: &dyn Kernels<f64> = &Compiled;
    [&SINGLE, &DOUBLE]
}

struct Compiled;

impl<R: Real> Kernels<R> for Compiled {
    fn spread(&self, mesh: &Mesh<R>, cell: &Cell, atoms: Atoms<R>, widen: bool, scratch: &mut Scratch<R>) -> bool {
        let (patch, origin, clusters) = atoms;
        let mut sort = |region, in_double| {
            patch.cover(region, mesh.order);
            mesh.simd.run(Sort { mesh, scale: mesh.scale(cell), origin, clusters, in_double, patch })
        };
        let whole = Region::tight(mesh.grid.map(|points| 0..points + mesh.order - 1));
        let inside = sort(None, mesh.quantum.is_some()) || widen && sort(Some(whole), true);
        match mesh.order {
            4 => mesh.simd.run(Spread::<R, 4> { mesh, patch, scratch }),
            _ => mesh.simd.run(Spread::<R, 12> { mesh, patch, scratch }),
        }
        inside
    }

    fn gather(
        &self,
        mesh: &Mesh<R>,
        cell: &Cell,
        patch: &mut Patch<R>,
        out: &mut [ClusterForce<R>],
        scratch: &mut Scratch<R>,
    ) {
        match mesh.order {
            4 => mesh.simd.run(Gather::<R, 4> { mesh, patch, scratch }),
            _ => mesh.simd.run(Gather::<R, 12> { mesh, patch, scratch }),
        }
        mesh.simd.run(Unsort { scale: mesh.scale(cell), patch, forces: out });
    }

    fn transfer(&self, mesh: &Mesh<R>, transfer: Transfer, source: (&Region, &[R]), target: (&Region, &mut [R])) {
        mesh.simd.run(Overlap { grid: mesh.grid, transfer, source, target });
    }

    fn transform(&self, mesh: &Mesh<R>, pass: Pass<R>, scratch: &mut Scratch<R>) {
        pass.run(mesh, scratch);
    }
}
