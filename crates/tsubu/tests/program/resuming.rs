use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::{Desk, assert_close, complaint, number};

/// Something of everything that a checkpoint has to hold.
const STUDY: &str = r#"
[output]
energy_every = 7
checkpoint_every = 150
trajectory = [
    { format = "xtc", every = 20 },
    { format = "dcd", every = 30 },
    { format = "netcdf", every = 50 },
    { format = "trr", every = 40, velocities_every = 60 },
    { format = "xyz", every = 200 },
    { format = "history", every = 210 },
]

[[stage]]
dynamics = { steps = 200, integrator = "gear5" }
[[stage]]
dynamics = { steps = 20, integrator = "lbfgs", force_tolerance = 0 }
[[stage]]
dynamics = { steps = 300, integrator = "langevin", friction = 2 }
[[stage]]
dynamics = { steps = 480, integrator = "leapfrog" }
thermostat = { method = "nose-hoover", time_constant = 0.2 }
barostat = { method = "cell-rescaling", pressure = 1.2, coupling = "semi-isotropic" }
"#;

/// Is killed when dropped, so that a failed test leaves nothing running.
struct Running(Child);

impl Running {
    fn start(desk: &Desk, words: &str) -> Self {
        Self(desk.command(words).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }

    /// Returns once the file has so many bytes, or the run has ended.
    fn until(mut self, file: &Path, bytes: u64) -> Self {
        while file.metadata().map_or(0, |found| found.len()) < bytes && self.0.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(300));
        }
        self
    }

    fn signal(&self, name: &str) {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn study() -> Desk {
    let desk = Desk::with_liquid(STUDY);
    desk.succeeds("run run.toml --out whole");
    desk
}

#[test]
fn a_run_killed_at_random_moments_ends_as_one_left_alone() {
    let desk = study();
    let (length, mut seed) = (desk.results("whole")["energies.csv"].len() as u64, 1_u64);
    let mut random_below = |limit: u64| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) % limit
    };
    for tenth in 0..10 {
        let moment = (tenth * length + random_below(length)) / 10;
        let run = Running::start(&desk, "run run.toml --out killed --resume");
        let run = run.until(&desk.path("killed/energies.csv"), moment);
        std::thread::sleep(Duration::from_micros(random_below(3000)));
        drop(run);
    }
    let answer = desk.json("run run.toml --out killed --resume");
    desk.assert_same_results("whole", "killed");
    assert_eq!(answer["stages"], desk.json("run run.toml --out whole --resume")["stages"]);
}

#[test]
fn shorter_runs_leave_no_trace_in_a_longer_one() {
    let desk = study();
    for steps in [0, 33, 200, 200, 210, 220, 221, 601, 1000] {
        assert_eq!(desk.json(&format!("run run.toml --out pieces --resume --steps {steps}"))["steps"], steps);
    }
    desk.assert_same_results("whole", "pieces");
    // With no step left to take, every file is only reopened.
    desk.succeeds("run run.toml --out pieces --resume --steps 1000");
    desk.assert_same_results("whole", "pieces");
}

#[test]
fn a_run_killed_while_it_writes_a_checkpoint_goes_on_from_the_one_before() {
    let desk = study();
    desk.succeeds("run run.toml --out cut --steps 400");
    // The newest has made way, and its successor is not yet in place.
    fs::rename(desk.path("cut/checkpoint"), desk.path("cut/checkpoint.previous")).unwrap();
    desk.write("cut/.checkpoint.new", "tsubuckp");
    assert!(desk.succeeds("run run.toml --out cut --resume").contains("from the checkpoint of step 400"));
    desk.assert_same_results("whole", "cut");
}

#[test]
fn water_with_constraints_and_a_mesh_resumes_on_two_threads() {
    let desk = Desk::new();
    desk.succeeds("example water");
    let run = "run water/run.toml --threads 2 --set dynamics.steps=12 --set output.energy_every=1";
    desk.succeeds(&format!("{run} --out whole --steps 36"));
    for steps in [5, 17, 29, 36] {
        desk.succeeds(&format!("{run} --out pieces --resume --steps {steps}"));
    }
    desk.assert_same_results("whole", "pieces");
}

#[test]
fn a_damaged_checkpoint_is_named_and_the_one_before_is_used() {
    let desk = study();
    desk.succeeds("run run.toml --out damaged --steps 400");
    let damage = |name: &str| {
        let mut bytes = fs::read(desk.path(name)).unwrap();
        bytes[9000] ^= 1;
        desk.write(name, bytes);
    };
    damage("damaged/checkpoint");
    desk.fails("run run.toml --out damaged --resume", 0, "damaged/checkpoint` is damaged");
    desk.assert_same_results("whole", "damaged");
    ["damaged/checkpoint", "damaged/checkpoint.previous"].into_iter().for_each(damage);
    desk.fails("run run.toml --out damaged --resume", 2, "checkpoint.previous` is damaged");
    desk.write("whole/trajectory.dcd", "");
    desk.fails("run run.toml --out whole --resume", 2, "trajectory.dcd");
}

#[test]
fn signals_and_the_time_limit_stop_a_run_with_a_checkpoint() {
    let desk = Desk::with_liquid("output = { energy_every = 1 }");
    let (endless, energies) =
        ("run run.toml --out stopped --resume --steps 1000000000", desk.path("stopped/energies.csv"));
    assert_eq!(desk.json(&format!("{endless} --max-time 0s"))["state"], "stopped");
    for (signal, status) in [("TERM", 1), ("INT", 1), ("USR1", 0), ("USR2", 0), ("XCPU", 0)] {
        let length = energies.metadata().unwrap().len();
        let mut run = Running::start(&desk, endless).until(&energies, length + 1);
        desk.fails(endless, 2, "another run");
        run.signal(signal);
        assert_eq!(run.0.wait().unwrap().code(), Some(status), "{signal}");
        let state: serde_json::Value = serde_json::from_str(&desk.read("stopped/run.json")).unwrap();
        assert_eq!(number(&state["checkpoint_step"]), desk.column("stopped", "step").pop().unwrap());
        assert!(!desk.path("stopped/final.xyz").exists());
    }
    let steps = desk.column("stopped", "step").len() + 10;
    desk.succeeds(&format!("run run.toml --out stopped --resume --steps {steps}"));
    desk.succeeds(&format!("run run.toml --out whole --steps {steps}"));
    desk.assert_same_results("whole", "stopped");
}

#[test]
#[cfg(target_os = "linux")]
fn a_hangup_stops_a_run_with_a_checkpoint_except_under_nohup() {
    let desk = Desk::with_liquid("output = { energy_every = 1 }");
    // These tests may be under nohup themselves.
    let is_ignored_anyway = Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success();
    for (trap, status) in [("trap '' HUP;", 0), ("", 1)].into_iter().take(if is_ignored_anyway { 1 } else { 2 }) {
        let (out, program, mut command) = (status.to_string(), env!("CARGO_BIN_EXE_tsubu"), Command::new("sh"));
        let script = format!("{trap} exec '{program}' run run.toml --threads 1 --steps 1000000000 --out {out}");
        command.current_dir(desk.path("")).args(["-c", &script]);
        let energies = desk.path(&out).join("energies.csv");
        let run = Running(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()).until(&energies, 1);
        run.signal("HUP");
        // Rows of more steps than pass between two looks at the signals.
        let mut run = run.until(&energies, energies.metadata().unwrap().len() + 1_000_000);
        if status == 0 {
            run.signal("USR1");
        }
        assert_eq!(run.0.wait().unwrap().code(), Some(status), "{trap}");
        assert!(desk.path(&out).join("checkpoint").exists());
    }
}

#[test]
fn a_disk_that_fills_up_leaves_a_good_checkpoint() {
    let desk = study();
    // Files of 200 blocks hold a checkpoint, but not the longest trajectory.
    let script = format!("ulimit -f 200; exec '{}' run run.toml --threads 1 --out full", env!("CARGO_BIN_EXE_tsubu"));
    let output = Command::new("sh").current_dir(desk.path("")).args(["-c", &script]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(complaint(&output).contains("goes on from the checkpoint"), "{}", complaint(&output));
    desk.succeeds("run run.toml --out full --resume");
    desk.assert_same_results("whole", "full");
}

/// The files in format-1 are never to be written anew: they stand for what users have stored. The energies are those of
/// the whole run, so the resumed one has to cut them back and arrive at them again.
#[test]
fn a_checkpoint_of_format_1_resumes() {
    let desk = Desk::new();
    desk.write("run.toml", include_bytes!("format-1/run.toml"));
    for folder in ["stored", "resumed"] {
        fs::create_dir(desk.path(folder)).unwrap();
        desk.write(&format!("{folder}/energies.csv"), include_bytes!("format-1/energies.csv"));
    }
    desk.write("resumed/checkpoint", include_bytes!("format-1/checkpoint"));
    let answer = desk.json("run run.toml --precision double --resume --out resumed");
    assert!(answer["timing"]["steps"] == 15 && answer["steps"] == 40);
    for column in ["step", "potential", "kinetic", "conserved", "volume"] {
        let (found, expected) = (desk.column("resumed", column), desk.column("stored", column));
        assert_eq!(found.len(), expected.len());
        found.into_iter().zip(expected).for_each(|(found, expected)| assert_close(found, expected, 1e-7));
    }
    let mean = desk.column("stored", "temperature")[1..].iter().sum::<f64>() / 4.0;
    assert_close(number(&answer["stages"][0]["averages"]["temperature"]["mean"]), mean, 1e-7);
}
