//! Cuts records into runs of letters.
//!
//! Sequence and quality lines are never held whole, so a chromosome on one line needs no more
//! memory than a short read, and reading can resume in the middle of a record.

use std::ops::Range;

use memchr::memchr2;
use periodflow::Token;

use super::alphabet::{self, is_layout, is_letter};
use crate::input::block::Parse;
use crate::input::buffer::Buffer;
use crate::input::encoding::Charset;
use crate::input::error::{InputError, quoted};
use crate::input::format::{Cutter, Opening};
use crate::input::row::{Content, Row, Shape};
use crate::input::source::has_extension;
use crate::stored::v1::{ReaderPosition, RecordPosition, RecordSection as Section};

/// The context of a checkpoint that is taken within a protein.
const PROTEIN: &str = "protein";
/// It starts the context within a record of unknown alphabet. The letters so far follow.
const UNDECIDED: char = '?';

/// A line's meaning depends on the lines before it, so this format is parsed as it is cut.
pub struct RecordCutter {
    has_qualities: bool,
    charset: Charset,
    max_line: usize,
    place: RecordPosition,
    /// Whether all records are proteins, or none is, where the format or the file's name tells.
    are_proteins: Option<bool>,
    /// Whether this record is one, once that is known.
    is_protein: Option<bool>,
    /// The line that is being read.
    line: u64,
    /// The letters of the block that is being cut. Those from `run_start` on are in none of `runs` yet,
    /// and wait for the next block if their alphabet is not known.
    bases: Vec<u8>,
    run_start: usize,
    runs: Vec<Result<BaseRun, InputError>>,
}

struct BaseRun {
    name: Token,
    is_protein: bool,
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
        self.bases.reserve(buffer.rest().len());
        self.read_lines(buffer);
        self.end_run(false);
        if buffer.ended() {
            self.end_input();
        }
        let runs = Some(std::mem::take(&mut self.runs)).filter(|runs| !runs.is_empty())?;
        let waiting = self.bases.split_off(std::mem::take(&mut self.run_start));
        let bases = std::mem::replace(&mut self.bases, waiting);
        Some(Box::new(move |visit| {
            for run in runs {
                match run {
                    Ok(BaseRun { name, is_protein, bases: range }) => {
                        let content = range.map_or(Content::End, |range| Content::Bytes(&bases[range]));
                        visit(Ok(&Row { is_protein, ..Row::new(name.as_str(), content) }));
                    }
                    Err(fault) => visit(Err(fault)),
                }
            }
        }))
    }

    fn position(&self) -> ReaderPosition {
        let context = match self.is_protein {
            Some(is_protein) => if is_protein { PROTEIN } else { "" }.to_owned(),
            None => format!("{UNDECIDED}{}", self.bases.escape_ascii()),
        };
        ReaderPosition { line: self.line, record: self.place.clone(), context, ..ReaderPosition::default() }
    }

    fn resume(&mut self, position: &ReaderPosition) {
        (self.line, self.place) = (position.line, position.record.clone());
        let waiting = position.context.strip_prefix(UNDECIDED);
        self.is_protein = waiting.is_none().then_some(position.context == PROTEIN);
        self.bases = waiting.unwrap_or_default().into();
    }
}

impl RecordCutter {
    pub fn new(opening: Opening, has_qualities: bool) -> Self {
        let are_proteins =
            if has_qualities { Some(false) } else { has_extension(&opening.name, &["faa"]).then_some(true) };
        let (charset, max_line, (place, bases, runs)) = (opening.charset, opening.options.max_line, Default::default());
        RecordCutter {
            has_qualities,
            charset,
            max_line,
            place,
            are_proteins,
            is_protein: are_proteins,
            line: 1,
            bases,
            run_start: 0,
            runs,
        }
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
                Section::Header if first == Some(b';') && self.awaits_first_name() => {
                    if newline.is_none() && !buffer.ended() && piece.len() <= self.max_line {
                        break;
                    }
                    self.take_name(piece)
                }
                Section::Header if first.is_some_and(is_letter) && !self.has_qualities && !self.awaits_first_name() => {
                    self.place.section = Section::Sequence;
                    continue;
                }
                Section::Header | Section::Sequence if first == Some(b';') => {
                    self.place.discarding = true;
                    Ok(())
                }
                Section::Sequence if piece.trim_ascii_end().iter().fold(true, |all, &byte| all & is_letter(byte)) => {
                    self.take_bases(piece.trim_ascii_end());
                    Ok(())
                }
                Section::Sequence => match piece.iter().position(|&byte| !is_letter(byte) && !is_layout(byte)) {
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
                    self.take_name(piece).map(|()| self.place.section = Section::Sequence)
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
        self.end_run(true);
        self.runs.push(Err(fault));
        if self.place.section != Section::Sequence {
            self.place.section = Section::Lost;
        }
    }

    /// In the oldest form of FASTA, the first comment names a record that has no header.
    fn awaits_first_name(&self) -> bool {
        !self.has_qualities && self.place.name.as_str().is_empty()
    }

    fn take_name(&mut self, line: &[u8]) -> Result<(), InputError> {
        if line.len() > self.max_line {
            return Err(InputError::line_too_long(self.max_line));
        }
        let spare = &mut String::new();
        let name = self.charset.decode(&line[1..], spare)?.split_whitespace().next().unwrap_or_default();
        self.place.name = name.into();
        (self.is_protein, self.place.unmatched) = (self.are_proteins, 0);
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
        self.runs.push(Ok(BaseRun { name: self.place.name.clone(), is_protein: self.is_protein == Some(true), bases }));
    }

    /// Makes a run of the letters that are in none, unless more of them may yet tell their alphabet.
    fn end_run(&mut self, must_decide: bool) {
        let letters = &self.bases[self.run_start..];
        self.is_protein = self.is_protein.or_else(|| alphabet::is_protein(letters, must_decide && !letters.is_empty()));
        if self.is_protein.is_none() {
            return;
        }
        let run = std::mem::replace(&mut self.run_start, self.bases.len())..self.bases.len();
        if !run.is_empty() {
            self.add_run(Some(run));
        }
    }

    fn end_sequence(&mut self) {
        self.end_run(true);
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
