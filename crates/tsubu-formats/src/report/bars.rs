//! Where the time has gone, as bars.

use super::axis::Axis;
use super::html::{Text, each, figure, legend};

const WIDTH: f64 = 540.0;
const ROW: f64 = 21.0;
const MOST_RANKS: usize = 16;

#[derive(Clone, Copy, Debug, Default)]
pub struct RankLoad {
    pub atoms: u64,
    /// Computing, communicating and waiting.
    pub seconds: [f64; 3],
}

/// A name, the parts of its bar, and a remark at the right.
type Row = (String, Vec<f64>, String);

pub fn phases(phases: &[(String, f64)]) -> String {
    let (mut sorted, total) = (phases.to_vec(), phases.iter().map(|(_, seconds)| seconds).sum::<f64>());
    sorted.sort_by(|a, b| b.1.total_cmp(&a.1));
    let row = |(name, seconds): (String, f64)| (name, vec![seconds], format!("{:.1} %", 100.0 * seconds / total));
    bars("Time by phase", &[], sorted.into_iter().map(row).collect(), [165.0, 485.0])
}

/// Many ranks are shown in groups, each by the one that computes longest.
pub fn ranks(ranks: &[RankLoad]) -> String {
    let size = ranks.len().div_ceil(MOST_RANKS).max(1);
    let row = |(number, group): (usize, &[RankLoad])| {
        let busiest = group.iter().max_by(|a, b| a.seconds[0].total_cmp(&b.seconds[0]))?;
        let (first, last) = (number * size, number * size + group.len() - 1);
        let name = if first == last { format!("rank {first}") } else { format!("{first}–{last}") };
        Some((name, busiest.seconds.to_vec(), format!("{} atoms", busiest.atoms)))
    };
    let title = if size > 1 { "Load by rank: the busiest of each group" } else { "Load by rank" };
    let rows = ranks.chunks(size).enumerate().filter_map(row).collect();
    bars(title, &["computing", "communicating", "waiting"], rows, [80.0, 435.0])
}

fn bars(title: &str, parts: &[&str], rows: Vec<Row>, pixels: [f64; 2]) -> String {
    let longest = rows.iter().map(|(_, seconds, _)| seconds.iter().sum()).fold(0.0, f64::max);
    if longest <= 0.0 {
        return String::new();
    }
    let (x, bottom, [left, right]) = (Axis { low: 0.0, high: longest, pixels }, ROW * rows.len() as f64 + 6.0, pixels);
    let ticks = each(x.ticks(6.0), |(value, label)| {
        let (at, below) = (x.at(value), bottom + 16.0);
        format!(
            "<path class=\"grid\" d=\"M{at:.1} 0V{bottom}\"/><text class=\"middle\" x=\"{at:.1}\" y=\"{below}\">{label}</text>"
        )
    });
    let rows = each(rows.iter().enumerate(), |(number, (name, seconds, remark))| {
        let (top, mut start) = (ROW * number as f64 + 6.0, left);
        let bar = each(seconds.iter().enumerate(), |(part, &seconds)| {
            let width = (x.at(seconds) - left).max(0.0);
            start += width;
            format!(
                "<rect class=\"bar s{part}\" x=\"{:.1}\" y=\"{top}\" width=\"{width:.1}\" height=\"14\"/>",
                start - width
            )
        });
        let text = |x: f64, text| format!("<text class=\"end\" x=\"{x}\" y=\"{}\">{}</text>", top + 11.0, Text(text));
        bar + &text(left - 8.0, name) + &text(WIDTH - 2.0, remark)
    });
    let label =
        format!("<text class=\"label\" x=\"{}\" y=\"{}\">Wall time (s)</text>", 0.5 * (left + right), bottom + 36.0);
    figure(title, &legend(parts.iter().copied()), [WIDTH, bottom + 42.0], &(ticks + &rows + &label))
}
