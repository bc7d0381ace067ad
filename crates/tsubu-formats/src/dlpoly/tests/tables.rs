use tsubu_model::Dual;
use tsubu_model::pair::PairPotential;

use super::*;

fn rows(points: std::ops::Range<i32>, function: impl Fn(f64) -> f64) -> String {
    points.map(|k| format!("{:e}{}", function(f64::from(k)), if k % 4 == 0 { "\n" } else { " " })).collect::<String>()
        + "\n"
}

/// 100 − r², every half Å.
pub fn table() -> String {
    format!(
        "Table\n0.5 10.0 24\nCl Na 2.0 3.0\n{}{}",
        rows(1..25, |k| 100.0 - 0.25 * k * k),
        rows(1..25, |k| 0.5 * k * k)
    )
}

pub fn tabeam() -> String {
    let [pair, density, embedding] = [rows(0..9, |k| 8.0 - k), rows(0..9, |k| 2.0 * (8.0 - k)), rows(0..9, |k| -k * k)];
    format!("Metal\n3\npair Na Na 9 1 5\n{pair}DENS Na 9 1 5 0.5\n{density}embed Na 9 0 8\n{embedding}")
}

#[test]
fn a_pair_table_starts_one_spacing_from_zero() {
    let field = FIELD.replace("lj 0.5 3.0", "tab");
    let potentials = load(&[("FIELD", &field), ("TABLE", &table())]).topology.pair_potentials;
    let PairPotential::Other(form) = potentials.get(0, 1) else { panic!() };
    assert_close(form.energy(Dual::variable(0.63)).value, 100.0 - 6.3 * 6.3);
    assert_close(form.energy(Dual::variable(0.63)).slope, -126.0);
    assert_close(form.stated_tail().unwrap()[1], 3e-3);
    assert_refused(&[("FIELD", &field)], &["cannot read", "TABLE"]);
    assert_refused(
        &[("FIELD", &field), ("TABLE", &table().replace("Cl Na", "Na Na"))],
        &["FIELD:11: TABLE has no potential for `Na Cl`"],
    );
    assert_refused(
        &[("FIELD", &field), ("TABLE", &table().replace("10.0 24", "10.0 9999999999"))],
        &["ends before all 9999999999 values"],
    );
    assert_refused(&[("FIELD", &field), ("TABLE", &table().replace("0.5 10.0", "0.4 8.0"))], &["short of the cutoff"]);
}

#[test]
fn a_step_in_a_pair_table_makes_no_force() {
    let stepped = table().replacen("6.4e1", "7e1", 1);
    let potentials =
        load(&[("FIELD", &FIELD.replace("lj 0.5 3.0", "tab")), ("TABLE", &stepped)]).topology.pair_potentials;
    assert_close(potentials.get(0, 1).energy(Dual::variable(0.6)).value, 70.0);
    assert_close(potentials.get(0, 1).energy(Dual::variable(0.63)).slope, -126.0);
}

#[test]
fn metal_tables_include_both_ends() {
    let field = FIELD.replace("VDW 1\nNa Cl lj 0.5 3.0", "metal 1\nNa Na eam");
    let metal = |directive| {
        load(&[("FIELD", &field), ("TABEAM", &tabeam()), ("CONTROL", &control(directive))])
            .topology
            .many_body
            .metals
            .remove(0)
    };
    let embedding = |directive, density| metal(directive).embedding(0).unwrap().energy(Dual::variable(density)).value;
    assert_close(metal("").pair(0, 0).unwrap().at(Dual::constant(0.225)).value, 5.5);
    assert_close(metal("").density(0, 0).unwrap().at(Dual::constant(0.225)).value, 11.0);
    assert_close(metal("").cutoff(), 0.5);
    assert_close(embedding("", 3.5), -12.25);
    assert_close(embedding("", 9.0), -64.0);
    assert_close(embedding("metal sqrtrho", 9.0), -9.0);
    assert_refused(
        &[("FIELD", &field), ("TABEAM", &tabeam().replace("embed Na", "embed K"))],
        &["no embedding function for `Na`"],
    );
}

#[test]
fn extended_and_two_band_densities_name_the_host_first() {
    let field = FIELD.replace("VDW 1\nNa Cl lj 0.5 3.0", "metal 1\nNa Cl 2beeam");
    let headers = ["pair Na Cl", "dens Na Cl", "dden Cl Na", "embe Na", "demb Cl", "sden Cl Na", "semb Cl"];
    let functions: String = (1..).zip(headers).map(|(k, header)| format!("{header} 2 0 5\n{k} {k}\n")).collect();
    let metals = load(&[("FIELD", &field), ("TABEAM", &format!("Alloy\n7\n{functions}"))]).topology.many_body.metals;
    let density =
        |band: usize, host, source| metals[band].density(host, source).map(|f| f.at(Dual::constant(0.3)).value);
    assert_eq!(
        [density(0, 0, 1), density(0, 1, 0), density(1, 1, 0), density(1, 0, 1)],
        [Some(2.0), Some(3.0), Some(6.0), None]
    );
}

#[test]
fn bonded_tables_are_found_by_their_atoms_names() {
    let terms = "bonds 1\ntab 1 2\nangles 1\ntab 1 2 3\ndihedrals 1\ntab 1 2 3 4\nFINISH";
    let field = FIELD.replace("NUMMOLS 2\nATOMS 2", "NUMMOLS 1\nATOMS 4\nNa 23 1\nCl 35 -1").replace("FINISH", terms);
    let file = |names, step: f64, points: std::ops::Range<i32>, energy: fn(f64) -> f64| {
        let rows = points.map(|k| f64::from(k) * step).map(|x| format!("{x} {} 0\n", energy(x)));
        format!("# Title\n# 100\n\n# {names}\n{}", rows.collect::<String>())
    };
    let bonds = file("Cl Na", 0.05, 1..101, |r| (r - 2.0).powi(2));
    let angles = file("Na Cl Na", 1.0, 1..181, |degrees| degrees.to_radians().cos());
    let dihedrals = file("Cl Na Cl Na", 1.0, -179..181, |degrees| degrees.to_radians().sin());
    let topology = load(&[("FIELD", &field), ("TABBND", &bonds), ("TABANG", &angles), ("TABDIH", &dihedrals)]).topology;
    let terms = &topology.molecules[0].terms;
    assert_close(terms.bonds[0].form.energy(Dual::variable(0.313)).slope, 22.6);
    assert_close(terms.angles[0].form.energy(Dual::variable(2.0), [Dual::ZERO; 2]).value, 2f64.cos());
    for phi in [-3.135, 0.5, 3.135] {
        assert_close(terms.dihedrals[0].form.energy(Dual::variable(phi)).slope, phi.cos());
    }
}
