use crate::Desk;

#[test]
fn bad_input_is_named_and_nothing_is_written() {
    let desk = Desk::with_liquid("");
    desk.fails("run nothing.toml", 2, "nothing.toml");
    desk.fails("run run.toml --set nonbonded.cutof=2", 2, "cutoff");
    desk.fails("run run.toml --threads 0", 2, "--threads");
    desk.fails("run run.toml --max-time 10", 2, "HH:MM:SS");
    desk.fails("partition run.toml --parts 2 --method round", 2, "celle");
    desk.fails("energy run.toml --forces run.toml", 2, "is an input");
    assert_eq!(desk.path("").read_dir().unwrap().count(), 1);
}

#[test]
fn a_system_too_large_is_refused_before_the_run() {
    let desk = Desk::with_liquid("");
    let huge = "run run.toml --set system.replicate=[9000,9000,9000]";
    desk.fails(&format!("{huge} --set output.trajectory=[{{format='dcd'}}]"), 2, "holds at most");
    if cfg!(target_os = "linux") {
        desk.fails(huge, 2, "PB of memory");
    }
}

#[test]
fn results_are_never_overwritten() {
    let desk = Desk::with_liquid("");
    desk.succeeds("run run.toml --out out");
    let before = desk.results("out");
    desk.fails("run run.toml --out out", 2, "--resume");
    desk.fails("run run.toml --out out --resume --steps 50", 2, "at least 100");
    desk.fails("run run.toml --out out --resume --set dynamics.seed=7", 2, "dynamics.seed=7");
    desk.write("other.toml", desk.read("run.toml").replace("0.004", "0.002"));
    desk.fails("run other.toml --out out --resume", 2, "other.toml");
    std::fs::remove_file(desk.path("out/checkpoint")).unwrap();
    desk.fails("run run.toml --out out --resume", 2, "no checkpoint");
    assert!(before == desk.results("out"));
}

#[test]
fn an_example_that_was_edited_is_kept() {
    let desk = Desk::new();
    desk.succeeds("example salt");
    desk.succeeds("example salt");
    desk.write("salt/run.toml", "mine");
    desk.fails("example salt", 2, "--out");
    assert_eq!(desk.read("salt/run.toml"), "mine");
}

#[test]
fn a_run_that_breaks_down_says_so_and_leaves_no_final_coordinates() {
    let desk = Desk::with_liquid("");
    desk.fails("run run.toml --set dynamics.timestep=0.2 --out out", 1, "step");
    assert!(desk.read("out/run.json").contains(r#""state": "failed""#) && !desk.path("out/final.xyz").exists());
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_does_not_run_under_a_launcher() {
    let desk = Desk::with_liquid("");
    let output = desk.command("run run.toml").env("OMPI_COMM_WORLD_SIZE", "2").output().unwrap();
    assert!(output.status.code() == Some(2) && crate::complaint(&output).contains("--features mpi"));
}
