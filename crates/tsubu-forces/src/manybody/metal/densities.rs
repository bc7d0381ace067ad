//! The first pass: each atom's density.

use std::ops::Range;

use tsubu_simd::{Aligned, Isa, Kernel, Real, Simd, Vector, Wide};

use super::MetalKernel;
use super::functions::{AnyElements, DENSITY_AT_I, DENSITY_AT_J, Functions, OneElement};
use crate::cluster::{FixedPoint, ForceBuffer};
use crate::list::{List, Tile, TileWork, Tiles, visit};

/// One thread's densities on all clusters. Only the strips that its forces touch take memory or time.
#[derive(Default)]
pub struct DensityBuffer<R> {
    /// A whole vector for each cluster, which is zero between steps.
    wide: Aligned<R>,
    narrow: Aligned<R>,
}

impl<R: Real> DensityBuffer<R> {
    pub fn reset(&mut self, simd: Simd, clusters: usize) {
        self.wide.set_len(clusters * simd.lanes::<R>());
        self.narrow.set_len(clusters * 4);
    }

    /// They mean something only in touched strips.
    pub fn densities(&self, clusters: Range<usize>) -> &[[R; 4]] {
        &self.narrow.as_chunks().0[clusters]
    }
}

pub struct Densities<'a, R> {
    pub tiles: Tiles<'a, R>,
    /// The kernel type in each slot.
    pub types: &'a [[u8; 4]],
    pub lists: &'a [List],
    /// It knows the strips that the lists touch.
    pub forces: &'a ForceBuffer<R>,
    pub densities: &'a mut DensityBuffer<R>,
}

pub(super) struct Loop<'a, R: Real, const IN_REGISTERS: bool>(pub &'a MetalKernel<R>, pub Densities<'a, R>);

impl<R: Real, const IN_REGISTERS: bool> Kernel for Loop<'_, R, IN_REGISTERS> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        if IN_REGISTERS && Wide::<R, I>::PIECES == 1 {
            unreachable!("such an instruction set has no polynomials in registers");
        }
        let Self(kernel, Densities { tiles, types, lists, forces, densities }) = self;
        let functions = &kernel.functions;
        let mut sums = Sums::<Wide<R, I>> {
            functions,
            one: match &functions.in_registers {
                _ if !IN_REGISTERS => None,
                Some(fits) => Some(OneElement::new(functions, [DENSITY_AT_I], (&fits.density, &functions.values))),
                None => unreachable!("this loop is chosen for polynomials in registers"),
            },
            any: AnyElements::new(functions, types),
            wide: &mut densities.wide.vectors_mut()[..tiles.clusters.len()],
            row: Vector::zero(),
            fixed: kernel.fixed,
        };
        for list in lists {
            visit(&tiles, list, &mut sums);
        }
        let narrow = densities.narrow.as_chunks_mut::<4>().0;
        for range in forces.touched(0..narrow.len()) {
            for (wide, narrow) in sums.wide[range.clone()].iter_mut().zip(&mut narrow[range]) {
                let wide = std::mem::replace(wide, Vector::zero());
                if kernel.fixed.is_none() {
                    *narrow = wide.fold_quads();
                } else {
                    *narrow = wide.quad(0);
                    for quad in 1..Wide::<R, I>::QUADS {
                        kernel.add_densities(narrow, wide.quad(quad));
                    }
                }
            }
        }
    }
}

struct Sums<'a, V: Vector> {
    functions: &'a Functions<V::Real>,
    one: Option<OneElement<'a, V, 1>>,
    any: AnyElements<'a, V::Real>,
    wide: &'a mut [V],
    row: V,
    fixed: Option<FixedPoint>,
}

impl<V: Vector> Sums<'_, V> {
    #[inline(always)]
    fn add(&self, sum: V, part: V) -> V {
        if self.fixed.is_some() { sum.raw_add(part) } else { sum + part }
    }

    #[inline(always)]
    fn encode(&self, density: V) -> V {
        match self.fixed {
            Some(fixed) => fixed.encode_saturating(density),
            None => density,
        }
    }
}

impl<V: Vector> TileWork<V> for Sums<'_, V> {
    #[inline(always)]
    fn start_row(&mut self, slot: usize) {
        if self.one.is_none() {
            self.any.start_row::<V>(slot);
        }
    }

    #[inline(always)]
    fn tile(&mut self, tile: Tile<'_, V>) {
        let Functions { values, symmetric, .. } = self.functions;
        let (at_i, at_j);
        if let Some(one) = &self.one {
            let ([density], counts) = one.at(&tile);
            at_i = self.encode(density.keep(counts));
            at_j = at_i;
        } else {
            at_i = self.encode(self.any.at(values, DENSITY_AT_I, &tile));
            at_j = if *symmetric { at_i } else { self.encode(self.any.at(values, DENSITY_AT_J, &tile)) };
        }
        self.row = self.add(self.row, at_i);
        self.wide[tile.j] = self.add(self.wide[tile.j], at_j);
    }

    #[inline(always)]
    fn end_row(&mut self, slot: usize) {
        let [a, b, c, d] = V::transpose_quads([std::mem::replace(&mut self.row, V::zero()); 4]);
        // Every lane of quad k now has the sum for the row's atom k, whose place in its cluster names the lane to keep.
        let sums = self.add(self.add(a, b), self.add(c, d)).keep(V::mask_from_bits(0x8421 << (slot % 4)));
        self.wide[slot / 4] = self.add(self.wide[slot / 4], sums);
    }
}
