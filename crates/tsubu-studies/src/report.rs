//! What a study finds: tables, shown as text or as JSON.

use std::fmt;

use serde_json::{Map, Value, json};

#[derive(Default)]
pub struct Report {
    pub(crate) tables: Vec<Table>,
    /// An SVG picture, if the study draws one.
    pub plot: Option<String>,
}

pub(crate) struct Table {
    key: &'static str,
    /// What was measured or predicted, and how.
    caption: String,
    /// They are the JSON keys too.
    columns: Vec<&'static str>,
    rows: Vec<Vec<Value>>,
}

/// Adds a row of numbers and text to a table. `None` leaves a gap.
macro_rules! row {
    ($table:expr, $($value:expr),+ $(,)?) => {
        $table.push(vec![$(serde_json::Value::from($value)),+])
    };
}
pub(crate) use row;

impl Table {
    /// `columns` are separated by blanks.
    pub fn new(key: &'static str, caption: impl Into<String>, columns: &'static str) -> Self {
        Self { key, caption: caption.into(), columns: columns.split_whitespace().collect(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: Vec<Value>) {
        assert_eq!(row.len(), self.columns.len(), "a row of `{}` must fill its columns", self.key);
        self.rows.push(row);
    }
}

impl Report {
    pub(crate) fn of(tables: impl IntoIterator<Item = Table>) -> Self {
        Self { tables: tables.into_iter().collect(), plot: None }
    }

    pub fn to_json(&self) -> Value {
        let entry = |table: &Table| {
            let keys = || table.columns.iter().map(|&column| column.to_owned());
            let rows: Vec<Map<_, _>> = table.rows.iter().map(|row| keys().zip(row.clone()).collect()).collect();
            (table.key.to_owned(), json!({ "caption": table.caption, "rows": rows }))
        };
        Value::Object(self.tables.iter().map(entry).collect())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for table in &self.tables {
            let header = table.columns.iter().map(|&column| column.to_owned()).collect();
            let cells = table.rows.iter().map(|row| row.iter().zip(&table.columns).map(text).collect());
            let lines: Vec<Vec<String>> = std::iter::once(header).chain(cells).collect();
            let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
            writeln!(formatter, "\n{}\n", table.caption)?;
            for line in &lines {
                line.iter().enumerate().try_for_each(|(k, cell)| write!(formatter, "  {cell:>0$}", width(k)))?;
                writeln!(formatter)?;
            }
        }
        Ok(())
    }
}

/// Timings deserve four digits at most. Energies, which are compared, get ten.
fn text((value, column): (&Value, &&str)) -> String {
    match (value, value.as_f64().filter(|_| value.is_f64())) {
        (_, Some(0.0)) => "0".into(),
        (_, Some(number)) if number.abs() < 1e-3 => format!("{number:.1e}"),
        (_, Some(number)) => {
            let digits = if column.ends_with("energy") { 9.0 } else { 3.0 };
            format!("{number:.0$}", (digits - number.abs().log10().floor().max(0.0)) as usize)
        }
        (Value::String(text), _) => text.clone(),
        (Value::Null, _) => "-".into(),
        _ => value.to_string(),
    }
}
