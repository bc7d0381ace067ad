//! Sums over a system's charges.

use bytemuck::{Pod, Zeroable};
use tsubu_model::{Cell, Dual, EnergyTerm, Mat3, Rounding, System, Tally};
use tsubu_simd::Real;

use super::EwaldPlan;
use crate::cluster::Cluster;

/// What the error model needs to know of all copies of a system. Only ratios matter, so charges may be in any unit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ChargeSummary {
    /// How many atoms are charged.
    pub count: f64,
    pub squares: f64,
    pub fourth_powers: f64,
    /// Σ q q′ over the excluded pairs.
    pub excluded: f64,
}

impl ChargeSummary {
    pub fn of(system: &System) -> Self {
        let mut summary = Self::default();
        for (molecule, count) in system.topology.molecules.iter().zip(system.topology.molecule_counts()) {
            let count = count as f64 * system.copy_count() as f64;
            let charge = |atom: u32| molecule.atoms[atom as usize].charge;
            molecule.atoms.iter().for_each(|atom| summary.add(atom.charge, count));
            summary.excluded += count * molecule.exclusions.iter().map(|&[i, j]| charge(i) * charge(j)).sum::<f64>();
        }
        summary
    }

    /// Of charges that exclude nothing.
    pub fn of_ions(charges: &[f64]) -> Self {
        let mut summary = Self::default();
        charges.iter().for_each(|&charge| summary.add(charge, 1.0));
        summary
    }

    fn add(&mut self, charge: f64, count: f64) {
        self.count += if charge == 0.0 { 0.0 } else { count };
        self.squares += count * charge.powi(2);
        self.fourth_powers += count * charge.powi(4);
    }
}

/// The sums that the self energy and the background's energy are made of.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct ChargeTotals {
    net: f64,
    squares: f64,
}

impl ChargeTotals {
    pub fn of<R: Real>(clusters: &[Cluster<R>], rounding: Rounding) -> Self {
        let (mut net, mut squares) = ([0.0; 4], [0.0; 4]);
        for [.., charges] in clusters {
            for place in 0..4 {
                net[place] += rounding.apply(charges[place].get());
                squares[place] += rounding.apply(charges[place].get() * charges[place].get());
            }
        }
        Self { net: net.iter().sum(), squares: squares.iter().sum() }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { net: self.net + other.net, squares: self.squares + other.squares }
    }

    /// Adds both energies, for the totals of the whole system.
    pub fn tally(self, plan: &EwaldPlan, cell: &Cell, rounding: Rounding, tally: &mut Tally) {
        let volume = cell.vectors().determinant().abs();
        let background = -0.5 * self.net * self.net * plan.splitting.short_range_integral() / volume;
        let own = (plan.shift_correction - 0.5 * plan.splitting.long_range(Dual::ZERO).value) * self.squares;
        tally[EnergyTerm::CoulombReciprocal] += rounding.apply(background + own);
        tally.virial += Mat3::IDENTITY * rounding.apply(background);
    }
}
