//! From any set of input files to a system and its settings.
//!
//! Settings come in layers, each of which changes only what it names: the family's defaults or its own control file,
//! then the run file, then `--set`.

mod checks;
mod defaults;
mod gromacs;
mod inputs;
mod kind;
mod read;
mod system;
#[cfg(test)]
mod tests;

use std::cell::{RefCell, RefMut};
use std::path::PathBuf;

use tsubu_model::settings::{Coulomb, Dynamics, Integrator, Nonbonded};
use tsubu_model::{Cell, Group, Settings, System};

use crate::gromacs::mdp::Mdp;
use crate::gromacs::ndx;
use crate::groups::Groups;
use crate::prepare;
use crate::runfile::{self, Section};
use crate::text::Files;
use crate::{CoordinateFormat, Family, Problem, Problems, Purpose, Severity, Source};
use defaults::Situation;
use inputs::Inputs;
use kind::Kind;

#[derive(Clone, Debug)]
pub struct Loaded {
    pub system: System,
    pub settings: Settings,
    pub family: Family,
    /// The format that final coordinates should be written in.
    pub coordinate_format: CoordinateFormat,
    pub warnings: Vec<Problem>,
    /// What was chosen for the user, and why.
    pub notes: Vec<Problem>,
    /// Every file that was read, included ones too.
    pub sources: Vec<Source>,
    run_file: String,
}

impl Loaded {
    /// Every setting as it was loaded, as a run file that loads again to the same from any folder.
    pub fn run_file(&self) -> String {
        self.run_file.clone()
    }
}

/// Reads `inputs`, in any order. Each of `overrides` is `TABLE.KEY=VALUE`, and overrides any input in every stage.
pub fn load(inputs: &[PathBuf], overrides: &[String], purpose: Purpose) -> Result<Loaded, Problems> {
    let (files, problems) = (Files::new(), RefCell::new(Problems::new()));
    let inputs = Inputs::gather(&files, inputs, overrides, &problems);
    let mdps = inputs.of(Kind::Mdp).map(|file| Mdp::parse(file, &mut problems.borrow_mut())).collect();
    let top = inputs.document.top(&problems);
    let loaded = Loader { files: &files, inputs: &inputs, mdps, top, purpose, problems: &problems }.load();
    let mut problems = problems.into_inner();
    let Some(loaded) = loaded.filter(|_| !problems.has_errors()) else { return Err(problems) };
    if purpose == Purpose::Run {
        inputs.document.report_unused(&mut problems);
    }
    let [warnings, notes] =
        [Severity::Warning, Severity::Note].map(|severity| problems.of(severity).cloned().collect());
    Ok(Loaded { warnings, notes, sources: files.sources(), ..loaded })
}

struct Loader<'a, 'l> {
    files: &'a Files,
    inputs: &'l Inputs<'a>,
    mdps: Vec<Mdp<'a>>,
    top: Section<'l, 'a>,
    purpose: Purpose,
    problems: &'l RefCell<Problems>,
}

impl Loader<'_, '_> {
    fn problems(&self) -> RefMut<'_, Problems> {
        self.problems.borrow_mut()
    }

    fn load(&self) -> Option<Loaded> {
        self.mdps.iter().for_each(|mdp| mdp.values(self.purpose, &mut self.problems()).refuse_unsupported());
        let Some((mut reading, configuration)) = self.inputs.is_complete.then(|| self.read()).flatten() else {
            return self.check_settings_alone();
        };
        let (family, cutoff, coordinate_format) = (reading.family, reading.cutoff, configuration.format);
        let given = reading.settings.take();
        let Some((mut system, restraints)) = self.system(reading, configuration) else {
            return self.check_settings_alone();
        };
        let in_force = given.as_ref().map(|settings| settings.nonbonded.vdw_cutoff).or(cutoff);
        runfile::materials::apply(self.top, self.files, &mut system, family, in_force);
        let cutoff = cutoff.or(Some(system.topology.many_body.cutoff()).filter(|&cutoff| cutoff > 0.0));
        let constraints = self.constrain(&mut system, family);

        let read_index = |file| ndx::read(file, system.positions.len(), &mut self.problems());
        let indexed: Vec<Group> = self.inputs.of(Kind::Index).flat_map(read_index).collect();
        let groups = Groups { topology: &system.topology, indexed: &indexed };
        for (group, axes) in [self.frozen_by_mdp(&groups), runfile::system::frozen(self.top, &groups)].concat() {
            prepare::freeze(&mut system.topology, &group, axes);
        }

        if !checks::check_system(&system, &mut self.problems()) {
            return self.check_settings_alone();
        }
        let groups = Groups { topology: &system.topology, indexed: &indexed };
        let mut settings = given.or_else(|| self.mdp_settings(&system, &groups, restraints)).unwrap_or_else(|| {
            let (units, has_run_file) = (self.top.units, self.inputs.document.has_file);
            let (coordinates, purpose) = (coordinate_format, self.purpose);
            let situation = Situation { family, system: &system, units, cutoff, coordinates, has_run_file, purpose };
            defaults::settings(&situation, &mut self.problems())
        });
        runfile::nonbonded::apply(self.top.table("nonbonded"), &mut settings.nonbonded);
        if family != Family::DlPoly && !defaults::is_charged(&system.topology) {
            (settings.nonbonded.coulomb, settings.nonbonded.coulomb_cutoff) =
                (Coulomb::None, settings.nonbonded.vdw_cutoff);
        }
        settings.stages = runfile::stages(self.top, &settings.stages, &groups);
        checks::check_settings(&system, &settings, self.purpose, &mut self.problems());

        let run_file = runfile::write(self.top, &self.inputs.paths, &settings, constraints, &groups);
        let (warnings, notes, sources) = (Vec::new(), Vec::new(), Vec::new());
        Some(Loaded { system, settings, family, coordinate_format, warnings, notes, sources, run_file })
    }

    /// Finds what is wrong with the settings in the same pass as what is wrong with the system.
    fn check_settings_alone(&self) -> Option<Loaded> {
        // Stand-ins for a run file to change, so that its values are still read.
        let dynamics = Dynamics { initial_temperature: Some(1.0), ..Dynamics::new(Integrator::Leapfrog, 1.0, 0) };
        let mut settings = Settings::new(Nonbonded::new(f64::MAX), dynamics);
        let groups = Groups { topology: &tsubu_model::Topology::default(), indexed: &[] };
        for mdp in &self.mdps {
            mdp.values(Purpose::SinglePoint, &mut self.problems()).nonbonded(&Cell::OPEN);
            mdp.values(Purpose::SinglePoint, &mut self.problems()).stage(&groups);
        }
        runfile::nonbonded::apply(self.top.table("nonbonded"), &mut settings.nonbonded);
        runfile::stages(self.top, &settings.stages, &groups);
        None
    }
}
