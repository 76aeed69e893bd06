//! Lines appended to a regular file, each once across restarts and rotations. The file is never cut.
//!
//! After a kill, the file may hold lines from beyond the checkpoint. The resumed run reads them back, and
//! leaves out what they have [`told`]. Whoever tails the file thus sees no alert twice.

mod told;

use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use told::{Identify, Told};

use crate::failure::Failure;
use crate::output::sink::{LineFormat, Resumption, Sink, SinkPosition};
use crate::rotation::{Whereabouts, locate, open_unpacked};
use crate::stored::sync_name;
use crate::stored::v1::{FileMark, OutputPosition};
use crate::text::safe;

/// How long other lines wait for the one that completes a half-written line.
const COMPLETION_WAIT: Duration = Duration::from_secs(2);

pub struct FileSink<R> {
    path: PathBuf,
    file: File,
    /// The file's length when it was last looked at, to notice when it has been emptied.
    length: u64,
    /// The file that had the name when that was last looked at.
    named: Option<(u64, u64)>,
    format: LineFormat<R>,
    pending: Vec<u8>,
    told: Told,
    /// The start of a line with which a kill or a full disk has left the file.
    half_line: Vec<u8>,
    /// Since when lines have been waiting behind it.
    waiting_since: Option<Instant>,
}

pub fn cannot_write(path: &Path, why: io::Error) -> Failure {
    Failure::Failed(format!("cannot write {}: {why}", path.display()))
}

fn open_to_append(path: &Path) -> Result<File, Failure> {
    let file = OpenOptions::new().read(true).append(true).create(true).open(path);
    file.and_then(|file| sync_name(path).map(|()| file)).map_err(|why| cannot_write(path, why))
}

fn identity(file: io::Result<Metadata>) -> Option<(u64, u64)> {
    file.ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

fn lock(file: &File, path: &Path) -> Result<(), Failure> {
    let Err(TryLockError::WouldBlock) = file.try_lock() else { return Ok(()) };
    Err(Failure::Failed(format!("another process is writing {}; give each its own --output", path.display())))
}

impl<R> FileSink<R> {
    pub fn open(path: &Path, format: LineFormat<R>, identify: Identify, resumed: Resumption) -> Result<Self, Failure> {
        let OutputPosition { mark, told } = resumed.position.clone().unwrap_or_default();
        let known = resumed.position.and_then(|_| locate(path, &mark, mark.fingerprint.length == 0));
        if known.is_none() && mark.fingerprint.length > 0 && !resumed.accept_new {
            return Err(Failure::Failed(format!(
                "{} does not hold the alerts that the checkpoint had written: it was replaced or cut short; put the old file back, or add --accept-new-files to append to this one",
                path.display()
            )));
        }
        let (file, told) = (open_to_append(path)?, Told::new(identify, told));
        lock(&file, path)?;
        let (path, pending, half_line) = (path.to_owned(), Vec::new(), Vec::new());
        let mut sink =
            FileSink { path, file, length: 0, named: None, format, pending, told, half_line, waiting_since: None };
        sink.read_back(known, mark.fingerprint.length).map_err(|why| sink.cannot_read(why))?;
        Ok(sink)
    }

    /// Reads what was written after the checkpoint, which is `offset` bytes into the `known` file.
    fn read_back(&mut self, known: Option<Whereabouts>, offset: u64) -> io::Result<()> {
        let Some(Whereabouts { file, rotated }) = known else { return self.begin_line() };
        self.half_line = self.told.read(&file, offset)?;
        if let [_, later @ ..] = &rotated[..] {
            later.iter().try_for_each(|path| self.told.read(&open_unpacked(path)?, 0).map(drop))?;
            self.half_line = self.told.read(&self.file, 0)?;
        }
        Ok(())
    }

    /// Ends the file's last line, if it has no end.
    fn begin_line(&mut self) -> io::Result<()> {
        let (mut last, length) = (*b"\n", self.file.metadata()?.len());
        length.checked_sub(1).map_or(Ok(()), |offset| self.file.read_exact_at(&mut last, offset))?;
        (self.half_line, self.waiting_since) = (Vec::new(), None);
        if last == *b"\n" {
            return Ok(());
        }
        tracing::warn!("{} ends in half a line, which is left as it is", safe(&self.path.to_string_lossy()));
        self.file.write_all(b"\n")
    }

    /// Writes all lines, whether or not the half line has been completed.
    fn write_all(&mut self) -> Result<(), Failure> {
        let begun = if self.half_line.is_empty() { Ok(()) } else { self.begin_line() };
        let written = begun.and_then(|()| self.file.write_all(&std::mem::take(&mut self.pending)));
        written.map_err(|why| cannot_write(&self.path, why))
    }

    /// Goes on in the file that now has the name. Says whether that is another.
    fn reopen(&mut self) -> Result<bool, Failure> {
        let file = open_to_append(&self.path)?;
        if identity(file.metadata()) == identity(self.file.metadata()) {
            return Ok(false);
        }
        lock(&file, &self.path)?;
        self.finish()?;
        self.file = file;
        self.begin_line().map(|()| true).map_err(|why| cannot_write(&self.path, why))
    }

    /// Whether, since the last look, the file has been deleted or another has got its name. It may be about to
    /// be packed, so lines that still went to it would be lost.
    fn is_displaced(&mut self) -> bool {
        let own = self.file.metadata();
        let is_linked = own.as_ref().is_ok_and(|own| own.nlink() > 0);
        let own = identity(own);
        let named = identity(fs::metadata(&self.path)).or(own.filter(|_| is_linked));
        std::mem::replace(&mut self.named, named) != named && named != own
    }

    fn cannot_read(&self, why: io::Error) -> Failure {
        Failure::Failed(format!("cannot read {} back: {why}", self.path.display()))
    }
}

impl<R> Sink<R> for FileSink<R> {
    fn write(&mut self, result: &R) -> Result<(), Failure> {
        let start = self.pending.len();
        (self.format)(result, &mut self.pending).map_err(Failure::output)?;
        if self.told.take(&self.pending[start..]) {
            self.pending.truncate(start);
        } else if !self.half_line.is_empty() && self.pending[start..].starts_with(&self.half_line) {
            // It was the next line of its stream, so it may go before those of others.
            let rest = self.pending.split_off(start).split_off(std::mem::take(&mut self.half_line).len());
            self.pending.splice(..0, rest);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Failure> {
        let mut may_wait = || self.waiting_since.get_or_insert_with(Instant::now).elapsed() < COMPLETION_WAIT;
        if self.pending.is_empty() || !self.half_line.is_empty() && may_wait() { Ok(()) } else { self.write_all() }
    }

    /// If the file cannot be opened again, the lines still go to the old one.
    fn maintain(&mut self, reopen: bool) -> Result<bool, Failure> {
        self.flush()?;
        let warn = |failure: &Failure| tracing::warn!("{}; still writing to the old file", safe(&failure.to_string()));
        let is_another = (self.is_displaced() || reopen) && self.reopen().inspect_err(warn).unwrap_or(false);
        let length = self.file.metadata().map_err(|why| self.cannot_read(why))?.len();
        Ok((length < std::mem::replace(&mut self.length, length)) | is_another)
    }

    fn position(&mut self) -> Result<Option<SinkPosition>, Failure> {
        if !self.pending.is_empty() {
            self.write_all()?;
        }
        let position = || {
            let length = self.file.metadata()?.len().saturating_sub(self.half_line.len() as u64);
            // The file may be emptied at any moment.
            let mark = FileMark::of(&self.file, length).or_else(|_| FileMark::of(&self.file, 0))?;
            Ok(SinkPosition {
                file: self.file.try_clone()?,
                stored: OutputPosition { mark, told: self.told.to_stored() },
            })
        };
        position().map(Some).map_err(|why| self.cannot_read(why))
    }

    /// Makes the file durable.
    fn finish(&mut self) -> Result<(), Failure> {
        if !self.pending.is_empty() {
            self.write_all()?;
        }
        self.file.sync_data().map_err(|why| cannot_write(&self.path, why))
    }
}
