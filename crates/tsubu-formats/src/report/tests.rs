use std::fmt::Write;

use super::axis::Axis;
use super::series::Table;
use super::*;

#[test]
fn many_rows_make_a_small_page_that_keeps_a_spike() {
    let (folder, mut text) = (tempfile::tempdir().unwrap(), String::from("time,potential,stage\n"));
    (0..100_000).for_each(|row| _ = writeln!(text, "{row},{},1", if row == 77_777 { 900 } else { row % 2 }));
    std::fs::write(folder.path().join("energies.csv"), text + "100000,5000,1").unwrap();

    let table = Table::read(&folder.path().join("energies.csv"), |name| name == "potential", |_| "time").unwrap();
    let points = table.points(0, "potential");
    assert!((512..=1024).contains(&points.len()));
    assert_eq!((points[0].mean(), points[points.len() - 1].to), (0.5, 99_999.0));
    assert_eq!(points.iter().map(|point| point.high).fold(0.0, f64::max), 900.0);
    let page = Report::default().html(folder.path());
    assert!(page.contains("Potential (kJ/mol)") && page.contains(">800<") && page.len() < 30_000);
}

#[test]
fn an_estimate_has_two_digits_of_its_error() {
    let digits = |value, error| Estimate { value, error }.digits();
    assert_eq!(digits(-301.1234, Some(1.56)), ("-301.1".into(), Some("1.6".into())));
    assert_eq!(digits(994.51623, Some(1e-14)), ("994.516".into(), None));
}

#[test]
fn ticks_are_round_and_tell_values_apart() {
    let labels = |values: [f64; 2]| {
        let ticks = Axis::around(values.into_iter(), 0.0, [0.0, 1.0]).ticks(5.0);
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels([-0.3, 0.61]), "−0.2 0 0.2 0.4 0.6");
    assert_eq!(labels([-30000.035, -30000.005]), "−30000.03 −30000.02 −30000.01");
    assert_eq!(labels([0.0, 2.4e9]), "0 5e8 1.0e9 1.5e9 2.0e9");
    assert_eq!(labels([300.0, 300.0]), "298 300 302");
}
