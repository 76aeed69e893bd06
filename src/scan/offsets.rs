//! Gives each group of symbols its offset in its stream, and its stream's length where known.

use hashbrown::HashMap;
use periodflow::Chunk;

use super::args::ScanArgs;
use super::batch::Group;
use super::stream_id::StreamId;
use crate::failure::Failure;

/// This process's part of a stream.
#[derive(Clone, Copy, Debug, Default)]
pub struct StreamPart {
    /// The offset of its next symbol.
    pub next: u64,
    /// Where the part ends, if it has been counted.
    pub end: Option<u64>,
    /// The length of the whole stream.
    pub length: Option<u64>,
}

/// What a counting pass has found.
#[derive(Default)]
pub struct Counts {
    /// The streams of tables.
    pub keyed: HashMap<StreamId, StreamPart>,
    /// The lengths of files and records, by input.
    pub local: Vec<Vec<u64>>,
}

pub struct Offsets {
    /// The streams that have begun and not ended.
    open: HashMap<StreamId, StreamPart>,
    counts: Option<Counts>,
    /// Whether to declare the length that a file tells.
    declares_sizes: bool,
    limit: StreamLimit,
    has_grown: bool,
}

/// Enforces `--max-streams`.
pub struct StreamLimit {
    limit: u64,
    /// Whether the report of a stream that has ended stays in memory, for a table or a page.
    holds_reports: bool,
    ended: u64,
}

impl StreamLimit {
    pub fn new(args: &ScanArgs) -> Self {
        let is_streamed = args.output.json || args.wants_regions() || args.question.window.is_some();
        StreamLimit { limit: args.max_streams, holds_reports: !is_streamed || args.output.report.is_some(), ended: 0 }
    }

    pub fn check(&self, open: usize) -> Result<(), Failure> {
        if open as u64 + self.ended <= self.limit {
            return Ok(());
        }
        let advice = if self.ended > 0 { "add --json, which holds no reports," } else { "check --key," };
        Err(Failure::Failed(format!("there are more than {} streams; {advice} or raise --max-streams", self.limit)))
    }
}

impl Offsets {
    pub fn new(args: &ScanArgs, counts: Option<Counts>) -> Self {
        let question = &args.question;
        let declares_sizes = question.mismatches.or(question.edits).is_some() && question.length.is_none();
        Offsets { open: HashMap::new(), counts, declares_sizes, limit: StreamLimit::new(args), has_grown: false }
    }

    /// Fails if a table has too many keys, some of whose streams have not begun.
    pub fn check_keys(&self, keys: usize) -> Result<(), Failure> {
        self.limit.check(keys)
    }

    pub fn chunks<S>(&mut self, groups: Vec<Group<S>>) -> Result<Vec<(StreamId, Chunk<S>)>, Failure> {
        let mut chunks = Vec::with_capacity(groups.len());
        for Group { id, mut symbols, length, is_last } in groups {
            let part = match self.open.get_mut(&id) {
                Some(part) => part,
                None => {
                    let Some(part) = self.begin(&id, length) else {
                        self.warn_of_growth();
                        continue;
                    };
                    self.limit.check(self.open.len() + 1)?;
                    self.open.entry(id.clone()).or_insert(part)
                }
            };
            let room = part.end.map_or(u64::MAX, |end| end - part.next);
            let has_grown = symbols.len() as u64 > room;
            if has_grown {
                symbols.truncate(room as usize);
            }
            let mut chunk = Chunk::new(part.next, symbols);
            part.next = chunk.end();
            (chunk.place.length, chunk.place.last) = (part.length, is_last);
            if is_last {
                chunk.place.length = part.length.or(id.origin().map(|_| part.next));
                self.open.remove(&id);
                self.limit.ended += u64::from(self.limit.holds_reports);
            }
            if has_grown {
                self.warn_of_growth();
            }
            chunks.push((id, chunk));
        }
        Ok(chunks)
    }

    /// The part of a new stream, unless it was not yet there when the input was counted.
    fn begin(&mut self, id: &StreamId, size: Option<u64>) -> Option<StreamPart> {
        let whole = |length| StreamPart { next: 0, end: length, length };
        match (&mut self.counts, id.origin()) {
            _ if size.is_some() => Some(whole(size.filter(|_| self.declares_sizes))),
            (None, _) => Some(whole(None)),
            (Some(counts), None) => counts.keyed.remove(id),
            (Some(counts), Some(origin)) => {
                let length = counts.local[origin.input].get(origin.record).copied();
                // A file that was measured by its size and has since gone has no count, yet is owed an error.
                (length.is_some() || origin.record == 0).then(|| whole(length))
            }
        }
    }

    fn warn_of_growth(&mut self) {
        if !std::mem::replace(&mut self.has_grown, true) {
            tracing::warn!("the input grew after it was measured; the reports leave out what was added");
        }
    }
}
