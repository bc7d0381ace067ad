//! Which charts a run's files make.

use std::path::Path;

use super::Report;
use super::chart::{Chart, Line};
use super::html::{each, shortened};
use super::series::{Point, Table};
use crate::csv;

/// As many as there are colours.
const LINES_PER_CHART: usize = 6;
/// Of one kind. Those of the latest stages are kept.
const MOST_CHARTS: usize = 6;

/// Its physical name, and its reduced one.
#[derive(Clone, Copy)]
pub struct Unit(&'static str, &'static str);

const ENERGY: Unit = Unit("kJ/mol", "ε");
const TIME: Unit = Unit("ps", "τ");

impl Unit {
    pub fn name(self, is_reduced: bool) -> &'static str {
        if is_reduced { self.1 } else { self.0 }
    }
}

pub struct Quantity {
    pub column: &'static str,
    name: &'static str,
    pub short_name: &'static str,
    pub unit: Unit,
}

pub const QUANTITIES: [Quantity; 4] = [
    Quantity { column: "potential", name: "Potential energy", short_name: "Potential", unit: ENERGY },
    Quantity { column: "temperature", name: "Temperature", short_name: "Temperature", unit: Unit("K", "ε/k") },
    Quantity { column: "pressure", name: "Pressure", short_name: "Pressure", unit: Unit("bar", "ε/σ³") },
    Quantity { column: "density", name: "Density", short_name: "Density", unit: Unit("kg/m³", "m/σ³") },
];

impl Report {
    fn label(&self, name: &str, unit: Unit) -> String {
        format!("{name} ({})", unit.name(self.is_reduced))
    }

    fn minimises(&self, stage: usize) -> bool {
        self.stages.get(stage).is_some_and(|stage| stage.minimises)
    }

    /// The energies against time. A minimisation takes none, so it has a chart of its own.
    pub(super) fn course(&self, folder: &Path) -> String {
        let wanted = |name: &str| ["total", "conserved"].contains(&name) || QUANTITIES.iter().any(|q| q.column == name);
        let x_of = |stage| if self.minimises(stage) { "step" } else { "time" };
        let table = Table::read(&folder.join("energies.csv"), wanted, x_of).unwrap_or_default();
        let chart = |title: &str, y_label: String, columns: &[&'static str], minimises: bool| {
            let stages = table.stages.keys().copied().filter(|&stage| self.minimises(stage) == minimises);
            let line = |&column: &&'static str| Line {
                name: if columns.len() > 1 { column } else { "" },
                pieces: stages.clone().map(|stage| table.points(stage, column)).collect(),
            };
            // A stage's first step has its row in the stage before.
            let mut before = f64::INFINITY;
            let extent = |stage: usize| {
                let points = table.points(stage, columns[0]);
                let (from, to) = (points.first()?.from, points.last()?.to);
                Some((self.stages.get(stage)?.name.as_str(), [std::mem::replace(&mut before, to).min(from), to]))
            };
            Chart {
                title: title.into(),
                labels: [if minimises { "Step".into() } else { self.label("Time", TIME) }, y_label],
                lines: columns.iter().map(line).collect(),
                ceiling: None,
                stages: stages.clone().filter(|_| self.stages.len() > 1).filter_map(extent).collect(),
            }
            .draw()
        };
        // Open boundaries have neither pressure nor density.
        let is_periodic = table.stages.keys().flat_map(|&stage| table.points(stage, "density")).any(|p| p.high > 0.0);
        let mut charts: Vec<String> = (QUANTITIES.iter().take(if is_periodic { 4 } else { 2 }))
            .map(|quantity| {
                chart(quantity.name, self.label(quantity.short_name, quantity.unit), &[quantity.column], false)
            })
            .collect();
        charts.insert(1, chart("Total energy", self.label("Energy", ENERGY), &["total", "conserved"], false));
        charts.push(chart("Minimisation", self.label("Potential", ENERGY), &["potential"], true));
        charts.concat()
    }

    pub(super) fn radial(&self, folder: &Path) -> String {
        let labels = [self.label("r", Unit("nm", "σ")), "g(r)".into()];
        self.by_group(&folder.join("rdf.csv"), ["r", "g"], "Radial distribution", labels)
    }

    pub(super) fn displacement(&self, folder: &Path) -> String {
        let labels = [self.label("Time in the stage", TIME), self.label("⟨Δr²⟩", Unit("nm²", "σ²"))];
        self.by_group(&folder.join("msd.csv"), ["elapsed", "msd"], "Mean-square displacement", labels)
    }

    /// For each stage, a line for each heading `quantity(name)`.
    fn by_group(&self, path: &Path, [x, quantity]: [&'static str; 2], title: &str, labels: [String; 2]) -> String {
        let table = Table::read(path, |heading| csv::name_in(heading, quantity).is_some(), |_| x).unwrap_or_default();
        let mut charts = Vec::new();
        for (&stage, series) in &table.stages {
            let name = self.stages.get(stage).filter(|_| self.stages.len() > 1).map(|stage| shortened(&stage.name, 40));
            let named: Vec<_> =
                table.headings.iter().zip(series).filter(|(_, series)| !series.points.is_empty()).collect();
            for chunk in named.chunks(LINES_PER_CHART).take(MOST_CHARTS) {
                let lines = chunk.iter().map(|&(heading, series)| Line {
                    name: csv::name_in(heading, quantity).unwrap_or_default(),
                    pieces: vec![&series.points],
                });
                let ceiling = below_spikes(chunk.iter().map(|(_, series)| &series.points[..]));
                let stage = name.as_ref().map(|name| format!(": {name}")).unwrap_or_default();
                let title = format!("{title}{stage}{}", if ceiling.is_some() { " (spikes cut off)" } else { "" });
                charts.push(Chart {
                    title,
                    labels: labels.clone(),
                    lines: lines.collect(),
                    ceiling,
                    stages: Vec::new(),
                });
            }
        }
        each(&charts[charts.len().saturating_sub(MOST_CHARTS)..], Chart::draw)
    }
}

/// Bonds make spikes in g(r) that would flatten all else. If there are such, a height that shows the rest.
fn below_spikes<'a>(curves: impl Iterator<Item = &'a [Point]> + Clone) -> Option<f64> {
    const WIDEST_SPIKE: usize = 6;
    let highest = |least_width: usize| {
        let humps = curves.clone().flat_map(|points| points.split(|point| point.high == 0.0));
        humps.filter(|hump| hump.len() > least_width).flatten().map(|point| point.high).reduce(f64::max)
    };
    highest(WIDEST_SPIKE).filter(|&rest| highest(0) > Some(3.0 * rest)).map(|rest| 1.2 * rest)
}
