//! Cutoffs and electrostatics.

use std::f64::consts::PI;

use tsubu_model::Cell;
use tsubu_model::pair::MixingRule;
use tsubu_model::settings::{Coulomb, Ewald, EwaldAccuracy, EwaldParameters, Nonbonded, Tail, VdwCutoff};
use tsubu_model::units::ANGSTROM;

use super::Control;
use crate::dlpoly::words::unsupported;
use crate::{Problem, Problems};

impl Control<'_> {
    /// `cell` is that of all copies.
    pub fn nonbonded(&self, cell: &Cell, problems: &mut Problems) -> Result<Nonbonded, Problem> {
        let has_only_vdw_cutoff = self.place("cutoff").is_none() && self.place("vdw_cutoff").is_some();
        let main = self.positive(if has_only_vdw_cutoff { "vdw_cutoff" } else { "cutoff" }, "the cutoff")?;
        let vdw_cutoff = match self.number("vdw_cutoff") {
            None | Some(0.0) => main,
            Some(_) => self.positive("vdw_cutoff", "the van der Waals cutoff")?,
        };
        if let (Some("spme" | "ewald"), Some(at)) = (self.word("vdw_method"), self.place("vdw_method")) {
            return Err(unsupported(
                at,
                "an Ewald sum of the van der Waals terms",
                "remove it to get a tail correction",
            ));
        }
        let cutoff = main.max(vdw_cutoff);
        let shifted = self.flag("vdw_force_shift");
        let dielectric = match self.place("coul_dielectric_constant") {
            Some(_) => self.positive("coul_dielectric_constant", "the dielectric constant")?,
            None => 1.0,
        };
        Ok(Nonbonded {
            vdw_cutoff,
            vdw: if shifted { VdwCutoff::ShiftedForce } else { VdwCutoff::Truncate },
            tail: if shifted || cell.periodic() != [true; 3] { Tail::None } else { Tail::Integral },
            coulomb: self.coulomb(cutoff, dielectric, cell, problems)?,
            dielectric,
            ..Nonbonded::new(cutoff)
        })
    }

    pub fn mixing_rule(&self) -> Option<MixingRule> {
        let name = self.word("vdw_mix_method")?.replace("tonnies", "toennies");
        MixingRule::NAMED.iter().find(|(known, _)| *known == name).map(|&(_, rule)| rule)
    }

    fn coulomb(&self, cutoff: f64, dielectric: f64, cell: &Cell, problems: &mut Problems) -> Result<Coulomb, Problem> {
        let damping = match self.place("coul_precision") {
            Some(_) => splitting_and_reach(self.positive("coul_precision", "the precision")?, cutoff).0,
            None => self.number("coul_damping").unwrap_or(0.0).abs(),
        };
        Ok(match self.word("coul_method").filter(|_| !self.flag("no_electrostatics")) {
            Some("spme" | "ewald") => {
                let parameters = self.ewald_parameters(cutoff, cell)?;
                // DL_POLY's mesh falls far short of a fine precision, so that is taken for the error that it implies in
                // the real-space sum.
                let accuracy = match self.number("spme_precision").filter(|_| self.place("spme_alpha").is_none()) {
                    Some(precision) if precision <= 1e-7 => EwaldAccuracy::Relative((10.0 * precision).max(1e-12)),
                    _ => EwaldAccuracy::AsGoodAs(parameters),
                };
                Coulomb::Ewald(Ewald { mesh: true, shifted: false, accuracy })
            }
            Some("dddp") => Coulomb::DistanceDependent { length: ANGSTROM },
            Some("pairwise") => Coulomb::Truncated,
            Some("force_shifted") => Coulomb::ShiftedForce { damping },
            Some("reaction_field") => {
                if dielectric != 1.0 {
                    let message =
                        "as in DL_POLY 5, this constant both sets the reaction field and divides every Coulomb term";
                    let remedy = format!(
                        "for DL_POLY Classic's plain reaction field, add `--set nonbonded.dielectric=1 \
                         --set nonbonded.reaction_field_dielectric={dielectric}`"
                    );
                    problems.push(self.warning("coul_dielectric_constant", message).remedy(remedy));
                }
                // The field's strength depends on the continuum's constant over that inside the cutoff.
                Coulomb::ReactionField { dielectric: dielectric * dielectric, damping, excluded_pairs: false }
            }
            _ => Coulomb::None,
        })
    }

    /// The parameters that DL_POLY would use.
    fn ewald_parameters(&self, cutoff: f64, cell: &Cell) -> Result<EwaldParameters, Problem> {
        if cell.periodic() != [true; 3] {
            let problem = self.error("coul_method", "an Ewald sum needs a cell that is periodic in three directions");
            return Err(problem
                .remedy("give CONFIG a cell with room around the atoms and imcon 2 or 3, or use a cutoff method"));
        }
        let widths = cell.widths().0;
        let (splitting, points) = if self.place("spme_alpha").is_some() {
            let points = match (self.numbers("spme_kvec"), self.place("spme_kvec_spacing")) {
                (Some(points), _) => [points[0], points[1], points[2]],
                (None, Some(at)) => return Err(unsupported(at, "`spme_kvec_spacing`", "give `spme_kvec` instead")),
                (None, None) => [0.0; 3],
            };
            (self.positive("spme_alpha", "the Ewald splitting")?, points)
        } else {
            let given = self.place("spme_precision").map(|_| self.positive("spme_precision", "the precision"));
            let (splitting, reach) = splitting_and_reach(given.transpose()?.unwrap_or(1e-6), cutoff);
            (splitting, widths.map(|width| 2.0 * (0.25 + width * splitting * reach / PI).round().max(1.0)))
        };
        if !splitting.is_finite() || points.iter().any(|points| !(1.0..=1e6).contains(points)) {
            let problem =
                self.error("coul_method", "the Ewald mesh must have from 1 to a million points along each edge");
            return Err(problem.remedy("give a precision such as 1e-6, or the splitting with three mesh sizes"));
        }
        let order = (self.number("spme_nsplines").filter(|&n| n > 0.0).unwrap_or(8.0) as usize).clamp(4, 20);
        Ok(EwaldParameters { splitting, grid: points.map(|n| smooth((n as usize).max(order))), order })
    }
}

/// α, and the largest wave number in units of 2α, by DL_POLY's estimate. That is stated for lengths in Å.
fn splitting_and_reach(precision: f64, cutoff: f64) -> (f64, f64) {
    let cutoff = cutoff / ANGSTROM;
    let error = precision.clamp(1e-20, 0.5) * cutoff;
    let first_guess = error.ln().abs().sqrt();
    let splitting = (error * first_guess).ln().abs().sqrt() / cutoff;
    (splitting / ANGSTROM, (error * (2.0 * first_guess * splitting).powi(2)).ln().abs().sqrt())
}

/// The next number whose only prime factors are 2, 3 and 5.
fn smooth(least: usize) -> usize {
    let without =
        |n: usize, factor: usize| std::iter::successors(Some(n), |n| (n % factor == 0).then(|| n / factor)).last();
    (least..).find(|&n| [2, 3, 5].into_iter().try_fold(n, without) == Some(1)).unwrap_or(least)
}
