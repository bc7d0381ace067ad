//! The small systems of tests/samples, one in each format, as they are and with a change.

use std::fs;
use std::path::Path;

use tsubu_model::settings::VdwCutoff;
use tsubu_model::{Dual, EnergyTerm};

use super::*;
use crate::testing::{close, damaged};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples");

fn names(folder: &Path) -> Vec<String> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

/// A sample's files, after `change` has been given each name and content.
fn load_sample(
    sample: &str,
    overrides: &[&str],
    change: impl Fn(&mut String, Vec<u8>) -> Vec<u8>,
) -> Result<Loaded, Problems> {
    let folder = Path::new(SAMPLES).join(sample);
    let changed = |mut name: String| {
        let bytes = fs::read(folder.join(&name)).unwrap();
        (change(&mut name, bytes), name)
    };
    let files: Vec<_> = names(&folder).into_iter().map(changed).collect();
    load_files(&Vec::from_iter(files.iter().map(|(bytes, name)| (name.as_str(), &bytes[..]))), overrides)
}

/// With each text replaced by another in whichever files hold it.
fn edited(sample: &str, edits: &[(&str, &str)]) -> Result<Loaded, Problems> {
    let replace = |text: String, &(from, to): &(&str, &str)| text.replacen(from, to, 1);
    load_sample(sample, &[], |_, bytes| edits.iter().fold(String::from_utf8(bytes).unwrap(), replace).into())
}

#[track_caller]
fn system(sample: &str, edits: &[(&str, &str)]) -> System {
    edited(sample, edits).unwrap_or_else(|problems| panic!("{problems}")).system
}

#[test]
fn every_sample_reads_alike_however_it_was_saved() {
    for sample in names(Path::new(SAMPLES)) {
        let clean = load_sample(&sample, &[], |_, bytes| bytes).unwrap();
        for save in SAVES {
            let saved =
                |_: &mut String, bytes: Vec<u8>| String::from_utf8(bytes.clone()).map_or(bytes, |text| save(&text));
            let saved = load_sample(&sample, &[], saved).unwrap_or_else(|problems| panic!("{problems}"));
            assert_eq!(described(&saved), described(&clean), "{sample}");
        }
    }
}

#[test]
fn every_file_is_refused_when_it_is_empty() {
    for sample in names(Path::new(SAMPLES)) {
        for file in names(&Path::new(SAMPLES).join(&sample)) {
            let emptied = load_sample(&sample, &[], |name, bytes| if *name == file { Vec::new() } else { bytes });
            assert!(emptied.unwrap_err().to_string().contains(&file), "{sample}/{file}");
        }
    }
}

#[test]
fn a_topology_without_atom_types_is_refused() {
    let defaults_alone = |name: &mut String, bytes| match name.as_str() {
        "forcefield.itp" => b"[ defaults ]\n1 2 yes 0.5 0.8\n".to_vec(),
        _ => bytes,
    };
    let problems = load_sample("gromacs", &[], defaults_alone).unwrap_err().to_string();
    assert!(problems.contains("the atom type `C*` is not defined"), "{problems}");
}

#[test]
fn an_override_holds_in_every_family() {
    let overrides = [
        "nonbonded.cutoff=4 A",
        "nonbonded.vdw=switch",
        "nonbonded.switch_from=0.3 nm",
        "dynamics.timestep=0.5 fs",
        "dynamics.steps=3",
        "thermostat.method=berendsen",
        "thermostat.temperature=77 K",
        "output.energy_every=11",
    ];
    for sample in names(Path::new(SAMPLES)) {
        let Settings { nonbonded, stages, .. } = load_sample(&sample, &overrides, |_, bytes| bytes).unwrap().settings;
        assert_eq!((nonbonded.coulomb_cutoff, nonbonded.vdw), (0.4, VdwCutoff::Switch { from: 0.3 }), "{sample}");
        for stage in stages.iter().filter(|stage| !stage.dynamics.integrator.minimises()) {
            let temperature = stage.dynamics.thermostat.as_ref().unwrap().baths[0].temperature.highest();
            let found = (stage.dynamics.timestep, stage.dynamics.steps, temperature, stage.output.energy_every);
            assert_eq!(found, (0.0005, 3, 77.0, 11), "{sample}");
        }
    }
}

#[test]
fn absurd_numbers_do_not_reach_the_engine() {
    for (sample, from, to, expected) in [
        ("gromacs", "rvdw = 1.2", "rvdw = 1e30", "the van der Waals cutoff comes to 1e30"),
        ("gromacs", "dt = 0.002", "dt = 1e-300", "the time step"),
        ("gromacs", "dt = 0.002", "dt = 1e300", "below 1e100"),
        ("gromacs", "nsteps = 100", "nsteps = 9000000000000000000", "the number of steps"),
        ("gromacs", "4.5e-5 4.5e-5", "4.5e-5 -1", "the compressibility"),
        ("gromacs", "precision = 1000", "precision = 1e60", "XTC's rounding"),
        ("gromacs", "0.315 0.64", "1e40 0.64", "Lennard-Jones terms"),
        ("gromacs", "1  0 12.011", "1  0 1e30", "the mass of atom 3 (C) of `Chain`"),
        ("gromacs", "3.00000   3.00000   3.00000", "3.00000   3.00000   0.00020", "all but flat"),
        ("charmm", "1.64000", "-1e90", "the virtual site 6"),
        ("charmm", "300.0 1.5", "300.0 1e90", "a bond's length"),
        ("eam", "Ni 2.5", "Ni 1e20", "a coordinate of atom 2"),
        ("dl-poly-5", "Na 22.99 1.0", "Na 22.99 1e20", "the charge of atom 1"),
        ("tersoff", "[2, 2, 2]", "[1000000, 1000000, 1000000]", "the number of atoms"),
        (
            "run-file",
            "system = { replicate = [2, 1, 1], box =",
            "system = { replicate = [2, 1, 1], box = 'none' }\n#",
            "not periodic",
        ),
    ] {
        let message = edited(sample, &[(from, to)]).unwrap_err().to_string();
        assert!(message.contains(expected), "{expected} is not in: {message}");
    }
}

#[test]
fn a_gro_file_has_velocities_of_its_width_and_a_box_in_gromacs_s_order() {
    let system = system("gromacs", &[("0.50000   0.00000   0.50000   0.50000", "0.1 0 0.2 0.3")]);
    assert_eq!(system.velocities.unwrap()[9], Vec3::new(0.1, -0.2, 0.0));
    assert_eq!(system.cell.vectors(), Mat3([[3.0, 0.0, 0.0], [0.1, 3.0, 0.0], [0.2, 0.3, 3.0]].map(Vec3)));
}

#[test]
fn lennard_jones_terms_come_from_the_line_then_the_tables_then_the_rule() {
    let of = |rule: &str| system("gromacs", &[("1 2 yes", rule)]).topology;
    let (topology, [plain, alike, water]) = (of("1 2 yes"), [0, 1, 4]);
    assert_eq!(topology.type_names, ["C*", "CB", "H", "M", "OW"]);
    assert_eq!(*topology.pair_potentials.get(plain, water), PairPotential::lennard_jones(0.5, 0.31));
    let at = |potential: &PairPotential, r: f64| potential.energy(Dual::constant(r)).value;
    close(at(topology.pair_potentials.get(alike, water), 0.3325 * 2f64.powf(1.0 / 6.0)), -(0.064f64.sqrt()));
    close(at(of("1 3 yes").pair_potentials.get(plain, alike), 0.105f64.sqrt() * 2f64.powf(1.0 / 6.0)), -0.2);
    assert_eq!(*of("1 1 yes").pair_potentials.get(plain, water), PairPotential::LennardJones { c6: 0.31, c12: 0.5 });

    let distant = system("gromacs", &[("1 4 1\n", "1 5 1 0.2 0.7\n")]).topology;
    let own = &distant.molecules[0].terms.pairs[0].form;
    assert_eq!((&own.potential, own.potential_scale), (&PairPotential::lennard_jones(0.7, 0.2), 1.0));
}

#[test]
fn dihedrals_take_the_first_of_the_best_matches_and_repeated_rows_add_up() {
    let constants = |edits: &[(&str, &str)]| -> Vec<f64> {
        let dihedrals = system("gromacs", edits).topology.molecules.remove(0).terms.dihedrals;
        let first = dihedrals.iter().filter(|term| term.atoms == [0, 1, 2, 3]);
        first.filter_map(|term| if let DihedralForm::Periodic { k, .. } = term.form { Some(k) } else { None }).collect()
    };
    assert_eq!(constants(&[]), [1.0]);
    assert_eq!(constants(&[("C* C* 9 0 1 3", "C* C* X X 9 0 7 3\nC* C* 9 0 1 3")]), [7.0]);
    assert_eq!(constants(&[("C* C* 9 0 1 3", "C* C* 9 0 1 3\nX C* C* C* 9 0 8 3")]), [8.0]);
    assert_eq!(constants(&[("1 2 3 4 9", "1 2 3 4 1 0 5 1\n1 2 3 4 1 0 6 2 a remark")]), [5.0, 6.0]);
}

#[test]
fn an_mdp_reaches_masses_groups_and_restraints() {
    let Loaded { system, settings, .. } = edited("gromacs", &[]).unwrap();
    let [chain, water] = &system.topology.molecules[..] else { panic!() };
    close(chain.atoms[4].mass, 3.024);
    close(water.atoms[0].mass, 15.999 - 4.032);
    assert_eq!((chain.atoms[0].frozen, chain.atoms[1].frozen), ([true, false, true], [false; 3]));
    assert_eq!(chain.terms.anchors.len(), 2);
    assert_eq!(system.topology.intermolecular.bonds[0].counts_as, EnergyTerm::Restraint);
    let dynamics = &settings.stages[0].dynamics;
    let baths = dynamics.thermostat.iter().flat_map(|thermostat| &thermostat.baths);
    let baths = baths.map(|bath| (bath.group.as_ref().unwrap().len(), bath.temperature.at(0.05)));
    assert_eq!(Vec::from_iter(baths), [(7, 200.0), (3, 300.0)]);
    assert_eq!(Vec::from_iter(dynamics.motion_removal.as_ref().unwrap().groups.iter().map(Group::len)), [7, 3]);
}

#[test]
fn a_misspelt_macro_is_not_passed_over() {
    let warnings = |to| edited("gromacs", &[("-DPOSRES=500", to)]).unwrap().warnings;
    assert_eq!(warnings("-DPOSRES=FC -DFC=3"), []);
    assert!(warnings("-DPOSRE")[0].summary().contains("md.mdp:2: the topology makes no use of the macro `POSRE`"));
}

#[test]
fn a_netcdf_restart_is_known_by_its_bytes_and_its_cell_beats_the_topology_s() {
    let renamed = |name: &mut String, bytes| {
        *name = name.replace("ncrst", "rst7");
        bytes
    };
    let system = load_sample("amber-netcdf", &[], renamed).unwrap().system;
    assert_eq!(system.cell, Cell::rectangular(Vec3::splat(3.0)));
    close(system.velocities.unwrap()[0][0], 0.020_455);
}

#[test]
fn a_stream_of_charmm_gui_gives_the_box() {
    let cell =
        " SET A = 40\n SET B = 40\n SET C = 50.0\n SET ALPHA = 90.0\n SET BETA = 90.0\n SET GAMMA = 90.0\nset new";
    let edits = [("* CRYST1 30 30 30 90 90 90\n", ""), ("set new", cell)];
    assert_eq!(system("charmm", &edits).cell, Cell::rectangular(Vec3::new(4.0, 4.0, 5.0)));
    assert!(edited("charmm", &[edits[0], edits[1], ("GAMMA = 90.0", "GAMMA = 120.0")]).is_err());
}

#[test]
fn lattices_have_their_numbers_of_nearest_neighbours() {
    let root = f64::sqrt;
    for (kind, species, count, distance) in [
        ("sc", "'Si'", 6, 1.0),
        ("bcc", "['Si', 'C']", 8, root(0.75)),
        ("fcc", "'Si'", 12, root(0.5)),
        ("hcp", "'Si'", 12, 1.0),
        ("diamond", "['Si', 'C']", 4, root(3.0) / 4.0),
        ("rocksalt", "['Si', 'C']", 6, 0.5),
    ] {
        let text = format!("units = 'lj'\nlattice = {{ kind = '{kind}', species = {species}, constant = 1 }}");
        let system = load_files(&[("a.toml", text.as_bytes())], &["system.replicate=[3,3,3]"]).unwrap().system;
        let (cell, atoms) = (system.whole_cell(), Vec::from_iter(system.topology.atoms()));
        for centre in 0..atoms.len() {
            let apart = |id| cell.near_image(system.start_position(id) - system.positions[centre]).norm();
            let near =
                Vec::from_iter((0..system.atom_count()).filter(|&id| apart(id) > 0.0 && apart(id) < 1.01 * distance));
            assert_eq!(near.len(), count, "{kind}");
            for id in near {
                close(apart(id), distance);
                assert_eq!(atoms[system.input_index(id)].name != atoms[centre].name, species.contains(','), "{kind}");
            }
        }
    }
}

#[test]
fn a_cutoff_from_outside_reaches_the_forms_of_a_field_file() {
    let with_cutoff = |cutoff| load_sample("dl-poly", &[cutoff], |_, bytes| bytes);
    assert_eq!(with_cutoff("nonbonded.cutoff=0.4 nm").unwrap().system.topology.many_body.metals[0].cutoff(), 0.4);
    assert!(with_cutoff("nonbonded.cutoff=11 A").unwrap_err().to_string().contains("short of the cutoff of 11"));
}

#[test]
fn a_cutoff_that_one_form_raises_holds_for_the_others() {
    let raised = |range| ("snm 0.1 12 6 3.0 8.0", range);
    let problems = edited("dl-poly", &[raised("snm 0.1 12 6 3.0 810")]).unwrap_err().to_string();
    assert!(problems.contains("short of the cutoff of 810"), "{problems}");
    let topology =
        system("dl-poly", &[raised("snm 0.1 12 6 3.0 9.0"), ("Na Cl tab", "Na Cl mlj 0.1 3.0 6.0")]).topology;
    close(topology.pair_potentials.get(0, 1).range().unwrap(), 0.9);
}

/// A part of what fuzz/run does, in little time.
#[test]
fn a_damaged_sample_is_refused_or_loads_again_from_its_own_run_file() {
    let mut outcomes = [0; 2];
    for sample in names(Path::new(SAMPLES)) {
        for file in names(&Path::new(SAMPLES).join(&sample)) {
            let Ok(text) = fs::read_to_string(Path::new(SAMPLES).join(&sample).join(&file)) else { continue };
            for text in damaged(&text).step_by(173) {
                let change = |name: &mut String, bytes| if *name == file { text.clone().into() } else { bytes };
                outcomes[usize::from(load_sample(&sample, &[], change).is_ok())] += 1;
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 30), "{outcomes:?}");
}

#[test]
fn tabs_may_stand_for_blanks_in_every_format() {
    let with_tabs = |text: String| {
        let line = |line: &str| line.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join("\t") + "\n";
        text.lines().map(line).collect::<String>().into()
    };
    let physics = |loaded: Loaded| {
        let System { topology, cell, positions, velocities, .. } = loaded.system;
        format!("{:?}", (topology, cell, positions, velocities, loaded.settings.nonbonded, loaded.warnings.len()))
            .replace("\\t", " ")
    };
    for sample in names(Path::new(SAMPLES)) {
        let saved = |_: &mut String, bytes: Vec<u8>| String::from_utf8(bytes.clone()).map_or(bytes, with_tabs);
        let saved = load_sample(&sample, &[], saved).unwrap_or_else(|problems| panic!("{problems}"));
        assert_eq!(physics(saved), physics(load_sample(&sample, &[], |_, bytes| bytes).unwrap()), "{sample}");
    }
}

#[test]
fn files_are_known_by_their_content() {
    for sample in ["amber", "charmm", "charmm-pdb", "dl-poly-5", "g96"] {
        let renamed = |name: &mut String, bytes: Vec<u8>| {
            *name = format!("input{}", bytes.len());
            // A cell with decimal points looks like the first row of an AMBER restart.
            String::from_utf8(bytes).unwrap().replace("\n20 0 0\n", "\n20.0 0.0 0.0\n").into()
        };
        let found = load_sample(sample, &[], renamed).unwrap_or_else(|problems| panic!("{problems}"));
        assert_eq!(found.system.positions, system(sample, &[]).positions, "{sample}");
    }
    let headers = [("[ defaults ]", "[ Defaults ] ; no index group"), ("[ moleculetype ]", "[ MOLECULETYPE ]")];
    assert_eq!(system("g96", &headers).topology, system("g96", &[]).topology);
}

#[test]
fn a_g96_file_has_blocks_whose_numbers_may_touch() {
    let System { positions, velocities, cell, .. } = system("g96", &[]);
    assert_eq!(positions, [Vec3::new(0.100_000_001, 0.2, 0.3), Vec3::new(0.5, -1000.25, -2000.0)]);
    assert_eq!((velocities.unwrap()[1], cell), (Vec3::new(-0.1, 0.0, 0.25), Cell::rectangular(Vec3::splat(3.0))));
    for (from, to, expected) in [
        ("3.000000000\nEND", "3.0", "no `END`"),
        ("    0.000000000    0.000000000    0.000000000\n", "", "1 velocities for 2 atoms"),
        ("0.100000001", "0,100000001", "decimal comma"),
    ] {
        assert!(edited("g96", &[(from, to)]).unwrap_err().to_string().contains(expected), "{expected}");
    }
}

#[test]
fn the_keys_of_a_feature_that_is_off_stop_nothing() {
    let with = |lines: &str| edited("gromacs", &[("coulombtype = PME\n", ""), ("disre = simple", lines)]);
    assert!(with("disre-tau = 1.25\nepsilon-surface = 80").is_ok());
    for lines in ["disre = simple\ndisre-tau = 1.25", "coulombtype = PME\nepsilon-surface = 80"] {
        assert!(with(lines).unwrap_err().to_string().contains("is not supported"), "{lines}");
    }
}

#[test]
fn an_unknown_atom_type_is_one_error() {
    assert_eq!(edited("gromacs", &[("5 H  2 GLY", "5 HX 2 GLY")]).unwrap_err().error_count(), 1);
}

#[test]
fn coordinates_with_other_names_than_the_topology_s_get_a_warning() {
    let warnings = edited("charmm", &[("MOL  C2    11.4", "MOL  N2    11.4")]).unwrap().warnings;
    assert!(warnings.iter().any(|warning| warning.summary().contains("atom 2, `N2` here and `C2` there")));
}

#[test]
fn a_bonded_table_that_was_cut_short_is_refused() {
    let problems = edited("dl-poly", &[("5 4 -20\n", "")]).unwrap_err().to_string();
    assert!(problems.contains("has 4 rows, but line 2 counts 5"), "{problems}");
}
