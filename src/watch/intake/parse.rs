//! Turns each block of a source into rows for the dataflow. Any worker may do that, in any order.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Instant;

use periodflow::{Reading, Sample, Token};

use super::wall::wall_time;
use crate::failure::Failure;
use crate::input::{Backlog, Block, Content, Faults, Job, Position, Row, Shape, Source, Wildcard};
use crate::watch::process::Process;
use crate::watch::record::{FIRST_BYTE, KeyedRow, Letter, RowPayload, WILDCARD, WatchedRow};

pub struct ParsedBlock {
    /// In order of rank, with sequences that count from 0.
    pub rows: Vec<KeyedRow>,
    /// The time and the line of each row, in the input's order. Empty without `--time`.
    pub times: Vec<(i64, u64)>,
    pub faults: Faults,
    /// The block's bytes in the input.
    pub size: usize,
    /// Just after the block, if the run keeps checkpoints.
    pub position: Option<Position>,
    pub unread_bytes: u64,
    /// Those that rotations have taken since the block before.
    pub lost_bytes: u64,
    pub read_at: Instant,
    /// As [`Source::backlog`].
    pub backlog: Option<Backlog>,
    /// Whether the input has ended. Such a block has no rows.
    pub is_last: bool,
}

impl ParsedBlock {
    /// Whether it only brings news of the source's backlog.
    pub fn is_report(&self) -> bool {
        self.backlog.is_some() && self.size == 0 && !self.is_last
    }
}

/// Reads a source, and gives the job of parsing each block.
pub struct BlockReader {
    source: Box<dyn Source>,
    wildcard: Option<String>,
    wants_positions: bool,
    wants_arrivals: bool,
    stop: Arc<AtomicBool>,
    /// Known once the source is open.
    parser: Option<Arc<RowParser>>,
    is_over: bool,
}

impl BlockReader {
    pub fn new(source: Box<dyn Source>, process: &Process) -> Self {
        let Process { args, stop, .. } = process;
        let (wildcard, wants_positions) = (args.tracking.wildcard.clone(), args.checkpoint.is_some());
        let (wants_arrivals, stop) = (args.tracking.arrival_time && !source.has_arrival_times(), stop.clone());
        BlockReader { source, wildcard, wants_positions, wants_arrivals, stop, parser: None, is_over: false }
    }

    fn read(&mut self) -> Result<Job<Result<ParsedBlock, Failure>>, Failure> {
        let parser = match &self.parser {
            Some(parser) => parser,
            None => self.parser.insert(RowParser::new(self.source.contents()?.shape, self.wildcard.as_deref())?.into()),
        };
        let (parser, block) = (parser.clone(), self.source.next_block()?);
        self.is_over = block.is_none();
        let arrival = self.wants_arrivals.then(wall_time);
        if arrival.is_some() && !parser.has_rows && block.as_ref().is_some_and(|block| block.size > 0) {
            return Err(Failure::Usage("--arrival-time needs rows; name a column, or add --format lines".to_owned()));
        }
        let mut parsed = ParsedBlock {
            rows: Vec::new(),
            times: Vec::new(),
            faults: Faults::default(),
            size: block.as_ref().map_or(0, |block| block.size),
            position: self.wants_positions.then(|| self.source.position()),
            unread_bytes: self.source.unread_bytes(),
            lost_bytes: self.source.take_lost_bytes(),
            read_at: Instant::now(),
            backlog: self.source.backlog(),
            is_last: self.is_over,
        };
        Ok(Box::new(move || {
            block.into_iter().for_each(|block| parser.parse(block, arrival, &mut parsed));
            Ok(parsed)
        }))
    }
}

impl Iterator for BlockReader {
    type Item = Job<Result<ParsedBlock, Failure>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.is_over || self.stop.load(Relaxed) {
            return None;
        }
        Some(self.read().unwrap_or_else(|failure| {
            self.is_over = true;
            Box::new(|| Err(failure))
        }))
    }
}

/// Makes a source's rows the dataflow's, and marks the wildcards.
#[derive(Default)]
struct RowParser {
    is_bases: bool,
    has_rows: bool,
    wildcard_letter: Option<Letter>,
    wildcard_token: Option<Token>,
    /// The rows of the block that was parsed last, to size the next.
    usual_rows: AtomicUsize,
}

impl RowParser {
    fn new(shape: Shape, wildcard: Option<&str>) -> Result<Self, Failure> {
        let mut parser = RowParser {
            is_bases: shape == Shape::Bases,
            has_rows: shape.is_table() || shape == Shape::Lines,
            ..RowParser::default()
        };
        match wildcard.map(|text| Wildcard::parse(text, shape)).transpose()? {
            Some(Wildcard::Byte(byte)) => parser.wildcard_letter = Some(parser.letter_of(byte)),
            Some(Wildcard::Character(character)) => parser.wildcard_letter = Some(character.into()),
            Some(Wildcard::Token(token)) => parser.wildcard_token = Some(token),
            None => {}
        }
        Ok(parser)
    }

    fn parse(&self, block: Block, arrival: Option<i64>, ParsedBlock { rows, times, faults, .. }: &mut ParsedBlock) {
        let usual = self.usual_rows.load(Relaxed).min(block.size);
        // A little more than the last block had, because growing the vector would copy it all.
        rows.reserve(usual + usual / 16);
        block.rows(faults, |row| {
            let row = &Row { time: arrival.or(row.time), ..*row };
            if let Some(time) = row.time {
                times.reserve(rows.capacity() - times.len());
                times.push((time, row.line));
            }
            let watched = WatchedRow { sequence: rows.len() as u64, payload: self.payload(row) };
            let tenant = if row.tenant.is_empty() { Token::default() } else { row.tenant.into() };
            rows.push(((tenant, row.key.into()), watched));
        });
        self.usual_rows.store(rows.len(), Relaxed);
        if !times.is_sorted_by_key(|(time, _)| time) {
            rows.sort_unstable_by_key(|(_, row)| row.rank());
        }
    }

    fn letter_of(&self, byte: u8) -> Letter {
        if self.is_bases { byte.into() } else { FIRST_BYTE + Letter::from(byte) }
    }

    #[inline]
    fn payload(&self, row: &Row) -> RowPayload {
        let is_wildcard = |letter| {
            Some(letter) == self.wildcard_letter
                || (self.is_bases && letter == Letter::from(Wildcard::unknown_letter(row.is_protein)))
        };
        let marked = |letter: Letter| if is_wildcard(letter) { WILDCARD } else { letter };
        let missing = || RowPayload::Sample(Sample { time: row.time, reading: Reading::Missing });
        match row.content {
            Content::Token(text) if self.wildcard_token.as_ref().is_some_and(|token| token.as_str() == text) => {
                missing()
            }
            Content::Bytes(bytes) => {
                RowPayload::Letters(bytes.iter().map(|&byte| marked(self.letter_of(byte))).collect())
            }
            Content::Text(text) => RowPayload::Letters(text.iter().map(|&letter| marked(letter.into())).collect()),
            Content::End => RowPayload::End,
            _ => RowPayload::Sample(row.sample()),
        }
    }
}
