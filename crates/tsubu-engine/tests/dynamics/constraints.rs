use crate::species::Species;
use crate::*;

/// The largest error in a fixed distance, and the fastest change of one between atoms that have a mass.
fn violations(species: &Species, state: &FramePiece) -> [f64; 2] {
    let (size, mut worst) = (species.shape.len(), [0.0_f64; 2]);
    for (r, v) in state.positions.chunks(size).zip(state.velocities.chunks(size)) {
        for [a, b] in species.fixed_pairs() {
            let massive = species.molecule.atoms[a].mass * species.molecule.atoms[b].mass > 0.0;
            worst[0] = worst[0].max(((r[a] - r[b]).norm() - (species.shape[a] - species.shape[b]).norm()).abs());
            worst[1] = worst[1].max((r[a] - r[b]).dot(v[a] - v[b]).abs() * f64::from(massive));
        }
    }
    worst
}

#[test]
fn distances_hold_and_the_degrees_of_freedom_are_counted() {
    let mut checks = Checks::default();
    for species in species::all() {
        let mut simulation = Run::new(species.fluid(), Integrator::VelocityVerlet, 0.005).at(1.5).start();
        let (start, name) = (frame(&simulation), &species.molecule.name);
        checks.near((name, "freedom"), advance(&mut simulation, 30)[0].kinetic, 0.75 * 27.0 * species.freedom, 1e-8);
        let end = frame(&simulation);
        let [length, rate] = violations(&species, &end);
        checks.near((name, "length"), length, 0.0, 1e-10);
        checks.near((name, "rate"), rate, 0.0, 1e-8);
        for (index, atom) in species.molecule.atoms.iter().enumerate() {
            assert!(
                (0..3).all(|axis| !atom.frozen[axis] || end.positions[index][axis] == start.positions[index][axis])
            );
        }
    }
}

#[test]
fn the_energy_fluctuates_with_the_square_of_the_time_step() {
    let mut checks = Checks::default();
    for (species, integrator) in species::all().into_iter().zip(VERLET.into_iter().cycle()) {
        let gain = gain_from_halving(&Run::new(species.fluid(), integrator, 0.003).at(1.0), 150);
        checks.near((&species.molecule.name, integrator), gain, 4.0, 1.0);
    }
}

/// The constraints' virial cancels the rotation's part of the kinetic energy.
#[test]
fn only_the_centres_of_an_ideal_gas_press() {
    let mut checks = Checks::default();
    for (species, integrator) in species::rigid().iter().flat_map(|species| VERLET.map(|it| (species, it))) {
        let system = species.clone().charged(&[0.0; 5]).lattice(2, 3.0, 0.0);
        let mut simulation = Run::new(system, integrator, 0.002).at(1.0).start();
        let pressure = advance(&mut simulation, 10)[2].mean_pressure();
        let masses = || species.molecule.atoms.iter().map(|atom| atom.mass);
        let of_centre = |v: &[Vec3]| {
            v.iter().zip(masses()).map(|(&v, mass)| v * mass).sum::<Vec3>().norm_squared() / masses().sum::<f64>()
        };
        let expected = frame(&simulation).velocities.chunks(species.shape.len()).map(of_centre).sum::<f64>() / 648.0;
        let allowed = if integrator == Integrator::Leapfrog { 1e-5 } else { 1e-3 };
        checks.near((&species.molecule.name, integrator), pressure / expected, 1.0, allowed);
    }
}

#[test]
fn poor_geometries_are_brought_onto_the_constraints() {
    let mut checks = Checks::default();
    for species in species::all().iter().filter(|species| species.molecule.rigid_bodies.is_empty()) {
        let mut system = species.lattice(3, 3.0, 0.0);
        for (k, position) in system.positions.iter_mut().enumerate() {
            *position = *position * 1.2 + Vec3::new(1.7, 2.3, 5.1).map(|rate| 0.06 * (rate * (k * k) as f64).sin());
        }
        let start = Run::new(system, Integrator::VelocityVerlet, 0.002).after(0);
        checks.near(&species.molecule.name, violations(species, &start)[0], 0.0, 1e-10);
    }
}

#[test]
fn constraints_without_a_solution_are_reported() {
    let mut species = species::rigid().remove(3);
    species.molecule.constraints[5].length = 2.0;
    let run = Run::new(species.alone(), Integrator::Leapfrog, 0.002);
    let error = run.on(machine(Comm::alone(), 1)).begin().unwrap_err().to_string();
    assert!(error.contains("cannot be satisfied"), "{error}");
}
