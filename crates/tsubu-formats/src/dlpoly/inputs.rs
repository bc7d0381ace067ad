//! Which of DL_POLY's inputs a file is, and where the others are.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::control::Control;
use crate::text::{existing, starts};

/// The usual name of each input file, and the CONTROL key that gives it another.
const FILE_NAMES: [(&str, &str); 9] = [
    ("CONTROL", ""),
    ("FIELD", "io_file_field"),
    ("CONFIG", "io_file_config"),
    ("TABLE", "io_file_tabvdw"),
    ("TABEAM", "io_file_tabeam"),
    ("TABBND", "io_file_tabbnd"),
    ("TABANG", "io_file_tabang"),
    ("TABDIH", "io_file_tabdih"),
    ("TABINV", "io_file_tabinv"),
];

/// The usual name of the DL_POLY input that a file is, going by a part of its name: `CONTROL.npt`, `nacl.field`.
pub fn role_by_name(path: &Path) -> Option<&'static str> {
    let name = path.file_name()?.to_string_lossy().to_ascii_uppercase();
    let parts = || name.split(|c: char| !c.is_ascii_alphabetic());
    let usual = |part| if matches!(part, "REVCON" | "CFGMIN") { "CONFIG" } else { part };
    parts().map(usual).find_map(|part| FILE_NAMES.iter().map(|&(role, _)| role).find(|&role| role == part))
}

/// The usual name of the DL_POLY input that a text is.
pub fn role_by_content(text: &str) -> Option<&'static str> {
    let has = |prefix| text.lines().skip(1).take(500).any(|line| starts(line.trim_start(), prefix));
    let keys: Vec<_> = text.lines().nth(1)?.split_whitespace().take(2).map(str::parse::<u8>).collect();
    match () {
        () if has("molecul") && has("nummol") => Some("FIELD"),
        () if has("timestep") && (has("cut") || has("rcut")) && !text.contains('=') => Some("CONTROL"),
        () if matches!(keys[..], [Ok(0..=2), Ok(0..=7)]) => Some("CONFIG"),
        () => None,
    }
}

/// The files that the user named, by their usual names. The others are looked for beside them.
#[derive(Clone, Debug, Default)]
pub struct Inputs(pub BTreeMap<&'static str, PathBuf>);

impl Inputs {
    /// Those of a folder, if it holds a CONTROL or a FIELD file.
    pub fn in_folder(folder: &Path) -> Option<Self> {
        let found = ["CONTROL", "FIELD"].into_iter().find_map(|role| Some((role, existing(&folder.join(role))?)));
        found.map(|file| Self([file].into()))
    }

    pub(super) fn locate(&self, role: &str, control: &Control) -> PathBuf {
        if let Some(named) = self.0.get(role) {
            return named.clone();
        }
        let key = FILE_NAMES.iter().find(|&&(known, _)| known == role).map_or("", |&(_, key)| key);
        let name = control.word(key).unwrap_or(role);
        // Tables belong with FIELD.
        let order =
            if role.starts_with("TAB") { ["FIELD", "CONTROL", "CONFIG"] } else { ["CONTROL", "FIELD", "CONFIG"] };
        let beside: Vec<_> = order.iter().filter_map(|role| Some(self.0.get(role)?.parent()?.join(name))).collect();
        beside.iter().find_map(|path| existing(path)).or(beside.into_iter().next()).unwrap_or_else(|| name.into())
    }
}
