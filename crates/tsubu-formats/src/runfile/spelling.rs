//! Keys and values as TOML spells them.

use std::path::Path;

use super::document::{Entry, Value};
use super::keys::PATHS;

pub(super) fn quoted(text: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

pub(super) fn key_name(key: &str) -> String {
    let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    if is_bare { key.to_owned() } else { quoted(key) }
}

pub(super) fn path(path: &Path) -> String {
    quoted(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).to_string_lossy())
}

pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

/// The shortest digits that read back as the same number.
pub(super) fn real(value: f64) -> String {
    format!("{value:?}").replace("NaN", "nan")
}

pub(super) fn inline(entry: &Entry) -> String {
    match &entry.value {
        Value::Text(text) if PATHS.contains(&entry.key.as_str()) => path(&entry.file().folder().join(text)),
        Value::Text(text) => quoted(text),
        Value::Integer(number) => number.to_string(),
        Value::Real(number) => real(*number),
        Value::Flag(flag) => flag.to_string(),
        Value::List(items) => list(items.iter().map(inline)),
        Value::Table(entries) => {
            let pairs: Vec<_> =
                entries.iter().map(|inner| format!("{} = {}", key_name(&inner.key), inline(inner))).collect();
            format!("{{ {} }}", pairs.join(", "))
        }
    }
}
