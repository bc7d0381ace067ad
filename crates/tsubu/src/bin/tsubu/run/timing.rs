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
        self.ranks.iter().map(|rank| computing(rank) / self.mean(computing)).fold(1.0, f64::max)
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

    pub fn tables(&self) -> String {
        let (steps, total) = (self.pace.steps.max(1) as f64, self.mean(|rank| rank.seconds.iter().sum()));
        let line = |(name, seconds): (&str, f64)| {
            format!("{name:26}{seconds:12.3} s{:12.4} ms/step{:7.1} %", 1e3 * seconds / steps, 100.0 * seconds / total)
        };
        let first = &self.ranks[0];
        let lists = format!(
            "the pair list was built {} and pruned {}; it holds {} pairs",
            counted(first.rebuilds, "time"),
            counted(first.prunings, "time"),
            self.ranks.iter().map(|rank| rank.lanes).sum::<u64>()
        );
        let phases = section("Time by phase", self.phases().map(line).chain([lists]));
        if self.ranks.len() == 1 {
            return phases;
        }
        let kinds = [
            ("computing", self.mean(computing)),
            ("communicating", self.mean(|rank| rank.traffic.communicating)),
            ("waiting", self.mean(|rank| rank.traffic.waiting)),
        ];
        let traffic = [
            format!("imbalance: {:.3} (the longest time computing over the mean)", self.imbalance()),
            format!(
                "in a step, a rank sends {:.1} messages and {}, and joins {:.2} global operations",
                self.mean(|rank| rank.traffic.messages_sent as f64) / steps,
                bytes(self.mean(|rank| rank.traffic.bytes_sent as f64) / steps),
                self.mean(|rank| rank.traffic.collectives as f64) / steps,
            ),
        ];
        let heading =
            " rank      atoms       halo  computing/s  communicating/s  waiting/s    messages           bytes";
        let of_rank = |(number, rank): (usize, &Effort)| {
            let (Effort { atoms, halo_atoms, traffic, .. }, computing) = (rank, computing(rank));
            format!(
                "{number:5}{atoms:11}{halo_atoms:11}{computing:13.3}{:17.3}{:11.3}{:12}{:16}",
                traffic.communicating, traffic.waiting, traffic.messages_sent, traffic.bytes_sent
            )
        };
        let by_rank = [heading.to_owned()].into_iter().chain(self.ranks.iter().enumerate().map(of_rank));
        phases
            + &section("Parallel time, as means over the ranks", kinds.map(line).into_iter().chain(traffic))
            + &section("Load by rank", by_rank)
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
