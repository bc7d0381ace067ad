//! The non-bonded energy by its definition: every pair, in double precision, and a plain Ewald sum.

use tsubu_forces::mesh;
use tsubu_forces::pair::PairLaw;
use tsubu_forces::splitting::Splitting;
use tsubu_model::settings::{Coulomb, Ewald, EwaldAccuracy};
use tsubu_model::{Dual, Settings, System, Vec3};

/// The system without what this reference does not have.
pub fn non_bonded_part(mut system: System) -> System {
    for molecule in &mut system.topology.molecules {
        (molecule.terms, molecule.virtual_sites) = Default::default();
    }
    system
}

/// An Ewald sum must state its parameters exactly.
pub fn all_pairs(system: &System, settings: &Settings) -> (f64, Vec<Vec3>) {
    let ewald = match settings.nonbonded.coulomb {
        Coulomb::Ewald(Ewald { accuracy: EwaldAccuracy::Exactly(parameters), .. }) => Some(parameters),
        _ => None,
    };
    let splitting = ewald.map(|parameters| Splitting::Gaussian(parameters.splitting));
    let law = PairLaw::new(&settings.nonbonded, &system.topology.pair_potentials, settings.units, splitting).unwrap();
    let atoms: Vec<_> = system.topology.atoms().collect();
    let instances = system.topology.instances();
    let excluded: Vec<_> = instances
        .flat_map(|(first, molecule)| {
            molecule.exclusions.iter().map(move |pair| pair.map(|atom| first + atom as usize))
        })
        .collect();

    let (mut energy, mut forces) = (0.0, vec![Vec3::ZERO; atoms.len()]);
    for (i, a) in atoms.iter().enumerate() {
        energy += law.self_coulomb() * a.charge * a.charge;
        for (j, b) in atoms.iter().enumerate().skip(i + 1) {
            let apart = system.cell.minimum_image(system.positions[i] - system.positions[j]);
            let (r, potential) =
                (Dual::variable(apart.norm()), law.potentials.get(a.atom_type as usize, b.atom_type as usize));
            let pair = match excluded.binary_search(&[i, j]) {
                Ok(_) => law.excluded_coulomb(r) * a.charge * b.charge,
                Err(_) => law.coulomb(r) * a.charge * b.charge + law.vdw(potential, r),
            };
            energy += pair.value;
            forces[i] -= apart.unit() * pair.slope;
            forces[j] += apart.unit() * pair.slope;
        }
    }
    if let Some(parameters) = ewald {
        let charges: Vec<f64> = atoms.iter().map(|atom| atom.charge * law.coulomb_constant.sqrt()).collect();
        let waves = mesh::reference(&system.cell, &system.positions, &charges, parameters.splitting, [14; 3]);
        energy += waves.energy;
        forces.iter_mut().zip(waves.forces).for_each(|(force, part)| *force += part);
    }
    (energy, forces)
}
