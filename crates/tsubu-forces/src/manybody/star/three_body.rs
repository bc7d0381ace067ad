//! An angle term for each pair of a centre's legs.
//!
//! Most forms are a function of the angle times one of each leg. Those three factors are fitted from the model's formula.

use std::f64::consts::PI;

use tsubu_model::Dual;
use tsubu_model::bonded::{AngleForm, LONGEST_DONOR_BOND};
use tsubu_model::manybody::ThreeBody;
use tsubu_simd::polynomial::{CubicTables, Span};
use tsubu_simd::{Precision, Real, Vector};

use super::legs::{Leg, Star};
use crate::listed::shapes::{angle_slopes, by_lane};
use crate::math::atan2;

/// The angle, and each leg scaled to the same range, are moved to where the tables' pieces are all equal.
const SPAN: Span = Span { start: 4.0, end: 4.0 + PI };
const ANGLE: usize = 0;

pub(super) struct Bend<R: Real> {
    term: ThreeBody,
    /// The values and the slopes of the three factors, if the form has them.
    factors: Option<[CubicTables<R>; 2]>,
    /// Whether the factors of the two legs differ.
    lopsided: bool,
}

fn is_lopsided(term: &ThreeBody) -> bool {
    let at =
        |legs: [f64; 2]| term.form.energy(Dual::constant(1.3), legs.map(|x| Dual::constant(x * term.cutoff))).value;
    (at([0.3, 0.6]) - at([0.6, 0.3])).abs() > 1e-10 * at([0.3, 0.6]).abs()
}

/// Whether it matters which of two neighbours of one type is on the first leg. That is then the one with the lower id.
pub(super) fn depends_on_order(term: &ThreeBody) -> bool {
    term.ends[0] == term.ends[1] && is_lopsided(term)
}

impl<R: Real> Bend<R> {
    pub fn new(term: &ThreeBody) -> Result<Self, String> {
        let factors = term.form.is_product().then(|| fit_factors::<R>(term));
        if factors.as_ref().is_some_and(|[values, slopes]| !(values.error() + slopes.error()).is_finite()) {
            return Err(
                "a three-body term is not a finite number at some angle or distance; check its parameters".into()
            );
        }
        Ok(Self { term: term.clone(), factors, lopsided: is_lopsided(term) })
    }

    /// Sets the legs' forces, and returns each centre's energy.
    #[inline(always)]
    pub fn evaluate<V: Vector<Real = R>>(&self, star: &mut Star<V>) -> V {
        let ThreeBody { ends, cutoff, .. } = self.term;
        let firsts = star.add_legs(ends[0], cutoff, 0);
        let seconds = if ends[0] == ends[1] { firsts.clone() } else { star.add_legs(ends[1], cutoff, 1) };
        let (legs, mut sum) = (&mut star.legs[..], V::zero());
        if legs.len() < 2 {
            return sum;
        }
        for leg in legs.iter_mut() {
            leg.notes = self.leg_factor(leg, leg.group);
        }
        for a in firsts {
            for b in seconds.start.max(a + 1)..seconds.end {
                let (first, second) = (&legs[a], &legs[b]);
                let (present, normal) = (first.present & second.present, first.unit.cross(second.unit));
                // The direction of bending is taken from the normal, so that straight angles get no force from rounding.
                let inverse_sin = normal.norm_squared().max(V::new(1e-30)).rsqrt();
                let slopes = self.slopes([first, second], normal.norm_squared() * inverse_sin);
                let turn = (slopes[1] * inverse_sin).keep(present);
                let on_first = normal.cross(first.unit) * (turn * first.inverse_length);
                let on_second = second.unit.cross(normal) * (turn * second.inverse_length);
                sum = sum + slopes[0].keep(present);
                legs[a].force = legs[a].force + legs[a].unit.mul_add(-slopes[2].keep(present), on_first);
                legs[b].force = legs[b].force + legs[b].unit.mul_add(-slopes[3].keep(present), on_second);
            }
        }
        sum
    }

    /// The factor of the first or the second leg, and its slope.
    #[inline(always)]
    fn leg_factor<V: Vector<Real = R>>(&self, leg: &Leg<V>, which: usize) -> [V; 2] {
        match &self.factors {
            Some(factors) if self.term.form.depends_on_legs() => {
                look_up(factors, 1 + which, leg.length * V::new(PI / self.term.cutoff))
            }
            _ => [V::new(1.0), V::zero()],
        }
    }

    /// The energy, and its slopes with the angle and the two legs.
    #[inline(always)]
    fn slopes<V: Vector<Real = R>>(&self, [first, second]: [&Leg<V>; 2], sin: V) -> [V; 4] {
        let (cos, lengths) = (first.unit.dot(second.unit), [first.length, second.length]);
        if let AngleForm::HydrogenBond { depth, length, cutoff } = self.term.form {
            return hydrogen_bond([depth, length, cutoff], [sin, cos], lengths);
        }
        let theta = atan2(sin, cos);
        let Some(factors) = &self.factors else {
            let values = [theta, lengths[0], lengths[1]];
            return by_lane(&|lane| angle_slopes(&self.term.form, values.map(|value| value.lanes()[lane].get())));
        };
        let ([bending, bending_slope], [one, one_slope]) = (look_up(factors, ANGLE, theta), first.notes);
        let [other, other_slope] =
            if self.lopsided && second.group == 0 { self.leg_factor(second, 1) } else { second.notes };
        [bending * one * other, bending_slope * one * other, bending * one_slope * other, bending * one * other_slope]
    }
}

#[inline(always)]
fn look_up<V: Vector>([values, slopes]: &[CubicTables<V::Real>; 2], factor: usize, x: V) -> [V; 2] {
    let x = x + V::new(SPAN.start);
    [values.at(V::splat(values.handle(factor)), x), slopes.at(V::splat(slopes.handle(factor)), x)]
}

fn fit_factors<R: Real>(term: &ThreeBody) -> [CubicTables<R>; 2] {
    let samples = || (1..32).map(|k| PI * f64::from(k) / 32.0);
    let bending = |theta: Dual| term.form.energy(theta, [Dual::ZERO; 2]);
    // The legs' factors are the energy over that with legs of no length, at an angle where it is far from zero.
    let size = |theta: &f64| bending(Dual::constant(*theta)).value.abs();
    let theta = Dual::constant(samples().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or_default());
    let factor = |factor: usize, x: f64| {
        let leg = |which: usize| if factor == which { Dual::variable(x * term.cutoff / PI) } else { Dual::ZERO };
        match factor {
            ANGLE => bending(Dual::variable(x)),
            _ if bending(theta).value == 0.0 => Dual::ZERO,
            _ => term.form.energy(theta, [leg(1), leg(2)]) / bending(theta).value,
        }
    };
    let parts: [fn(Dual) -> f64; 2] = [|x| x.value, |x| x.slope];
    parts.map(|part| {
        let exact = |k: usize, x: f64| part(factor(k, x - SPAN.start));
        let largest = [0, 1, 2].map(|k| samples().map(|x| part(factor(k, x)).abs()).fold(1e-30, f64::max));
        let tolerance = if R::PRECISION == Precision::Mixed { 1e-6 } else { 1e-10 };
        CubicTables::fit(exact, |k, x| exact(k, x).abs() + 0.05 * largest[k], SPAN, &[SPAN.end; 3], tolerance)
    })
}

/// [`AngleForm::HydrogenBond`] on vectors, with its slopes.
#[inline(always)]
fn hydrogen_bond<V: Vector>([depth, length, cutoff]: [f64; 3], [sin, cos]: [V; 2], [r1, r2]: [V; 2]) -> [V; 4] {
    let span_squared = (r1 * r2 * cos).mul_add(V::new(-2.0), r1.mul_add(r1, r2 * r2));
    let acts = span_squared.less_than(V::new(cutoff * cutoff)) & r1.min(r2).less_than(V::new(LONGEST_DONOR_BOND));
    let (inverse, cos_cubed) = (span_squared.recip(), cos * cos * cos);
    let square = inverse * V::new(length * length);
    let tenth = (square * square) * (square * square) * square * V::new(depth);
    let radial = tenth * square.mul_sub(V::new(5.0), V::new(6.0));
    // The slope with the span, over the span.
    let pull = cos_cubed * cos * tenth * (V::new(1.0) - square) * V::new(60.0) * inverse;
    let by_cos = (cos_cubed * radial).mul_sub(V::new(4.0), pull * r1 * r2);
    [
        (cos_cubed * cos * radial).keep(acts),
        (-sin * by_cos).keep(acts),
        (pull * r2.neg_mul_add(cos, r1)).keep(acts),
        (pull * r1.neg_mul_add(cos, r2)).keep(acts),
    ]
}
