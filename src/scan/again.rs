//! How each stream is read a second time, for the edit pipeline.
//!
//! A stream that is a whole regular file is read from that file again. Any other is spooled by the
//! worker that owns it.

use std::io;
use std::sync::Arc;

use periodflow::Symbol;
use periodflow::edit::{Replay, Spool};

use super::inputs::{Inputs, Shape};
use super::job::Job;
use super::stream::StreamId;
use super::symbols::FromRow;
use crate::input::{Event, Reader};

/// Whether second passes wait for the input to end, so that they run side by side on all workers.
///
/// Windows and records do not: there may be no end to them, and their answers would pile up.
pub fn is_deferred(job: &Job, shape: Shape) -> bool {
    let (question, cluster) = (&job.args.question, &job.args.cluster);
    let has_company = cluster.workers * cluster.processes > 1;
    question.edits.is_some() && has_company && question.window.is_none() && shape != Shape::Bases
}

/// Chooses the source of each stream of one worker.
pub fn sources<S: FromRow + Symbol>(
    job: &Arc<Job>,
    shape: Shape,
) -> impl FnMut(&StreamId) -> Box<dyn Replay<S>> + use<S> {
    let (job, spool) = (job.clone(), Spool::new());
    let is_whole = shape.is_whole_file() && job.args.question.window.is_none();
    move |id| match (id.origin(), job.inputs.get()) {
        (Some(origin), Some(inputs)) if is_whole && inputs.sources[origin.source].size().is_some() => {
            let skips_bad_rows = job.args.skip_bad_rows;
            Box::new(Reopened { inputs: inputs.clone(), source: origin.source, skips_bad_rows, reader: None })
        }
        _ => spool.tape(),
    }
}

/// A file that is opened again when its second pass begins.
struct Reopened {
    inputs: Arc<Inputs>,
    source: usize,
    skips_bad_rows: bool,
    reader: Option<Reader>,
}

impl<S: FromRow> Replay<S> for Reopened {
    fn record(&mut self, _symbols: &[S]) -> io::Result<()> {
        Ok(())
    }

    fn play(&mut self, _offset: u64) -> io::Result<Vec<S>> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            None => self.reader.insert(self.inputs.open(self.source).map_err(io::Error::other)?),
        };
        let mut symbols = Vec::new();
        loop {
            match reader.next() {
                Ok(Event::Row(row)) => S::append(&mut symbols, &row),
                Ok(Event::Pause) if symbols.is_empty() => {}
                Ok(_) => return Ok(symbols),
                // The first pass has told of it.
                Err(error) if error.is_bad_row() && self.skips_bad_rows => {}
                Err(error) => return Err(io::Error::other(error)),
            }
        }
    }
}
