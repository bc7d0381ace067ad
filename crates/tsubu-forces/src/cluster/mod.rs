//! Atoms as the vector kernels see them: in clusters of four neighbours, with coordinates relative to a nearby origin.
//!
//! A *slot* is an atom's place in this order: four times its cluster plus its place in the cluster.

mod arrange;
mod pack;
mod sums;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use tsubu_model::Vec3;
use tsubu_simd::Real;

pub use arrange::{Point, cut_into_slabs, order_slab};
pub use pack::{Pack, Source};
pub use sums::{FixedPoint, ForceBuffer, ForceSum, TotalSum, fold_buffer};

/// Marks an empty slot.
pub const NO_ATOM: u32 = u32::MAX;

/// Clusters are searched and cleared in strips of so many.
pub const STRIP: usize = 16;

/// The x, y and z coordinates and the charges of four atoms. Charges are scaled by the root of the Coulomb constant over
/// the dielectric. An empty slot lies on another atom of its cluster, and has no charge.
pub type Cluster<R> = [[R; 4]; 4];

/// The x, y and z forces on the atoms of a cluster.
pub type ClusterForce<R> = [[R; 4]; 3];

/// Consecutive clusters that share an origin, which keeps single precision accurate in a cell of any size.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Block {
    pub origin: Vec3,
    pub start: u32,
    pub end: u32,
}

impl Block {
    pub fn clusters(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn position<R: Real>(&self, cluster: &Cluster<R>, place: usize) -> Vec3 {
        self.origin + Vec3::from_fn(|axis| cluster[axis][place].get())
    }
}
