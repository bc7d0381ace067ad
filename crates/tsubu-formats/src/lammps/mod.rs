//! LAMMPS's potential files: `.eam`, `.eam.alloy`, `.eam.fs` and `.tersoff`.

mod eam;
mod tersoff;
#[cfg(test)]
mod tests;

use std::path::Path;

use tsubu_model::manybody::ManyBody;
use tsubu_model::units::{ELECTRONVOLT, KCAL};

use crate::text::TextFile;
use crate::{Problem, Problems};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// One element, with an effective charge in place of a pair function.
    Funcfl,
    Setfl,
    FinnisSinclair,
    Tersoff,
    /// A relative of these that tsubu does not have.
    Other(&'static str),
}

const ENDINGS: &[(&str, Style)] = &[
    (".eam.alloy", Style::Setfl),
    (".setfl", Style::Setfl),
    (".eam.fs", Style::FinnisSinclair),
    (".eam", Style::Funcfl),
    (".tersoff", Style::Tersoff),
    (".tersoff.mod", Style::Other("tersoff/mod")),
    (".tersoff.modc", Style::Other("tersoff/mod/c")),
    (".tersoff.zbl", Style::Other("tersoff/zbl")),
    (".eam.he", Style::Other("eam/he")),
    (".cdeam", Style::Other("eam/cd")),
    (".meam", Style::Other("meam")),
    (".adp", Style::Other("adp")),
    (".sw", Style::Other("sw")),
];

impl Style {
    pub fn by_name(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        ENDINGS.iter().find(|(ending, _)| name.trim_end_matches(".gz").ends_with(ending)).map(|&(_, style)| style)
    }
}

/// What potential files give for a list of types.
#[derive(Clone, Debug)]
pub struct Potentials {
    pub many_body: ManyBody,
    /// Each type's mass, where a file has one.
    pub masses: Vec<Option<f64>>,
    /// Whether a file names each type.
    pub covered: Vec<bool>,
    /// All elements that the files name.
    pub elements: Vec<String>,
}

/// Types are matched to the files' elements by name. A type that no file names gets no potential.
pub fn read(files: &[(&TextFile, Style)], types: &[String], problems: &mut Problems) -> Option<Potentials> {
    let errors = problems.error_count();
    let (masses, covered) = (vec![None; types.len()], vec![false; types.len()]);
    let mut potentials = Potentials { many_body: ManyBody::default(), masses, covered, elements: Vec::new() };
    let (mut metals, mut tersoffs) = (Vec::new(), Vec::new());
    for &(file, style) in files {
        match style {
            Style::Tersoff => tersoffs.push(file),
            Style::Other(name) => {
                let problem = file.error(format!("tsubu does not support LAMMPS's pair style `{name}`"));
                problems.push(problem.remedy("use a .eam, .eam.alloy, .eam.fs or .tersoff file"));
            }
            _ => metals.push((file, style)),
        }
    }
    if !metals.is_empty() {
        problems.check(eam::read(&metals, types, &mut potentials));
    }
    if !tersoffs.is_empty() {
        tersoff::read(&tersoffs, types, &mut potentials, problems);
    }
    (problems.error_count() == errors).then_some(potentials)
}

impl Potentials {
    /// Records a file's elements, and gives each type's place among them.
    fn cover(&mut self, types: &[String], elements: &[&str]) -> Vec<Option<usize>> {
        self.elements.extend(elements.iter().map(|&element| element.into()));
        let place = |name: &String| {
            let exact = elements.iter().position(|element| element == name);
            exact.or_else(|| elements.iter().position(|element| element.eq_ignore_ascii_case(name)))
        };
        let places: Vec<_> = types.iter().map(place).collect();
        self.covered.iter_mut().zip(&places).for_each(|(covered, place)| *covered |= place.is_some());
        places
    }
}

/// The unit of energy, which the first line may state.
fn energy_unit(file: &TextFile) -> Result<f64, Problem> {
    let first = file.lines().require("the first line")?;
    match first.words().skip_while(|word| word.text() != "UNITS:").nth(1) {
        Some(units) if units.text() == "real" => Ok(KCAL),
        Some(units) if units.text() != "metal" => Err(units
            .error(format!("the units `{units}` are not supported"))
            .remedy("use a file in metal or real units")),
        _ => Ok(ELECTRONVOLT),
    }
}
