//! A regular file, read to its end.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use crate::failure::Failure;
use crate::input::block::Block;
use crate::input::buffer::Supply;
use crate::input::error::{InputError, display_name};
use crate::input::reader::{Reader, ReaderConfig};
use crate::input::source::{Contents, Position, Source};
use crate::stored::v1::{FilePosition, Fingerprint};
use crate::text::safe;

pub struct FileSource {
    config: ReaderConfig,
    path: Option<PathBuf>,
    size: u64,
    /// Where an earlier run left off.
    resumed: FilePosition,
    open: Option<(File, Reader)>,
}

/// Opens a file, or with no path the file that standard input is redirected from.
pub fn open(path: Option<&Path>) -> io::Result<File> {
    path.map_or_else(|| Ok(io::stdin().as_fd().try_clone_to_owned()?.into()), File::open)
}

impl FileSource {
    pub fn new(mut config: ReaderConfig, path: Option<PathBuf>, size: u64) -> Self {
        config.args.options.live = false;
        FileSource { config, path, size, resumed: FilePosition::default(), open: None }
    }

    fn reader(&mut self) -> Result<&mut Reader, InputError> {
        if let Some((_, ref mut reader)) = self.open {
            return Ok(reader);
        }
        let files = open(self.path.as_deref()).and_then(|file| Ok((file.try_clone()?, file)));
        let (file, supply) = files.map_err(|why| self.config.fault(why))?;
        let mut reader = self.config.open(Supply::Seekable(Box::new(supply)), Some(self.size))?;
        self.resumed.reader.iter().try_for_each(|position| reader.resume(position))?;
        Ok(&mut self.open.insert((file, reader)).1)
    }
}

impl Source for FileSource {
    fn is_live(&self) -> bool {
        false
    }

    fn can_repeat(&self) -> bool {
        true
    }

    fn contents(&mut self) -> Result<Contents, InputError> {
        Ok(self.reader()?.contents.clone())
    }

    fn next_block(&mut self) -> Result<Option<Block>, InputError> {
        self.reader()?.next_block()
    }

    fn position(&self) -> Position {
        match &self.open {
            Some((file, reader)) => FilePosition::after(file, reader, reader.stored_bytes()),
            None => self.resumed.or_start_of(self.path.as_deref()),
        }
        .encode()
    }

    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<bool, Failure> {
        let position = FilePosition::decode(position, &self.config)?;
        let fits = position.fingerprint.fits(&open(self.path.as_deref()).map_err(|why| self.config.fault(why))?);
        self.resumed = if fits { position } else { replaced(&self.config, accept_new)? };
        Ok(fits)
    }

    fn unread_bytes(&self) -> u64 {
        self.open.as_ref().map_or(0, |(file, reader)| bytes_after(file, reader.stored_bytes()))
    }
}

pub fn bytes_after(file: &File, offset: u64) -> u64 {
    file.metadata().map_or(0, |metadata| metadata.len().saturating_sub(offset))
}

/// Where to begin in an input that is not the one that a checkpoint was reading.
pub fn replaced(config: &ReaderConfig, accept_new: bool) -> Result<FilePosition, Failure> {
    let name = display_name(&config.name);
    if !accept_new {
        return Err(Failure::Failed(format!(
            "{name} is not the file that the checkpoint was reading: it was replaced or cut short; put the old file back, or add --accept-new-files to read this one from its start"
        )));
    }
    tracing::warn!("{} was replaced since the checkpoint; reading it from its start", safe(name));
    Ok(FilePosition::default())
}

impl FilePosition {
    /// Where `reader` stands, having read `length` bytes of `file`.
    pub fn after(file: &File, reader: &Reader, length: u64) -> Self {
        // This fails only for a file that has just been truncated, which is then read from its start.
        Fingerprint::of(file, length).map_or(Self::default(), |fingerprint| FilePosition {
            reader: Some(reader.position()),
            fingerprint,
            header: Vec::new(),
        })
    }

    /// This position, with a fingerprint of the file's first bytes if it has none yet.
    pub fn or_start_of(&self, path: Option<&Path>) -> Self {
        let start =
            || open(path).and_then(|file| Fingerprint::of(&file, bytes_after(&file, 0).min(Fingerprint::SAMPLE)));
        // Whatever keeps the file from being read is told when its turn comes.
        let fingerprint = if self.fingerprint.length > 0 { self.fingerprint } else { start().unwrap_or_default() };
        FilePosition { fingerprint, ..self.clone() }
    }

    pub fn encode(&self) -> Position {
        if let Ok(Value::Object(fields)) = serde_json::to_value(self) { fields } else { Position::new() }
    }

    pub fn decode(position: &Position, config: &ReaderConfig) -> Result<Self, InputError> {
        Self::deserialize(position)
            .map_err(|why| config.fault(format!("its place in the checkpoint is damaged: {why}")))
    }
}
