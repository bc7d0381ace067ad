//! What the van der Waals interactions that the cutoff leaves out would add, if atoms were spread evenly.

use std::f64::consts::PI;

use tsubu_model::pair::PairPotential;
use tsubu_model::settings::Tail;
use tsubu_model::{Dual, EnergyTerm, Mat3, System, Tally};

use super::PairLaw;
use crate::math::integrate;

#[derive(Clone, Copy, Debug, Default)]
pub struct TailCorrection {
    /// These two are to be divided by the volume. The virial is a trace.
    energy: f64,
    virial: f64,
    constant: f64,
}

impl TailCorrection {
    pub fn new(law: &PairLaw, system: &System) -> Self {
        let counts = system.type_counts();
        let pairs = (0..counts.len()).flat_map(|a| (0..counts.len()).map(move |b| (a, b)));
        let pairs = pairs.map(|(a, b)| (law.potentials.get(a, b), 0.5 * counts[a] * counts[b]));
        match law.settings.tail {
            Tail::None => Self::default(),
            Tail::Integral => {
                pairs.filter(|&(_, count)| count > 0.0).fold(Self::default(), |sum, (potential, count)| {
                    let [energy, virial] = beyond_cutoff(law, potential);
                    Self { energy: sum.energy + count * energy, virial: sum.virial + count * virial, ..sum }
                })
            }
            Tail::Gromacs { repulsion, pressure } => {
                let own = counts.iter().enumerate().map(|(a, count)| (law.potentials.get(a, a), -0.5 * count));
                let (c6, c12) = mean_coefficients(pairs.chain(own).chain(excluded_pairs(law, system)));
                let mean = PairPotential::LennardJones { c6, c12: if repulsion { c12 } else { 0.0 } };
                let atoms = system.atom_count() as f64;
                let ([energy, virial], [energy_inside, virial_inside, shift]) =
                    (beyond_cutoff(law, &mean), taken_inside(law, &mean));
                Self {
                    energy: 0.5 * atoms * atoms * (energy + energy_inside),
                    virial: if pressure { 0.5 * atoms * atoms * (virial + virial_inside) } else { 0.0 },
                    // The integral inside the cutoff counts each atom as its own neighbour.
                    constant: -0.5 * atoms * shift,
                }
            }
        }
    }

    pub fn add_to(&self, tally: &mut Tally, volume: f64) {
        tally[EnergyTerm::VdwTail] += self.energy / volume + self.constant;
        tally.virial += Mat3::IDENTITY * (self.virial / (3.0 * volume));
    }
}

/// The integrals of U and of −r U′ over space, for `u` between two distances.
fn moments(u: impl Fn(Dual) -> Dual, r: impl Fn(f64) -> Dual, [from, to]: [f64; 2]) -> [f64; 2] {
    let shell = |x: f64| (u(Dual::variable(r(x).value)), r(x).value, 4.0 * PI * r(x).value.powi(2) * r(x).slope.abs());
    let energy = integrate(|x| shell(x).0.value * shell(x).2, from, to);
    [energy, integrate(|x| -shell(x).0.slope * shell(x).1 * shell(x).2, from, to)]
}

fn beyond_cutoff(law: &PairLaw, potential: &PairPotential) -> [f64; 2] {
    let tail = |r: Dual| match potential {
        PairPotential::Other(form) if form.range().is_some_and(|range| r.value >= range) => Dual::ZERO,
        PairPotential::Other(form) => form.tail(r),
        PairPotential::LennardJones { .. } => potential.energy(r),
    };
    // In x = cutoff / r the range is finite, and inverse powers are polynomials.
    moments(tail, |x| law.settings.vdw_cutoff / Dual::variable(x), [0.0, 1.0])
}

/// The same integrals for what a shift or a switch takes from the potential, and what it takes at short range.
fn taken_inside(law: &PairLaw, potential: &PairPotential) -> [f64; 3] {
    use tsubu_model::settings::VdwCutoff::*;
    let cutoff = law.settings.vdw_cutoff;
    let from = match law.settings.vdw {
        Truncate | Shift => cutoff,
        ShiftedForce => 0.25 * cutoff,
        Switch { from } | ForceSwitch { from } | GromacsSwitch { from } | GromacsForceSwitch { from } => {
            from.max(0.25 * cutoff)
        }
    };
    let taken = |r: Dual| potential.energy(r) - law.vdw_inside(potential, r);
    let ([energy, virial], shift) = (moments(taken, Dual::variable, [from, cutoff]), taken(Dual::constant(from)).value);
    [energy + 4.0 / 3.0 * PI * from.powi(3) * shift, virial, shift]
}

/// The excluded pairs of each template, with their number made negative.
fn excluded_pairs<'a>(law: &'a PairLaw, system: &'a System) -> impl Iterator<Item = (&'a PairPotential, f64)> {
    system.topology.molecules.iter().zip(system.topology.molecule_counts()).flat_map(move |(molecule, count)| {
        molecule.exclusions.iter().map(move |pair| {
            let [a, b] = pair.map(|atom| molecule.atoms[atom as usize].atom_type as usize);
            (law.potentials.get(a, b), -((count * system.copy_count()) as f64))
        })
    })
}

fn mean_coefficients<'a>(pairs: impl Iterator<Item = (&'a PairPotential, f64)>) -> (f64, f64) {
    let (mut sum6, mut sum12, mut total) = (0.0, 0.0, 0.0);
    for (potential, count) in pairs {
        if let PairPotential::LennardJones { c6, c12 } = potential {
            (sum6, sum12) = (sum6 + count * c6, sum12 + count * c12);
        }
        total += count;
    }
    if total > 0.0 { (sum6 / total, sum12 / total) } else { (0.0, 0.0) }
}
