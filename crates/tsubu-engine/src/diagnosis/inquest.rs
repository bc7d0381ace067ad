//! Finds out why a run has broken down.
//!
//! By then the damage has spread, so the inquest goes back to the last good frame: the positions at which the pair list was
//! last pruned. There it moves the suspect a little, and the change in each term's energy is that term's force on it.

use std::mem::replace;

use tsubu_model::{EnergyTerm, Tally, Vec3};

use super::Vigil;
use super::last_good::Frame;
use crate::Simulation;

/// A force that takes an atom further than this in one usual step, in cutoffs, is too large.
const LONGEST_KICK: f64 = 0.05;
/// The suspect's move, in cutoffs. Single precision resolves it well.
const NUDGE: f64 = 1e-3;
/// If more atoms than this are not finite, the first of them is no suspect.
const FEW: f64 = 64.0;

/// The suspect, in the last good frame.
pub(super) struct Finding {
    pub step: u64,
    pub id: u64,
    pub force: f64,
    pub is_too_large: bool,
    /// The term with the largest force on it, if any has one.
    pub term: Option<EnergyTerm>,
    /// The atom that it most likely has that force from, and its distance.
    pub partner: Option<(u64, f64)>,
    /// Whether the force points toward that atom.
    pub attracts: bool,
}

pub(super) fn is_bonded(term: EnergyTerm) -> bool {
    use EnergyTerm::*;
    matches!(term, Bond | Angle | UreyBradley | Dihedral | Improper | Inversion | Cmap | Vdw14 | Coulomb14 | Shell)
}

pub(super) fn is_external(term: EnergyTerm) -> bool {
    use EnergyTerm::*;
    matches!(term, PositionRestraint | Restraint | Wall | Field)
}

impl Simulation {
    /// The atom that is worst off now, unless that can no longer be told.
    pub(super) fn victim(&self) -> Option<u64> {
        let (domain, energy) = (&self.world.domain, self.world.kinetic_energies());
        let lost = self.comm().sum_of((0..domain.owned()).filter(|&atom| !energy(atom).is_finite()).count() as f64);
        self.highest(|atom| Some(energy(atom))).filter(|_| lost <= FEW).map(|(id, _)| id)
    }

    /// Leaves all but the lists as they were.
    pub(super) fn investigate(&mut self, victim: Option<u64>) -> Option<Finding> {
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
        // By the run's own step, sound forces would be blamed when that is too long.
        let is_too_large = acceleration * self.usual_step().powi(2) > LONGEST_KICK * cutoff;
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
}
