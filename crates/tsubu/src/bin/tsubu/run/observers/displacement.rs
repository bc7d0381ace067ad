//! msd.csv: mean-square displacements since the start of the stage.

use std::fmt::Write;

use tsubu_engine::Simulation;
use tsubu_formats::csv;
use tsubu_model::settings::{MeanSquareDisplacement, Stage};
use tsubu_model::{Group, Vec3};

use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::scribe::{Scribe, TextFile};

const FILE_NAME: &str = "msd.csv";

pub struct Displacement {
    file: TextFile,
    /// Those of all stages, each once.
    groups: Vec<Option<Group>>,
}

fn asked(stage: &Stage) -> Option<&MeanSquareDisplacement> {
    stage.output.mean_square_displacement.as_ref().filter(|_| !stage.dynamics.integrator.minimises())
}

fn groups(settings: &MeanSquareDisplacement) -> impl Iterator<Item = Option<&Group>> {
    settings.groups.iter().map(Some).chain(settings.groups.is_empty().then_some(None))
}

impl Displacement {
    pub fn new(simulation: &Simulation, scribe: &mut Scribe) -> Option<Self> {
        let groups = super::distinct(simulation.settings().stages.iter().filter_map(asked).flat_map(groups));
        let headings = groups.iter().flat_map(|group| {
            let name = group.map_or("all", |group| &group.name);
            ["msd", "msd_x", "msd_y", "msd_z"].map(|quantity| csv::heading(quantity, name))
        });
        let header = format!("step,time,elapsed,{},stage\n", headings.collect::<Vec<_>>().join(","));
        let groups: Vec<_> = groups.into_iter().map(Option::<&Group>::cloned).collect();
        (!groups.is_empty()).then(|| Self { file: scribe.open_text(FILE_NAME, header), groups })
    }
}

impl Observer for Displacement {
    fn watch(&mut self, Visit { simulation, scribe, .. }: &mut Visit) -> Result<(), Failure> {
        let moment = simulation.moment();
        if !asked(simulation.stage()).is_some_and(|asked| moment.step_in_stage.is_multiple_of(asked.every)) {
            return Ok(());
        }
        simulation.check_health()?;
        if moment.step_in_stage == 0 {
            simulation.mark_origins();
        }
        let stage = simulation.stage();
        let elapsed = moment.step_in_stage as f64 * stage.dynamics.timestep;
        let mut line = format!("{},{:?},{elapsed:?}", moment.step, moment.time);
        for group in self.groups.iter().map(Option::as_ref) {
            if asked(stage).into_iter().flat_map(groups).any(|wanted| wanted == group) {
                let Vec3([x, y, z]) = simulation.mean_square_displacement(group);
                _ = write!(line, ",{:?},{x:?},{y:?},{z:?}", x + y + z);
            } else {
                line += ",,,,";
            }
        }
        scribe.append(self.file, format!("{line},{}\n", moment.stage + 1));
        Ok(())
    }
}
