//! A file that is read on as it grows, across rotation and truncation.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::file::{bytes_after, replaced};
use super::growing::GrowingFile;
use crate::failure::Failure;
use crate::input::block::Block;
use crate::input::buffer::Supply;
use crate::input::error::InputError;
use crate::input::format::ColumnNames;
use crate::input::reader::{Reader, ReaderConfig};
use crate::input::source::{Contents, Position, Source};
use crate::stored::folder_of;
use crate::stored::v1::{FilePosition, Fingerprint};
use crate::text::safe;

/// How often to look for a file that has been rotated away and not yet made again.
const REOPEN_EVERY: Duration = Duration::from_millis(50);

pub struct FollowedFile {
    config: ReaderConfig,
    path: PathBuf,
    /// Where the next file to be opened is to be read from, and the last header seen.
    start: FilePosition,
    /// Where the file that `start` lies in has been rotated to.
    rotated: Option<PathBuf>,
    /// Whether an earlier file has ended in this run.
    has_rotated: bool,
    open: Option<(File, Reader)>,
    /// The bytes of header that the reader has been given, and the file does not have.
    borrowed: u64,
}

impl FollowedFile {
    pub fn new(config: ReaderConfig, path: PathBuf) -> Self {
        let start = FilePosition::default();
        FollowedFile { config, path, start, rotated: None, has_rotated: false, open: None, borrowed: 0 }
    }

    fn reader(&mut self) -> Result<&mut Reader, InputError> {
        if let Some((_, ref mut reader)) = self.open {
            return Ok(reader);
        }
        let file = loop {
            match File::open(self.rotated.as_ref().unwrap_or(&self.path)) {
                Err(why) if self.has_rotated && why.kind() == io::ErrorKind::NotFound => {
                    std::thread::sleep(REOPEN_EVERY)
                }
                opened => break opened.map_err(|why| self.config.fault(why))?,
            }
        };
        let mut reader = self.read_header(&file)?;
        self.start.reader.iter().try_for_each(|position| reader.resume(position))?;
        Ok(&mut self.open.insert((file, reader)).1)
    }

    /// A table that lacks a header borrows that of the file before it.
    fn read_header(&mut self, file: &File) -> Result<Reader, InputError> {
        let growing = || GrowingFile::new(file, &self.path).map_err(|why| self.config.fault(why));
        match self.config.open(Supply::Seekable(Box::new(growing()?)), None) {
            Ok(reader) => {
                let has_header = reader.format.column_names == ColumnNames::InHeader;
                let mut header = vec![0; if has_header { reader.position().offset as usize } else { 0 }];
                let is_read = file.read_exact_at(&mut header, 0).is_ok();
                (self.start.header, self.borrowed) = (if is_read { header } else { Vec::new() }, 0);
                Ok(reader)
            }
            Err(error) if !self.start.header.is_empty() => {
                tracing::warn!("{error}; going on with the header of the file before it");
                self.borrowed = self.start.header.len() as u64;
                let bytes = Cursor::new(self.start.header.clone()).chain(growing()?);
                self.config.open(Supply::Stream(Box::new(bytes)), None)
            }
            Err(error) => Err(error),
        }
    }

    fn bytes_read(&self, reader: &Reader) -> u64 {
        reader.stored_bytes().saturating_sub(self.borrowed)
    }
}

impl Source for FollowedFile {
    fn is_live(&self) -> bool {
        true
    }

    fn can_repeat(&self) -> bool {
        true
    }

    fn contents(&mut self) -> Result<Contents, InputError> {
        Ok(self.reader()?.contents.clone())
    }

    fn next_block(&mut self) -> Result<Option<Block>, InputError> {
        let reader = self.reader()?;
        if let Some(block) = reader.next_block()? {
            return Ok(Some(block));
        }
        self.config.args.format = Some(reader.format);
        tracing::info!("{} was rotated or truncated; reading it from its start", safe(&self.config.name));
        (self.start.reader, self.start.fingerprint) = Default::default();
        (self.open, self.rotated, self.has_rotated) = (None, None, true);
        // The new file may stay empty for long. A block with no rows moves the position to its start.
        Ok(Some(Block { name: self.config.name.clone(), parse: Box::new(|_| {}), size: 0, stored_bytes: 0 }))
    }

    fn position(&self) -> Position {
        let position = match &self.open {
            Some((file, reader)) => FilePosition::after(file, reader, self.bytes_read(reader)),
            None if self.has_rotated => FilePosition::default(),
            None => self.start.or_start_of(Some(&self.path)),
        };
        FilePosition { header: self.start.header.clone(), ..position }.encode()
    }

    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<bool, Failure> {
        self.start = FilePosition::decode(position, &self.config)?;
        if self.start.fingerprint.fits(&File::open(&self.path).map_err(|why| self.config.fault(why))?) {
            return Ok(true);
        }
        self.rotated = find_rotated(&self.path, &self.start.fingerprint);
        let name = safe(&self.config.name);
        match &self.rotated {
            Some(path) => tracing::warn!("{name} was rotated since the checkpoint; reading the rest of {path:?} first"),
            None => self.start = replaced(&self.config, accept_new)?,
        }
        Ok(self.rotated.is_some())
    }

    fn unread_bytes(&self) -> u64 {
        self.open.as_ref().map_or(0, |(file, reader)| bytes_after(file, self.bytes_read(reader)))
    }
}

/// A file beside `path`, named like it, that fits `fingerprint`.
fn find_rotated(path: &Path, fingerprint: &Fingerprint) -> Option<PathBuf> {
    let stem = path.file_stem()?.as_encoded_bytes();
    let entries = fs::read_dir(folder_of(path)).ok()?.flatten();
    let mut named_alike =
        entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(stem)).map(|entry| entry.path());
    named_alike.find(|path| path.is_file() && File::open(path).is_ok_and(|file| fingerprint.fits(&file)))
}
