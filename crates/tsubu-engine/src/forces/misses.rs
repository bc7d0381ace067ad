//! How much energy a pair list misses, given its margin and how far the atoms have moved.
//!
//! The estimate follows Páll and Hess, "A flexible algorithm for calculating pair interactions on SIMD architectures": a
//! pair that began outside the list is found at depth d inside the cutoff with the probability that a Gaussian
//! displacement exceeds the margin plus d.

use std::f64::consts::{PI, SQRT_2};

use tsubu_forces::manybody::metal::Crystal;
use tsubu_forces::pair::PairLaw;
use tsubu_forces::pair::cost::CoulombRange;
use tsubu_model::{Dual, System};

use super::manybody::slack;

/// The depths at which the potentials are sampled reach this share of the cutoff.
const DEEPEST: f64 = 0.3;
const SAMPLES: usize = 96;

/// GROMACS's tolerance is met by its estimate, and its real drift is some twenty times less. Missed dispersion adds up
/// in full, so it is weighted to give the same real drift. Missed Coulomb terms have both signs, and mostly cancel.
const VDW_WEIGHT: f64 = 20.0;
const COULOMB_WEIGHT: f64 = 0.5;
/// A compact cloud's term is flat at its end, so the misses that count are deep, and these heat whatever their sign.
const COMPACT_WEIGHT: f64 = 3.0;

/// The share of pairs just outside the margin that no tile holds anyway, for tiles of sixteen.
const UNCOVERED: f64 = 0.12;

/// The margin of a list of stars, in standard deviations of a change in distance: it misses under one neighbour in a million
/// of those that were just outside.
const STAR_DEVIATIONS: f64 = 5.0;

pub(crate) struct Misses {
    pub cutoff: f64,
    /// The energy per atom and unit of depth, if all pairs at that depth were missed.
    profile: [f64; SAMPLES],
    /// What the inner and the outer lists of stars add to the margins; infinite if there are none.
    star_slack: [f64; 2],
}

impl Misses {
    pub fn new(law: &PairLaw, system: &System, density: f64) -> Self {
        let atoms = system.positions.len().max(1) as f64;
        let (mut shares, mut charge) = (vec![0.0; law.potentials.types()], 0.0);
        for (atom, count) in system.topology.census() {
            shares[atom.atom_type as usize] += count as f64 / atoms;
            charge += atom.charge.abs() * count as f64 / atoms;
        }
        let cutoff = law.cutoff();
        let many_body = &system.topology.many_body;
        let slopes_of = |metal| (0..shares.len()).map(|a| Crystal::of(metal, a).embedding_slope).collect::<Vec<_>>();
        let metals: Vec<_> = many_body.metals.iter().map(|metal| (metal, slopes_of(metal))).collect();
        let is_compact = matches!(law.coulomb_range(), CoulombRange::Compact(_));
        let coulomb_weight = if is_compact { COMPACT_WEIGHT } else { COULOMB_WEIGHT };
        let profile = std::array::from_fn(|sample| {
            let depth = DEEPEST * cutoff * (sample as f64 + 0.5) / SAMPLES as f64;
            // What the energy has gained since the pair came in, times the area at which it does.
            let gained = |energy: &dyn Fn(Dual) -> Dual, range: f64| {
                let [inside, edge] =
                    [(range - depth).max(0.5 * range), range * (1.0 - 1e-12)].map(|r| energy(Dual::constant(r)).value);
                2.0 * PI * range * range * density * (inside - edge).abs()
            };
            let pairs = (0..shares.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
            let vdw = pairs.map(|(a, b)| {
                let (potential, share) =
                    (law.potentials.get(a, b), shares[a] * shares[b] * if a == b { 1.0 } else { 2.0 });
                if share <= 1e-6 {
                    return 0.0;
                }
                // To first order, a density acts as a pair potential that is weighted by its host's embedding slope.
                let of_metals = metals.iter().flat_map(|(metal, slopes)| {
                    [
                        (metal.pair(a, b), 1.0),
                        (metal.density(a, b), slopes[a].abs()),
                        (metal.density(b, a), slopes[b].abs()),
                    ]
                });
                let of_metals = of_metals.filter_map(|(function, weight)| {
                    function.map(|function| weight * gained(&|r| function.at(r), function.cutoff))
                });
                share * (gained(&|r| law.vdw(potential, r), law.vdw_range(potential)) + of_metals.sum::<f64>())
            });
            VDW_WEIGHT * vdw.sum::<f64>()
                + coulomb_weight * charge * charge * gained(&|r| law.coulomb(r), law.settings.coulomb_cutoff)
        });
        let star_cutoff = many_body.star_cutoff();
        let star_slack = if star_cutoff > 0.0 { slack(star_cutoff, cutoff) } else { [f64::INFINITY; 2] };
        Self { cutoff, profile, star_slack }
    }

    /// Whether the inner (0) or the outer (1) lists of stars practically cannot have missed a neighbour.
    pub fn stars_hold(&self, list: usize, margin: f64, spread: f64) -> bool {
        margin + self.star_slack[list] >= STAR_DEVIATIONS * SQRT_2 * spread
    }

    /// The energy per atom that a list of tiles with so many lanes misses, once each atom has moved by `spread` along each
    /// axis, in the root mean square.
    pub fn energy(&self, margin: f64, spread: f64, lanes: usize) -> f64 {
        let (step, relative) = (DEEPEST * self.cutoff / SAMPLES as f64, SQRT_2 * spread);
        if relative > 0.5 * DEEPEST * self.cutoff {
            return f64::INFINITY;
        }
        let beyond = |sample: usize| (margin + step * (sample as f64 + 0.5)) / (SQRT_2 * relative);
        let samples = (0..SAMPLES).take_while(|&sample| beyond(sample) < 5.0);
        let missed: f64 = samples.map(|sample| self.profile[sample] * 0.5 * libm::erfc(beyond(sample))).sum();
        missed * step * UNCOVERED * (16.0 / lanes as f64).sqrt()
    }
}
