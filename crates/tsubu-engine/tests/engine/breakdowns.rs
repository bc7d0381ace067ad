//! Runs that are really broken.

use tsubu_engine::{Error, Simulation};
use tsubu_model::pair::PairPotential;
use tsubu_model::settings::*;
use tsubu_model::topology::ResidueRun;
use tsubu_model::{Cell, Mat3, System, Vec3};

use crate::systems::{REACTION_FIELD, ions, pme, settings, solution};
use crate::{Layout, frame};

fn warnings(system: &System, settings: &Settings) -> String {
    let layout = Layout { ranks: 3, ..Layout::mixed() };
    layout.run(system, settings, |simulation| simulation.inspect().join("\n")).remove(0)
}

/// Runs until it fails, which it must on every layout, with one message and good frames of all atoms.
#[track_caller]
fn assert_fails(system: &System, settings: &Settings, saying: &[&str]) {
    let three = Layout { ranks: 3, ..Layout::mixed() };
    for layout in [Layout::mixed(), three, Layout { ranks: 2, threads: 2, ..Layout::double() }] {
        let work = |simulation: &mut Simulation| {
            let outcome = (0..2000).try_for_each(|_| simulation.step()).and_then(|()| simulation.check_health());
            let Err(Error::Failed(message)) = outcome else { panic!("{outcome:?} on {layout:?}") };
            let mut frames = Vec::new();
            simulation.with_last_good_frames(|then| frames.push(frame(then).positions));
            (message, frames)
        };
        let outcomes = layout.run(system, settings, work);
        let (message, frames) = &outcomes[0];
        println!("{message}");
        assert!(outcomes.iter().all(|(other, _)| other == message));
        assert!(saying.iter().all(|part| message.contains(part)) && !message.contains("NaN"), "{layout:?}: {message}");
        assert!(!frames.is_empty() && frames.iter().all(|frame| frame.len() == system.positions.len()));
        assert!(frames.concat().iter().all(|position| position.norm() < 1e3));
    }
}

/// A simple cubic crystal of 125 atoms with opposite charges in turn.
fn crystal(cell: Cell) -> System {
    let place = |k: u32| Vec3([k % 5, k / 5 % 5, k / 25].map(|n| 0.4 * f64::from(n)));
    let mut system = ions(cell, &(0..125).map(|k| 2 + k % 2).collect::<Vec<_>>(), (0..125).map(place).collect());
    for molecule in &mut system.topology.molecules {
        (molecule.atoms[0].name, molecule.atoms[0].residue_name) = ("X".into(), "ION".into());
    }
    system.topology.numbering = vec![ResidueRun { segment: "B".into(), first: 501, insertion_code: None, count: 125 }];
    system
}

fn periodic() -> Cell {
    Cell::rectangular(Vec3::splat(2.0))
}

#[test]
fn overlapping_atoms_are_named_before_and_after() {
    for (cell, coulomb) in [(periodic(), pme(1e-3)), (periodic(), Coulomb::None), (Cell::OPEN, REACTION_FIELD)] {
        for (apart, remedy) in [(0.06, "minimise"), (0.0, "at one place")] {
            let (mut system, settings) = (crystal(cell), settings(VdwCutoff::Shift, coulomb));
            assert!(!warnings(&system, &settings).contains("overlap"));
            system.positions[100] = system.positions[7] + Vec3::new(0.0, apart, 0.0);
            let atoms = ["atom 8 (X, residue ION 508 of B)", "atom 101 (X, residue ION 601 of B)"];
            assert!(warnings(&system, &settings).contains(&format!("{} and {} overlap", atoms[0], atoms[1])));
            assert_fails(&system, &settings, &[atoms[0], atoms[1], "`vdw`", remedy]);
        }
    }
}

#[test]
fn too_long_a_step_is_blamed_on_the_fastest_bond() {
    let (system, mut settings) = (solution(), settings(VdwCutoff::Shift, pme(1e-3)));
    assert!(!warnings(&system, &settings).contains("time step"));
    settings.stages[0].dynamics.timestep = 0.016;
    // 2π (μ / k)^½, with masses of 12 and 13.
    assert!(warnings(&system, &settings).contains("whose period is 0.0496 ps"));
    assert_fails(&system, &settings, &["shorten dynamics.timestep"]);
}

#[test]
fn an_atom_that_starts_too_fast_is_warned_of() {
    let (mut system, mut settings) = (crystal(periodic()), settings(VdwCutoff::Shift, Coulomb::None));
    system.velocities = Some((0..125).map(|atom| Vec3::new(0.0, if atom == 7 { 900.0 } else { 3.0 }, 0.0)).collect());
    assert!(warnings(&system, &settings).contains("atom 8 (X, residue ION 508 of B) starts at 900 nm/ps"));
    settings.stages[0].dynamics.redraw_velocities = true;
    assert!(!warnings(&system, &settings).contains("starts at"));
}

#[test]
fn a_stretched_bond_and_a_net_charge_are_warned_of() {
    let (mut system, settings) = (solution(), settings(VdwCutoff::Shift, pme(1e-3)));
    system.positions[48] += system.cell.vectors()[1];
    let sound = warnings(&system, &settings);
    assert!(!sound.contains("stretched") && !sound.contains("charge"), "{sound}");
    system.positions[48][0] -= 0.88;
    system.topology.molecules[2].atoms[0].charge += 0.25;
    let found = warnings(&system, &settings);
    assert!(found.contains("between atom 49 ") && found.contains("stretched to 1.00 nm"), "{found}");
    assert!(found.contains("net charge of +1.000 e"), "{found}");
}

#[test]
fn charges_without_a_core_collapse_even_under_a_thermostat() {
    let (mut system, mut settings) = (crystal(periodic()), settings(VdwCutoff::Shift, pme(1e-3)));
    system.topology.pair_potentials.set(2, 3, PairPotential::NONE);
    (2..4).for_each(|k| system.topology.molecules[k].atoms[0].charge *= 20.0);
    let bath = Bath { group: None, per_molecule: false, temperature: Schedule::constant(300.0), time_constant: 0.1 };
    settings.stages[0].dynamics.thermostat =
        Some(Thermostat { method: ThermostatMethod::Berendsen, baths: vec![bath], every: None });
    assert_fails(&system, &settings, &["`coulomb`", "closest contact"]);
}

#[test]
fn a_barostat_that_crushes_or_bursts_the_cell_is_blamed() {
    for (pressure, symptom) in [(1e6, "shrunk"), (-1e6, "grown")] {
        let mut settings = settings(VdwCutoff::Shift, pme(1e-3));
        settings.stages[0].dynamics.barostat = Some(Barostat {
            method: BarostatMethod::Berendsen,
            coupling: Coupling::Isotropic,
            pressure: Mat3::IDENTITY * pressure,
            compressibility: Mat3::IDENTITY * 1e-3,
            time_constant: 0.1,
            every: Some(1),
            scales_anchors: true,
        });
        assert_fails(&crystal(periodic()), &settings, &[symptom, "barostat.pressure"]);
    }
}
