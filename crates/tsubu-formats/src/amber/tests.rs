use std::f64::consts::PI;

use tsubu_model::bonded::{BondForm, DihedralForm};
use tsubu_model::sites::Construction;
use tsubu_model::{EnergyTerm, Topology, Vec3};

use super::*;
use crate::testing::*;
use crate::text::TextFile;
use crate::{Configuration, Reading};

/// A chain of five atoms, two four-site waters, and a sodium ion. Values follow each section's name and format.
const SECTIONS: &str = "\
    POINTERS 10I8 14 3 6 0 0 0 0 0 0 0 22 4 6 1 4 4 1 2 0 1 0 0 0 0 0 0 0 2 0 0 2
    ATOM_NAME 20a4 C1 C2 C3 N4 HO5' O H1 H2 EPW O H1 H2 EPW Na+
    CHARGE 5E16.8 18.2223 0 0 -9.11115 3.64446 0 9.11115 9.11115 -18.2223 0 9.11115 9.11115 -18.2223 18.2223
    MASS 8(F9.5) 12.01 12.01 12.01 11.994 3.024 16 1.008 1.008 0 16 1.008 1.008 0 22.99
    ATOM_TYPE_INDEX 10i8 1 1 1 1 2 1 2 2 2 1 2 2 2 3
    NUMBER_EXCLUDED_ATOMS 10I8 3 3 2 1 1 3 2 0 0 3 2 0 1 1
    NONBONDED_PARM_INDEX 10I8 1 2 4 2 3 -1 4 -1 6
    RESIDUE_LABEL 20a4 MOL WAT WAT Na+
    RESIDUE_POINTER 10I8 1 6 10 14
    BOND_FORCE_CONSTANT 5E16.8 300 553 553 553
    BOND_EQUIL_VALUE 5E16.8 1.5 1.0 1.6 0.15
    ANGLE_FORCE_CONSTANT 5E16.8 40
    ANGLE_EQUIL_VALUE 3E24.16 2
    DIHEDRAL_FORCE_CONSTANT 5E16.8 1.5 0.25
    DIHEDRAL_PERIODICITY 5E16.8 3 2
    DIHEDRAL_PHASE 5E16.8 0 3
    LENNARD_JONES_ACOEF 5E16.8 4096 8192 0 12288 0 4096
    LENNARD_JONES_BCOEF 5E16.8 32 32 0 64 0 16
    BONDS_INC_HYDROGEN 10I8 15 18 2 15 21 2 18 21 3 33 27 2 27 30 2 30 33 3
    BONDS_WITHOUT_HYDROGEN 10I8 0 3 1 3 6 1 6 9 1 9 12 1 15 24 4 27 36 4
    ANGLES_INC_HYDROGEN 10I8
    ANGLES_WITHOUT_HYDROGEN 10I8 0 3 6 1
    DIHEDRALS_WITHOUT_HYDROGEN 10I8 0 3 6 9 1 0 3 -6 9 2 3 6 9 12 2 0 6 -3 -12 2
    EXCLUDED_ATOMS_LIST 10I8 2 3 4 3 4 5 4 5 5 0 7 8 9 8 9 11 12 13 12 13 0 0
    HBOND_ACOEF 5E16.8 0
    HBOND_BCOEF 5E16.8 0
    AMBER_ATOM_TYPE 20a4 CT CT CT N HO OW HW HW EP OW HW HW EP Na+
    BOX_DIMENSIONS 5E16.8 109.4712190 30 30 30";

/// The file, with the sections of `changes` in place of its own.
fn prmtop(changes: &[&str]) -> String {
    let name = |section: &str| section.split_whitespace().next().map(str::to_owned);
    let kept = SECTIONS.lines().filter(|section| changes.iter().all(|change| name(change) != name(section)));
    let mut text =
        String::from("%VERSION  VERSION_STAMP = V0001.000\n%FLAG FORCE_FIELD_TYPE\n%FORMAT(i2,a78)\n 1 any\n");
    for section in kept.chain(changes.iter().copied()) {
        let words: Vec<_> = section.split_whitespace().collect();
        let numbers = words[1].split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect::<Vec<usize>>();
        text += &format!("%FLAG {}\n%COMMENT 1 2 3\n%FORMAT({})\n", words[0], words[1]);
        for line in words[2..].chunks(numbers[0]) {
            let width = numbers[1];
            text.extend(
                line.iter().map(|x| if words[1].contains('a') { format!("{x:4}") } else { format!("{x:>width$}") }),
            );
            text.push('\n');
        }
    }
    text
}

fn read(text: &str) -> (Option<Reading>, String) {
    outcome(|problems| read_prmtop(&TextFile::new("a.prmtop", text), problems))
}

fn topology(changes: &[&str]) -> Topology {
    let (reading, messages) = read(&prmtop(changes));
    reading.expect(&messages).topology
}

fn potential(topology: &Topology, a: &str, b: &str, r: f64) -> f64 {
    let [a, b] = [a, b].map(|name| topology.type_names.iter().position(|known| known == name).unwrap());
    energy(topology.pair_potentials.get(a, b), r)
}

#[test]
fn a_topology_is_split_into_shared_templates() {
    let (reading, messages) = read(&prmtop(&[]).replace('\n', "\r\n"));
    let Reading { topology, cell, .. } = reading.expect(&messages);
    assert_eq!((messages.as_str(), topology.molecule_counts()), ("", vec![1, 2, 1]));
    close(cell.unwrap().volume().unwrap(), 27.0 * 4.0 / 27f64.sqrt());
    let elements: Vec<_> = topology.atoms().map(|atom| atom.atomic_number).collect();
    assert_eq!(elements, [6, 6, 6, 7, 1, 8, 1, 1, 0, 8, 1, 1, 0, 11]);
    let chain = &topology.molecules[0];
    assert_eq!((chain.atoms[4].name.as_str(), chain.atoms[0].charge, chain.exclusions.len()), ("HO5'", 1.0, 9));
    let BondForm::Harmonic { k, length } = chain.terms.bonds[0].form else { panic!() };
    close(k, 251_040.0);
    close(length, 0.15);
    let periodic = |k: f64, multiplicity, phase| DihedralForm::Periodic { k: k * 4.184, multiplicity, phase };
    let propers = [periodic(1.5, 3, 0.0), periodic(0.25, 2, 3.0), periodic(0.25, 2, 3.0)];
    assert_eq!(forms(&chain.terms.dihedrals, EnergyTerm::Dihedral), propers);
    assert_eq!(forms(&chain.terms.dihedrals, EnergyTerm::Improper), [periodic(0.25, 2, 3.0)]);
}

#[test]
fn extra_points_become_sites_and_water_keeps_its_triangle() {
    let water = &topology(&[]).molecules[1];
    assert_eq!(Vec::from_iter(water.terms.bonds.iter().map(|bond| bond.atoms)), [[0, 1], [0, 2], [1, 2]]);
    assert_eq!((&water.connections[..], water.exclusions.len()), (&[[0, 1], [0, 2], [0, 3]][..], 6));
    // The hydrogens lie 0.6 Å along the bisector, and the site 0.15 Å.
    let Construction::Linear { weights } = &water.virtual_sites[0].construction else { panic!() };
    weights.iter().zip([0.75, 0.125, 0.125]).for_each(|(&found, expected)| close(found, expected));
}

#[test]
fn one_four_pairs_are_scaled_by_their_own_dihedrals() {
    let scales = |changes: &[&str]| -> Vec<_> {
        let pairs = &topology(changes).molecules[0].terms.pairs;
        pairs.iter().map(|pair| (pair.atoms, pair.form.charge_product, pair.form.potential_scale)).collect()
    };
    assert_eq!(scales(&[]), [([0, 3], -0.5 / 1.2, 0.5), ([1, 4], 0.0, 0.5)]);
    let mixed = ["SCEE_SCALE_FACTOR 5E16.8 1 0", "SCNB_SCALE_FACTOR 5E16.8 1 0"];
    assert_eq!(scales(&mixed), [([0, 3], -0.5, 1.0), ([1, 4], 0.0, 0.0)]);
    let (reading, messages) = read(&prmtop(&["DIHEDRAL_PERIODICITY 5E16.8 0 2"]));
    assert!(reading.unwrap().topology.molecules[0].terms.pairs.len() == 2 && messages.contains("pmemd drops"));
}

#[test]
fn every_entry_of_the_van_der_waals_tables_counts() {
    let plain = topology(&[]);
    close(potential(&plain, "CT", "HO", 2.0), 1.5);
    close(potential(&plain, "Na+", "OW", 2.0), 2.0);
    close(potential(&plain, "Na+", "HW", 2.0), 0.0);
    let more = ["LENNARD_JONES_CCOEF 5E16.8 0 0 0 8.0D0 0 0", "HBOND_ACOEF 5E16.8 4096", "HBOND_BCOEF 5E16.8 256"];
    close(potential(&topology(&more), "Na+", "OW", 2.0), 1.5);
    close(potential(&topology(&more), "Na+", "HW", 2.0), 0.75);
}

#[test]
fn maps_are_read_under_either_name() {
    for prefix in ["", "CHARMM_"] {
        let sections = [
            "COUNT 2I8 1 1",
            "RESOLUTION 20I4 2",
            "PARAMETER_01 8(F9.5) -10.00000 -20.00000 0 1",
            "INDEX 6I8 1 2 3 4 5 1",
        ];
        let sections = sections.map(|section| format!("{prefix}CMAP_{section}"));
        let map = &topology(&sections.each_ref().map(String::as_str)).molecules[0].terms.cmaps[0];
        assert_eq!((map.atoms, &map.form.energies[..]), ([0, 1, 2, 3, 4], &[-41.84, -83.68, 0.0, 4.184][..]));
    }
}

#[test]
fn chamber_files_bring_charmm_terms() {
    for phase in ["3.14159265358979", "180"] {
        let chain = &topology(&[
            "CTITLE 1a80",
            "CHARMM_UREY_BRADLEY_COUNT 2I8 1 1",
            "CHARMM_UREY_BRADLEY 10I8 1 3 1",
            "CHARMM_UREY_BRADLEY_FORCE_CONSTANT 5E16.8 10",
            "CHARMM_UREY_BRADLEY_EQUIL_VALUE 5E16.8 2.5",
            "CHARMM_NUM_IMPROPERS 10I8 1",
            "CHARMM_NUM_IMPR_TYPES 1I8 1",
            "CHARMM_IMPROPERS 10I8 1 2 3 4 1",
            "CHARMM_IMPROPER_FORCE_CONSTANT 5E16.8 20",
            &format!("CHARMM_IMPROPER_PHASE 5E16.8 {phase}"),
            "LENNARD_JONES_14_ACOEF 3E24.16 20480 0 0 0 0 0",
            "LENNARD_JONES_14_BCOEF 3E24.16 64 0 0 0 0 0",
        ])
        .molecules[0];
        close(chain.atoms[0].charge, 18.2223 / 332.0716f64.sqrt());
        assert_eq!(forms(&chain.terms.bonds, EnergyTerm::UreyBradley).len(), 1);
        let DihedralForm::Harmonic { k, angle } = forms(&chain.terms.dihedrals, EnergyTerm::Improper)[0] else {
            panic!()
        };
        close(k, 167.36);
        close(angle, PI);
        let pair = &chain.terms.pairs[0].form;
        close(energy(&pair.potential, 2.0) * pair.potential_scale, 4.0);
    }
}

#[test]
fn bad_topologies_are_refused_by_name() {
    for (change, message) in [
        ("IPOL 1I8 1", "polarisable force field (IPOL)"),
        ("AMOEBA_FORCEFIELD 1I8 1", "AMOEBA force field"),
        ("LES_NTYP 1I8 1", "locally enhanced"),
        ("ANGLES_WITHOUT_HYDROGEN 10I8 0 3 42 1", "refers to entry 15 of 14"),
        ("ANGLES_WITHOUT_HYDROGEN 10I8 0 3 3 1", "not another atom"),
        ("ANGLE_EQUIL_VALUE 5E16.8 NaN", "only finite numbers"),
        ("CHARGE 5E16.8 1 2", "CHARGE has 2 values, but the file's counts call for 14"),
        ("CMAP_INDEX 6I8 1 2 3 4 5 1", "CMAP_COUNT is missing"),
        ("MASS 5E16.8 12 12 12 14 1 16 1 1 0 16 1 1 0 0", "extra point 14 (Na+ of Na+)"),
    ] {
        refused(read(&prmtop(&[change])), message);
    }
    assert!(read(&prmtop(&["NEW_TERM 1I8 1"])).1.contains("NEW_TERM is unknown"));
    assert!(damaged(&prmtop(&[])).filter(|text| read(text).0.is_none()).count() > 1000);
}

fn restart(text: &str, periodic: bool) -> (Option<Configuration>, String) {
    outcome(|problems| read_restart(&TextFile::new("a.rst7", text), periodic, problems))
}

const TWO_ATOMS: &str = "\n    2\n-100.0000000-200.0000000-300.0000000   1.0000000   2.0000000   3.0000000\n";
const BOX: &str = "  30.0000000  30.0000000  30.0000000 109.4712190 109.4712190 109.4712190\n";

#[test]
fn the_lines_of_a_restart_say_what_it_holds() {
    let read = |rest: &str, periodic| restart(&format!("{TWO_ATOMS}{rest}"), periodic).0.unwrap();
    let bare = read("\n\n", true);
    assert_eq!((bare.positions[0], bare.cell), (Vec3::new(-10.0, -20.0, -30.0), None));
    close(read(BOX, true).cell.unwrap().volume().unwrap(), 27.0 * 4.0 / 27f64.sqrt());
    close(read(BOX, false).velocities.unwrap()[0][0], 61.365);
    let both = read(&BOX.repeat(2), false);
    assert!(both.velocities.is_some() && both.cell.is_some());
    assert_eq!(restart(&TWO_ATOMS.replace("    2\n", "2 0.15D+02\n"), true).0.unwrap().positions, bare.positions);
}

#[test]
fn bad_restarts_are_refused() {
    refused(restart(&TWO_ATOMS.replace("-200.0000000", "************"), true), "a.rst7:3: a coordinate must be");
    refused(restart(&TWO_ATOMS.replace("    2\n", "4000000000\n"), true), "but 1 follow");
    refused(restart(&format!("{TWO_ATOMS}{}", BOX.replace("109.4", "129.4")), true), "no cell has");
    refused(restart("", true), "empty");
    refused(restart(&format!("{TWO_ATOMS}{}", &BOX[..63]), true), "middle of a number");
    refused(outcome(|problems| read_netcdf_restart("a".as_ref(), b"\x89HDF\r\n", problems)), "NetCDF-4");
    assert!(damaged(&format!("{TWO_ATOMS}{BOX}")).filter(|text| restart(text, true).0.is_none()).count() > 20);
}
