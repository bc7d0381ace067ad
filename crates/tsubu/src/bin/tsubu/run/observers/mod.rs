//! What watches a run and writes its outputs.
//!
//! Every rank has the same observers, and calls them in the same order, so they may communicate. They write through the
//! [`Scribe`], which cuts their files back when the run is resumed; anything else that they have gathered they keep in the
//! checkpoint. To add one, list it in [`start`], and its file's name in `folder.rs`.

pub mod averages;
mod displacement;
pub mod energies;
mod picture;
mod radial;
mod space;
mod statis;
pub mod trajectories;

use tsubu_engine::{Observation, Record, Simulation};

use super::log::Log;
use super::scribe::Scribe;
use crate::failure::Failure;

/// One step of a run. The step at which a stage hands over is visited twice, once in each stage.
pub struct Visit<'a> {
    pub simulation: &'a mut Simulation,
    pub scribe: &'a Scribe,
    pub log: &'a Log,
    /// The state, if the step has a row of energies. No step has two.
    pub row: Option<&'a Observation>,
}

/// An error must be the same on all ranks.
pub trait Observer {
    fn watch(&mut self, visit: &mut Visit) -> Result<(), Failure>;

    /// Adds its numbers to a checkpoint, under names of its own. The first rank's are stored, and all get them back.
    fn save(&self, _: &Simulation, _: &mut Record) {}

    /// Brings up to date, now and then, a file that is written whole.
    fn refresh(&self, _: &Simulation, _: &Scribe) {}

    /// The run is over for now: done, stopped, or with this failure.
    fn end(&mut self, _: &mut Simulation, _: &Scribe, _: Option<&Failure>) {}
}

/// `kept` is the checkpoint's record, which is empty in a new run.
pub fn start(simulation: &Simulation, scribe: &mut Scribe, kept: &Record) -> Vec<Box<dyn Observer>> {
    fn boxed(observer: impl Observer + 'static) -> Box<dyn Observer> {
        Box::new(observer)
    }
    let observers = [
        Some(boxed(energies::Energies::new(simulation, scribe, kept))),
        statis::StatisFile::new(simulation, scribe).map(boxed),
        trajectories::Trajectories::new(simulation, scribe, kept).map(boxed),
        radial::Radial::new(simulation, kept).map(boxed),
        displacement::Displacement::new(simulation, scribe).map(boxed),
        Some(boxed(picture::PictureFile::new(simulation, scribe))),
        space::Space::new(simulation, kept).map(boxed),
    ];
    observers.into_iter().flatten().collect()
}

/// Each item once, in the order in which they first come.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}
