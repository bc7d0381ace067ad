use tsubu_model::settings::*;

use super::*;

pub const NEW: &str = "title Salt
temperature 300 K
timestep 2 fs
time_run 0.2 ps ! a hundred steps
time_equilibration 40 steps
rescale_frequency 5 steps
cutoff 0.9 nm
vdw_cutoff 8 ang
coul_method spme
spme_precision 1e-6
ensemble npt
ensemble_method hoover
ensemble_thermostat_coupling 500 fs
ensemble_barostat_coupling 2 ps
pressure_hydrostatic 202.65 MPa
nfold [ 2 1 &
  3 ]
padding 0.3 ang
stats_frequency 10 steps
traj_calculate ON
traj_interval 20 steps
traj_key pos-vel
";

const OLD: &str =
    "ensemble npt hoover 0.5 2.0\npres 2.0\nequil steps 40\nscale temp every 5\nrvdw cutoff 8.0\nnfold 2 1 3
delr width 1.2\nstats every 10 steps\ntraj 0 20 1\njob time 100";

#[test]
fn both_grammars_give_the_same_run() {
    for text in [NEW, &control(OLD)] {
        let reading = load(&[("CONTROL", text)]);
        assert_eq!(reading.copies, [2, 1, 3]);
        // The first atom was at the centre of one copy, and the origin is now the centre of all.
        assert_eq!(reading.configuration.unwrap().positions[0].0, [-1.0, 0.0, -2.0]);
        let Settings { nonbonded, stages, .. } = reading.settings.unwrap();
        assert_eq!((nonbonded.vdw, nonbonded.tail), (VdwCutoff::Truncate, Tail::Integral));
        assert_close(nonbonded.vdw_cutoff, 0.8);
        assert_close(nonbonded.coulomb_cutoff, 0.9);
        let [first, second] = [0, 1].map(|k| &stages[k].dynamics);
        assert_eq!(
            (first.steps, second.steps, first.redraw_velocities, second.redraw_velocities),
            (40, 60, true, false)
        );
        let [scaling, thermostat] = [first, second].map(|stage| stage.thermostat.clone().unwrap());
        assert_eq!((scaling.method, scaling.every), (ThermostatMethod::Scaling, Some(5)));
        assert_eq!(thermostat.method, ThermostatMethod::NoseHoover { chain: 1 });
        assert_close(thermostat.baths[0].time_constant, 0.5);
        let barostat = second.barostat.clone().unwrap();
        assert_eq!((barostat.method, barostat.coupling), (BarostatMethod::Mtk, Coupling::Isotropic));
        assert_close(barostat.pressure[1][1], 2026.5);
        let output = &stages[1].output;
        assert_eq!((output.energy_every, output.statis_unit), (10, Some(1.0)));
        assert_eq!((output.trajectories[0].velocities_every, output.trajectories[0].forces_every), (20, 0));
    }
}

fn coulomb(directive: &str) -> Coulomb {
    load(&[("CONTROL", &CONTROL.replace("ewald precision 1d-6", directive))]).settings.unwrap().nonbonded.coulomb
}

#[test]
fn electrostatics_follow_their_directives() {
    let parameters = |directive| match coulomb(directive) {
        Coulomb::Ewald(Ewald { accuracy: EwaldAccuracy::AsGoodAs(parameters), .. }) => parameters,
        other => panic!("{other:?}"),
    };
    let chosen = parameters("spme precision 1e-6");
    // The precision is about what the real-space term has left at the cutoff.
    let left = tsubu_model::Dual::constant(chosen.splitting * 0.9).erfc().value / 9.0;
    assert!((2e-7..2e-6).contains(&left) && chosen.grid == [15; 3] && chosen.order == 8, "{chosen:?}");
    let fine = coulomb("spme precision 1e-8");
    assert!(matches!(fine, Coulomb::Ewald(Ewald { accuracy: EwaldAccuracy::Relative(..2e-7), .. })), "{fine:?}");
    assert_eq!(parameters("ewald sum 0.3 6 7 8"), EwaldParameters { splitting: 3.0, grid: [12, 15, 16], order: 8 });
    assert_eq!(parameters("spme 0.3 16 16 32 6"), EwaldParameters { splitting: 3.0, grid: [16, 16, 32], order: 6 });
    assert_eq!(
        [coulomb(""), coulomb("coulomb\nno elec"), coulomb("coul")],
        [Coulomb::None, Coulomb::None, Coulomb::Truncated]
    );
    assert_eq!(coulomb("shift damp 0.2"), Coulomb::ShiftedForce { damping: 2.0 });
    assert_eq!(coulomb("distan"), Coulomb::DistanceDependent { length: 0.1 });
    assert_eq!(
        coulomb("reaction field\neps 80"),
        Coulomb::ReactionField { dielectric: 80.0 * 80.0, damping: 0.0, excluded_pairs: false }
    );
}

#[test]
fn anisotropic_ensembles_free_the_right_parts_of_the_cell() {
    let freedom = |shape: &str| {
        let settings =
            load(&[("CONTROL", &control(&format!("pressure 0\nensemble nst ber 1 2 {shape}")))]).settings.unwrap();
        let barostat = settings.stages[0].dynamics.barostat.clone().unwrap();
        assert!((4.4e-5..4.6e-5).contains(&barostat.compressibility[2][2]));
        (barostat.coupling, barostat.compressibility[0].0.map(|c| c > 0.0))
    };
    assert_eq!(freedom(""), (Coupling::Anisotropic, [true; 3]));
    assert_eq!(freedom("orth"), (Coupling::Anisotropic, [true, false, false]));
    assert_eq!(freedom("orth semi"), (Coupling::SemiIsotropic, [true, false, false]));
    assert_eq!(freedom("area"), (Coupling::SemiIsotropic, [false; 3]));
}

#[test]
fn what_changes_only_the_motion_stops_a_run_but_not_a_single_point() {
    for (directive, name) in [
        ("variable timestep 0.001", "variable time step"),
        ("ensemble nvt andersen 1 0.5", "`andersen`"),
        ("pseudo langevin 2.0 150", "`pseudo`"),
        ("zero\nequil 10", "zero-temperature"),
        ("cap 500\nequil 10", "`cap`"),
        ("regauss 5\nequil 10", "`regauss`"),
        ("pres 1\nensemble nst mtk 1 1 tens 30", "surface tension"),
    ] {
        let files = [("CONTROL", &*control(directive))];
        assert_refused(&files, &[name]);
        assert!(load_for(Purpose::SinglePoint, &files).0.is_some());
    }
    assert!(load_for(Purpose::SinglePoint, &[("CONTROL", &control("poisson"))]).0.is_none());
}

#[test]
fn slips_are_named() {
    for (old, new, expected) in [
        ("cutoff 0.9 nm", "cutof 0.9 nm", "CONTROL:7: `cutof` is not a CONTROL key; did you mean `cutoff`?"),
        ("0.9 nm", "-0.9 nm", "the cutoff must be above zero"),
        ("0.9 nm", "0.9", "has no unit"),
        ("0.9 nm", "0.9 ps", "a unit of something else"),
        ("2 fs", "2 Fs", "the case of a prefix matters"),
        ("padding 0.3", "cutoff 3", "also given on line 7"),
        ("hoover", "hover", "did you mean `hoover`?"),
        ("padding 0.3 ang", "plumed on", "does not support PLUMED"),
    ] {
        assert_refused(&[("CONTROL", &NEW.replace(old, new))], &[expected]);
    }
    assert_refused(&[("CONTROL", &CONTROL.replace("finish", ""))], &["does not end with `finish`"]);
    assert_refused(&[("CONTROL", &CONTROL.replace("cutoff 9", "cutoff 9,5"))], &["decimal comma"]);
}

#[test]
fn equilibration_is_kept_out_of_the_radial_distribution_unless_it_is_collected() {
    let sampled = |directives: &str| -> Vec<(u64, bool)> {
        let stages = load(&[("CONTROL", &control(directives))]).settings.unwrap().stages;
        stages.iter().map(|stage| (stage.dynamics.steps, stage.output.radial_distribution.is_some())).collect()
    };
    assert_eq!(sampled("rdf 5\nequil 30"), [(30, false), (70, true)]);
    assert_eq!(sampled("rdf 5\nequil 30\ncollect"), [(100, true)]);
    assert_eq!(sampled("rdf 5\nequil 0\ncap 500\nregauss 5"), [(100, true)]);
}

#[test]
fn classic_s_directives_and_blocks_are_known() {
    let analyses = "integration velocity verlet\nintegrate leapfrog\ndecompose\nstart 5\nenddec\ndecompose 500 10";
    assert_eq!(load(&[("CONTROL", &control(analyses))]).settings, load(&[]).settings);
    let (_, problems) = load_for(Purpose::Run, &[("CONTROL", &control("tad\nunits kJ\nnum_block 500\nendtad"))]);
    assert!(problems.error_count() == 1 && problems.to_string().contains("temperature-accelerated"), "{problems}");
}
