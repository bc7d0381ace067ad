//! Trajectories. Stages that ask for the same one, at the same time step, share its file.

use tsubu_engine::{FrameContent, Record, Simulation};
use tsubu_formats::trajectory::{self, Contents, Subject};
use tsubu_model::settings::{Stage, Trajectory};
use tsubu_model::{Settings, System};

use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::scribe::{FrameFile, Scribe};

/// A file that a run will write.
pub struct Planned {
    pub name: String,
    pub trajectory: Trajectory,
    pub stages: Vec<usize>,
    pub atoms: u64,
    /// None in a minimisation.
    timestep: Option<f64>,
}

/// The first file of each format is `trajectory.EXT`, and the next ones `trajectory-2.EXT` and so on.
pub fn plan(system: &System, settings: &Settings) -> Vec<Planned> {
    let mut files: Vec<Planned> = Vec::new();
    for (number, Stage { dynamics, output, .. }) in settings.stages.iter().enumerate() {
        let timestep = (!dynamics.integrator.minimises()).then_some(dynamics.timestep);
        for asked in output.trajectories.iter().filter(|asked| Contents::due(asked, 0).is_some()) {
            if let Some(file) = files.iter_mut().find(|file| file.trajectory == *asked && file.timestep == timestep) {
                file.stages.push(number);
                continue;
            }
            let name_of = |count: usize| {
                let name = trajectory::file_name("trajectory", asked.format);
                let (stem, extension) = name.split_at(name.find('.').unwrap_or(name.len()));
                if count == 1 { name.clone() } else { format!("{stem}-{count}{extension}") }
            };
            let name = (1..).map(name_of).find(|name| files.iter().all(|file| file.name != *name)).unwrap_or_default();
            let atoms = asked.group.as_ref().map_or(system.positions.len(), |group| group.len()) as u64;
            let (trajectory, atoms) = (asked.clone(), atoms * system.copy_count());
            files.push(Planned { name, trajectory, stages: vec![number], atoms, timestep });
        }
    }
    files
}

/// Refuses formats that cannot hold their atoms.
pub fn check(system: &System, settings: &Settings) -> Result<(), Failure> {
    let fits = |file: &Planned| trajectory::check_capacity(file.trajectory.format, file.atoms);
    plan(system, settings).iter().try_for_each(fits).map_err(Failure::input)
}

pub struct Trajectories {
    files: Vec<(Planned, FrameFile)>,
    /// The step of each file's last frame, or -1.
    last_steps: Vec<f64>,
}

const LAST_STEPS: &str = "trajectories.last_steps";

impl Trajectories {
    pub fn new(simulation: &Simulation, scribe: &mut Scribe, kept: &Record) -> Option<Self> {
        let (system, settings) = (simulation.system(), simulation.settings());
        let open = |planned: Planned| {
            let timestep = settings.stages[planned.stages[0]].dynamics.timestep;
            let subject = Subject { system, units: settings.units, timestep };
            let file = scribe.open_frames(&planned.name, |path, length| {
                trajectory::open(path, &planned.trajectory, subject, length)
            });
            (planned, file)
        };
        let files: Vec<_> = plan(system, settings).into_iter().map(open).collect();
        let mut last_steps = kept.0.get(LAST_STEPS).cloned().unwrap_or_default();
        last_steps.resize(files.len(), -1.0);
        (!files.is_empty()).then_some(Self { files, last_steps })
    }
}

impl Observer for Trajectories {
    fn watch(&mut self, Visit { simulation, scribe, .. }: &mut Visit) -> Result<(), Failure> {
        let moment = simulation.moment();
        for ((planned, file), last_step) in self.files.iter().zip(&mut self.last_steps) {
            let is_open = planned.stages.contains(&moment.stage) && *last_step < moment.step as f64;
            if let Some(contents) = Contents::due(&planned.trajectory, moment.step_in_stage).filter(|_| is_open) {
                simulation.check_health()?;
                let (group, Contents { velocities, forces, .. }) = (planned.trajectory.group.as_ref(), contents);
                let content = FrameContent { group, velocities, forces, unwrapped: false };
                let frame = (simulation.frame_header(group), contents);
                scribe.write_frame(*file, frame, |sink| simulation.gather_frame(content, sink));
                *last_step = moment.step as f64;
            }
        }
        Ok(())
    }

    fn save(&self, _: &Simulation, record: &mut Record) {
        record.0.insert(LAST_STEPS.into(), self.last_steps.clone());
    }
}
