//! One input of a process: its reader, how far it has come, and the rows that it holds.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::parse::{BlockReader, ParsedBlock};
use super::reorder::{Reorder, Untimely};
use crate::failure::Failure;
use crate::input::{Feed, Input, Polled, Source};
use crate::stored::v1::{HeldRows, InputProgress};
use crate::text::{duration, grouped, safe};
use crate::watch::metrics::{SkipReason, SkippedRows};
use crate::watch::process::Process;
use crate::watch::record::{KeyedRow, Rank, SortedRun, sequence};

/// A live input that has had nothing to read for this long no longer holds back the others' rows.
const QUIET: Duration = Duration::from_secs(10);
/// When stopping, a reader that has sent nothing for this long is blocked on its input, and is left behind.
const DRAINED: Duration = Duration::from_millis(100);

enum LaneStage {
    Unstarted(Box<dyn Source>),
    Reading(Feed<Result<ParsedBlock, Failure>>),
    /// Cut short by a signal.
    Stopped,
    Ended,
}

pub struct Lane {
    name: String,
    /// Its number among the inputs of all processes.
    number: u64,
    pub is_live: bool,
    pub can_repeat: bool,
    stage: LaneStage,
    heard_at: Instant,
    pub unread_bytes: u64,
    pub progress: InputProgress,
    /// Rows with times.
    pub reorder: Reorder,
    /// Rows without times, which wait for nothing but the next round, and about their memory.
    untimed: (Vec<SortedRun>, usize),
}

impl Lane {
    pub fn new(input: &Input, number: u64, process: &Process) -> Self {
        let source = input.source(process.args.follow);
        // A position takes a read of the file, and only a checkpoint has use for it.
        let position = if process.args.checkpoint.is_some() { source.position() } else { Default::default() };
        Lane {
            name: safe(input.display_name()).into_owned(),
            number,
            is_live: source.is_live(),
            can_repeat: source.can_repeat(),
            heard_at: Instant::now(),
            unread_bytes: 0,
            progress: InputProgress { rows: 0, position },
            stage: LaneStage::Unstarted(source),
            reorder: Reorder::default(),
            untimed: Default::default(),
        }
    }

    /// Goes on from a checkpoint, and says whether the rows that were read after it will be read again.
    pub fn resume(&mut self, progress: &InputProgress, held: HeldRows, accept_new: bool) -> Result<bool, Failure> {
        let LaneStage::Unstarted(source) = &mut self.stage else { return Ok(false) };
        if !self.can_repeat && progress.rows > 0 {
            let (name, rows) = (&self.name, grouped(progress.rows));
            tracing::warn!("{name} cannot be read again, so what it brings now is taken to follow row {rows}");
        }
        let will_repeat = source.resume(&progress.position, accept_new)?;
        self.progress = InputProgress { rows: progress.rows, position: source.position() };
        self.reorder = held.into();
        Ok(will_repeat)
    }

    /// Starts a reader that stays up to `depth` blocks ahead, unless that has been done.
    pub fn start(&mut self, process: &Process, depth: usize) -> Result<(), Failure> {
        self.stage = match std::mem::replace(&mut self.stage, LaneStage::Stopped) {
            LaneStage::Unstarted(_) if process.stop.load(Relaxed) => LaneStage::Stopped,
            LaneStage::Unstarted(source) => {
                let (wildcard, wants_positions) =
                    (process.args.tracking.wildcard.clone(), process.args.checkpoint.is_some());
                let blocks = BlockReader::new(source, wildcard, wants_positions, process.stop.clone());
                LaneStage::Reading(Feed::spawn(blocks, Arc::clone(&process.pool), depth)?)
            }
            stage => stage,
        };
        Ok(())
    }

    /// The next block, if it is ready and the backlog is below `limit`.
    pub fn receive(&mut self, process: &Process, limit: usize) -> Result<Option<ParsedBlock>, Failure> {
        let is_stopping = process.stop.load(Relaxed);
        let is_full = self.backlog_bytes() >= limit && !is_stopping;
        let LaneStage::Reading(blocks) = &mut self.stage else { return Ok(None) };
        match (!is_full).then(|| blocks.poll()) {
            Some(Polled::Ready(block)) => {
                self.heard_at = Instant::now();
                return block.map(Some);
            }
            None | Some(Polled::Parsing) => self.heard_at = Instant::now(),
            Some(Polled::Reading) if !is_stopping || self.heard_at.elapsed() < DRAINED => {}
            Some(Polled::Reading | Polled::Ended) => {
                self.stage = LaneStage::Stopped;
                // A checkpoint keeps the rows that wait, so that the next run can still put later ones before them.
                if process.args.checkpoint.is_none() {
                    self.reorder.flush();
                }
            }
        }
        Ok(None)
    }

    /// Holds a block's rows, and tells of those that are passed over. Rows before `clock` are late.
    pub fn take(&mut self, block: ParsedBlock, clock: i64, process: &Process) -> Result<(), Failure> {
        let (skipped, count) = (&process.metrics.skipped, block.rows.len());
        block.faults.described.iter().for_each(|fault| skipped.tell(SkipReason::Bad, || fault.to_string()));
        skipped.count_untold(SkipReason::Bad, block.faults.bad_rows - block.faults.described.len() as u64);
        process.metrics.rows.fetch_add(count as u64, Relaxed);

        let run = SortedRun { rows: block.rows.into(), first_sequence: sequence(self.number, self.progress.rows) };
        if let Some(lateness) = process.args.tracking.lateness {
            let lateness = i64::try_from(lateness.as_nanos()).unwrap_or(i64::MAX);
            let mut reject = |line, why| tell_untimely(skipped, &self.name, line, why);
            self.reorder.push(run, &block.times, lateness, clock, &mut reject);
        } else {
            self.untimed.0.push(run);
            self.untimed.1 += block.size.max(count * size_of::<KeyedRow>());
        }
        (self.progress.rows, self.unread_bytes) = (self.progress.rows + count as u64, block.unread_bytes);
        if let Some(position) = block.position {
            self.progress.position = position;
        }
        if block.is_last {
            self.stage = LaneStage::Ended;
            self.reorder.flush();
        }
        block.faults.fatal.map_or(Ok(()), |fault| Err(fault.into()))
    }

    /// About the memory of the rows that wait only for a round, or for other inputs.
    pub fn backlog_bytes(&self) -> usize {
        self.untimed.1 + self.reorder.ready_rows() * size_of::<KeyedRow>()
    }

    /// The rank up to which all its rows have come, unless it holds no other input back.
    pub fn bound(&self) -> Option<Rank> {
        let is_quiet = self.is_live && self.heard_at.elapsed() >= QUIET;
        (!is_quiet && !matches!(self.stage, LaneStage::Ended))
            .then(|| (self.reorder.watermark(), sequence(self.number, u64::MAX)))
    }

    /// Whether no more rows will be read.
    pub fn is_done(&self) -> bool {
        matches!(self.stage, LaneStage::Ended | LaneStage::Stopped)
    }

    /// Moves the rows up to the rank `bound` to `runs`.
    pub fn release(&mut self, bound: Rank, runs: &mut Vec<SortedRun>) {
        runs.extend(std::mem::take(&mut self.untimed).0);
        self.reorder.release(bound, runs);
    }
}

#[cold]
fn tell_untimely(skipped: &SkippedRows, name: &str, line: u64, why: Untimely) {
    let (reason, nanoseconds, words) = match why {
        Untimely::Late(by) => (SkipReason::Late, by, "behind the newest; sort the rows by time, or raise --lateness"),
        Untimely::Ahead(by) => (SkipReason::Bad, by, "ahead of those around it; check its sender's clock"),
    };
    skipped.tell(reason, || format!("{name}:{line}: the row is {} {words}", duration(nanoseconds as f64 / 1e9)));
}
