//! From a source's bytes to blocks: unpacks, transcodes, picks the format, and cuts.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::InputArgs;
use super::block::Block;
use super::buffer::{Buffer, Origin, Supply};
use super::encoding::Charset;
use super::error::InputError;
use super::format::{ColumnNames, Cutter, Format, Opening};
use super::formats::{self, BYTES, PATTERN};
use super::row::Shape;
use super::source::Contents;
use crate::stored::v1::ReaderPosition;

/// All that it takes to open an input, but for its bytes.
#[derive(Clone)]
pub struct ReaderConfig {
    /// The path as it was given, or `-`.
    pub name: Arc<str>,
    /// See [`Opening::table_key`].
    pub table_key: Arc<str>,
    pub args: InputArgs,
}

pub struct Reader {
    name: Arc<str>,
    pub format: &'static Format,
    pub contents: Contents,
    buffer: Buffer,
    cutter: Box<dyn Cutter>,
    /// The stored bytes that earlier blocks have accounted for.
    accounted: u64,
}

impl ReaderConfig {
    /// For one of a run's `paths`.
    pub fn new(path: &Path, paths: &[PathBuf], args: &InputArgs) -> Self {
        let table_key = match paths {
            [first, _, ..] => format!("{} and {} more", first.display(), paths.len() - 1).into(),
            _ => path.to_string_lossy().into(),
        };
        ReaderConfig { name: path.to_string_lossy().into(), table_key, args: args.clone() }
    }

    /// Reads until the format and the header are known.
    pub fn open(&self, supply: Supply, origin: Origin) -> Result<Reader, InputError> {
        let mut buffer = Buffer::new(supply, origin, !self.args.options.live);
        let (format, cutter) = self.open_format(&mut buffer).map_err(|error| error.into_fatal().within(&self.name))?;
        tracing::debug!(file = ?self.name, format = %format.name, "opened");
        let (shape, sole_key) = (cutter.shape(), cutter.sole_key().map(str::to_owned));
        // Files under /proc and the like claim a size of 0, whatever they hold.
        let size = origin
            .size
            .filter(|&size| size >= buffer.stored_bytes() && shape == Shape::Bytes && buffer.is_plain_file());
        let is_empty = buffer.stored_bytes() == 0 && !self.args.options.keep_gzip;
        let contents = Contents { shape, length: size.map(|size| size - buffer.offset()), sole_key, is_empty };
        Ok(Reader { name: self.name.clone(), format, contents, buffer, cutter, accounted: 0 })
    }

    fn open_format(&self, buffer: &mut Buffer) -> Result<(&'static Format, Box<dyn Cutter>), InputError> {
        let InputArgs { format, pattern, options, warnings, kafka_config: _ } = &self.args;
        if !options.keep_gzip {
            buffer.gunzip()?;
        }
        let named = format.or(pattern.as_ref().map(|_| &PATTERN));
        let known = named.or_else(|| formats::by_extension(&self.name)).or(options.keep_gzip.then_some(&BYTES));
        let mut charset = Charset::new(warnings.about(&self.name));
        if known.is_none_or(|format| format.name != BYTES.name) {
            formats::refuse_containers(buffer.rest())?;
            charset.detect(buffer, options)?;
        }
        let format = known.map_or_else(|| formats::by_content(buffer, options, &charset.warnings), Ok)?;
        if options.expects_table() && format.column_names == ColumnNames::None {
            return Err(InputError::usage(format!(
                "the format {} has no columns; leave out the options that name them, or change --format",
                format.name
            )));
        }
        let (name, table_key, pattern) = (self.name.clone(), self.table_key.clone(), pattern.as_ref());
        Ok((format, (format.open)(Opening { buffer, charset, options, pattern, name, table_key })?))
    }

    /// A fault of this input as a whole.
    pub fn fault(&self, cause: impl ToString) -> InputError {
        InputError::fatal(cause.to_string()).within(&self.name)
    }
}

impl Reader {
    /// As [`Source::next_block`](super::source::Source::next_block).
    pub fn next_block(&mut self) -> Result<Option<Block>, InputError> {
        loop {
            let start = self.buffer.offset();
            if let Some(parse) = self.cutter.cut(&mut self.buffer) {
                let size = (self.buffer.offset() - start) as usize;
                let before = std::mem::replace(&mut self.accounted, self.buffer.stored_bytes());
                let stored_bytes = self.accounted.saturating_sub(before);
                return Ok(Some(Block { name: self.name.clone(), parse, size, stored_bytes }));
            }
            if self.buffer.ended() {
                return Ok(None);
            }
            self.buffer.fill().map_err(|error| InputError::from(error).within(&self.name))?;
        }
    }

    /// The bytes read so far, as they are stored.
    pub fn stored_bytes(&self) -> u64 {
        self.buffer.stored_bytes()
    }

    /// The place just after the header, or the last block.
    pub fn position(&self) -> ReaderPosition {
        ReaderPosition { offset: self.buffer.offset(), ..self.cutter.position() }
    }

    /// Goes on from where an earlier reader of the same input stood. Call it before any block is cut.
    pub fn resume(&mut self, position: &ReaderPosition) -> Result<(), InputError> {
        self.cutter.resume(position);
        self.buffer.skip_to(position.offset).map_err(|error| error.within(&self.name))
    }
}
