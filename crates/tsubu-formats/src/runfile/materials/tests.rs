use tsubu_model::external::External;
use tsubu_model::{Dual, System, Vec3};

use crate::{Purpose, load};

const ATOMS: &str =
    "7\nLattice=\"20 0 0 0 20 0 0 0 20\"\nO 0 0 0\nH 19 0 0\nH 0 1 0\nAl 5 5 5\nO 9 0 0\nH 8 0 0\nH 9 1 0\n";

const WATER: &str = r#"
[[molecule]]
name = "water"
atoms = ["O", "H", "H"]
bond = [{ atoms = [[1, 2], [1, 3]], form = "harmonic", k = "10 kJ/mol/A^2", length = "1 A" }]
angle = [{ atoms = [2, 1, 3], form = "hcos", k = "75 kJ/mol", angle = "109 deg" }]
tether = [{ atoms = [1], form = "harmonic", k = "1 kJ/mol/A^2" }]
"#;

const PAIR: &str = "[[pair]]\ntypes = ['O', 'Al']\nform = 'buckingham'\na = '1200 eV'\nrho = '0.3 A'\nc = '7 eV A^6'\n";

fn system(tables: &str) -> Result<System, String> {
    let folder = tempfile::tempdir().unwrap();
    let run = format!("[system]\nfiles = ['atoms.xyz']\n[nonbonded]\ncutoff = '8 A'\n{tables}");
    let table: String = (10..=80).map(|k| format!("{} {}\n", f64::from(k) / 10.0, 80 - k)).collect();
    for (name, text) in [("atoms.xyz", ATOMS), ("run.toml", &run), ("table.dat", &table)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let loaded = load(&[folder.path().join("run.toml")], &[], Purpose::SinglePoint);
    loaded.map(|loaded| loaded.system).map_err(|problems| problems.to_string())
}

#[test]
fn a_pair_may_be_a_form_a_formula_or_a_table() {
    let energy =
        |tables: &str| system(tables).unwrap().topology.pair_potentials.get(0, 2).energy(Dual::constant(0.25)).value;
    let own = "[[pair]]\ntypes = ['Al', 'O']\nenergy_unit = '1 eV'\nlength_unit = '1 A'\n";
    let formula = format!("{own}formula = 'a * exp(-r / 0.3) - 7 / r^6'\nparameters = {{ a = 1200 }}");
    let expected = 1200.0 * (-2.5f64 / 0.3).exp() - 7.0 / 2.5f64.powi(6);
    for (tables, expected) in [(PAIR, expected), (&formula, expected), (&format!("{own}file = 'table.dat'"), 55.0)] {
        assert!((energy(tables) / 96.4853321233 / expected - 1.0).abs() < 1e-9, "{tables}");
    }
}

#[test]
fn molecules_are_found_by_their_atoms_names() {
    let topology = system(&format!("{WATER}rigid = true")).unwrap().topology;
    assert_eq!(
        topology.instances().map(|(_, molecule)| molecule.name.as_str()).collect::<Vec<_>>(),
        ["water", "Al", "water"]
    );
    let water = &topology.molecules[0];
    assert_eq!((water.exclusions.len(), water.terms.anchors.len(), water.rigid_bodies.len()), (3, 1, 1));
    assert!((water.terms.bonds[1].form.energy(Dual::constant(0.2)).value - 5.0).abs() < 1e-9);
}

#[test]
fn many_body_terms_and_fields_are_named() {
    let tables = r#"
[[metal]]
types = ["Al", "Al"]
form = "sutton-chen"
epsilon = "0.033 eV"
a = "4.05 A"
n = 7
m = 6
c = 16.4
[[three_body]]
types = ["H", "O", "Al"]
form = "harmonic"
k = "1 eV"
angle = "90 deg"
cutoff = "3 A"
[[field]]
kind = "electric"
field = [0, 0, "1 V/nm"]
"#;
    let system = system(tables).unwrap();
    let many_body = &system.topology.many_body;
    assert!(many_body.metals[0].pair(2, 2).is_some_and(|pair| pair.cutoff == 0.8 && pair.tail > 0.0));
    assert_eq!((many_body.three_body[0].centre, many_body.three_body[0].ends), (0, [1, 2]));
    assert_eq!(system.externals, [External::Electric { field: Vec3::new(0.0, 0.0, tsubu_model::units::ELECTRONVOLT) }]);
}

#[test]
fn slips_are_named() {
    for (tables, expected) in [
        (PAIR.replace("rho", "roh"), "did you mean `rho`?"),
        (PAIR.replace("eV A^6", "eV"), "nm^6"),
        (PAIR.replace("buckingham", "buckinham"), "did you mean `buckingham`?"),
        (PAIR.replace("'Al'", "'AL'"), "there is no type `AL`"),
        (PAIR.repeat(2), "already have a `[[pair]]`"),
        (WATER.replace("[1, 3]", "[1, 4]"), "from 1 to 3"),
        (WATER.replace("\"H\"]", "\"Al\"]"), "no atoms of these names in a row"),
        (format!("{PAIR}[types.H]\nmass = 0"), "has no mass"),
    ] {
        let said = system(&tables).unwrap_err();
        assert!(said.contains(expected), "{expected} is not in: {said}");
    }
}
