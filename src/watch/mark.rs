//! Tells whether a file still begins with the bytes that were read from it, or written to it.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

const SAMPLE: u64 = 4096;

/// A length, and a hash of the first and last 4 KiB within it. Content decides and the inode does not, so a
/// file may be copied or moved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    pub length: u64,
    hash: u64,
}

impl Mark {
    /// Marks the first `length` bytes of `file`. Fails if it has fewer.
    pub fn of(file: &File, length: u64) -> io::Result<Mark> {
        let mut bytes = [0; 2 * SAMPLE as usize];
        let size = length.min(SAMPLE) as usize;
        file.read_exact_at(&mut bytes[..size], 0)?;
        file.read_exact_at(&mut bytes[size..2 * size], length - size as u64)?;
        Ok(Mark { length, hash: xxh3_64(&bytes[..2 * size]) })
    }

    pub fn fits(&self, file: &File) -> bool {
        self.length == 0 || Mark::of(file, self.length).is_ok_and(|mark| mark == *self)
    }
}

/// The folder that holds `path`, as a path that can be opened.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
