//! A regular file, read to its end.

use std::fs::File;
use std::path::PathBuf;

use super::position::open;
use crate::failure::Failure;
use crate::input::block::Block;
use crate::input::buffer::{LastLine, Origin, Supply};
use crate::input::error::InputError;
use crate::input::reader::{Reader, ReaderConfig};
use crate::input::source::{Contents, Position, Source};
use crate::stored::v1::{FileMark, FilePosition};

pub struct FileSource {
    config: ReaderConfig,
    path: Option<PathBuf>,
    size: u64,
    last_line: LastLine,
    /// Where an earlier run left off.
    resumed: FilePosition,
    open: Option<(File, Reader)>,
}

impl FileSource {
    pub fn new(mut config: ReaderConfig, path: Option<PathBuf>, size: u64, last_line: LastLine) -> Self {
        config.args.options.live = false;
        FileSource { config, path, size, last_line, resumed: FilePosition::default(), open: None }
    }

    fn reader(&mut self) -> Result<&mut Reader, InputError> {
        if let Some((_, ref mut reader)) = self.open {
            return Ok(reader);
        }
        let files = open(self.path.as_deref()).and_then(|file| Ok((file.try_clone()?, file)));
        let (file, supply) = files.map_err(|why| self.config.fault(why))?;
        let origin = Origin {
            size: Some(self.size),
            last_line: self.last_line,
            written: file.metadata().and_then(|file| file.modified()).ok(),
        };
        let mut reader = self.config.open(Supply::Seekable(Box::new(supply)), origin)?;
        self.resumed.resume(&mut reader)?;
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
            // This fails only for a file that has just been truncated, which is then read from its start.
            Some((file, reader)) => FileMark::of(file, reader.stored_bytes())
                .map_or(FilePosition::default(), |mark| FilePosition::default().with_mark(mark).at(reader)),
            None => self.resumed.or_start_of(self.path.as_deref()),
        }
        .encode()
    }

    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<(), Failure> {
        let file = open(self.path.as_deref()).map_err(|why| self.config.fault(why))?;
        self.resumed = FilePosition::decode_checked(position, &self.config, accept_new, |read| read.fits(&file))?;
        Ok(())
    }

    fn unread_bytes(&self) -> u64 {
        let unread = |(file, reader): &(File, Reader)| file.metadata().ok()?.len().checked_sub(reader.stored_bytes());
        self.open.as_ref().and_then(unread).unwrap_or(0)
    }
}
