//! Reads the topology and the coordinates, whichever family they are of, and joins them.

use tsubu_model::bonded::BondedTerms;
use tsubu_model::{Cell, System, Topology, Units, Vec3};

use super::Loader;
use super::inputs::{Coordinates, Kind, open_coordinates};
use crate::prepare::append_terms;
use crate::runfile::{lattice, nonbonded, types};
use crate::{Configuration, Family, Problem, Reading, amber, charmm, dlpoly, gromacs, lammps, pdb, space, xyz};

/// The customary cutoff of a Lennard-Jones potential, in σ.
const LENNARD_JONES_RANGE: f64 = 2.5;

impl Loader<'_, '_> {
    pub(super) fn read_coordinates(&self, coordinates: &Coordinates, periodic: bool) -> Option<Configuration> {
        let problems = &mut self.problems();
        match *coordinates {
            Coordinates::Read(ref configuration) => Some((**configuration).clone()),
            Coordinates::Text(Kind::Gro, file) => gromacs::gro::read(file, problems),
            Coordinates::Text(Kind::G96, file) => gromacs::g96::read(file, problems),
            Coordinates::Text(Kind::Pdb, file) => pdb::read_pdb(file, problems),
            Coordinates::Text(Kind::AmberRestart, file) => amber::read_restart(file, periodic, problems),
            Coordinates::Text(Kind::CharmmCrd, file) => charmm::read_crd(file, problems),
            Coordinates::Text(Kind::DlPoly(_), file) => dlpoly::read_config(file, false, problems),
            Coordinates::Text(_, file) => xyz::read(file, self.top.units, problems),
        }
    }

    /// The topology with its coordinates, and its title if it has one.
    pub(super) fn read(&self) -> Option<(Reading, Configuration, String)> {
        let inputs = self.inputs;
        self.problems().check(self.check_combination())?;
        let topology = inputs.others.iter().find(|(kind, _)| gives_topology(*kind));
        let (mut title, has_topology) = (String::new(), topology.is_some() || !inputs.dlpoly.0.is_empty());
        let mut reading = match topology {
            Some(&(Kind::Top, file)) => self.read_gromacs(file).map(|(reading, name)| {
                title = name;
                reading
            }),
            Some(&(Kind::Prmtop, file)) => amber::read_prmtop(file, &mut self.problems()),
            Some(&(Kind::Psf, file)) => {
                let parameters: Vec<_> = inputs.of(Kind::CharmmParameters).collect();
                charmm::read_psf(file, &parameters, self.files, &mut self.problems())
            }
            Some(&(_, file)) => {
                let space = space::read(file, &mut self.problems())?;
                let reading = self.free_atoms(space.configuration, Some(space::LENNARD_JONES))?;
                Some(Reading {
                    family: Family::Space,
                    settings: Some(space.settings),
                    externals: vec![space.wall],
                    ..reading
                })
            }
            None if has_topology => {
                let cutoffs = nonbonded::cutoffs(self.top.table("nonbonded"));
                dlpoly::read(&inputs.dlpoly, self.files, cutoffs, self.purpose, &mut self.problems())
            }
            None => None,
        };
        let periodic = reading.as_ref().is_none_or(|reading| reading.cell.is_some_and(|cell| !cell.is_open()));
        let own = reading.as_mut().and_then(|reading| reading.configuration.take());
        let configuration = match (inputs.coordinates.first(), &inputs.earlier_end) {
            (Some(coordinates), _) => self.read_coordinates(coordinates, periodic),
            _ if self.top.has("lattice") => lattice::build(self.top),
            (None, Some(end)) if own.is_none() => self.read_coordinates(end, periodic),
            (None, _) if reading.is_some() && own.is_none() => {
                let problem = Problem::error("there are no coordinates among the inputs");
                self.problems().check(Err(problem.remedy("add a .gro, .rst7, .crd, .pdb or .xyz file")))
            }
            (None, _) => own,
        }?;
        if has_topology {
            return Some((reading?, configuration, title));
        }
        let has_files = inputs.others.iter().any(|(kind, _)| matches!(kind, Kind::Potential(_)));
        let mut reading =
            self.free_atoms(configuration, (self.top.units == Units::Reduced && !has_files).then_some([1.0; 2]))?;
        let configuration = reading.configuration.take()?;
        Some((reading, configuration, title))
    }

    /// Refuses a set of files that gives no system, or more than one.
    fn check_combination(&self) -> Result<(), Problem> {
        let inputs = self.inputs;
        let of_topologies = inputs.others.iter().filter(|(kind, _)| gives_topology(*kind)).map(|(_, file)| file.path());
        let topologies: Vec<_> =
            of_topologies.chain(inputs.dlpoly.0.values().take(1).map(|path| path.as_path())).collect();
        let coordinates: Vec<_> = inputs.coordinates.iter().map(Coordinates::path).collect();
        let has_lattice = self.top.has("lattice");
        for (paths, what) in [(&topologies, "a topology"), (&coordinates, "coordinates")] {
            if let [first, second, ..] = paths[..] {
                let message = format!("both `{}` and `{}` give {what}", first.display(), second.display());
                return Err(Problem::error(message).remedy("leave one out"));
            }
        }
        if let Some(path) = coordinates.first().filter(|_| has_lattice) {
            let message = format!("both `[lattice]` and `{}` give coordinates", path.display());
            return Err(self.top.error("lattice", message).remedy("leave one out"));
        }
        for &(kind, file) in &inputs.others {
            let has = |kind| inputs.of(kind).next().is_some();
            let needs = match kind {
                Kind::Mdp | Kind::Itp if !has(Kind::Top) => "a GROMACS topology (.top)",
                Kind::CharmmParameters if !has(Kind::Psf) => "a CHARMM structure (.psf)",
                Kind::Potential(_) if !topologies.is_empty() => "coordinates that have no topology of their own",
                _ => continue,
            };
            return Err(file
                .error(format!("this file goes with {needs}"))
                .remedy("complete the inputs, or leave it out"));
        }
        if let Some(path) = topologies.first().filter(|_| self.top.units == Units::Reduced) {
            let message = format!("`{}` is in physical units", path.display());
            return Err(self.top.error("units", message).remedy("remove `units`"));
        }
        if topologies.is_empty() && coordinates.is_empty() && inputs.earlier_end.is_none() && !has_lattice {
            let remedy = "give a topology and coordinates, on the command line or in `system.files`, or a `[lattice]`";
            return Err(Problem::error("the inputs hold no atoms").remedy(remedy));
        }
        Ok(())
    }

    /// Atoms without bonds, whose types are their names.
    fn free_atoms(&self, mut configuration: Configuration, lennard_jones: Option<[f64; 2]>) -> Option<Reading> {
        let style = |&(kind, file)| if let Kind::Potential(style) = kind { Some((file, style)) } else { None };
        let potential_files: Vec<_> = self.inputs.others.iter().filter_map(style).collect();
        let has_potential =
            lennard_jones.is_some() || !potential_files.is_empty() || types::TABLES.iter().any(|key| self.top.has(key));
        if !has_potential || configuration.names.len() != configuration.positions.len() {
            let remedy = "add a topology (.top, .prmtop, .psf), an EAM or Tersoff file, or `[types]` in a run file";
            let problem = Problem::error("nothing among the inputs says how these atoms interact");
            return self.problems().check(Err(problem.in_file(&configuration.path).remedy(remedy)));
        }
        let names = types::names(self.top, &configuration)?;
        let potentials = lammps::read(&potential_files, &names, &mut self.problems())?;
        let (mut topology, sigma) = types::build(self.top, &configuration, names, &potentials.masses, lennard_jones)?;
        for (name, _) in topology.type_names.iter().zip(&potentials.covered).filter(|&(_, &covered)| !covered) {
            if let Some((file, _)) = potential_files.first().filter(|_| !self.top.table("types").has(name)) {
                let message = format!("there is no potential for `{name}` of `{}`", configuration.path.display());
                self.problems().push(file.error(message).suggest(name, &potentials.elements));
            }
        }
        topology.many_body = potentials.many_body;
        let cutoff = Some(topology.many_body.cutoff().max(LENNARD_JONES_RANGE * sigma)).filter(|&cutoff| cutoff > 0.0);
        configuration.names.clear();
        let reading = Reading::new(Family::Atomic, &configuration.path, topology);
        Some(Reading { configuration: Some(configuration), cutoff, ..reading })
    }

    /// Moves a system to where an earlier run ended. That run's copies of the input are now atoms of their own.
    pub(super) fn continue_from(&self, system: &mut System, end: Configuration) -> Option<()> {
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
    pub(super) fn restraint_reference(&self, system: &System) -> Option<Vec<Vec3>> {
        let path = self.top.table("system").get("restraint_reference")?.path()?;
        let coordinates = open_coordinates(self.files, &path, &mut self.problems())?;
        let reference = self.read_coordinates(&coordinates, !system.cell.is_open())?;
        self.problems().check(same_count(&system.topology, "the other inputs", &reference))?;
        Some(reference.positions)
    }
}

fn gives_topology(kind: Kind) -> bool {
    matches!(kind, Kind::Top | Kind::Prmtop | Kind::Psf | Kind::Space)
}

pub(super) fn same_count(topology: &Topology, source: &str, configuration: &Configuration) -> Result<(), Problem> {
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
pub(super) fn same_names(reading: &Reading, configuration: &Configuration) -> Result<(), Problem> {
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
