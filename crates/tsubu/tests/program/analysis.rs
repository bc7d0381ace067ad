//! rdf.csv and msd.csv.

use crate::{Desk, assert_close};

fn column(text: &str, name: &str) -> Vec<f64> {
    let index = text.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    text.lines().skip(1).map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

#[test]
fn a_lattice_has_its_neighbours_and_an_ideal_gas_no_structure() {
    let desk =
        Desk::with_liquid("output = { energy_every = 1000, rdf = { every = 25, bins = 10 }, msd = { every = 500 } }");
    desk.succeeds("run run.toml --steps 0 --out lattice");
    // The shells of fcc at this density lie at 1.26, 1.79 and 2.19.
    let neighbours = column(&desk.read("lattice/rdf.csv"), "n(all - all)");
    assert_eq!(neighbours, [0.0, 0.0, 0.0, 0.0, 0.0, 12.0, 12.0, 18.0, 42.0, 42.0]);

    // So hot that the atoms fly straight through each other.
    desk.succeeds("run run.toml --out gas --steps 1000 --set types.LJ.epsilon=0 --set dynamics.temperature=100");
    column(&desk.read("gas/rdf.csv"), "g(all - all)")[4..].iter().for_each(|&g| assert_close(g, 1.0, 0.08));
    let speed_squared = 2.0 * desk.column("gas", "kinetic")[0] / 256.0;
    let displacements = column(&desk.read("gas/msd.csv"), "msd(all)");
    assert_eq!(displacements.len(), 3);
    displacements.iter().zip([0.0, 4.0, 16.0]).for_each(|(&msd, t2)| assert_close(msd, speed_squared * t2, 1e-9));
}

#[test]
fn analyses_survive_a_resume_and_change_no_energy() {
    let desk = Desk::with_liquid("output = { energy_every = 10, rdf = { every = 10 }, msd = { every = 10 } }");
    desk.succeeds("run run.toml --out whole");
    desk.succeeds("run run.toml --out parts --steps 40");
    desk.succeeds("run run.toml --out parts --resume");
    desk.assert_same_results("whole", "parts");
    desk.succeeds("run run.toml --out plain --set output.rdf.every=0 --set output.msd.every=0");
    assert_eq!(desk.read("plain/energies.csv"), desk.read("whole/energies.csv"));
    assert!(!desk.path("plain/rdf.csv").exists() && !desk.path("plain/msd.csv").exists());
}
