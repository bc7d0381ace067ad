//! Lines on two axes.

use std::fmt::Write;

use super::axis::Axis;
use super::html::{Text, each, figure, legend, shortened};
use super::series::{Point, thinned};

const VIEW: [f64; 2] = [540.0, 260.0];
const TOP: f64 = 8.0;
const BOTTOM: f64 = 216.0;
const RIGHT: f64 = 524.0;
/// About the width of a letter or digit.
const LETTER: f64 = 7.7;
/// The points of a line across the whole chart.
const POINTS: f64 = 400.0;

pub struct Line<'a> {
    pub name: &'a str,
    /// It is broken between them.
    pub pieces: Vec<&'a [Point]>,
}

#[derive(Default)]
pub struct Chart<'a> {
    pub title: String,
    /// Of x and y, with their units.
    pub labels: [String; 2],
    pub lines: Vec<Line<'a>>,
    /// What is higher than this is cut off.
    pub ceiling: Option<f64>,
    /// Named ranges of x.
    pub stages: Vec<(&'a str, [f64; 2])>,
}

impl Chart<'_> {
    /// Nothing, if there is no point.
    pub fn draw(&self) -> String {
        let points = self.lines.iter().flat_map(|line| line.pieces.iter().copied().flatten());
        if points.clone().next().is_none() {
            return String::new();
        }
        let top = if self.stages.is_empty() { TOP } else { TOP + 16.0 };
        let heights = points.clone().flat_map(|point| [point.low, point.high]);
        let y = Axis::around(heights.map(|y| y.min(self.ceiling.unwrap_or(y))), 0.05, [BOTTOM, top]);
        let y_ticks = y.ticks(7.0);
        let left = 30.0 + LETTER * y_ticks.iter().map(|(_, label)| label.chars().count()).fold(6, usize::max) as f64;
        let x = Axis::around(points.flat_map(|point| [point.from, point.to]), 0.0, [left, RIGHT]);

        let mut svg = self.stage_bands(&x) + &self.axes(&x, &y, &y_ticks);
        for (number, line) in self.lines.iter().enumerate() {
            _ = write!(svg, "<g class=\"s{number}\">{}</g>", each(&line.pieces, |piece| trace(piece, &x, &y)));
        }
        let names = self.lines.iter().map(|line| line.name).filter(|name| !name.is_empty());
        figure(&self.title, &legend(names), VIEW, &svg)
    }

    fn stage_bands(&self, x: &Axis) -> String {
        each(self.stages.iter().enumerate(), |(number, &(name, range))| {
            let [from, to] = range.map(|value| x.at(value).clamp(x.pixels[0], RIGHT));
            let (width, room) = (to - from, ((to - from - 6.0) / LETTER) as usize);
            let name = if room >= 3 { shortened(name, room) } else { String::new() };
            format!(
                "<rect class=\"stage{}\" x=\"{from:.1}\" y=\"{TOP}\" width=\"{width:.1}\" height=\"{}\"/>\
                 <text x=\"{:.1}\" y=\"{}\">{}</text>",
                number % 2,
                BOTTOM - TOP,
                from + 5.0,
                TOP + 13.0,
                Text(&name)
            )
        })
    }

    fn axes(&self, x: &Axis, y: &Axis, y_ticks: &[(f64, String)]) -> String {
        let (mut svg, left) = (String::new(), x.pixels[0]);
        for (at, label) in y_ticks.iter().map(|(value, label)| (y.at(*value), label)) {
            _ = write!(svg, "<path class=\"grid\" d=\"M{left} {at:.1}H{RIGHT}\"/>");
            _ = write!(svg, "<text class=\"end\" x=\"{}\" y=\"{:.1}\">{label}</text>", left - 6.0, at + 4.0);
        }
        for (at, label) in x.ticks(8.0).iter().map(|(value, label)| (x.at(*value), label)) {
            _ = write!(svg, "<path class=\"axis\" d=\"M{at:.1} {BOTTOM}v4\"/>");
            _ = write!(svg, "<text class=\"middle\" x=\"{at:.1}\" y=\"{}\">{label}</text>", BOTTOM + 18.0);
        }
        _ = write!(
            svg,
            "<path class=\"axis\" d=\"M{left} {BOTTOM}H{RIGHT}\"/><text class=\"label\" x=\"{}\" y=\"{}\">{}</text>\
             <text class=\"label\" transform=\"translate(13 {}) rotate(-90)\">{}</text>",
            0.5 * (left + RIGHT),
            VIEW[1] - 6.0,
            Text(&self.labels[0]),
            0.5 * (TOP + BOTTOM),
            Text(&self.labels[1]),
        );
        svg
    }
}

/// The means, over a band from the least to the greatest value where rows have been joined.
fn trace(points: &[Point], x: &Axis, y: &Axis) -> String {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return String::new() };
    let points = thinned(points, (POINTS * (last.to - first.from) / (x.high - x.low)).ceil().max(2.0) as usize);
    let path = |points: &mut dyn Iterator<Item = &Point>, value: fn(&Point) -> f64| {
        each(points, |point| format!("{:.1},{:.1} ", x.at(point.x()), y.at(value(point).min(y.high))))
    };
    let means = path(&mut points.iter(), |point| point.mean());
    match points.len() {
        1 => format!("<path class=\"line dot\" d=\"M{means}h0\"/>"),
        _ if points.iter().all(|point| point.low == point.high) => format!("<path class=\"line\" d=\"M{means}\"/>"),
        _ => format!(
            "<path class=\"band\" d=\"M{}{}\"/><path class=\"line\" d=\"M{means}\"/>",
            path(&mut points.iter(), |point| point.high),
            path(&mut points.iter().rev(), |point| point.low)
        ),
    }
}
