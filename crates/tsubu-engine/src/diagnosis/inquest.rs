//! Finds out why a run has broken down.
//!
//! By then the damage has spread, so the inquest goes back to the last good frame: the positions at which the pair list was
//! last pruned. There it moves the suspect a little, and the change in each term's energy is that term's force on it.

use std::mem::{replace, swap};

use tsubu_model::{Cell, EnergyTerm, Tally, Units, Vec3};

use super::Vigil;
use crate::error::{Breakdown, Fault};
use crate::{Error, Simulation};

/// A force that takes an atom further than this in one usual step, in cutoffs, is too large.
const LONGEST_KICK: f64 = 0.05;
/// In ps and in reduced units. By the run's own step, sound forces would be blamed when that is too long.
const USUAL_STEP: [f64; 2] = [0.002, 0.005];
/// The suspect's move, in cutoffs. Single precision resolves it well.
const NUDGE: f64 = 1e-3;
/// If more atoms than this are not finite, the first of them is no suspect.
const FEW: f64 = 64.0;
/// Before this step, a failure may still be due to the start.
const EARLY: u64 = 200;

struct Frame {
    step: u64,
    cell: Cell,
    positions: Vec<Vec3>,
}

struct Finding {
    step: u64,
    id: u64,
    force: f64,
    is_too_large: bool,
    /// The term with the largest force on it, if any has one.
    term: Option<EnergyTerm>,
    /// The atom that it most likely has that force from, and its distance.
    partner: Option<(u64, f64)>,
    /// Whether the force points toward that atom.
    attracts: bool,
}

fn is_bonded(term: EnergyTerm) -> bool {
    use EnergyTerm::*;
    matches!(term, Bond | Angle | UreyBradley | Dihedral | Improper | Inversion | Cmap | Vdw14 | Coulomb14 | Shell)
}

fn is_external(term: EnergyTerm) -> bool {
    use EnergyTerm::*;
    matches!(term, PositionRestraint | Restraint | Wall | Field)
}

impl Simulation {
    /// All ranks get the same text.
    pub(crate) fn explain(&mut self, breakdown: Breakdown) -> Error {
        let (fault, ids) = (self.world.fault.get(), &self.world.domain.ids);
        let unmet = self.highest(|atom| (fault == Some(Fault::Constraint(ids[atom]))).then_some(0.0)).map(|(id, _)| id);
        let is_unmet = self.comm().any(matches!(fault, Some(Fault::Constraint(_))));
        let symptom = match (&breakdown, unmet) {
            (Breakdown::Because(why), _) => why.clone(),
            (_, Some(id)) => format!("the constraints of {} cannot be satisfied", self.describe_atom(id)),
            _ if is_unmet => "the constraints cannot be satisfied".into(),
            (&Breakdown::Overheated(heat), _) => {
                format!("the temperature has run away, to {}", self.quantity(heat, "K"))
            }
            (&Breakdown::Jumped(jump), _) => {
                format!("the conserved energy has jumped by {}", self.quantity(jump, "kJ/mol"))
            }
            _ if self.moment.step_in_stage == 0 => "the energy or the motion at the start is not finite".into(),
            _ => "atoms are moving impossibly fast".into(),
        };
        let victim = unmet.or_else(|| self.victim());
        // A cell that the barostat has ruined needs no suspect, unless a force on one is too large.
        let finding = self.investigate(victim);
        let finding = finding.filter(|finding| finding.is_too_large || !matches!(breakdown, Breakdown::Because(_)));

        let stage = (self.settings.stages.len() > 1).then(|| format!(", in `{}`", self.stage().name));
        let stage = stage.unwrap_or_default().replace(char::is_control, " ");
        let mut lines = vec![format!("the run broke down at step {}{stage}: {symptom}", self.moment.step)];
        lines.extend(finding.iter().flat_map(|finding| self.tell(finding)));
        lines.push(format!("likely remedy: {}", self.remedy(finding.as_ref())));
        Error::Failed(lines.join("\n  "))
    }

    /// The atom that is worst off now, unless that can no longer be told.
    fn victim(&self) -> Option<u64> {
        let (domain, catalog) = (&self.world.domain, &self.world.catalog);
        let energy = |atom: usize| catalog.kind(domain.kinds[atom]).mass * domain.velocities[atom].norm_squared();
        let lost = self.comm().sum_of((0..domain.owned()).filter(|&atom| !energy(atom).is_finite()).count() as f64);
        self.highest(|atom| Some(energy(atom))).filter(|_| lost <= FEW).map(|(id, _)| id)
    }

    /// The frames that the lists were made at, oldest first.
    fn good_frames(&self) -> Vec<Frame> {
        let (schedule, owned) = (&self.forces.schedule, self.world.domain.owned());
        let marks = [&schedule.built, &schedule.pruned].into_iter().filter(|mark| {
            !self.comm().any(mark.positions.len() != owned || mark.positions.iter().any(|place| !place.is_finite()))
        });
        let mut frames: Vec<_> =
            marks.map(|mark| Frame { step: mark.step, cell: mark.cell, positions: mark.positions.clone() }).collect();
        if frames.len() == 2 && frames[0].step == frames[1].step {
            frames.remove(0);
        }
        frames
    }

    /// Does `work` with the positions, the cell and the moment of a frame.
    fn revisit<T>(&mut self, mut frame: Frame, work: impl FnOnce(&mut Self) -> T) -> T {
        let (now, dynamics) = (self.moment, &self.stage().dynamics);
        let (back, timestep) = (now.step.saturating_sub(frame.step), dynamics.timestep);
        self.moment.time -= if dynamics.integrator.minimises() { 0.0 } else { back as f64 * timestep };
        self.moment.step = frame.step;
        frame.positions.resize(self.world.domain.positions.len(), Vec3::ZERO);
        swap(&mut self.world.domain.positions, &mut frame.positions);
        swap(&mut self.world.domain.cell, &mut frame.cell);
        let result = work(self);
        (self.world.domain.positions, self.world.domain.cell, self.moment) = (frame.positions, frame.cell, now);
        result
    }

    /// After a failure, shows `write` the simulation as it was at each of the last good frames. Only the positions go back.
    pub fn with_last_good_frames(&mut self, mut write: impl FnMut(&Self)) {
        self.good_frames().into_iter().for_each(|frame| self.revisit(frame, |then| write(then)));
    }

    /// Leaves all but the lists as they were.
    fn investigate(&mut self, victim: Option<u64>) -> Option<Finding> {
        let frames = self.good_frames();
        let last = frames.last().map(|last| Frame { positions: last.positions.clone(), ..*last })?;
        let (world, at_rest) = (&mut self.world, vec![Vec3::ZERO; last.positions.len()]);
        let (velocities, forces) = (replace(&mut world.domain.velocities, at_rest), world.domain.forces.clone());
        let (vigil, fault) = (replace(&mut world.vigil, Vigil::OFF), world.fault.take());

        let finding = self.revisit(last, |then| then.examine(victim));

        (self.world.domain.velocities, self.world.domain.forces, self.world.vigil) = (velocities, forces, vigil);
        self.world.fault.set(fault);
        let schedule = &mut self.forces.schedule;
        for (mark, frame) in [(&mut schedule.built, &frames[0]), (&mut schedule.pruned, &frames[frames.len() - 1])] {
            (mark.step, mark.cell, mark.positions) = (frame.step, frame.cell, frame.positions.clone());
        }
        finding
    }

    /// With new lists, but the same owners.
    fn evaluate(&mut self) -> Option<Tally> {
        let mut stage = self.stage().clone();
        stage.dynamics.steps = 0;
        self.forces.start(&mut self.world, self.moment.step, &stage).ok()?;
        self.forces.compute(&mut self.world, self.moment.time, true)
    }

    fn examine(&mut self, victim: Option<u64>) -> Option<Finding> {
        let (tally, cutoff) = (self.evaluate()?, self.forces.law.cutoff());
        let (domain, catalog) = (&self.world.domain, &self.world.catalog);
        let (worst, acceleration) = self.highest(|atom| {
            let mass = catalog.kind(domain.kinds[atom]).mass;
            (mass > 0.0).then(|| domain.forces[atom].norm() / mass)
        })?;
        let usual_step = USUAL_STEP[usize::from(self.world.units == Units::Reduced)];
        let is_too_large = acceleration * usual_step.powi(2) > LONGEST_KICK * cutoff;
        let id = victim.filter(|_| !is_too_large).unwrap_or(worst);
        let (force, place) = (self.vector_of(&domain.forces, id), self.vector_of(&domain.positions, id));

        let (mut squares, own) = (Tally::default(), domain.ids.binary_search(&id).ok());
        for axis in 0..3 {
            own.inspect(|&atom| self.world.domain.positions[atom][axis] += NUDGE * cutoff);
            let nudged = self.evaluate()?;
            own.inspect(|&atom| self.world.domain.positions[atom] = place);
            EnergyTerm::ALL.iter().for_each(|&term| squares[term] += (nudged[term] - tally[term]).powi(2));
        }
        let size = |term: EnergyTerm| squares[term].min(f64::INFINITY);
        let terms = EnergyTerm::ALL.iter().copied().rev().filter(|&term| size(term) > 0.0);
        let term = terms.max_by(|&a, &b| size(a).total_cmp(&size(b)));

        let partner = term.filter(|&term| !is_external(term)).and_then(|term| self.partner(id, place, is_bonded(term)));
        let attracts = partner.is_some_and(|(other, _)| {
            force.dot(self.cell().near_image(self.vector_of(&self.world.domain.positions, other) - place)) > 0.0
        });
        Some(Finding { step: self.moment.step, id, force: force.norm(), is_too_large, term, partner, attracts })
    }

    /// The furthest atom that is bonded to `id`, or else the nearest that interacts with it, and its distance.
    fn partner(&self, id: u64, place: Vec3, bonded: bool) -> Option<(u64, f64)> {
        let (domain, catalog) = (&self.world.domain, &self.world.catalog);
        let (kind, offsets) = (catalog.kind(catalog.kind_of(id)), catalog.exclusions.of(catalog.kind_of(id)));
        let molecule = &self.system().topology.molecules[kind.template as usize];
        let bonds =
            molecule.terms.bonds.iter().filter(|bond| matches!(bond.counts_as, EnergyTerm::Bond | EnergyTerm::Shell));
        let ties = bonds.map(|bond| bond.atoms).chain(molecule.connections.iter().copied());
        let tied: Vec<u64> = (ties.filter(|atoms| atoms.contains(&kind.index)))
            .map(|[a, b]| id - u64::from(kind.index) + u64::from(a + b - kind.index))
            .collect();
        let found = self.highest(|atom| {
            let (other, distance) = (domain.ids[atom], domain.cell.near_image(domain.positions[atom] - place).norm());
            let interacts = || other != id && offsets.iter().all(|&k| id.wrapping_add_signed(k.into()) != other);
            if bonded { tied.contains(&other).then_some(distance) } else { interacts().then_some(-distance) }
        });
        found.map(|(other, distance)| (other, distance.abs()))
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

    fn remedy(&self, finding: Option<&Finding>) -> String {
        let (dynamics, moment) = (&self.stage().dynamics, self.moment);
        let blamed = finding.filter(|finding| finding.is_too_large);
        let at_start = blamed.is_some_and(|finding| finding.step + moment.step_in_stage == moment.step);
        let (term, partner) = finding.map_or((None, None), |finding| (finding.term, finding.partner));
        let growth = self.cell().volume().map_or(1.0, |volume| volume / self.world.vigil.volume);
        let too_fast = self.too_fast_a_bond(dynamics.timestep).filter(|_| !dynamics.integrator.minimises());
        let remedy = match term {
            _ if partner.is_some_and(|(_, distance)| distance < NUDGE * self.forces.law.cutoff()) => {
                "two atoms are at one place; remove one, or enlarge the cell if they are images of each other"
            }
            Some(term) if is_external(term) && blamed.is_some() => {
                "check that the atom starts where the wall or restraint wants it, or make that softer"
            }
            Some(EnergyTerm::Bond) if at_start && too_fast.is_none() => {
                "check that the coordinates fit the topology and the cell, and minimise the energy first"
            }
            Some(term) if !is_bonded(term) && blamed.is_some_and(|finding| finding.attracts) => {
                "nothing keeps these atoms apart; give their types a repulsion that holds at short distances"
            }
            _ if dynamics.integrator.minimises() => "check the coordinates and parameters of these atoms",
            _ if too_fast.is_some() && (!at_start || term.is_some_and(is_bonded)) => {
                return too_fast.unwrap_or_default();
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
