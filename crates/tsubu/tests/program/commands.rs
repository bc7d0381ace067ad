use crate::{Desk, assert_close, number};

#[test]
fn energy_gives_the_closed_form_for_two_atoms() {
    let desk = Desk::new();
    desk.write("pair.xyz", "2\n\nA 1 1 1\nA 2.25 1 1\n");
    let settings =
        "nonbonded = { cutoff = 3, vdw = 'truncate' }\nsystem = { files = ['pair.xyz'], box = [10, 10, 10] }";
    desk.write("run.toml", format!("units = 'lj'\n{settings}"));
    desk.write("forces", "something older\n".repeat(9));
    let answer = desk.json("energy run.toml --precision double --simd scalar --forces forces");

    let r = 1.25_f64;
    let (energy, repulsion) = (4.0 * (r.powi(-12) - r.powi(-6)), 24.0 * (2.0 * r.powi(-13) - r.powi(-7)));
    assert_eq!((number(&answer["atoms"]), answer["simd"].as_str()), (2.0, Some("scalar")));
    assert_close(number(&answer["potential"]), energy, 1e-12);
    assert_close(number(&answer["terms"]["vdw"]), energy, 1e-12);
    assert_close(number(&answer["virial_pressure"]), r * repulsion / 3000.0, 1e-12);
    let forces: Vec<f64> = desk.read("forces").split_whitespace().map(|word| word.parse().unwrap()).collect();
    assert_eq!(forces.len(), 6);
    assert_close(forces[3], repulsion, 1e-12);
}

#[test]
fn run_reports_what_its_last_row_holds() {
    let desk = Desk::with_liquid("output = { energy_every = 10 }");
    let answer = desk.json("run run.toml --steps 25 --out out");
    assert_eq!(desk.column("out", "step"), [0.0, 10.0, 20.0, 25.0]);
    assert!(answer["steps"] == 25 && answer["state"] == "finished" && number(&answer["seconds"]) > 0.0);
    for key in ["time", "potential", "kinetic", "total", "conserved", "temperature", "pressure", "volume"] {
        assert_close(number(&answer["final"][key]), desk.column("out", key)[3], 1e-14);
    }
    assert_close(desk.column("out", "density")[0], 0.7, 1e-12);
    let mean = desk.column("out", "potential")[1..].iter().sum::<f64>() / 3.0;
    assert_close(number(&answer["stages"][0]["averages"]["potential"]["mean"]), mean, 1e-12);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&desk.read("out/run.json")).unwrap(), answer);
    assert!(desk.read("out/run.log").contains("Time by phase"));
}

#[test]
fn partition_gives_every_atom_a_part() {
    let desk = Desk::with_liquid("");
    let answer = desk.json("partition run.toml --parts 4 --method file --assignment parts");
    assert!(answer["method"] == "file" && answer["parts"] == 4 && answer["seconds"].is_number());
    // Equal slabs of a crystal are all alike.
    assert_close(number(&answer["work_imbalance"]), 1.0, 1e-12);
    assert_eq!(number(&answer["halo_max"]), number(&answer["halo_mean"]));
    assert_eq!(desk.read("parts"), ["0\n", "1\n", "2\n", "3\n"].map(|line| line.repeat(64)).concat());
}

#[test]
fn a_dry_run_writes_nothing_and_prints_a_run_file_for_the_same_run() {
    let desk = Desk::with_liquid("");
    let printed = desk.succeeds("run run.toml --dry-run --set thermostat.method=berendsen --out first");
    assert!(printed.contains("memory: about") && printed.contains("pair list") && !desk.path("first").exists());
    desk.write("again.toml", printed);
    desk.succeeds("run run.toml --set thermostat.method=berendsen --out first");
    desk.succeeds("run again.toml --out second");
    desk.assert_same_results("first", "second");
}

#[test]
fn a_run_says_which_methods_are_in_force_and_which_mesh_it_chose() {
    let desk = Desk::new();
    desk.succeeds("example water");
    let said = desk.succeeds("run water/run.toml --set thermostat.temperature=320K --steps 1 --out out");
    let (log, report) = (desk.read("out/run.log"), desk.read("out/report.html"));
    for method in [
        "pair potentials cut off at 0.9 nm, with a tail correction; PME with a real-space cutoff of 0.9 nm",
        "leap-frog at 0.002 ps, stochastic rescaling at 320 K (τ 0.5 ps), cell rescaling at 1 bar (τ 1 ps)",
    ] {
        assert!([&said, &log, &report].iter().all(|text| text.contains(method)), "{said}");
    }
    let mesh = ["ewald_grid=[24,25,27]", "ewald_order=4", "ewald_splitting=3/nm", "ewald_exact=true"];
    let answer = desk.json(&format!("energy water/run.toml --set nonbonded.{}", mesh.join(" --set nonbonded.")));
    let choice = answer["choices"][0].as_str().unwrap();
    assert!(choice.starts_with("PME on 24 x 25 x 27 points of order 4 at splitting 3.0000 /nm"), "{choice}");
}

#[test]
fn every_example_runs() {
    let desk = Desk::new();
    let listing = desk.succeeds("example");
    let names: Vec<_> = listing.lines().map_while(|line| line.split_whitespace().next()).collect();
    assert_eq!(names, ["water", "lj-liquid", "metal", "salt", "droplet"]);
    for name in names {
        let advice = desk.succeeds(&format!("example {name}"));
        let command = advice.lines().last().unwrap().trim().strip_prefix("tsubu ").unwrap();
        let answer = desk.json(&format!("{command} --steps 3"));
        assert!(number(&answer["final"]["potential"]) < 0.0 && answer["warnings"] == serde_json::json!([]), "{answer}");
    }
    assert!(["STATIS", "HISTORY", "REVCON"].iter().all(|name| desk.results("metal/out").contains_key(*name)));
}

#[test]
fn a_command_to_copy_is_quoted_for_the_shell() {
    let output = Desk::new().command("example salt --out").arg("Ann's salt").output().unwrap();
    assert!(String::from_utf8(output.stdout).unwrap().contains(r"tsubu run 'Ann'\''s salt/run.toml' --out"));
}

#[test]
fn completions_know_the_flags() {
    assert!(Desk::new().succeeds("completions bash").contains("--max-time"));
}
