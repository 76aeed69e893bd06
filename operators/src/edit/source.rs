//! Ways to read a stream a second time.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;

/// One stream, or one window of it, that will be read again.
pub trait Replay<S> {
    /// Sees the next symbols of the first pass.
    fn record(&mut self, symbols: &[S]) -> io::Result<()>;

    /// The next symbols of the second pass, or none at the end. They start at `offset` in the whole
    /// stream. Calls come in order, after the last call to [`record`](Self::record).
    fn play(&mut self, offset: u64) -> io::Result<Vec<S>>;
}

/// Keeps the symbols in memory.
#[derive(Clone, Debug)]
pub struct InMemory<S>(VecDeque<S>);

impl<S> Default for InMemory<S> {
    fn default() -> Self {
        InMemory(VecDeque::new())
    }
}

/// The most symbols in a piece that is played: enough to hide the cost of a read, and small enough to stay in cache.
const PIECE: usize = 1 << 16;

impl<S: Clone> Replay<S> for InMemory<S> {
    fn record(&mut self, symbols: &[S]) -> io::Result<()> {
        self.0.extend(symbols.iter().cloned());
        Ok(())
    }

    fn play(&mut self, _offset: u64) -> io::Result<Vec<S>> {
        Ok(self.0.drain(..self.0.len().min(PIECE)).collect())
    }
}

/// Reads the file whose bytes the stream is. The worker that owns the key must be able to open it.
#[derive(Debug)]
pub struct FileAgain {
    path: PathBuf,
    file: Option<File>,
}

impl FileAgain {
    /// Opens nothing until the second pass.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        FileAgain { path: path.into(), file: None }
    }

    fn read(&mut self, offset: u64) -> io::Result<Vec<u8>> {
        let mut file = self.file.take().map_or_else(|| File::open(&self.path), Ok)?;
        let mut bytes = Vec::with_capacity(PIECE);
        file.seek(SeekFrom::Start(offset))?;
        self.file.insert(file).take(PIECE as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

impl Replay<u8> for FileAgain {
    fn record(&mut self, _symbols: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn play(&mut self, offset: u64) -> io::Result<Vec<u8>> {
        self.read(offset).map_err(|why| io::Error::new(why.kind(), format!("{}: {why}", self.path.display())))
    }
}
