//! The thermodynamic state at one step.

use std::collections::BTreeMap;

use tsubu_engine::Observation;
use tsubu_model::EnergyTerm;

/// A [`Simulation`](crate::Simulation) at one step: what a row of the program's `energies.csv` holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// Counted over all stages, from 0.
    pub step: u64,
    /// The simulated time.
    pub time: f64,
    /// The stage that has led to this step, from 1.
    pub stage: usize,
    /// The potential energy.
    pub potential: f64,
    /// Its terms that are not zero, by their names in `energies.csv`.
    pub terms: BTreeMap<String, f64>,
    /// The kinetic energy; with leap-frog, the mean of the half steps before and after.
    pub kinetic: f64,
    /// The total energy, less what thermostats and barostats have added since the stage began.
    pub conserved: f64,
    /// The temperature that goes with the kinetic energy.
    pub temperature: f64,
    /// The mean pressure; zero with open boundaries.
    pub pressure: f64,
    /// The cell's three vectors; none with open boundaries.
    pub cell: Option<[[f64; 3]; 3]>,
}

impl State {
    pub(crate) fn of(observation: &Observation) -> Self {
        let Observation { moment, tally, cell, .. } = observation;
        let present = EnergyTerm::ALL.iter().filter(|&&term| tally[term] != 0.0);
        Self {
            step: moment.step,
            time: moment.time,
            stage: moment.stage + 1,
            potential: observation.potential(),
            terms: present.map(|&term| (term.name().to_owned(), tally[term])).collect(),
            kinetic: observation.kinetic,
            conserved: observation.conserved,
            temperature: observation.temperature,
            pressure: observation.mean_pressure(),
            cell: (!cell.is_open()).then(|| cell.vectors().0.map(|vector| vector.0)),
        }
    }
}
