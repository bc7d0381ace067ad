//! The bytes of a checkpoint, which docs/running.md describes. Every later release must read format 1.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use serde_json::Value;
use tsubu_engine::Record;

const MAGIC: [u8; 8] = *b"tsubuckp";
const FORMAT: u64 = 1;
/// The words that are converted at once.
const WORDS_AT_ONCE: usize = 1 << 13;

/// Takes the parts of a checkpoint in order, and sums them as they pass.
pub struct Writer {
    file: BufWriter<File>,
    checksum: crc32fast::Hasher,
}

impl Writer {
    pub fn create(path: &Path, description: &Value, record: &Record) -> io::Result<Self> {
        let mut writer = Self { file: BufWriter::new(File::create(path)?), checksum: crc32fast::Hasher::new() };
        writer.bytes(&MAGIC)?;
        writer.words(&[FORMAT])?;
        writer.text(&description.to_string())?;
        writer.words(&[record.0.len() as u64])?;
        for (name, numbers) in &record.0 {
            writer.text(name)?;
            writer.words(&[numbers.len() as u64])?;
            numbers.iter().try_for_each(|number| writer.bytes(&number.to_le_bytes()))?;
        }
        Ok(writer)
    }

    fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.checksum.update(bytes);
        self.file.write_all(bytes)
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.words(&[text.len() as u64]).and_then(|()| self.bytes(text.as_bytes()))
    }

    pub fn words(&mut self, words: &[u64]) -> io::Result<()> {
        words.chunks(WORDS_AT_ONCE).try_for_each(|words| {
            self.bytes(words.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().as_flattened())
        })
    }

    /// Returns once all is on the disk.
    pub fn finish(mut self) -> io::Result<()> {
        self.file.write_all(&self.checksum.finalize().to_le_bytes())?;
        self.file.into_inner()?.sync_all()
    }
}

/// A checkpoint, read up to its rows. No length in it is believed beyond the length of the file.
pub struct Reader {
    /// All but the checksum.
    body: io::Take<BufReader<File>>,
    /// The bytes of the file that hold the rows.
    rows: Range<u64>,
    pub description: Value,
    pub record: Record,
}

fn damaged(how: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, how)
}

fn open_body(path: &Path) -> io::Result<io::Take<BufReader<File>>> {
    let file = File::open(path)?;
    let length = file.metadata()?.len().saturating_sub(4);
    Ok(BufReader::new(file).take(length))
}

/// Reads the whole file, and fails unless it is as it was written.
pub fn verify(path: &Path) -> io::Result<()> {
    let (mut body, mut checksum, mut buffer) = (open_body(path)?, crc32fast::Hasher::new(), vec![0; 1 << 16]);
    while let count @ 1.. = body.read(&mut buffer)? {
        checksum.update(&buffer[..count]);
    }
    let mut stored = [0; 4];
    let is_whole = body.into_inner().read_exact(&mut stored).is_ok() && stored == checksum.finalize().to_le_bytes();
    if is_whole { Ok(()) } else { Err(damaged("its checksum is wrong, so it was changed or cut short")) }
}

impl Reader {
    pub fn open(path: &Path) -> io::Result<Self> {
        let body = open_body(path)?;
        let mut reader = Self { rows: 0..body.limit(), body, description: Value::Null, record: Record::default() };
        if reader.bytes(8)? != MAGIC {
            return Err(damaged("it is not a checkpoint of tsubu"));
        }
        let format = reader.word()?;
        if format != FORMAT {
            return Err(damaged(&format!("it is of format {format}, which needs a later release of tsubu")));
        }
        reader.description = serde_json::from_str(&reader.text()?)?;
        for _ in 0..reader.word()? {
            let (name, count) = (reader.text()?, reader.word()?);
            let numbers = reader.words(count)?.into_iter().map(f64::from_bits).collect();
            reader.record.0.insert(name, numbers);
        }
        reader.rows.start = reader.rows.end - reader.body.limit();
        Ok(reader)
    }

    fn bytes(&mut self, count: u64) -> io::Result<Vec<u8>> {
        if count > self.body.limit() {
            return Err(damaged("it ends too early"));
        }
        let mut bytes = vec![0; count as usize];
        self.body.read_exact(&mut bytes).map(|()| bytes)
    }

    fn words(&mut self, count: u64) -> io::Result<Vec<u64>> {
        Ok(self.bytes(count.saturating_mul(8))?.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect())
    }

    fn word(&mut self) -> io::Result<u64> {
        Ok(self.words(1)?[0])
    }

    fn text(&mut self) -> io::Result<String> {
        let length = self.word()?;
        String::from_utf8(self.bytes(length)?).map_err(io::Error::other)
    }

    /// A range of the words of the rows.
    pub fn rows(&mut self, words: Range<usize>) -> io::Result<Vec<u64>> {
        let start = self.rows.start.saturating_add((words.start as u64).saturating_mul(8)).min(self.rows.end);
        self.body.get_mut().seek(SeekFrom::Start(start))?;
        self.body.set_limit(self.rows.end - start);
        self.words(words.len() as u64)
    }
}
