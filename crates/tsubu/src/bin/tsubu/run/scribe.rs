//! The thread that writes a run's files, so that the step loop does not wait for the disk.
//!
//! All ranks call the same methods, which do nothing but on the first. None of them fails: the first error is kept, and
//! the ranks hear of it together when they next compare notes.

use std::collections::BTreeMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};

use tsubu_formats::trajectory::{Contents, FrameWriter, Sink};
use tsubu_model::frame::{FrameHeader, FramePiece};

use super::folder;

/// The step loop waits only while more than this is queued.
const QUEUE_BYTES: usize = 32 << 20;
/// What a job weighs besides its data.
const JOB_BYTES: usize = 256;

/// The length of each file that grows, by name.
pub type Lengths = BTreeMap<String, u64>;

#[derive(Clone, Copy)]
pub struct TextFile(usize);

#[derive(Clone, Copy)]
pub struct FrameFile(usize);

#[derive(Default)]
struct Desk {
    texts: Vec<(String, Sink)>,
    frames: Vec<(String, Box<dyn FrameWriter>)>,
}

type Job = Box<dyn FnOnce(&mut Desk) -> io::Result<()> + Send>;

#[derive(Default)]
struct Shared {
    queued_bytes: Mutex<usize>,
    progress: Condvar,
    error: OnceLock<String>,
}

impl Shared {
    fn wait_for(&self, most_bytes: usize) -> MutexGuard<'_, usize> {
        let queued = self.queued_bytes.lock().unwrap_or_else(PoisonError::into_inner);
        self.progress.wait_while(queued, |queued| *queued > most_bytes).unwrap_or_else(PoisonError::into_inner)
    }

    fn serve(&self, jobs: mpsc::Receiver<(usize, Job)>) {
        let mut desk = Desk::default();
        for (bytes, job) in jobs {
            // After an error the files are left as they are, and a resumed run cuts them back.
            if self.error.get().is_none() {
                let done = catch_unwind(AssertUnwindSafe(|| job(&mut desk)));
                if let Err(error) = done.unwrap_or_else(|_| Err(io::Error::other("a file's writer has a bug"))) {
                    _ = self.error.set(error.to_string());
                }
            }
            *self.wait_for(usize::MAX) -= bytes;
            self.progress.notify_one();
        }
    }
}

pub struct Scribe {
    folder: PathBuf,
    /// Where the files were at the checkpoint that the run goes on from.
    resumed_at: Lengths,
    jobs: Option<mpsc::Sender<(usize, Job)>>,
    shared: Arc<Shared>,
    texts: usize,
    frames: usize,
}

impl Scribe {
    pub fn new(folder: &Path, is_root: bool, resumed_at: Lengths) -> Self {
        let shared = Arc::new(Shared::default());
        let jobs = is_root.then(|| {
            let ((sender, receiver), its_own) = (mpsc::channel(), Arc::clone(&shared));
            let thread = std::thread::Builder::new().name("tsubu-scribe".into()).spawn(move || its_own.serve(receiver));
            _ = thread.map_err(|error| shared.error.set(format!("cannot start the thread that writes: {error}")));
            sender
        });
        Self { folder: folder.to_owned(), resumed_at, jobs, shared, texts: 0, frames: 0 }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether this is the rank that writes. The others need not prepare any text.
    pub fn writes(&self) -> bool {
        self.jobs.is_some()
    }

    fn submit(&self, bytes: usize, job: impl FnOnce(&mut Desk) -> io::Result<()> + Send + 'static) {
        if let Some(jobs) = self.jobs.as_ref().filter(|_| self.error().is_none()) {
            *self.shared.wait_for(QUEUE_BYTES) += bytes + JOB_BYTES;
            _ = jobs.send((bytes + JOB_BYTES, Box::new(job)));
        }
    }

    /// A file that grows. It starts with `header`, or is cut back to where it was at the checkpoint.
    pub fn open_text(&mut self, name: &str, header: String) -> TextFile {
        let (name, path, length) = (name.to_owned(), self.folder.join(name), self.resumed_at.get(name).copied());
        self.submit(header.len(), move |desk| {
            let mut sink = Sink::open(&path, length)?;
            let started = if length.is_none() { sink.append(header.as_bytes()) } else { Ok(()) };
            desk.texts.push((name, sink));
            started
        });
        self.texts += 1;
        TextFile(self.texts - 1)
    }

    pub fn append(&self, TextFile(file): TextFile, text: String) {
        self.submit(text.len(), move |desk| desk.texts[file].1.append(text.as_bytes()));
    }

    /// A file of frames. `open` is given its path, and its length at the checkpoint if there was one.
    pub fn open_frames(
        &mut self,
        name: &str,
        open: impl FnOnce(&Path, Option<u64>) -> io::Result<Box<dyn FrameWriter>>,
    ) -> FrameFile {
        if self.writes() {
            let (name, writer) = (name.to_owned(), open(&self.folder.join(name), self.resumed_at.get(name).copied()));
            self.submit(0, move |desk| writer.map(|writer| desk.frames.push((name, writer))));
        }
        self.frames += 1;
        FrameFile(self.frames - 1)
    }

    /// `gather` hands the frame's pieces to its argument.
    pub fn write_frame(
        &self,
        FrameFile(file): FrameFile,
        (header, contents): (FrameHeader, Contents),
        gather: impl FnOnce(&mut dyn FnMut(FramePiece)),
    ) {
        self.submit(0, move |desk| desk.frames[file].1.begin(&header, contents));
        gather(&mut |piece| {
            let vectors = [&piece.positions, &piece.velocities, &piece.forces].map(|column| size_of_val(&column[..]));
            let bytes = size_of_val(&piece.ids[..]) + vectors.iter().sum::<usize>();
            self.submit(bytes, move |desk| desk.frames[file].1.piece(&piece));
        });
        self.submit(0, move |desk| desk.frames[file].1.end());
    }

    /// Writes a whole file, in place of any earlier one.
    pub fn replace(&self, name: &str, contents: String) {
        let (folder, name) = (self.folder.clone(), name.to_owned());
        self.submit(contents.len(), move |_| {
            folder::replace(&folder, &name, contents.as_bytes()).map_err(io::Error::other)
        });
    }

    /// The first error so far, on this rank.
    pub fn error(&self) -> Option<&String> {
        self.shared.error.get()
    }

    /// Waits until the queue is empty.
    pub fn drain(&self) -> Result<(), String> {
        drop(self.shared.wait_for(0));
        self.error().cloned().map_or(Ok(()), Err)
    }

    /// Waits until everything is on the disk.
    pub fn sync(&self) -> Result<Lengths, String> {
        let (sender, lengths) = mpsc::channel();
        self.submit(0, move |desk| {
            let texts = desk.texts.iter_mut().map(|(name, sink)| Ok((name.clone(), sink.sync()?)));
            let frames = desk.frames.iter_mut().map(|(name, writer)| Ok((name.clone(), writer.sync()?)));
            texts.chain(frames).collect::<io::Result<Lengths>>().map(|lengths| _ = sender.send(lengths))
        });
        self.drain().map(|()| lengths.try_recv().unwrap_or_default())
    }
}
