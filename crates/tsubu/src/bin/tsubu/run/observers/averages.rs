//! Each stage's extent, its averages with their errors, and the drift of its conserved energy.

use tsubu_engine::{Observation, Record, Simulation};

use super::energies::{QUANTITIES, mass};
use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::statistics::{Blocks, Line};

/// The columns of energies.csv that are averaged, with their units.
pub const AVERAGED: [(&str, &str); 7] = [
    ("potential", "kJ/mol"),
    ("kinetic", "kJ/mol"),
    ("total", "kJ/mol"),
    ("temperature", "K"),
    ("pressure", "bar"),
    ("volume", "nm^3"),
    ("density", "kg/m^3"),
];

#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    pub step: u64,
    pub time: f64,
}

/// What a minimisation has reached.
#[derive(Clone, Copy, Debug)]
pub struct Minimum {
    pub potential: f64,
    pub largest_force: f64,
}

/// What is known of a stage that has begun.
#[derive(Clone, Debug, Default)]
pub struct Course {
    pub first: Mark,
    pub last: Mark,
    /// In the order of [`AVERAGED`]. Step 0 is left out, and so are minimisations.
    pub blocks: [Blocks; AVERAGED.len()],
    /// The conserved energy against time.
    pub conserved: Line,
    pub minimum: Option<Minimum>,
}

fn key(stage: usize, name: &str) -> String {
    format!("averages.{stage}.{name}")
}

impl Course {
    /// The slope of the conserved energy, per atom.
    pub fn drift(&self, atoms: u64) -> Option<f64> {
        self.conserved.slope().map(|slope| slope / atoms as f64)
    }

    fn load(kept: &Record, stage: usize) -> Option<Self> {
        let numbers = |name: &str| kept.0.get(&key(stage, name)).map_or(&[][..], Vec::as_slice);
        let [first_step, first_time, last_step, last_time] = numbers("extent").try_into().ok()?;
        let minimum = |[potential, largest_force]: [f64; 2]| Minimum { potential, largest_force };
        Some(Self {
            first: Mark { step: first_step as u64, time: first_time },
            last: Mark { step: last_step as u64, time: last_time },
            blocks: AVERAGED.map(|(name, _)| Blocks::from_numbers(numbers(name))),
            conserved: Line::from_numbers(numbers("conserved")),
            minimum: numbers("minimum").try_into().ok().map(minimum),
        })
    }

    fn save(&self, record: &mut Record, stage: usize) {
        let mut put = |name: &str, numbers: Vec<f64>| _ = record.0.insert(key(stage, name), numbers);
        put("extent", vec![self.first.step as f64, self.first.time, self.last.step as f64, self.last.time]);
        put("conserved", self.conserved.to_numbers());
        put("minimum", self.minimum.iter().flat_map(|it| [it.potential, it.largest_force]).collect());
        AVERAGED.iter().zip(&self.blocks).for_each(|((name, _), blocks)| put(name, blocks.to_numbers()));
    }
}

pub struct Averages {
    pub stages: Vec<Course>,
    pub last_row: Option<Observation>,
    pub mass: f64,
}

impl Averages {
    pub fn new(simulation: &Simulation, kept: &Record) -> Self {
        let stages = (0..simulation.settings().stages.len()).map_while(|stage| Course::load(kept, stage)).collect();
        Self { stages, last_row: None, mass: mass(simulation) }
    }
}

impl Observer for Averages {
    fn watch(&mut self, visit: &mut Visit) -> Result<(), Failure> {
        let moment = visit.simulation.moment();
        let now = Mark { step: moment.step, time: moment.time };
        self.stages.resize_with(moment.stage + 1, || Course { first: now, last: now, ..Course::default() });
        let course = &mut self.stages[moment.stage];
        course.last = now;
        let Some(row) = visit.row else { return Ok(()) };
        self.last_row = Some(*row);
        course.minimum = row.largest_force.map(|largest_force| Minimum { potential: row.potential(), largest_force });
        if course.minimum.is_none() && moment.step > 0 {
            for ((name, _), blocks) in AVERAGED.iter().zip(&mut course.blocks) {
                let quantities = QUANTITIES.iter().filter(|(column, _)| column == name);
                quantities.for_each(|(_, quantity)| blocks.add(quantity(row, self.mass)));
            }
            course.conserved.add(now.time, row.conserved);
        }
        Ok(())
    }

    fn save(&self, _: &Simulation, record: &mut Record) {
        self.stages.iter().enumerate().for_each(|(stage, course)| course.save(record, stage));
    }
}
