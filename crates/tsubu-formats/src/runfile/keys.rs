//! Every table and key of a run file. A released key is kept for good.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// `[name]`.
    One,
    /// `[[name]]`, any number of times.
    Many,
    /// `[name.anything]`.
    Named,
}

pub(super) struct TableKeys {
    /// With dots; empty for the top of the file.
    pub path: &'static str,
    pub shape: Shape,
    /// Apart from the tables inside it. `*` stands for keys that depend on a form, which its reader checks.
    pub keys: &'static str,
}

const fn table(path: &'static str, shape: Shape, keys: &'static str) -> TableKeys {
    TableKeys { path, shape, keys }
}

use Shape::{Many, Named, One};

pub(super) const TABLES: &[TableKeys] = &[
    table("", One, "units title"),
    table("system", One, "files box replicate define include restraint_reference hydrogen_mass mixing"),
    table("lattice", One, "kind species density constant c_over_a"),
    table("types", Named, "mass charge epsilon sigma"),
    table("pair", Many, "*"),
    table("metal", Many, "*"),
    table("tersoff", Many, "*"),
    table("three_body", Many, "*"),
    table("four_body", Many, "*"),
    table("field", Many, "*"),
    table("molecule", Many, "name atoms rigid"),
    table("molecule.bond", Many, "*"),
    table("molecule.angle", Many, "*"),
    table("molecule.dihedral", Many, "*"),
    table("molecule.inversion", Many, "*"),
    table("molecule.tether", Many, "*"),
    table("molecule.constraint", Many, "atoms length"),
    table("molecule.shell", Many, "atoms k k4"),
    table("wall", One, "centre radius k on_molecules"),
    table("frozen", Many, "atoms axes"),
    table(
        "nonbonded",
        One,
        "cutoff vdw_cutoff coulomb_cutoff vdw switch_from tail_correction coulomb dielectric dielectric_length damping \
         reaction_field_dielectric reaction_field_exclusions accuracy ewald_splitting ewald_grid ewald_order ewald_exact \
         ewald_shift ewald_kernel pair_list list_drift list_margin",
    ),
    table(
        "dynamics",
        One,
        "integrator timestep steps duration start_time temperature draw_velocities velocities_lag seed friction \
         constraints rigid_water constrain_start constraint_tolerance shell_tolerance force_tolerance first_step",
    ),
    table("thermostat", One, "method temperature repeat time_constant per_molecule groups chain every"),
    table("thermostat.bath", Many, "atoms temperature repeat time_constant per_molecule"),
    table("barostat", One, "method coupling pressure compressibility time_constant every scale_restraints"),
    table("motion_removal", One, "remove every groups"),
    table("restraint", Many, "kind atoms k axes radius low high linear_from angle width"),
    table("output", One, "energy_every checkpoint_every"),
    table("output.trajectory", Many, "format every velocities_every forces_every atoms precision"),
    table("output.rdf", One, "every bins between"),
    table("output.msd", One, "every groups"),
    table("stage", Many, "name"),
];

/// The tables that a `[[stage]]` may hold too.
pub(super) const STAGED: &[&str] = &["dynamics", "thermostat", "barostat", "motion_removal", "restraint", "output"];

/// Keys, in any table, whose values are paths relative to the file that they stand in.
pub(super) const PATHS: &[&str] = &["files", "file", "include", "restraint_reference"];

/// A key that is set later, in a stage or by `--set`, voids these others, which say the same in another way.
pub(super) const SUPERSEDED: &[(&str, &str)] = &[
    ("cutoff", "vdw_cutoff coulomb_cutoff"),
    ("accuracy", "ewald_splitting ewald_grid ewald_order ewald_exact"),
    ("steps", "duration"),
    ("duration", "steps"),
    ("density", "constant"),
    ("constant", "density"),
    ("groups", "bath"),
    ("bath", "groups"),
];

pub(super) fn join(path: &str, key: &str) -> String {
    if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") }
}

pub(super) fn find(path: &str) -> Option<&'static TableKeys> {
    let in_stage = path.strip_prefix("stage.").filter(|rest| STAGED.contains(&rest.split('.').next().unwrap_or("")));
    TABLES.iter().find(|table| table.path == in_stage.unwrap_or(path))
}

/// Every table and key, with its whole path.
pub(super) fn all() -> impl Iterator<Item = String> {
    let keys =
        |table: &'static TableKeys| table.keys.split(' ').filter(|&key| key != "*").map(|key| join(table.path, key));
    TABLES.iter().flat_map(keys).chain(TABLES[1..].iter().map(|table| table.path.to_owned()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_names_every_key() {
        let page = |name| std::fs::read_to_string(format!("{}/../../docs/{name}.md", env!("CARGO_MANIFEST_DIR")));
        let manual = page("run-file").unwrap() + &page("materials").unwrap();
        let is_named = |key: &String| super::find(key).is_some() || manual.contains(&format!("`{key}`"));
        assert_eq!(super::all().filter(|key| !is_named(key)).collect::<Vec<_>>(), [""; 0]);
    }
}
