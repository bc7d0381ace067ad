//! Text files as people save them, and pieces of them that know where they came from.
//!
//! Every reader opens its files through [`Files`] and takes them apart as [`Span`]s. A count in a file is never used
//! to reserve memory: collections grow as the items are really found.

mod decode;
mod number;
mod records;
mod span;

use std::cell::RefCell;
use std::io::Read;
use std::path::{Path, PathBuf};

pub(crate) use number::is_usable;
pub use number::parse_real;
pub use records::Records;
pub use span::{Lines, Span, Words, vector};

use crate::Problem;

/// A file that was read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub path: PathBuf,
    /// The CRC-32 of its bytes, once unpacked.
    pub checksum: u32,
}

/// Opens files, keeps their text for as long as spans point into it, and records each one.
#[derive(Default)]
pub struct Files {
    texts: typed_arena::Arena<TextFile>,
    sources: RefCell<Vec<Source>>,
}

impl Files {
    pub fn new() -> Self {
        Self::default()
    }

    /// The bytes of a file, unpacked if it is gzipped.
    pub fn bytes(&self, path: &Path) -> Result<Vec<u8>, Problem> {
        let bytes = read_unpacked(path)?;
        let mut sources = self.sources.borrow_mut();
        if sources.iter().all(|source| source.path != path) {
            sources.push(Source { path: path.to_owned(), checksum: crc32fast::hash(&bytes) });
        }
        Ok(bytes)
    }

    pub fn open(&self, path: &Path) -> Result<&TextFile, Problem> {
        Ok(self.keep(TextFile::decode(path, self.bytes(path)?)?))
    }

    pub fn keep(&self, file: TextFile) -> &TextFile {
        self.texts.alloc(file)
    }

    /// Text that is in no file, as a span that messages place in `name`.
    pub fn span(&self, name: impl Into<PathBuf>, text: impl Into<String>) -> Span<'_> {
        Span::at(self.keep(TextFile::new(name, text)), 0..usize::MAX)
    }

    /// Every file opened so far, in order.
    pub fn sources(&self) -> Vec<Source> {
        self.sources.borrow().clone()
    }
}

fn read_unpacked(path: &Path) -> Result<Vec<u8>, Problem> {
    let unreadable = |error: std::io::Error| {
        let problem = Problem::error(format!("cannot read `{}`: {error}", path.display()));
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let neighbours = folder.read_dir().into_iter().flatten().flatten();
        let names: Vec<String> = neighbours.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        match crate::problem::closest(&name, names.iter().map(String::as_str)).filter(|meant| *meant != name) {
            Some(meant) => problem.remedy(format!("did you mean `{meant}`?")),
            None => problem.remedy("check the path and its permissions"),
        }
    };
    // A device or a pipe may never end.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(Problem::error(format!("`{}` is not a regular file", path.display())).remedy("name a file"));
    }
    let bytes = std::fs::read(path).map_err(unreadable)?;
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let mut unpacked = Vec::new();
    flate2::read::MultiGzDecoder::new(&bytes[..]).read_to_end(&mut unpacked).map_err(|error| {
        Problem::error(format!("the gzip data is damaged or cut short: {error}")).in_file(path).remedy("copy it again")
    })?;
    Ok(unpacked)
}

/// In any letter case.
pub fn starts(word: &str, prefix: &str) -> bool {
    word.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}

/// `path`, or its gzipped twin, if either exists.
pub fn existing(path: &Path) -> Option<PathBuf> {
    [path.to_owned(), path.with_added_extension("gz")].into_iter().find(|path| path.is_file())
}

/// A file's text in UTF-8, with `\n` as the only line end.
#[derive(Debug)]
pub struct TextFile {
    path: PathBuf,
    text: String,
}

impl TextFile {
    /// Text that is already in memory, under the name that messages should give it.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        Self { path: path.into(), text: decode::tidy(text.into()) }
    }

    pub fn decode(path: &Path, bytes: Vec<u8>) -> Result<Self, Problem> {
        let binary =
            || Problem::error("this is not a text file").in_file(path).remedy("check that it is the right file");
        Ok(Self::new(path, decode::to_text(bytes).ok_or_else(binary)?))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder that paths in the file are relative to.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn lines(&self) -> Lines<'_> {
        Lines::new(self)
    }

    /// An error in the file as a whole.
    pub fn error(&self, message: impl Into<String>) -> Problem {
        Problem::error(message).in_file(&self.path)
    }

    pub fn warning(&self, message: impl Into<String>) -> Problem {
        Problem::warning(message).in_file(&self.path)
    }
}
