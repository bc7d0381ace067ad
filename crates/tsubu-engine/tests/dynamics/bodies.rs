use tsubu_model::external::External;

use crate::species::{Species, turned};
use crate::*;

#[test]
fn a_symmetric_top_precesses_about_its_angular_momentum() {
    // Its moments of inertia are 2.5, 2.5 and 4.
    let equator = [[1.0, 0.0, 0.0, 1.0], [-1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 1.0], [0.0, -1.0, 0.0, 1.0]];
    let top = Species::new("top", 6.0, &[&equator[..], &[[0.0, 0.0, 0.5, 1.0], [0.0, 0.0, -0.5, 1.0]]].concat());
    let (mut system, spin) = (top.clone().rigid(0..6).alone(), Vec3::new(1.0, 0.0, 2.0));
    system.velocities = Some(top.shape.iter().map(|&arm| spin.cross(arm)).collect());
    let (precession, own) = (Vec3::new(2.5, 0.0, 8.0) / 2.5, Vec3::new(0.0, 0.0, 2.0 * (1.0 - 4.0 / 2.5)));
    let expected: Vec<_> = top.shape.iter().map(|&arm| turned(turned(arm, own * 2.0), precession * 2.0)).collect();
    let mut checks = Checks::default();
    for integrator in VERLET {
        let error =
            |steps| gap(&Run::new(system.clone(), integrator, 2.0 / steps as f64).after(steps).positions, &expected);
        checks.near(integrator, error(400), 0.0, 2e-4);
        checks.near(integrator, error(200) / error(400), 4.0, 0.05);
    }
}

#[test]
fn a_hinged_body_swings_as_a_physical_pendulum() {
    let sites = [[0.0, 0.0, -1.0, 2.0], [0.0, 0.0, 0.0, 1.0], [1.0, 0.0, 0.0, 0.0], [0.5, 0.0, -2.0, 1.0]];
    let mut system = Species::new("door", 1.0, &sites).rigid(0..4).frozen(&[1, 2], [true; 3]).alone();
    system.externals.push(External::Gravity { acceleration: Vec3::new(0.0, 0.0, -6.0) });
    system.velocities = Some(sites.iter().map(|site| Vec3::new(0.0, -0.002 * site[2], 0.0)).collect());
    // ω² = g Σ m l / Σ m l² = 4.
    let end = Run::new(system, Integrator::VelocityVerlet, 0.005).after(400);
    assert!((end.positions[0][1] - 0.001 * 4_f64.sin()).abs() < 1e-7, "{end:?}");
}

/// Both are RATTLE on the same manifold, by quite different arithmetic.
#[test]
fn a_body_moves_as_the_same_molecule_does_under_settle() {
    let mut checks = Checks::default();
    for method in [ThermostatMethod::Langevin, ThermostatMethod::NoseHoover { chain: 3 }] {
        let [body, settled] = [species::rigid_water(), species::water()].map(|species| {
            let run = Run::new(species.fluid(), Integrator::Leapfrog, 0.005).at(1.0).thermostat(method, 1.0, 0.5);
            run.barostat(BarostatMethod::Mtk, 0.5, 1.0, 1.0).after(60)
        });
        checks.near(method, gap(&body.positions, &settled.positions), 0.0, 1e-7);
    }
}

#[test]
fn bodies_that_cannot_move_have_an_energy_but_no_run() {
    let swinging = Species::new("swinging", 5.0, &[[0.0, 0.0, 0.0, 1.0], [0.3, 0.0, 0.0, 1.0], [0.0, 0.3, 0.0, 0.0]]);
    let mut bent = species::rigid_water().fluid();
    bent.positions[4] = bent.positions[3] + (bent.positions[4] - bent.positions[3]) * 2.0;
    let sliding = species::rigid_water().frozen(&[0], [true, false, false]).fluid();
    for (system, why) in [(swinging.rigid(0..3).fluid(), "no inertia"), (bent, "another shape"), (sliding, "some axes")]
    {
        let mut simulation = Run::new(system, Integrator::Leapfrog, 0.002).on(machine(Comm::alone(), 1));
        assert!(simulation.single_point().unwrap().potential() != 0.0);
        assert!(simulation.begin().unwrap_err().to_string().contains(why));
    }
}
