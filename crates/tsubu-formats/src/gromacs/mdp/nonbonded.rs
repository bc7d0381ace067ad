//! An mdp's cutoffs and electrostatics, as the Verlet scheme has them.

use tsubu_model::Cell;
use tsubu_model::settings::{Coulomb, Ewald, EwaldAccuracy, EwaldParameters, Nonbonded, Tail, VdwCutoff};

use super::Values;
use crate::text::Span;

const MODIFIERS: &str = "Potential-shift Potential-shift-Verlet None Exact-cutoff Potential-switch Force-switch";
const COULOMB_TYPES: &str = "Cut-off PME Ewald P3M-AD Reaction-Field Reaction-Field-zero Reaction-Field-nec \
    Generalized-Reaction-Field PME-Switch PME-User PME-User-Switch Switch Shift User FMM";

impl Values<'_, '_> {
    /// `cell` holds all copies of the system.
    pub fn nonbonded(&mut self, cell: &Cell) -> Nonbonded {
        if self.choice("cutoff-scheme", "Verlet group") == "group" {
            self.problems.push(self.unsupported("cutoff-scheme", "use `Verlet`, as GROMACS has required since 2020"));
        }
        let mut nonbonded = Nonbonded::new(self.number("rvdw", 1.0, Span::positive));
        nonbonded.vdw = self.vdw(nonbonded.vdw_cutoff);
        nonbonded.tail = match self.choice("DispCorr", "no EnerPres Ener AllEnerPres AllEner") {
            "no" => Tail::None,
            name => Tail::Gromacs { repulsion: name.starts_with("All"), pressure: name.ends_with("Pres") },
        };
        nonbonded.coulomb_cutoff = self.number("rcoulomb", 1.0, Span::positive);
        nonbonded.dielectric = self.dielectric("epsilon-r", 1.0);
        nonbonded.coulomb = self.coulomb(&nonbonded, cell);
        // At -1 GROMACS takes `rlist` as given, which is a margin for its own lists and not for tsubu's.
        let drift = self.number("verlet-buffer-tolerance", nonbonded.list_drift, Span::real);
        if drift > 0.0 {
            nonbonded.list_drift = drift;
        }
        nonbonded
    }

    /// Zero stands for infinity.
    fn dielectric(&mut self, key: &str, default: f64) -> f64 {
        Some(self.number(key, default, Span::non_negative)).filter(|&value| value > 0.0).unwrap_or(f64::INFINITY)
    }

    fn vdw(&mut self, cutoff: f64) -> VdwCutoff {
        let from = self.number("rvdw-switch", 0.0, Span::non_negative);
        let vdw =
            match (self.choice("vdwtype", "Cut-off Shift Switch PME User"), self.choice("vdw-modifier", MODIFIERS)) {
                ("PME", _) => {
                    let problem = self.error("vdwtype", "LJ-PME (`vdwtype = PME`) is not supported".into());
                    self.problems.push(problem.remedy("use `Cut-off` with `DispCorr = EnerPres`"));
                    VdwCutoff::Shift
                }
                ("User", _) => {
                    self.problems.push(self.unsupported("vdwtype", "use `Cut-off`"));
                    VdwCutoff::Shift
                }
                ("Shift", _) | ("Cut-off", "Force-switch") => VdwCutoff::GromacsForceSwitch { from },
                ("Switch", _) | (_, "Potential-switch") => VdwCutoff::GromacsSwitch { from },
                (_, "None" | "Exact-cutoff") => VdwCutoff::Truncate,
                _ => VdwCutoff::Shift,
            };
        if from >= cutoff && matches!(vdw, VdwCutoff::GromacsForceSwitch { .. } | VdwCutoff::GromacsSwitch { .. }) {
            let problem =
                self.error("rvdw-switch", format!("the switch starts at {from} nm, but `rvdw` is {cutoff} nm"));
            self.problems.push(problem.remedy("start it inside the cutoff"));
        }
        vdw
    }

    fn coulomb(&mut self, nonbonded: &Nonbonded, cell: &Cell) -> Coulomb {
        let modifier = self.choice("coulomb-modifier", MODIFIERS);
        if modifier.ends_with("switch") {
            self.problems.push(self.unsupported("coulomb-modifier", "use `Potential-shift` or `None`"));
        }
        let shifted = modifier.starts_with("Potential-shift");
        let field = |dielectric| Coulomb::ReactionField { dielectric, damping: 0.0, excluded_pairs: true };
        match self.choice("coulombtype", COULOMB_TYPES) {
            _ if nonbonded.dielectric.is_infinite() => Coulomb::None,
            // GROMACS shifts a plain cutoff as a reaction field without contrast, which excluded pairs feel too.
            "Cut-off" if shifted => field(nonbonded.dielectric),
            "Cut-off" => Coulomb::Truncated,
            "Reaction-Field" => field(self.dielectric("epsilon-rf", 0.0)),
            "Reaction-Field-zero" => field(f64::INFINITY),
            name @ ("PME" | "P3M-AD" | "Ewald") => {
                let accuracy = EwaldAccuracy::AsGoodAs(self.ewald_parameters(nonbonded.coulomb_cutoff, cell));
                Coulomb::Ewald(Ewald { mesh: name != "Ewald", shifted, accuracy })
            }
            _ => {
                self.problems
                    .push(self.unsupported("coulombtype", "use `PME`, `Ewald`, `Reaction-Field` or `Cut-off`"));
                Coulomb::None
            }
        }
    }

    /// Those that grompp would choose.
    fn ewald_parameters(&mut self, cutoff: f64, cell: &Cell) -> EwaldParameters {
        if self.choice("ewald-geometry", "3d 3dc") != "3d" || cell.periodic() == [true, true, false] {
            let problem = self.error("ewald-geometry", "the Ewald sum for slabs is not supported".into());
            self.problems.push(problem.remedy("use `ewald-geometry = 3d` and `pbc = xyz`"));
        }
        if self.number("epsilon-surface", 0.0, Span::real) != 0.0 {
            self.problems.push(self.unsupported("epsilon-surface", "remove it, to sum without a dipole correction"));
        }
        let (order, tolerance) = (self.integer("pme-order", 4), self.number("ewald-rtol", 1e-5, Span::positive));
        if !(3..=12).contains(&order) {
            self.problems.push(self.unsupported("pme-order", "use an order from 3 to 12"));
        }
        if tolerance >= 1.0 {
            self.problems.push(self.unsupported("ewald-rtol", "it must be below 1, and is usually 1e-5"));
        }
        let spacing = self.number("fourierspacing", 0.12, Span::non_negative);
        let grid = [("fourier-nx", 0), ("fourier-ny", 1), ("fourier-nz", 2)].map(|(key, axis)| {
            let wanted = cell.vectors()[axis].norm() / spacing + 0.999;
            match self.integer::<i32>(key, 0) {
                given @ 1.. => given as usize,
                _ if wanted < 1e7 => mesh_size((wanted as usize).max(2 * order.clamp(3, 12) - 2)),
                _ => {
                    self.problems.push(self.unsupported("fourierspacing", "use a spacing near 0.12 nm"));
                    0
                }
            }
        });
        EwaldParameters { splitting: inverse_erfc(tolerance) / cutoff, grid, order }
    }
}

/// The smallest of the sizes that GROMACS holds to be quick to transform.
fn mesh_size(at_least: usize) -> usize {
    let small = [6, 8, 10, 12, 14, 16, 20, 24, 25, 28, 32, 36, 40, 42, 44];
    let doubled =
        (0..32).flat_map(|power| [48, 50, 52, 54, 56, 60, 64, 70, 72, 75, 80, 81, 84].map(|size| size << power));
    let large = doubled.filter(|size: &usize| size.is_multiple_of(4) && *size != 140);
    small.into_iter().chain(large).find(|&size| size >= at_least).unwrap_or(at_least)
}

fn inverse_erfc(value: f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = 0.5 * (low + high);
        if libm::erfc(middle) > value { (middle, high) } else { (low, middle) }
    };
    (0..64).fold((0.0, 32.0), halve).1
}
