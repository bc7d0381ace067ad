//! A run depends neither on its ranks and threads nor on having been stopped.

use ThermostatMethod::*;
use tsubu_model::bonded::{AnchorForm, BondForm, DihedralForm, Term};
use tsubu_model::external::External;
use tsubu_model::{Cell, EnergyTerm, Group};
use tsubu_parallel::comm::run_in_process;

use crate::species::Species;
use crate::*;

const STEPS: u64 = 10;

fn cases() -> Vec<(&'static str, Run)> {
    // Three to an edge, so that a cut in two goes through molecules.
    let fluid = |species: Species, integrator| Run::new(species.fluid(), integrator, 0.005).at(2.0);
    let open = |run: Run| Run { system: System { cell: Cell::OPEN, ..run.system }, ..run };
    let loose = |run: Run| run.with(|it| it.constraint_tolerance = 1e-6);
    let water = fluid(species::water(), VERLET[0]);

    let mut mesh = water.clone().thermostat(Langevin, 1.0, 0.5).barostat(BarostatMethod::CellRescaling, 1.0, 0.1, 1.0);
    mesh.settings.nonbonded.coulomb =
        Coulomb::Ewald(Ewald { mesh: true, shifted: true, accuracy: EwaldAccuracy::Relative(1e-3) });
    let removal = MotionRemoval { rotation: true, every: 3, groups: Vec::new() };
    let mut walled = loose(open(fluid(species::ring(), VERLET[0])));
    walled.system.externals.push(External::SphericalWall {
        centre: Vec3::ZERO,
        radius: 3.0,
        k: 5.0,
        on_molecules: true,
    });
    let groups = fluid(species::large_body(), VERLET[0]).thermostat(StochasticRescaling, 1.0, 0.1).baths(|baths| {
        baths.push(Bath { group: Some(Group::new("rest", 100..540)), per_molecule: true, ..baths[0].clone() });
        baths[0].group = Some(Group::new("first", 0..100));
    });
    let mut restrained = open(Run::new(species::atom().lattice(5, 2.5, 1.0), Integrator::Gear5, 0.005).at(1.0));
    let form = BondForm::Harmonic { k: 3.0, length: 10.0 };
    restrained.settings.stages[0].restraints.bonds.push(Term {
        atoms: [0, 124],
        form,
        counts_as: EnergyTerm::Restraint,
    });
    let large_joined = Species::new("large joined", 11.0, &large_sites()).rigid(0..10).rigid(10..20).tied(&[[9, 10]]);
    let lbfgs = Integrator::Lbfgs { force_tolerance: 0.0, first_step: 0.02 };
    vec![
        (
            "chain and piston",
            water.clone().thermostat(NoseHoover { chain: 3 }, 1.0, 0.2).barostat(BarostatMethod::Mtk, 1.0, 1.0, 3.0),
        ),
        ("mesh, friction and cell rescaling", mesh),
        (
            "removal of motion",
            open(water.clone()).thermostat(Evans, 1.0, 1.0).with(|it| it.motion_removal = Some(removal)),
        ),
        ("network", loose(fluid(species::ring(), VERLET[1])).barostat(BarostatMethod::Berendsen, 1.0, 0.1, 1.0)),
        (
            "small bodies",
            fluid(species::rigid().remove(5), VERLET[1]).barostat(BarostatMethod::ParrinelloRahman, 1.0, 0.1, 1.0),
        ),
        ("joined bodies", loose(fluid(large_joined, VERLET[0]))),
        ("wall on centres", walled),
        ("large bodies in groups", groups),
        ("anchors and removal by group", anchored()),
        ("distant restraint", restrained.thermostat(Berendsen, 1.0, 0.1)),
        ("adiabatic shells", fluid(species::polarisable(0.2), VERLET[0]).thermostat(StochasticRescaling, 1.0, 0.1)),
        ("relaxed shells", fluid(species::polarisable(0.0), VERLET[1]).with(|it| it.shell_tolerance = 1e-3)),
        ("minimiser", fluid(species::polarisable(0.0), lbfgs).with(|it| it.shell_tolerance = 1e-3)),
    ]
}

/// The anchors keep adding momentum, so that there is always some to remove.
fn anchored() -> Run {
    let groups = vec![Group::new("first", 0..50), Group::new("rest", 50..125)];
    let run = Run::new(species::atom().lattice(5, 2.5, 1.0), VERLET[0], 0.005).at(1.0);
    let mut run = run.with(|it| it.motion_removal = Some(MotionRemoval { rotation: false, every: 2, groups }));
    let restraints = &mut run.settings.stages[0].restraints;
    let anchor = |atom, form| Term { atoms: [atom], form, counts_as: EnergyTerm::PositionRestraint };
    restraints.anchors.push(anchor(3, AnchorForm::Harmonic { k: Vec3::splat(50.0) }));
    restraints.anchors.push(anchor(120, AnchorForm::FlatBottomed { k: 50.0, radius: 0.01, axes: [true; 3] }));
    let form = DihedralForm::FlatBottomed { k: 20.0, angle: 0.0, width: 0.1 };
    restraints.dihedrals.push(Term { atoms: [0, 2, 12, 62], form, counts_as: EnergyTerm::Restraint });
    run
}

fn large_sites() -> Vec<[f64; 4]> {
    species::large_body().shape.iter().map(|&Vec3([x, y, z])| [x, y, z, 0.4]).collect()
}

fn finish(mut simulation: Simulation, steps: u64) -> (FramePiece, Observation) {
    (0..steps).for_each(|_| simulation.step().unwrap());
    (frame(&simulation), simulation.observe().unwrap())
}

#[test]
fn several_ranks_give_the_result_of_one() {
    let (mut checks, mut at_work) = (Checks::default(), Vec::new());
    for (name, run) in cases() {
        let on = |ranks| run_in_process(ranks, |comm| finish(run.on(machine(comm, 1)), STEPS)).remove(0);
        let ((alone, expected), (shared, seen)) = (on(1), on(3));
        checks.near((name, "positions"), gap(&shared.positions, &alone.positions), 0.0, 1e-8);
        checks.near((name, "energy"), seen.conserved, expected.conserved, 1e-7);
        checks.near((name, "pressure"), seen.mean_pressure(), expected.mean_pressure(), 1e-7);
        for &term in EnergyTerm::ALL.iter().filter(|&&term| expected.tally[term] != 0.0) {
            checks.near((name, term), seen.tally[term], expected.tally[term], 1e-7);
            at_work.push((name, term));
        }
    }
    let meant = [
        ("mesh, friction and cell rescaling", EnergyTerm::CoulombReciprocal),
        ("wall on centres", EnergyTerm::Wall),
        ("distant restraint", EnergyTerm::Restraint),
        ("anchors and removal by group", EnergyTerm::PositionRestraint),
        ("anchors and removal by group", EnergyTerm::Restraint),
    ];
    meant.iter().for_each(|term| assert!(at_work.contains(term), "{term:?}"));
}

/// Stops between two couplings and goes on with other means.
fn interrupted(run: &Run, ranks: [usize; 2], machine: impl Fn(Comm) -> Machine + Sync) -> (FramePiece, Observation) {
    let save = |comm| {
        let (mut simulation, mut rows) = (run.on(machine(comm)), Vec::new());
        (0..5).for_each(|_| simulation.step().unwrap());
        let record = simulation.record().unwrap();
        simulation.gather_rows(|words| rows.extend_from_slice(words));
        (record, rows)
    };
    let (record, rows) = run_in_process(ranks[0], save).remove(0);
    let read = |words: std::ops::Range<usize>| Ok(rows[words].to_vec());
    let resume = |comm| Simulation::resume((run.system.clone(), run.settings.clone(), machine(comm)), &record, read);
    run_in_process(ranks[1], |comm| finish(resume(comm).unwrap(), STEPS - 5)).remove(0)
}

#[test]
fn a_resumed_run_goes_on_bit_for_bit() {
    let differs = |run: &Run| {
        interrupted(run, [1, 1], |comm| Machine::new(comm, 1)) != finish(run.on(Machine::new(Comm::alone(), 1)), STEPS)
    };
    assert_eq!(Vec::from_iter(cases().iter().filter(|(_, run)| differs(run)).map(|case| case.0)), [""; 0]);
}

#[test]
fn a_reproducible_run_has_the_same_bits_on_any_threads_and_ranks() {
    let machine = |comm: Comm| {
        let threads = if comm.ranks() == 1 { 2 } else { 1 };
        Machine { reproducible: true, ..Machine::new(comm, threads) }
    };
    let differs = |run: &Run| interrupted(run, [2, 3], machine) != finish(run.on(machine(Comm::alone())), STEPS);
    assert_eq!(Vec::from_iter(cases().iter().filter(|(_, run)| differs(run)).map(|case| case.0)), [""; 0]);
}
