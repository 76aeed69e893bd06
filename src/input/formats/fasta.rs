//! FASTA and FASTQ, as runs of capital letters.
//!
//! Sequence and quality lines are never held whole, so a chromosome on one line needs no more
//! memory than a short read, and reading can resume in the middle of a record.

use std::ops::Range;

use memchr::memchr2;
use periodflow::Token;

use crate::input::block::Parse;
use crate::input::buffer::Buffer;
use crate::input::encoding::Charset;
use crate::input::error::{InputError, quoted};
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::row::{Content, Row, Shape};
use crate::stored::v1::{ReaderPosition, RecordPosition, RecordSection as Section};

pub static FASTA: Format = Format {
    name: "fasta",
    aliases: &[],
    help: "One stream per record, of bases",
    extensions: &["fa", "fasta", "fna", "fas", "ffn"],
    column_names: ColumnNames::None,
    recognise: |start| {
        start.text.starts_with('>') && start.lines.iter().find(|line| !line.starts_with('>')).is_some_and(is_sequence)
    },
    open: |opening| Ok(Box::new(RecordCutter::new(opening, false))),
};

pub static FASTQ: Format = Format {
    name: "fastq",
    aliases: &[],
    help: "Like fasta; qualities are ignored",
    extensions: &["fq", "fastq"],
    column_names: ColumnNames::None,
    recognise: |start| {
        let has_qualities = start.line(2).starts_with('+') || start.lines.len() == 2 && !start.is_whole;
        start.text.starts_with('@') && is_sequence(&start.line(1)) && has_qualities
    },
    open: |opening| Ok(Box::new(RecordCutter::new(opening, true))),
};

fn is_sequence(line: &&str) -> bool {
    line.trim().bytes().all(is_base) && !line.is_empty()
}

/// Whether a byte can be part of a sequence: a letter, a gap or a stop.
fn is_base(byte: u8) -> bool {
    byte.is_ascii_alphabetic() | matches!(byte, b'-' | b'.' | b'*')
}

/// Sequence databases print bases in numbered groups.
fn is_layout(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte.is_ascii_digit()
}

/// A line's meaning depends on the lines before it, so this format is parsed as it is cut.
struct RecordCutter {
    has_qualities: bool,
    charset: Charset,
    max_line: usize,
    place: RecordPosition,
    /// The line that is being read.
    line: u64,
    /// The bases of the block that is being cut. Those from `run_start` on are in none of `runs` yet.
    bases: Vec<u8>,
    run_start: usize,
    runs: Vec<Result<BaseRun, InputError>>,
}

struct BaseRun {
    name: Token,
    /// `None` for the end of the record.
    bases: Option<Range<usize>>,
}

impl Cutter for RecordCutter {
    fn shape(&self) -> Shape {
        Shape::Bases
    }

    fn sole_key(&self) -> Option<&str> {
        None
    }

    fn cut(&mut self, buffer: &mut Buffer) -> Option<Parse> {
        (self.bases, self.run_start) = (Vec::with_capacity(buffer.rest().len()), 0);
        self.read_lines(buffer);
        self.end_run();
        if buffer.ended() {
            self.end_input();
        }
        let runs = Some(std::mem::take(&mut self.runs)).filter(|runs| !runs.is_empty())?;
        let bases = std::mem::take(&mut self.bases);
        Some(Box::new(move |visit| {
            for run in runs {
                match run {
                    Ok(BaseRun { name, bases: range }) => {
                        let content = range.map_or(Content::End, |range| Content::Bytes(&bases[range]));
                        visit(Ok(&Row::new(name.as_str(), content)));
                    }
                    Err(fault) => visit(Err(fault)),
                }
            }
        }))
    }

    fn position(&self) -> ReaderPosition {
        ReaderPosition { line: self.line, record: self.place.clone(), ..ReaderPosition::default() }
    }

    fn resume(&mut self, position: &ReaderPosition) {
        (self.line, self.place) = (position.line, position.record.clone());
    }
}

impl RecordCutter {
    fn new(opening: Opening, has_qualities: bool) -> Self {
        let (charset, max_line, (place, bases, runs)) = (opening.charset, opening.options.max_line, Default::default());
        RecordCutter { has_qualities, charset, max_line, place, line: 1, bases, run_start: 0, runs }
    }

    /// Consumes all of `buffer`, but for a header that is not whole yet.
    fn read_lines(&mut self, buffer: &mut Buffer) {
        let (header_mark, end_mark) = if self.has_qualities { (b'@', b'+') } else { (b'>', b'>') };
        while let Some(&first) = buffer.rest().first() {
            let newline = memchr2(b'\n', b'\r', buffer.rest());
            let mut piece = &buffer.rest()[..newline.map_or(buffer.rest().len(), |at| at + 1)];
            let first = Some(first).filter(|_| !self.place.within_line);
            let outcome = match self.place.section {
                _ if self.place.discarding => Ok(()),
                Section::Sequence if first == Some(end_mark) => {
                    self.end_sequence();
                    continue;
                }
                Section::Header | Section::Sequence if first == Some(b';') => {
                    self.place.discarding = true;
                    Ok(())
                }
                Section::Sequence if piece.trim_ascii_end().iter().fold(true, |all, &byte| all & is_base(byte)) => {
                    self.take_bases(piece.trim_ascii_end());
                    Ok(())
                }
                Section::Sequence => match piece.iter().position(|&byte| !is_base(byte) && !is_layout(byte)) {
                    Some(0) => Err(InputError::bad_row(format!(
                        "\"{}\" is not a base; check --format",
                        piece[0].escape_ascii()
                    ))),
                    stray => {
                        piece = &piece[..stray.unwrap_or(piece.len())];
                        piece.split(|&byte| is_layout(byte)).for_each(|bases| self.take_bases(bases));
                        Ok(())
                    }
                },
                Section::Quality => self.take_qualities(piece, newline.is_some()),
                Section::Header | Section::Lost if first == Some(header_mark) => {
                    if newline.is_none() && !buffer.ended() && piece.len() <= self.max_line {
                        break;
                    }
                    self.take_header(piece)
                }
                Section::Header if !piece.trim_ascii().is_empty() => {
                    let mark = char::from(header_mark);
                    Err(InputError::bad_row(format!("a record must start with \"{mark}\"; check --format")))
                }
                Section::Header | Section::Lost => Ok(()),
            };
            let is_bad = outcome.is_err();
            if let Err(fault) = outcome {
                self.add_fault(fault.at(self.line));
            }
            self.place.within_line = !matches!(piece, [.., b'\n' | b'\r']);
            self.line += u64::from(piece.ends_with(b"\n"));
            buffer.consume(piece.len());
            self.place.discarding = self.place.within_line && (self.place.discarding || is_bad);
        }
    }

    fn add_fault(&mut self, fault: InputError) {
        self.end_run();
        self.runs.push(Err(fault));
        if self.place.section != Section::Sequence {
            self.place.section = Section::Lost;
        }
    }

    fn take_header(&mut self, line: &[u8]) -> Result<(), InputError> {
        if line.len() > self.max_line {
            return Err(InputError::line_too_long(self.max_line));
        }
        let spare = &mut String::new();
        let name = self.charset.decode(&line[1..], spare)?.split_whitespace().next().unwrap_or_default();
        self.place.name = name.into();
        (self.place.section, self.place.unmatched) = (Section::Sequence, 0);
        Ok(())
    }

    fn take_bases(&mut self, bases: &[u8]) {
        self.bases.extend(bases.iter().map(u8::to_ascii_uppercase));
        self.place.unmatched += bases.len() as u64;
    }

    fn take_qualities(&mut self, piece: &[u8], ends_line: bool) -> Result<(), InputError> {
        let unmatched = self.place.unmatched.checked_sub(piece.trim_ascii().len() as u64);
        self.place.unmatched = unmatched.ok_or_else(|| self.damaged("has not one quality for each base"))?;
        if self.place.unmatched == 0 && ends_line {
            self.place.section = Section::Header;
        }
        Ok(())
    }

    fn add_run(&mut self, bases: Option<Range<usize>>) {
        self.runs.push(Ok(BaseRun { name: self.place.name.clone(), bases }));
    }

    fn end_run(&mut self) {
        let run = std::mem::replace(&mut self.run_start, self.bases.len())..self.bases.len();
        if !run.is_empty() {
            self.add_run(Some(run));
        }
    }

    fn end_sequence(&mut self) {
        self.end_run();
        self.add_run(None);
        self.place.section = if self.has_qualities { Section::Quality } else { Section::Header };
        self.place.discarding = self.has_qualities;
    }

    fn end_input(&mut self) {
        if self.place.section == Section::Sequence {
            self.end_sequence();
        }
        if self.place.section == Section::Quality && self.place.unmatched > 0 {
            self.add_fault(self.damaged("is cut short").at(self.line - u64::from(!self.place.within_line)));
        }
    }

    fn damaged(&self, how: &str) -> InputError {
        InputError::bad_row(format!("the record {} {how}", quoted(self.place.name.as_str())))
    }
}
