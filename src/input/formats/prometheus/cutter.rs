//! Cuts replies into blocks of samples.
//!
//! A reply is sorted by series. Without `--time` its samples are handed on as they are read. With it,
//! they are held and sorted by time, so that `watch` finds none late: a live input's reply by reply,
//! and a file's across its replies. Their text stays in the buffer until the last has been handed on,
//! so a checkpoint needs only the state before that text, its length, and a count.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::batch::SampleBatch;
use super::parser::ReplyParser;
use crate::input::block::Parse;
use crate::input::buffer::{Buffer, LastLine};
use crate::input::encoding::Charset;
use crate::input::error::InputError;
use crate::input::format::{Cutter, Opening};
use crate::input::options::ReadOptions;
use crate::input::row::Shape;
use crate::stored::v1::ReaderPosition;

/// The samples of one block, which are about as many as the rows in a block of a table.
const BLOCK_SAMPLES: usize = 1 << 13;
/// The most text whose samples are sorted together. They take about as much memory again.
const MOST_SORTED_BYTES: usize = 256 << 20;
/// Sorting also ends at this many faults, which are held with the samples.
const MOST_FAULTS: usize = 1 << 16;

pub struct ReplyCutter {
    options: ReadOptions,
    charset: Charset,
    parser: ReplyParser,
    /// The batch that is being read, the bytes at the start of the buffer that it has taken, and those of
    /// them that are whole replies.
    reading: (SampleBatch, usize, usize),
    /// The batch that is being handed on, and its faults.
    complete: Option<(Arc<SampleBatch>, Vec<InputError>)>,
    progress: BatchProgress,
}

/// How far the batch at the start of the buffer has come.
#[derive(Default, Serialize, Deserialize)]
struct BatchProgress {
    /// The parser before it, in JSON. Empty if a checkpoint can take the parser as it is.
    parser: String,
    /// Its bytes, once it is complete.
    length: Option<usize>,
    handed_on: usize,
}

impl ReplyCutter {
    pub fn new(opening: Opening) -> Self {
        let (options, charset) = (opening.options.clone(), opening.charset);
        let (parser, reading, complete, progress) = Default::default();
        ReplyCutter { options, charset, parser, reading, complete, progress }
    }

    /// Parses what has come, and tells whether that completes a batch.
    fn read(&mut self, buffer: &Buffer) -> bool {
        let (sorts, (batch, at, whole)) = (self.options.time.is_some(), &mut self.reading);
        if sorts && self.progress.parser.is_empty() {
            self.progress.parser = serde_json::to_string(&self.parser).unwrap_or_default();
        }
        loop {
            let is_full = match self.progress.length {
                Some(length) => *at >= length,
                None if sorts => {
                    let has_reply = !buffer.may_wait() && *at > 0 && self.parser.is_between_replies();
                    has_reply || *at >= MOST_SORTED_BYTES || batch.faults.len() >= MOST_FAULTS
                }
                None => batch.samples.len() >= BLOCK_SAMPLES || !batch.faults.is_empty(),
            };
            if is_full || batch.faults.last().is_some_and(|fault| !fault.is_bad_row()) {
                return true;
            }
            match self.parser.step(&buffer.rest()[*at..], batch, &self.options) {
                Some(length) => {
                    *at += length;
                    *whole = if self.parser.is_between_replies() { *at } else { *whole };
                }
                None if buffer.ended()
                    && buffer.origin.last_line == LastLine::Unfinished
                    && !self.parser.is_between_replies() =>
                {
                    self.charset.warn("the last reply is not finished yet, and its rest is left for the next run");
                    return !sorts || self.read_whole_replies(buffer);
                }
                None if buffer.ended() => {
                    self.parser.finish(batch);
                    *at = buffer.rest().len();
                    return true;
                }
                None => return !sorts && self.progress.length.is_none(),
            }
        }
    }

    /// Reads the batch again without its last reply, whose later series would otherwise be late.
    fn read_whole_replies(&mut self, buffer: &Buffer) -> bool {
        self.progress.length = Some(std::mem::take(&mut self.reading).2);
        self.parser = serde_json::from_str(&self.progress.parser).unwrap_or_default();
        self.read(buffer)
    }

    fn complete(&mut self) -> (Arc<SampleBatch>, Vec<InputError>) {
        let (mut batch, length, _) = std::mem::take(&mut self.reading);
        self.progress.length = Some(length);
        if self.options.time.is_some() {
            batch.samples.sort_by_key(|sample| sample.time);
        }
        batch.warnings.iter().for_each(|warning| self.charset.warn(warning));
        if batch.has_overlap {
            self.charset.warn("a series comes again for times that it has had; those samples are left out");
        }
        let faults = std::mem::take(&mut batch.faults);
        (Arc::new(batch), faults)
    }
}

impl Cutter for ReplyCutter {
    fn shape(&self) -> Shape {
        Shape::Series
    }

    fn sole_key(&self) -> Option<&str> {
        None
    }

    fn cut(&mut self, buffer: &mut Buffer) -> Option<Parse> {
        let (batch, mut faults) = match self.complete.take() {
            Some(complete) => complete,
            None if self.read(buffer) => self.complete(),
            None => return None,
        };
        let (start, count) = (self.progress.handed_on.min(batch.samples.len()), batch.samples.len());
        let end = if self.progress.parser.is_empty() { count } else { count.min(start + BLOCK_SAMPLES) };
        if end < count {
            (self.progress.handed_on, self.complete) = (end, Some((batch.clone(), std::mem::take(&mut faults))));
        } else {
            let length = std::mem::take(&mut self.progress).length.unwrap_or(0);
            buffer.consume(length);
            if length == 0 && faults.is_empty() {
                return None;
            }
        }
        let wildcard = self.options.wildcard.as_ref().and_then(|text| text.parse().ok());
        Some(Box::new(move |visit| {
            batch.samples[start..end].iter().for_each(|sample| visit(Ok(&batch.row(sample, wildcard))));
            faults.into_iter().for_each(|fault| visit(Err(fault)));
        }))
    }

    fn position(&self) -> ReaderPosition {
        let context = match self.progress.parser.as_str() {
            "" => serde_json::to_string(&self.parser)
                .and_then(|parser| serde_json::to_string(&BatchProgress { parser, ..BatchProgress::default() })),
            _ => serde_json::to_string(&self.progress),
        };
        ReaderPosition { context: context.unwrap_or_default(), ..ReaderPosition::default() }
    }

    fn resume(&mut self, position: &ReaderPosition) {
        self.progress = serde_json::from_str(&position.context).unwrap_or_default();
        self.parser = serde_json::from_str(&std::mem::take(&mut self.progress.parser)).unwrap_or_default();
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;
    use crate::input::buffer::Supply;

    /// The next block after a place, as keys and times, from a cutter that has just been opened.
    fn next_block(text: &str, options: &ReadOptions, place: &mut ReaderPosition) -> Option<Vec<(String, i64)>> {
        let mut buffer =
            Buffer::new(Supply::Seekable(Box::new(Cursor::new(text.to_owned()))), Default::default(), true);
        let (charset, name, table_key) = (Charset::new(Default::default()), "-".into(), "-".into());
        let mut cutter =
            ReplyCutter::new(Opening { buffer: &mut buffer, charset, options, pattern: None, name, table_key });
        cutter.resume(place);
        buffer.skip_to(place.offset).unwrap();
        let parse = loop {
            match cutter.cut(&mut buffer) {
                Some(parse) => break parse,
                None if buffer.ended() => return None,
                None => buffer.fill().unwrap(),
            }
        };
        *place = ReaderPosition { offset: buffer.offset(), ..cutter.position() };
        let mut rows = Vec::new();
        parse(&mut |row| rows.push(row.map(|row| (row.key.to_owned(), row.time.unwrap() / 1_000_000_000)).unwrap()));
        Some(rows)
    }

    #[test]
    fn reading_resumes_within_a_reply_in_either_order() {
        let values = Vec::from_iter((0..10_000).map(|time| (time, "1")));
        let series = ["a", "b"].map(|name| serde_json::json!({ "metric": { "__name__": name }, "values": values }));
        let text = serde_json::json!({ "data": { "result": series } }).to_string();
        let mut expected =
            Vec::from_iter((0..20_000).map(|row| (["a", "b"][row / 10_000].to_owned(), row as i64 % 10_000)));
        for time in [None, Some("time".to_owned())] {
            let (options, mut place) = (ReadOptions { time, ..ReadOptions::unnamed() }, ReaderPosition::default());
            let blocks = Vec::from_iter(std::iter::from_fn(|| next_block(&text, &options, &mut place)));
            assert!(blocks.len() > 2 && blocks.concat() == expected);
            expected.sort_by_key(|&(_, time)| time);
        }
    }
}
