//! What all commands do with their inputs.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use tsubu_formats::{Loaded, Problem, Purpose, Source};
use tsubu_parallel::Comm;

use crate::arguments::Common;
use crate::console::Console;
use crate::failure::Failure;

/// Reads the inputs on every rank, and shows the warnings.
pub fn load(common: &Common, purpose: Purpose, comm: &Comm) -> Result<Loaded, Failure> {
    let loaded = tsubu_formats::load(&common.inputs, &common.overrides, purpose);
    let loaded = comm.agree(loaded.map_err(|problems| problems.to_string())).map_err(Failure::problems)?;
    let own: Vec<u32> = loaded.sources.iter().map(|source| source.checksum).collect();
    if comm.any(comm.broadcast(0, &own) != own) {
        return Err(Failure::input("the ranks have read different inputs; put the files where all nodes share them"));
    }
    loaded.warnings.iter().for_each(|warning| Console::new(comm.is_root(), common.json).remark(warning));
    Ok(loaded)
}

/// A line each.
pub fn summaries(problems: &[Problem]) -> Vec<String> {
    problems.iter().map(Problem::summary).collect()
}

/// For the terminal.
pub fn notes_to_show(loaded: &Loaded) -> Vec<String> {
    loaded.notes.iter().map(|note| format!("note: {}", note.summary())).collect()
}

/// Opens a file that the user has named for a result. It is replaced, unless it is an input.
pub fn create_result(path: &Path, sources: &[Source]) -> Result<BufWriter<File>, String> {
    let is_source = |real| sources.iter().any(|source| source.path.canonicalize().is_ok_and(|path| path == real));
    if path.canonicalize().is_ok_and(is_source) {
        return Err(format!("`{}` is an input, and would be overwritten; name another file", path.display()));
    }
    File::create(path).map(BufWriter::new).map_err(|error| cannot_write(path, &error))
}

pub fn cannot_write(path: &Path, error: &std::io::Error) -> String {
    format!("cannot write `{}`: {error}", path.display())
}
