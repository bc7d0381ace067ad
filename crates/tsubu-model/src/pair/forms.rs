//! The pair forms that have a name. A new one is one more entry of [`PAIR_FORMS`].

use super::{Analytic, PairPotential};
use crate::Dual;
use crate::recipe::{ENERGY, LENGTH, Made, NUMBER, PER_LENGTH, Recipe, energy_length, positive, recipe, require};
use crate::units::COULOMB;

/// A `range` of zero stands for the cutoff.
pub const PAIR_FORMS: &[Recipe<PairPotential>] = &[
    recipe!("lennard-jones" ["lj"] (epsilon: ENERGY, sigma: LENGTH) => PairPotential::lennard_jones(epsilon, sigma)),
    recipe!("12-6" ["12-6"] (a: energy_length(12), b: energy_length(6))
        => PairPotential::LennardJones { c6: b, c12: a }),
    recipe!("cohesive-lennard-jones" ["ljc"] (epsilon: ENERGY, sigma: LENGTH, c: NUMBER)
        => PairPotential::LennardJones { c6: 4.0 * epsilon * c * sigma.powi(6), c12: 4.0 * epsilon * sigma.powi(12) }),
    recipe!("wang-frenkel" ["ljf"] (epsilon: ENERGY, sigma: LENGTH, range: LENGTH) cutoff
        => wang_frenkel(epsilon, sigma, or_cutoff(range, cutoff))?.into()),
    recipe!("n-m" ["nm"] (depth: ENERGY, n: NUMBER, m: NUMBER, length: LENGTH)
        => Analytic::new(mie(depth, n, m, length)?).into()),
    recipe!("shifted-n-m" ["snm"] (depth: ENERGY, n: NUMBER, m: NUMBER, length: LENGTH, range: LENGTH) cutoff
        => shifted_mie(depth, n, m, length, or_cutoff(range, cutoff))?.into()),
    recipe!("buckingham" ["buck"] (a: ENERGY, rho: LENGTH, c: energy_length(6))
        => Analytic::new(buckingham(a, rho, c)?).with_tail(move |r| -c * r.powi(-6)).into()),
    recipe!("born-huggins-meyer" ["bhm"]
        (a: ENERGY, b: PER_LENGTH, sigma: LENGTH, c: energy_length(6), d: energy_length(8)) => {
        let dispersion = move |r: Dual| -c * r.powi(-6) - d * r.powi(-8);
        Analytic::new(move |r| a * (b * (sigma - r)).exp() + dispersion(r)).with_tail(dispersion).into()
    }),
    recipe!("12-10" ["hbnd"] (a: energy_length(12), b: energy_length(10))
        => Analytic::new(move |r| a * r.powi(-12) - b * r.powi(-10)).into()),
    recipe!("morse" ["mors"] (depth: ENERGY, length: LENGTH, steepness: PER_LENGTH)
        => Analytic::new(morse(depth, length, steepness)).into()),
    recipe!("morse-12" ["mstw"] (depth: ENERGY, length: LENGTH, steepness: PER_LENGTH, c: energy_length(12))
        => Analytic::new(move |r| morse(depth, length, steepness)(r) + c * r.powi(-12)).into()),
    recipe!("wca" ["wca"] (epsilon: ENERGY, sigma: LENGTH, shift: LENGTH) => {
        let range = 2f64.powf(1.0 / 6.0) * positive("sigma", sigma)? + shift;
        Analytic::new(move |r| lennard_jones(epsilon, sigma)(r - shift) + epsilon).up_to(range).into()
    }),
    recipe!("dpd" ["dpd"] (a: energy_length(-1), range: LENGTH) cutoff => {
        let range = or_cutoff(range, cutoff);
        Analytic::new(move |r| 0.5 * a * range * (1.0 - r / range).powi(2)).up_to(range).into()
    }),
    recipe!("n-dpd" ["ndpd"] (a: energy_length(-1), b: NUMBER, n: NUMBER, range: LENGTH) cutoff => {
        let (range, power) = (or_cutoff(range, cutoff), positive("n", n)? + 1.0);
        let shape = move |x: Dual| b / power * x.powf(power) - 0.5 * x * x;
        Analytic::new(move |r| a * range * shape(1.0 - r / range)).up_to(range).into()
    }),
    recipe!("buffered-14-7" ["14-7"] (epsilon: ENERGY, length: LENGTH) => {
        let shape = |x: Dual| (1.07 / (x + 0.07)).powi(7) * (1.12 / (x.powi(7) + 0.12) - 2.0);
        let length = positive("length", length)?;
        Analytic::new(move |r| epsilon * shape(r / length)).into()
    }),
    recipe!("rydberg" ["ryd"] (a: ENERGY, b: energy_length(-1), rho: LENGTH) => {
        let rho = positive("rho", rho)?;
        Analytic::new(move |r| (a + b * r) * (-r / rho).exp()).into()
    }),
    recipe!("zbl" ["zbl"] (z1: NUMBER, z2: NUMBER) => Analytic::new(zbl(z1, z2)?).into()),
    recipe!("zbl-morse" ["zbls"]
        (z1: NUMBER, z2: NUMBER, middle: LENGTH, width: LENGTH, depth: ENERGY, length: LENGTH, steepness: PER_LENGTH)
        => blend(zbl(z1, z2)?, morse(depth, length, steepness), middle, width)?.into()),
    recipe!("zbl-buckingham" ["zblb"]
        (z1: NUMBER, z2: NUMBER, middle: LENGTH, width: LENGTH, a: ENERGY, rho: LENGTH, c: energy_length(6))
        => blend(zbl(z1, z2)?, buckingham(a, rho, c)?, middle, width)?.into()),
    recipe!("tapered-lennard-jones" ["mlj"] (epsilon: ENERGY, sigma: LENGTH, taper_from: LENGTH) cutoff
        => tapered(lennard_jones(epsilon, sigma), taper_from, cutoff)?.into()),
    recipe!("tapered-buckingham" ["mbuc"] (a: ENERGY, rho: LENGTH, c: energy_length(6), taper_from: LENGTH) cutoff
        => tapered(buckingham(a, rho, c)?, taper_from, cutoff)?.into()),
    recipe!("tapered-12-6" ["m126"] (a: energy_length(12), b: energy_length(6), taper_from: LENGTH) cutoff
        => tapered(move |r: Dual| a * r.powi(-12) - b * r.powi(-6), taper_from, cutoff)?.into()),
    recipe!("gaussian" ["sand"] (depth: ENERGY, length: LENGTH, width: LENGTH) => {
        let width = positive("width", width)?;
        Analytic::new(move |r| -depth * (-((r - length) / width).powi(2)).exp()).into()
    }),
    recipe!("stillinger-weber" ["sw"]
        (epsilon: ENERGY, a: NUMBER, b: NUMBER, sigma: LENGTH, p: NUMBER, q: NUMBER, reach: NUMBER) => {
        let range = positive("sigma", sigma)? * positive("reach", reach)?;
        let powers = move |r: Dual| b * (sigma / r).powf(p) - (sigma / r).powf(q);
        Analytic::new(move |r| epsilon * a * powers(r) * (sigma / (r - range)).exp()).up_to(range).into()
    }),
];

trait Curve: Fn(Dual) -> Dual + Copy + Send + Sync + 'static {}
impl<F: Fn(Dual) -> Dual + Copy + Send + Sync + 'static> Curve for F {}

fn or_cutoff(range: f64, cutoff: f64) -> f64 {
    if range > 0.0 { range } else { cutoff }
}

fn lennard_jones(epsilon: f64, sigma: f64) -> impl Curve {
    move |r: Dual| PairPotential::lennard_jones(epsilon, sigma).energy(r)
}

fn morse(depth: f64, length: f64, steepness: f64) -> impl Curve {
    move |r: Dual| {
        let decay = (steepness * (length - r)).exp();
        depth * decay * (decay - 2.0)
    }
}

fn buckingham(a: f64, rho: f64, c: f64) -> Made<impl Curve> {
    // Pure dispersion is often written with both a and rho as zero.
    let rate = if a == 0.0 { 0.0 } else { 1.0 / positive("rho", rho)? };
    Ok(move |r: Dual| a * (-rate * r).exp() - c * r.powi(-6))
}

fn mie(depth: f64, n: f64, m: f64, length: f64) -> Made<impl Curve> {
    require(n != m, "`n` and `m` must differ")?;
    let length = positive("length", length)?;
    Ok(move |r: Dual| depth / (n - m) * (m * (length / r).powf(n) - n * (length / r).powf(m)))
}

/// Clarke, Smith and Woodcock's form: force-shifted, then stretched and scaled to keep the well where it was.
fn shifted_mie(depth: f64, n: f64, m: f64, length: f64, range: f64) -> Made<Analytic> {
    require(range > positive("length", length)?, "`range` must be beyond `length`")?;
    let gamma = range / length;
    let stretch = gamma * ((gamma.powf(m + 1.0) - 1.0) / (gamma.powf(n + 1.0) - 1.0)).powf(1.0 / (n - m));
    let plain = mie(1.0, positive("n", n)?, positive("m", m)?, stretch * length)?;
    let end = plain(Dual::variable(range));
    let shifted = move |r: Dual| plain(r) - end.value - (r - range) * end.slope;
    let scale = -depth / shifted(Dual::constant(length)).value;
    Ok(Analytic::new(move |r| scale * shifted(r)).up_to(range))
}

/// Wang, Ramírez-Hinestrosa, Dobnikar and Frenkel, "The Lennard-Jones potential: when (not) to use it".
fn wang_frenkel(epsilon: f64, sigma: f64, range: f64) -> Made<Analytic> {
    require(range > positive("sigma", sigma)?, "`range` must be beyond `sigma`")?;
    let ratio = (range / sigma).powi(2);
    let scale = epsilon * 0.25 * ratio * (3.0 / (ratio - 1.0)).powi(3);
    Ok(Analytic::new(move |r| scale * ((sigma / r).powi(2) - 1.0) * ((range / r).powi(2) - 1.0).powi(2)).up_to(range))
}

/// Ziegler, Biersack and Littmark's screened repulsion of two nuclei.
fn zbl(z1: f64, z2: f64) -> Made<impl Curve> {
    const BOHR: f64 = 0.052_917_721_090_3;
    const SCREENING: [(f64, f64); 4] = [(0.18175, 3.1998), (0.50986, 0.94229), (0.28022, 0.4029), (0.02817, 0.20162)];
    let length = 0.88534 * BOHR / (positive("z1", z1)?.powf(0.23) + positive("z2", z2)?.powf(0.23));
    let screening = move |r: Dual| SCREENING.iter().fold(Dual::ZERO, |sum, &(b, c)| sum + b * (-c / length * r).exp());
    Ok(move |r: Dual| COULOMB * z1 * z2 / r * screening(r))
}

/// Passes from `inner` to `outer` around `middle`, by exponentials.
fn blend(inner: impl Curve, outer: impl Curve, middle: f64, width: f64) -> Made<Analytic> {
    let width = positive("width", width)?;
    let energy = move |r: Dual| {
        let minor = 0.5 * (-(r - middle).abs() / width).exp();
        let share = if r.value < middle { 1.0 - minor } else { minor };
        share * inner(r) + (1.0 - share) * outer(r)
    };
    Ok(Analytic::new(energy).with_joint(middle))
}

/// Mei, Davenport and Fernando's quintic taper.
fn tapered(energy: impl Curve, from: f64, to: f64) -> Made<Analytic> {
    require(from < to, "the taper must start inside the cutoff")?;
    let taper = move |r: Dual| ((r - from) / (to - from)).polynomial(&[1.0, 0.0, 0.0, -10.0, 15.0, -6.0]);
    Ok(Analytic::new(move |r| if r.value < from { energy(r) } else { energy(r) * taper(r) }).up_to(to).with_joint(from))
}
