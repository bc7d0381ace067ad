//! Copies positions into clusters.

use bytemuck::{Pod, Zeroable};
use tsubu_model::{Mat3, Rounding, Vec3};
use tsubu_simd::layout::prefetch;
use tsubu_simd::{Isa, Kernel, Real, Triple, Vector, array_of};

use super::Cluster;

/// How many clusters ahead positions are fetched: neighbours in space may be anywhere in memory.
const AHEAD: usize = 12;

/// Where a cluster's positions come from. An empty slot repeats the first.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Source {
    pub atoms: [u32; 4],
    /// For each cell vector, how many of it take each atom home.
    pub images: [[f32; 4]; 3],
}

/// Sets the coordinates of clusters that share an origin.
pub struct Pack<'a, R> {
    pub positions: &'a [Vec3],
    pub cell_vectors: Mat3,
    /// Applied before the origin is taken away, so that the result does not depend on the origin.
    pub grid: Rounding,
    pub origin: Vec3,
    pub sources: &'a [Source],
    pub clusters: &'a mut [Cluster<R>],
}

impl<R: Real> Kernel for Pack<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        let quads = I::F64::QUADS;
        let (origin, grid) = (Triple::<I::F64>::splat(self.origin.0), Triple::splat([self.grid.offset(); 3]));
        let mut ahead = self.sources.iter().skip(AHEAD);
        for (clusters, sources) in self.clusters.chunks_mut(quads).zip(self.sources.chunks(quads)) {
            for source in ahead.by_ref().take(quads) {
                source.atoms.iter().for_each(|&atom| prefetch(self.positions, atom as usize));
            }
            let sources: [&Source; 2] = [&sources[0], &sources[sources.len() - 1]];
            let mut position = Triple::<I::F64>::gather(
                #[inline(always)]
                |lane| self.positions[sources[lane / 4].atoms[lane % 4] as usize].0,
            );
            for vector in 0..3 {
                let image = I::F64::from_quads(
                    #[inline(always)]
                    |quad| array_of(|place| f64::from(sources[quad].images[vector][place])),
                );
                position = Triple::splat((-self.cell_vectors[vector]).0).mul_add(image, position);
            }
            let relative = ((position + grid) - grid) - origin;
            for quad in 0..quads {
                let Some(cluster) = clusters.get_mut(quad) else { break };
                for axis in 0..3 {
                    let coordinates = relative.0[axis].quad(quad);
                    cluster[axis] = array_of(|place| R::new(coordinates[place]));
                }
            }
        }
    }
}
