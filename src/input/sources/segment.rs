//! One of the files in which a log lies: the one that has its name, or one that it was rotated to.

use std::fs::{File, Metadata};
use std::io::{self, Cursor, Read};
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};

use super::growing::{GrowingFile, Growth, Halt};
use crate::input::block::Block;
use crate::input::buffer::{LastLine, Origin, Supply, WINDOW};
use crate::input::error::InputError;
use crate::input::format::ColumnNames;
use crate::input::reader::{Reader, ReaderConfig};
use crate::input::source::Contents;
use crate::locks::lock;
use crate::stored::v1::FilePosition;

/// A result, or why the file has none now.
pub type Progress<T> = Result<Result<T, Halt>, InputError>;

pub struct Segment {
    pub config: ReaderConfig,
    growth: Arc<Mutex<Growth>>,
    /// Where reading began, with the latest header.
    start: FilePosition,
    pub last_line: LastLine,
    reader: Option<Reader>,
    /// Whether the reader has cut any block.
    has_rows: bool,
    /// The file's size when it was last too short to show its format and its header.
    too_short: Option<u64>,
    /// Whether zeros at its start are a hole. A writer that does not append leaves one after a truncation.
    may_have_hole: bool,
}

impl Segment {
    pub fn new(config: ReaderConfig, file: File, start: FilePosition) -> Self {
        let (mark, size) = (start.mark(), start.size.max(start.fingerprint.length));
        let growth = Arc::new(Mutex::new(Growth { file, mark, size, unfinished: 0, is_final: false, halt: None }));
        let may_have_hole = start.reader.is_none() && config.args.format.is_some_and(|format| format.name != "bytes");
        let last_line = LastLine::Row;
        Segment { config, growth, start, last_line, reader: None, has_rows: false, too_short: None, may_have_hole }
    }

    /// Takes the file's end for the end of its rows. `last_line` counts only if nothing has been read yet.
    pub fn make_final(&mut self, last_line: LastLine) {
        (lock(&self.growth).is_final, self.last_line, self.too_short) = (true, last_line, None);
    }

    /// Lets go of the reader. Whatever the file gains can still be read.
    pub fn close(&mut self) {
        (self.start, self.reader, self.has_rows, self.may_have_hole) = (self.position(), None, false, false);
        lock(&self.growth).is_final = false;
    }

    pub fn is_open(&self) -> bool {
        self.reader.is_some()
    }

    pub fn contents(&mut self) -> Progress<Contents> {
        Ok(self.reader()?.map(|reader| reader.contents.clone()))
    }

    pub fn next_block(&mut self) -> Progress<Block> {
        let block = match self.reader()? {
            Ok(reader) => reader.next_block(),
            Err(halt) => return Ok(Err(halt)),
        };
        self.has_rows |= matches!(block, Ok(Some(_)));
        Ok(self.halted(block)?.and_then(|block| block.ok_or(Halt::Ended)))
    }

    /// Tells a read that found nothing from one that failed.
    fn halted<T>(&self, outcome: Result<T, InputError>) -> Progress<T> {
        outcome.map(Ok).or_else(|fault| lock(&self.growth).halt.take().map(Err).ok_or(fault))
    }

    fn reader(&mut self) -> Progress<&mut Reader> {
        if let Some(ref mut reader) = self.reader {
            return Ok(Ok(reader));
        }
        let size = self.metadata().map_err(|why| self.config.fault(why))?.len();
        if self.too_short == Some(size) {
            return Ok(Err(Halt::Waiting));
        }
        let opened = self.open();
        let opened = self.halted(opened)?;
        self.too_short = matches!(opened, Err(Halt::Waiting)).then_some(size);
        Ok(opened.map(|reader| self.reader.insert(reader)))
    }

    /// A table that lacks a header borrows that of the file before it.
    fn open(&mut self) -> Result<Reader, InputError> {
        if self.may_have_hole {
            self.start.hole = leading_zeros(&lock(&self.growth).file).map_err(|why| self.config.fault(why))?;
        }
        let origin = Origin {
            size: None,
            last_line: self.last_line,
            written: self.metadata().and_then(|file| file.modified()).ok(),
        };
        let bytes = || GrowingFile::new(&self.growth, self.start.hole);
        let mut reader = match self.config.open(Supply::Seekable(Box::new(bytes())), origin) {
            Ok(reader) => {
                let has_header = reader.format.column_names == ColumnNames::InHeader;
                let mut header = vec![0; if has_header { reader.position().offset as usize } else { 0 }];
                let is_read = lock(&self.growth).file.read_exact_at(&mut header, self.start.hole).is_ok();
                if !reader.contents.is_empty {
                    self.start.header = if is_read { header } else { Vec::new() };
                }
                reader
            }
            Err(error) if self.is_half_a_line() => {
                tracing::warn!("{error}; its first line is not finished yet, and is left for the next run");
                return self.config.open(Supply::Stream(Box::new(io::empty())), origin);
            }
            Err(error) if !self.start.header.is_empty() && lock(&self.growth).halt.is_none() => {
                let bytes = Cursor::new(self.start.header.clone()).chain(bytes());
                let reader = self.config.open(Supply::Stream(Box::new(bytes)), origin)?;
                tracing::warn!("{error}; going on with the header of the file before it");
                reader
            }
            Err(error) => return Err(error),
        };
        self.start.resume(&mut reader)?;
        if !reader.contents.is_empty {
            self.config.args.format = Some(reader.format);
        }
        Ok(reader)
    }

    /// Whether a later run will find more of the first line, which is all that there is.
    fn is_half_a_line(&self) -> bool {
        let (unread, growth) = (self.unread_bytes(), lock(&self.growth));
        let read = growth.mark.fingerprint.length.saturating_sub(self.start.hole);
        self.last_line == LastLine::Unfinished
            && self.start.reader.is_none()
            && unread == 0
            && (1..=growth.unfinished).contains(&read)
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        lock(&self.growth).file.metadata()
    }

    pub fn header_bytes(&self) -> u64 {
        self.start.header.len() as u64
    }

    pub fn position(&self) -> FilePosition {
        let Growth { mark, size, .. } = *lock(&self.growth);
        let start = FilePosition { size, ..self.start.clone().with_mark(mark) };
        match &self.reader {
            Some(reader) if self.has_rows => start.at(reader),
            _ => start,
        }
    }

    /// The bytes that the file has now beyond those read.
    pub fn unread_bytes(&self) -> u64 {
        let read = lock(&self.growth).mark.fingerprint.length;
        self.metadata().map_or(0, |file| file.len().saturating_sub(read))
    }

    /// The bytes that the file had when it was last whole, and that are in no block.
    pub fn uncut_bytes(&self) -> u64 {
        let growth = lock(&self.growth);
        let is_table = self.reader.as_ref().is_none_or(|reader| reader.contents.shape.is_table());
        growth.size.saturating_sub(growth.mark.fingerprint.length) + if is_table { growth.unfinished } else { 0 }
    }
}

/// How many zeros a file begins with, unless they are so few that they may belong to UTF-16 or UTF-32.
fn leading_zeros(file: &File) -> io::Result<u64> {
    let (mut block, mut zeros) = (vec![0; WINDOW], 0);
    loop {
        let read = file.read_at(&mut block, zeros)?;
        let more = block[..read].iter().take_while(|&&byte| byte == 0).count();
        zeros += more as u64;
        if more < WINDOW {
            return Ok(if zeros < size_of::<char>() as u64 { 0 } else { zeros });
        }
    }
}
