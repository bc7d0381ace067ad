//! What the program says and leaves when a run explodes.

use crate::Desk;

#[test]
fn an_explosion_is_explained_and_leaves_good_frames() {
    let desk = Desk::with_liquid("output = { trajectory = [{ format = \"xyz\", every = 1 }] }");
    desk.fails("run run.toml --out out --set dynamics.timestep=0.1", 1, "likely remedy: shorten dynamics.timestep");
    assert!(desk.read("out/last-good.xyz").starts_with("256\n"));
    assert!(desk.read("out/report.html").contains("the run broke down at step"));
    for name in ["last-good.xyz", "trajectory.xyz", "energies.csv", "run.log"] {
        assert!(!desk.read(&format!("out/{name}")).contains("NaN"), "{name}");
    }
}

#[test]
fn a_dry_run_warns_of_overlaps() {
    let warnings =
        Desk::with_liquid("").json("run run.toml --dry-run --set lattice.density=8 --set nonbonded.cutoff=1");
    // Each of 256 atoms has twelve neighbours at 0.561.
    assert!(warnings["warnings"][0].as_str().unwrap().contains("0.561 apart, the closest of 1536 such pairs"));
}

#[test]
fn a_cutoff_too_long_for_the_cell_is_refused() {
    // Four cells of fcc at this density are 7.1512 long.
    let desk = Desk::with_liquid("");
    desk.fails("run run.toml --set nonbonded.cutoff=3.6", 2, "3.6000, is more than half of the 7.1512 between");
    desk.succeeds("run run.toml --set nonbonded.cutoff=3.5 --steps 1");
}

#[test]
fn a_long_step_is_blamed_before_the_ions_that_it_drives_into_each_other() {
    let desk = Desk::new();
    desk.succeeds("example salt");
    let run = "run salt/run.toml --set system.replicate=[4,4,4] --set dynamics.timestep=100fs";
    desk.fails(run, 1, "likely remedy: shorten dynamics.timestep; the forces were sound at the start");
}

#[test]
fn forces_too_large_for_a_reproducible_run_end_it() {
    let desk = Desk::new();
    let atoms = ["ATOM 1 Ar R 1 50 50 50 39.95 0", "ATOM 2 Ar R 2 50 50 50.3 39.95 0"].join("\n");
    desk.write("space.in", format!("0 0 0\n100 100 100\n1 1 1\n12\n200\n2\n{atoms}\n"));
    desk.fails("run space.in --reproducible", 1, "minimise the energy first");
}
