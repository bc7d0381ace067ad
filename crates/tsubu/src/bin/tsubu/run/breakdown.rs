//! The last good frames of a run that has broken down.

use std::path::Path;

use tsubu_engine::{FrameContent, Simulation};
use tsubu_formats::trajectory::{self, Contents, Subject};
use tsubu_model::settings::{Trajectory, TrajectoryFormat};

use crate::root_writer::RootWriter;

pub const FILE_NAME: &str = "last-good.xyz";

/// Writes them, and returns a sentence about that.
pub fn write(simulation: &mut Simulation, folder: &Path) -> String {
    let (path, mut steps) = (folder.join(FILE_NAME), Vec::new());
    let asked =
        Trajectory { format: TrajectoryFormat::Xyz, every: 1, velocities_every: 0, forces_every: 0, group: None };
    let (units, timestep) = (simulation.settings().units, simulation.stage().dynamics.timestep);
    let subject = Subject { system: simulation.system(), units, timestep };
    let opened = simulation.comm().is_root().then(|| trajectory::open(&path, &asked, subject, None));
    let mut writer = RootWriter::new(opened);
    simulation.with_last_good_frames(|then| {
        steps.push(then.moment().step.to_string());
        writer.write(|writer| writer.begin(&then.frame_header(None), Contents::POSITIONS));
        then.gather_frame(FrameContent::default(), |piece| writer.write(|writer| writer.piece(&piece)));
        writer.write(|writer| writer.end());
    });
    let written = writer.finish(|mut writer| writer.sync().map(drop));
    match (simulation.comm().agree(written.map_err(|error| error.to_string())), &steps[..]) {
        (Err(error), _) => format!("the last good frames are lost: {error}"),
        (_, []) => "no good frame is left".into(),
        (_, [step]) => format!("the last good frame, of step {step}, is in `{}`", path.display()),
        _ => format!("the last good frames, of steps {}, are in `{}`", steps.join(" and "), path.display()),
    }
}
