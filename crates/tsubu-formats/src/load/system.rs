//! Joins a topology and its coordinates into a system.

use std::path::Path;

use tsubu_model::bonded::BondedTerms;
use tsubu_model::{Cell, System, Topology, Vec3};

use super::inputs::open_coordinates;
use super::{Loader, defaults};
use crate::prepare::{self, Constraints, append_terms};
use crate::runfile::{self, Item};
use crate::{Configuration, Family, Problem, Reading};

impl Loader<'_, '_> {
    /// The system, and the restraints of each mdp's stage.
    pub(super) fn system(
        &self,
        mut reading: Reading,
        configuration: Configuration,
    ) -> Option<(System, Vec<BondedTerms>)> {
        let (inputs, table) = (self.inputs, self.top.table("system"));
        let end = inputs.earlier_end.as_ref();
        let starts_at_end = end.is_some_and(|end| end.path() == configuration.path);
        let source = format!("`{}`", reading.path.display());
        self.problems().check(same_count(&reading.topology, &source, &configuration))?;
        self.problems().check(same_names(&reading, &configuration));
        let restraints = self.stage_restraints(&mut reading.topology);

        let mut system = System::new(reading.topology, Cell::OPEN, configuration.positions);
        let titles = [self.top.get("title").and_then(Item::text).unwrap_or(""), &reading.title, &configuration.title];
        system.title = titles.into_iter().find(|title| !title.is_empty()).unwrap_or("").to_owned();
        (system.velocities, system.externals) = (configuration.velocities, reading.externals);
        system.copies = runfile::system::copies(table).unwrap_or(reading.copies);
        let mut cell = configuration.cell.or(reading.cell);
        self.apply_mdp(&mut system, &mut cell);
        system.cell = self.cell(cell, reading.family, &configuration.path)?;
        if let Some(end) = end {
            let end = self.read_coordinates(end, !system.cell.is_open())?;
            self.continue_from(&mut system, end)?;
            if starts_at_end && reading.family == Family::Atomic {
                system.copies = [1; 3];
            }
        }
        system.anchors = self.restraint_reference(&system);
        runfile::system::apply_hydrogen_mass(table, &mut system.topology);
        runfile::system::apply_wall(self.top.table("wall"), &mut system);
        Some((system, restraints))
    }

    /// That of the run file, or else that of the other inputs.
    fn cell(&self, given: Option<Cell>, family: Family, coordinates: &Path) -> Option<Cell> {
        let table = self.top.table("system");
        match runfile::system::cell(table).or(given) {
            Some(cell) => Some(cell),
            None if table.has("box") => None,
            None if family == Family::Amber => Some(Cell::OPEN),
            None => {
                let remedy = "set `system.box` to three edges, or to \"none\" for open boundaries";
                self.problems()
                    .check(Err(Problem::error("no input gives the cell").in_file(coordinates).remedy(remedy)))
            }
        }
    }

    /// Moves a system to where an earlier run ended. That run's copies of the input are now atoms of their own.
    fn continue_from(&self, system: &mut System, end: Configuration) -> Option<()> {
        let copied = system.copies.iter().try_fold(system.positions.len(), |n, &copies| n.checked_mul(copies as usize));
        if system.copies != [1; 3] && copied == Some(end.positions.len()) {
            let (atoms, copies) = (system.positions.len() as u64, system.copy_count());
            let (topology, mut intermolecular) = (&mut system.topology, BondedTerms::default());
            (0..copies)
                .for_each(|copy| append_terms(&mut intermolecular, &topology.intermolecular, (copy * atoms) as u32));
            (topology.intermolecular, topology.runs) = (intermolecular, topology.runs.repeat(copies as usize));
            topology.numbering.clear();
            (system.cell, system.copies) = (system.whole_cell(), [1; 3]);
        }
        self.problems().check(same_count(&system.topology, "the other inputs", &end))?;
        self.problems().note(format!("the run starts from `{}`", end.path.display()));
        if let Some(cell) = end.cell.filter(|cell| !cell.is_open() && !system.cell.is_open()) {
            system.cell = Cell::new(cell.vectors(), system.cell.periodic());
        }
        // A minimisation leaves the atoms at rest, which is to say without velocities.
        let velocities = end.velocities.filter(|velocities| velocities.iter().any(|&velocity| velocity != Vec3::ZERO));
        (system.positions, system.velocities) = (end.positions, velocities);
        Some(())
    }

    /// The positions in `system.restraint_reference`.
    fn restraint_reference(&self, system: &System) -> Option<Vec<Vec3>> {
        let path = self.top.table("system").get("restraint_reference")?.path()?;
        let coordinates = open_coordinates(self.files, &path, &mut self.problems())?;
        let reference = self.read_coordinates(&coordinates, !system.cell.is_open())?;
        self.problems().check(same_count(&system.topology, "the other inputs", &reference))?;
        Some(reference.positions)
    }

    /// The constraints in force. GROMACS's reader has applied them already, since its virtual sites depend on them.
    pub(super) fn constrain(&self, system: &mut System, family: Family) -> Constraints {
        let mut constraints = match (family, self.mdps.last()) {
            (_, Some(mdp)) => mdp.values(self.purpose, &mut self.problems()).topology_options().constraints,
            (Family::Gromacs | Family::Amber | Family::Charmm, None) => defaults::CONSTRAINTS,
            _ => Constraints::default(),
        };
        runfile::dynamics::apply_constraints(self.top.table("dynamics"), &mut constraints);
        for molecule in system.topology.molecules.iter_mut().filter(|_| family != Family::Gromacs) {
            prepare::constrain(molecule, constraints, prepare::is_moving_hydrogen);
            let atoms = &molecule.atoms;
            molecule.constraints.retain(|held| {
                family == Family::DlPoly || held.atoms.iter().all(|&atom| atoms[atom as usize].mass > 0.0)
            });
        }
        constraints
    }
}

fn same_count(topology: &Topology, source: &str, configuration: &Configuration) -> Result<(), Problem> {
    let (expected, found, path) = (topology.atom_count(), configuration.positions.len(), &configuration.path);
    if found == 0 {
        return Err(Problem::error("the file holds no atoms").in_file(path).remedy("check that it is the right file"));
    }
    if expected != found as u64 {
        let message = format!("there are {found} atoms in `{}`, but {expected} in {source}", path.display());
        let remedy = "check that the files belong together, and the topology's count of each molecule";
        return Err(Problem::error(message).in_file(path).remedy(remedy));
    }
    Ok(())
}

/// Atoms are matched by their order; names that differ are the usual sign that the order does too.
fn same_names(reading: &Reading, configuration: &Configuration) -> Result<(), Problem> {
    // Formats cut long names short, and PDB files put a hydrogen's last digit first.
    let letters =
        |name: &str| name.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_uppercase()).collect::<String>();
    let agree = |a: &str, b: &str| a == b || letters(a).starts_with(&letters(b)) || letters(b).starts_with(&letters(a));
    let pairs = reading.topology.atoms().zip(&configuration.names).enumerate();
    let mut different = pairs.filter(|(_, (atom, name))| !agree(&atom.name, name));
    let Some((index, (atom, name))) = different.next() else { return Ok(()) };
    let message = format!(
        "{} atoms have other names than in `{}`; the first is atom {}, `{name}` here and `{}` there",
        different.count() + 1,
        reading.path.display(),
        index + 1,
        atom.name,
    );
    Err(Problem::warning(message)
        .in_file(&configuration.path)
        .remedy("check that both list the atoms in the same order"))
}
