//! The third pass: the force of each pair, −V′ − F′_i ρ′_ij − F′_j ρ′_ji.

use tsubu_model::{EnergyTerm, Rounding};
use tsubu_simd::{Isa, Kernel, Precision, Real, Vector, Wide};

use super::functions::{AnyElements, DENSITY_AT_I, DENSITY_AT_J, Functions, OneElement, PAIR};
use super::{Forces, MetalKernel};
use crate::cluster::{ForceSum, TotalSum};
use crate::list::{Tile, TileWork, visit};
use crate::math::{add_symmetric_virial, outer_product};

/// A `PLAIN` loop has neither a tally nor fixed point.
pub(super) struct Loop<'a, R: Real, const IN_REGISTERS: bool, const PLAIN: bool>(
    pub &'a MetalKernel<R>,
    pub Forces<'a, R>,
);

impl<R: Real, const IN_REGISTERS: bool, const PLAIN: bool> Kernel for Loop<'_, R, IN_REGISTERS, PLAIN> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        if IN_REGISTERS && Wide::<R, I>::PIECES == 1 {
            unreachable!("such an instruction set has no polynomials in registers");
        }
        let Self(MetalKernel { functions, .. }, Forces { tiles, types, list, slopes, forces, fixed, tally }) = self;
        let (fixed, tally) = if PLAIN { (None, None) } else { (fixed, tally) };
        let mut totals = TotalSum::new(tally.as_ref().map_or(Rounding::NONE, |tally| tally.1));
        let mut pairs = Pairs::<Wide<R, I>> {
            functions,
            one: match &functions.in_registers {
                _ if !IN_REGISTERS => None,
                Some(fits) => Some(OneElement::new(functions, [PAIR, DENSITY_AT_I], (&fits.forces, &functions.forces))),
                None => unreachable!("this loop is chosen for polynomials in registers"),
            },
            any: AnyElements::new(functions, types),
            slopes: &slopes[..tiles.clusters.len()],
            row_slopes: Vector::zero(),
            forces: ForceSum::new(forces, tiles.clusters.len(), fixed),
            largest: fixed.filter(|_| R::PRECISION == Precision::Mixed).map(|fixed| f64::from(i32::MAX) / fixed.scale),
            totals: tally.is_some().then_some(&mut totals),
        };
        visit(&tiles, list, &mut pairs);
        if let Some((tally, _)) = tally {
            let [energy, virial @ ..] = totals.finish();
            tally[EnergyTerm::Metal] += energy;
            add_symmetric_virial(tally, virial);
        }
    }
}

struct Pairs<'a, V: Vector> {
    functions: &'a Functions<V::Real>,
    one: Option<OneElement<'a, V, 2>>,
    any: AnyElements<'a, V::Real>,
    slopes: &'a [[V::Real; 4]],
    row_slopes: V,
    forces: ForceSum<'a, V>,
    /// What fixed point can hold.
    largest: Option<f64>,
    totals: Option<&'a mut TotalSum<V, 7>>,
}

impl<V: Vector> TileWork<V> for Pairs<'_, V> {
    #[inline(always)]
    fn start_row(&mut self, slot: usize) {
        self.row_slopes = V::spread(&self.slopes[slot / 4][slot % 4 / V::QUADS * V::QUADS..]);
        if self.one.is_none() || self.totals.is_some() {
            self.any.start_row::<V>(slot);
        }
    }

    #[inline(always)]
    fn tile(&mut self, tile: Tile<'_, V>) {
        let Functions { values, forces, symmetric, .. } = self.functions;
        let (slope_i, slope_j) = (self.row_slopes, V::repeat_quad(&self.slopes[tile.j]));
        // Each sum gives the same bits with i and j exchanged, as a reproducible run needs.
        let mut force = if let Some(one) = &self.one {
            let ([pair, density], counts) = one.at(&tile);
            (slope_i + slope_j).mul_add(density, pair).keep(counts)
        } else {
            let at_i = self.any.at(forces, DENSITY_AT_I, &tile);
            let at_j = if *symmetric { at_i } else { self.any.at(forces, DENSITY_AT_J, &tile) };
            self.any.at(forces, PAIR, &tile) + (slope_i * at_i + slope_j * at_j)
        };
        if let Some(largest) = self.largest {
            force = force.min(V::new(largest)).max(V::new(-largest));
        }
        self.forces.add(tile.j, tile.separation, force);
        if let Some(totals) = &mut self.totals {
            let [xx, yy, zz, xy, xz, yz] = outer_product(tile.separation, tile.separation * force);
            totals.add([self.any.at(values, PAIR, &tile), xx, yy, zz, xy, xz, yz]);
        }
    }

    #[inline(always)]
    fn end_row(&mut self, slot: usize) {
        self.forces.end_row(slot);
        if let Some(totals) = &mut self.totals {
            totals.flush();
        }
    }
}
