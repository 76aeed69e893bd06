//! One reading of all the inputs of a process, as a [`Feed`] of batches.
//!
//! With several workers, files that are one stream each are read side by side, so that every worker
//! has a stream to work on, and the workers parse a table's blocks. Batches keep the input's order.

use std::sync::Arc;

use super::args::ScanArgs;
use super::batch::RowBatch;
use super::from_row::FromRow;
use super::inputs::Inputs;
use super::ordered_output::OrderedOutput;
use super::stream_id::{LocalWorkers, Origin, StreamId};
use crate::failure::Failure;
use crate::input::{Block, Content, Contents, Faults, Feed, Job, ParsePool, ReadMode, Shape, Source};

/// The blocks of a table that one worker parses into one batch. With fewer, a table of many keys
/// gives chunks that are too short to pay; with more, the batches in flight take much memory.
const BLOCKS_PER_JOB: usize = 24;

pub type Batches<S> = Feed<Result<RowBatch<S>, Failure>>;

/// The inputs of a process, and how to read them.
#[derive(Clone)]
pub struct Pass {
    pub args: Arc<ScanArgs>,
    pub inputs: Arc<Inputs>,
    pub output: Arc<OrderedOutput>,
    pub pool: Arc<ParsePool>,
    pub shape: Shape,
    pub workers: LocalWorkers,
}

impl Pass {
    /// Whether each file is one stream, and gets one report.
    pub fn reports_on_whole_files(&self) -> bool {
        self.shape.is_whole_file() && self.args.question.window.is_none()
    }

    /// Reads the inputs from their start. With `lengths_only`, a file that tells its length is not read.
    ///
    /// A lone worker reads for itself, which keeps each batch in the cache and needs no second thread.
    /// Any other must stay free to serve its peers.
    pub fn start<S: FromRow>(&self, lengths_only: bool) -> Result<Batches<S>, Failure> {
        let width = if self.reports_on_whole_files() { self.workers.count.min(self.inputs.list.len()) } else { 1 };
        let lanes = (0..width).map(|input| ReadingLane { input, open: None }).collect();
        let mut reader = BatchReader { pass: self.clone(), lengths_only, lanes, is_over: false };
        let jobs = std::iter::from_fn(move || reader.next_job());
        match self.workers.total {
            1 => Ok(Feed::Inline(Box::new(jobs))),
            _ => Feed::spawn(jobs, self.pool.clone(), self.workers.count),
        }
    }
}

struct BatchReader {
    pass: Pass,
    lengths_only: bool,
    lanes: Vec<ReadingLane>,
    is_over: bool,
}

/// With `n` lanes, each reads every `n`-th input. The streams of those all belong to one worker.
struct ReadingLane {
    input: usize,
    open: Option<OpenInput>,
}

struct OpenInput {
    source: Box<dyn Source>,
    contents: Contents,
    origin: Origin,
    /// The file's or the record's stream, once it has begun.
    stream: Option<StreamId>,
    bytes_read: u64,
}

impl BatchReader {
    fn next_job<S: FromRow>(&mut self) -> Option<Job<Result<RowBatch<S>, Failure>>> {
        if self.is_over {
            return None;
        }
        let (mut batch, mut unparsed) = (RowBatch::new(self.pass.args.skip_bad_rows), Vec::new());
        let filled = self.fill(&mut batch, &mut unparsed);
        self.is_over |= filled.is_err();
        Some(Box::new(move || {
            unparsed.into_iter().try_for_each(|block| batch.add_table_block(block))?;
            filled.map(|()| batch)
        }))
    }

    /// Reads until `batch`, with the blocks that are left for a worker to parse, is worth sending.
    fn fill<S: FromRow>(&mut self, batch: &mut RowBatch<S>, unparsed: &mut Vec<Block>) -> Result<(), Failure> {
        let (pass, width) = (&self.pass, self.lanes.len());
        let count = pass.inputs.list.len();
        loop {
            for lane in self.lanes.iter_mut().filter(|lane| lane.input < count) {
                let has_more = (lane.read_block(pass, self.lengths_only, batch, unparsed))
                    .or_else(|failure| lane.fail_stream(pass, failure, batch).map(|()| false))?;
                if !has_more {
                    *lane = ReadingLane { input: lane.input + width, open: None };
                }
            }
            batch.unfinished_input = self.lanes.iter().map(|lane| lane.input).min().unwrap_or(count);
            self.is_over = batch.unfinished_input >= count;
            if self.is_over || pass.inputs.is_live || batch.is_full(width) || unparsed.len() >= BLOCKS_PER_JOB {
                return Ok(());
            }
        }
    }
}

impl ReadingLane {
    /// Reads one block, and tells whether the input has more.
    fn read_block<S: FromRow>(
        &mut self,
        pass: &Pass,
        lengths_only: bool,
        batch: &mut RowBatch<S>,
        unparsed: &mut Vec<Block>,
    ) -> Result<bool, Failure> {
        let input = &pass.inputs.list[self.input];
        let open = match &mut self.open {
            Some(open) => open,
            None => self.open.insert(OpenInput::new(pass, self.input)?),
        };
        let is_skipped = (lengths_only && open.contents.length.is_some()) || open.has_failed(pass);
        let Some(block) = (if is_skipped { None } else { open.source.next_block()? }) else {
            if !is_skipped && pass.shape.is_whole_file() && open.contents.shape.is_whole_file() {
                open.end_stream(input.name(), pass.workers, batch);
            }
            batch.bytes_read += input.size().map_or(0, |size| size.saturating_sub(open.bytes_read));
            return Ok(false);
        };
        open.bytes_read += block.stored_bytes;
        batch.bytes_read += block.stored_bytes;
        if !pass.shape.is_table() {
            open.add_block(block, pass.workers, batch)?;
        } else if pass.workers.count > 1 && !pass.inputs.is_live {
            unparsed.push(block);
        } else {
            batch.add_table_block(block)?;
        }
        Ok(true)
    }

    /// Lets a fault in one of several whole-file streams cost that stream alone.
    fn fail_stream<S: FromRow>(&self, pass: &Pass, failure: Failure, batch: &mut RowBatch<S>) -> Result<(), Failure> {
        match failure {
            Failure::Failed(cause) if pass.shape.is_whole_file() && pass.inputs.list.len() > 1 => {
                let origin = Origin { input: self.input, record: 0 };
                let id = StreamId::local(origin, pass.inputs.list[self.input].name(), pass.workers);
                batch.local(&id, None).is_last = true;
                batch.unreadable.push((id, cause));
                Ok(())
            }
            failure => Err(failure),
        }
    }
}

impl OpenInput {
    fn new(pass: &Pass, index: usize) -> Result<Self, Failure> {
        let input = &pass.inputs.list[index];
        let mut source = input.source(ReadMode::ONCE);
        let contents = source.contents()?;
        if contents.shape != pass.shape && !contents.is_empty {
            let (name, found, wanted) = (input.name(), contents.shape.describe(), pass.shape.describe());
            return Err(Failure::Failed(format!(
                "{name}: it holds {found}, where other inputs hold {wanted}; scan it apart, or choose one --format for all"
            )));
        }
        Ok(OpenInput { source, contents, origin: Origin { input: index, record: 0 }, stream: None, bytes_read: 0 })
    }

    /// Whether the input's only stream has had its error, so that the rest cannot matter.
    fn has_failed(&self, pass: &Pass) -> bool {
        pass.output.has_faults()
            && match &self.contents.sole_key {
                Some(key) if pass.shape.is_table() => pass.output.has_failed(&StreamId::Keyed(key.as_str().into())),
                Some(_) => self.stream.as_ref().is_some_and(|id| pass.output.has_failed(id)),
                None => false,
            }
    }

    /// Adds a block of a file that is one stream, or of records.
    fn add_block<S: FromRow>(
        &mut self,
        block: Block,
        workers: LocalWorkers,
        batch: &mut RowBatch<S>,
    ) -> Result<(), Failure> {
        let mut faults = Faults::default();
        block.rows(&mut faults, |row| match row.content {
            Content::End => self.end_stream(row.key, workers, batch),
            _ => {
                let id =
                    self.stream.get_or_insert_with(|| StreamId::record(self.origin, row.key, row.is_protein, workers));
                batch.push_local(id, self.contents.length, row);
            }
        });
        batch.add_faults(faults)
    }

    fn end_stream<S: FromRow>(&mut self, name: &str, workers: LocalWorkers, batch: &mut RowBatch<S>) {
        let id = self.stream.take().unwrap_or_else(|| StreamId::local(self.origin, name, workers));
        batch.local(&id, self.contents.length).is_last = true;
        self.origin.record += 1;
    }
}
