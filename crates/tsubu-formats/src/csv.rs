//! The CSV files that a run writes: numbers, under headings that may hold users' names.

/// `quantity(name)`, on one line. A spreadsheet takes it for text, since it starts with the quantity whatever the name is.
pub fn heading(quantity: &str, name: &str) -> String {
    let heading = format!("{quantity}({})", name.replace(char::is_control, " "));
    // Some locales separate cells by semicolons.
    if heading.contains([',', ';', '"']) { format!("\"{}\"", heading.replace('"', "\"\"")) } else { heading }
}

/// The cells of a line, without their quotes.
pub fn cells(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let separates = |c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    };
    let unquoted = |cell: &str| match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) => inner.replace("\"\"", "\""),
        None => cell.to_owned(),
    };
    line.trim_end_matches(['\r', '\n']).split(separates).map(unquoted).collect()
}

/// The name in a [`heading`] of this quantity.
pub fn name_in<'a>(heading: &'a str, quantity: &str) -> Option<&'a str> {
    heading.strip_prefix(quantity)?.strip_prefix('(')?.strip_suffix(')')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_one_cell_of_text() {
        let line = format!("r,{},stage\n", heading("g", "=1+1,\"x\"\n@y"));
        assert_eq!(line, "r,\"g(=1+1,\"\"x\"\" @y)\",stage\n");
        assert_eq!(name_in(&cells(&line)[1], "g"), Some("=1+1,\"x\" @y"));
    }
}
