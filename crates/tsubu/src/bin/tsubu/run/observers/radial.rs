//! rdf.csv: g(r) and the running coordination number, averaged over each stage that asks for them.

use std::f64::consts::PI;
use std::fmt::Write;

use tsubu_engine::{PairHistogram, Record, Simulation};
use tsubu_formats::csv;
use tsubu_model::settings::{RadialDistribution, Stage};

use super::{Observer, Visit};
use crate::failure::Failure;
use crate::run::scribe::Scribe;

const FILE_NAME: &str = "rdf.csv";

pub struct Radial {
    stages: Vec<Average>,
    /// What the curves of all stages are called, each once.
    names: Vec<String>,
}

struct Average {
    stage: usize,
    settings: RadialDistribution,
    histogram: PairHistogram,
    /// The number of samples, then for each bin of each curve the sums of its pairs, and of its pairs times the volume.
    sums: Vec<f64>,
}

fn key(stage: usize) -> String {
    format!("rdf.{stage}")
}

fn names(settings: &RadialDistribution) -> Vec<String> {
    let named = settings.between.iter().map(|[first, second]| format!("{} - {}", first.name, second.name));
    named.chain(settings.between.is_empty().then(|| "all - all".into())).collect()
}

impl Radial {
    pub fn new(simulation: &Simulation, kept: &Record) -> Option<Self> {
        let of_stage = |(stage, Stage { output, .. }): (usize, &Stage)| {
            let settings = output.radial_distribution.clone()?;
            let histogram = PairHistogram::new(simulation, &settings);
            let length = 1 + 2 * settings.bins * histogram.sizes.len();
            let sums = kept.0.get(&key(stage)).filter(|sums| sums.len() == length).cloned();
            Some(Average { stage, settings, histogram, sums: sums.unwrap_or_else(|| vec![0.0; length]) })
        };
        let stages: Vec<_> = simulation.settings().stages.iter().enumerate().filter_map(of_stage).collect();
        let names = super::distinct(stages.iter().flat_map(|average| names(&average.settings)));
        (!stages.is_empty()).then_some(Self { stages, names })
    }

    fn text(&self) -> String {
        let headings = self.names.iter().flat_map(|name| ["g", "n"].map(|quantity| csv::heading(quantity, name)));
        let mut text = format!("r,{},stage\n", headings.collect::<Vec<_>>().join(","));
        for average in self.stages.iter().filter(|average| average.sums[0] > 0.0) {
            let (own, bins) = (names(&average.settings), average.settings.bins);
            let curve = |name| own.iter().position(|own| own == name).map(|curve| average.curve(curve));
            let curves: Vec<_> = self.names.iter().map(curve).collect();
            for bin in 0..bins {
                _ = write!(text, "{:?}", (bin as f64 + 0.5) * average.histogram.reach / bins as f64);
                for curve in &curves {
                    _ = match curve.as_ref().map(|curve| curve[bin]) {
                        Some([g, n]) => write!(text, ",{g:?},{n:?}"),
                        None => write!(text, ",,"),
                    };
                }
                _ = writeln!(text, ",{}", average.stage + 1);
            }
        }
        text
    }
}

impl Average {
    /// For each bin g, and the atoms of the second group that one of the first has up to the bin's outer edge.
    fn curve(&self, curve: usize) -> Vec<[f64; 2]> {
        let (samples, bins, mut within) = (self.sums[0], self.settings.bins, 0.0);
        let [centres, all_pairs] = self.histogram.sizes[curve].map(|size| size.max(1.0));
        let ball = |bin: usize| 4.0 / 3.0 * PI * (bin as f64 * self.histogram.reach / bins as f64).powi(3);
        let of_bin = |(bin, sums): (usize, &[f64])| {
            within += sums[0];
            [sums[1] / (samples * all_pairs * (ball(bin + 1) - ball(bin))), within / (samples * centres)]
        };
        self.sums[1..].chunks(2).skip(curve * bins).take(bins).enumerate().map(of_bin).collect()
    }
}

impl Observer for Radial {
    fn watch(&mut self, Visit { simulation, .. }: &mut Visit) -> Result<(), Failure> {
        let moment = simulation.moment();
        let Some(average) = self.stages.iter_mut().find(|average| average.stage == moment.stage) else { return Ok(()) };
        // Of a minimisation, only the outcome has a meaning.
        let is_due = match simulation.stage().dynamics.integrator.minimises() {
            true => simulation.stage_is_done(),
            false => moment.step_in_stage.is_multiple_of(average.settings.every),
        };
        if is_due {
            simulation.check_health()?;
            let sample = average.histogram.count(simulation);
            average.sums[0] += 1.0;
            for (sums, count) in average.sums[1..].chunks_mut(2).zip(sample.counts) {
                sums[0] += count;
                sums[1] += count * sample.volume;
            }
        }
        Ok(())
    }

    fn save(&self, _: &Simulation, record: &mut Record) {
        record.0.extend(self.stages.iter().map(|average| (key(average.stage), average.sums.clone())));
    }

    fn refresh(&self, _: &Simulation, scribe: &Scribe) {
        if scribe.writes() {
            scribe.replace(FILE_NAME, self.text());
        }
    }

    fn end(&mut self, simulation: &mut Simulation, scribe: &Scribe, _: Option<&Failure>) {
        self.refresh(simulation, scribe);
    }
}
