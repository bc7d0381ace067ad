//! Where the time of the step loop has gone, since this process started it.

use std::time::Instant;

use serde_json::{Map, Value, json};
use tsubu_engine::{Effort, Phase, Simulation};
use tsubu_model::Units;

use super::log::section;
use crate::console::{bytes, counted, duration};

pub struct Stopwatch {
    started: Instant,
    /// What setting up has cost.
    before: Effort,
    pub steps: u64,
    /// The simulated time of those steps.
    pub simulated: f64,
}

/// The speed of a run.
#[derive(Clone, Copy)]
pub struct Pace {
    pub seconds: f64,
    pub steps: u64,
    /// None in reduced units, and while no time has been simulated.
    pub ns_per_day: Option<f64>,
}

impl Pace {
    pub fn seconds_per_step(self) -> f64 {
        self.seconds / self.steps.max(1) as f64
    }

    pub fn text(self) -> String {
        let in_steps = || format!("{:.0} steps/s", self.steps as f64 / self.seconds.max(1e-9));
        self.ns_per_day.map_or_else(in_steps, |speed| format!("{speed:.0$} ns/day", if speed < 10.0 { 3 } else { 1 }))
    }
}

pub struct Timing {
    pub pace: Pace,
    ranks: Vec<Effort>,
}

impl Stopwatch {
    pub fn start(simulation: &Simulation) -> Self {
        Self { before: simulation.effort(), started: Instant::now(), steps: 0, simulated: 0.0 }
    }

    pub fn pace(&self, units: Units) -> Pace {
        let seconds = self.started.elapsed().as_secs_f64();
        let has_time = units == Units::Physical && self.simulated > 0.0;
        Pace { seconds, steps: self.steps, ns_per_day: has_time.then(|| 1e-3 * self.simulated * 86400.0 / seconds) }
    }

    /// All ranks call it.
    pub fn read(&self, simulation: &Simulation) -> Timing {
        let (mut own, before) = (simulation.effort(), &self.before);
        own.seconds.iter_mut().zip(before.seconds).for_each(|(seconds, earlier)| *seconds -= earlier);
        own.rebuilds = own.rebuilds.saturating_sub(before.rebuilds);
        own.prunings = own.prunings.saturating_sub(before.prunings);
        own.traffic.messages_sent -= before.traffic.messages_sent;
        own.traffic.bytes_sent -= before.traffic.bytes_sent;
        own.traffic.collectives -= before.traffic.collectives;
        own.traffic.communicating -= before.traffic.communicating;
        own.traffic.waiting -= before.traffic.waiting;
        Timing { pace: self.pace(simulation.settings().units), ranks: simulation.comm().all_gather(&[own]).concat() }
    }
}

/// The seconds in which a rank has neither communicated nor waited.
fn computing(rank: &Effort) -> f64 {
    (rank.seconds.iter().sum::<f64>() - rank.traffic.communicating - rank.traffic.waiting).max(0.0)
}

impl Timing {
    fn mean(&self, of: impl Fn(&Effort) -> f64) -> f64 {
        self.ranks.iter().map(of).sum::<f64>() / self.ranks.len() as f64
    }

    /// Means over the ranks.
    fn phases(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let of_phase = |&phase: &Phase| (phase.name(), self.mean(|rank| rank.seconds[phase as usize]));
        Phase::ALL.iter().map(of_phase).filter(|&(_, seconds)| seconds > 0.0)
    }

    /// The longest time spent computing over the mean.
    fn imbalance(&self) -> f64 {
        let mean = self.mean(computing);
        self.ranks.iter().map(|rank| computing(rank) / mean).fold(1.0, f64::max)
    }

    pub fn headline(&self) -> String {
        let Pace { seconds, steps, .. } = self.pace;
        let milliseconds = 1e3 * self.pace.seconds_per_step();
        match steps {
            0 => "No step was taken".into(),
            _ => format!(
                "{} in {}: {milliseconds:.3} ms/step, {}",
                counted(steps, "step"),
                duration(seconds),
                self.pace.text()
            ),
        }
    }

    /// For the log: time by phase, and with several ranks where the parallel time has gone.
    pub fn tables(&self) -> String {
        let first = &self.ranks[0];
        let lists = format!(
            "the pair list was built {} and pruned {}; it holds {} pairs",
            counted(first.rebuilds, "time"),
            counted(first.prunings, "time"),
            self.ranks.iter().map(|rank| rank.lanes).sum::<u64>()
        );
        let phases = section("Time by phase", self.phases().map(|share| self.line(share)).chain([lists]));
        if self.ranks.len() == 1 { phases } else { phases + &self.parallel_time() + &self.load_by_rank() }
    }

    fn per_step(&self, total: f64) -> f64 {
        total / self.pace.steps.max(1) as f64
    }

    fn line(&self, (name, seconds): (&str, f64)) -> String {
        let percent = 100.0 * seconds / self.mean(|rank| rank.seconds.iter().sum());
        format!("{name:26}{seconds:12.3} s{:12.4} ms/step{percent:7.1} %", 1e3 * self.per_step(seconds))
    }

    fn parallel_time(&self) -> String {
        let kinds = [
            ("computing", self.mean(computing)),
            ("communicating", self.mean(|rank| rank.traffic.communicating)),
            ("waiting", self.mean(|rank| rank.traffic.waiting)),
        ];
        let traffic = [
            format!("imbalance: {:.3} (the longest time computing over the mean)", self.imbalance()),
            format!(
                "in a step, a rank sends {:.1} messages and {}, and joins {:.2} global operations",
                self.per_step(self.mean(|rank| rank.traffic.messages_sent as f64)),
                bytes(self.per_step(self.mean(|rank| rank.traffic.bytes_sent as f64))),
                self.per_step(self.mean(|rank| rank.traffic.collectives as f64)),
            ),
        ];
        section("Parallel time, as means over the ranks", kinds.map(|kind| self.line(kind)).into_iter().chain(traffic))
    }

    fn load_by_rank(&self) -> String {
        let heading =
            " rank      atoms       halo  computing/s  communicating/s  waiting/s    messages           bytes";
        let of_rank = |(number, rank): (usize, &Effort)| {
            let (Effort { atoms, halo_atoms, traffic, .. }, computing) = (rank, computing(rank));
            format!(
                "{number:5}{atoms:11}{halo_atoms:11}{computing:13.3}{:17.3}{:11.3}{:12}{:16}",
                traffic.communicating, traffic.waiting, traffic.messages_sent, traffic.bytes_sent
            )
        };
        section("Load by rank", [heading.to_owned()].into_iter().chain(self.ranks.iter().enumerate().map(of_rank)))
    }

    pub fn to_json(&self) -> Value {
        let of_rank = |rank: &Effort| {
            json!({
                "atoms": rank.atoms,
                "halo_atoms": rank.halo_atoms,
                "listed_pairs": rank.lanes,
                "computing": computing(rank),
                "communicating": rank.traffic.communicating,
                "waiting": rank.traffic.waiting,
                "messages": rank.traffic.messages_sent,
                "bytes": rank.traffic.bytes_sent,
                "global_operations": rank.traffic.collectives,
            })
        };
        json!({
            "steps": self.pace.steps,
            "seconds": self.pace.seconds,
            "ns_per_day": self.pace.ns_per_day,
            "phases": self.phases().map(|(name, seconds)| (name.into(), seconds.into())).collect::<Map<_, _>>(),
            "list_builds": self.ranks[0].rebuilds,
            "list_prunings": self.ranks[0].prunings,
            "imbalance": self.imbalance(),
            "ranks": self.ranks.iter().map(of_rank).collect::<Vec<_>>(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parallel_time_is_split_into_computing_communicating_and_waiting() {
        let rank = |waiting: f64, messages: u64| {
            let mut effort = Effort { atoms: 100, halo_atoms: 40, ..Effort::default() };
            (effort.seconds[Phase::Pairs as usize], effort.seconds[Phase::Mesh as usize]) = (6.0, 4.0);
            let traffic = &mut effort.traffic;
            (traffic.communicating, traffic.waiting, traffic.collectives) = (1.0, waiting, 250);
            (traffic.messages_sent, traffic.bytes_sent) = (messages, 2000 * messages);
            effort
        };
        let pace = Pace { seconds: 10.0, steps: 1000, ns_per_day: None };
        let tables = Timing { pace, ranks: vec![rank(0.0, 2000), rank(6.0, 4000)] }.tables();
        let lines: Vec<_> = tables.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        for expected in [
            "pair forces 6.000 s 6.0000 ms/step 60.0 %",
            "computing 6.000 s 6.0000 ms/step 60.0 %",
            "communicating 1.000 s 1.0000 ms/step 10.0 %",
            "waiting 3.000 s 3.0000 ms/step 30.0 %",
            "imbalance: 1.500 (the longest time computing over the mean)",
            "in a step, a rank sends 3.0 messages and 6.0 kB, and joins 0.25 global operations",
            "1 100 40 3.000 1.000 6.000 4000 8000000",
        ] {
            assert!(lines.iter().any(|line| line == expected), "{expected}\n{tables}");
        }
    }
}
