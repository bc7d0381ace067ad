use tsubu_model::bonded::{AngleForm, BondForm};
use tsubu_model::external::External;
use tsubu_model::pair::PairPotential;
use tsubu_model::{Dual, EnergyTerm, Molecule};

use super::*;

/// For [`chain_config`] and the tables of the tests beside this file.
pub const EVERYTHING: &str = "Chain
units eV
molecules 1
Chain
nummols 1
atoms 6
Na 23 0.5 4 0
Cl 35 -1.0 2
shell 1
5 6 10.0 2.0
rigid 1
2 1
2
constraints 1
2 3 1.5
teth 1
rhrm 1 2.0 0.5
bonds 2
mors 3 4 1.0 1.5 2.0
-cul 1 5 0.5
angles 1
bvs2 1 2 3 1.0 109.5 1.0 2.0
dihedrals 1
opls 1 2 3 4 0.1 0.2 0.3 0.5 0.5 0.4 10
inversions 1
calc 2 1 3 4 1.0 2.0
finish
vdw 2
Na Cl tab
Na Na snm 0.1 12 6 3.0 8.0
metal 1
Na Na eam
tersoff 1
Cl ters 1830.8 2.4799 471.18 1.7322 2.7
3.0 1.1e-6 0.78734 100390 16.217 -0.59825
Cl Cl 1.0 1.0
tbp 1
Na Cl Na thrm 1.0 109.5 2.0 0 3.0
fbp 1
Cl Na Na Na plan 1.0 0 3.0
extern
zrs+ 1 4 0.5 -3 3
close
";

pub fn chain_config() -> String {
    let atoms = (1..=6).map(|k| format!("{} {k}\n{k} 0 0\n", if k <= 4 { "Na" } else { "Cl" }));
    format!("Chain\n0 1\n20 0 0\n0 20 0\n0 0 20\n{}", atoms.collect::<String>())
}

/// The chain's atoms with these terms.
fn chain(terms: &str, directives: &str) -> Molecule {
    let head = &EVERYTHING[..EVERYTHING.find("shell").unwrap()];
    let field = format!("{head}{terms}\nfinish\nvdw 1\nNa Na lj 1 3\nclose");
    load(&[("FIELD", &field), ("CONFIG", &chain_config()), ("CONTROL", &control(directives))])
        .topology
        .molecules
        .remove(0)
}

#[test]
fn every_section_is_read() {
    let (table, tabeam) = (super::tables::table(), super::tables::tabeam());
    let reading = load(&[("FIELD", EVERYTHING), ("CONFIG", &chain_config()), ("TABLE", &table), ("TABEAM", &tabeam)]);
    let (molecule, many_body) = (&reading.topology.molecules[0], &reading.topology.many_body);
    assert_eq!((molecule.rigid_bodies.clone(), molecule.constraints[0].atoms), (vec![vec![0, 1]], [1, 2]));
    let spring = &molecule.terms.bonds[0];
    assert_eq!(spring.counts_as, EnergyTerm::Shell);
    assert_close(spring.form.energy(Dual::constant(0.1)).value, 5.5 * 96.485308);
    assert_eq!(molecule.terms.pairs.iter().map(|pair| pair.form.charge_product).collect::<Vec<_>>(), [-0.25, 0.125]);
    assert_eq!((many_body.three_body[0].centre, many_body.four_body[0].ends), (1, [0; 3]));
    let tersoff = many_body.tersoff.as_ref().unwrap();
    assert!(tersoff.pair(0, 1).is_none() && many_body.metals[0].pair(0, 1).is_none());
    assert_close(tersoff.pair(1, 1).unwrap().lambda1, 24.799);
    assert!(matches!(&reading.externals[..], [External::Slab { atoms, keeps_in: true, .. }] if *atoms == (0..4)));
}

#[test]
fn energies_are_in_the_unit_that_field_names() {
    for (unit, size) in [("", 0.01), ("internal", 0.01), ("EV", 96.485308), ("kcal/mol", 4.184), ("K", 0.0083144626)] {
        let potentials = load(&[("FIELD", &FIELD.replace("kJ", unit))]).topology.pair_potentials;
        assert_close(potentials.get(1, 0).energy(Dual::constant(0.3 * 2f64.powf(1.0 / 6.0))).value, -0.5 * size);
        assert_eq!(*potentials.get(0, 0), PairPotential::NONE);
    }
    let angle = &chain("angles 1\nharm 1 2 3 2.0 90", "").terms.angles[0].form;
    assert_eq!(*angle, AngleForm::Harmonic { k: 2.0 * 96.48530821, angle: std::f64::consts::FRAC_PI_2 });
}

#[test]
fn only_listed_terms_exclude() {
    assert_eq!(chain("bonds 3\nharm 2 1 1 1\nharm 2 3 1 1\n-hrm 3 4 1 1", "").exclusions, [[0, 1], [1, 2]]);
    assert_eq!(chain("angles 2\nharm 1 2 3 1 90\n-hrm 2 3 4 1 90", "").exclusions, [[0, 1], [0, 2], [1, 2]]);
    let unexcluded = chain("dihedrals 1\n-cs3 1 2 3 4 1 1 1\ninversions 1\n-pln 2 1 3 4 1", "");
    assert_eq!(
        (unexcluded.terms.dihedrals.len(), unexcluded.terms.inversions.len(), unexcluded.exclusions.len()),
        (1, 1, 0)
    );
    let shells = "shell 2\n1 5 9\n2 6 9\nbonds 1\nharm 1 2 1 1";
    assert_eq!(chain(shells, "").exclusions, [[0, 1], [0, 4], [0, 5], [1, 4], [1, 5]]);
    assert!(chain(shells, "exclude").exclusions.contains(&[4, 5]));
}

#[test]
fn a_1_4_pair_is_scaled_once_and_not_across_an_angle() {
    let dihedrals = "dihedrals 3\ncos 1 2 3 4 1 0 1\ncos 4 3 2 1 1 0 2 1/2 0.25\ncos 1 2 3 4 1 0 3 1 1";
    let pairs = chain(dihedrals, "").terms.pairs;
    assert_eq!((pairs.len(), pairs[0].form.charge_product, pairs[0].form.potential_scale), (1, 0.125, 0.25));
    assert_eq!(chain(dihedrals, "no elec").terms.pairs[0].form.charge_product, 0.0);
    assert!(chain(&format!("{dihedrals}\nangles 1\nharm 1 5 4 1 90"), "").terms.pairs.is_empty());
}

#[test]
fn frozen_atoms_do_not_interact_with_each_other() {
    let field = "Frozen\nunits kj\nmolecules 1\nAll\nnummols 1\natoms 6\nNa 23 0 3 1\nNa 23 0 0 0\nCl 35 0 2
bonds 2\nharm 1 2 1 1\nharm 3 4 1 1\nfinish\nvdw 1\nNa Na lj 1 3\ntbp 1\nNa Na Na harm 1 90 0 0 3\nclose";
    let reading = load(&[("FIELD", field), ("CONFIG", &chain_config())]);
    let topology = &reading.topology;
    assert_eq!(topology.type_names, ["Na:frozen", "Na", "Cl"]);
    assert_eq!(topology.atoms().filter(|atom| atom.frozen == [true; 3]).count(), 3);
    let interacts = |a, b| *topology.pair_potentials.get(a, b) != PairPotential::NONE;
    assert_eq!([interacts(0, 0), interacts(0, 1), interacts(1, 1)], [false, true, true]);
    assert!(matches!(&topology.molecules[0].terms.bonds[..], [bond] if matches!(bond.form, BondForm::Harmonic { .. })));
    // Two kinds of centre times three pairs of ends, less the one that is all frozen.
    assert_eq!(topology.many_body.three_body.len(), 5);
    assert!(reading.settings.unwrap().stages[0].dynamics.motion_removal.is_none());
}

#[test]
fn unlike_pairs_are_mixed_on_request() {
    let field = FIELD.replace("VDW 1\nNa Cl lj 0.5 3.0", "vdw 2\nNa Na lj 1 2\nCl Cl lj 4 4");
    let mixed = load(&[("FIELD", &field), ("CONTROL", &control("vdw mix lorentz"))]).topology.pair_potentials;
    assert_close(mixed.get(0, 1).energy(Dual::constant(0.3 * 2f64.powf(1.0 / 6.0))).value, -2.0);
}

#[test]
fn a_field_s_parameters_may_be_on_the_next_line() {
    let externals =
        |text: &str| load(&[("FIELD", &FIELD.replace("CLOSE", &format!("EXTERN\n{text}\nCLOSE")))]).externals;
    assert_eq!(externals("elec 0 0 0.1"), externals("electric 3\n0 0 0.1"));
    // A proton in one tesla turns 95.8 million radians a second.
    let [External::Magnetic { field }] = externals("magn 0 0 1")[..] else { panic!() };
    assert!((field[2] / 1.007276 * 1e12 / 9.5788e7 - 1.0).abs() < 1e-4);
}

#[test]
fn slips_and_what_is_not_supported_are_named() {
    for (old, new, expected) in [
        ("Na Cl lj", "Na CL lj", "FIELD:11: no molecule has an atom named `CL`; did you mean `Cl`?"),
        (" lj ", " bukc ", "did you mean `buck`?"),
        ("lj 0.5 3.0", "buck 5", "`rho` must be above zero; the parameters of `buck` are, in order: a, rho, c"),
        ("VDW 1", "VDW 2", "FIELD:10: this counts 2 records, but 1 follow"),
        ("VDW 1", "VDW 2\nCl Na lj 1 1", "already have a potential"),
        ("ATOMS 2", "ATOMS 3", "this counts 3 atoms, but the records below give 2"),
        ("ATOMS 2", "ATOMS 4000000000", "more atoms than the 4 in CONFIG"),
        ("22.99 1.0", "22.99 1.0 3", "this makes 3 atoms"),
        ("22.99", "0", "has no mass"),
        ("FINISH", "bonds 1\nharm 1 3 1 1\nFINISH", "there is no atom 3 in `Ion pairs`"),
        ("FINISH", "pmf 3.0\nFINISH", "does not support PMF"),
        ("CLOSE", "extern\nxpis 1 2 3\nCLOSE", "the field `xpis`"),
        ("CLOSE", "tersoff 1\nNa kihs", "`kihs`"),
        ("CLOSE", "", "ends before the directive `close`"),
        ("kJ", "joule", "not a unit of energy"),
    ] {
        assert_refused(&[("FIELD", &FIELD.replace(old, new))], &[expected]);
    }
}
