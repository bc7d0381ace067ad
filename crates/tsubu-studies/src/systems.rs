//! The systems that studies build when the user names none.

use std::f64::consts::TAU;

use tsubu_engine::{Error, Machine, Simulation};
use tsubu_model::external::External;
use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::settings::*;
use tsubu_model::sites::Constraint;
use tsubu_model::topology::MoleculeRun;
use tsubu_model::units::KCAL;
use tsubu_model::{Atom, Cell, Molecule, Settings, System, Topology, Units, Vec3};
use tsubu_parallel::Comm;

use crate::Case;
use crate::measure::positions;

/// ε and σ.
const ARGON: [f64; 2] = [0.238 * KCAL, 0.3405];
const FCC: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]];
const PME: Coulomb = Coulomb::Ewald(Ewald { mesh: true, shifted: true, accuracy: EwaldAccuracy::Relative(3e-4) });

/// Points that fill the unit cube evenly, in no visible order: Roberts's sequence.
pub(crate) fn scattered(index: usize) -> Vec3 {
    const ROOT: f64 = 1.220_744_084_605_759_5;
    Vec3::from_fn(|axis| (0.5 + index as f64 / ROOT.powi(axis as i32 + 1)).fract())
}

fn grid([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = Vec3> {
    (0..nx * ny * nz).map(move |n| Vec3([n % nx, n / nx % ny, n / (nx * ny)].map(|k| k as f64)))
}

/// From each atom's type, mass and charge. Constrained atoms are excluded from each other.
fn molecule(atoms: &[(u32, f64, f64)], constraints: Vec<Constraint>) -> Molecule {
    let atom = |&(atom_type, mass, charge)| Atom { atom_type, mass, charge, ..Atom::default() };
    let exclusions: Vec<_> = constraints.iter().map(|constraint| constraint.atoms).collect();
    let connections = exclusions.clone();
    Molecule { atoms: atoms.iter().map(atom).collect(), exclusions, connections, constraints, ..Molecule::default() }
}

/// Molecules of the templates in equal numbers, with ε and σ of each type mixed by the rule of Lorentz and Berthelot.
fn system(types: &[[f64; 2]], molecules: Vec<Molecule>, cell: Cell, positions: Vec<Vec3>) -> System {
    let count = (positions.len() / molecules.iter().map(|molecule| molecule.atoms.len()).sum::<usize>()) as u64;
    let mixed = |a: usize, b: usize| {
        PairPotential::lennard_jones((types[a][0] * types[b][0]).sqrt(), 0.5 * (types[a][1] + types[b][1]))
    };
    let topology = Topology {
        type_names: (0..types.len()).map(|index| index.to_string()).collect(),
        pair_potentials: PairPotentials::from_fn(types.len(), mixed),
        runs: (0..molecules.len() as u32).map(|molecule| MoleculeRun { molecule, count }).collect(),
        molecules,
        ..Topology::default()
    };
    System::new(topology, cell, positions)
}

fn starting_at(temperature: f64, integrator: Integrator, timestep: f64) -> Dynamics {
    Dynamics { initial_temperature: Some(temperature), ..Dynamics::new(integrator, timestep, 1000) }
}

/// It acts at a stage's first step too.
fn scaling(temperature: f64, every: u64) -> Option<Thermostat> {
    let bath =
        Bath { group: None, per_molecule: false, temperature: Schedule::constant(temperature), time_constant: 1.0 };
    Some(Thermostat { method: ThermostatMethod::Scaling, baths: vec![bath], every: Some(every) })
}

fn fcc(lennard_jones: [f64; 2], mass: f64, edge: f64) -> System {
    let (cell, positions) = (Cell::rectangular(Vec3::splat(edge)), FCC.map(|site| Vec3(site) * edge).to_vec());
    system(&[lennard_jones], vec![molecule(&[(0, mass, 0.0)], Vec::new())], cell, positions)
}

/// The liquid of the JAERI report, in `cells`³ unit cells: 140 steps, one rescaling, and `steps` at constant energy.
pub(crate) fn jaeri(cells: u32, steps: u64) -> Case {
    let nonbonded = Nonbonded { vdw: VdwCutoff::ShiftedForce, ..Nonbonded::new(2.5) };
    let mut settings = Settings::new(nonbonded, Dynamics { steps: 140, ..starting_at(1.1, Integrator::Gear5, 0.004) });
    let production = Dynamics { thermostat: scaling(1.1, steps + 1), ..Dynamics::new(Integrator::Gear5, 0.004, steps) };
    settings.stages.push(Stage::new(production));
    settings.units = Units::Reduced;
    Case { name: "JAERI liquid", system: fcc([1.0, 1.0], 1.0, (4.0f64 / 0.7).cbrt()), settings }.replicated([cells; 3])
}

/// One unit cell at the density of the DL_POLY report's 256,000 atoms.
pub(crate) fn argon(name: &'static str, cutoff: f64) -> Case {
    let settings = Settings::new(Nonbonded::new(cutoff), starting_at(85.0, Integrator::VelocityVerlet, 0.004));
    Case { name, system: fcc(ARGON, 39.95, 21.036 / 40.0), settings }
}

/// One unit cell of rock salt, with the ions of Joung and Cheatham.
pub(crate) fn salt() -> Case {
    let (edge, ions) = (0.578, [(0, 22.99, 1.0), (1, 35.45, -1.0)]);
    let sites =
        [0.0, 0.5].into_iter().flat_map(|shift| FCC.map(|site| (Vec3(site) + Vec3::new(shift, 0.0, 0.0)) * edge));
    let molecules = ions.map(|ion| molecule(&[ion], Vec::new())).to_vec();
    let system =
        system(&[[0.3658, 0.2439], [0.1489, 0.4478]], molecules, Cell::rectangular(Vec3::splat(edge)), sites.collect());
    let nonbonded = Nonbonded { coulomb: PME, ..Nonbonded::new(1.2) };
    Case {
        name: "salt, SPME",
        system,
        settings: Settings::new(nonbonded, starting_at(500.0, Integrator::VelocityVerlet, 0.002)),
    }
}

/// 25 freely jointed chains of 20 beads, each a network of constraints for SHAKE and RATTLE.
pub(crate) fn chains() -> Case {
    let (bond, rise, apart) = (0.38, 0.36, 0.42);
    let links = (0..19).map(|bead| Constraint { atoms: [bead, bead + 1], length: bond }).collect();
    let zigzag = f64::sqrt(bond * bond - rise * rise);
    let bead = |Vec3([x, y, z]): Vec3| Vec3::new(x * rise, y * apart + x % 2.0 * zigzag, z * apart);
    let cell = Cell::rectangular(Vec3::new(20.0 * rise, 5.0 * apart, 5.0 * apart));
    let system =
        system(&[ARGON], vec![molecule(&[(0, 40.0, 0.0); 20], links)], cell, grid([20, 5, 5]).map(bead).collect());
    let settings = Settings::new(Nonbonded::new(0.8), starting_at(300.0, Integrator::VelocityVerlet, 0.004));
    Case { name: "chains, SHAKE", system, settings }
}

/// 512 rigid TIP3P waters, melted from a lattice, with PME. A cutoff above 1.2 nm needs copies.
pub(crate) fn water(cutoff: f64) -> Result<Case, Error> {
    let (spacing, arm, half_angle) = (0.3107, 0.09572, 0.5 * 104.52f64.to_radians());
    let sides = [([0, 1], arm), ([0, 2], arm), ([1, 2], 2.0 * arm * half_angle.sin())];
    let atoms = [(0, 15.999, -0.834), (1, 1.008, 0.417), (1, 1.008, 0.417)];
    let template = molecule(&atoms, sides.map(|(atoms, length)| Constraint { atoms, length }).to_vec());
    let place = |(index, site): (usize, Vec3)| {
        let Vec3([height, turn, _]) = scattered(index);
        let (z, (sin, cos)) = (2.0 * height - 1.0, (TAU * turn).sin_cos());
        let (along, across) =
            (Vec3::new(cos, sin, 0.0) * (1.0 - z * z).sqrt() + Vec3::new(0.0, 0.0, z), Vec3::new(-sin, cos, 0.0));
        let hydrogen = |side: f64| (along * half_angle.cos() + across * (side * half_angle.sin())) * arm;
        [Vec3::ZERO, hydrogen(1.0), hydrogen(-1.0)].map(|atom| site * spacing + atom)
    };
    let (cell, start) =
        (Cell::rectangular(Vec3::splat(8.0 * spacing)), grid([8; 3]).enumerate().flat_map(place).collect());
    let mut system = system(&[[0.6364, 0.31506], [0.0, 0.1]], vec![template], cell, start);

    let nonbonded = |cutoff| Nonbonded { coulomb: PME, ..Nonbonded::new(cutoff) };
    let dynamics = starting_at(300.0, Integrator::VelocityVerlet, 0.002);
    let melting = Settings::new(nonbonded(0.8), Dynamics { thermostat: scaling(300.0, 1), ..dynamics.clone() });
    let mut simulation = Simulation::new(system.clone(), melting, Machine::new(Comm::alone(), 1))?;
    (0..250).try_for_each(|_| simulation.step())?;
    system.positions = positions(&simulation);
    Ok(Case { name: "water, SPME", system, settings: Settings::new(nonbonded(cutoff), dynamics) })
}

/// A ball of 5,578 waters, as large as the decomposition report's BPTI in water. Its core comes first in the input and is
/// 16% denser, as a protein is.
pub(crate) fn droplet() -> Result<Case, Error> {
    const CORE: f64 = 1.35;
    let mut case = water(1.2)?.replicated([3; 3]);
    let (all, centre) = (case.start_positions(), Vec3::splat(0.5) * case.system.whole_cell().vectors());
    let mut waters: Vec<&[Vec3]> = all.chunks(3).collect();
    let mut radii: Vec<f64> = waters.iter().map(|atoms| (atoms[0] - centre).norm()).collect();
    radii.sort_by(f64::total_cmp);
    waters.retain(|atoms| (atoms[0] - centre).norm() < radii[5578]);
    waters.sort_by_key(|atoms| (atoms[0] - centre).norm() > CORE);
    let squeezed = waters.iter().flat_map(|atoms| {
        let (radius, lost) = ((atoms[0] - centre).norm(), |radius: f64| (1.0 - 1.0 / 1.16) * radius.min(CORE).powi(3));
        let shift = (atoms[0] - centre) * ((radius.powi(3) - lost(radius)).cbrt() / radius - 1.0);
        atoms.iter().map(move |&atom| atom + shift)
    });
    (case.system.positions, case.system.cell, case.name) = (squeezed.collect(), Cell::OPEN, "droplet");
    case.system.topology.runs[0].count = waters.len() as u64;
    let field = Coulomb::ReactionField { dielectric: f64::INFINITY, damping: 0.0, excluded_pairs: true };
    Ok(case.replicated([1; 3]).with(|nonbonded| nonbonded.coulomb = field))
}

/// The test of the cosgene design: 676 argon atoms at rest inside a spherical wall.
pub(crate) fn argon_in_a_wall() -> Case {
    let centre = Vec3::splat(5.0);
    let site = |(index, site): (usize, Vec3)| (site - Vec3::splat(7.25) + scattered(index) * 0.5) * 0.8;
    let mut sites: Vec<Vec3> = grid([15; 3]).enumerate().map(site).collect();
    sites.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    let positions = sites[..676].iter().map(|&site| centre + site).collect();
    let mut system = system(&[ARGON], vec![molecule(&[(0, 39.95, 0.0)], Vec::new())], Cell::OPEN, positions);
    system.externals.push(External::SphericalWall { centre, radius: 4.5, k: 15_000.0 * KCAL, on_molecules: false });
    let nonbonded = Nonbonded { vdw: VdwCutoff::Truncate, ..Nonbonded::new(1.2) };
    Case {
        name: "argon in a wall",
        system,
        settings: Settings::new(nonbonded, Dynamics::new(Integrator::Leapfrog, 0.002, 1000)),
    }
}
