//! Tells whether a file still begins with the bytes that were read from it, or written to it.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};

use xxhash_rust::xxh3::xxh3_64;

use super::v1::{FileMark, Fingerprint};

/// When a file was last written to, in nanoseconds since the Unix epoch.
pub fn modified(file: &Metadata) -> i64 {
    file.mtime().saturating_mul(1_000_000_000).saturating_add(file.mtime_nsec())
}

impl FileMark {
    /// The mark of the first `length` bytes of `file`. Fails if it has fewer.
    pub fn of(file: &File, length: u64) -> io::Result<Self> {
        let (metadata, fingerprint) = (file.metadata()?, Fingerprint::of(file, length)?);
        Ok(FileMark { fingerprint, inode: Some(metadata.ino()), modified: Some(modified(&metadata)) })
    }
}

impl Fingerprint {
    /// The bytes that are hashed at each end.
    pub const SAMPLE: u64 = 4096;

    /// The fingerprint of the first `length` bytes of `file`. Fails if it has fewer.
    pub fn of(file: &File, length: u64) -> io::Result<Self> {
        let mut bytes = [0; 2 * Self::SAMPLE as usize];
        let size = length.min(Self::SAMPLE) as usize;
        file.read_exact_at(&mut bytes[..size], 0)?;
        file.read_exact_at(&mut bytes[size..2 * size], length - size as u64)?;
        Ok(Fingerprint { length, hash: xxh3_64(&bytes[..2 * size]) })
    }

    pub fn fits(&self, file: &File) -> bool {
        self.length == 0 || Self::of(file, self.length).is_ok_and(|found| found == *self)
    }
}
