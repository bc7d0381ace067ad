//! run.log, for people. It is never cut back: a resumed run adds to it.

use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use crate::console::Console;
use crate::input::cannot_write;

pub struct Log {
    /// Only the first rank has it.
    file: Option<File>,
    pub console: Console,
}

impl Log {
    pub fn closed(console: Console) -> Self {
        Self { file: None, console }
    }

    pub fn open(&mut self, folder: &Path) -> Result<(), String> {
        let path = folder.join("run.log");
        let file = File::options().create(true).append(true).open(&path);
        self.file = Some(file.map_err(|error| cannot_write(&path, &error))?);
        Ok(())
    }

    /// A full disk is reported by the outputs that matter more.
    pub fn write(&self, text: impl Display) {
        if let Some(mut file) = self.file.as_ref() {
            _ = file.write_all(format!("{text}\n").as_bytes());
        }
    }

    /// To standard output as well.
    pub fn say(&self, text: impl Display) {
        self.write(&text);
        self.console.say(text);
    }
}

/// A heading with its lines indented below it, or nothing if there are none.
pub fn section(heading: &str, lines: impl IntoIterator<Item = impl Display>) -> String {
    let body: String = lines.into_iter().map(|line| format!("  {line}").trim_end().to_owned() + "\n").collect();
    if body.is_empty() { body } else { format!("{heading}\n{body}\n") }
}
