//! Opens the inputs and sorts them by what they are.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use super::kind::{Kind, extension};
use crate::runfile::Document;
use crate::text::{Files, TextFile};
use crate::trajectory::find_final;
use crate::{Configuration, Problem, Problems, amber, dlpoly};

/// A file of coordinates. A binary one is read at once; the others wait until the topology and the units are known.
pub(super) enum Coordinates<'a> {
    Text(Kind, &'a TextFile),
    Read(Box<Configuration>),
}

impl Coordinates<'_> {
    pub fn path(&self) -> &Path {
        match self {
            Self::Text(_, file) => file.path(),
            Self::Read(configuration) => &configuration.path,
        }
    }
}

enum Opened<'a> {
    Coordinates(Coordinates<'a>),
    Other(Kind, &'a TextFile),
}

#[derive(Default)]
pub(super) struct Inputs<'a> {
    pub document: Document<'a>,
    /// Every input but the run files, in order.
    pub paths: Vec<PathBuf>,
    pub coordinates: Vec<Coordinates<'a>>,
    /// Where an earlier run ended.
    pub earlier_end: Option<Coordinates<'a>>,
    pub dlpoly: dlpoly::Inputs,
    pub others: Vec<(Kind, &'a TextFile)>,
    /// Whether every input could be read. If not, what seems to be missing may be in one that could not.
    pub is_complete: bool,
}

impl<'a> Inputs<'a> {
    pub fn gather(files: &'a Files, paths: &[PathBuf], overrides: &[String], problems: &RefCell<Problems>) -> Self {
        let mut inputs = Self::default();
        paths.iter().for_each(|path| inputs.add(files, path, &mut problems.borrow_mut()));
        inputs.is_complete = !problems.borrow().has_errors();
        for (_, file) in inputs.others.extract_if(.., |(kind, _)| *kind == Kind::RunFile) {
            inputs.is_complete &= inputs.document.add_file(file, &mut problems.borrow_mut());
        }
        for setting in overrides {
            inputs.document.add_override(files, setting, &mut problems.borrow_mut());
        }
        let errors = problems.borrow().error_count();
        let listed = inputs.document.top(problems).table("system").get("files");
        let listed = listed.and_then(|list| list.list(|item| Some((item.path()?, item.entry.place()))));
        for (path, place) in listed.unwrap_or_default() {
            if path.exists() {
                inputs.add(files, &path, &mut problems.borrow_mut());
            } else {
                let problem = place.error(format!("there is no file `{}`", path.display()));
                problems.borrow_mut().push(problem.remedy("correct the path, which is relative to the run file"));
            }
        }
        for file in inputs.of(Kind::RunFile) {
            let problem = file.error("a run file is among `system.files`").remedy("give it on the command line");
            problems.borrow_mut().push(problem);
        }
        let names_atoms = !inputs.paths.is_empty() || errors == 0;
        inputs.is_complete &= names_atoms && problems.borrow().error_count() == errors;
        inputs
    }

    pub fn of(&self, kind: Kind) -> impl Iterator<Item = &'a TextFile> {
        self.others.iter().filter(move |(other, _)| *other == kind).map(|&(_, file)| file)
    }

    fn add(&mut self, files: &'a Files, path: &Path, problems: &mut Problems) {
        let is_mdp = Kind::by_name(path) == Some(Kind::Mdp);
        if !is_mdp && self.paths.iter().any(|known| known.canonicalize().ok() == path.canonicalize().ok()) {
            return;
        }
        self.paths.push(path.to_owned());
        if path.is_dir() {
            return self.add_folder(files, path, problems);
        }
        match open(files, path, problems) {
            Some(Opened::Coordinates(coordinates)) => self.coordinates.push(coordinates),
            Some(Opened::Other(Kind::DlPoly(role), file)) => {
                if let Some(first) = self.dlpoly.0.insert(role, path.to_owned()) {
                    let problem = file.error(format!("`{}` is a {role} file too", first.display()));
                    problems.push(problem.remedy("give only one"));
                }
            }
            Some(Opened::Other(kind, file)) => {
                self.paths.truncate(self.paths.len() - usize::from(kind == Kind::RunFile));
                self.others.push((kind, file));
            }
            None => {}
        }
    }

    fn add_folder(&mut self, files: &'a Files, folder: &Path, problems: &mut Problems) {
        match (dlpoly::Inputs::in_folder(folder), find_final(folder)) {
            (Some(found), _) => {
                found.0.into_iter().for_each(|(role, path)| _ = self.dlpoly.0.entry(role).or_insert(path))
            }
            (None, Some(end)) if self.earlier_end.is_none() => {
                self.earlier_end = open_coordinates(files, &end, problems)
            }
            (None, Some(_)) => {
                problems.push(Problem::error("a second run to start from").in_file(folder).remedy("give only one"));
            }
            (None, None) => problems.push(
                Problem::error("this folder holds neither DL_POLY's input nor a finished run's final coordinates")
                    .in_file(folder)
                    .remedy("name the input files themselves"),
            ),
        }
    }
}

pub(super) fn open_coordinates<'a>(files: &'a Files, path: &Path, problems: &mut Problems) -> Option<Coordinates<'a>> {
    match open(files, path, problems)? {
        Opened::Coordinates(coordinates) => Some(coordinates),
        Opened::Other(kind @ Kind::DlPoly("CONFIG"), file) => Some(Coordinates::Text(kind, file)),
        Opened::Other(_, file) => {
            problems.push(file.error("this file holds no coordinates").remedy("name a coordinate file"));
            None
        }
    }
}

fn open<'a>(files: &'a Files, path: &Path, problems: &mut Problems) -> Option<Opened<'a>> {
    // These may be very large, and are refused unread.
    let remedy = match extension(path).as_str() {
        "tpr" | "cpt" | "edr" => Some("GROMACS's binary files are not read: give the .mdp, .top and .gro files"),
        "xtc" | "trr" | "dcd" => Some("a trajectory is no input: save one frame as a .gro or .pdb file"),
        _ => None,
    };
    let unknown = || {
        let usual = "give a run file, or the settings, topology and coordinates of GROMACS, AMBER, CHARMM or DL_POLY";
        Problem::error("this is no kind of file that tsubu reads").in_file(path).remedy(remedy.unwrap_or(usual))
    };
    let bytes = problems.check(if remedy.is_some() { Err(unknown()) } else { files.bytes(path) })?;
    if bytes.starts_with(b"CDF") && bytes.get(3).is_some_and(|version| *version < 8) || bytes.starts_with(b"\x89HDF") {
        let configuration = amber::read_netcdf_restart(path, &bytes, problems)?;
        return Some(Opened::Coordinates(Coordinates::Read(Box::new(configuration))));
    }
    let explain = |problem| if Kind::by_name(path).is_some() { problem } else { unknown() };
    let file = files.keep(problems.check(TextFile::decode(path, bytes).map_err(explain))?);
    if file.text().trim_ascii().is_empty() {
        problems.push(file.error("the file is empty").remedy("copy or write it again"));
        return None;
    }
    Some(match problems.check(Kind::of(file).ok_or_else(unknown))? {
        kind @ (Kind::Gro | Kind::G96 | Kind::Xyz | Kind::Pdb | Kind::AmberRestart | Kind::CharmmCrd) => {
            Opened::Coordinates(Coordinates::Text(kind, file))
        }
        kind => Opened::Other(kind, file),
    })
}
