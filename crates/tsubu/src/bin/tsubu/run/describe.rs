//! The system and the methods in force, in words: for the terminal, the log, and the report's methods section.

use tsubu_model::bonded::BondedTerms;
use tsubu_model::pair::PairPotential;
use tsubu_model::settings::{
    Barostat, BarostatMethod, Coulomb, Coupling, Dynamics, Ewald, Integrator, Stage, Tail, Thermostat,
    ThermostatMethod, VdwCutoff,
};
use tsubu_model::{Cell, Molecule, Settings, System, Units};

use crate::console::{counted, printable, unit};

const MOST_MOLECULES_LISTED: usize = 8;

/// To six digits, which hides the rounding of a change of units.
fn quantity(value: f64, physical: &str, units: Units) -> String {
    format!("{}{}", format!("{value:.5e}").parse().unwrap_or(value), unit(units, physical))
}

/// One value, or the least and the greatest.
fn range(values: impl Iterator<Item = f64>, physical: &str, units: Units) -> String {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    let [from, to] = [quantity(low, "", Units::Reduced), quantity(high, physical, units)];
    if low == high { to } else { format!("{from}–{to}") }
}

pub fn system(system: &System, units: Units) -> Vec<String> {
    let (topology, copies) = (&system.topology, system.copy_count());
    let charge = topology.census().map(|(atom, count)| atom.charge * count as f64).sum::<f64>() * copies as f64;
    let present = topology.molecules.iter().zip(topology.molecule_counts()).filter(|&(_, count)| count > 0);
    let mut molecules: Vec<_> =
        present.map(|(molecule, count)| format!("{} {}", count * copies, printable(&molecule.name))).collect();
    if molecules.len() > MOST_MOLECULES_LISTED {
        let others = molecules.drain(MOST_MOLECULES_LISTED..).count();
        molecules.push(format!("and {}", counted(others as u64, "other kind")));
    }
    let [nx, ny, nz] = system.copies;
    let lines = [
        printable(&system.title),
        format!(
            "{} of {}, with a net charge of {:.4}",
            counted(system.atom_count(), "atom"),
            counted(topology.type_names.len() as u64, "type"),
            (charge * 1e4).round() / 1e4 + 0.0
        ),
        format!("molecules: {}", molecules.join(", ")),
        rigid_parts(system),
        if copies > 1 { format!("{nx} x {ny} x {nz} copies of the input") } else { String::new() },
        cell(&system.whole_cell(), units),
    ];
    lines.into_iter().filter(|line| !line.is_empty()).collect()
}

fn rigid_parts(system: &System) -> String {
    let part = |noun: &str, in_one: fn(&Molecule) -> usize| {
        let molecules = system.topology.molecules.iter().zip(system.topology.molecule_counts());
        let count: u64 = molecules.map(|(molecule, count)| in_one(molecule) as u64 * count).sum();
        (count > 0).then(|| format!("{noun}: {}", count * system.copy_count()))
    };
    let parts = [
        part("constraints", |molecule| molecule.constraints.len()),
        part("rigid bodies", |molecule| molecule.rigid_bodies.len()),
        part("virtual sites", |molecule| molecule.virtual_sites.len()),
        part("shells", |molecule| molecule.shells.len()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

fn cell(cell: &Cell, units: Units) -> String {
    if cell.is_open() {
        return "open boundaries".into();
    }
    let (lengths, angles) = cell.lengths_and_angles();
    let ([a, b, c], [alpha, beta, gamma]) = (lengths.0, angles.0.map(f64::to_degrees));
    format!("cell: {a:.4} x {b:.4} x {c:.4}{}, at {alpha:.2}, {beta:.2} and {gamma:.2} degrees", unit(units, "nm"))
}

pub fn interactions(System { topology, .. }: &System, &Settings { ref nonbonded, units, .. }: &Settings) -> String {
    let length = |value| quantity(value, "nm", units);
    let treatment = match nonbonded.vdw {
        VdwCutoff::Truncate => "cut off at".into(),
        VdwCutoff::Shift => "shifted at".into(),
        VdwCutoff::ShiftedForce => "force-shifted at".into(),
        VdwCutoff::Switch { from } | VdwCutoff::GromacsSwitch { from } => format!("switched from {} to", length(from)),
        VdwCutoff::ForceSwitch { from } | VdwCutoff::GromacsForceSwitch { from } => {
            format!("force-switched from {} to", length(from))
        }
    };
    let tail = if nonbonded.tail == Tail::None { "" } else { ", with a tail correction" };
    let coulomb = match nonbonded.coulomb {
        Coulomb::None => None,
        Coulomb::Truncated => Some("plain Coulomb forces up to"),
        Coulomb::DistanceDependent { .. } => Some("a distance-dependent dielectric up to"),
        Coulomb::ShiftedForce { .. } => Some("Coulomb forces shifted at"),
        Coulomb::ReactionField { .. } => Some("a reaction field beyond"),
        Coulomb::Ewald(Ewald { mesh: true, .. }) => Some("PME with a real-space cutoff of"),
        Coulomb::Ewald(_) => Some("an Ewald sum with a real-space cutoff of"),
    };
    let has_pairs = topology.pair_potentials.iter().any(|potential| *potential != PairPotential::NONE);
    let many_body = Some(topology.many_body.cutoff()).filter(|&cutoff| cutoff > 0.0);
    let parts = [
        has_pairs.then(|| format!("pair potentials {treatment} {}{tail}", length(nonbonded.vdw_cutoff))),
        many_body.map(|cutoff| format!("many-body terms up to {}", length(cutoff))),
        coulomb.map(|method| format!("{method} {}", length(nonbonded.coulomb_cutoff))),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    if parts.is_empty() { "no interactions at a distance".into() } else { parts.join("; ") }
}

pub fn stage(stage: &Stage, steps: u64, units: Units) -> String {
    let (name, up_to) = (printable(&stage.name), if stage.dynamics.integrator.minimises() { "up to " } else { "" });
    format!("{name}: {}, {up_to}{}; {}", ensemble(&stage.dynamics), counted(steps, "step"), method(stage, units))
}

pub fn ensemble(dynamics: &Dynamics) -> &'static str {
    match (&dynamics.thermostat, &dynamics.barostat) {
        _ if dynamics.integrator.minimises() => "minimisation",
        (None, None) => "NVE",
        (Some(_), None) => "NVT",
        (None, Some(_)) => "NPH",
        (Some(_), Some(_)) => "NPT",
    }
}

/// The integrator, and what else acts in the stage.
pub fn method(Stage { dynamics, restraints, .. }: &Stage, units: Units) -> String {
    let moving = |name| format!("{name} at {}", quantity(dynamics.timestep, "ps", units));
    let minimising = |name, force| format!("{name} to a force of {}", quantity(force, "kJ/mol/nm", units));
    let mut parts = vec![match dynamics.integrator {
        Integrator::Leapfrog => moving("leap-frog"),
        Integrator::VelocityVerlet => moving("velocity Verlet"),
        Integrator::Gear5 => moving("Gear's integrator"),
        Integrator::SteepestDescent { force_tolerance, .. } => minimising("steepest descent", force_tolerance),
        Integrator::Lbfgs { force_tolerance, .. } => minimising("L-BFGS", force_tolerance),
    }];
    if !dynamics.integrator.minimises() {
        parts.extend(dynamics.thermostat.iter().map(|settings| thermostat(settings, units)));
        parts.extend(dynamics.barostat.iter().map(|settings| barostat(settings, units)));
    }
    parts.extend((*restraints != BondedTerms::default()).then(|| "restraints".into()));
    parts.join(", ")
}

fn thermostat(Thermostat { method, baths, .. }: &Thermostat, units: Units) -> String {
    let points = baths.iter().flat_map(|bath| &bath.temperature.points);
    let temperature = range(points.map(|&(_, temperature)| temperature), "K", units);
    let name = match method {
        ThermostatMethod::Evans => return "Evans's thermostat".into(),
        ThermostatMethod::Scaling => return format!("velocity scaling to {temperature}"),
        ThermostatMethod::Berendsen => "Berendsen",
        ThermostatMethod::NoseHoover { .. } => "Nosé-Hoover",
        ThermostatMethod::StochasticRescaling => "stochastic rescaling",
        ThermostatMethod::Langevin => "Langevin",
    };
    format!("{name} at {temperature} (τ {})", range(baths.iter().map(|bath| bath.time_constant), "ps", units))
}

fn barostat(barostat: &Barostat, units: Units) -> String {
    let coupling = match barostat.coupling {
        Coupling::Isotropic => "",
        Coupling::SemiIsotropic => "semi-isotropic ",
        Coupling::Anisotropic => "anisotropic ",
    };
    let name = match barostat.method {
        BarostatMethod::Berendsen => "Berendsen",
        BarostatMethod::CellRescaling => "cell rescaling",
        BarostatMethod::ParrinelloRahman => "Parrinello-Rahman",
        BarostatMethod::Mtk => "MTK",
    };
    let pressure = range((0..3).map(|axis| barostat.pressure[axis][axis]), "bar", units);
    format!("{coupling}{name} at {pressure} (τ {})", quantity(barostat.time_constant, "ps", units))
}
