//! Tests with ids above 2³², on the few atoms of a system of 4.4 billion that they need.

use std::ops::Range;

use tsubu_model::bonded::{AngleForm, BondForm, Term};
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::settings::{Dynamics, Integrator, Nonbonded};
use tsubu_model::sites::Constraint;
use tsubu_model::topology::MoleculeRun;
use tsubu_model::{Atom, Cell, EnergyTerm, Molecule, Settings, System, Topology, Vec3};
use tsubu_parallel::Comm;
use tsubu_parallel::comm::run_in_process;
use tsubu_simd::Precision;

use crate::domain::Domain;
use crate::{Machine, Simulation};

const CHAIN: u32 = 24;

/// A chain that is constrained but for its last bonds, copied to 4.4 billion atoms.
fn parts(comm: Comm) -> (System, Settings, Machine) {
    let mut chain =
        Molecule { atoms: vec![Atom { mass: 12.0, ..Atom::default() }; CHAIN as usize], ..Molecule::default() };
    for k in 1..CHAIN {
        chain.connections.push([k - 1, k]);
        chain.exclusions.extend((k..CHAIN.min(k + 3)).map(|other| [k - 1, other]));
        match k {
            ..20 => chain.constraints.push(Constraint { atoms: [k - 1, k], length: 0.15 }),
            _ => chain.terms.bonds.push(Term {
                atoms: [k - 1, k],
                form: BondForm::Harmonic { k: 1e5, length: 0.15 },
                counts_as: EnergyTerm::Bond,
            }),
        }
        let form = AngleForm::Harmonic { k: 400.0, angle: 1.9 };
        chain.terms.angles.extend((k >= 2).then(|| Term {
            atoms: [k - 2, k - 1, k],
            form,
            counts_as: EnergyTerm::Angle,
        }));
    }
    let topology = Topology {
        type_names: vec!["C".into()],
        pair_potentials: PairPotentials::from_fn(1, |_, _| PairPotential::lennard_jones(0.5, 0.35)),
        molecules: vec![chain],
        runs: vec![MoleculeRun { molecule: 0, count: 1 }],
        ..Topology::default()
    };
    let positions = (0..CHAIN).map(|k| Vec3::new(0.0, 0.09 * f64::from(k % 2), 0.12 * f64::from(k))).collect();
    let mut system = System::new(topology, Cell::rectangular(Vec3::new(0.45, 0.5, 3.3)), positions);
    system.copies = [1100, 1000, 167];
    system.velocities = Some((0..CHAIN).map(|k| Vec3::new(9.0 + f64::from(k % 3), 0.0, 7.0)).collect());
    let settings = Settings::new(
        Nonbonded::new(0.88),
        Dynamics { constraint_tolerance: 1e-11, ..Dynamics::new(Integrator::Leapfrog, 0.002, 100) },
    );
    (system, settings, Machine { precision: Precision::Double, ..Machine::new(comm, 1) })
}

/// A simulation of only the given atoms, which the first rank starts with.
fn with_atoms(comm: Comm, ids: Range<u64>) -> Simulation {
    let (system, settings, machine) = parts(comm);
    let mut simulation = Simulation::without_atoms(system, settings, machine).unwrap();
    let world = &mut simulation.world;
    world.domain =
        Domain::with_atoms(ids.filter(|_| world.machine.comm.is_root()).collect(), &world.system, &world.catalog);
    simulation.forces.distribute(world);
    simulation
}

fn potential_after(simulation: &mut Simulation, steps: u32) -> f64 {
    (0..steps).for_each(|_| simulation.step().unwrap());
    simulation.observe().unwrap().potential()
}

#[test]
fn terms_constraints_migration_and_checkpoints_work_above_32_bits() {
    let atoms = 5 * u64::from(CHAIN);
    let low = potential_after(&mut with_atoms(Comm::alone(), 0..atoms), 60);
    let snapshots = run_in_process(3, |comm| {
        let end = 1100 * 1000 * 167 * u64::from(CHAIN);
        let (mut simulation, mut rows) = (with_atoms(comm, end - atoms..end), Vec::new());
        potential_after(&mut simulation, 30);
        assert!(simulation.world.domain.ids[0] > 1 << 32 && simulation.world.domain.generation > 2);
        let record = simulation.record().unwrap();
        simulation.gather_rows(|piece| rows.extend_from_slice(piece));
        (record, rows)
    });
    let (record, rows) = &snapshots[0];
    let high = run_in_process(2, |comm| {
        let own_half = tsubu_parallel::share(rows.len(), 2, comm.rank());
        let read = |words: Range<usize>| {
            assert_eq!(words, own_half, "a rank reads only its share");
            Ok(rows[words].to_vec())
        };
        potential_after(&mut Simulation::resume(parts(comm), record, read).unwrap(), 30)
    });
    assert!((high[0] - low).abs() < 1e-6, "{} is not {low}", high[0]);
}

#[test]
fn a_rank_builds_only_its_share() {
    let simulation = with_atoms(Comm::alone(), 0..0);
    let (system, catalog) = (simulation.system(), &simulation.world.catalog);
    assert!(system.atom_count() > 4_400_000_000);
    let share = Domain::deal([99_999, 100_000], system, catalog);
    assert_eq!(share.ids, (system.atom_count() - 44_088..system.atom_count()).collect::<Vec<_>>());
    assert!((share.positions[44_087] - Vec3::new(1099.0 * 0.45, 999.0 * 0.5 + 0.09, 166.0 * 3.3 + 2.76)).norm() < 1e-9);
    assert_eq!([share.ids[0] - 1, share.ids[0]].map(|id| Domain::first_owner(id, 100_000, system)), [99_998, 99_999]);

    // Its lists and terms work too. The share is whole chains, each a copy of the first.
    let bend = |ids| with_atoms(Comm::alone(), ids).single_point().unwrap()[EnergyTerm::Angle];
    let chains = bend(share.ids[0]..system.atom_count()) / bend(0..CHAIN.into());
    assert!((chains - 44_088.0 / f64::from(CHAIN)).abs() < 1e-3, "{chains}");
}
