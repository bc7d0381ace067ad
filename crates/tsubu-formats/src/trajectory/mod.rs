//! Writers of trajectories and of final coordinates, all behind [`FrameWriter`].
//!
//! A file's bytes depend only on the frames that it was given: not on the clock, on how the frames were cut into
//! pieces, or on whether the file was reopened on the way.

mod crd;
mod dcd;
mod dlpoly;
mod gro;
mod netcdf;
mod pdb;
mod rst7;
mod sink;
mod spool;
mod stream;
#[cfg(test)]
mod tests;
mod text;
mod trr;
mod xtc;
mod xyz;

use std::io;
use std::path::{Path, PathBuf};

use tsubu_model::frame::{FrameHeader, FramePiece};
use tsubu_model::settings::{Trajectory, TrajectoryFormat};
use tsubu_model::{System, Units};

use crate::CoordinateFormat;
pub use sink::Sink;
use stream::Stream;

/// Takes frames one after another: `begin`, any number of pieces in ascending order of id, and `end`.
pub trait FrameWriter: Send {
    fn begin(&mut self, header: &FrameHeader, contents: Contents) -> io::Result<()>;

    /// The piece must hold what the frame's contents name. Whatever else it holds is left out.
    fn piece(&mut self, piece: &FramePiece) -> io::Result<()>;

    fn end(&mut self) -> io::Result<()>;

    /// Puts all frames on the disk and returns the file's length, at which it can be reopened. Call it between frames.
    fn sync(&mut self) -> io::Result<u64>;
}

/// What a frame holds for each atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contents {
    pub positions: bool,
    pub velocities: bool,
    pub forces: bool,
}

impl Contents {
    pub const POSITIONS: Self = Self { positions: true, velocities: false, forces: false };
    /// For final coordinates.
    pub const STATE: Self = Self { velocities: true, ..Self::POSITIONS };

    /// The most that a frame of this trajectory holds.
    pub fn of(trajectory: &Trajectory) -> Self {
        let (velocities, forces) = (trajectory.velocities_every > 0, trajectory.forces_every > 0);
        match trajectory.format {
            TrajectoryFormat::Xtc { .. } | TrajectoryFormat::Dcd => Self::POSITIONS,
            TrajectoryFormat::Trr => Self { positions: trajectory.every > 0, velocities, forces },
            _ => Self { positions: true, velocities, forces },
        }
    }

    /// What is to be written at `step`, if anything. Only in TRR can frames differ in what they hold.
    pub fn due(trajectory: &Trajectory, step: u64) -> Option<Self> {
        let intervals = [trajectory.every, trajectory.velocities_every, trajectory.forces_every];
        let falls = |every: u64| every > 0 && step.is_multiple_of(every);
        if trajectory.format == TrajectoryFormat::Trr {
            let [positions, velocities, forces] = intervals.map(falls);
            return (positions || velocities || forces).then_some(Self { positions, velocities, forces });
        }
        let all = Self::of(trajectory);
        let (every, _) = intervals.into_iter().zip(all.flags()).find(|&(every, held)| held && every > 0)?;
        falls(every).then_some(all)
    }

    fn flags(self) -> [bool; 3] {
        [self.positions, self.velocities, self.forces]
    }

    fn vectors(self) -> u64 {
        self.flags().into_iter().map(u64::from).sum()
    }
}

/// What a writer needs to know of the run.
#[derive(Clone, Copy, Debug)]
pub struct Subject<'a> {
    pub system: &'a System,
    pub units: Units,
    pub timestep: f64,
}

impl Subject<'_> {
    /// One of a format's units in tsubu's: `physical`, or 1 in reduced units, which are written unconverted.
    pub fn unit(&self, physical: f64) -> f64 {
        if self.units == Units::Reduced { 1.0 } else { physical }
    }

    /// The system's title, as printable ASCII of at most `width` characters.
    pub fn title(&self, width: usize) -> String {
        let title = Some(self.system.title.trim()).filter(|title| !title.is_empty()).unwrap_or("Written by tsubu");
        title.chars().take(width).map(|c| if c.is_ascii_graphic() { c } else { ' ' }).collect()
    }
}

/// Starts the file anew, or with `resume_at` cuts it back to a length that [`FrameWriter::sync`] gave, and goes on.
pub fn open(
    path: &Path,
    trajectory: &Trajectory,
    subject: Subject,
    resume_at: Option<u64>,
) -> io::Result<Box<dyn FrameWriter>> {
    let system = subject.system;
    let atoms = trajectory.group.as_ref().map_or(system.atom_count(), |g| g.len() as u64 * system.copy_count());
    check_capacity(trajectory.format, atoms).map_err(io::Error::other)?;
    let mut sink = Sink::open(path, resume_at)?;
    Ok(match trajectory.format {
        TrajectoryFormat::Xtc { precision } => Stream::boxed(xtc::Xtc::new(precision), sink, atoms),
        TrajectoryFormat::Trr => Stream::boxed(trr::Trr::default(), sink, atoms),
        TrajectoryFormat::Dcd => {
            Stream::boxed(dcd::Dcd::new(&mut sink, subject, atoms, trajectory.every)?, sink, atoms)
        }
        TrajectoryFormat::NetCdf => {
            let layout = netcdf::NetCdf::trajectory(&mut sink, subject, atoms, Contents::of(trajectory))?;
            Stream::boxed(layout, sink, atoms)
        }
        TrajectoryFormat::Xyz => Stream::boxed(xyz::Xyz::trajectory(subject), sink, atoms),
        TrajectoryFormat::History => {
            Stream::boxed(dlpoly::DlPoly::history(&mut sink, subject, atoms, Contents::of(trajectory))?, sink, atoms)
        }
    })
}

/// The customary extension of a trajectory's file.
pub fn extension(format: TrajectoryFormat) -> &'static str {
    match format {
        TrajectoryFormat::Xtc { .. } => "xtc",
        TrajectoryFormat::Trr => "trr",
        TrajectoryFormat::Dcd => "dcd",
        TrajectoryFormat::NetCdf => "nc",
        TrajectoryFormat::Xyz => "xyz",
        TrajectoryFormat::History => "history",
    }
}

/// The name of a trajectory's file: `stem` with the format's extension, or the name that DL_POLY's users expect.
pub fn file_name(stem: &str, format: TrajectoryFormat) -> String {
    if format == TrajectoryFormat::History { "HISTORY".into() } else { format!("{stem}.{}", extension(format)) }
}

/// The size of a frame in a cell: exact for TRR, DCD and NetCDF, and an estimate on the high side for the others.
pub fn bytes_per_frame(format: TrajectoryFormat, atoms: u64, contents: Contents) -> u64 {
    let vectors = contents.vectors();
    let (fixed, per_atom) = match format {
        TrajectoryFormat::Xtc { precision } => (100, xtc::bytes_per_atom(atoms, precision)),
        TrajectoryFormat::Trr => (120, 12 * vectors),
        TrajectoryFormat::Dcd => (80, 12),
        TrajectoryFormat::NetCdf => (52, 12 * vectors),
        TrajectoryFormat::Xyz => (300, 5 + 48 * vectors),
        TrajectoryFormat::History => (4 * 73, 73 * (1 + vectors)),
    };
    atoms.saturating_mul(per_atom).saturating_add(fixed)
}

/// Says why, if the 32-bit counts of a format cannot describe so many atoms.
pub fn check_capacity(format: TrajectoryFormat, atoms: u64) -> Result<(), String> {
    let most = match format {
        TrajectoryFormat::Xtc { .. } => i32::MAX as u64,
        TrajectoryFormat::Trr => i32::MAX as u64 / 12,
        TrajectoryFormat::Dcd => i32::MAX as u64 / 4,
        TrajectoryFormat::NetCdf => netcdf::LARGEST_VARIABLE / 12,
        TrajectoryFormat::Xyz | TrajectoryFormat::History => u64::MAX,
    };
    if atoms <= most {
        return Ok(());
    }
    let name = extension(format);
    Err(format!("a .{name} file holds at most {most} atoms, not {atoms}; write a group of them, or use .xyz"))
}

/// Starts `final.EXT` in `folder`, in the format that the coordinates came in. It takes one frame of all atoms.
pub fn open_final(
    folder: &Path,
    format: CoordinateFormat,
    subject: Subject,
) -> io::Result<(PathBuf, Box<dyn FrameWriter>)> {
    let atoms = subject.system.atom_count();
    let path = folder.join(final_name(format, atoms));
    let sink = Sink::open(&path, None)?;
    let writer = match able_to_hold(format, atoms) {
        CoordinateFormat::DlPolyConfig => Stream::boxed(dlpoly::DlPoly::revcon(subject), sink, atoms),
        CoordinateFormat::Gro => Stream::boxed(gro::Gro::new(subject), sink, atoms),
        CoordinateFormat::Pdb => Stream::boxed(pdb::Pdb::new(subject), sink, atoms),
        CoordinateFormat::AmberRestart => Stream::boxed(rst7::Rst7::new(subject), sink, atoms),
        CoordinateFormat::AmberNetCdf => Stream::boxed(netcdf::NetCdf::restart(subject), sink, atoms),
        CoordinateFormat::CharmmCrd => Stream::boxed(crd::Crd::new(subject), sink, atoms),
        CoordinateFormat::Xyz => Stream::boxed(xyz::Xyz::restart(subject), sink, atoms),
    };
    Ok((path, writer))
}

/// The name of the file that [`open_final`] writes.
pub fn final_name(format: CoordinateFormat, atoms: u64) -> &'static str {
    match able_to_hold(format, atoms) {
        CoordinateFormat::DlPolyConfig => "REVCON",
        CoordinateFormat::Gro => "final.gro",
        CoordinateFormat::Pdb => "final.pdb",
        CoordinateFormat::AmberRestart => "final.rst7",
        CoordinateFormat::AmberNetCdf => "final.ncrst",
        CoordinateFormat::CharmmCrd => "final.crd",
        CoordinateFormat::Xyz => "final.xyz",
    }
}

/// The final coordinates that an earlier run left in `folder`.
pub(crate) fn find_final(folder: &Path) -> Option<PathBuf> {
    use CoordinateFormat::*;
    let formats = [Gro, AmberRestart, AmberNetCdf, Xyz, CharmmCrd, Pdb, DlPolyConfig];
    formats.into_iter().map(|format| folder.join(final_name(format, 0))).find(|path| path.is_file())
}

fn able_to_hold(format: CoordinateFormat, atoms: u64) -> CoordinateFormat {
    let too_many = format == CoordinateFormat::AmberNetCdf && atoms > netcdf::LARGEST_VARIABLE / 24;
    if too_many { CoordinateFormat::AmberRestart } else { format }
}
