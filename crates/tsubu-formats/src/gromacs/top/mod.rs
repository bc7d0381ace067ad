//! Topologies: a `.top` file and all that it includes.

mod force_field;
mod functions;
mod preprocessor;
mod row;
mod section;
mod sites;
mod template;
mod terms;

use std::collections::HashMap;
use std::path::PathBuf;

use tsubu_model::pair::PairPotentials;
use tsubu_model::topology::{MoleculeRun, ResidueRun};
use tsubu_model::{Molecule, Topology};

use crate::indices::{MOST_TYPES, check_type_count};
use crate::prepare::Constraints;
use crate::text::{Files, Span, TextFile};
use crate::{Problem, Problems, Severity};
use force_field::ForceField;
use functions::Interaction;
use preprocessor::Preprocessor;
use row::Row;
use section::Section;
use template::Template;
use terms::{Context, Scope};

/// The settings that decide what a topology says.
#[derive(Clone, Debug, Default)]
pub struct Options<'a> {
    /// Each is `NAME` or `NAME=value`.
    pub defines: Vec<Span<'a>>,
    pub include_folders: Vec<PathBuf>,
    pub constraints: Constraints,
    /// `disre-fc`, if distance restraints are on.
    pub distance_restraint_constant: Option<f64>,
}

/// The topology, and the title under `[ system ]`.
pub fn read<'a>(
    files: &'a Files,
    file: &'a TextFile,
    options: &Options<'a>,
    problems: &mut Problems,
) -> Option<(Topology, String)> {
    let errors = problems.error_count();
    let mut preprocessor = Preprocessor::new(files, file, &options.defines, &options.include_folders);
    let (mut reader, mut section, mut words) = (Reader::default(), Section::Ignored, Vec::new());
    while let Some(line) = preprocessor.next(&mut words, problems) {
        if line.starts_with('[') {
            section = problems.check(Section::from_header(line)).unwrap_or(Section::Ignored);
            reader.orders_as_leap = preprocessor.is_defined("_FF_AMBER_LEAP_ATOM_REORDERING");
            if section == Section::Intermolecular {
                reader.intermolecular.get_or_insert_with(|| Template::new(line, 0));
            }
        } else if let Err(problem) = reader.read(section, Row { line, words: &words }, options, problems) {
            problems.push(problem);
            if problems.is_full() || problems.error_count() > errors + 1000 {
                break;
            }
        }
    }
    for name in preprocessor.unused.take().iter().filter(|_| !preprocessor.stopped) {
        let problem = name.warning(format!("the topology makes no use of the macro `{name}`"));
        problems.push(problem.remedy("check its spelling against the topology's `#ifdef` lines"));
    }
    if problems.error_count() == errors && reader.atoms == 0 {
        let remedy = "end it with `[ molecules ]` and a line for each molecule; it may have been cut short";
        problems.push(file.error("the topology holds no molecules").remedy(remedy));
    }
    (problems.error_count() == errors).then(|| reader.finish(options, problems))?
}

#[derive(Default)]
struct Reader<'a> {
    force_field: ForceField<'a>,
    orders_as_leap: bool,
    templates: Vec<Template<'a>>,
    template_numbers: HashMap<&'a str, u32>,
    title: String,
    /// Each with the index of its first atom. They count among all templates, in use or not.
    runs: Vec<(u64, MoleculeRun)>,
    atoms: u64,
    intermolecular: Option<Template<'a>>,
}

impl<'a> Reader<'a> {
    fn read(
        &mut self,
        section: Section,
        mut row: Row<'a, '_>,
        options: &Options<'a>,
        problems: &mut Problems,
    ) -> Result<(), Problem> {
        let force_field = &mut self.force_field;
        match section {
            Section::Ignored | Section::Intermolecular => Ok(()),
            Section::Defaults => force_field.read_defaults(row),
            Section::AtomTypes => force_field.read_atom_type(row, problems),
            Section::PairTypes => force_field.read_type_pair(row, true),
            Section::NonbondParams => force_field.read_type_pair(row, false),
            Section::Types(interaction) => force_field.read_bonded_type(interaction, row, problems),
            Section::CmapTypes => force_field.read_cmap_type(row),
            Section::MoleculeType => {
                let name = row.word("the molecule's name")?;
                let bonds = row.word("nrexcl").and_then(|word| word.integer("nrexcl"));
                self.templates.push(Template::new(name, *bonds.as_ref().unwrap_or(&0)));
                match self.template_numbers.insert(name.text(), self.templates.len() as u32 - 1) {
                    Some(_) => {
                        Err(name.error(format!("`{name}` is defined twice")).remedy("include its file only once"))
                    }
                    None => bonds.map(drop),
                }
            }
            Section::System => {
                self.title = row.line.to_string();
                Ok(())
            }
            Section::Molecules => self.read_run(row),
            _ => self.read_in_molecule(section, row, options),
        }
    }

    /// A row of the latest molecule, or of `[ intermolecular_interactions ]`.
    fn read_in_molecule(&mut self, section: Section, row: Row<'a, '_>, options: &Options<'a>) -> Result<(), Problem> {
        let mut context = Context { force_field: &mut self.force_field, options, orders_as_leap: self.orders_as_leap };
        if let Some(system) = &mut self.intermolecular {
            let (runs, templates) = (&self.runs, &self.templates);
            let atom = |index: u32| {
                let (first, run) = runs[runs.partition_point(|&(first, _)| first <= index.into()) - 1];
                let atoms = &templates[run.molecule as usize].molecule.atoms;
                &atoms[(u64::from(index) - first) as usize % atoms.len()]
            };
            if section == Section::Terms(Interaction::Constraint) {
                return Err(row.line.error("a constraint cannot join two molecules").remedy("merge them"));
            }
            return system.read_term(section, row, &Scope { count: self.atoms, atom: &atom }, &mut context);
        }
        let Some(template) = self.templates.last_mut().filter(|_| self.runs.is_empty()) else {
            let problem = row.line.error("this line belongs to no molecule");
            return Err(problem.remedy("move its section between a `[ moleculetype ]` and `[ system ]`"));
        };
        match section {
            Section::Atoms => template.read_atom(row, context.force_field),
            _ => template.read(section, row, &mut context),
        }
    }

    fn read_run(&mut self, mut row: Row<'a, '_>) -> Result<(), Problem> {
        let name = row.word("the molecule's name")?;
        let count: u64 = row.word("the number of molecules")?.integer("the number of molecules")?;
        let names = || self.templates.iter().map(|template| template.name.text());
        let in_any_case = || names().position(|known| known.eq_ignore_ascii_case(&name)).map(|n| n as u32);
        let molecule = self.template_numbers.get(name.text()).copied().or_else(in_any_case).ok_or_else(|| {
            let problem = name.error(format!("no `[ moleculetype ]` is called `{name}`")).suggest(&name, names());
            problem.remedy("include the file that defines it")
        })?;
        let atoms = count.saturating_mul(self.templates[molecule as usize].molecule.atoms.len() as u64);
        if self.atoms.saturating_add(atoms) > u32::MAX.into() {
            let problem = row.line.error("the topology has more than 4,294,967,295 atoms");
            return Err(problem.remedy("correct the count, or build a system this large with `system.replicate`"));
        }
        if atoms > 0 {
            self.runs.push((self.atoms, MoleculeRun { molecule, count }));
            self.atoms += atoms;
        }
        Ok(())
    }

    /// Keeps only the molecules and atom types in use.
    fn finish(mut self, options: &Options, problems: &mut Problems) -> Option<(Topology, String)> {
        let errors = problems.error_count();
        let mut topology = Topology { numbering: self.residue_numbering(), ..Topology::default() };
        let mut numbers = HashMap::new();
        for &(_, MoleculeRun { molecule, count }) in &self.runs {
            let molecule = *numbers.entry(molecule).or_insert_with(|| {
                let template = &mut self.templates[molecule as usize];
                let refused = template.objections.iter().any(|problem| problem.severity() == Severity::Error);
                template.objections.drain(..).for_each(|problem| problems.push(problem));
                let finished = if refused { None } else { problems.check(template.finish(&self.force_field, options)) };
                topology.molecules.push(finished.unwrap_or_else(Molecule::default));
                topology.molecules.len() as u32 - 1
            });
            topology.runs.push(MoleculeRun { molecule, count });
        }
        if let Some(system) = self.intermolecular {
            system.objections.into_iter().for_each(|problem| problems.push(problem));
            topology.intermolecular = system.molecule.terms;
        }
        let (mut used, mut numbers) = (Vec::new(), HashMap::new());
        for atom in topology.molecules.iter_mut().flat_map(|molecule| &mut molecule.atoms) {
            atom.atom_type = *numbers.entry(atom.atom_type).or_insert_with(|| {
                used.push(atom.atom_type);
                used.len() as u32 - 1
            });
        }
        problems.check(check_type_count(used.len(), MOST_TYPES))?;
        let force_field = &self.force_field;
        topology.type_names = used.iter().map(|&number| force_field.type_name(number).into()).collect();
        topology.pair_potentials =
            PairPotentials::from_fn(used.len(), |a, b| force_field.nonbonded_potential(used[a], used[b]));
        (problems.error_count() == errors).then_some((topology, self.title))
    }

    /// GROMACS keeps the numbers of residues in chains, and counts molecules of one residue on from the highest.
    fn residue_numbering(&self) -> Vec<ResidueRun> {
        /// Beyond so many residues in chains, all are simply counted from 1.
        const MOST_RESIDUES: u64 = 1_000_000;
        let residues = |run: &MoleculeRun| &self.templates[run.molecule as usize].residues;
        let chains = || self.runs.iter().map(|(_, run)| run).filter(|run| residues(run).len() > 1);
        if chains().map(|run| run.count * residues(run).len() as u64).sum::<u64>() > MOST_RESIDUES {
            return Vec::new();
        }
        let number = |residue: &Span| i64::from(residue.trim_end_matches(char::is_alphabetic).parse().unwrap_or(0_i32));
        let mut next = chains().flat_map(residues).map(number).max().unwrap_or(0) + 1;
        let mut numbering: Vec<ResidueRun> = Vec::new();
        let mut add = |first: i64, count: u64, insertion_code| match numbering.last_mut() {
            Some(last) if last.first + last.count as i64 == first && last.insertion_code == insertion_code => {
                last.count += count;
            }
            _ => numbering.push(ResidueRun { segment: String::new(), first, insertion_code, count }),
        };
        for (_, run) in &self.runs {
            if residues(run).len() == 1 {
                add(next, run.count, None);
                next += run.count as i64;
                continue;
            }
            for residue in (0..run.count).flat_map(|_| residues(run)) {
                add(number(residue), 1, residue.chars().last().filter(char::is_ascii_alphabetic));
            }
        }
        numbering
    }
}
