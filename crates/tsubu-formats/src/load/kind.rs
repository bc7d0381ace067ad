//! What kind of input a file is, going by its name and its content.

use std::path::Path;

use crate::gromacs::g96;
use crate::gromacs::mdp::Mdp;
use crate::runfile::Document;
use crate::text::TextFile;
use crate::{amber, charmm, dlpoly, lammps, pdb};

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

pub(super) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").trim_end_matches(".txt").rsplit('.').next().unwrap_or("").to_owned()
}

impl Kind {
    /// A name that only one format uses decides, so that a damaged file gets its own reader's message.
    pub fn of(file: &TextFile) -> Option<Self> {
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

    pub fn by_name(path: &Path) -> Option<Self> {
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
            let plain = line.replace([' ', '\t'], "").to_ascii_lowercase();
            ["#include", "[defaults]", "[moleculetype]"].iter().any(|start| plain.starts_with(start))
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
