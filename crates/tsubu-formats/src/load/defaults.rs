//! The settings of a system whose files give none.

use tsubu_model::settings::{
    Bath, Coulomb, Dynamics, Integrator, MotionRemoval, Nonbonded, Schedule, Tail, Thermostat, ThermostatMethod,
    VdwCutoff,
};
use tsubu_model::{EnergyTerm, Settings, System, Topology, Units};

use crate::prepare::{Constrained, Constraints, is_moving_hydrogen, rest_length};
use crate::runfile::nonbonded::{PME, REACTION_FIELD};
use crate::{CoordinateFormat, Family, Problems, Purpose};

const ROOM_TEMPERATURE: f64 = 300.0;

/// What the force fields of proteins are made for.
pub(super) const CONSTRAINTS: Constraints = Constraints { bonds: Constrained::HydrogenBonds, rigid_water: true };

pub(super) struct Situation<'s> {
    pub family: Family,
    pub system: &'s System,
    pub units: Units,
    /// The range of potentials that bring their own.
    pub cutoff: Option<f64>,
    pub coordinates: CoordinateFormat,
    /// A run file conserves energy unless it names a thermostat.
    pub has_run_file: bool,
    pub purpose: Purpose,
}

pub(super) fn is_charged(topology: &Topology) -> bool {
    topology.census().any(|(atom, _)| atom.charge != 0.0)
}

/// Martini's beads have one of four masses.
fn is_martini(topology: &Topology) -> bool {
    topology.census().all(|(atom, _)| [0.0, 24.0, 36.0, 45.0, 54.0, 72.0].contains(&atom.mass))
}

pub(super) fn settings(situation: &Situation, problems: &mut Problems) -> Settings {
    let (mut nonbonded, whose) = nonbonded(situation);
    if situation.system.cell.is_open() {
        nonbonded.tail = Tail::None;
    }
    let (dynamics, how) = dynamics(situation);
    // A run file replaces most of them, and a run says what is in force.
    if !situation.has_run_file {
        problems.note(format!("by default, the interactions are {whose}"));
        if situation.purpose == Purpose::Run {
            problems.note(format!("by default, the run is {how}"));
        }
    }
    Settings { units: situation.units, ..Settings::new(nonbonded, dynamics) }
}

fn nonbonded(&Situation { family, system, units, cutoff, .. }: &Situation) -> (Nonbonded, String) {
    let topology = &system.topology;
    let (coulomb, sum) = match system.cell.periodic() {
        [true, true, true] => (Coulomb::Ewald(PME), "PME"),
        _ => (REACTION_FIELD, "a reaction field, since the cell is not periodic"),
    };
    let base = |cutoff| Nonbonded { coulomb, ..Nonbonded::new(cutoff) };
    let mut bonds = topology.molecules.iter().flat_map(|molecule| &molecule.terms.bonds);
    let force_switch =
        |vdw| (Nonbonded { vdw, ..base(1.2) }, format!("CHARMM's: a force switch from 1.0 to 1.2 nm, and {sum}"));
    match family {
        Family::Amber => (
            Nonbonded { vdw: VdwCutoff::Truncate, tail: Tail::Integral, ..base(0.9) },
            format!("AMBER's: a plain cutoff at 0.9 nm, a tail correction in a periodic cell, and {sum}"),
        ),
        Family::Charmm => force_switch(VdwCutoff::ForceSwitch { from: 1.0 }),
        Family::Gromacs if bonds.any(|bond| bond.counts_as == EnergyTerm::UreyBradley) => {
            force_switch(VdwCutoff::GromacsForceSwitch { from: 1.0 })
        }
        Family::Gromacs if is_martini(topology) => (
            Nonbonded { coulomb: REACTION_FIELD, dielectric: 15.0, ..base(1.1) },
            "Martini's: a shifted cutoff at 1.1 nm, and a reaction field with a dielectric of 15".into(),
        ),
        Family::Gromacs => (base(1.0), format!("GROMACS's usual ones: a shifted cutoff at 1.0 nm, and {sum}")),
        Family::DlPoly | Family::Atomic | Family::Space => {
            let (cutoff, unit) = (cutoff.unwrap_or(1.0), if units == Units::Reduced { "" } else { " nm" });
            (
                base(cutoff),
                format!("a shifted cutoff at {cutoff:.4}{unit}, the potentials' range, and for charges {sum}"),
            )
        }
    }
}

fn dynamics(situation: &Situation) -> (Dynamics, String) {
    let topology = &situation.system.topology;
    if !matches!(situation.family, Family::Gromacs | Family::Amber | Family::Charmm) {
        let (timestep, text) = if situation.units == Units::Reduced { (0.005, "0.005") } else { (0.001, "1 fs") };
        let how = format!("1,000 steps of {text} with velocity Verlet, at constant energy");
        return (Dynamics::new(Integrator::VelocityVerlet, timestep, 1000), how);
    }
    let hydrogens_vibrate = topology.molecules.iter().any(|molecule| {
        let mut bonds = molecule.terms.bonds.iter().filter(|bond| rest_length(bond).is_some());
        bonds.any(|bond| bond.atoms.iter().any(|&atom| is_moving_hydrogen(&molecule.atoms[atom as usize])))
    });
    let femtoseconds = match () {
        () if hydrogens_vibrate => 0.5,
        () if is_martini(topology) => 20.0,
        () => 2.0,
    };
    let mut dynamics = Dynamics::new(Integrator::Leapfrog, femtoseconds / 1000.0, 10_000);
    dynamics.initial_temperature = Some(ROOM_TEMPERATURE);
    dynamics.velocities_lag = situation.coordinates != CoordinateFormat::Xyz;
    let mut ensemble = "at constant energy";
    if !situation.has_run_file {
        let temperature = Schedule::constant(ROOM_TEMPERATURE);
        let baths = vec![Bath { group: None, per_molecule: false, temperature, time_constant: 1.0 }];
        dynamics.thermostat = Some(Thermostat { method: ThermostatMethod::StochasticRescaling, baths, every: None });
        dynamics.motion_removal = Some(MotionRemoval { rotation: false, every: 100, groups: Vec::new() });
        ensemble = "held at 300 K by stochastic rescaling";
    }
    let how = format!(
        "10,000 leap-frog steps of {femtoseconds} fs {ensemble}, with rigid water and bonds to hydrogen, \
         from the file's velocities or else from 300 K"
    );
    (dynamics, how)
}
