//! picture.csv: the atoms that the report draws.

use tsubu_engine::{Sample, Simulation};
use tsubu_formats::labels::Labels;
use tsubu_formats::report::{Picture, Selection};
use tsubu_model::{Mat3, Units, Vec3};

use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::scribe::Scribe;

pub struct Sitting {
    selection: Selection,
    labels: Labels,
}

impl Sitting {
    pub fn new(simulation: &Simulation, scribe: &Scribe) -> Self {
        let (system, is_reduced) = (simulation.system(), simulation.settings().units == Units::Reduced);
        let sitting = Self { selection: Selection::new(system, is_reduced), labels: Labels::new(&system.topology) };
        sitting.refresh(simulation, scribe);
        sitting
    }
}

/// The edges of the room that molecules are moved into: a brick where the cell's vectors form a lower triangle.
fn room(vectors: Mat3) -> Mat3 {
    let is_triangle = [vectors[0][1], vectors[0][2], vectors[1][2]] == [0.0; 3];
    if is_triangle { Mat3::diagonal(Vec3::from_fn(|k| vectors[k][k])) } else { vectors }
}

impl Observer for Sitting {
    fn watch(&mut self, _: &mut Visit) -> Result<(), Failure> {
        Ok(())
    }

    fn refresh(&self, simulation: &Simulation, scribe: &Scribe) {
        let Sample { atoms, corner } = simulation.sample(|template, atom| self.selection.chance(template, atom));
        if !scribe.writes() || !atoms.positions.iter().all(|position| position.is_finite()) {
            return;
        }
        let cell = simulation.cell();
        let dot = |(&id, &position): (&u64, &Vec3)| {
            let label = self.labels.get(id);
            self.selection.dot((label.template, label.atom), position)
        };
        let picture = Picture {
            frame: [corner]
                .into_iter()
                .chain(room(cell.vectors()).0)
                .filter(|_| cell.periodic() == [true; 3])
                .collect(),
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
