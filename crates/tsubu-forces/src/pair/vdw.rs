//! The van der Waals term on vectors: Lennard-Jones in closed form, anything else through fitted cubics.
//!
//! Each pair of types has two parameters. For Lennard-Jones they are 12 c12 and 6 c6, whatever rule or exception they came
//! from. Otherwise they are the handle of the pair's fit, and the square of its range.

use tsubu_model::Dual;
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::settings::VdwCutoff;
use tsubu_simd::polynomial::{CubicTables, Span};
use tsubu_simd::{Precision, Real, Vector, array_of};

use super::cost::CoulombRange;
use super::distance::Distance;
use super::law::{PairLaw, gromacs_force_switch};
use super::taper::{self, Taper};
use crate::math::{horner, merge_types};

/// The forms that have a loop of their own, and `ANY` for the loop that takes all.
pub(super) mod form {
    /// Lennard-Jones, truncated or shifted.
    pub const PLAIN: u8 = 0;
    /// The same with a single type.
    pub const UNIFORM: u8 = 1;
    pub const SHIFTED_FORCE: u8 = 2;
    pub const SWITCH: u8 = 3;
    pub const FORCE_SWITCH: u8 = 4;
    pub const GROMACS_SWITCH: u8 = 5;
    pub const GROMACS_FORCE_SWITCH: u8 = 6;
    pub const FITTED: u8 = 7;
    pub const ANY: u8 = 8;
    /// This term and the Coulomb term from tables.
    pub const TABLES: u8 = 9;
    pub const NONE: u8 = 10;
    /// Any switch, as a [`Taper`](super::Taper). It gives forces only.
    pub const TAPERED: u8 = 11;
}

/// A kernel type is a byte.
pub(super) const MOST_TYPES: usize = 256;
const POWERS: [i32; 2] = [12, 6];

pub(super) struct VdwKernel<R: Real> {
    pub form: u8,
    /// For each type of the topology. Types that act alike are merged.
    pub kernel_types: Vec<u8>,
    pub types: usize,
    pub parameters: Vec<[R; 2]>,
    /// For each type, each of its parameters with the first four types.
    pub with_common: Box<[[[R; 4]; 2]; MOST_TYPES]>,
    treatment: Treatment,
    pub taper: Option<Taper>,
    /// The force over r and the energy, as functions of r².
    fits: Option<[CubicTables<R>; 2]>,
}

/// How Lennard-Jones potentials end at the cutoff.
#[derive(Clone, Copy)]
struct Treatment {
    form: u8,
    cutoff: f64,
    from: f64,
    /// For the powers 12 and 6: what is taken from 1/r^power, and two numbers whose meaning depends on the form.
    shifts: [f64; 2],
    shapes: [[f64; 2]; 2],
}

impl Treatment {
    fn new(law: &PairLaw) -> Self {
        let cutoff = law.settings.vdw_cutoff;
        let of = |form: u8, from: f64, constants: &dyn Fn(i32) -> (f64, [f64; 2])| {
            let both = POWERS.map(constants);
            Self { form, cutoff, from, shifts: both.map(|both| both.0), shapes: both.map(|both| both.1) }
        };
        let none = |_| (0.0, [0.0; 2]);
        match law.settings.vdw {
            _ if !law.has_vdw() => of(form::NONE, 0.0, &none),
            VdwCutoff::Truncate => of(form::PLAIN, 0.0, &none),
            VdwCutoff::Shift => of(form::PLAIN, 0.0, &|power| (cutoff.powi(-power), [0.0; 2])),
            VdwCutoff::ShiftedForce => {
                of(form::SHIFTED_FORCE, 0.0, &|power| (cutoff.powi(-power), [cutoff.powi(-power - 1), 0.0]))
            }
            VdwCutoff::Switch { from } => of(form::SWITCH, from, &none),
            VdwCutoff::GromacsSwitch { from } => of(form::GROMACS_SWITCH, from, &none),
            VdwCutoff::ForceSwitch { from } => of(form::FORCE_SWITCH, from, &|power| {
                let half = power / 2;
                ((from * cutoff).powi(-half), [cutoff.powi(-half), 1.0 / (1.0 - (from / cutoff).powi(half))])
            }),
            VdwCutoff::GromacsForceSwitch { from } => of(form::GROMACS_FORCE_SWITCH, from, &|power| {
                let ([a, b], width) = (gromacs_force_switch(power, from, cutoff), cutoff - from);
                (cutoff.powi(-power) - f64::from(power) * (a / 3.0 + b / 4.0 * width) * width.powi(3), [a, b])
            }),
        }
    }
}

impl<R: Real> VdwKernel<R> {
    pub fn new(law: &PairLaw, counts: &[f64]) -> Result<Self, String> {
        let (kernel_types, examples) = common_types_first(&law.potentials, counts)?;
        let potentials = || examples.iter().flat_map(|&a| examples.iter().map(move |&b| law.potentials.get(a, b)));
        let lennard_jones = |potential: &PairPotential| match *potential {
            PairPotential::LennardJones { c6, c12 } => Some([R::new(12.0 * c12), R::new(6.0 * c6)]),
            PairPotential::Other(_) => None,
        };
        let (parameters, fits): (Vec<_>, _) = match potentials().map(lennard_jones).collect() {
            Some(parameters) => (parameters, None),
            None => fit(law, &potentials().collect::<Vec<_>>()).map(|(parameters, fits)| (parameters, Some(fits)))?,
        };

        let treatment = Treatment::new(law);
        let form = match treatment.form {
            _ if fits.is_some() => form::FITTED,
            form::PLAIN if examples.len() == 1 => form::UNIFORM,
            form => form,
        };
        // Beside a compact cloud, whose error is far larger.
        let may_taper = R::PRECISION == Precision::Mixed && matches!(law.coulomb_range(), CoulombRange::Compact(_));
        let taper = (may_taper && treatment.from > 0.0).then(|| Taper::fit(law, treatment.from)).flatten();
        let last = examples.len().saturating_sub(1);
        let between = |a: usize, b: usize| {
            parameters.get(a.min(last) * examples.len() + b.min(last)).copied().unwrap_or_default()
        };
        Ok(Self {
            with_common: Box::new(array_of(|a| array_of(|part| array_of(|b| between(a, b)[part])))),
            form,
            kernel_types,
            types: examples.len(),
            parameters,
            treatment,
            taper,
            fits,
        })
    }

    pub fn describe(&self) -> Option<String> {
        if let Some(Taper { error, .. }) = self.taper {
            return Some(format!(
                "the switch as one factor on the force, within {error:.1e} of the strongest attraction"
            ));
        }
        let [force, _] = self.fits.as_ref()?;
        let (pieces, error) = (1 << force.bits(), force.error());
        Some(format!(
            "pair potentials in {pieces} cubic pieces to each doubling of r², within {error:.1e} of the force"
        ))
    }

    #[inline(always)]
    pub fn load<V: Vector<Real = R>, const FORM: u8>(&self) -> LoadedVdw<'_, V, FORM> {
        let Treatment { cutoff, from, shifts, shapes, .. } = self.treatment;
        LoadedVdw {
            any_form: self.form,
            fits: self.fits.as_ref(),
            taper: array_of(
                #[inline(always)]
                |power| V::new(self.taper.map_or(0.0, |taper| taper.coefficients[power])),
            ),
            cutoff: V::new(cutoff),
            cutoff_squared: V::new(cutoff * cutoff),
            from: V::new(from),
            from_squared: V::new(from * from),
            inverse_width: V::new(
                1.0 / if self.form == form::SWITCH { cutoff * cutoff - from * from } else { cutoff - from },
            ),
            shifts: [V::new(shifts[0]), V::new(shifts[1])],
            shapes: array_of(
                #[inline(always)]
                |k| [V::new(shapes[k][0]), V::new(shapes[k][1])],
            ),
        }
    }
}

/// The kernel type of each type, and one type for each kernel type, the most common first.
fn common_types_first(potentials: &PairPotentials, counts: &[f64]) -> Result<(Vec<u8>, Vec<usize>), String> {
    let types = 0..potentials.types();
    let alike = |a: usize, b: usize| types.clone().all(|other| potentials.get(a, other) == potentials.get(b, other));
    let (sets, mut examples) = merge_types(potentials.types(), alike).ok_or_else(|| {
        format!("the system has more than {MOST_TYPES} atom types with different van der Waals parameters, which is the limit")
    })?;
    let count = |example: usize| types.clone().filter(|&a| sets[a] == sets[example]).map(|a| counts[a]).sum::<f64>();
    examples.sort_by_cached_key(|&example| std::cmp::Reverse(count(example) as u64));
    let kernel_type = |&set: &u8| examples.iter().position(|&example| sets[example] == set).unwrap_or(0) as u8;
    Ok((sets.iter().map(kernel_type).collect(), examples))
}

type Fitted<R> = (Vec<[R; 2]>, [CubicTables<R>; 2]);

fn fit<R: Real>(law: &PairLaw, matrix: &[&PairPotential]) -> Result<Fitted<R>, String> {
    let mut distinct: Vec<&PairPotential> = Vec::new();
    for &potential in matrix {
        if !distinct.contains(&potential) {
            distinct.push(potential);
        }
    }
    let exact = |function: usize, r_squared: f64| law.vdw_inside(distinct[function], Dual::variable(r_squared.sqrt()));
    let force = |function: usize, r_squared: f64| -exact(function, r_squared).slope / r_squared.sqrt();
    let ends: Vec<f64> = distinct.iter().map(|potential| law.vdw_range(potential).powi(2)).collect();

    // Down to 1/256 of the cutoff, where keV collisions still turn around, or as far as all forms are defined.
    let end = law.settings.vdw_cutoff.powi(2);
    let defined = |&x: &f64| (0..distinct.len()).all(|function| x > ends[function] || !force(function, x).is_nan());
    let start =
        (1..=16).map(|halvings| end / f64::from(1 << halvings)).take_while(defined).last().unwrap_or(0.25 * end);
    // The force passes through zero at a minimum, so its size is taken from both sides.
    let scale = |function: usize, x: f64| {
        force(function, 0.8 * x).abs().max(force(function, (1.25 * x).min(0.999 * ends[function])).abs()) + 1.0 / end
    };
    let (span, tolerance) = (Span { start, end }, if R::PRECISION == Precision::Mixed { 1e-5 } else { 1e-9 });
    let forces = CubicTables::<R>::fit(force, scale, span, &ends, tolerance);
    if !forces.error().is_finite() {
        return Err(format!(
            "a pair potential or its slope is not a finite number somewhere between r = {:.4} and the cutoff; check its parameters",
            start.sqrt()
        ));
    }
    let energies =
        CubicTables::with_resolution(|function, x| exact(function, x).value, |_, _| 1.0, span, &ends, forces.bits());
    let parameters = matrix.iter().map(|potential| {
        let function = distinct.iter().position(|other| other == potential).unwrap_or(0);
        [forces.handle(function), R::new(ends[function])]
    });
    Ok((parameters.collect(), [forces, energies]))
}

pub(super) struct LoadedVdw<'a, V: Vector, const FORM: u8> {
    any_form: u8,
    fits: Option<&'a [CubicTables<V::Real>; 2]>,
    taper: [V; taper::TERMS],
    cutoff: V,
    pub cutoff_squared: V,
    from: V,
    from_squared: V,
    inverse_width: V,
    shifts: [V; 2],
    shapes: [[V; 2]; 2],
}

/// Whether a loop computes this form. Each loop but the general one is compiled from its own branch alone.
macro_rules! is {
    ($loaded:ident, $form:ident) => {
        const { FORM == form::$form }
        || const { FORM == form::ANY } && $loaded.any_form == form::$form
    };
}

impl<V: Vector, const FORM: u8> LoadedVdw<'_, V, FORM> {
    /// The force over r and the energy. The compiler drops the work for whichever is not used, except for look-ups.
    #[inline(always)]
    pub fn evaluate(&self, r: &Distance<V>, [repulsion, dispersion]: [V; 2], with_energy: bool) -> [V; 2] {
        if is!(self, FITTED)
            && let Some([forces, energies]) = self.fits
        {
            let (handle, in_range) = (repulsion, r.squared.less_than(dispersion));
            let energy = if with_energy { energies.at(handle, r.squared) } else { V::zero() };
            return [
                r.if_interacting(forces.at(handle, r.squared).keep(in_range)),
                r.if_interacting(energy.keep(in_range)),
            ];
        }

        let inverse_sixth = r.inverse_squared * r.inverse_squared * r.inverse_squared;
        let inverse_eighth = (r.inverse_squared * r.inverse_squared) * (r.inverse_squared * r.inverse_squared);
        if const { FORM == form::TAPERED } {
            let t = (r.squared - self.from_squared).max(V::zero());
            let factor = horner(self.taper, t).mul_add(t, V::new(1.0));
            return [repulsion.mul_sub(inverse_sixth, dispersion) * (inverse_eighth * factor), V::zero()];
        }
        let mut force = repulsion.mul_sub(inverse_sixth, dispersion) * inverse_eighth;
        // The energies of 1/r¹² and 1/r⁶.
        let mut terms = [inverse_sixth.mul_sub(inverse_sixth, self.shifts[0]), inverse_sixth - self.shifts[1]];
        let [[a12, b12], [a6, b6]] = self.shapes;
        if is!(self, SHIFTED_FORCE) {
            force = repulsion.mul_sub(a12, dispersion * a6).neg_mul_add(r.inverse, force);
            let beyond = r.squared.mul_sub(r.inverse, self.cutoff);
            terms = [(a12 * V::new(12.0)).mul_add(beyond, terms[0]), (a6 * V::new(6.0)).mul_add(beyond, terms[1])];
        } else if is!(self, FORCE_SWITCH) {
            let (inverse_cube, outer) = (r.inverse_squared * r.inverse, self.from_squared.less_than(r.squared));
            let (gap12, gap6) = (inverse_sixth - a12, inverse_cube - a6);
            let factor12 = V::select(outer, gap12 * b12, inverse_sixth);
            let factor6 = V::select(outer, gap6 * b6, inverse_cube);
            force =
                (repulsion * inverse_cube).mul_sub(factor12, dispersion * factor6) * (inverse_cube * r.inverse_squared);
            terms = [V::select(outer, factor12 * gap12, terms[0]), V::select(outer, factor6 * gap6, terms[1])];
        } else if is!(self, GROMACS_FORCE_SWITCH) {
            let beyond = r.squared.mul_sub(r.inverse, self.from).max(V::zero());
            let cubic = repulsion.mul_sub(b12.mul_add(beyond, a12), dispersion * b6.mul_add(beyond, a6));
            force = (beyond * beyond * r.inverse).mul_add(cubic, force);
            let cube = beyond * beyond * beyond;
            terms[0] = (b12 * V::new(3.0)).mul_add(beyond, a12 * V::new(4.0)).neg_mul_add(cube, terms[0]);
            terms[1] = (b6 * V::new(1.5)).mul_add(beyond, a6 * V::new(2.0)).neg_mul_add(cube, terms[1]);
        }
        let mut energy = (repulsion * V::new(1.0 / 12.0)).mul_sub(terms[0], dispersion * V::new(1.0 / 6.0) * terms[1]);
        if let Some([switch, slope_over_r]) = self.switch(r) {
            (force, energy) = (force.mul_sub(switch, energy * slope_over_r), energy * switch);
        }
        [force, r.if_interacting(energy)]
    }

    /// The factor on the potential and its slope over r, for the forms that have one.
    #[inline(always)]
    fn switch(&self, r: &Distance<V>) -> Option<[V; 2]> {
        let one = V::new(1.0);
        if is!(self, SWITCH) {
            let t = (r.squared - self.from_squared).max(V::zero()) * self.inverse_width;
            let switch = (t * t).mul_add(t.mul_sub(V::new(2.0), V::new(3.0)), one);
            Some([switch, t.mul_sub(t, t) * (self.inverse_width * V::new(12.0))])
        } else if is!(self, GROMACS_SWITCH) {
            let t = r.squared.mul_sub(r.inverse, self.from).max(V::zero()) * self.inverse_width;
            let switch = (t * t * t).neg_mul_add(t.mul_sub(V::new(6.0), V::new(15.0)).mul_add(t, V::new(10.0)), one);
            let bump = t.mul_sub(t, t);
            Some([switch, bump * bump * r.inverse * (self.inverse_width * V::new(-30.0))])
        } else {
            None
        }
    }
}
