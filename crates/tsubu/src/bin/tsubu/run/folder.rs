//! The folder of a run: who may write there, and how a file in it is replaced.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::Path;

use crate::input::cannot_write;

/// The names of all files that a run may write; `*` stands for any ending.
const RESULTS: &[&str] = &[
    "energies.csv",
    "run.log",
    "run.json",
    "report.html",
    "rdf.csv",
    "msd.csv",
    "checkpoint",
    "checkpoint.*",
    "final.*",
    "trajectory.*",
    "trajectory-*",
    "fort.*",
    "space.out",
    "last-good.xyz",
    "picture.csv",
    "HISTORY*",
    "REVCON",
    "STATIS",
];

/// Keeps other runs out for as long as it lives. The system lets go of it when the process ends, however that happens.
pub struct Lock {
    _file: File,
    /// Some network file systems have no locks.
    pub is_effective: bool,
}

/// Makes the folder and locks it. Unless the run is to be resumed, it must hold no results.
pub fn claim(folder: &Path, resume: bool) -> Result<Lock, String> {
    let open = || File::options().write(true).create(true).truncate(false).open(folder.join(".lock"));
    let file = fs::create_dir_all(folder).and_then(|()| open());
    let file = file.map_err(|error| format!("{}; name another folder with --out", cannot_write(folder, &error)))?;
    let locked = file.try_lock();
    if matches!(locked, Err(TryLockError::WouldBlock)) {
        return Err(format!(
            "another run is writing to `{}`; wait for it to end, or name another folder with --out",
            folder.display()
        ));
    }
    match results(folder).first().filter(|_| !resume) {
        Some(name) => Err(format!(
            "`{}` already holds results, such as `{name}`; add --resume to go on with that run, or name another folder \
             with --out",
            folder.display()
        )),
        None => Ok(Lock { _file: file, is_effective: locked.is_ok() }),
    }
}

/// The names of the results that are in the folder, sorted.
pub fn results(folder: &Path) -> Vec<String> {
    let is_result = |name: &String| {
        RESULTS.iter().any(|known| known.strip_suffix('*').map_or(name == known, |start| name.starts_with(start)))
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_result).collect();
    names.sort();
    names
}

/// Whoever reads the file, at any moment, finds either the old contents or the new.
pub fn replace(folder: &Path, name: &str, contents: &[u8]) -> Result<(), String> {
    let (path, draft) = (folder.join(name), folder.join(format!(".{name}.new")));
    let written = File::create(&draft).and_then(|mut file| file.write_all(contents).and_then(|()| file.sync_data()));
    written.and_then(|()| fs::rename(&draft, &path)).map_err(|error| {
        _ = fs::remove_file(&draft);
        cannot_write(&path, &error)
    })
}

/// Makes the folder's new names survive a loss of power, where the file system can.
pub fn sync(folder: &Path) {
    _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// A missing file is no error.
pub fn unless_missing(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
