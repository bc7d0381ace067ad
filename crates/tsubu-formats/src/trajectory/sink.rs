//! An output file that can be written out of order, and reopened at an earlier length.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// It has no buffer: hand it a piece at a time, not an atom. Its errors name the file.
#[derive(Debug)]
pub struct Sink {
    file: File,
    path: PathBuf,
    length: u64,
}

fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write `{}`: {error}", path.display()))
}

impl Sink {
    /// An empty file, or the existing one cut back to `resume_at` bytes.
    pub fn open(path: &Path, resume_at: Option<u64>) -> io::Result<Self> {
        let length = resume_at.unwrap_or(0);
        let open = || {
            let file = File::options().write(true).create(length == 0).truncate(false).open(path)?;
            let found = file.metadata()?.len();
            if found < length {
                return Err(io::Error::other(format!("it has {found} bytes, but had {length} at the checkpoint")));
            }
            file.set_len(length).map(|()| file)
        };
        Ok(Self { file: open().map_err(|error| naming(path, error))?, path: path.to_owned(), length })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let offset = self.reserve(bytes.len() as u64);
        self.write_at(offset, bytes)
    }

    /// Sets bytes aside at the end, to be filled in later, and returns where they start.
    pub fn reserve(&mut self, bytes: u64) -> u64 {
        self.length += bytes;
        self.length - bytes
    }

    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let written = self.file.seek(SeekFrom::Start(offset)).and_then(|_| self.file.write_all(bytes));
        written.map_err(|error| naming(&self.path, error))
    }

    /// The length, once all of it is on the disk.
    pub fn sync(&mut self) -> io::Result<u64> {
        self.file.sync_data().map(|()| self.length).map_err(|error| naming(&self.path, error))
    }

    pub fn error(&self, message: impl Into<String>) -> io::Error {
        naming(&self.path, io::Error::other(message.into()))
    }

    /// Writes the header of a file without frames, and counts the frames of any other.
    pub(super) fn start_or_count(&mut self, header: &[u8], frame_bytes: u64) -> io::Result<u64> {
        match self.length.checked_sub(header.len() as u64) {
            None if self.length == 0 => self.append(header).map(|()| 0),
            Some(0) => self.write_at(0, header).map(|()| 0),
            Some(body) if body.is_multiple_of(frame_bytes) => Ok(body / frame_bytes),
            _ => Err(self.error("its frames are not of the size that this run writes")),
        }
    }
}
