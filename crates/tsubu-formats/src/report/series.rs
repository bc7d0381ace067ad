//! Reads columns of a run's CSV file, of any length, into a few hundred points for each stage.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use crate::csv;

/// A stage keeps between half of this many points and all of them.
const MOST_POINTS: usize = 1024;

/// Consecutive rows of one column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The first and the last x.
    pub from: f64,
    pub to: f64,
    pub low: f64,
    pub high: f64,
    sum: f64,
    rows: f64,
}

impl Point {
    fn join(self, next: Self) -> Self {
        let (low, high) = (self.low.min(next.low), self.high.max(next.high));
        Self { from: self.from, to: next.to, low, high, sum: self.sum + next.sum, rows: self.rows + next.rows }
    }

    pub fn x(self) -> f64 {
        0.5 * (self.from + self.to)
    }

    pub fn mean(self) -> f64 {
        self.sum / self.rows
    }
}

/// At most `most` points.
pub fn thinned(points: &[Point], most: usize) -> Vec<Point> {
    let chunks = points.chunks(points.len().div_ceil(most).max(1));
    chunks.filter_map(|chunk| chunk.iter().copied().reduce(Point::join)).collect()
}

#[derive(Clone, Debug, Default)]
pub struct Series {
    pub points: Vec<Point>,
}

impl Series {
    fn push(&mut self, x: f64, y: f64) {
        let point = Point { from: x, to: x, low: y, high: y, sum: y, rows: 1.0 };
        match &mut self.points[..] {
            [first, .., last] if last.rows < first.rows => *last = last.join(point),
            full if full.len() == MOST_POINTS => {
                self.points = thinned(full, MOST_POINTS / 2);
                self.points.push(point);
            }
            _ => self.points.push(point),
        }
    }
}

#[derive(Debug, Default)]
pub struct Table {
    pub headings: Vec<String>,
    /// By the stage's number from 0, a series for each heading.
    pub stages: BTreeMap<usize, Vec<Series>>,
}

impl Table {
    /// The `wanted` columns, against the one that `x_of` names for the stage. Whatever cannot be read is left out, as is a
    /// last line that is still being written.
    pub fn read(path: &Path, wanted: impl Fn(&str) -> bool, x_of: impl Fn(usize) -> &'static str) -> Option<Self> {
        let (mut reader, mut line) = (BufReader::with_capacity(1 << 16, File::open(path).ok()?), String::new());
        reader.read_line(&mut line).ok()?;
        let all = csv::cells(&line);
        let column = |name: &str| all.iter().position(|heading| heading == name);
        let (stage_column, columns): (_, Vec<_>) =
            (column("stage")?, (0..all.len()).filter(|&k| wanted(&all[k])).collect());
        let mut table = Self { headings: columns.iter().map(|&k| all[k].clone()).collect(), ..Self::default() };
        let mut ends = Vec::new();
        loop {
            line.clear();
            if reader.read_line(&mut line).is_err() || !line.ends_with('\n') {
                return Some(table);
            }
            ends.clear();
            ends.extend(line.bytes().enumerate().filter(|&(_, byte)| byte == b',').map(|(end, _)| end));
            ends.push(line.trim_end().len());
            let number = |k: usize| {
                let cell = line.get(if k == 0 { 0 } else { ends.get(k - 1)? + 1 }..*ends.get(k)?)?;
                cell.parse::<f64>().ok().filter(|number| number.abs() < 1e300)
            };
            let Some(stage) = number(stage_column).and_then(|stage| (stage as usize).checked_sub(1)) else { continue };
            let Some(x) = column(x_of(stage)).and_then(number) else { continue };
            let series = table.stages.entry(stage).or_insert_with(|| vec![Series::default(); columns.len()]);
            for (series, &k) in series.iter_mut().zip(&columns) {
                number(k).into_iter().for_each(|y| series.push(x, y));
            }
        }
    }

    pub fn points(&self, stage: usize, heading: &str) -> &[Point] {
        let column = self.headings.iter().position(|known| known == heading);
        self.stages.get(&stage).zip(column).map_or(&[], |(series, column)| &series[column].points)
    }
}
