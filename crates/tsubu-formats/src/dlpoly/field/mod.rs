//! FIELD files.

mod external;
mod molecule;
mod nonbonded;

use std::collections::BTreeSet;

use tsubu_model::external::External;
use tsubu_model::recipe::{FileUnits, Recipe};
use tsubu_model::units::{ANGSTROM, BOLTZMANN, KCAL};

use super::tables::Tables;
use super::words::{count, padded, unsupported};
use super::{ELECTRONVOLT, INTERNAL_ENERGY};
use crate::materials::{Interactions, MoleculeDraft};
use crate::text::{Records, Span, TextFile, Words, starts};
use crate::{Problem, Problems};

/// The unit of energy in FIELD, its tables and STATIS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum EnergyUnit {
    #[default]
    Internal,
    Electronvolt,
    Kilocalorie,
    Kilojoule,
    Kelvin,
}

impl EnergyUnit {
    /// In kJ/mol.
    pub fn size(self) -> f64 {
        match self {
            Self::Internal => INTERNAL_ENERGY,
            Self::Electronvolt => ELECTRONVOLT,
            Self::Kilocalorie => KCAL,
            Self::Kilojoule => 1.0,
            Self::Kelvin => BOLTZMANN,
        }
    }

    fn read(word: Option<Span>) -> Result<Self, Problem> {
        let Some(word) = word else { return Ok(Self::Internal) };
        match word.to_ascii_lowercase().as_str() {
            name if name.starts_with("ev") => Ok(Self::Electronvolt),
            name if name.starts_with("kcal") => Ok(Self::Kilocalorie),
            name if name.starts_with("kj") => Ok(Self::Kilojoule),
            name if name == "k" || name.starts_with("kelv") || name.starts_with("k/") => Ok(Self::Kelvin),
            name if name.starts_with("int") => Ok(Self::Internal),
            name => Err(word
                .error(format!("`{word}` is not a unit of energy"))
                .suggest(name, ["eV", "kcal", "kJ", "K", "internal"])),
        }
    }
}

/// What FIELD's meaning depends on in the other files.
#[derive(Clone, Copy)]
pub(super) struct Surroundings {
    pub cutoff: f64,
    pub vdw_cutoff: f64,
    /// The atoms in CONFIG, which bound what a repeat count may make.
    pub atoms: usize,
    pub reads_vdw: bool,
    pub embeds_over_root: bool,
}

#[derive(Default)]
pub(super) struct Field<'a> {
    pub unit: EnergyUnit,
    pub molecules: Vec<MoleculeDraft>,
    pub interactions: Interactions<'a>,
    pub externals: Vec<(Span<'a>, External)>,
    pub rdf_pairs: Vec<[&'a str; 2]>,
}

impl Field<'_> {
    /// Of the analytic pair forms that have one.
    pub fn longest_range(&self) -> f64 {
        let analytic = self.interactions.pairs.values().filter(|pair| pair.origin.is_some());
        analytic.filter_map(|pair| pair.potential.range()).fold(0.0, f64::max)
    }
}

struct Reader<'a, 'r> {
    records: Records<'a>,
    field: Field<'a>,
    /// The names of all sites so far.
    names: BTreeSet<&'a str>,
    surroundings: Surroundings,
    tables: &'r mut Tables<'a>,
    problems: &'r mut Problems,
}

pub(super) fn read<'a>(
    file: &'a TextFile,
    surroundings: Surroundings,
    tables: &mut Tables<'a>,
    problems: &mut Problems,
) -> Option<Field<'a>> {
    let errors = problems.error_count();
    let (records, field, names) = (Records(file.lines()), Field::default(), BTreeSet::new());
    let mut reader = Reader { records, field, names, surroundings, tables, problems };
    let result = reader.sections();
    reader.problems.check(result);
    (reader.problems.error_count() == errors).then_some(reader.field)
}

const SECTIONS: [&str; 11] =
    ["units", "molecules", "vdw", "metal", "tersoff", "tbp", "fbp", "rdf", "extern", "crd", "close"];

fn unknown_directive(word: Span, known: &[&str]) -> Problem {
    let problem = word.error(format!("`{word}` is not a directive that FIELD can have here"));
    match crate::problem::closest(&word, known.iter().copied()) {
        Some(meant) => problem.remedy(format!("did you mean `{meant}`?")),
        None => problem.remedy(format!("check the count of the section above; next may come: {}", known.join(", "))),
    }
}

/// The count on a directive's line, which may follow more words, as in `molecular types 2`.
fn count_on(directive: Span) -> Result<usize, Problem> {
    let mut words = directive.words();
    let what = format!("the count after `{}`", words.require("a directive")?);
    let number = words.clone().find(|word| !word.starts_with(char::is_alphabetic));
    count(number.map_or_else(|| words.require(&what), Ok)?, &what)
}

/// A potential's key: its first four letters, in lower case.
fn key_of(word: Span) -> String {
    word.to_ascii_lowercase().chars().take(4).collect()
}

/// How the keys of dihedrals and inversions are spelt when the term excludes nothing.
const DASHED_KEYS: [(&str, &str); 10] = [
    ("-cos", "cos"),
    ("-hrm", "harm"),
    ("-hcs", "hcos"),
    ("-cs3", "cos3"),
    ("-rck", "ryck"),
    ("-rbf", "rbf"),
    ("-opl", "opls"),
    ("-pln", "plan"),
    ("-xpl", "xpln"),
    ("-clc", "calc"),
];

fn find<Form>(recipes: &'static [Recipe<Form>], word: Span, kind: &str) -> Result<&'static Recipe<Form>, Problem> {
    let key = key_of(word);
    let plain = DASHED_KEYS.iter().find(|&&(dashed, _)| dashed == key).map_or(key.as_str(), |&(_, plain)| plain);
    recipes.iter().find(|recipe| recipe.keys.contains(&plain)).ok_or_else(|| {
        let known = recipes.iter().filter_map(|recipe| recipe.keys.first());
        let problem = word.error(format!("`{word}` is not the key of {kind}")).suggest(&key, known);
        problem.remedy("check the key, and the count of this section")
    })
}

/// Forms whose energy or forces in DL_POLY 5.1 are not those of its manual.
const DIFFERING_KEYS: [&str; 8] = ["bvs1", "-bv1", "kky", "-kky", "rbf", "-rbf", "xpln", "-xpl"];

impl<'a> Reader<'a, '_> {
    fn units(&self) -> FileUnits {
        FileUnits { energy: self.field.unit.size(), length: ANGSTROM }
    }

    fn sections(&mut self) -> Result<(), Problem> {
        let title = self.records.0.require("the title")?;
        let is_directive = |record: Span| ["unit", "molecul", "neut", "mult"].iter().any(|word| starts(&record, word));
        if (title.is_blank() || title.trim_start().starts_with('#')) && !self.records.peek().is_some_and(is_directive) {
            self.records.next();
        }
        loop {
            let record = self.records.require("the directive `close`")?;
            let word = record.words().require("a directive")?;
            let is = |prefix| starts(&word, prefix);
            match () {
                () if is("unit") => self.field.unit = EnergyUnit::read(record.words().nth(1))?,
                () if is("molecul") => (0..count_on(record)?).try_for_each(|_| self.molecule())?,
                () if is("vdw") => self.each(record, Self::pair)?,
                () if is("met") => self.metals(record)?,
                () if is("tersoff") => self.tersoff(record)?,
                () if is("tbp") => self.each(record, Self::three_body)?,
                () if is("fbp") => self.each(record, Self::four_body)?,
                () if is("rdf") => self.each(record, |reader, mut words| {
                    reader.names(&mut words).map(|names| reader.field.rdf_pairs.push(names))
                })?,
                () if is("extern") => self.external()?,
                () if is("crd") => self.skip_coordination(record)?,
                () if is("mult") && count_on(record)? == 0 => {}
                () if is("mult") => return Err(unsupported(record, "multipoles", "use point charges")),
                () if is("neut") => {
                    return Err(unsupported(record, "neutral groups", "remove the line and use an Ewald sum"));
                }
                () if is("kim") => return Err(unsupported(record, "OpenKIM models", "give the potential as a table")),
                () if is("close") && self.field.molecules.is_empty() => {
                    return Err(record.error("FIELD describes no molecules").remedy("add a `molecules` section"));
                }
                () if is("close") => return Ok(()),
                () => return Err(unknown_directive(word, &SECTIONS)),
            }
        }
    }

    /// Reads the records that `directive` counts, and goes on after one that is wrong.
    fn each(
        &mut self,
        directive: Span<'a>,
        mut read: impl FnMut(&mut Self, Words<'a>) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let wanted = count_on(directive)?;
        for found in 0..wanted {
            let record = self.records.require("the end of a section")?;
            if self.is_directive(record) {
                let message =
                    format!("this counts {wanted} records, but {found} follow before line {}", record.line_number());
                return Err(directive.error(message).remedy("correct the count"));
            }
            let result = read(self, record.words());
            self.problems.check(result);
        }
        Ok(())
    }

    fn is_directive(&self, record: Span) -> bool {
        let mut directives = SECTIONS.iter().chain(&molecule::SECTIONS);
        let first = record.words().next().filter(|word| !self.names.contains(word.text()));
        first.is_some_and(|word| directives.any(|directive| word.eq_ignore_ascii_case(directive)))
    }

    /// Makes a form of `numbers`, whose key is `key`.
    fn make<Form>(&mut self, recipe: &Recipe<Form>, key: Span, numbers: &[f64], cutoff: f64) -> Result<Form, Problem> {
        if DIFFERING_KEYS.contains(&key_of(key).as_str()) {
            let message =
                format!("`{}` follows the formula in DL_POLY's manual, from which version 5.1 departs", key_of(key));
            self.problems.push(key.file().warning(message));
        }
        recipe.from_file(numbers, self.units(), cutoff).map_err(|fault| {
            let names: Vec<_> = recipe.parameters.iter().map(|&(name, _)| name).collect();
            key.error(fault).remedy(format!("the parameters of `{key}` are, in order: {}", names.join(", ")))
        })
    }

    /// The form named by `key`, whose parameters are the next words.
    fn form<Form>(
        &mut self,
        recipe: &Recipe<Form>,
        key: Span,
        words: &mut Words,
        cutoff: f64,
    ) -> Result<Form, Problem> {
        self.make(recipe, key, &padded(words, recipe.parameters.len())?, cutoff)
    }

    fn skip_coordination(&mut self, directive: Span) -> Result<(), Problem> {
        for word in directive.words().skip(1).take(3) {
            (0..count(word, "a count")?).try_for_each(|_| self.records.require("the end of `crd`").map(drop))?;
        }
        self.problems.push(directive.problem(crate::Severity::Note, "coordination numbers are not computed"));
        Ok(())
    }
}
