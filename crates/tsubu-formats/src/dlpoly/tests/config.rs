use tsubu_model::{Cell, Vec3};

use super::*;

fn cell_of(keys: &str, vectors: &str) -> Cell {
    let config = CONFIG.replace("0 1\n20 0 0\n0 20 0\n0 0 20\n", &format!("{keys}\n{vectors}"));
    load(&[("CONFIG", &config), ("CONTROL", &control("no elec"))]).configuration.unwrap().cell.unwrap()
}

#[test]
fn every_boundary_key_gives_its_cell() {
    let cube = "20 0 0\n0 20 0\n0 0 20\n";
    assert_eq!([cell_of("0 0", ""), cell_of("0 0 4", cube)], [Cell::OPEN; 2]);
    assert_close(cell_of("0 3 4 100 0.001", "20 0 0\n5 20 0\n1 2 30\n").volume().unwrap(), 12.0);
    assert_eq!(cell_of("0 6", "20 0 0\n5 20 0\n0 0 0\n").periodic(), [true, true, false]);
    let [octahedron, dodecahedron, prism] = [
        cell_of("0 4", cube),
        cell_of("0 5", "20 0 0\n0 20 0\n0 0 28.28427125\n"),
        cell_of("0 7", "34.64101615 0 0\n0 20 0\n0 0 30\n"),
    ];
    assert_close(octahedron.volume().unwrap(), 4.0);
    assert_close(octahedron.shortest_translation(), 3f64.sqrt());
    assert_close(dodecahedron.volume().unwrap(), 8.0 / 2f64.sqrt());
    assert_close(prism.volume().unwrap(), 6.0 * 3f64.sqrt());
    assert_close(prism.shortest_translation(), 2.0);
}

#[test]
fn atoms_are_ordered_by_index_unless_control_says_otherwise() {
    let swapped = CONFIG.replace("Cl 2", "Cl 04").replace("Cl 4", "Cl 2");
    let second = |config: &str, control: &str| {
        load(&[("CONFIG", config), ("CONTROL", control)]).configuration.unwrap().positions[1]
    };
    assert_close(second(&swapped, CONTROL)[2], -0.3);
    assert_close(second(&swapped, &control("no index"))[2], 0.0);
    assert_close(second(&CONFIG.replace("Na 3", "Na"), CONTROL)[0], 0.3);
    assert_close(second(&CONFIG.replace("Cl 4", "Cl 9"), CONTROL)[0], 0.3);
    assert_refused(
        &[("CONFIG", &CONFIG.replace("Na 3", "Na 1"))],
        &["CONFIG:10: the atom index 1 is also on line 6", "no index"],
    );
}

#[test]
fn velocities_are_kept_scaled_or_drawn_as_restart_says() {
    let atom = |name, k| format!("{name} {k}\n{k} 0 0\n10 0 0\n7 7 7\n");
    let config = format!(
        "Salt\n2 1\n20 0 0\n0 20 0\n0 0 20\n{}",
        [("Na", 1), ("Cl", 2), ("Na", 3), ("Cl", 4)].map(|(n, k)| atom(n, k)).concat()
    );
    let start = |directive| {
        let reading = load(&[("CONFIG", &config), ("CONTROL", &control(directive))]);
        (
            reading.configuration.unwrap().velocities.unwrap()[0],
            reading.settings.unwrap().stages[0].dynamics.redraw_velocities,
        )
    };
    assert!(start("").1);
    assert_eq!(start("restart noscale"), (Vec3::new(1.0, 0.0, 0.0), false));
    assert_close(start("restart scale").0.norm_squared() * 2.0 * (22.99 + 35.45), 9.0 * 0.0083144626 * 300.0);
    assert_refused(&[("CONFIG", &config.replace("2 1\n", "1 1\n"))], &["CONFIG:9: expected an atom's name", "levcfg"]);
}

#[test]
fn a_config_that_does_not_fit_field_names_both() {
    assert_refused(
        &[("CONFIG", &CONFIG.replace("Cl 4\n3 3 -3\n", ""))],
        &["FIELD` describes 4 atoms", "CONFIG` holds 3"],
    );
    assert_refused(&[("CONFIG", &CONFIG.replace("Cl 4", "CL 4"))], &["atom 4 is `Cl` in", "but `CL` in"]);
    assert_refused(&[("CONFIG", &CONFIG.replace("3 3 -3\n", ""))], &["ends before an atom's position"]);
    assert_refused(&[("CONFIG", &CONFIG.replace("0 0 20", "20 20 0"))], &["span no volume"]);
    assert_refused(&[("CONFIG", "")], &["empty"]);
}
