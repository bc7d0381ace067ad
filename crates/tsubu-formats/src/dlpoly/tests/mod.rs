mod config;
mod control;
mod field;
mod tables;
mod writers;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Inputs, read};
use crate::text::Files;
use crate::{Problem, Problems, Purpose, Reading, Severity};

const CONTROL: &str = "Salt\ntemperature 300\ntimestep 0.002\nsteps 100\ncutoff 9\newald precision 1d-6\nfinish\n";

const FIELD: &str = "Salt
UNITS kJ
MOLECULAR TYPES 1
Ion pairs
NUMMOLS 2
ATOMS 2
Na 22.99 1.0
Cl 35.45 -1.0
FINISH
VDW 1
Na Cl lj 0.5 3.0
CLOSE
";

const CONFIG: &str = "Salt
0 1
20 0 0
0 20 0
0 0 20
Na 1
0 0 0
Cl 2
3 0 0
Na 3
0 3 0
Cl 4
3 3 -3
";

/// Reads a folder of the three files above, with some replaced or added.
fn load_for(purpose: Purpose, changes: &[(&str, &str)]) -> (Option<Reading>, Problems) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("CONTROL", CONTROL), ("FIELD", FIELD), ("CONFIG", CONFIG)].iter().chain(changes) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut problems = Problems::new();
    (read(&Inputs::in_folder(folder.path()).unwrap(), &Files::new(), [None; 2], purpose, &mut problems), problems)
}

#[track_caller]
fn load(changes: &[(&str, &str)]) -> Reading {
    let (reading, problems) = load_for(Purpose::Run, changes);
    reading.unwrap_or_else(|| panic!("{problems}"))
}

#[track_caller]
fn assert_refused(changes: &[(&str, &str)], expected: &[&str]) {
    let (reading, problems) = load_for(Purpose::Run, changes);
    let said = problems.of(Severity::Error).map(Problem::summary).collect::<Vec<_>>().join("\n");
    assert!(reading.is_none() && expected.iter().all(|part| said.contains(part)), "{expected:?} is not in: {said}");
}

/// CONTROL with more directives.
fn control(directives: &str) -> String {
    CONTROL.replace("finish", &format!("{directives}\nfinish"))
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-6 * expected.abs() + 1e-12, "{found} is not {expected}");
}

#[test]
fn problems_of_all_three_files_are_reported_in_one_pass() {
    let (field, config) = (FIELD.replace("0.5 3.0", "0,5 3.0"), CONFIG.replace("3 3 -3", "3 nan -3"));
    let expected =
        ["CONTROL:7: `tmeperature` is", "`temperature`?", "FIELD:11:", "decimal comma", "CONFIG:13:", "only finite"];
    assert_refused(&[("CONTROL", &control("tmeperature 300")), ("FIELD", &field), ("CONFIG", &config)], &expected);
}

#[test]
fn files_as_people_save_them_read_alike() {
    let saved = |text: &str| format!("\u{feff}{}", text.trim_end().replace(' ', "\t ").replace('\n', " \r\n"));
    let commented = FIELD.replace("ATOMS 2\n", "atoms 2 # two\n\n# 塩\n").replace("lj 0.5", "LJ 5.D-1");
    let found = load(&[
        ("CONTROL", &saved(&CONTROL.to_uppercase())),
        ("FIELD", &saved(&commented)),
        ("CONFIG", &saved(CONFIG)),
    ]);
    let clean = load(&[]);
    assert_eq!(found.settings, clean.settings);
    assert_eq!(found.topology.pair_potentials, clean.topology.pair_potentials);
    assert_eq!(found.configuration.unwrap().positions, clean.configuration.unwrap().positions);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn damaged_files_are_read_or_refused(file in 0..6usize, place in 0..10_000usize, word in 0..10usize, cut: bool) {
        let (table, tabeam, field) = (tables::table(), tables::tabeam(), field::EVERYTHING);
        let (old, config) = (control("ensemble npt hoover 1 2\npressure 1\nequil 10\nscale 2\nnfold 1 2 1\nrdf 5\ntraj 0 5 1"), field::chain_config());
        let mut files = [("CONTROL", old.as_str()), ("FIELD", field), ("CONFIG", &config), ("TABLE", &table), ("TABEAM", &tabeam), ("CONTROL", control::NEW)];
        let mut words: Vec<&str> = files[file].1.split_inclusive([' ', '\n']).collect();
        let place = place % words.len();
        let replacement = ["0", "-1", "", "1e300", "99999999999", "é", "\n", "1", "1e-300", "#"][word].to_owned() + &words[place][words[place].len() - 1..];
        words[place] = &replacement;
        let damaged = words[..if cut { place } else { words.len() }].concat();
        files[file].1 = &damaged;
        let (reading, problems) = load_for(Purpose::Run, &files[..file.max(4) + 1]);
        prop_assert_eq!(reading.is_none(), problems.has_errors());
    }
}
