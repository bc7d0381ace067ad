//! Each stage's extent, its averages with their errors, and the drift of its conserved energy, in constant memory.

use tsubu_engine::{Observation, Record, Simulation};

use super::energies::{QUANTITIES, State, mass};
use super::{Observer, Visit};
use crate::failure::Failure;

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

/// When there are so many blocks, neighbours are joined.
const MOST_BLOCKS: usize = 16;
const FEWEST_BLOCKS: usize = 4;

/// The sums of a series over blocks of equal length. Long blocks are independent even where the values are not.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    count: f64,
    /// The last may be incomplete.
    sums: Vec<f64>,
}

impl Blocks {
    fn length(&self) -> f64 {
        (self.count as u64).div_ceil(MOST_BLOCKS as u64).next_power_of_two() as f64
    }

    fn add(&mut self, value: f64) {
        let (index, length) = (self.count, self.length());
        self.count += 1.0;
        if self.length() > length {
            self.sums = self.sums.chunks(2).map(|pair| pair.iter().sum()).collect();
        }
        let block = (index / self.length()) as usize;
        self.sums.resize(block + 1, 0.0);
        self.sums[block] += value;
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sums.iter().sum::<f64>() / self.count)
    }

    /// The standard error of the mean, from the scatter of the complete blocks.
    pub fn error(&self) -> Option<f64> {
        let complete = self.sums.get(..(self.count / self.length()) as usize)?;
        let (blocks, total) = (complete.len() as f64, complete.iter().sum::<f64>());
        let scatter: f64 = complete.iter().map(|sum| (sum - total / blocks).powi(2)).sum();
        (complete.len() >= FEWEST_BLOCKS).then(|| (scatter / (blocks * (blocks - 1.0))).sqrt() / self.length())
    }
}

/// A least-squares line, updated point by point about the running means so that nothing large cancels.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line([f64; 6]);

impl Line {
    fn add(&mut self, x: f64, y: f64) {
        let [count, first_y, mean_x, mean_y, xx, xy] = &mut self.0;
        if *count == 0.0 {
            *first_y = y;
        }
        let (dx, y) = (x - *mean_x, y - *first_y);
        *count += 1.0;
        *mean_x += dx / *count;
        *mean_y += (y - *mean_y) / *count;
        *xx += dx * (x - *mean_x);
        *xy += dx * (y - *mean_y);
    }

    pub fn slope(self) -> Option<f64> {
        let [count, .., xx, xy] = self.0;
        (count >= 3.0 && xx > 0.0).then(|| xy / xx)
    }
}

/// What is known of a stage that has begun.
#[derive(Clone, Debug, Default)]
pub struct Course {
    /// The step and time at which it began, and those that it has reached.
    pub extent: [f64; 4],
    /// In the order of [`AVERAGED`]. Step 0 is left out, and so are minimisations.
    pub blocks: [Blocks; AVERAGED.len()],
    /// The conserved energy against time.
    pub conserved: Line,
    /// The potential energy and the largest force that a minimisation has reached.
    pub minimum: Option<[f64; 2]>,
}

pub struct Averages {
    pub stages: Vec<Course>,
    pub last_row: Option<Observation>,
    pub mass: f64,
}

fn key(stage: usize, name: &str) -> String {
    format!("averages.{stage}.{name}")
}

impl Averages {
    pub fn new(simulation: &Simulation, kept: &Record) -> Self {
        let course = |stage| {
            let numbers = |name: &str| kept.0.get(&key(stage, name)).map_or(&[][..], Vec::as_slice);
            let blocks = |(&count, sums): (&f64, &[f64])| Blocks { count, sums: sums.to_vec() };
            Some(Course {
                extent: numbers("extent").try_into().ok()?,
                blocks: AVERAGED.map(|(name, _)| numbers(name).split_first().map(blocks).unwrap_or_default()),
                conserved: Line(numbers("conserved").try_into().unwrap_or_default()),
                minimum: numbers("minimum").try_into().ok(),
            })
        };
        let stages = (0..simulation.settings().stages.len()).map_while(course).collect();
        Self { stages, last_row: None, mass: mass(simulation) }
    }
}

impl Observer for Averages {
    fn watch(&mut self, visit: &mut Visit) -> Result<(), Failure> {
        let moment = visit.simulation.moment();
        let (step, time) = (moment.step as f64, moment.time);
        self.stages.resize_with(moment.stage + 1, || Course { extent: [step, time, step, time], ..Course::default() });
        let course = &mut self.stages[moment.stage];
        (course.extent[2], course.extent[3]) = (step, time);
        let Some(row) = visit.row else { return Ok(()) };
        self.last_row = Some(*row);
        course.minimum = row.largest_force.map(|force| [row.potential(), force]);
        if course.minimum.is_none() && moment.step > 0 {
            for ((name, _), blocks) in AVERAGED.iter().zip(&mut course.blocks) {
                let quantities = QUANTITIES.iter().filter(|(column, _)| column == name);
                quantities.for_each(|(_, quantity)| blocks.add(quantity(&State(row, self.mass))));
            }
            course.conserved.add(time, row.conserved);
        }
        Ok(())
    }

    fn save(&self, _: &Simulation, record: &mut Record) {
        for (stage, course) in self.stages.iter().enumerate() {
            let mut put = |name: &str, numbers: &[f64]| record.0.insert(key(stage, name), numbers.to_vec());
            put("extent", &course.extent);
            put("conserved", &course.conserved.0);
            put("minimum", course.minimum.as_slice().as_flattened());
            for ((name, _), blocks) in AVERAGED.iter().zip(&course.blocks) {
                put(name, &[&[blocks.count], &blocks.sums[..]].concat());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_see_through_correlation() {
        // Sixteen independent values of ±1, each repeated 64 times, have the error of sixteen values.
        let mut blocks = Blocks::default();
        (0..1024).for_each(|row| blocks.add(if row / 64 % 2 == 0 { 6.0 } else { 4.0 }));
        assert_eq!(blocks.mean(), Some(5.0));
        assert!((blocks.error().unwrap() - (1.0_f64 / 15.0).sqrt()).abs() < 1e-12);
    }

    #[test]
    fn a_small_slope_survives_a_large_offset() {
        let mut line = Line::default();
        (0..1000).map(f64::from).for_each(|time| line.add(1e6 + time, -1e9 + 1e-3 * time));
        assert!((line.slope().unwrap() - 1e-3).abs() < 1e-8);
    }
}
