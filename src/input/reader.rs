//! One open input: its buffer, and the parser of its format.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::bases::{Bases, Place};
use super::buffer::Buffer;
use super::encoding::Charset;
use super::format::refuse_containers;
use super::runs::Characters;
use super::table::Table;
use super::{Content, Event, Format, InputArgs, InputError, Kind, Row, Step};

enum Parser {
    /// Holds the length of the run just consumed.
    Bytes(usize),
    Text(Characters),
    Bases(Bases),
    Table(Box<Table>),
}

/// Yields the rows of one input. [`Source`](super::Source) makes one.
pub struct Reader {
    name: Arc<str>,
    format: Format,
    length: Option<u64>,
    buffer: Buffer,
    parser: Parser,
    paused: bool,
    /// Whether the file is one stream, whose [`Event::Close`] is yet to come.
    unclosed: bool,
}

/// A place between two events of an input, from which reading can resume.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    /// Counted after any unpacking and transcoding.
    offset: u64,
    line: u64,
    unclosed: bool,
    within_long_line: bool,
    record: Place,
}

impl Position {
    /// The bytes consumed, counted after any unpacking and transcoding.
    pub fn offset(&self) -> u64 {
        self.offset
    }
}

impl Reader {
    pub(super) fn new(
        name: &Arc<str>,
        table_key: &str,
        mut buffer: Buffer,
        size: Option<u64>,
        args: &InputArgs,
    ) -> Result<Self, InputError> {
        if !args.keep_gzip {
            buffer.gunzip()?;
        }
        let known = args.format_of(name).or(args.keep_gzip.then_some(Format::Bytes));
        let (format, parser) = if known == Some(Format::Bytes) {
            (Format::Bytes, Parser::Bytes(0))
        } else {
            refuse_containers(buffer.rest())?;
            let charset = Charset::detect(&mut buffer, name, args)?;
            let format = known.map_or_else(|| Format::by_content(&mut buffer, args), Ok)?;
            let parser = match format {
                Format::Bytes => Parser::Bytes(0),
                Format::Text => Parser::Text(Characters::new(charset)),
                Format::Fasta | Format::Fastq => {
                    Parser::Bases(Bases::new(format == Format::Fastq, charset, args.max_line))
                }
                _ => {
                    let key = if format == Format::Lines { name } else { table_key };
                    Parser::Table(Box::new(Table::open(format, &mut buffer, charset, key, args)?))
                }
            };
            (format, parser)
        };
        if args.expect_table() && !format.has_columns() {
            return Err(InputError::usage(format!(
                "the format {format} has no columns; leave out the options that name them, or change --format"
            )));
        }
        tracing::debug!(file = ?name, %format, "opened");
        // Files under /proc and the like claim a size of 0, whatever they hold.
        let length = size.filter(|&size| size >= buffer.stored_bytes()).map(|size| size - buffer.offset());
        let length = length.filter(|_| format == Format::Bytes && buffer.is_plain_file());
        let unclosed = matches!(format, Format::Bytes | Format::Text | Format::Lines);
        Ok(Reader { name: name.clone(), format, length, buffer, parser, paused: false, unclosed })
    }

    /// The format, as given or detected.
    pub fn format(&self) -> Format {
        self.format
    }

    /// What the rows hold.
    pub fn kind(&self) -> Kind {
        match &self.parser {
            Parser::Bytes(_) => Kind::Bytes,
            Parser::Text(_) => Kind::Text,
            Parser::Bases(_) => Kind::Bases,
            Parser::Table(table) => table.kind(),
        }
    }

    /// The number of symbols, where the file's size tells it.
    pub fn length(&self) -> Option<u64> {
        self.length
    }

    /// The key of every row, if the input is one stream.
    pub fn sole_key(&self) -> Option<&str> {
        match &self.parser {
            Parser::Bytes(_) | Parser::Text(_) => Some(&self.name),
            Parser::Bases(_) => None,
            Parser::Table(table) => table.sole_key(),
        }
    }

    /// The bytes read so far, as they are stored.
    pub fn bytes_read(&self) -> u64 {
        self.buffer.stored_bytes()
    }

    /// The next event. After [a bad row](InputError::is_bad_row), call it again to go on.
    pub fn next(&mut self) -> Result<Event<'_>, InputError> {
        loop {
            let step = match &mut self.parser {
                Parser::Table(table) => table.step(&mut self.buffer),
                Parser::Text(text) => text.step(&mut self.buffer),
                Parser::Bases(bases) => bases.step(&mut self.buffer),
                Parser::Bytes(run) => {
                    *run = self.buffer.rest().len();
                    self.buffer.consume(*run);
                    Ok(if *run > 0 { Step::Row } else { Step::Starved })
                }
            };
            match step.map_err(|error| error.within(&self.name))? {
                Step::Row => return Ok(Event::Row(self.row())),
                Step::Close => return Ok(Event::Close(self.row().key)),
                Step::Starved if self.buffer.ended() => {
                    return Ok(if std::mem::take(&mut self.unclosed) { Event::Close(&self.name) } else { Event::End });
                }
                Step::Starved if self.paused => self.fill()?,
                Step::Starved => {
                    self.paused = true;
                    return Ok(Event::Pause);
                }
            }
        }
    }

    #[inline]
    fn row(&self) -> Row<'_> {
        let (key, line, content) = match &self.parser {
            Parser::Table(table) => return table.row(),
            Parser::Bytes(run) => (&*self.name, 0, Content::Bytes(self.buffer.consumed(*run))),
            Parser::Text(text) => (&*self.name, 0, Content::Text(&text.run)),
            Parser::Bases(bases) => (bases.place.name.as_str(), bases.line, Content::Bytes(&bases.run)),
        };
        Row { key, tenant: None, time: None, line, content }
    }

    fn fill(&mut self) -> Result<(), InputError> {
        self.paused = false;
        self.buffer.fill().map_err(|error| InputError::from(error).within(&self.name))
    }

    /// Whether [`next_block`](Self::next_block) applies: the format has one symbol per row.
    pub fn splits(&self) -> bool {
        matches!(self.parser, Parser::Table(_))
    }

    /// Cuts off the whole rows that have arrived, unparsed, as a reader for another thread. It
    /// blocks only while there is no whole row. `None` at the end, and for a format that does not
    /// [split](Self::splits).
    pub fn next_block(&mut self) -> Result<Option<Reader>, InputError> {
        while let Parser::Table(table) = &mut self.parser {
            if let Some((table, buffer)) = table.split_off(&mut self.buffer) {
                let (name, parser) = (self.name.clone(), Parser::Table(Box::new(table)));
                return Ok(Some(Reader { name, buffer, parser, unclosed: false, ..*self }));
            }
            if self.buffer.ended() {
                break;
            }
            self.fill()?;
        }
        Ok(None)
    }

    /// The place just after the last event or block.
    pub fn position(&self) -> Position {
        let position = Position { offset: self.buffer.offset(), unclosed: self.unclosed, ..Position::default() };
        match &self.parser {
            Parser::Bytes(_) | Parser::Text(_) => position,
            Parser::Bases(bases) => Position { line: bases.line, record: bases.place.clone(), ..position },
            Parser::Table(table) => Position { line: table.line, within_long_line: table.within_long_line, ..position },
        }
    }

    /// Goes on from where an earlier reader of the same input stood. Call it before any row is read.
    pub fn resume(&mut self, position: &Position) -> Result<(), InputError> {
        self.buffer.skip_to(position.offset).map_err(|error| error.within(&self.name))?;
        self.unclosed = position.unclosed;
        match &mut self.parser {
            Parser::Bytes(_) | Parser::Text(_) => {}
            Parser::Bases(bases) => (bases.line, bases.place) = (position.line, position.record.clone()),
            Parser::Table(table) => (table.line, table.within_long_line) = (position.line, position.within_long_line),
        }
        Ok(())
    }
}
