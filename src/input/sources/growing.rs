//! The bytes of a file that may grow, or be truncated, while it is read. Reading never waits.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};

use crate::locks::lock;
use crate::stored::v1::FileMark;

/// Why a file gives no more bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Halt {
    /// It has none yet.
    Waiting,
    /// It no longer holds the bytes that were read.
    Truncated,
    Ended,
}

/// What is known of the file. Its reader and its owner share that.
pub struct Growth {
    pub file: File,
    /// Of all the bytes that have been read.
    pub mark: FileMark,
    /// The file's size when it last held them.
    pub size: u64,
    /// How many of them follow the last line break.
    pub unfinished: u64,
    /// Whether the file's end counts as the end of its bytes.
    pub is_final: bool,
    /// Why the last read failed, unless that was a fault.
    pub halt: Option<Halt>,
}

impl Growth {
    /// Reads at `offset`, and checks afterwards that the file is still the same, so that no byte of new
    /// content passes for the old.
    pub fn read_at(&mut self, into: &mut [u8], offset: u64) -> io::Result<usize> {
        self.halt = None;
        let read = self.file.read_at(into, offset)?;
        let length = self.mark.fingerprint.length.max(offset + read as u64);
        let (size, mark) = (self.file.metadata()?.len(), FileMark::of(&self.file, length));
        let is_same = |mark: &FileMark| match length == self.mark.fingerprint.length {
            true => length == 0 || mark.fingerprint == self.mark.fingerprint,
            false => self.mark.fingerprint.fits(&self.file),
        };
        let Some(mark) = mark.ok().filter(is_same) else { return self.halt_for(Halt::Truncated) };
        (self.size, self.mark) = (size, FileMark { modified: mark.modified.max(self.mark.modified), ..mark });
        let after_break = memchr::memrchr(b'\n', &into[..read]).map(|at| (read - at - 1) as u64);
        self.unfinished = after_break.unwrap_or(self.unfinished + read as u64);
        if read > 0 || self.is_final { Ok(read) } else { self.halt_for(Halt::Waiting) }
    }

    fn halt_for(&mut self, halt: Halt) -> io::Result<usize> {
        self.halt = Some(halt);
        Err(ErrorKind::WouldBlock.into())
    }
}

/// Reads the file from `start` on.
pub struct GrowingFile {
    growth: Arc<Mutex<Growth>>,
    start: u64,
    offset: u64,
}

impl GrowingFile {
    pub fn new(growth: &Arc<Mutex<Growth>>, start: u64) -> Self {
        GrowingFile { growth: growth.clone(), start, offset: 0 }
    }
}

impl Read for GrowingFile {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let read = lock(&self.growth).read_at(into, self.start + self.offset)?;
        self.offset += read as u64;
        Ok(read)
    }
}

impl Seek for GrowingFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(offset) = to else { return Err(ErrorKind::Unsupported.into()) };
        self.offset = offset;
        Ok(offset)
    }
}
