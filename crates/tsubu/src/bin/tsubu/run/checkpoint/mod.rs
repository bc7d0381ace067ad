//! Writing checkpoints, and finding the one to go on from.
//!
//! A checkpoint is taken before its step's outputs are written, and a resumed run writes them again. So the last row and
//! the final coordinates of a shorter run leave no trace in a longer one.

mod format;
pub mod identity;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tsubu_engine::{Machine, Record, Simulation};
use tsubu_model::{Settings, System};
use tsubu_parallel::Comm;

use super::scribe::Lengths;
use super::{folder, status};
use crate::failure::{Failure, on_root};
use crate::input::cannot_write;
use crate::machine;

const NEWEST: &str = "checkpoint";
const PREVIOUS: &str = "checkpoint.previous";
const DAMAGED: &str = "checkpoint.damaged";
const DRAFT: &str = ".checkpoint.new";

/// `lengths` are those of outputs that are on the disk. Whenever this is cut short, a whole checkpoint remains.
pub fn write(
    simulation: &Simulation,
    folder: &Path,
    (identity, lengths, record): (&Value, &Lengths, &Record),
) -> Result<(), String> {
    let (comm, draft, path) = (simulation.comm(), folder.join(DRAFT), folder.join(NEWEST));
    let description = json!({
        "release": env!("CARGO_PKG_VERSION"),
        "step": simulation.moment().step,
        "atoms": simulation.system().atom_count(),
        "machine": machine::to_json(simulation.machine()),
        "inputs": identity,
        "outputs": lengths,
    });
    let mut writer = comm.is_root().then(|| format::Writer::create(&draft, &description, record));
    simulation.gather_rows(|rows| {
        if let Some(Ok(open)) = &mut writer
            && let Err(error) = open.words(rows)
        {
            writer = Some(Err(error));
        }
    });
    let written = writer.map_or(Ok(()), |writer| {
        writer?.finish()?;
        folder::unless_missing(fs::rename(&path, folder.join(PREVIOUS)))?;
        fs::rename(&draft, &path).map(|()| folder::sync(folder))
    });
    comm.agree(written.map_err(|error| {
        _ = fs::remove_file(&draft);
        cannot_write(&path, &error)
    }))
}

/// A whole checkpoint of the run that is asked for.
pub struct Checkpoint {
    path: PathBuf,
    reader: format::Reader,
    /// On the first rank: what is wrong with a newer one.
    pub passed_over: Option<String>,
}

impl Checkpoint {
    /// The newest whole one, or none if the run has to start from its beginning. This changes no file.
    pub fn find(comm: &Comm, folder: &Path, identity: &Value) -> Result<Option<Self>, String> {
        let (name, passed_over) = on_root(comm, || choose(folder, identity))?.unwrap_or_default();
        let name = String::from_utf8_lossy(&comm.broadcast(0, name.as_bytes())).into_owned();
        if name.is_empty() {
            return Ok(None);
        }
        let path = folder.join(name);
        let reader = comm.agree(format::Reader::open(&path).map_err(|error| unusable(&path, &error)))?;
        identity::compare(&reader.description["inputs"], identity).map_err(|changes| another_run(folder, &changes))?;
        let checkpoint = Self { path, reader, passed_over };
        on_root(comm, || checkpoint.check_outputs(folder))?;
        Ok(Some(checkpoint))
    }

    pub fn record(&self) -> &Record {
        &self.reader.record
    }

    pub fn lengths(&self) -> Lengths {
        let outputs = self.reader.description["outputs"].as_object().into_iter().flatten();
        outputs.filter_map(|(name, length)| Some((name.clone(), length.as_u64()?))).collect()
    }

    /// Whether the run will go on to the same bytes as if it had never stopped.
    pub fn was_written_on(&self, machine: &Machine) -> bool {
        let (then, now) = (&self.reader.description["machine"], machine::to_json(machine));
        let same_arithmetic = ["simd", "precision", "reproducible"].iter().all(|&key| then[key] == now[key]);
        self.reader.description["release"] == env!("CARGO_PKG_VERSION")
            && (*then == now || (machine.reproducible && same_arithmetic))
    }

    fn check_outputs(&self, folder: &Path) -> Result<(), String> {
        self.lengths().into_iter().try_for_each(|(name, length)| {
            let path = folder.join(name);
            match path.metadata().map_or(0, |metadata| metadata.len()) {
                found if found < length => Err(format!(
                    "`{}` had {length} bytes at the checkpoint, but is now {}; put it back, so that the run can add to it",
                    path.display(),
                    if path.exists() { format!("cut to {found}") } else { "missing".into() },
                )),
                _ => Ok(()),
            }
        })
    }

    pub fn resume(&mut self, parts: (System, Settings, Machine)) -> Result<Simulation, Failure> {
        let record = self.reader.record.clone();
        let read = |words| self.reader.rows(words).map_err(|error| unusable(&self.path, &error));
        Ok(Simulation::resume(parts, &record, read)?)
    }

    /// Keeps a damaged checkpoint from taking the place of the whole one when the next is written.
    pub fn set_damaged_aside(&self, folder: &Path) -> Result<(), String> {
        let rename = |_| fs::rename(folder.join(NEWEST), folder.join(DAMAGED));
        self.passed_over.as_ref().map_or(Ok(()), rename).map_err(|error| cannot_write(&folder.join(DAMAGED), &error))
    }
}

/// The name of the checkpoint to use, which is empty if there is none, and why a newer one is not used.
fn choose(folder: &Path, identity: &Value) -> Result<(&'static str, Option<String>), String> {
    let mut faults = Vec::new();
    for (name, path) in [NEWEST, PREVIOUS].map(|name| (name, folder.join(name))) {
        match path.exists().then(|| format::verify(&path)) {
            Some(Ok(())) => return Ok((name, faults.pop())),
            Some(Err(error)) => faults.push(format!("the checkpoint `{}` is damaged: {error}", path.display())),
            None => {}
        }
    }
    if !faults.is_empty() {
        return Err(format!("{}; restore a copy, or start anew in another folder", faults.join(", and ")));
    }
    if folder::results(folder).is_empty() {
        return Ok(("", None));
    }
    // Starting over is safe only for this very run, ended before its first checkpoint.
    let Some(status) = status::read(folder).filter(|status| status["checkpoint_step"].is_null()) else {
        let folder = folder.display();
        return Err(format!(
            "`{folder}` holds results but no checkpoint; put it back, or start anew in another folder"
        ));
    };
    identity::compare(&status["inputs"], identity).map_err(|changes| another_run(folder, &changes))?;
    Ok(("", None))
}

fn unusable(path: &Path, error: &std::io::Error) -> String {
    format!("cannot go on from the checkpoint `{}`: {error}", path.display())
}

fn another_run(folder: &Path, changes: &str) -> String {
    format!(
        "the run in `{}` was started with other inputs: {changes}; resume it with its own inputs (--steps makes it \
         longer), or start anew in another folder",
        folder.display()
    )
}
