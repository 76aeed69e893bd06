//! A place in a file or a pipe, as a checkpoint keeps it.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::Path;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::failure::Failure;
use crate::input::error::{InputError, display_name};
use crate::input::reader::{Reader, ReaderConfig};
use crate::input::source::Position;
use crate::stored::v1::{FileMark, FilePosition, Fingerprint, ReaderPosition};
use crate::text::{counted, safe};

/// Opens a file, or with no path the file that standard input is redirected from.
pub fn open(path: Option<&Path>) -> io::Result<File> {
    path.map_or_else(|| Ok(io::stdin().as_fd().try_clone_to_owned()?.into()), File::open)
}

/// The failure for an input that is not the one that a checkpoint was reading at `position`.
pub fn replaced(config: &ReaderConfig, position: &FilePosition) -> Failure {
    let name = display_name(&config.name);
    let when = match position.size.saturating_sub(position.fingerprint.length) {
        0 => format!(" after {} had been read", counted(position.fingerprint.length, "byte", "bytes")),
        unread => format!(", with at least {} unread", counted(unread, "byte", "bytes")),
    };
    Failure::Failed(format!(
        "{name} is not the file that the checkpoint was reading: it was replaced or cut short{when}; put the old file back, or add --accept-new-files to go on without it"
    ))
}

impl FilePosition {
    pub fn mark(&self) -> FileMark {
        FileMark { fingerprint: self.fingerprint, inode: self.inode, modified: self.modified }
    }

    pub fn with_mark(self, FileMark { fingerprint, inode, modified }: FileMark) -> Self {
        FilePosition { fingerprint, inode, modified, ..self }
    }

    /// Whether no more than a header has been read, with which any file of the same log may begin.
    pub fn is_before_rows(&self) -> bool {
        self.fingerprint.length <= self.hole + self.header.len() as u64
    }

    /// This position, moved to where `reader` stands.
    pub fn at(self, reader: &Reader) -> Self {
        FilePosition { reader: Some(reader.position()), times: None, ..self }
    }

    /// What is left of this position for another file, or the next pipe: how the rows are written.
    pub fn notation(&self) -> Self {
        let times = self.reader.as_ref().and_then(|reader| reader.times.clone()).or(self.times.clone());
        FilePosition { header: self.header.clone(), times, ..FilePosition::default() }
    }

    /// The start of `file`, which follows the file of this position.
    pub fn start_of_next(&self, file: &File) -> Self {
        let mark = FileMark::of(file, 0).unwrap_or_default();
        self.notation().with_mark(FileMark { modified: mark.modified.max(self.modified), ..mark })
    }

    /// Takes a reader that has just been opened to this position.
    pub fn resume(&self, reader: &mut Reader) -> Result<(), InputError> {
        match (&self.reader, &self.times) {
            (Some(position), _) => reader.resume(position),
            (None, Some(times)) => reader.resume(&ReaderPosition { times: Some(times.clone()), ..reader.position() }),
            (None, None) => Ok(()),
        }
    }

    /// This position, with a mark of the file's first bytes if it has none yet.
    pub fn or_start_of(&self, path: Option<&Path>) -> Self {
        let start = || {
            let file = open(path)?;
            let size = file.metadata()?.len();
            let mark = FileMark::of(&file, size.min(Fingerprint::SAMPLE))?;
            // Files that were rotated before the run began are no part of it.
            let modified = mark.modified.max(Timestamp::now().as_nanosecond().try_into().ok());
            io::Result::Ok(FilePosition { size, ..self.clone().with_mark(FileMark { modified, ..mark }) })
        };
        // Whatever keeps the file from being read is told when its turn comes.
        (self.mark() == FileMark::default()).then(|| start().ok()).flatten().unwrap_or_else(|| self.clone())
    }

    pub fn encode(&self) -> Position {
        if let Ok(Value::Object(fields)) = serde_json::to_value(self) { fields } else { Position::new() }
    }

    pub fn decode(position: &Position, config: &ReaderConfig) -> Result<Self, InputError> {
        Self::deserialize(position)
            .map_err(|why| config.fault(format!("its place in the checkpoint is damaged: {why}")))
    }

    /// Decodes the position of an input that has no rotated files. `fits` says whether it is still the same.
    pub fn decode_checked(
        position: &Position,
        config: &ReaderConfig,
        accept_new: bool,
        fits: impl FnOnce(Fingerprint) -> bool,
    ) -> Result<Self, Failure> {
        let position = Self::decode(position, config)?;
        if fits(position.fingerprint) {
            return Ok(position);
        }
        if !accept_new {
            return Err(replaced(config, &position));
        }
        tracing::warn!(
            "{} was replaced since the checkpoint; reading it from its start",
            safe(display_name(&config.name))
        );
        Ok(position.notation())
    }
}
