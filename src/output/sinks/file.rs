//! Lines appended to a regular file, each exactly once across restarts.
//!
//! After a kill, a file may hold alerts from beyond the checkpoint. The resumed run makes the same ones
//! again, so it checks them against that tail and writes only what is new. It cuts the file only where the
//! two differ. Whoever tails the file thus sees no alert twice.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::failure::Failure;
use crate::output::sink::{LineFormat, Resumption, Sink};
use crate::stored::sync_name;
use crate::stored::v1::Fingerprint;

pub struct FileSink<R> {
    name: String,
    file: File,
    format: LineFormat<R>,
    pending: Vec<u8>,
    /// The bytes that an earlier run wrote, and this one has not made again yet.
    tail: Range<u64>,
}

pub fn cannot_write(name: &str, why: io::Error) -> Failure {
    Failure::Failed(format!("cannot write {name}: {why}"))
}

impl<R> FileSink<R> {
    /// `resumption` is `None` for a run that keeps no checkpoints.
    pub fn open(path: &Path, format: LineFormat<R>, resumption: Option<Resumption>) -> Result<Self, Failure> {
        let name = path.display().to_string();
        let failed = |why| cannot_write(&name, why);
        let Resumption { position, will_repeat, accept_new } = resumption.unwrap_or_default();
        let known = position.filter(|end| end.length == 0 || File::open(path).is_ok_and(|file| end.fits(&file)));
        if known != position && !accept_new {
            return Err(Failure::Failed(format!(
                "{name} does not hold the alerts that the checkpoint had written: it was replaced or cut short; put the old file back, or add --accept-new-files to append to this one"
            )));
        }
        let file = OpenOptions::new().read(true).append(true).create(true).open(path).map_err(failed)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Failure::Failed(format!("another process is writing {name}; give each its own --output")));
        }
        if resumption.is_some() {
            sync_name(path).map_err(failed)?;
        }
        let length = file.metadata().map_err(failed)?.len();
        let tail = match known {
            Some(end) if will_repeat => end.length..length,
            Some(end) => cut_half_line(&file, end.length..length).map(|()| 0..0).map_err(failed)?,
            None => 0..0,
        };
        Ok(FileSink { name, file, format, pending: Vec::new(), tail })
    }
}

impl<R> Sink<R> for FileSink<R> {
    fn write(&mut self, result: &R) -> Result<(), Failure> {
        (self.format)(result, &mut self.pending).map_err(Failure::output)
    }

    fn flush(&mut self) -> Result<(), Failure> {
        let lines = std::mem::take(&mut self.pending);
        let written = skip_repeated(&self.file, &mut self.tail, &lines).and_then(|new| self.file.write_all(new));
        written.map_err(|why| cannot_write(&self.name, why))
    }

    fn position(&self) -> Result<Option<(File, Fingerprint)>, Failure> {
        let position = || {
            let length = if self.tail.is_empty() { self.file.metadata()?.len() } else { self.tail.start };
            Ok(Some((self.file.try_clone()?, Fingerprint::of(&self.file, length)?)))
        };
        position().map_err(|why: io::Error| Failure::Failed(format!("cannot read {} back: {why}", self.name)))
    }

    /// Makes the file durable. If the input has been read to its end, what is left of the tail is dropped.
    fn finish(&mut self, is_complete: bool) -> Result<(), Failure> {
        self.flush()?;
        let cut = if is_complete && !self.tail.is_empty() { self.file.set_len(self.tail.start) } else { Ok(()) };
        cut.and_then(|()| self.file.sync_data()).map_err(|why| cannot_write(&self.name, why))
    }
}

/// The part of `lines` that the tail does not hold already.
fn skip_repeated<'a>(file: &File, tail: &mut Range<u64>, lines: &'a [u8]) -> io::Result<&'a [u8]> {
    if tail.is_empty() {
        return Ok(lines);
    }
    let mut held = vec![0; (tail.end - tail.start).min(lines.len() as u64) as usize];
    file.read_exact_at(&mut held, tail.start)?;
    let same = held.iter().zip(lines).take_while(|(held, made)| held == made).count();
    tail.start += same as u64;
    if same < held.len() {
        file.set_len(tail.start)?;
        *tail = 0..0;
    }
    Ok(&lines[same..])
}

/// Drops a last line that a kill left unfinished, looking only within `tail`.
fn cut_half_line(file: &File, mut tail: Range<u64>) -> io::Result<()> {
    let mut block = [0; 4096];
    while !tail.is_empty() {
        let size = (tail.end - tail.start).min(block.len() as u64);
        let block = &mut block[..size as usize];
        tail.end -= size;
        file.read_exact_at(block, tail.end)?;
        if let Some(at) = memchr::memrchr(b'\n', block) {
            return file.set_len(tail.end + at as u64 + 1);
        }
    }
    file.set_len(tail.start)
}
