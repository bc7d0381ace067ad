use crate::{Desk, assert_close, number};

const TWO_STAGES: &str = r#"
output = { energy_every = 10, trajectory = [{ format = "xyz", every = 5 }] }
stage = [{ dynamics.steps = 15 }, { dynamics.steps = 20, thermostat.method = "berendsen" }]
"#;

#[test]
fn no_step_has_two_rows_or_two_frames() {
    let desk = Desk::with_liquid(TWO_STAGES);
    desk.succeeds("run run.toml --out out");
    assert_eq!(desk.column("out", "step"), [0.0, 10.0, 15.0, 25.0, 35.0]);
    assert_eq!(desk.column("out", "stage"), [1.0, 1.0, 1.0, 2.0, 2.0]);
    assert_eq!(desk.read("out/trajectory.xyz").lines().count(), 8 * (256 + 2));
}

#[test]
fn the_total_cuts_the_run_short_or_lengthens_the_last_stage() {
    let desk = Desk::with_liquid(TWO_STAGES);
    let cases: [(u32, &[f64]); 4] = [
        (0, &[0.0]),
        (12, &[0.0, 10.0, 12.0]),
        (15, &[0.0, 10.0, 15.0]),
        (47, &[0.0, 10.0, 15.0, 25.0, 35.0, 45.0, 47.0]),
    ];
    for (total, rows) in cases {
        desk.succeeds(&format!("run run.toml --steps {total} --out {total}"));
        assert_eq!(desk.column(&total.to_string(), "step"), rows);
    }
}

#[test]
fn a_run_starts_where_another_ended() {
    let desk = Desk::with_liquid("");
    let first = desk.json("run run.toml --out first");
    desk.succeeds("run run.toml first --steps 0 --out second");
    for key in ["potential", "kinetic"] {
        assert_close(desk.column("second", key)[0], number(&first["final"][key]), 1e-5);
    }
}
