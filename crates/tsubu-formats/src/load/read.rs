//! Reads the topology and the coordinates, whichever family they are of.

use tsubu_model::Units;

use super::Loader;
use super::inputs::Coordinates;
use super::kind::Kind;
use crate::runfile::{lattice, nonbonded, types};
use crate::text::TextFile;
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

    /// The topology with its coordinates.
    pub(super) fn read(&self) -> Option<(Reading, Configuration)> {
        let inputs = self.inputs;
        self.problems().check(self.check_combination())?;
        let topology = inputs.others.iter().find(|(kind, _)| gives_topology(*kind));
        let has_topology = topology.is_some() || !inputs.dlpoly.0.is_empty();
        let mut reading = match topology {
            Some(&(Kind::Top, file)) => self.read_gromacs(file),
            Some(&(Kind::Prmtop, file)) => amber::read_prmtop(file, &mut self.problems()),
            Some(&(Kind::Psf, file)) => {
                let parameters: Vec<_> = inputs.of(Kind::CharmmParameters).collect();
                charmm::read_psf(file, &parameters, self.files, &mut self.problems())
            }
            Some(&(_, file)) => self.read_space(file),
            None if has_topology => {
                let cutoffs = nonbonded::cutoffs(self.top.table("nonbonded"));
                dlpoly::read(&inputs.dlpoly, self.files, cutoffs, self.purpose, &mut self.problems())
            }
            None => None,
        };
        let configuration = self.configuration(reading.as_mut())?;
        if has_topology {
            return Some((reading?, configuration));
        }
        let has_files = inputs.others.iter().any(|(kind, _)| matches!(kind, Kind::Potential(_)));
        let mut reading =
            self.free_atoms(configuration, (self.top.units == Units::Reduced && !has_files).then_some([1.0; 2]))?;
        let configuration = reading.configuration.take()?;
        Some((reading, configuration))
    }

    fn read_space(&self, file: &TextFile) -> Option<Reading> {
        let space = space::read(file, &mut self.problems())?;
        let reading = self.free_atoms(space.configuration, Some(space::LENNARD_JONES))?;
        Some(Reading { family: Family::Space, settings: Some(space.settings), externals: vec![space.wall], ..reading })
    }

    /// From a coordinate file, a lattice, the topology's own files or an earlier run, whichever comes first.
    fn configuration(&self, reading: Option<&mut Reading>) -> Option<Configuration> {
        let has_reading = reading.is_some();
        let periodic = reading.as_ref().is_none_or(|reading| reading.cell.is_some_and(|cell| !cell.is_open()));
        let own = reading.and_then(|reading| reading.configuration.take());
        match (self.inputs.coordinates.first(), &self.inputs.earlier_end) {
            (Some(coordinates), _) => self.read_coordinates(coordinates, periodic),
            _ if self.top.has("lattice") => lattice::build(self.top),
            (None, Some(end)) if own.is_none() => self.read_coordinates(end, periodic),
            (None, _) if has_reading && own.is_none() => {
                let problem = Problem::error("there are no coordinates among the inputs");
                self.problems().check(Err(problem.remedy("add a .gro, .rst7, .crd, .pdb or .xyz file")))
            }
            (None, _) => own,
        }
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
}

fn gives_topology(kind: Kind) -> bool {
    matches!(kind, Kind::Top | Kind::Prmtop | Kind::Psf | Kind::Space)
}
