//! The final coordinates, which are in the folder only while the run there is complete.

use std::fs;
use std::io;
use std::path::Path;

use tsubu_engine::{FrameContent, Simulation};
use tsubu_formats::CoordinateFormat;
use tsubu_formats::trajectory::{self, Contents, Subject};

use super::folder;
use crate::input::cannot_write;
use crate::root_writer::RootWriter;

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
    let mut writer = RootWriter::new(simulation.comm().is_root().then(begin));
    let content = FrameContent { velocities: true, ..FrameContent::default() };
    simulation.gather_frame(content, |piece| writer.write(|writer| writer.piece(&piece)));
    let written = writer.finish(|mut writer| {
        writer.end()?;
        writer.sync()?;
        fs::rename(drafts.join(name), folder.join(name))
    });
    if simulation.comm().is_root() {
        _ = fs::remove_dir_all(&drafts);
    }
    simulation.comm().agree(written.map_err(|error| error.to_string()))
}

/// Removes those of a shorter run that is now being made longer.
pub fn withdraw(folder: &Path, format: CoordinateFormat, atoms: u64) -> Result<(), String> {
    let path = folder.join(trajectory::final_name(format, atoms));
    folder::unless_missing(fs::remove_file(&path)).map_err(|error| cannot_write(&path, &error))
}
