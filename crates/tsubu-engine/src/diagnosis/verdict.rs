//! The message of a run that has broken down: the symptom, the suspect, and the likely remedy.

use tsubu_model::EnergyTerm;

use super::inquest::{Finding, is_bonded, is_external};
use crate::error::{Breakdown, Fault};
use crate::{Error, Simulation};

/// Before this step, a failure may still be due to the start.
const EARLY: u64 = 200;
/// In usual steps. A longer one suits only heavy or soft systems.
const LONG_STEP: f64 = 2.5;
/// Atoms that are closer than this are at one place, in cutoffs.
const ONE_PLACE: f64 = 1e-3;

impl Simulation {
    /// All ranks get the same text.
    pub(crate) fn explain(&mut self, breakdown: Breakdown) -> Error {
        let (fault, ids) = (self.world.fault.get(), &self.world.domain.ids);
        let unmet = self.highest(|atom| (fault == Some(Fault::Constraint(ids[atom]))).then_some(0.0)).map(|(id, _)| id);
        let symptom = self.symptom(&breakdown, unmet);
        let finding = self.investigate(unmet.or_else(|| self.victim()));
        // A cell that the barostat has ruined needs no suspect, unless a force on one is too large.
        let finding = finding.filter(|finding| finding.is_too_large || !matches!(breakdown, Breakdown::Because(_)));

        let stage = (self.settings.stages.len() > 1).then(|| format!(", in `{}`", self.stage().name));
        let stage = stage.unwrap_or_default().replace(char::is_control, " ");
        let mut lines = vec![format!("the run broke down at step {}{stage}: {symptom}", self.moment.step)];
        lines.extend(finding.iter().flat_map(|finding| self.tell(finding)));
        lines.push(format!("likely remedy: {}", self.remedy(finding.as_ref())));
        Error::Failed(lines.join("\n  "))
    }

    /// `unmet` is an atom whose constraints have no solution.
    fn symptom(&self, breakdown: &Breakdown, unmet: Option<u64>) -> String {
        let any_is_unmet = self.comm().any(matches!(self.world.fault.get(), Some(Fault::Constraint(_))));
        match (breakdown, unmet) {
            (Breakdown::Because(why), _) => why.clone(),
            (_, Some(id)) => format!("the constraints of {} cannot be satisfied", self.describe_atom(id)),
            _ if any_is_unmet => "the constraints cannot be satisfied".into(),
            (&Breakdown::Overheated(heat), _) => {
                format!("the temperature has run away, to {}", self.quantity(heat, "K"))
            }
            (&Breakdown::Jumped(jump), _) => {
                format!("the conserved energy has jumped by {}", self.quantity(jump, "kJ/mol"))
            }
            _ if self.moment.step_in_stage == 0 => "the energy or the motion at the start is not finite".into(),
            _ => "atoms are moving impossibly fast".into(),
        }
    }

    fn tell(&self, finding: &Finding) -> Vec<String> {
        let (atom, force) = (self.describe_atom(finding.id), self.quantity(finding.force, "kJ/mol/nm"));
        let term = finding.term.map(|term| format!(", mostly from the `{}` term", term.name())).unwrap_or_default();
        let first = match finding.is_too_large {
            true => format!("at step {}, the force on {atom} was {force}{term}", finding.step),
            false => format!(
                "the likeliest source is {atom}; at step {}, the last good one, the force on it was {force}{term}",
                finding.step
            ),
        };
        let second = finding.partner.map(|(other, distance)| {
            let relation = if finding.term.is_some_and(is_bonded) { "longest bond" } else { "closest contact" };
            format!("its {relation} was {}, to {}", self.quantity(distance, "nm"), self.describe_atom(other))
        });
        [first].into_iter().chain(second).collect()
    }

    /// The first cause that fits, from the most telling signs to the least.
    fn remedy(&self, finding: Option<&Finding>) -> String {
        let (dynamics, moment) = (&self.stage().dynamics, self.moment);
        let (minimises, blamed) = (dynamics.integrator.minimises(), finding.filter(|finding| finding.is_too_large));
        let at_start = blamed.is_some_and(|finding| finding.step + moment.step_in_stage == moment.step);
        let (term, partner) = finding.map_or((None, None), |finding| (finding.term, finding.partner));
        let growth = self.cell().volume().map_or(1.0, |volume| volume / self.world.vigil.volume);
        let fast_bond = self.too_fast_a_bond(dynamics.timestep).filter(|_| !minimises);
        let fast_atom = self.too_fast_an_atom().filter(|_| !minimises && !at_start && moment.step_in_stage < EARLY);
        let is_long_step = !minimises && dynamics.timestep > LONG_STEP * self.usual_step();
        let fell_apart_at_once = finding.is_some() && !at_start && moment.step_in_stage < EARLY;
        let remedy = match term {
            _ if partner.is_some_and(|(_, distance)| distance < ONE_PLACE * self.forces.law.cutoff()) => {
                "two atoms are at one place; remove one, or enlarge the cell if they are images of each other"
            }
            Some(term) if is_external(term) && blamed.is_some() => {
                "check that the atom starts where the wall or restraint wants it, or make that softer"
            }
            Some(EnergyTerm::Bond) if at_start && fast_bond.is_none() => {
                "check that the coordinates fit the topology and the cell, and minimise the energy first"
            }
            _ if let Some(warning) = &fast_atom => warning,
            _ if is_long_step && fell_apart_at_once && fast_bond.is_none() => {
                "shorten dynamics.timestep; the forces were sound at the start, and few systems allow so long a step"
            }
            Some(term) if !is_bonded(term) && blamed.is_some_and(|finding| finding.attracts) => {
                "nothing keeps these atoms apart; give their types a repulsion that holds at short distances"
            }
            _ if minimises => "check the coordinates and parameters of these atoms",
            _ if let Some(warning) = &fast_bond
                && (!at_start || term.is_some_and(is_bonded)) =>
            {
                warning
            }
            _ if at_start => "minimise the energy first, with dynamics.integrator = \"steepest-descent\"",
            _ if dynamics.barostat.is_some() && growth.is_finite() && !(0.8..1.25).contains(&growth) => {
                "the volume has changed fast; check barostat.pressure and barostat.compressibility, lengthen \
                 barostat.time_constant, or equilibrate at constant volume first"
            }
            Some(term) if !is_bonded(term) && finding.is_some_and(|finding| finding.attracts) => {
                "shorten dynamics.timestep, and check that these atoms repel each other at short distances"
            }
            _ if moment.step < EARLY => "shorten dynamics.timestep, or minimise the energy first",
            _ => "shorten dynamics.timestep; if it fails again at the same atoms, check their parameters",
        };
        remedy.into()
    }
}
