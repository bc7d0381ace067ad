//! Opens the inputs and sorts them by what they are.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use crate::gromacs::g96;
use crate::gromacs::mdp::Mdp;
use crate::runfile::Document;
use crate::text::{Files, TextFile};
use crate::{Configuration, Problem, Problems, amber, charmm, dlpoly, lammps, pdb};

/// How far into a file its kind must show.
const LINES_SNIFFED: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    RunFile,
    Mdp,
    Top,
    Itp,
    Index,
    Prmtop,
    Psf,
    CharmmParameters,
    Space,
    Potential(lammps::Style),
    /// By its usual name.
    DlPoly(&'static str),
    Gro,
    G96,
    Xyz,
    Pdb,
    AmberRestart,
    CharmmCrd,
}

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
        let names = ["final.gro", "final.rst7", "final.ncrst", "final.xyz", "final.crd", "final.pdb", "REVCON"];
        let end = names.iter().map(|name| folder.join(name)).find(|path| path.is_file());
        match (dlpoly::Inputs::in_folder(folder), end) {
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

fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").trim_end_matches(".txt").rsplit('.').next().unwrap_or("").to_owned()
}

impl Kind {
    /// A name that only one format uses decides, so that a damaged file gets its own reader's message.
    fn of(file: &TextFile) -> Option<Self> {
        let by_shared_name = || match extension(file.path()).as_str() {
            "top" => Some(Self::Top),
            "crd" | "cor" if file.text().starts_with('*') => Some(Self::CharmmCrd),
            "crd" | "rst" | "restrt" => Some(Self::AmberRestart),
            "prm" | "par" | "inp" => Some(Self::CharmmParameters),
            _ => file.path().file_name()?.to_str()?.to_lowercase().starts_with("space.in").then_some(Self::Space),
        };
        let dlpoly_by_name = || dlpoly::role_by_name(file.path()).map(Self::DlPoly);
        Self::by_name(file.path()).or_else(|| Self::by_content(file)).or_else(by_shared_name).or_else(dlpoly_by_name)
    }

    fn by_name(path: &Path) -> Option<Self> {
        Some(match extension(path).as_str() {
            "toml" => Self::RunFile,
            "mdp" => Self::Mdp,
            "itp" => Self::Itp,
            "ndx" => Self::Index,
            "gro" => Self::Gro,
            "g96" => Self::G96,
            "xyz" | "extxyz" => Self::Xyz,
            "pdb" | "ent" => Self::Pdb,
            "prmtop" | "parm7" => Self::Prmtop,
            "inpcrd" | "rst7" => Self::AmberRestart,
            "psf" => Self::Psf,
            "control" => Self::DlPoly("CONTROL"),
            "field" => Self::DlPoly("FIELD"),
            "config" => Self::DlPoly("CONFIG"),
            "rtf" | "str" => Self::CharmmParameters,
            _ => {
                let name = path.file_name()?.to_str()?.trim_end_matches(".gz");
                let is_dlpoly =
                    dlpoly::role_by_name(path).filter(|&role| name.eq_ignore_ascii_case(role) || name == "REVCON");
                return is_dlpoly.map(Self::DlPoly).or(lammps::Style::by_name(path).map(Self::Potential));
            }
        })
    }

    fn by_content(file: &TextFile) -> Option<Self> {
        let lines: Vec<&str> = file.text().lines().take(LINES_SNIFFED).map(str::trim).collect();
        let line = |number: usize| lines.get(number).copied().unwrap_or("");
        let any = |test: fn(&str) -> bool| lines.iter().any(|line| test(line));
        let numbers = |line: &str| {
            line.split(';').next().unwrap_or("").split_whitespace().map_while(crate::text::parse_real).count()
        };
        let is_count = |line: &str| line.parse::<u64>().is_ok();
        let opens_topology = |line: &str| {
            line.starts_with("#include") || ["[defaults]", "[moleculetype]"].contains(&line.replace(' ', "").as_str())
        };
        Some(match () {
            () if line(0).starts_with("%VERSION") || line(0).starts_with("%FLAG") => Self::Prmtop,
            () if line(0).starts_with("PSF") => Self::Psf,
            () if any(opens_topology) => Self::Top,
            () if any(Document::recognises) => Self::RunFile,
            () if any(Mdp::recognises) => Self::Mdp,
            () if (0..6).map(|n| numbers(line(n))).eq([3, 3, 3, 1, 1, 1]) => Self::Space,
            () if line(0).starts_with('[') && (numbers(line(1)) > 0 || line(1).starts_with('[')) => Self::Index,
            () if any(g96::opens_positions) => Self::G96,
            () if charmm::is_crd(file) => Self::CharmmCrd,
            () if amber::is_restart(file) => Self::AmberRestart,
            () if pdb::is_pdb(file) => Self::Pdb,
            () if is_count(line(0)) && line(2).split_whitespace().count() >= 4 && !is_count(line(1)) => Self::Xyz,
            () if is_count(line(1)) && line(2).matches('.').count() >= 3 => Self::Gro,
            () if charmm::is_parameter_file(file) => Self::CharmmParameters,
            () => Self::DlPoly(dlpoly::role_by_name(file.path()).or_else(|| dlpoly::role_by_content(file.text()))?),
        })
    }
}
