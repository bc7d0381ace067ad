//! A GROMACS topology under one mdp, several or none.

use tsubu_model::bonded::BondedTerms;
use tsubu_model::settings::{Nonbonded, Stage};
use tsubu_model::{Cell, Group, Settings, System, Topology, Units};

use super::Loader;
use super::kind::Kind;
use crate::gromacs::mdp::Mdp;
use crate::gromacs::top::{self, Options};
use crate::groups::Groups;
use crate::prepare::{repartition_mass, take_restraints};
use crate::runfile::dynamics::apply_constraints;
use crate::runfile::section::set;
use crate::text::TextFile;
use crate::{Family, Problem, Reading};

impl<'a> Loader<'a, '_> {
    /// What the mdp says of the topology, changed by the run file.
    fn options(&self, mdp: Option<&Mdp<'a>>) -> Options<'a> {
        let mut options = match mdp {
            Some(mdp) => mdp.values(self.purpose, &mut self.problems()).topology_options(),
            None => Options { constraints: super::defaults::CONSTRAINTS, ..Options::default() },
        };
        let system = self.top.table("system");
        let name = |text| self.files.span("system.define", text);
        let defines =
            system.get("define").and_then(|list| list.list(|item| Some(name(item.text()?.trim_start_matches("-D")))));
        set(&mut options.defines, defines);
        options
            .include_folders
            .extend(system.get("include").and_then(|list| list.list(|item| item.path())).unwrap_or_default());
        options.include_folders.extend(self.inputs.of(Kind::Itp).map(|file| file.folder().to_owned()));
        apply_constraints(self.top.table("dynamics"), &mut options.constraints);
        options
    }

    /// The topology is that of the last stage.
    pub(super) fn read_gromacs(&self, file: &'a TextFile) -> Option<Reading> {
        let options = self.options(self.mdps.last());
        let (topology, title) = top::read(self.files, file, &options, &mut self.problems())?;
        Some(Reading { title, ..Reading::new(Family::Gromacs, file.path(), topology) })
    }

    /// Each stage's own restraints, where several mdp files make different topologies of one `.top` file.
    pub(super) fn stage_restraints(&self, topology: &mut Topology) -> Vec<BondedTerms> {
        let (Some(file), [_, .., last]) = (self.inputs.of(Kind::Top).next(), &self.mdps[..]) else { return Vec::new() };
        let summary = |mdp| {
            let options = self.options(Some(mdp));
            let defines: Vec<&str> = options.defines.iter().map(|define| define.text()).collect();
            (defines, options.constraints, options.distance_restraint_constant)
        };
        if self.mdps.iter().all(|mdp| summary(mdp) == summary(last)) {
            return Vec::new();
        }
        let of_last = take_restraints(topology);
        let of_stage = |mdp| {
            if summary(mdp) == summary(last) {
                return Some(of_last.clone());
            }
            let options = self.options(Some(mdp));
            let (mut own, _) = top::read(self.files, file, &options, &mut self.problems())?;
            if own.runs != topology.runs || own.atom_count() != topology.atom_count() {
                self.problems().push(differs(mdp, "list of molecules"));
                return None;
            }
            let restraints = take_restraints(&mut own);
            if own != *topology {
                self.report_difference(mdp, "topology (see `define` and `constraints`)");
            }
            Some(restraints)
        };
        self.mdps.iter().map(of_stage).map(Option::unwrap_or_default).collect()
    }

    /// A minimisation only prepares what follows, and is none the worse for using its interactions.
    fn report_difference(&self, mdp: &Mdp, what: &str) {
        let minimises = mdp.values(self.purpose, &mut self.problems()).minimises();
        self.problems().push(match minimises {
            true => mdp.file.warning(format!("this minimisation uses the last stage's {what} in place of its own")),
            false => differs(mdp, what),
        });
    }

    /// What every stage must agree on.
    fn shared<T: PartialEq>(&self, what: &str, read: impl Fn(&Mdp<'a>) -> T) -> Option<T> {
        let last = read(self.mdps.last()?);
        self.mdps.iter().filter(|mdp| read(mdp) != last).for_each(|mdp| self.report_difference(mdp, what));
        Some(last)
    }

    /// Applies the mdp's boundaries, fields and masses.
    pub(super) fn apply_mdp(&self, system: &mut System, cell: &mut Option<Cell>) -> Option<()> {
        let read = |mdp: &Mdp| mdp.values(self.purpose, &mut self.problems()).system_options();
        let options = self.shared("boundaries, field or masses", read)?;
        *cell = match options.periodic {
            [false, false, false] => Some(Cell::OPEN),
            periodic => cell.filter(|cell| !cell.is_open()).map(|cell| Cell::new(cell.vectors(), periodic)),
        };
        system.externals.extend(options.fields);
        let masses = system.topology.census().map(|(atom, _)| atom.mass).filter(|&mass| mass > 0.0);
        let least = options.mass_factor * masses.fold(f64::INFINITY, f64::min);
        if options.mass_factor > 1.0 && !self.top.table("system").has("hydrogen_mass") {
            let outcome =
                repartition_mass(&mut system.topology, least, true, |atom| atom.mass > 0.0 && atom.mass < least);
            let file = self.mdps.last()?.file;
            self.problems()
                .check(outcome.map_err(|message| file.error(message).remedy("lower `mass-repartition-factor`")));
        }
        Some(())
    }

    pub(super) fn frozen_by_mdp(&self, groups: &Groups) -> Vec<(Group, [bool; 3])> {
        self.shared("frozen groups", |mdp| mdp.values(self.purpose, &mut self.problems()).frozen(groups))
            .unwrap_or_default()
    }

    pub(super) fn mdp_settings(
        &self,
        system: &System,
        groups: &Groups,
        restraints: Vec<BondedTerms>,
    ) -> Option<Settings> {
        let read = |mdp: &Mdp| mdp.values(self.purpose, &mut self.problems()).nonbonded(&system.whole_cell());
        self.shared("non-bonded settings", |mdp| Nonbonded { list_drift: 0.0, ..read(mdp) })?;
        let mut stages: Vec<Stage> =
            self.mdps.iter().map(|mdp| mdp.values(self.purpose, &mut self.problems()).stage(groups)).collect();
        stages.iter_mut().zip(restraints).for_each(|(stage, restraints)| stage.restraints = restraints);
        Some(Settings { units: Units::Physical, nonbonded: read(self.mdps.last()?), stages, cell_grid: None })
    }
}

fn differs(mdp: &Mdp, what: &str) -> Problem {
    mdp.file
        .error(format!("this stage differs from the last one in its {what}, which the stages of a run share"))
        .remedy(
            "make them agree, or run the mdp files one by one, giving each run's output folder as an input of the next",
        )
}
