use tsubu_model::Dual;

use super::*;
use crate::Severity;

/// Straight lines on six points, so that every value between them is known.
fn line(slope: f64) -> String {
    (0..6).map(|k| format!("{}{}", slope * f64::from(k), if k == 2 || k == 5 { "\n" } else { " " })).collect()
}

/// The slopes count up through the file.
fn alloy(densities: usize) -> String {
    let mut lines = (1..).map(|k| line(f64::from(k)));
    let mut tables = |count| lines.by_ref().take(count).collect::<String>();
    let (nickel, copper, pairs) = (tables(1 + densities), tables(1 + densities), tables(3));
    format!("one\n\n# three\n2 Ni Cu\n6 0.5 6 1.0 4.5\n28 58.7 3.5 fcc\n{nickel}29 63.5 3.6 fcc\n{copper}{pairs}")
}

fn load(files: &[(&str, &str)], types: &[&str]) -> Result<Potentials, String> {
    let texts: Vec<_> = files.iter().map(|&(name, text)| TextFile::new(name, text)).collect();
    let files: Vec<_> = texts.iter().map(|file| (file, Style::by_name(file.path()).unwrap())).collect();
    let mut problems = Problems::new();
    read(&files, &types.iter().map(|&name| name.into()).collect::<Vec<_>>(), &mut problems)
        .ok_or_else(|| problems.of(Severity::Error).map(Problem::summary).collect())
}

#[track_caller]
fn assert_close(found: Dual, expected: f64) {
    assert!((found.value - expected).abs() < 1e-9 * expected.abs(), "{found:?} is not {expected}");
}

const AT: Dual = Dual::constant(0.25);

#[test]
fn setfl_elements_are_matched_by_name() {
    let potentials = load(&[("a.eam.alloy", &alloy(1))], &["Cu", "Ar", "Ni"]).unwrap();
    assert_eq!((potentials.masses, potentials.covered), (vec![Some(63.5), None, Some(58.7)], vec![true, false, true]));
    let metal = &potentials.many_body.metals[0];
    assert_close(metal.density(0, 2).unwrap().at(AT), 2.0 * 2.5);
    assert_close(metal.density(2, 0).unwrap().at(AT), 4.0 * 2.5);
    assert_close(metal.pair(0, 2).unwrap().at(AT), 6.0 * ELECTRONVOLT);
    // Beyond its table the embedding energy goes on straight.
    assert_close(metal.embedding(0).unwrap().energy(Dual::constant(10.0)), 60.0 * ELECTRONVOLT);
    assert!(metal.pair(0, 1).is_none() && metal.cutoff() == 0.45);
}

#[test]
fn a_finnis_sinclair_section_lists_what_its_element_gives_to_each_host() {
    let potentials = load(&[("a.eam.fs", &alloy(2))], &["Ni", "Cu"]).unwrap();
    assert_close(potentials.many_body.metals[0].density(1, 0).unwrap().at(AT), 3.0 * 2.5);
    assert_close(potentials.many_body.metals[0].density(0, 1).unwrap().at(AT), 5.0 * 2.5);
}

#[test]
fn files_of_one_element_combine_through_their_effective_charges() {
    let file = |number, charge: &str| {
        format!("\n{number} 60.0 3.6 FCC\n6 0.5 6 1.0 4.5\n{}{}\n{}", line(1.0), charge.repeat(6), line(2.0))
    };
    let potentials = load(&[("a.eam", &file(29, "2 ")), ("b.eam", &file(28, "3 "))], &["Ni", "Cu"]).unwrap();
    assert_close(potentials.many_body.metals[0].pair(0, 1).unwrap().at(AT), 27.2 * 0.529 * 6.0 / 2.5 * ELECTRONVOLT);
    assert_close(potentials.many_body.metals[0].pair(0, 0).unwrap().at(AT), 27.2 * 0.529 * 9.0 / 2.5 * ELECTRONVOLT);
}

const SILICON: &str = "# UNITS: metal\nSi Si Si 3.0 1.0 1.3 100390 16.217 -.59825 .78734 # more below
    1.1d-6 1.7322 471.18 2.85 0.15 2.4799 1830.8\n";

#[test]
fn a_tersoff_entry_is_read_across_lines_and_in_its_units() {
    let entry =
        |text: &str| *load(&[("Si.tersoff", text)], &["Si"]).unwrap().many_body.tersoff.unwrap().pair(0, 0).unwrap();
    let p = entry(SILICON);
    for (found, expected) in
        [(p.taper_from, 0.27), (p.cutoff, 0.3), (p.lambda3, 13.0), (p.b, 471.18 * ELECTRONVOLT), (p.h, -0.59825)]
    {
        assert_close(Dual::constant(found), expected);
    }
    assert_close(Dual::constant(entry(&SILICON.replace("metal", "real")).a), 1830.8 * KCAL);
}

#[test]
fn faults_are_named() {
    let carbon = format!("{SILICON}{}", SILICON.replace("Si", "C"));
    for (name, text, expected) in [
        ("a.tersoff", &*carbon, "there is no entry for `Si Si C`"),
        ("a.tersoff", &SILICON.replace(" 1830.8", ""), "a.tersoff:2: this is not the start of a whole entry"),
        ("a.tersoff", &SILICON.replace("3.0", "2.0"), "m must be 1 or 3"),
        ("a.tersoff", "", "empty"),
        ("a.tersoff.zbl", SILICON, "`tersoff/zbl`"),
        ("a.eam.alloy", &alloy(2), "`.eam.fs`"),
        ("a.eam.fs", &alloy(1), "a.eam.fs:"),
        ("a.eam.alloy", &alloy(1).replace("6 0.5", "9999999999 0.5"), "should have 9999999999 values"),
        ("a.eam.alloy", &alloy(1).replace("2 Ni", "3 Ni"), "counts 3 elements, but names 2"),
    ] {
        let said = load(&[(name, text)], &["Si", "C"]).unwrap_err();
        assert!(said.contains(expected), "{expected} is not in: {said}");
    }
}
