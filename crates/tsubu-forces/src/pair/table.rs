//! The baseline that the polynomial kernel is measured against: repulsion, dispersion and the Coulomb term, each
//! interpolated linearly in a table, as the RIKEN report on GENESIS's short-range kernel describes it.
//!
//! The tables are evenly spaced in 1/r². That needs no root, is finest where the terms are steepest, and sends most pairs
//! to the first few hundred rows, which stay in cache.

use tsubu_model::Dual;
use tsubu_model::pair::PairPotential;
use tsubu_simd::{Precision, Real, Vector};

use super::law::PairLaw;
use crate::mesh::EwaldPlan;

/// The tables end at the cutoff over this. Pairs that are closer still are computed exactly, one by one.
const CLOSEST: usize = 16;
/// The powers of 1/r in the three bare forces over r.
const POWERS: [i32; 3] = [14, 8, 3];

/// Force over r and energy: of the repulsion for 12 c12 = 1, of the dispersion for 6 c6 = 1, and of unit charges.
type Terms = [[f64; 2]; 3];

pub struct Tables<R> {
    /// With a Coulomb term that goes on past its cutoff, so that the last row is smooth.
    law: PairLaw,
    cutoffs_squared: [f64; 2],
    /// A pair's place in the tables is this over r².
    scale: f64,
    /// The scale, the last row and the two squared cutoffs, in the kernel's precision.
    constants: [R; 4],
    density: usize,
    error: f64,
    /// A row is two straight lines: repulsion and dispersion, or the Coulomb force and energy.
    vdw_forces: Vec<[R; 4]>,
    vdw_energies: Vec<[R; 4]>,
    coulomb: Vec<[R; 4]>,
}

impl<R: Real> Tables<R> {
    /// A plan's estimate can be three times its real error, as on DHFR. Tables with a tenth of it add about 1% to that.
    pub fn for_ewald(law: &PairLaw, ewald: Option<&EwaldPlan>) -> Result<Self, String> {
        Self::new(law, ewald.map_or(2e-5, |plan| 0.1 * plan.error))
    }

    /// The smallest tables in which no force is wrong by more than `tolerance` of the bare term.
    pub fn new(law: &PairLaw, tolerance: f64) -> Result<Self, String> {
        if law.potentials.iter().any(|potential| matches!(potential, PairPotential::Other(_))) {
            return Err("nonbonded.ewald_kernel = \"table\" holds Lennard-Jones potentials only, and this system has \
                        another form; set it to \"polynomial\""
                .into());
        }
        let coulomb_cutoff = if law.has_coulomb() { law.settings.coulomb_cutoff } else { law.settings.vdw_cutoff };
        let cutoffs_squared = [law.settings.vdw_cutoff.powi(2), coulomb_cutoff.powi(2)];
        let mut law = law.clone();
        (law.settings.coulomb_cutoff, law.coulomb_constant) = (f64::INFINITY, 1.0);
        let (scale, constants, density, error, vdw_forces, vdw_energies, coulomb) = Default::default();
        let mut tables =
            Self { law, cutoffs_squared, scale, constants, density, error, vdw_forces, vdw_energies, coulomb };

        // Finer tables would be lost in rounding, or take hundreds of megabytes.
        let tolerance = tolerance.max(if R::PRECISION == Precision::Mixed { 3e-7 } else { 1e-7 });
        for density in std::iter::successors(Some(4), |density| Some(density + density / 4)).take(28) {
            (tables.density, tables.scale) = (density, density as f64 * cutoffs_squared[0].max(cutoffs_squared[1]));
            tables.error = tables.largest_error();
            if tables.error <= tolerance {
                break;
            }
        }
        for row in 0..CLOSEST * CLOSEST * tables.density {
            let lines = if row + 1 < tables.density { [[[0.0; 2]; 2]; 3] } else { tables.lines(row) };
            let join = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a, b, c, d].map(R::new);
            tables.vdw_forces.push(join(lines[0][0], lines[1][0]));
            tables.vdw_energies.push(join(lines[0][1], lines[1][1]));
            tables.coulomb.push(join(lines[2][0], lines[2][1]));
        }
        let last_row = tables.coulomb.len() as f64 - 1.0;
        tables.constants = [tables.scale, last_row, cutoffs_squared[0], cutoffs_squared[1]].map(R::new);
        Ok(tables)
    }

    fn exact(&self, place: f64) -> Terms {
        let r = Dual::variable((self.scale / place).sqrt());
        let vdw = |c6, c12| self.law.vdw_inside(&PairPotential::LennardJones { c6, c12 }, r);
        [vdw(0.0, 1.0 / 12.0), vdw(1.0 / 6.0, 0.0), self.law.coulomb(r)].map(|term| [-term.slope / r.value, term.value])
    }

    /// Each of a row's [`Terms`] as a start and a slope. The lines go through the Gauss points, so their mean error is zero.
    fn lines(&self, row: usize) -> [[[f64; 2]; 2]; 3] {
        let first = 0.5 - 0.5 / 3f64.sqrt();
        let [low, high] = [first, 1.0 - first].map(|node| self.exact(row as f64 + node));
        std::array::from_fn(|term| {
            [0, 1].map(|k| {
                let slope = (high[term][k] - low[term][k]) / (1.0 - 2.0 * first);
                [low[term][k] - first * slope, slope]
            })
        })
    }

    /// Over the bare term. For the van der Waals terms of distant pairs that is taken at a quarter of the cutoff, about
    /// where atoms touch.
    fn largest_error(&self) -> f64 {
        let contact = 16.0 * self.density as f64;
        let of_row = |row: usize| {
            let (place, lines) = (row as f64, self.lines(row));
            let exact = self.exact(place);
            (0..3).map(move |term| {
                let r = (self.scale / if term < 2 { place.max(contact) } else { place }).sqrt();
                let in_range = self.scale / place <= self.cutoffs_squared[term / 2];
                if in_range { (lines[term][0][0] - exact[term][0]).abs() * r.powi(POWERS[term]) } else { 0.0 }
            })
        };
        (self.density..32 * self.density).step_by(1 + self.density / 32).flat_map(of_row).fold(0.0, f64::max)
    }

    pub fn describe(&self) -> String {
        let (rows, density, error) = (self.coulomb.len(), self.density, self.error);
        format!("three linear tables of {rows} rows (density {density}), within {error:.1e} of the bare forces")
    }

    /// The force over r, the van der Waals energy and the Coulomb energy of pairs that are not excluded, and zero beyond
    /// the cutoffs. `vdw` is 12 c12 and 6 c6.
    #[inline(always)]
    pub fn evaluate<V: Vector<Real = R>>(&self, r_squared: V, charges: V, vdw: Option<[V; 2]>, energy: bool) -> [V; 3] {
        let [scale, last_row, vdw_end, coulomb_end] = self.constants;
        let place = r_squared.recip() * V::splat(scale);
        let row = place.floor();
        let (along, index) = (place - row, row.to_raw_integer());
        let mut terms = [[V::zero(); 2]; 3];
        terms[2] = interpolate(&self.coulomb, index, along);
        if vdw.is_some() {
            [terms[0][0], terms[1][0]] = interpolate(&self.vdw_forces, index, along);
            if energy {
                [terms[0][1], terms[1][1]] = interpolate(&self.vdw_energies, index, along);
            }
        }
        let too_close = V::splat(last_row).less_than(place);
        if V::bits_of(too_close) != 0 {
            let exact = self.one_by_one(place);
            for k in 0..6 {
                terms[k / 2][k % 2] = V::select(too_close, exact[k / 2][k % 2], terms[k / 2][k % 2]);
            }
        }

        let charges = charges.keep(r_squared.less_than(V::splat(coulomb_end)));
        let mut sums = [charges * terms[2][0], V::zero(), charges * terms[2][1]];
        if let Some([repulsion, dispersion]) = vdw {
            let in_range = r_squared.less_than(V::splat(vdw_end));
            sums[0] = sums[0] + repulsion.mul_add(terms[0][0], dispersion * terms[1][0]).keep(in_range);
            sums[1] = repulsion.mul_add(terms[0][1], dispersion * terms[1][1]).keep(in_range);
        }
        sums
    }

    #[cold]
    #[inline(never)]
    fn one_by_one<V: Vector<Real = R>>(&self, places: V) -> [[V; 2]; 3] {
        let exact: Vec<Terms> = places.lanes().iter().map(|place| self.exact(place.get().max(1.0))).collect();
        std::array::from_fn(|term| [0, 1].map(|k| V::from_fn(|lane| R::new(exact[lane][term][k]))))
    }
}

/// Whole rows are loaded and transposed, which takes a quarter of the loads of a gather for each column.
#[inline(always)]
fn interpolate<V: Vector>(table: &[[V::Real; 4]], index: V, along: V) -> [V; 2] {
    let [first, first_slope, second, second_slope] = V::look_up(table, index);
    [first_slope.mul_add(along, first), second_slope.mul_add(along, second)]
}
