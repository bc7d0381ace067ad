//! report.html: one page with no script, that loads nothing. It is drawn from a run's files, so the run may be going on.

mod axis;
mod bars;
mod chart;
mod curves;
mod picture;
mod series;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display};
use std::path::Path;

pub use bars::RankLoad;
pub use picture::{Dot, Picture, Selection};

/// What is known of a run besides its series. All texts are plain.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub title: String,
    /// `running`, `finished`, `stopped` or `failed`.
    pub state: String,
    pub error: Option<String>,
    pub is_reduced: bool,
    pub atoms: u64,
    /// A few figures, each after its name.
    pub headlines: Vec<(String, String)>,
    pub warnings: Vec<String>,
    pub stages: Vec<StageSummary>,
    /// Seconds by name.
    pub phases: Vec<(String, f64)>,
    pub ranks: Vec<RankLoad>,
    /// Lines under headings.
    pub methods: Vec<(String, Vec<String>)>,
    /// As a run file.
    pub settings: String,
}

#[derive(Clone, Debug, Default)]
pub struct StageSummary {
    pub name: String,
    pub ensemble: String,
    pub minimises: bool,
    /// The first and the last, once it has begun.
    pub steps: Option<[u64; 2]>,
    /// The mean and its error, by the name of a column of the energies.
    pub averages: Vec<(String, f64, Option<f64>)>,
}

/// A user's text, as the content of an element.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(formatter, "&#{};", u32::from(c)),
            _ if c.is_control() && c != '\n' => formatter.write_str(" "),
            _ => write!(formatter, "{c}"),
        })
    }
}

/// At most `length` characters of it.
fn shortened(text: &str, length: usize) -> String {
    let kept = text.chars().take(length - 1).chain(['…']);
    if text.chars().count() > length { kept.collect() } else { text.into() }
}

fn each<T>(items: impl IntoIterator<Item = T>, html: impl FnMut(T) -> String) -> String {
    items.into_iter().map(html).collect()
}

/// Nothing, if the body is empty.
fn section(heading: &str, class: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("<h2>{heading}</h2>\n<div class=\"{class}\">{body}</div>\n") }
}

fn figure(title: &str, legend: &str, view: [f64; 2], drawing: &str) -> String {
    let (title, [width, height]) = (Text(title), view);
    format!(
        "<figure><figcaption><b>{title}</b>{legend}</figcaption>\
         <svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\">{drawing}</svg></figure>\n"
    )
}

/// Names, in the colours of the series from the first on.
fn legend<'a>(names: impl Iterator<Item = &'a str>) -> String {
    each(names.enumerate(), |(k, name)| format!("<span><i class=\"s{k}\"></i>{}</span>", Text(&shortened(name, 60))))
}

impl Report {
    /// The page, with whichever of the run's CSV files are in `folder`.
    pub fn html(&self, folder: &Path) -> String {
        let title =
            shortened(Some(self.title.trim()).filter(|title| !title.is_empty()).unwrap_or("A run of tsubu"), 200);
        let headlines = each(&self.headlines, |(name, value)| {
            format!("<div><dt>{}</dt><dd>{}</dd></div>", Text(name), Text(value))
        });
        let picture = std::fs::read_to_string(folder.join(Picture::FILE_NAME)).ok();
        let picture = picture.map(|text| Picture::from_csv(&text).draw(self.atoms)).unwrap_or_default();
        let troubles = each(&self.error, |error| format!("<p class=\"error\">{}</p>", Text(error)))
            + &each(&self.warnings, |warning| format!("<p>{}</p>", Text(warning)));
        let methods = each(self.methods.iter().filter(|(_, lines)| !lines.is_empty()), |(heading, lines)| {
            format!("<dt>{}</dt><dd>{}</dd>", Text(heading), each(lines, |line| format!("<p>{}</p>", Text(line))))
        });
        let settings = format!(
            "<details><summary>Every setting, as a run file</summary><pre>{}</pre></details>",
            Text(&self.settings)
        );
        let sections = [
            section("Warnings", "troubles", &troubles),
            format!(
                "<div class=\"overview\"><div><dl class=\"headlines\">{headlines}</dl>{}</div>{picture}</div>\n",
                self.stage_table()
            ),
            section("Course of the run", "figures", &self.course(folder)),
            section("Structure and motion", "figures", &(self.radial(folder) + &self.displacement(folder))),
            section("Performance", "figures", &(bars::phases(&self.phases) + &bars::ranks(&self.ranks))),
            section("Methods", "card", &format!("<dl class=\"methods\">{methods}</dl>{settings}")),
        ];
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n\
             <main>\n<header><h1>{title}</h1><span data-state=\"{state}\">{state}</span></header>\n{}</main>\n</html>\n",
            include_str!("style.css"),
            sections.concat(),
            title = Text(&title),
            state = Text(&self.state),
        )
    }

    fn stage_table(&self) -> String {
        let averaged = |stage: &StageSummary, column: &str| {
            let found = stage.averages.iter().find(|(name, mean, _)| name == column && *mean != 0.0);
            found.map(|&(_, mean, error)| axis::with_error(mean, error))
        };
        let columns = curves::QUANTITIES.iter();
        let columns =
            columns.filter(|quantity| self.stages.iter().any(|stage| averaged(stage, quantity.column).is_some()));
        let headings = each(columns.clone(), |quantity| {
            format!("<th>{}<br><small>{}</small>", quantity.short_name, quantity.unit.name(self.is_reduced))
        });
        let rows = each(&self.stages, |stage| {
            let steps = stage.steps.map_or("not begun".into(), |[first, last]| format!("steps {first}–{last}"));
            let cells = each(columns.clone(), |quantity| {
                format!("<td>{}", averaged(stage, quantity.column).unwrap_or_default())
            });
            let name = shortened(&stage.name, 40);
            format!("<tr><th>{}<br><small>{}, {steps}</small>{cells}", Text(&name), Text(&stage.ensemble))
        });
        format!(
            "<div class=\"card\"><table><thead><tr><th>Stage<br><small>means and block errors</small>{headings}<tbody>{rows}</table></div>"
        )
    }
}
