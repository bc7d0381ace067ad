//! A file that the first rank writes while all ranks gather what goes into it.

use std::io;

/// The ranks must go on gathering whatever becomes of the file, so the first error is kept for the end.
pub struct RootWriter<W>(Option<io::Result<W>>);

impl<W> RootWriter<W> {
    /// The other ranks give `None`.
    pub fn new(opened: Option<io::Result<W>>) -> Self {
        Self(opened)
    }

    pub fn write(&mut self, work: impl FnOnce(&mut W) -> io::Result<()>) {
        if let Some(Ok(writer)) = &mut self.0
            && let Err(error) = work(writer)
        {
            self.0 = Some(Err(error));
        }
    }

    /// Does the last `work`, and gives this rank's first error.
    pub fn finish(self, work: impl FnOnce(W) -> io::Result<()>) -> io::Result<()> {
        self.0.map_or(Ok(()), |writer| work(writer?))
    }
}
