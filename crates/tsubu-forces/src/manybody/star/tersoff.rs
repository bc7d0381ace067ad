//! Tersoff's bond-order potential on vectors. [`tsubu_model::manybody::Tersoff`] has the formulas.

use std::f64::consts::{FRAC_PI_2, PI};

use tsubu_model::manybody::{Tersoff, TersoffParameters};
use tsubu_simd::{Real, Triple, Vector};

use super::legs::{Leg, Star};
use crate::math::{ln, sin_cos};

/// The bonds of one type of centre.
pub(super) struct Bonds<R> {
    /// Each type of neighbour that counts, with its cutoff.
    pub partners: Vec<(u32, f64)>,
    /// For each partner j, and for each partner j and third atom k.
    pairs: Vec<Option<Pair<R>>>,
    triplets: Vec<Option<Triplet<R>>>,
}

struct Taper<R> {
    from: R,
    cutoff: R,
    /// π over the width.
    rate: R,
}

struct Pair<R> {
    taper: Taper<R>,
    /// A and B, with the factor of ½ for an ordered pair, and λ₁ and λ₂.
    heights: [R; 2],
    decays: [R; 2],
    beta: R,
    n: R,
    /// −1/2n.
    power: R,
}

struct Triplet<R> {
    taper: Taper<R>,
    gamma: R,
    /// γ c²/d².
    contrast: R,
    d_squared: R,
    h: R,
    lambda3: R,
    cubed: bool,
}

impl<R: Real> Taper<R> {
    fn new(p: &TersoffParameters) -> Self {
        let rate = PI / (p.cutoff - p.taper_from).max(1e-12);
        Self { from: R::new(p.taper_from), cutoff: R::new(p.cutoff), rate: R::new(rate) }
    }

    /// f_C and its slope, which are zero in the lanes that lack the leg.
    #[inline(always)]
    fn at<V: Vector<Real = R>>(&self, leg: &Leg<V>) -> [V; 2] {
        let (r, from, rate) = (leg.length, V::splat(self.from), V::splat(self.rate));
        let inside = leg.present & r.less_than(V::splat(self.cutoff));
        let (full, fading) = (V::new(1.0).keep(inside), inside & from.less_than(r));
        if V::bits_of(fading) == 0 {
            return [full, V::zero()];
        }
        let [sin, cos] = sin_cos((r - from).mul_sub(rate, V::new(FRAC_PI_2)).keep(fading));
        [V::select(fading, sin.neg_mul_add(V::new(0.5), V::new(0.5)), full), (cos * rate * V::new(-0.5)).keep(fading)]
    }
}

/// exp(x), levelled off where products with it would leave the range of the numbers.
#[inline(always)]
fn bounded_exp<V: Vector>(x: V) -> V {
    let bound = V::new(if V::Real::MANTISSA < 32 { 40.0 } else { 200.0 });
    x.min(bound).max(-bound).exp()
}

impl<R: Real> Triplet<R> {
    fn new(p: &TersoffParameters) -> Self {
        let (contrast, d) = if p.c == 0.0 { (0.0, 1.0) } else { (p.gamma * (p.c / p.d).powi(2), p.d) };
        let [gamma, contrast, d_squared, h, lambda3] = [p.gamma, contrast, d * d, p.h, p.lambda3].map(R::new);
        Self { taper: Taper::new(p), gamma, contrast, d_squared, h, lambda3, cubed: p.m == 3 }
    }

    /// One term of ζ_ij, and its slopes with r_ij, r_ik and the cosine.
    #[inline(always)]
    fn crowding<V: Vector<Real = R>>(&self, r_ij: V, k: &Leg<V>, cos: V) -> [V; 4] {
        let [taper, taper_slope] = self.taper.at(k);
        let (offset, d_squared) = (cos - V::splat(self.h), V::splat(self.d_squared));
        let inverse = offset.mul_add(offset, d_squared).recip();
        let rise = V::splat(self.contrast) * offset * inverse;
        let (mut g, mut g_slope) = (rise.mul_add(offset, V::splat(self.gamma)), (rise + rise) * (d_squared * inverse));
        let mut by_difference = V::zero();
        if self.lambda3 != R::ZERO {
            let (lambda3, x) = (V::splat(self.lambda3), V::splat(self.lambda3) * (r_ij - k.length));
            let (exponent, slope) =
                if self.cubed { (x * x * x, x * x * (lambda3 * V::new(3.0))) } else { (x, lambda3) };
            let weight = bounded_exp(exponent);
            (g, g_slope) = (g * weight, g_slope * weight);
            by_difference = taper * g * slope;
        }
        [taper * g, by_difference, taper_slope.mul_sub(g, by_difference), taper * g_slope]
    }
}

impl<R: Real> Pair<R> {
    fn new(p: &TersoffParameters) -> Self {
        let [beta, n, power] = [p.beta, p.n, if p.n == 0.0 { 0.0 } else { -0.5 / p.n }].map(R::new);
        let (heights, decays) = ([0.5 * p.a, 0.5 * p.b].map(R::new), [p.lambda1, p.lambda2].map(R::new));
        Self { taper: Taper::new(p), heights, decays, beta, n, power }
    }

    /// b and its slope. They are taken through the logarithm of x = (β ζ)ⁿ, because x itself may overflow.
    #[inline(always)]
    fn bond_order<V: Vector<Real = R>>(&self, zeta: V) -> [V; 2] {
        let (one, scaled) = (V::new(1.0), V::splat(self.beta) * zeta);
        let crowded = V::new(1e-30).less_than(scaled);
        let log_x = V::splat(self.n) * ln(V::select(crowded, scaled, one));
        let lesser = bounded_exp(-log_x.abs());
        let order = bounded_exp(V::splat(self.power) * (log_x.max(V::zero()) + ln(one + lesser)));
        let saturation = V::select(log_x.less_than(V::zero()), lesser, one) / ((one + lesser) * zeta);
        [V::select(crowded, order, one), (V::new(-0.5) * order * saturation).keep(crowded)]
    }

    /// The energy, and its slopes with r and ζ.
    #[inline(always)]
    fn energy<V: Vector<Real = R>>(&self, leg: &Leg<V>, zeta: V) -> [V; 3] {
        let ([taper, taper_slope], [order, order_slope]) = (self.taper.at(leg), self.bond_order(zeta));
        let (lambda1, lambda2) = (V::splat(self.decays[0]), V::splat(self.decays[1]));
        let repulsion = V::splat(self.heights[0]) * bounded_exp(-lambda1 * leg.length);
        let attraction = V::splat(self.heights[1]) * bounded_exp(-lambda2 * leg.length);
        let (whole, slope) =
            (order.neg_mul_add(attraction, repulsion), (order * attraction).mul_sub(lambda2, repulsion * lambda1));
        [taper * whole, taper_slope.mul_add(whole, taper * slope), -(taper * attraction) * order_slope]
    }
}

impl<R: Real> Bonds<R> {
    /// None if the type makes no bonds.
    pub fn new(tersoff: &Tersoff, i: usize) -> Option<Self> {
        let types = 0..tersoff.types();
        let reach = |k| types.clone().filter_map(|j| tersoff.triplet(i, j, k)).map(|p| p.cutoff).fold(0.0, f64::max);
        let partners: Vec<_> = types.clone().map(|k| (k as u32, reach(k))).filter(|partner| partner.1 > 0.0).collect();
        let each = || partners.iter().map(|partner| partner.0 as usize);
        let pairs = each().map(|j| tersoff.pair(i, j).map(Pair::new)).collect();
        let triplets = each().flat_map(|j| each().map(move |k| tersoff.triplet(i, j, k).map(Triplet::new))).collect();
        (!partners.is_empty()).then_some(Self { partners, pairs, triplets })
    }

    /// Sets the legs' forces, and returns each centre's energy.
    #[inline(always)]
    pub fn evaluate<V: Vector<Real = R>>(&self, star: &mut Star<V>) -> V {
        for (group, &(atom_type, cutoff)) in self.partners.iter().enumerate() {
            star.add_legs(atom_type, cutoff, group);
        }
        let (legs, mut sum) = (&mut star.legs[..], V::zero());
        for j in 0..legs.len() {
            let Leg { unit, length, inverse_length, group, .. } = legs[j];
            let Some(pair) = &self.pairs[group] else { continue };
            let triplets = &self.triplets[group * self.partners.len()..][..self.partners.len()];

            // The gradient of ζ at j is summed here. That at each k is noted, as its parts along the legs k and j.
            let (mut zeta, mut along_j, mut across_j) = (V::zero(), V::zero(), Triple::zero());
            for (k, leg) in legs.iter_mut().enumerate() {
                leg.notes = [V::zero(); 2];
                let (true, Some(triplet)) = (k != j, &triplets[leg.group]) else { continue };
                let cos = unit.dot(leg.unit);
                let [term, by_r_ij, by_r_ik, by_cos] = triplet.crowding(length, leg, cos);
                let (turn_j, turn_k) = (by_cos * inverse_length, by_cos * leg.inverse_length);
                zeta = zeta + term;
                (along_j, across_j) = (along_j + turn_j.neg_mul_add(cos, by_r_ij), leg.unit.mul_add(turn_j, across_j));
                leg.notes = [turn_k.neg_mul_add(cos, by_r_ik), turn_k];
            }

            let [energy, by_r, by_zeta] = pair.energy(&legs[j], zeta);
            sum = sum + energy;
            for leg in legs.iter_mut() {
                leg.force = leg.unit.mul_add(-by_zeta * leg.notes[0], unit.mul_add(-by_zeta * leg.notes[1], leg.force));
            }
            legs[j].force = unit.mul_add(-by_zeta.mul_add(along_j, by_r), across_j.mul_add(-by_zeta, legs[j].force));
        }
        sum
    }
}
