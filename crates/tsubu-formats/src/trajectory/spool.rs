//! Keeps the rounded positions of a frame until it is complete: the last in memory, and those before them on the disk.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::Path;

pub(super) type Point = [i32; 3];

/// Tests go through the disk with small frames too.
const IN_MEMORY: usize = if cfg!(test) { 37 } else { 1 << 16 };

#[derive(Default)]
pub(super) struct Spool {
    points: Vec<Point>,
    /// It has no name, so nothing is left of it however the run ends.
    file: Option<File>,
    /// How many times `IN_MEMORY` points the file holds.
    batches: usize,
}

impl Spool {
    /// The file is made in the folder of `beside`.
    pub fn push(&mut self, point: Point, beside: &Path) -> io::Result<()> {
        if self.points.len() == IN_MEMORY {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(nameless_file(beside)?),
            };
            let bytes: Vec<_> = self.points.drain(..).flatten().map(i32::to_ne_bytes).collect();
            file.write_all(bytes.as_flattened())?;
            self.batches += 1;
        }
        self.points.push(point);
        Ok(())
    }

    /// All points in order, some at a time.
    pub fn batches(&self) -> impl Iterator<Item = io::Result<Vec<Point>>> {
        let stored = self.file.iter().flat_map(|file| (0..self.batches).map(move |batch| read(file, batch)));
        stored.chain([Ok(self.points.clone())])
    }
}

fn nameless_file(beside: &Path) -> io::Result<File> {
    let path = beside.with_added_extension("spool");
    let file = File::options().read(true).write(true).create(true).truncate(true).open(&path)?;
    fs::remove_file(&path).map(|()| file)
}

fn read(mut file: &File, batch: usize) -> io::Result<Vec<Point>> {
    let mut bytes = vec![[[0; 4]; 3]; IN_MEMORY];
    file.seek(io::SeekFrom::Start((batch * size_of_val(&bytes[..])) as u64))?;
    file.read_exact(bytes.as_flattened_mut().as_flattened_mut())?;
    Ok(bytes.into_iter().map(|point| point.map(i32::from_ne_bytes)).collect())
}
