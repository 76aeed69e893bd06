//! How each stream is read a second time, for the edit pipeline.
//!
//! A stream that is a whole regular file is read from that file again. Any other is spooled by the
//! worker that owns it.

use std::io;

use periodflow::Symbol;
use periodflow::edit::{Replay, Spool};

use super::args::ScanArgs;
use super::from_row::FromRow;
use super::pass::Pass;
use super::stream_id::StreamId;
use crate::input::{Faults, ReadMode, Shape, Source};

/// Whether second passes wait for the input to end, so that they run side by side on all workers.
///
/// Windows and records do not: there may be no end to them, and their answers would pile up.
pub fn is_deferred(ScanArgs { question, cluster, .. }: &ScanArgs, shape: Shape) -> bool {
    let has_peers = cluster.workers * cluster.processes > 1;
    question.edits.is_some() && has_peers && question.window.is_none() && shape != Shape::Bases
}

/// Chooses how each stream of one worker is read again.
pub fn sources<S: FromRow + Symbol>(pass: &Pass) -> impl FnMut(&StreamId) -> Box<dyn Replay<S>> + use<S> {
    let (inputs, skips_bad_rows, spool) = (pass.inputs.clone(), pass.args.skip_bad_rows, Spool::new());
    let is_whole = pass.reports_on_whole_files();
    move |id| match id.origin().map(|origin| &inputs.list[origin.input]) {
        Some(input) if is_whole && input.size().is_some() => {
            Box::new(Reopened { source: input.source(ReadMode::ONCE), skips_bad_rows })
        }
        _ => spool.tape(),
    }
}

/// A file that is opened again when its second pass begins.
struct Reopened {
    source: Box<dyn Source>,
    skips_bad_rows: bool,
}

impl<S: FromRow> Replay<S> for Reopened {
    fn record(&mut self, _symbols: &[S]) -> io::Result<()> {
        Ok(())
    }

    fn play(&mut self, _offset: u64) -> io::Result<Vec<S>> {
        let (mut symbols, mut faults) = (Vec::new(), Faults::default());
        while symbols.is_empty()
            && let Some(block) = self.source.next_block().map_err(io::Error::other)?
        {
            block.rows(&mut faults, |row| S::append(&mut symbols, row));
            // The first pass has told of the rows that are skipped.
            if let Some(fault) = faults.described.drain(..).find(|_| !self.skips_bad_rows).or(faults.fatal.take()) {
                return Err(io::Error::other(fault));
            }
        }
        Ok(symbols)
    }
}
