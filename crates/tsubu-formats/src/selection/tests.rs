use tsubu_model::Molecule;
use tsubu_model::topology::{MoleculeRun, ResidueRun};

use super::*;

/// Atoms 0-6 are a dipeptide, 7-8 a nucleotide, 9-14 two waters and 15 a calcium ion.
fn topology() -> Topology {
    let molecule = |name: &str, atoms: &[(&str, &str, u32, u8)]| {
        let atom = |&(name, residue_name, residue, atomic_number): &(&str, &str, u32, u8)| Atom {
            name: name.into(),
            residue_name: residue_name.into(),
            residue,
            atomic_number,
            atom_type: u32::from(atomic_number == 1),
            mass: f64::from(atomic_number),
            charge: 0.8,
            ..Atom::default()
        };
        Molecule { name: name.into(), atoms: atoms.iter().map(atom).collect(), ..Molecule::default() }
    };
    let alanine = [("N", "NALA", 0, 7), ("H", "NALA", 0, 1), ("CA", "NALA", 0, 6), ("CB", "NALA", 0, 6)];
    let glycine = [("N", "GLY", 1, 7), ("CA", "GLY", 1, 6), ("HA2", "GLY", 1, 1)];
    Topology {
        type_names: vec!["X".into(), "HT".into()],
        molecules: vec![
            molecule("peptide", &[&alanine[..], &glycine].concat()),
            molecule("dna", &[("C5'", "DA5", 0, 6), ("N9", "DA5", 0, 7)]),
            molecule("SOL", &[("OW", "SOL", 0, 8), ("HW1", "SOL", 0, 1), ("HW2", "SOL", 0, 1)]),
            molecule("CA", &[("CA", "CA", 0, 20)]),
        ],
        runs: [(0, 1), (1, 1), (2, 2), (3, 1)].map(|(molecule, count)| MoleculeRun { molecule, count }).into(),
        ..Topology::default()
    }
}

fn indices(text: &str, topology: &Topology) -> Result<Vec<usize>, String> {
    let groups = [Group::new("Protein", [0, 1]), Group::new("active site", [3, 15]), Group::new("C-alpha", [2, 5])];
    select(text, topology, &groups).map(|group| group.indices().collect())
}

#[test]
fn selections_give_the_atoms_that_they_name() {
    let cases: &[(&str, &[usize])] = &[
        ("protein and not hydrogen", &[0, 2, 3, 4, 5]),
        ("backbone", &[0, 2, 4, 5, 7]),
        ("sidechain or nucleic", &[3, 7, 8]),
        ("WATER AND heavy", &[9, 12]),
        ("ions", &[15]),
        ("name CA", &[2, 5, 15]),
        ("element Ca", &[15]),
        ("name H?2 C5'", &[6, 7, 11, 14]),
        ("resname *A*5", &[7, 8]),
        ("type HT and resid 2-4", &[6, 10, 11]),
        ("index 0:1, 4 to 5 15", &[0, 1, 4, 5, 15]),
        ("serial 1 or residue 2", &[0, 7, 8]),
        ("molecule 4", &[12, 13, 14]),
        ("molecule d*", &[7, 8]),
        ("ions or water and name OW", &[9, 12, 15]),
        ("(ions or water)and(name OW)", &[9, 12]),
        ("not not ions", &[15]),
        ("Protein", &[0, 1]),
        ("active site", &[3, 15]),
        ("\"active site\" and protein or c-alpha", &[2, 3, 5]),
        ("group protein C-alpha", &[0, 1, 2, 5]),
    ];
    for (text, expected) in cases {
        assert_eq!(indices(text, &topology()).unwrap(), *expected, "{text}");
    }
}

#[test]
fn residues_keep_the_numbers_and_segments_of_the_input() {
    let run = |segment: &str, first, count| ResidueRun { segment: segment.into(), first, count, insertion_code: None };
    let topology = Topology { numbering: vec![run("PROA", -1, 3), run("SOLV", 1, 3)], ..topology() };
    assert_eq!(indices("resid 1", &topology).unwrap(), [7, 8, 9, 10, 11]);
    assert_eq!(indices("segid PRO? and resid -1--1", &topology).unwrap(), [0, 1, 2, 3]);
}

#[test]
fn faults_are_named() {
    let deep = "(not ".repeat(100_000);
    let cases = [
        ("protien", "`protien` is not an index group"),
        ("water and", "ends where a term"),
        ("", "ends where a term"),
        ("(water", "`(` is never closed"),
        ("water)", "closes no"),
        ("water ions", "expected `and` or `or` before `ions`"),
        ("resname GLY name CA", "expected `and` or `or` before `name`"),
        ("name and water", "`name` needs at least one value"),
        ("resid 9-5", "backwards; write 5-9"),
        ("index 1.5", "`1.5` is not a whole number"),
        ("element Xx", "`Xx` is not the symbol"),
        ("name \"é", "never closed"),
        ("name \"C*\"", "selects no atom"),
        (&deep, "nested more than 64"),
    ];
    for (text, message) in cases {
        let error = indices(text, &topology()).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}
