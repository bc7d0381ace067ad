//! CHARMM's coordinate cards, in the standard and the extended layout.

use tsubu_model::Vec3;
use tsubu_model::units::ANGSTROM;

use crate::notation::cell_from;
use crate::text::{Span, TextFile, vector};
use crate::{Configuration, CoordinateFormat, Problem, Problems};

fn is_title(line: &Span) -> bool {
    line.trim_ascii_start().starts_with('*') || line.is_blank()
}

/// Whether a title is followed by a count, and that by a line that starts with two numbers and a name.
pub fn is_crd(file: &TextFile) -> bool {
    let mut lines = file.lines().skip_while(is_title).map(|line| line.words().collect::<Vec<_>>());
    let whole = |word: &Span| word.parse::<u64>().is_ok();
    let counted = lines.next().is_some_and(|words| match &words[..] {
        [count] => whole(count),
        [count, flag] => whole(count) && flag.eq_ignore_ascii_case("EXT"),
        _ => false,
    });
    let starred =
        file.text().trim_ascii_start().starts_with('*') || file.lines().take(1).any(|line| line.contains("EXT"));
    counted && starred && lines.next().is_some_and(|words| words.len() >= 5 && whole(&words[0]))
}

pub fn read_crd(file: &TextFile, problems: &mut Problems) -> Option<Configuration> {
    let errors = problems.error_count();
    let mut configuration = Configuration::new(file.path(), CoordinateFormat::CharmmCrd);
    let mut lines = file.lines();
    let count_line = loop {
        let line = problems.check(lines.require("the number of atoms"))?;
        if !is_title(&line) {
            break line;
        }
        let text = line.trim_ascii().trim_start_matches('*').trim_ascii();
        // Where tsubu's final coordinates keep their cell.
        let numbers = text.strip_prefix("CRYST1").map(|rest| rest.split_whitespace().flat_map(str::parse).collect());
        if let Some(numbers) = numbers.and_then(|numbers: Vec<f64>| numbers.try_into().ok()) {
            let cell = cell_from(numbers).map_err(|why| line.error(why).remedy("correct the cell"));
            configuration.cell = problems.check(cell);
        } else if configuration.title.is_empty() {
            configuration.title = text.into();
        }
    };
    let count: u64 = problems.check(count_line.words().integer("the number of atoms"))?;
    let extended = count_line.to_ascii_uppercase().contains("EXT") || count > 99_999;
    for line in lines.filter(|line| !line.is_blank()) {
        if let Some((name, position)) = problems.check(atom(line, extended)) {
            configuration.names.push(name.to_string());
            configuration.positions.push(position);
        } else if problems.is_full() {
            break;
        }
    }
    // A count of 0 means as many as there are.
    let found = configuration.positions.len() as u64;
    if problems.error_count() == errors && (found == 0 || (count != 0 && count != found)) {
        let problem = count_line.error(format!("the file should hold {count} atoms, but has {found}"));
        problems.push(problem.remedy("it may have been cut short"));
    }
    (problems.error_count() == errors).then_some(configuration)
}

fn atom(line: Span<'_>, extended: bool) -> Result<(Span<'_>, Vec3), Problem> {
    let (name, start, width) = if extended { (32..40, 40, 20) } else { (16..20, 20, 10) };
    let words: Vec<Span> = line.words().take(8).collect();
    let is_decimal = |word: &Span| word.contains('.') && word.real("").is_ok();
    // Fields that stand apart may have been typed outside their columns.
    let (name, fields) = match words[..] {
        [_, _, _, name, x, y, z, _] if [x, y, z].iter().all(is_decimal) && !name.contains('.') => (name, [x, y, z]),
        _ if line.len() < start + 3 * width => {
            return Err(line
                .error("this line is too short to hold an atom")
                .remedy("the file may have been cut short"));
        }
        _ => (line.columns(name), [0, 1, 2].map(|k| line.columns(start + k * width..start + (k + 1) * width))),
    };
    let position = vector(fields, "a coordinate")?;
    if position == Vec3::splat(9999.0) {
        return Err(fields[0]
            .error(format!("the position of {name} is undefined"))
            .remedy("build it, as with IC BUILD"));
    }
    Ok((name, position * ANGSTROM))
}
