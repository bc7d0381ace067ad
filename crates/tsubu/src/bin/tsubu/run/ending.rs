//! The final coordinates, which are in the folder only while the run there is complete.

use std::fs;
use std::io;
use std::path::Path;

use tsubu_engine::{FrameContent, Simulation};
use tsubu_formats::CoordinateFormat;
use tsubu_formats::trajectory::{self, Contents, Subject};

use super::folder;
use crate::input::cannot_write;

/// The folder in which the file is written before it is moved into place.
const DRAFTS: &str = ".final.new";

pub fn write(simulation: &Simulation, folder: &Path, format: CoordinateFormat) -> Result<(), String> {
    let (system, drafts) = (simulation.system(), folder.join(DRAFTS));
    let name = trajectory::final_name(format, system.atom_count());
    let subject =
        Subject { system, units: simulation.settings().units, timestep: simulation.stage().dynamics.timestep };
    let begin = || -> io::Result<_> {
        fs::create_dir_all(&drafts)?;
        let (_, mut writer) = trajectory::open_final(&drafts, format, subject)?;
        writer.begin(&simulation.frame_header(None), Contents::STATE).map(|()| writer)
    };
    let mut writer = simulation.comm().is_root().then(begin);
    simulation.gather_frame(FrameContent { velocities: true, ..FrameContent::default() }, |piece| {
        if let Some(Ok(open)) = &mut writer
            && let Err(error) = open.piece(&piece)
        {
            writer = Some(Err(error));
        }
    });
    let written = writer.map_or(Ok(()), |writer| {
        let complete = writer.and_then(|mut writer| writer.end().and_then(|()| writer.sync()));
        let moved = complete.and_then(|_| fs::rename(drafts.join(name), folder.join(name)));
        _ = fs::remove_dir_all(&drafts);
        moved
    });
    simulation.comm().agree(written.map_err(|error| error.to_string()))
}

/// Removes those of a shorter run that is now being made longer.
pub fn withdraw(folder: &Path, format: CoordinateFormat, atoms: u64) -> Result<(), String> {
    let path = folder.join(trajectory::final_name(format, atoms));
    folder::unless_missing(fs::remove_file(&path)).map_err(|error| cannot_write(&path, &error))
}
