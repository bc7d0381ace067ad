//! The last good frames of a run that has broken down.

use std::io;
use std::path::Path;

use tsubu_engine::{FrameContent, Simulation};
use tsubu_formats::trajectory::{self, Contents, Subject};
use tsubu_model::settings::{Trajectory, TrajectoryFormat};

pub const FILE_NAME: &str = "last-good.xyz";

/// Writes them, and returns a sentence about that.
pub fn write(simulation: &mut Simulation, folder: &Path) -> String {
    let (path, mut steps) = (folder.join(FILE_NAME), Vec::new());
    let asked =
        Trajectory { format: TrajectoryFormat::Xyz, every: 1, velocities_every: 0, forces_every: 0, group: None };
    let (units, timestep) = (simulation.settings().units, simulation.stage().dynamics.timestep);
    let subject = Subject { system: simulation.system(), units, timestep };
    let mut writer = simulation.comm().is_root().then(|| trajectory::open(&path, &asked, subject, None));
    // The ranks must go on gathering whatever becomes of the file.
    let mut attempt = |work: &dyn Fn(&mut dyn trajectory::FrameWriter) -> io::Result<()>| {
        if let Some(Ok(open)) = &mut writer
            && let Err(error) = work(open.as_mut())
        {
            writer = Some(Err(error));
        }
    };
    simulation.with_last_good_frames(|then| {
        steps.push(then.moment().step.to_string());
        attempt(&|writer| writer.begin(&then.frame_header(None), Contents::POSITIONS));
        then.gather_frame(FrameContent::default(), |piece| attempt(&|writer| writer.piece(&piece)));
        attempt(&|writer| writer.end());
    });
    attempt(&|writer| writer.sync().map(drop));
    match (simulation.comm().agree(writer.transpose().map_err(|error| error.to_string())), &steps[..]) {
        (Err(error), _) => format!("the last good frames are lost: {error}"),
        (_, []) => "no good frame is left".into(),
        (_, [step]) => format!("the last good frame, of step {step}, is in `{}`", path.display()),
        _ => format!("the last good frames, of steps {}, are in `{}`", steps.join(" and "), path.display()),
    }
}
