//! DL_POLY's files: CONTROL, FIELD, CONFIG and the tables in; STATIS out. REVCON and HISTORY are among the trajectories.

mod config;
mod control;
mod field;
mod inputs;

mod statis;
mod tables;
#[cfg(test)]
mod tests;
mod words;

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use tsubu_model::external::External;
use tsubu_model::settings::{Coulomb, Nonbonded};
use tsubu_model::units::{ANGSTROM, BOLTZMANN};
use tsubu_model::{Cell, Group, Mat3, Settings, Topology, Units, Vec3};

pub(crate) use config::read_config;
use control::{Context, Control};
use field::{Field, Surroundings};
pub(crate) use inputs::{Inputs, role_by_content, role_by_name};
pub use statis::{Statis, StatisRow};
use tables::Tables;

use crate::text::Files;
use crate::{Configuration, Family, Problem, Problems, Purpose, Reading};

/// DL_POLY's own value, in kJ/mol, which is older than CODATA 2018's.
const ELECTRONVOLT: f64 = 96.485_308_21;
/// In kJ/mol.
pub(crate) const INTERNAL_ENERGY: f64 = 0.01;
const INTERNAL_FORCE: f64 = INTERNAL_ENERGY / ANGSTROM;

/// `cutoffs` are the van der Waals and the Coulomb one, where a run file gives them: FIELD's forms depend on them.
pub(crate) fn read(
    inputs: &Inputs,
    files: &Files,
    cutoffs: [Option<f64>; 2],
    purpose: Purpose,
    problems: &mut Problems,
) -> Option<Reading> {
    let errors = problems.error_count();
    let control_file = problems.check(files.open(&inputs.locate("CONTROL", &Control::default())))?;
    let control = Control::read(control_file, problems);
    let locate = |role: &str| inputs.locate(role, &control);
    let [config_file, field_file] = ["CONFIG", "FIELD"].map(|role| problems.check(files.open(&locate(role))));
    let configuration = config_file.and_then(|file| read_config(file, control.flag("ignore_config_indices"), problems));

    // Stand-ins for what could not be read let the other files be checked in the same pass.
    let copies = problems.check(control.copies()).unwrap_or([1; 3]);
    let cell = configuration.as_ref().and_then(|c| c.cell).unwrap_or(Cell::rectangular(Vec3::splat(5.0)));
    let cell = Cell::new(Mat3::from_fn(|k| cell.vectors()[k] * f64::from(copies[k])), cell.periodic());
    let nonbonded = control.nonbonded(&cell, problems);
    let mut nonbonded = problems.check(nonbonded).unwrap_or(Nonbonded::new(ANGSTROM));
    let mut surroundings = Surroundings {
        cutoff: cutoffs[1].unwrap_or(nonbonded.coulomb_cutoff),
        vdw_cutoff: cutoffs[0].unwrap_or(nonbonded.vdw_cutoff),
        atoms: configuration.as_ref().map_or(config_file?.text().len() / 8, |c| c.positions.len()),
        reads_vdw: control.word("vdw_method") != Some("off"),
        embeds_over_root: control.flag("metal_sqrtrho"),
    };
    let field_file = field_file?;
    let mut field = field::read(field_file, surroundings, &mut Tables::new(files, &locate), problems);
    // Tables and tapers depend on the cutoff, so they are made again if a form reaches beyond CONTROL's.
    let reach = field.as_ref().map_or(0.0, Field::longest_range);
    if cutoffs[0].is_none() && reach > nonbonded.vdw_cutoff {
        problems
            .note(format!("the van der Waals cutoff is raised to {:.4} A, the range of a pair form", reach / ANGSTROM));
        (nonbonded.vdw_cutoff, surroundings.vdw_cutoff) = (reach, reach);
        field = field::read(field_file, surroundings, &mut Tables::new(files, &locate), problems);
    }
    let (Some(mut field), Some(mut configuration)) = (field, configuration) else {
        control.stages(Context { cell, cutoff: 1.0, is_held: false, rdf_pairs: Vec::new() }, purpose, problems);
        return None;
    };

    apply_control(&mut field, &control, &nonbonded, surroundings.vdw_cutoff, &cell, problems);
    let externals = externals(&field, &cell, problems);
    let topology = field.interactions.topology(std::mem::take(&mut field.molecules));
    let topology = problems.check(topology.map_err(|problem| problem.in_file(&locate("FIELD"))))?;
    problems.check(match_atoms(&topology, &configuration, &locate("FIELD")))?;
    let frozen = settle_frozen_atoms(&topology, &mut configuration, &nonbonded, problems);
    if let Some(temperature) = control.rescales_to() {
        rescale(&topology, &mut configuration, temperature);
    }
    centre_on_all_copies(&mut configuration, copies);

    let is_held = frozen || !externals.is_empty() || topology.molecules.iter().any(|m| !m.terms.anchors.is_empty());
    let rdf_pairs = if control.flag("rdf_calculate") { rdf_groups(&field, &topology) } else { Vec::new() };
    let mut stages =
        control.stages(Context { cell, cutoff: nonbonded.coulomb_cutoff, is_held, rdf_pairs }, purpose, problems);
    stages.iter_mut().for_each(|stage| stage.output.statis_unit = Some(field.unit.size()));
    let settings = Settings { units: Units::Physical, nonbonded, stages, cell_grid: None };
    let reading = Reading::new(Family::DlPoly, locate("FIELD"), topology);
    (problems.error_count() == errors).then_some(Reading {
        configuration: Some(configuration),
        settings: Some(settings),
        externals,
        copies,
        ..reading
    })
}

/// DL_POLY's origin is the centre of the whole cell, and fields refer to it.
fn centre_on_all_copies(configuration: &mut Configuration, copies: [u32; 3]) {
    let one_copy = configuration.cell.unwrap_or(Cell::OPEN);
    let off_centre = one_copy.translation(copies.map(|n| n as i32 - 1)) * 0.5;
    configuration.positions.iter_mut().for_each(|position| *position -= off_centre);
}

/// Applies CONTROL's choices to the force field.
fn apply_control(
    field: &mut Field,
    control: &Control,
    nonbonded: &Nonbonded,
    vdw_cutoff: f64,
    cell: &Cell,
    problems: &mut Problems,
) {
    if let Some(rule) = control.mixing_rule() {
        for [a, b] in field.interactions.mix(rule, vdw_cutoff) {
            problems.push(Problem::warning(format!(
                "the potentials of `{a}` and `{b}` cannot be mixed, so they do not interact"
            )));
        }
    }

    if cell.periodic() != [true; 3] {
        field.interactions.drop_metal_tails();
    }
    for draft in &mut field.molecules {
        draft.excludes_shell_pairs = control.flag("coul_extended_exclusion");
        match nonbonded.coulomb {
            Coulomb::None => draft.drop_coulomb_14(),
            Coulomb::Ewald(_) | Coulomb::Truncated => {}
            _ if draft.has_coulomb_14() => problems.push(Problem::warning(
                "1-4 pairs have a plain Coulomb term, where DL_POLY would apply CONTROL's method to them too",
            )),
            _ => {}
        }
    }
    let charged = field.molecules.iter().flat_map(|draft| &draft.molecule.atoms).any(|atom| atom.charge != 0.0);
    if charged && control.place("coul_method").is_none() && !control.flag("no_electrostatics") {
        let problem = Problem::warning("FIELD has charges, but they do not interact: CONTROL names no electrostatics");
        problems.push(problem.remedy("add `ewald precision 1e-6`, or `coul_method spme` in the new grammar"));
    }
}

fn externals(field: &Field, cell: &Cell, problems: &mut Problems) -> Vec<External> {
    let Mat3([a, b, c]) = cell.vectors();
    let is_rectangular = cell.periodic() == [true; 3] && [a[1], a[2], b[0], b[2], c[0], c[1]] == [0.0; 6];
    for (at, external) in &field.externals {
        if matches!(external, External::OscillatingShear { .. }) && !is_rectangular {
            problems
                .push(at.error("an oscillating shear needs a rectangular, periodic cell").remedy("remove the field"));
        }
    }
    field.externals.iter().map(|(_, external)| external.clone()).collect()
}

fn match_atoms(topology: &Topology, configuration: &Configuration, field: &Path) -> Result<(), Problem> {
    let sizes = topology.runs.iter().map(|run| (run.count, topology.molecules[run.molecule as usize].atoms.len()));
    let described: u128 = sizes.map(|(count, atoms)| u128::from(count) * atoms as u128).sum();
    let (field, config, found) = (field.display(), configuration.path.display(), configuration.positions.len());
    if described != found as u128 {
        let problem = Problem::error(format!("`{field}` describes {described} atoms, but `{config}` holds {found}"));
        return Err(problem.remedy("check `nummols` and `atoms`, and that CONFIG is whole"));
    }
    // DL_POLY keeps eight characters of a name.
    let differ = |a: &str, b: &str| a.chars().take(8).ne(b.chars().take(8));
    match (1..).zip(topology.atoms().zip(&configuration.names)).find(|(_, (atom, name))| differ(&atom.name, name)) {
        Some((number, (atom, name))) => {
            let problem =
                Problem::error(format!("atom {number} is `{}` in `{field}`, but `{name}` in `{config}`", atom.name));
            Err(problem.remedy("both files must list the atoms in the same order, with names in the same case"))
        }
        None => Ok(()),
    }
}

/// Brings frozen atoms to rest, and returns whether there are any.
fn settle_frozen_atoms(
    topology: &Topology,
    configuration: &mut Configuration,
    nonbonded: &Nonbonded,
    problems: &mut Problems,
) -> bool {
    for (atom, velocity) in topology.atoms().zip(configuration.velocities.iter_mut().flatten()) {
        if atom.frozen == [true; 3] {
            *velocity = Vec3::ZERO;
        }
    }
    let frozen = || topology.census().filter(|(atom, _)| atom.frozen == [true; 3]);
    let charged = nonbonded.coulomb != Coulomb::None && frozen().any(|(atom, _)| atom.charge != 0.0);
    if charged || topology.many_body.tersoff.is_some() && frozen().next().is_some() {
        problems.push(Problem::warning(
            "Coulomb and Tersoff terms among frozen atoms are kept, so the energy and pressure are offset from DL_POLY's",
        ));
    }
    frozen().next().is_some()
}

/// For `restart scale`. Velocities that are all zero are dropped, so that new ones are drawn.
fn rescale(topology: &Topology, configuration: &mut Configuration, temperature: f64) {
    let Some(mut velocities) = configuration.velocities.take() else { return };
    let mut freedom = 0.0;
    for (molecule, count) in topology.molecules.iter().zip(topology.molecule_counts()) {
        let shells = molecule.shells.iter().map(|unit| &unit.shell);
        let bound: HashSet<u32> = molecule.rigid_bodies.iter().flatten().chain(shells).copied().collect();
        let free =
            (0..).zip(&molecule.atoms).filter(|(k, atom)| !bound.contains(k) && atom.frozen != [true; 3]).count();
        let rigid: usize = molecule.rigid_bodies.iter().map(|body| if body.len() == 2 { 5 } else { 6 }).sum();
        freedom += ((3 * free + rigid) as f64 - molecule.constraints.len() as f64) * count as f64;
    }
    let twice_kinetic: f64 = topology.atoms().zip(&velocities).map(|(atom, v)| atom.mass * v.norm_squared()).sum();
    let factor = ((freedom - 3.0).max(1.0) * BOLTZMANN * temperature / twice_kinetic).sqrt();
    velocities.iter_mut().for_each(|velocity| *velocity *= factor);
    configuration.velocities = factor.is_finite().then_some(velocities);
}

/// The pairs that FIELD's `rdf` section names, or else those with a pair potential.
fn rdf_groups(field: &Field, topology: &Topology) -> Vec<[Group; 2]> {
    let with_potentials = field.interactions.pairs.keys().chain(field.interactions.bands[0].pairs.keys());
    let pairs = if field.rdf_pairs.is_empty() { with_potentials.copied().collect() } else { field.rdf_pairs.clone() };
    let mut members: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    topology.atoms().enumerate().for_each(|(k, atom)| members.entry(&atom.name).or_default().push(k));
    let groups: BTreeMap<_, _> =
        members.into_iter().map(|(name, indices)| (name, Group::new(format!("name {name}"), indices))).collect();
    pairs.iter().filter_map(|[a, b]| Some([groups.get(a)?.clone(), groups.get(b)?.clone()])).collect()
}
