//! One reading of all the inputs of a process, as a series of batches.
//!
//! With several workers, whole-file streams are read side by side, one for each worker, and the
//! blocks of a table are parsed side by side. Each stream's symbols still come in order.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::batch::Batch;
use super::inputs::{Inputs, Shape};
use super::job::Job;
use super::stream::{Crew, Origin, StreamId};
use super::symbols::FromRow;
use crate::failure::Failure;
use crate::input::{Event, InputError, Reader};

/// How many of a table's blocks each thread parses at a time.
const BLOCKS_PER_THREAD: usize = 24;

/// Takes each batch, and says whether it wants more.
pub type Sink<'a, S> = dyn FnMut(Batch<S>) -> Result<ControlFlow<()>, Failure> + 'a;

/// The inputs of a process, and how to read them.
#[derive(Clone)]
pub struct Pass {
    pub job: Arc<Job>,
    pub inputs: Arc<Inputs>,
    pub shape: Shape,
    pub crew: Crew,
    /// Whether to read no further in a file that tells its length, as a count may.
    pub lengths_only: bool,
}

/// An input that is being read.
struct Open {
    reader: Reader,
    origin: Origin,
    /// The file's or the record's stream, once it has begun.
    stream: Option<StreamId>,
    /// The bytes that earlier batches have accounted for.
    bytes_read: u64,
}

impl Pass {
    /// Reads the inputs from their start.
    pub fn run<S: FromRow>(&self, sink: &mut Sink<S>) -> Result<(), Failure> {
        let count = self.inputs.sources.len();
        let is_wide = self.shape.is_whole_file() && self.job.args.question.window.is_none();
        let width = if is_wide { self.crew.size.min(count) } else { 1 };
        // Each lane reads every `width`-th input, and these all belong to one worker.
        let mut lanes: Vec<(usize, Option<Open>)> = (0..width).map(|source| (source, None)).collect();
        let mut batches = vec![Batch::default()];
        let mut unfinished = 0;
        while unfinished < count {
            for (source, open) in lanes.iter_mut().filter(|(source, _)| *source < count) {
                let has_more = self
                    .turn(*source, open, &mut batches)
                    .or_else(|failure| self.give_up(*source, failure, &mut batches[0]).map(|()| false))?;
                if !has_more {
                    (*source, *open) = (*source + width, None);
                }
            }
            let earlier = std::mem::replace(&mut unfinished, lanes.iter().map(|lane| lane.0).min().unwrap_or(count));
            if batches.len() > 1 || batches[0].is_full(width) || self.inputs.is_live || unfinished >= count {
                let last = batches.len() - 1;
                for (at, mut batch) in std::mem::replace(&mut batches, vec![Batch::default()]).into_iter().enumerate() {
                    batch.unfinished_source = if at == last { unfinished } else { earlier };
                    if sink(batch)?.is_break() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    /// Reads one buffer's worth of an input, and tells whether it has more.
    fn turn<S: FromRow>(
        &self,
        source: usize,
        open: &mut Option<Open>,
        batches: &mut Vec<Batch<S>>,
    ) -> Result<bool, Failure> {
        let open = match open {
            Some(open) => open,
            None => {
                let (reader, origin) = (self.inputs.open(source)?, Origin { source, record: 0 });
                open.insert(Open { reader, origin, stream: None, bytes_read: 0 })
            }
        };
        let (name, size) = (self.inputs.sources[source].name(), self.inputs.sources[source].size());
        let (shape, is_empty) = (Shape::of(&open.reader), open.reader.bytes_read() == 0);
        if shape != self.shape && !is_empty {
            let (found, wanted) = (shape.describe(), self.shape.describe());
            let advice = "scan it apart, or choose one --format for all";
            return Err(Failure::Failed(format!(
                "{name}: it holds {found}, where other inputs hold {wanted}; {advice}"
            )));
        }
        let has_no_stream = shape != self.shape && !self.shape.is_whole_file();
        let is_measured = self.lengths_only && open.reader.length().is_some();
        let has_more = if has_no_stream || is_measured || self.is_spent(open) {
            false
        } else if !self.shape.is_table() {
            self.read_local(open, &mut batches[0])?
        } else if self.crew.size > 1 && !self.inputs.is_live && open.reader.splits() {
            self.read_blocks(&mut open.reader, batches)?
        } else {
            self.read_keyed(&mut open.reader, &mut batches[0])?
        };
        let bytes_read = size.filter(|_| !has_more).unwrap_or(open.reader.bytes_read());
        let last = batches.len() - 1;
        batches[last].bytes_read += bytes_read.saturating_sub(std::mem::replace(&mut open.bytes_read, bytes_read));
        Ok(has_more)
    }

    /// Whether the input's only stream has had its error, so that the rest cannot matter.
    fn is_spent(&self, open: &Open) -> bool {
        let outbox = &self.job.outbox;
        outbox.has_faults()
            && match open.reader.sole_key() {
                Some(key) if self.shape.is_table() => outbox.has_failed(&StreamId::Keyed(key.into())),
                Some(_) => open.stream.as_ref().is_some_and(|id| outbox.has_failed(id)),
                None => false,
            }
    }

    /// Lets a fault in one of several whole-file streams cost that stream alone.
    fn give_up<S: FromRow>(&self, source: usize, failure: Failure, batch: &mut Batch<S>) -> Result<(), Failure> {
        match failure {
            Failure::Failed(cause) if self.shape.is_whole_file() && self.inputs.sources.len() > 1 => {
                let name = self.inputs.sources[source].name();
                let id = StreamId::local(Origin { source, record: 0 }, name, self.crew);
                batch.local(&id, None).is_last = true;
                batch.unreadable.push((id, cause));
                Ok(())
            }
            failure => Err(failure),
        }
    }

    fn read_local<S: FromRow>(&self, open: &mut Open, batch: &mut Batch<S>) -> Result<bool, Failure> {
        let length = open.reader.length();
        let begin = |origin, name: &str| StreamId::local(origin, name, self.crew);
        loop {
            match open.reader.next() {
                Ok(Event::Row(row)) => {
                    batch.push_local(open.stream.get_or_insert_with(|| begin(open.origin, row.key)), length, &row);
                }
                Ok(Event::Close(name)) => {
                    batch.local(&open.stream.take().unwrap_or_else(|| begin(open.origin, name)), length).is_last = true;
                    open.origin.record += 1;
                }
                Ok(Event::Pause) => return Ok(true),
                Ok(Event::End) => return Ok(false),
                Err(error) => self.pass_over(error, batch)?,
            }
        }
    }

    fn read_keyed<S: FromRow>(&self, reader: &mut Reader, batch: &mut Batch<S>) -> Result<bool, Failure> {
        loop {
            match reader.next() {
                Ok(Event::Row(row)) => batch.push_keyed(&row),
                Ok(Event::Close(_)) => {}
                Ok(Event::Pause) => return Ok(true),
                Ok(Event::End) => return Ok(false),
                Err(error) => self.pass_over(error, batch)?,
            }
        }
    }

    /// Cuts a run of blocks for each worker, and parses each run into a batch, on a thread.
    fn read_blocks<S: FromRow>(&self, reader: &mut Reader, batches: &mut Vec<Batch<S>>) -> Result<bool, Failure> {
        std::thread::scope(|scope| {
            let (mut parsers, mut has_more) = (Vec::new(), Ok(true));
            while parsers.len() < self.crew.size && matches!(has_more, Ok(true)) {
                let mut blocks = Vec::new();
                while blocks.len() < BLOCKS_PER_THREAD && matches!(has_more, Ok(true)) {
                    has_more = match reader.next_block() {
                        Ok(block) => Ok(block.map(|block| blocks.push(block)).is_some()),
                        Err(error) => self.pass_over(error, &mut batches[0]).map(|()| true),
                    };
                }
                parsers.push(scope.spawn(move || {
                    let mut batch = Batch::default();
                    for mut block in blocks {
                        while self.read_keyed(&mut block, &mut batch)? {}
                    }
                    Ok::<_, Failure>(batch)
                }));
            }
            for parser in parsers {
                batches.push(parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            has_more
        })
    }

    #[cold]
    fn pass_over<S: FromRow>(&self, error: InputError, batch: &mut Batch<S>) -> Result<(), Failure> {
        if !error.is_bad_row() {
            Err(error.into())
        } else if self.job.args.skip_bad_rows {
            batch.skip_row(error);
            Ok(())
        } else {
            Err(Failure::Failed(format!("{error} (--skip-bad-rows passes over such rows)")))
        }
    }
}
