//! The bytes of a growing file. Their end is where the file is rotated or truncated.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How often to look for more bytes, which bounds the delay that following adds.
const POLL: Duration = Duration::from_millis(10);
/// How many of the bytes last read are compared with the file.
const COMPARED_BYTES: usize = 256;

pub struct GrowingFile {
    file: File,
    path: PathBuf,
    offset: u64,
    /// The bytes just before `offset`. A file that was truncated and has grown back no longer has them there.
    last_read: Vec<u8>,
}

impl GrowingFile {
    /// Follows `file` until `path` names another file that has something in it.
    pub fn new(file: &File, path: &Path) -> io::Result<Self> {
        Ok(GrowingFile { file: file.try_clone()?, path: path.to_owned(), offset: 0, last_read: Vec::new() })
    }

    fn is_truncated(&self) -> bool {
        let now = &mut [0; COMPARED_BYTES][..self.last_read.len()];
        self.file.read_exact_at(now, self.offset - now.len() as u64).is_err() || *now != self.last_read
    }

    /// A writer may go on with the old file for a while. Once it has written to the new one, it is done.
    fn is_rotated(&self) -> io::Result<bool> {
        let own = self.file.metadata()?;
        Ok(fs::metadata(&self.path).is_ok_and(|new| (new.dev(), new.ino()) != (own.dev(), own.ino()) && new.len() > 0))
    }
}

impl Read for GrowingFile {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let mut is_rotated = false;
        loop {
            let read = self.file.read_at(into, self.offset)?;
            // Checked after the read, so that no byte of the new content passes for the old.
            if self.is_truncated() {
                return Ok(0);
            }
            if read > 0 || is_rotated || into.is_empty() {
                self.offset += read as u64;
                self.last_read.extend(&into[read.saturating_sub(COMPARED_BYTES)..read]);
                self.last_read.drain(..self.last_read.len().saturating_sub(COMPARED_BYTES));
                return Ok(read);
            }
            is_rotated = self.is_rotated()?;
            if !is_rotated {
                std::thread::sleep(POLL);
            }
        }
    }
}

impl Seek for GrowingFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(offset) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        (self.offset, self.last_read) = (offset, Vec::new());
        Ok(offset)
    }
}
