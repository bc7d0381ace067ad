//! What the reader of a format hands to the loader.
//!
//! A reader takes `&TextFile`s (and `&Files`, if it opens more) and `&mut Problems`, and returns `None` only after it
//! has recorded an error. Everything that it returns is in tsubu's units.

use std::path::PathBuf;

use tsubu_model::external::External;
use tsubu_model::{Cell, Settings, Topology, Vec3};

/// What the input is loaded for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Run,
    /// One evaluation of the coordinates as given, for which no setting that only concerns dynamics is refused.
    SinglePoint,
}

/// The kind of force field, which decides the defaults where no file gives settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Gromacs,
    Amber,
    Charmm,
    DlPoly,
    /// Atoms without bonds, under potentials from the run file or from EAM and Tersoff files.
    Atomic,
    Space,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CoordinateFormat {
    Gro,
    Pdb,
    AmberRestart,
    AmberNetCdf,
    CharmmCrd,
    DlPolyConfig,
    Xyz,
}

/// The contents of a coordinate file.
#[derive(Clone, Debug, PartialEq)]
pub struct Configuration {
    pub path: PathBuf,
    pub format: CoordinateFormat,
    pub title: String,
    pub positions: Vec<Vec3>,
    pub velocities: Option<Vec<Vec3>>,
    /// `None` if the file does not say; [`Cell::OPEN`] if it says that there is none.
    pub cell: Option<Cell>,
    /// Each atom's name, or none at all. The loader compares them with the topology's.
    pub names: Vec<String>,
    /// Each atom's mass and charge, in the few formats that hold them.
    pub masses: Option<Vec<f64>>,
    pub charges: Option<Vec<f64>>,
}

impl Configuration {
    /// One without atoms, to be filled in.
    pub fn new(path: impl Into<PathBuf>, format: CoordinateFormat) -> Self {
        Self {
            path: path.into(),
            format,
            title: String::new(),
            positions: Vec::new(),
            velocities: None,
            cell: None,
            names: Vec::new(),
            masses: None,
            charges: None,
        }
    }
}

/// What the files of one family give together. The loader fills in the rest, turns bonds into constraints where the
/// settings ask for it, checks the counts, and applies the run file and `--set`.
#[derive(Clone, Debug)]
pub struct Reading {
    pub family: Family,
    /// The file that messages about the topology should name.
    pub path: PathBuf,
    /// Empty if the topology has none.
    pub title: String,
    pub topology: Topology,
    /// Only if the family's own files hold the coordinates.
    pub configuration: Option<Configuration>,
    /// The cell to use if the coordinates have none.
    pub cell: Option<Cell>,
    /// Only if the family's own files hold settings; otherwise the family's defaults apply.
    pub settings: Option<Settings>,
    /// The range of potentials that bring their own, as the default cutoff.
    pub cutoff: Option<f64>,
    pub externals: Vec<External>,
    pub copies: [u32; 3],
}

impl Reading {
    pub fn new(family: Family, path: impl Into<PathBuf>, topology: Topology) -> Self {
        Self {
            family,
            path: path.into(),
            title: String::new(),
            topology,
            configuration: None,
            cell: None,
            settings: None,
            cutoff: None,
            externals: Vec::new(),
            copies: [1; 3],
        }
    }
}
