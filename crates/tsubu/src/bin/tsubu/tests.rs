//! The program on several ranks, which here are threads of one process.

use std::fs;
use std::path::Path;

use clap::Parser;
use tsubu_parallel::comm::run_in_process;

use crate::arguments::Arguments;

const LIQUID: &str = r#"
units = "lj"
lattice = { kind = "fcc", density = 0.7 }
system = { replicate = [4, 4, 4] }
nonbonded = { cutoff = 2.5, vdw = "shifted-force" }
dynamics = { integrator = "langevin", timestep = 0.004, temperature = 1.5, steps = 60 }
output = { energy_every = 10, trajectory = [{ format = "trr", every = 20 }] }
"#;

/// Resumes the liquid in `folder`/`out`, and gives each rank's exit status.
fn run(ranks: usize, folder: &Path, out: &str, flags: &str) -> Vec<u8> {
    let (input, out) = (folder.join("run.toml"), folder.join(out));
    fs::write(&input, LIQUID).unwrap();
    let words = ["tsubu", "run", input.to_str().unwrap(), "--out", out.to_str().unwrap(), "--resume", "--threads=1"];
    run_in_process(ranks, |comm| {
        let command = Arguments::parse_from(words.into_iter().chain(flags.split_whitespace())).command;
        crate::perform(command, comm).map_or_else(|failure| failure.status(), |()| 0)
    })
}

fn results(folder: &Path, out: &str) -> [Vec<u8>; 3] {
    ["energies.csv", "trajectory.trr", "final.xyz"].map(|name| fs::read(folder.join(out).join(name)).unwrap())
}

#[test]
fn three_ranks_resume_to_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    for (out, flags) in [("whole", ""), ("pieces", "--steps 23"), ("pieces", "")] {
        assert_eq!(run(3, folder.path(), out, flags), [0; 3]);
    }
    assert!(results(folder.path(), "whole") == results(folder.path(), "pieces"));
}

#[test]
fn the_log_has_each_ranks_atoms_and_traffic() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run(3, folder.path(), "out", ""), [0; 3]);
    let log = fs::read_to_string(folder.path().join("out/run.log")).unwrap();
    let rows = log.lines().skip_while(|&line| line != "Load by rank").skip(2).take(3);
    let rows: Vec<Vec<f64>> = rows.map(|row| row.split_whitespace().map(|x| x.parse().unwrap()).collect()).collect();
    assert_eq!(rows.iter().map(|row| row[1]).sum::<f64>(), 256.0);
    let status = crate::run::status::read(&folder.path().join("out")).unwrap();
    for (row, rank) in rows.iter().zip(status["timing"]["ranks"].as_array().unwrap()) {
        let [_, _, halo, _, _, _, messages, bytes] = row[..] else { panic!("{row:?}") };
        // In each of 60 steps, forces of three floats go back to the owners of the halo.
        assert!(halo > 0.0 && messages >= 60.0 && bytes >= 60.0 * 12.0 * halo, "{row:?}");
        assert!(rank["messages"] == messages as u64 && rank["bytes"] == bytes as u64);
    }
}

#[test]
fn a_run_resumes_on_other_numbers_of_ranks() {
    let folder = tempfile::tempdir().unwrap();
    for (ranks, out, steps) in [(1, "whole", 60), (3, "pieces", 17), (2, "pieces", 41), (1, "pieces", 60)] {
        assert_eq!(run(ranks, folder.path(), out, &format!("--precision double --steps {steps}")), vec![0; ranks]);
    }
    let [whole, pieces] =
        ["whole", "pieces"].map(|out| fs::read_to_string(folder.path().join(out).join("energies.csv")));
    let numbers = |text: String| text.split([',', '\n']).filter_map(|word| word.parse().ok()).collect::<Vec<f64>>();
    let (whole, pieces) = (numbers(whole.unwrap()), numbers(pieces.unwrap()));
    assert!(whole.len() > 100 && whole.len() == pieces.len());
    whole.iter().zip(pieces).for_each(|(a, b)| assert!((a - b).abs() <= 1e-8 * (1.0 + a.abs()), "{a} {b}"));
}

#[test]
fn what_fails_on_the_first_rank_ends_all_alike() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run(3, folder.path(), "run.toml", ""), [2; 3]);
    // A file cannot be written where a folder has its name.
    for (out, obstacle) in [("a", ".run.json.new"), ("b", ".checkpoint.new"), ("c", ".final.new/final.xyz")] {
        fs::create_dir_all(folder.path().join(out).join(obstacle)).unwrap();
        assert_eq!(run(3, folder.path(), out, ""), [1; 3], "{obstacle}");
    }
}
