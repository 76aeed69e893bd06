//! FASTA and FASTQ, as runs of capital letters.
//!
//! Sequence and quality lines are never held whole, so a chromosome on one line needs no more
//! memory than a short read, and reading can resume in the middle of a record.

use memchr::memchr2;
use serde::{Deserialize, Serialize};

use super::buffer::Buffer;
use super::encoding::Charset;
use super::{InputError, Step};

/// Whether a byte can be part of a sequence: a letter, a gap or a stop.
pub(super) fn is_base(byte: u8) -> bool {
    byte.is_ascii_alphabetic() | matches!(byte, b'-' | b'.' | b'*')
}

/// Sequence databases print bases in numbered groups.
fn is_layout(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte.is_ascii_digit()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Section {
    #[default]
    Header,
    Sequence,
    Quality,
    /// After a damaged record, until the next header.
    Lost,
}

/// Where reading stands within a record.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Place {
    pub(super) name: String,
    section: Section,
    /// The bases read, less the qualities read.
    unmatched: u64,
    within_line: bool,
    discarding: bool,
}

pub(super) struct Bases {
    has_qualities: bool,
    charset: Charset,
    max_line: usize,
    pub(super) place: Place,
    /// The line that is being read.
    pub(super) line: u64,
    pub(super) run: Vec<u8>,
}

impl Bases {
    pub(super) fn new(has_qualities: bool, charset: Charset, max_line: usize) -> Self {
        Bases { has_qualities, charset, max_line, place: Place::default(), line: 1, run: Vec::new() }
    }

    pub(super) fn step(&mut self, buffer: &mut Buffer) -> Result<Step, InputError> {
        self.run.clear();
        let (header_mark, end_mark) = if self.has_qualities { (b'@', b'+') } else { (b'>', b'>') };
        while let Some(&first) = buffer.rest().first() {
            let newline = memchr2(b'\n', b'\r', buffer.rest());
            let mut piece = &buffer.rest()[..newline.map_or(buffer.rest().len(), |at| at + 1)];
            let first = Some(first).filter(|_| !self.place.within_line);
            let outcome = match self.place.section {
                _ if self.place.discarding => Ok(()),
                Section::Sequence if first == Some(end_mark) => return Ok(self.end_sequence()),
                Section::Header | Section::Sequence if first == Some(b';') => {
                    self.place.discarding = true;
                    Ok(())
                }
                Section::Sequence if piece.trim_ascii_end().iter().fold(true, |all, &byte| all & is_base(byte)) => {
                    self.take_bases(piece.trim_ascii_end());
                    Ok(())
                }
                Section::Sequence => match piece.iter().position(|&byte| !is_base(byte) && !is_layout(byte)) {
                    // The bases before a stray byte are delivered first, so that the error loses none.
                    Some(0) if !self.run.is_empty() => break,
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
            let outcome = outcome.map_err(|error| error.at(self.line));
            if outcome.is_err() && self.place.section != Section::Sequence {
                self.place.section = Section::Lost;
            }
            self.place.within_line = !matches!(piece, [.., b'\n' | b'\r']);
            self.line += u64::from(piece.ends_with(b"\n"));
            buffer.consume(piece.len());
            self.place.discarding = self.place.within_line && (self.place.discarding || outcome.is_err());

            outcome?;
        }
        if !self.run.is_empty() {
            return Ok(Step::Row);
        }
        if buffer.ended() { self.end_input() } else { Ok(Step::Starved) }
    }

    fn take_header(&mut self, line: &[u8]) -> Result<(), InputError> {
        if line.len() > self.max_line {
            return Err(InputError::line_too_long(self.max_line));
        }
        let spare = &mut String::new();
        let name = self.charset.decode(&line[1..], spare)?.split_whitespace().next().unwrap_or_default();
        name.clone_into(&mut self.place.name);
        (self.place.section, self.place.unmatched) = (Section::Sequence, 0);
        Ok(())
    }

    fn take_bases(&mut self, bases: &[u8]) {
        self.run.extend(bases.iter().map(u8::to_ascii_uppercase));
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

    fn end_sequence(&mut self) -> Step {
        if !self.run.is_empty() {
            return Step::Row;
        }
        self.place.section = if self.has_qualities { Section::Quality } else { Section::Header };
        self.place.discarding = self.has_qualities;
        Step::Close
    }

    fn end_input(&mut self) -> Result<Step, InputError> {
        match self.place.section {
            Section::Sequence => Ok(self.end_sequence()),
            Section::Quality if self.place.unmatched > 0 => {
                self.place.section = Section::Lost;
                Err(self.damaged("is cut short").at(self.line - u64::from(!self.place.within_line)))
            }
            _ => Ok(Step::Starved),
        }
    }

    fn damaged(&self, how: &str) -> InputError {
        InputError::bad_row(format!("the record {} {how}", super::error::quoted(&self.place.name)))
    }
}
