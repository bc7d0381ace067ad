use std::sync::LazyLock;

use tsubu_engine::{Error, FrameContent};
use tsubu_forces::pair::Tables;
use tsubu_forces::pair::layered::{LayeredLoops, LinkCells, Member, Sublists};
use tsubu_model::pair::PairPotential;
use tsubu_model::settings::{EwaldKernel, PairListKind, VdwCutoff};
use tsubu_model::{Cell, Dual, Mat3, Tally, Vec3};
use tsubu_parallel::partition::Method;
use tsubu_simd::{Precision, Simd};

use crate::ewald_forms::{Form, Rational, exact, in_equal_pieces};
use crate::measure::Layout;
use crate::tiles::{Atoms, Shape, Tiling, difference};
use crate::{Case, Network, Request, scaling, systems};

static WATER: LazyLock<Case> =
    LazyLock::new(|| systems::water(0.9).unwrap().with(|nonbonded| nonbonded.vdw = VdwCutoff::Switch { from: 0.7 }));

fn after(steps: u64, case: &Case, layout: Layout) -> Result<(Tally, Vec<Vec3>), Error> {
    let mut ranks = layout.simulate(case, |simulation| {
        simulation.begin()?;
        (0..steps).try_for_each(|_| simulation.step())?;
        let (tally, mut forces) = (simulation.observe()?.tally, Vec::new());
        simulation
            .gather_frame(FrameContent { forces: true, ..Default::default() }, |piece| forces.extend(piece.forces));
        Ok((tally, forces))
    })?;
    Ok(ranks.swap_remove(0))
}

fn assert_close((tally, forces): &(Tally, Vec<Vec3>), (exact, reference): &(Tally, Vec<Vec3>), tolerance: f64) {
    let (size, virial) = (exact.potential().abs(), tally.virial - exact.virial);
    let virial = virial.0.iter().map(|row| row.norm()).sum::<f64>() / (10.0 * size);
    let errors = [difference(forces, reference), (tally.potential() - exact.potential()).abs() / size, virial];
    assert!(errors.iter().all(|&error| error < tolerance), "force, energy and virial are off by {errors:?}");
}

fn double() -> Layout {
    Layout { precision: Precision::Double, ..Layout::one_core(Simd::widest()) }
}

fn layered(case: &Case) -> Case {
    case.with(|nonbonded| nonbonded.pair_list = PairListKind::Layered)
}

#[test]
fn layered_lists_follow_the_cluster_list_on_any_ranks() {
    let mut skewed = systems::jaeri(5, 0);
    let edge = skewed.system.cell.widths()[0];
    skewed.system.cell =
        Cell::triclinic(Mat3([[1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, -1.0, 1.0]].map(|row| Vec3(row) * edge)));
    // The last is narrower than two link cells.
    for (case, steps) in [
        (&WATER.with_gaussian_clouds(), 8),
        (&skewed, 40),
        (&systems::argon_in_a_wall(), 20),
        (&systems::jaeri(3, 0), 40),
    ] {
        let reference = after(steps, case, double()).unwrap();
        for (ranks, threads, method) in [(1, 2, Method::Auto), (3, 1, Method::Atom), (4, 1, Method::Auto)] {
            assert_close(
                &after(steps, &layered(case), Layout { ranks, threads, method, ..double() }).unwrap(),
                &reference,
                1e-9,
            );
        }
    }
}

#[test]
fn layered_lists_and_tables_match_the_default_in_every_instruction_set() {
    let water = WATER.with_gaussian_clouds();
    let tables = water.with(|nonbonded| nonbonded.ewald_kernel = EwaldKernel::Table);
    for simd in Simd::available() {
        for precision in [Precision::Mixed, Precision::Double] {
            let layout = Layout { precision, ..Layout::one_core(simd) };
            let reference = after(1, &water, layout).unwrap();
            assert_close(&after(1, &layered(&water), layout).unwrap(), &reference, 3e-5);
            assert_close(&after(1, &tables, layout).unwrap(), &reference, 1.5e-4);
        }
    }
    assert!(matches!(after(0, &layered(&tables), double()), Err(Error::Input(why)) if why.contains("\"table\"")));
}

#[test]
fn tables_are_as_accurate_as_asked_even_for_overlapping_atoms() {
    let Atoms { law, splitting: alpha, .. } = Atoms::new(&WATER).unwrap();
    for tolerance in [1e-3, 1e-4, 3e-6] {
        let tables = Tables::new(&law, tolerance).unwrap();
        let error = |r: f64| (Form::Table(&tables).force(Simd::widest(), r) - exact(alpha, r)).abs() * r.powi(3);
        let largest = (1..900).map(|k| error(1e-3 * f64::from(k))).fold(0.0, f64::max);
        assert!((0.03 * tolerance..tolerance).contains(&largest), "{largest} for {tolerance}");
    }
}

#[test]
fn sublists_hold_every_pair_once_and_repeat_no_atom() {
    let (cell, positions) = (WATER.system.cell, &WATER.system.positions);
    let member =
        |(slot, &position): (u32, &Vec3)| Member { id: slot.into(), slot, position, charge: 0.0, kernel_type: 0 };
    let cells = LinkCells::<f64>::new(&cell, 0.6, &(0..).zip(positions).map(member).collect::<Vec<_>>());
    let (mut list, mut pairs) = (Sublists::default(), Vec::new());
    for rank in 0..3 {
        f64::list_layers(Simd::widest(), &cells, &cells.pairings(rank, 3), None, &mut list);
        for sides in list.iter() {
            let [i, j] = sides.map(|side| {
                side.iter().filter_map(|&k| Some(cells.members.get(k as usize)?.id as usize)).collect::<Vec<_>>()
            });
            assert!(
                [&i, &j].iter().all(|side| side.iter().collect::<std::collections::HashSet<_>>().len() == side.len())
            );
            pairs.extend(i.into_iter().zip(j).map(|(i, j)| (i.max(j), i.min(j))));
        }
    }
    pairs.sort_unstable();
    let all = (0..positions.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    assert!(all.filter(|&(i, j)| cell.near_image(positions[i] - positions[j]).norm() < 0.6).eq(pairs));
}

#[test]
fn every_shape_and_form_gives_the_forces_of_all_pairs() {
    let mut case = WATER.clone();
    case.system.topology.runs[0].count -= 1;
    case.system.positions.truncate(3 * 511);
    let (atoms, positions) = (Atoms::new(&case).unwrap(), &case.system.positions);
    let (law, kinds) = (&atoms.law, case.system.topology.atoms().collect::<Vec<_>>());
    let mut reference = vec![Vec3::ZERO; positions.len()];
    for (i, j) in (0..positions.len()).flat_map(|i| (0..i / 3 * 3).map(move |j| (i, j))) {
        let separation = atoms.cell.near_image(positions[i] - positions[j]);
        let potential: &PairPotential = law.potentials.get(kinds[i].atom_type as usize, kinds[j].atom_type as usize);
        let r = Dual::variable(separation.norm());
        let force =
            separation.unit() * -(law.vdw(potential, r) + law.coulomb(r) * (kinds[i].charge * kinds[j].charge)).slope;
        reference[i] += force;
        reference[j] -= force;
    }
    let (rational, tables) = (Rational::fit(atoms.splitting, 0.9), Tables::new(law, 1e-5).unwrap());
    for simd in Simd::available() {
        let pieces = in_equal_pieces(simd, atoms.splitting, 0.9, None);
        let others = [Form::Rational(&rational), Form::Table(&tables)].map(|form| (Shape::FourJ, form));
        for (shape, form) in Shape::ALL.map(|shape| (shape, Form::Polynomial(&pieces))).into_iter().chain(others) {
            let mut tiling = Tiling::new(shape);
            tiling.list(&atoms, simd, 0.05);
            (0..2).for_each(|_| tiling.compute(&atoms, simd, form));
            let error = difference(&tiling.forces(), &reference);
            assert!(error < 3e-5, "{shape:?} on {}: {error}", simd.name());
        }
    }
}

#[test]
fn the_model_counts_what_real_ranks_send() {
    let (argon, water) =
        (systems::argon("argon", 0.9).replicated([23, 23, 24]), systems::water(0.9).unwrap().replicated([3, 3, 4]));
    // On the most ranks of each, a sample that is cut without regard to the cutoff gets other shapes than the atoms.
    for (case, ranks) in [(&argon, 8), (&argon, 16), (&water, 4), (&water, 8)] {
        let run = Layout { ranks, ..Layout::one_core(Simd::widest()) }.run(case, 3).unwrap();
        let (model, real) = (scaling::Counts::new(case, ranks, run.margins).sent(), scaling::usually_sent(&run));
        let ratios = [model.messages / real.messages, model.bytes / real.bytes];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.1), "{} on {ranks}: {ratios:?}", case.name);
    }
}

#[test]
fn energy_per_atom_holds_under_replication_for_salt_and_water() {
    let mut salt = systems::salt().replicated([5; 3]);
    // Off its sites, so that the ions feel forces and the cell has no symmetry.
    (0..).zip(&mut salt.system.positions).for_each(|(k, position)| *position += systems::scattered(k) * 0.03);
    for (case, more) in [(salt, [17, 12, 9]), (WATER.clone(), [3, 2, 2])] {
        let per_atom = |case: &Case, ranks| {
            let layout = Layout { ranks, ..Layout::one_core(Simd::widest()) };
            layout.simulate(case, |simulation| simulation.single_point()).unwrap()[0].potential() / case.atoms() as f64
        };
        let (few, many) = (per_atom(&case, 1), per_atom(&case.clone().replicated(more), 3));
        assert!((many / few - 1.0).abs() < 2e-5, "{}: {many} is not {few}", case.name);
    }
}

#[test]
fn cells_and_ranks_leave_the_energy_unchanged() {
    let request = Request {
        case: None,
        simd: Simd::widest(),
        steps: Some(50),
        network: Network { latency: 0.0, bandwidth: 1.0 },
    };
    let report = crate::space::study(&request).unwrap();
    let json = report.to_json();
    for row in &json["agreement"]["rows"].as_array().unwrap()[1..] {
        assert!(row["difference"].as_f64().unwrap() < 1e-10 && row["messages"].as_u64().unwrap() > 100, "{report}");
    }
}
