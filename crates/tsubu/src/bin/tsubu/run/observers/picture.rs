//! picture.csv: the atoms that the report draws.

use tsubu_engine::{Sample, Simulation};
use tsubu_formats::report::{AtomChoice, Picture};
use tsubu_model::labels::Labels;
use tsubu_model::{Units, Vec3};

use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::scribe::Scribe;

pub struct PictureFile {
    choice: AtomChoice,
    labels: Labels,
}

impl PictureFile {
    pub fn new(simulation: &Simulation, scribe: &Scribe) -> Self {
        let (system, is_reduced) = (simulation.system(), simulation.settings().units == Units::Reduced);
        let file = Self { choice: AtomChoice::new(system, is_reduced), labels: Labels::new(&system.topology) };
        file.refresh(simulation, scribe);
        file
    }
}

impl Observer for PictureFile {
    fn watch(&mut self, _: &mut Visit) -> Result<(), Failure> {
        Ok(())
    }

    fn refresh(&self, simulation: &Simulation, scribe: &Scribe) {
        let chance = |template, atom: &_| self.choice.chance(template, atom);
        let Sample { atoms, corner, edges } = simulation.sample(chance, self.choice.in_the_middle);
        if !scribe.writes() || !atoms.positions.iter().all(|position| position.is_finite()) {
            return;
        }
        let is_periodic = simulation.cell().periodic() == [true; 3];
        let dot = |(&id, &position): (&u64, &Vec3)| {
            let label = self.labels.get(id);
            self.choice.dot(label.template, label.atom, position)
        };
        let picture = Picture {
            frame: [corner].into_iter().chain(edges.0).filter(|_| is_periodic).collect(),
            dots: atoms.ids.iter().zip(&atoms.positions).map(dot).collect(),
        };
        scribe.replace(Picture::FILE_NAME, picture.to_csv());
    }

    fn end(&mut self, simulation: &mut Simulation, scribe: &Scribe, failure: Option<&Failure>) {
        match failure {
            None => self.refresh(simulation, scribe),
            Some(_) => simulation.with_last_good_frames(|then| self.refresh(then, scribe)),
        }
    }
}
