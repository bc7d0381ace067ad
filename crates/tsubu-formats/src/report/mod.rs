//! report.html: one page with no script, that loads nothing. It is drawn from a run's files, so the run may be going on.

mod axis;
mod bars;
mod chart;
mod curves;
mod estimate;
mod html;
mod picture;
mod series;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use bars::RankLoad;
pub use estimate::Estimate;
use html::{Text, each, section, shortened};
pub use picture::{AtomChoice, Dot, Picture};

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
    /// By the name of a column of the energies: its mean, or what a minimisation has reached.
    pub values: Vec<(String, Estimate)>,
}

impl Report {
    /// The page, with whichever of the run's CSV files are in `folder`.
    pub fn html(&self, folder: &Path) -> String {
        let title =
            shortened(Some(self.title.trim()).filter(|title| !title.is_empty()).unwrap_or("A run of tsubu"), 200);
        let troubles = each(&self.error, |error| format!("<p class=\"error\">{}</p>", Text(error)))
            + &each(&self.warnings, |warning| format!("<p>{}</p>", Text(warning)));
        let sections = [
            section(if self.error.is_some() { "What went wrong" } else { "Warnings" }, "troubles", &troubles),
            self.overview(folder),
            section("Course of the run", "figures", &self.course(folder)),
            section("Structure and motion", "figures", &(self.radial(folder) + &self.displacement(folder))),
            section("Performance", "figures", &(bars::phases(&self.phases) + &bars::ranks(&self.ranks))),
            section("Methods", "card", &self.methods()),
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

    fn overview(&self, folder: &Path) -> String {
        let headlines = each(&self.headlines, |(name, value)| {
            format!("<div><dt>{}</dt><dd>{}</dd></div>", Text(name), Text(value))
        });
        let picture = std::fs::read_to_string(folder.join(Picture::FILE_NAME)).ok();
        let picture = picture.map(|text| Picture::from_csv(&text).draw(self.atoms)).unwrap_or_default();
        let table = self.stage_table();
        format!("<div class=\"overview\"><div><dl class=\"headlines\">{headlines}</dl>{table}</div>{picture}</div>\n")
    }

    fn methods(&self) -> String {
        let methods = each(self.methods.iter().filter(|(_, lines)| !lines.is_empty()), |(heading, lines)| {
            format!("<dt>{}</dt><dd>{}</dd>", Text(heading), each(lines, |line| format!("<p>{}</p>", Text(line))))
        });
        format!(
            "<dl class=\"methods\">{methods}</dl>\
             <details><summary>Every setting, as a run file</summary><pre>{}</pre></details>",
            Text(&self.settings)
        )
    }

    fn stage_table(&self) -> String {
        let averaged = |stage: &StageSummary, column: &str| {
            let (_, estimate) = stage.values.iter().find(|(name, it)| name == column && it.value != 0.0)?;
            let (value, error) = estimate.digits();
            Some(value.replace('-', "−") + &each(error, |error| format!(" <small>± {error}</small>")))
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
