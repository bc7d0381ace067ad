//! What looks wrong before the first step. None of it stops a run.

use std::f64::consts::TAU;

use tsubu_forces::pair::PairLaw;
use tsubu_model::bonded::{BondForm, Term};
use tsubu_model::pair::PairPotential;
use tsubu_model::settings::Coulomb;
use tsubu_model::{Dual, EnergyTerm, Molecule, Units};

use crate::Simulation;
use crate::catalog::Kind;
use crate::forces::survey;

/// A Lennard-Jones repulsion or a bond's energy above this is no thermal accident, in kJ/mol or in reduced units.
const STRAINED: f64 = 1000.0;
/// No chemical bond is this short, in nm: with a hydrogen, and without.
const SHORTEST_BOND: [f64; 2] = [0.06, 0.1];
const HEAVIEST_HYDROGEN: f64 = 4.1;
/// The same in reduced units.
const SHORTEST_REDUCED: f64 = 0.3;
/// Rounded partial charges add up to less than this, in e.
const CHARGE_TOLERANCE: f64 = 0.02;
/// Verlet's method is unstable with fewer than π steps in a period, and far off with fewer than these.
const STEPS_PER_PERIOD: f64 = 5.0;
/// An atom that goes further in one step passes through its neighbours, in cutoffs.
const LONGEST_FLIGHT: f64 = 0.1;

impl Simulation {
    /// Warnings, a sentence each. It needs no forces, so it can come before [`Self::begin`].
    pub fn inspect(&self) -> Vec<String> {
        let stages = &self.settings.stages;
        let moving = stages.iter().map(|stage| &stage.dynamics).filter(|dynamics| !dynamics.integrator.minimises());
        let timestep = moving.map(|dynamics| dynamics.timestep).fold(0.0, f64::max);
        let found = [
            self.overlaps(),
            self.stretched_bonds(),
            self.net_charge(),
            self.too_fast_a_bond(timestep),
            self.too_fast_an_atom(),
        ];
        found.into_iter().flatten().collect()
    }

    fn overlaps(&self) -> Option<String> {
        let (catalog, cutoff) = (&self.world.catalog, self.forces.law.cutoff());
        let least = if self.world.units == Units::Reduced { SHORTEST_REDUCED } else { SHORTEST_BOND[1] };
        let reach = self.forces.law.potentials.iter().map(core).fold(least, f64::max).min(cutoff);
        let (law, units) = (&self.forces.law, self.world.units);
        let join = |[count, worst @ ..]: [f64; 4], [more, other @ ..]: [f64; 4]| {
            let [square, a, b] = if other < worst { other } else { worst };
            [count + more, square, a, b]
        };
        let none = [0.0, f64::INFINITY, 0.0, 0.0];
        let visit = |found: &mut [f64; 4], [(a, kind), (b, other)]: [(u64, u32); 2], square: f64| {
            let is_excluded = catalog.exclusions.of(kind).iter().any(|&k| a.wrapping_add_signed(k.into()) == b);
            if !is_excluded && square < closest_approach(law, units, [kind, other].map(|k| catalog.kind(k))).powi(2) {
                *found = join(*found, [1.0, square, a.min(b) as f64, a.max(b) as f64]);
            }
        };
        let own = survey(&self.world, (reach, cutoff), |id, kind| (id, kind), || none, visit);
        let [count, square, a, b] = self.comm().all_gather(&own).concat().into_iter().fold(none, join);
        (count > 0.0).then(|| {
            let remedy = match () {
                _ if square.sqrt() < 0.01 * reach => {
                    "remove one of the two, or enlarge the cell if they are images of each other"
                }
                _ if self.settings.stages[0].dynamics.integrator.minimises() => "the minimisation should part them",
                _ => "minimise the energy first, with dynamics.integrator = \"steepest-descent\"",
            };
            let others = if count > 1.0 { format!(", the closest of {count} such pairs") } else { String::new() };
            let ([a, b], apart) = ([a, b].map(|id| self.describe_atom(id as u64)), self.quantity(square.sqrt(), "nm"));
            format!("{a} and {b} overlap: they are {apart} apart{others}; {remedy}")
        })
    }

    fn stretched_bonds(&self) -> Option<String> {
        let (system, mut count, mut worst) = (self.system(), 0, (0.0, [0; 2]));
        for (start, molecule) in system.topology.instances() {
            let mut note = |atoms: [u32; 2], is_stretched: &dyn Fn(f64) -> bool| {
                let [a, b] = atoms.map(|atom| start + atom as usize);
                let length = system.cell.near_image(system.positions[a] - system.positions[b]).norm();
                if is_stretched(length) {
                    count += 1;
                    worst = if length > worst.0 { (length, [a, b]) } else { worst };
                }
            };
            for bond in chemical_bonds(molecule) {
                note(bond.atoms, &|length| match (&bond.form, rest_length(&bond.form)) {
                    (BondForm::Fene { reach, shift, .. }, _) => length >= reach + shift,
                    (form, Some(rest)) => {
                        // A Morse bond's energy levels off.
                        length > 2.0 * rest && 0.5 * stiffness(form, rest) * (length - rest).powi(2) > STRAINED
                    }
                    (_, None) => length > self.forces.law.cutoff(),
                });
            }
            molecule.constraints.iter().for_each(|tie| note(tie.atoms, &|length| length > 2.0 * tie.length));
        }
        (count > 0).then(|| {
            let ([a, b], length) = (worst.1.map(|id| self.describe_atom(id as u64)), self.quantity(worst.0, "nm"));
            let others = if count > 1 { format!(", the longest of {count} such bonds") } else { String::new() };
            format!(
                "the bond between {a} and {b} is stretched to {length}{others}; check that the coordinates have the \
                 topology's order of atoms, and that the cell is the one they were wrapped into"
            )
        })
    }

    fn net_charge(&self) -> Option<String> {
        let (system, law) = (self.system(), &self.forces.law);
        let charge: f64 = system.topology.census().map(|(atom, count)| atom.charge * count as f64).sum();
        let remedy = match law.settings.coulomb {
            Coulomb::None => return None,
            _ if (charge - charge.round()).abs() > CHARGE_TOLERANCE => {
                "that is no whole number, so check the topology for missing atoms or mistyped charges"
            }
            _ if charge.round() == 0.0 || system.cell.is_open() => return None,
            Coulomb::Ewald(_) => {
                "the Ewald sum cancels it with a uniform background, so add counter-ions if that matters"
            }
            _ => "add counter-ions if it is meant to be neutral",
        };
        Some(format!("the system has a net charge of {:+.3} e; {remedy}", charge * system.copy_count() as f64))
    }

    /// Of the input's velocities, if the first stage of dynamics keeps them.
    pub(super) fn too_fast_an_atom(&self) -> Option<String> {
        let mut stages = self.settings.stages.iter().map(|stage| &stage.dynamics);
        let first = stages.find(|dynamics| !dynamics.integrator.minimises()).filter(|it| !it.redraw_velocities)?;
        let atoms = (0..).zip(self.system().topology.atoms()).zip(self.system().velocities.as_ref()?);
        let moving = atoms.filter(|((_, atom), _)| atom.mass > 0.0 && atom.frozen != [true; 3]);
        let (id, speed) = moving.map(|((id, _), velocity)| (id, velocity.norm())).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (speed * first.timestep > LONGEST_FLIGHT * self.forces.law.cutoff()).then(|| {
            let (atom, flight) = (self.describe_atom(id), self.quantity(speed * first.timestep, "nm"));
            format!(
                "{atom} starts at {}, which is {flight} in one step; check the input's velocities, shorten \
                 dynamics.timestep, or set dynamics.draw_velocities",
                self.quantity(speed, "nm/ps")
            )
        })
    }

    /// Takes each bond for a diatomic molecule.
    pub(super) fn too_fast_a_bond(&self, timestep: f64) -> Option<String> {
        let (system, catalog, mut fastest) = (self.system(), &self.world.catalog, (0.0, [0; 2]));
        for (molecule, first, positions) in catalog.templates(system) {
            let start = catalog.examples[catalog.kind(first).template as usize].unwrap_or(0);
            let springs = molecule.terms.bonds.iter().filter(|bond| bond.counts_as == EnergyTerm::Shell);
            for bond in chemical_bonds(molecule).chain(springs) {
                let kinds = bond.atoms.map(|atom| catalog.kind(first + atom));
                let [a, b] = bond.atoms.map(|atom| atom as usize);
                let length = rest_length(&bond.form).unwrap_or_else(|| (positions[a] - positions[b]).norm());
                let mobility: f64 = kinds.iter().map(|kind| kind.mobility.0.into_iter().fold(0.0, f64::max)).sum();
                let squared_frequency = stiffness(&bond.form, length) * mobility;
                let moves = kinds.iter().all(|kind| kind.mass > 0.0) && squared_frequency.is_finite();
                if moves && squared_frequency > fastest.0 && !is_held(molecule, bond.atoms) {
                    fastest = (squared_frequency, [start + a, start + b]);
                }
            }
        }
        let period = TAU / fastest.0.sqrt();
        (period < STEPS_PER_PERIOD * timestep).then(|| {
            let [a, b] = fastest.1.map(|id| self.describe_atom(id as u64));
            let [timestep, period, advised] = [timestep, period, 0.1 * period].map(|time| self.quantity(time, "ps"));
            format!(
                "the time step, {timestep}, is too long for the bond between {a} and {b}, whose period is {period}; \
                 shorten dynamics.timestep to {advised}, or hold such bonds with dynamics.constraints"
            )
        })
    }
}

/// The distance below which two atoms overlap, unless they are excluded.
fn closest_approach(law: &PairLaw, units: Units, [a, b]: [&Kind; 2]) -> f64 {
    let types = [a, b].map(|kind| kind.atom_type as usize);
    let is_known = types.iter().all(|&atom_type| atom_type < law.potentials.types());
    let potential = if is_known { law.potentials.get(types[0], types[1]) } else { &PairPotential::NONE };
    let interact = *potential != PairPotential::NONE
        || (law.has_coulomb() && a.charge * b.charge != 0.0)
        || law.many_body_cutoff > 0.0;
    // A massless site has yet to be placed.
    match a.mass.min(b.mass) {
        lighter if lighter == 0.0 || !interact => 0.0,
        _ if units == Units::Reduced => core(potential).max(SHORTEST_REDUCED),
        lighter => core(potential).max(SHORTEST_BOND[usize::from(lighter > HEAVIEST_HYDROGEN)]),
    }
}

/// Where the repulsion of a Lennard-Jones potential reaches [`STRAINED`]. Other forms may be that steep in a sound crystal.
fn core(potential: &PairPotential) -> f64 {
    match *potential {
        PairPotential::LennardJones { c12, .. } if c12 > 0.0 => (c12 / STRAINED).cbrt().sqrt().sqrt(),
        _ => 0.0,
    }
}

fn chemical_bonds(molecule: &Molecule) -> impl Iterator<Item = &Term<2, BondForm>> {
    molecule.terms.bonds.iter().filter(|bond| bond.counts_as == EnergyTerm::Bond)
}

fn is_held(molecule: &Molecule, atoms: [u32; 2]) -> bool {
    molecule.rigid_bodies.iter().any(|body| atoms.iter().all(|atom| body.contains(atom)))
}

fn rest_length(form: &BondForm) -> Option<f64> {
    match *form {
        BondForm::Harmonic { length, .. }
        | BondForm::Gromos { length, .. }
        | BondForm::Morse { length, .. }
        | BondForm::Polynomial { length, .. }
        | BondForm::Restrained { length, .. } => Some(length),
        BondForm::FlatBottomed { high, .. } => Some(high),
        BondForm::Fene { .. } | BondForm::Pair(_) | BondForm::Table(_) => None,
    }
}

/// The second derivative of the energy, just beyond `length`.
fn stiffness(form: &BondForm, length: f64) -> f64 {
    const STEP: f64 = 1e-6;
    let slope = |r: f64| form.energy(Dual::variable(r)).slope;
    (slope(length + 2.0 * STEP) - slope(length + STEP)) / STEP
}
