mod samples;
mod stages;

use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tsubu_model::bonded::{BondForm, DihedralForm};
use tsubu_model::external::External;
use tsubu_model::frame::{FrameHeader, FramePiece};
use tsubu_model::pair::PairPotential;
use tsubu_model::settings::EwaldAccuracy;
use tsubu_model::sites::Construction;
use tsubu_model::{Mat3, Vec3};

use super::*;
use crate::trajectory::{Contents, Subject, open_final};

const FORCE_FIELD: &str = "\
* A banner
[ defaults ]
1 2 yes 0.5 0.8
[atomtypes]
C* 12.011 0 A 0.3 0.4
c2 C* 6 12.011 0 A 0.4 0.1
H 1 1.008 0 A 0.1 0.1
unused C* 1 0 A 1 1
[ bondtypes ]
C* C* 1 0.15 2.0D3
H C* 1 0.1 1000
[ pairtypes ]
C* H 1 0.25 2
[ dihedraltypes ]
C* C* 9 0 1 3
H C* C* C* 9 0 2 1
H C* C* C* 9 180 3 2
#define STIFF 0.16 9000 ; comment
";

const TOP: &str = "\
#include \"ff.itp\"
[ moleculetype ]
M 2
[ atoms ]
1 C* 1 MOL C1 1 0.5
2 c2 1 MOL C2 1 0
3 c2 1 MOL C3 1 0
4 H 1 MOL H4 1 -0.5
[ bonds ] ; comment
1 2
2 3 1 \\
  STIFF
3 4 1
[ pairs ]
1 4 1
2 4 1
[ dihedrals ]
1 2 3 4 9
#ifdef POSRES
#ifndef NEVER
[ position_restraints ]
1 1 POSRES 0 0
#else
#include \"missing.itp\"
#endif
#endif
[ molecules ]
M 1
";

const GRO: &str = "\
title
4
99999MOL     C199999   1.00000   1.00000   1.00000
    0MOL     C2    0   1.15000   1.00000   1.00000
    0MOL     C3    1   1.15000   1.15000   1.00000
    0MOL     H4    2   1.15000   1.15000   1.10000
   3.0 3.0 3.0";

const MDP: &str = "coulomb_TYPE = pme\nnsteps = 5\ntcoupl = nose-hoover\ntc_grps = MOL\ntau-t = 1\nref_t = 300\ndt =\n";

const SAVES: [fn(&str) -> Vec<u8>; 4] = [
    |text| format!("\u{feff}{}\r\n\r\n", text.replace('\n', " \r\n")).into(),
    |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    |text| text.split("comment").map(str::as_bytes).collect::<Vec<_>>().join(&b"\xe9 \x95\x5c"[..]),
    |text| {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(text.as_bytes()).unwrap();
        packed.finish().unwrap()
    },
];

/// Loads the small system, with files replaced or added. What loads must load the same from its own run file.
fn load_with(changed: &[(&str, &[u8])], overrides: &[&str]) -> Result<Loaded, Problems> {
    let usual =
        [("ff.itp", FORCE_FIELD), ("a.top", TOP), ("a.gro", GRO), ("a.mdp", MDP)].map(|(n, t)| (n, t.as_bytes()));
    load_files(&[&usual, changed].concat(), overrides)
}

fn load_files(files: &[(&str, &[u8])], overrides: &[&str]) -> Result<Loaded, Problems> {
    let folder = tempfile::Builder::new().prefix("粒 ").tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    let mut inputs: Vec<_> = files.iter().map(|(name, _)| folder.path().join(name)).collect();
    inputs.sort();
    inputs.dedup();
    let loaded = load(&inputs, &overrides.iter().map(|text| text.to_string()).collect::<Vec<_>>(), Purpose::Run)?;
    std::fs::write(folder.path().join("again.toml"), loaded.run_file()).unwrap();
    let again = load(&[folder.path().join("again.toml")], &[], Purpose::Run).unwrap();
    assert_eq!(described(&again), described(&loaded));
    Ok(loaded)
}

/// As text, because tables and formulas are only equal to themselves.
fn described(loaded: &Loaded) -> String {
    format!("{:?}", (&loaded.system, &loaded.settings))
}

#[test]
fn a_topology_gets_the_parameters_that_gromacs_would_give_it() {
    let Loaded { system, settings, .. } = load_with(&[], &[]).unwrap();
    let molecule = &system.topology.molecules[0];
    assert_eq!(system.topology.type_names, ["C*", "c2", "H"]);
    let bonds: Vec<_> = molecule.terms.bonds.iter().map(|bond| bond.form.clone()).collect();
    assert_eq!(bonds, [(2e3, 0.15), (9e3, 0.16), (1e3, 0.1)].map(|(k, length)| BondForm::Harmonic { k, length }));
    let [_, second] = &molecule.terms.dihedrals[..] else { panic!("the exact match has two rows") };
    assert_eq!(second.form, DihedralForm::Periodic { k: 3.0, multiplicity: 2, phase: std::f64::consts::PI });
    let [listed, generated] = [0, 1].map(|n| &molecule.terms.pairs[n].form);
    assert_eq!((&listed.potential, listed.potential_scale), (&PairPotential::lennard_jones(2.0, 0.25), 1.0));
    assert_eq!((listed.charge_product, generated.potential_scale), (-0.2, 0.5));
    assert_eq!(molecule.exclusions, [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]]);
    assert_eq!(system.positions[3], Vec3::new(1.15, 1.15, 1.1));
    let Coulomb::Ewald(ewald) = settings.nonbonded.coulomb else { panic!() };
    let EwaldAccuracy::AsGoodAs(parameters) = ewald.accuracy else { panic!() };
    assert!((parameters.splitting - 3.123_413).abs() < 1e-5 && parameters.grid == [25; 3]);
}

#[test]
fn files_as_people_save_them_give_the_same_system() {
    let clean = load_with(&[], &[]).unwrap();
    for save in SAVES {
        let [a, b, c, d] = [FORCE_FIELD, TOP, GRO, MDP].map(save);
        let saved = load_with(&[("ff.itp", &a), ("a.top", &b), ("a.gro", &c), ("a.mdp", &d)], &[]).unwrap();
        assert_eq!(
            (&saved.system.topology, &saved.system.positions),
            (&clean.system.topology, &clean.system.positions)
        );
        assert_eq!(saved.settings, clean.settings);
    }
    let reals = ["1.d0", ".5", "1.0-100", "1.0-2", "inf"].map(crate::text::parse_real);
    assert_eq!(reals, [Some(1.0), Some(0.5), Some(1e-100), None, None]);
}

#[test]
fn bad_input_is_named_with_its_place_and_a_remedy() {
    for (name, text, from, to, expected) in [
        ("a.mdp", MDP, "nsteps", "nstesp", "a.mdp:2|did you mean `nsteps`"),
        ("a.mdp", MDP, "dt =", "dt = 0,002\nrvdw = -1", "decimal comma|`rvdw` must be a number above zero"),
        ("a.mdp", MDP, "dt =", "pull = yes\nvdwtype = PME", "pulling|LJ-PME"),
        ("a.top", TOP, "ff.itp", "a.top", "a.top:1|includes itself"),
        ("a.top", TOP, "ff.itp", "gone.itp", "cannot find the included file `gone.itp`"),
        ("a.top", TOP, "M 1\n", "M 900000000\n", "a.gro|a.top|3600000000"),
        ("a.top", TOP, "3 4 1\n", "3 5 1\n1 2 1 gb_1\n", "no atom 5|`gb_1` is no number and no macro"),
        ("a.gro", GRO, "\n4\n", "\n4000000000000\n", "a.gro:2|cut short"),
        ("a.gro", GRO, "1.10000", "    nan", "a.gro:6|finite"),
        ("a.toml", "[nonbonded]\ncutof = 1", "", "", "a.toml:2|did you mean `cutoff`"),
        ("a.toml", "[dynamics]\ntimestep = \"2 nm\"", "", "", "must be a time"),
    ] {
        let message = load_with(&[(name, text.replacen(from, to, 1).as_bytes())], &[]).unwrap_err().to_string();
        assert!(expected.split('|').all(|part| message.contains(part)), "{message}");
    }
}

#[test]
fn each_mdp_is_a_stage_with_its_own_restraints() {
    let first = format!("{MDP}define = -DPOSRES=500");
    let loaded =
        load_with(&[("0.mdp", first.as_bytes())], &["dynamics.steps=7", "dynamics.constraints=h-bonds"]).unwrap();
    let stages = loaded.settings.stages.iter().map(|stage| (stage.dynamics.steps, stage.restraints.anchors.len()));
    assert_eq!(stages.collect::<Vec<_>>(), [(7, 1), (7, 0)]);
    assert_eq!(loaded.system.topology.molecules[0].constraints.len(), 1);
}

#[test]
fn a_lattice_has_its_density() {
    let text = "lattice = { kind = 'fcc', species = 'Cu', density = '8.935 g/cm^3' }
\
        types.Cu = { epsilon = '0.4 eV', sigma = '2.3 A' }";
    let system = load_files(&[("a.toml", text.as_bytes())], &[]).unwrap().system;
    assert!((system.cell.vectors()[0][0] - 0.3615).abs() < 1e-4);
}

#[test]
fn a_map_is_chosen_by_residue_and_a_site_follows_from_its_bond_and_angle() {
    let maps = "[ cmaptypes ]\nC*-GLY C*-* C*-* H-* H-* 1 3 3\\\n1 1 1 1 1 1 1 1 1\n\
        C*-MOL C*-* C*-* H-* H-* 1 3 3\\\n2 2 2 2\\\n2 2 2 2 2\n";
    let terms = "5 H 1 MOL H5 1 0 0\n[ cmap ]\n1 2 3 4 5 1\n[ angles ]\n5 1 2 1 120 100\n\
        [ virtual_sites3 ]\n5 1 2 3 3\n[ bonds ]\n1 5\n";
    let (force_field, top) = (format!("{FORCE_FIELD}{maps}"), TOP.replace("[ bonds ] ; comment\n", terms));
    let last = "    0MOL     H5    3   0.90000   1.00000   1.00000\n1000.000001000.000001000.00000";
    let gro = GRO.replace("\n4\n", "\n5\n").replace("   3.0 3.0 3.0", last);
    let files =
        [("ff.itp", &force_field), ("a.top", &top), ("a.gro", &gro)].map(|(name, text)| (name, text.as_bytes()));
    let system = load_with(&files, &[]).unwrap().system;
    let molecule = &system.topology.molecules[0];
    assert_eq!(molecule.terms.cmaps[0].form.energies, [2.0; 9]);
    let expected =
        Construction::InPlaneAtAngle { angle: 120_f64.to_radians().to_degrees().to_radians(), distance: 0.1 };
    assert_eq!(molecule.virtual_sites[0].construction, expected);
    assert_eq!((molecule.terms.bonds.len(), molecule.terms.angles.len(), system.cell.volume()), (3, 0, Some(1e9)));
}

#[test]
fn space_in_has_a_wall_around_its_centre_that_can_be_changed() {
    let text = b"0 0 0 ; bottom\n20 20 20\n2 2 2\n10\n30\n1\nATOM 1 Ar ASP- 1 10.0 5.0 2.5 39.95 0.00\n";
    let Loaded { system, settings, .. } = load_files(&[("space.in", text)], &["wall.radius=2 nm"]).unwrap();
    let External::SphericalWall { centre, radius, .. } = system.externals[0] else { panic!() };
    assert_eq!((centre, radius, system.positions[0]), (Vec3::splat(1.0), 2.0, Vec3::new(1.0, 0.5, 0.25)));
    assert_eq!((settings.nonbonded.vdw_cutoff, settings.stages[0].dynamics.steps), (1.0, 30));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn final_coordinates_read_back(numbers in prop::array::uniform24(-99.0..99.0_f64), edge in 3.0..2000.0_f64) {
        let system = load_with(&[], &[]).unwrap().system;
        let vectors: Vec<Vec3> = numbers.as_chunks().0.iter().copied().map(Vec3).collect();
        let cell = Cell::triclinic(Mat3([[edge, 0.0, 0.0], [0.5, edge, 0.0], [-1.0, 0.25, edge]].map(Vec3)));
        let piece = FramePiece { ids: vec![0, 1, 2, 3], positions: vectors[..4].into(), velocities: vectors[4..].into(), forces: vec![] };
        for format in [CoordinateFormat::Gro, CoordinateFormat::Xyz] {
            let folder = tempfile::tempdir().unwrap();
            let subject = Subject { system: &system, units: Default::default(), timestep: 1.0 };
            let (_, mut writer) = open_final(folder.path(), format, subject).unwrap();
            writer.begin(&FrameHeader { step: 0, time: 0.0, cell, atoms: 4 }, Contents::STATE).unwrap();
            writer.piece(&piece).and_then(|()| writer.end()).and_then(|()| writer.sync()).unwrap();
            let read = load_with(&[], &[&format!("system.files='{}'", folder.path().display())]).unwrap().system;
            let found = read.positions.iter().chain(read.velocities.iter().flatten()).chain(&read.cell.vectors().0).copied().collect::<Vec<_>>();
            let expected = [&vectors[..], &cell.vectors().0].concat();
            prop_assert!(found.len() == 11 && found.iter().zip(expected).all(|(&a, b)| (a - b).norm() < 1e-6));
        }
    }
}
