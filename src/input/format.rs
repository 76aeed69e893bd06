//! What a format has to provide. To add one, see [`formats`](super::formats).

use std::sync::Arc;

use regex::Regex;

use super::block::Parse;
use super::buffer::Buffer;
use super::encoding::Charset;
use super::error::InputError;
use super::options::ReadOptions;
use super::row::Shape;
use crate::stored::v1::ReaderPosition;

/// The most lines that decide an input's format.
const SAMPLE_LINES: usize = 200;

/// How an input's bytes become streams of symbols.
#[derive(Debug)]
pub struct Format {
    /// The value of `--format`.
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub help: &'static str,
    /// In lower case.
    pub extensions: &'static [&'static str],
    pub column_names: ColumnNames,
    /// Whether an input that begins like this has the format.
    pub recognise: fn(&InputStart) -> bool,
    /// Reads any header, and as far ahead as it takes to know how the rows are written.
    pub open: fn(Opening) -> Result<Box<dyn Cutter>, InputError>,
}

/// Where a format has the names that `--key` and the like refer to.
#[derive(Debug, PartialEq)]
pub enum ColumnNames {
    None,
    InHeader,
    /// Each row has them, or they are always the same.
    InRows,
}

/// The beginning of an input, by which its format is recognised.
pub struct InputStart<'a> {
    /// Without any white space before it.
    pub text: &'a str,
    /// Its first lines that are not blank.
    pub lines: Vec<&'a str>,
    /// Whether this is all of the input.
    pub is_whole: bool,
    /// Whether the options make sense only for a table.
    pub expects_table: bool,
}

impl<'a> InputStart<'a> {
    pub fn new(text: &'a str, is_whole: bool, expects_table: bool) -> Self {
        let text = text.trim_start();
        let lines = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).take(SAMPLE_LINES).collect();
        InputStart { text, lines, is_whole, expects_table }
    }

    /// One of [`lines`](Self::lines), or an empty one.
    pub fn line(&self, index: usize) -> &'a str {
        self.lines.get(index).copied().unwrap_or_default()
    }
}

/// An input that is being opened.
pub struct Opening<'a> {
    pub buffer: &'a mut Buffer,
    pub charset: Charset,
    pub options: &'a ReadOptions,
    pub pattern: Option<&'a Arc<Regex>>,
    /// The key of a file that is one stream.
    pub name: Arc<str>,
    /// The key of a table's rows when no column names their stream. All of a run's inputs share it.
    pub table_key: Arc<str>,
}

/// Cuts an open input into blocks.
pub trait Cutter: Send {
    fn shape(&self) -> Shape;

    /// The key of every row, if the input is one stream.
    fn sole_key(&self) -> Option<&str>;

    /// Consumes whole rows from `buffer`, if it has any, and returns the work of parsing them.
    fn cut(&mut self, buffer: &mut Buffer) -> Option<Parse>;

    /// What it takes to go on from here, but for the offset.
    fn position(&self) -> ReaderPosition {
        ReaderPosition::default()
    }

    fn resume(&mut self, _position: &ReaderPosition) {}

    /// The same format, where each message is a row. `options` may name the messages' own columns too.
    #[cfg(feature = "kafka")]
    fn for_messages(self: Box<Self>, _options: &ReadOptions) -> Option<Box<dyn super::table::MessageCutter>> {
        None
    }
}
