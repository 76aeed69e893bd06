//! Gathers this process's rows from its inputs, and hands them on in one order that batching cannot change.
//!
//! ```text
//! source → parse (on any worker) → lane → reorder (with --time) → Intake::release
//! ```
//!
//! With times, inputs are read side by side and merged. Without, they are read one after another, unless
//! they are followed.

mod lane;
mod parse;
mod reorder;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use lane::Lane;

use super::process::Process;
use super::record::{Rank, SortedRun};
use crate::failure::Failure;
use crate::input::Input;
use crate::stored::v1::{HeldRows, InputProgress};

/// A round is full at about this many bytes of rows for each worker. Smaller rounds spend more on
/// progress tracking, and larger ones take more memory for little gain.
const ROUND_BYTES: usize = 2 << 20;
/// The blocks that may be read ahead for each worker, so that none has to wait for one to parse.
const BLOCKS_AHEAD: usize = 8;
/// Inputs that are read side by side share those limits, up to this many to one worker's part.
const MOST_SHARING: usize = 4;

pub struct Intake<'a> {
    process: &'a Process,
    lanes: Vec<Lane>,
    /// The backlog at which a lane stops reading, and the blocks that its reader may then have queued.
    limits: (usize, usize),
    /// When the oldest block since the last release was read.
    oldest: Option<Instant>,
    /// Whether something has happened since the last release that should not wait for a full round.
    is_urgent: bool,
    failure: Option<Failure>,
}

impl<'a> Intake<'a> {
    /// The inputs are numbered from `first_number`.
    pub fn new(process: &'a Process, inputs: &[Input], first_number: u64) -> Self {
        let lanes: Vec<_> =
            (first_number..).zip(inputs).map(|(number, input)| Lane::new(input, number, process)).collect();
        let side_by_side = if process.args.reads_side_by_side() { lanes.len() } else { 1 };
        let shares = (process.args.cluster.workers * MOST_SHARING / side_by_side).max(1);
        let limits = (shares * ROUND_BYTES / MOST_SHARING, shares * BLOCKS_AHEAD / MOST_SHARING);
        Intake { process, lanes, limits, oldest: None, is_urgent: false, failure: None }
    }

    /// Goes on from what [`to_stored`](Self::to_stored) gave in an earlier run. Says whether the rows that
    /// were read after that will be read again.
    pub fn resume(&mut self, inputs: &[InputProgress], held: &[u8], accept_new: bool) -> Result<bool, Failure> {
        let held: Vec<HeldRows> =
            postcard::from_bytes(held).map_err(|why| Failure::Failed(format!("the checkpoint is damaged: {why}")))?;
        let mut will_repeat = true;
        for ((lane, progress), held) in self.lanes.iter_mut().zip(inputs).zip(held) {
            will_repeat &= lane.resume(progress, held, accept_new)?;
        }
        Ok(will_repeat)
    }

    /// How far each input has been read, and the rows that are still held back.
    pub fn to_stored(&self) -> Result<(Vec<InputProgress>, Vec<u8>), Failure> {
        let (inputs, held): (_, Vec<HeldRows>) =
            self.lanes.iter().map(|lane| (lane.progress.clone(), (&lane.reorder).into())).unzip();
        let held = postcard::to_stdvec(&held);
        Ok((inputs, held.map_err(|why| Failure::Failed(format!("cannot save the rows that wait: {why}")))?))
    }

    /// Takes what the readers have ready, without waiting. Rows before `clock` are late.
    pub fn pull(&mut self, clock: i64) {
        if self.failure.is_none() {
            let was_done = self.is_done();
            self.failure = self.pull_lanes(clock).err();
            self.is_urgent |= self.failure.is_some() || self.is_done() != was_done;
            self.process.metrics.unread_bytes.store(self.lanes.iter().map(|lane| lane.unread_bytes).sum(), Relaxed);
        }
    }

    fn pull_lanes(&mut self, clock: i64) -> Result<(), Failure> {
        let (process, (backlog_limit, depth)) = (self.process, self.limits);
        let mut earlier_bytes = 0;
        for lane in &mut self.lanes {
            lane.start(process, depth)?;
            // Blocks of bad or late rows add nothing to the backlog, so take only what can be queued: `depth`
            // blocks, one that was being parsed, and the end. Any later one wakes this thread again.
            for _ in 0..depth + 2 {
                let Some(block) = lane.receive(process, backlog_limit.saturating_sub(earlier_bytes))? else { break };
                self.oldest = Some(self.oldest.map_or(block.read_at, |oldest| oldest.min(block.read_at)));
                self.is_urgent |= lane.is_live;
                lane.take(block, clock, process)?;
            }
            if !process.args.reads_side_by_side() {
                earlier_bytes += lane.backlog_bytes();
                if !lane.is_done() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Why an input cannot be read on. The rows before the fault are still released.
    pub fn failure(&self) -> Option<Failure> {
        self.failure.clone()
    }

    pub fn has_news(&self) -> bool {
        self.oldest.is_some()
    }

    pub fn is_urgent(&self) -> bool {
        self.is_urgent
    }

    /// Whether reading has had to stop until there is another round.
    pub fn is_full(&self) -> bool {
        let backlogs = self.lanes.iter().map(Lane::backlog_bytes);
        let backlog = if self.process.args.reads_side_by_side() { backlogs.max().unwrap_or(0) } else { backlogs.sum() };
        self.has_news() && backlog >= self.limits.0
    }

    /// The rank up to which every row has come, if any input still holds rows back.
    pub fn bound(&self) -> Option<Rank> {
        self.lanes.iter().filter_map(Lane::bound).min()
    }

    /// The watermark of the input that is furthest on.
    pub fn furthest(&self) -> i64 {
        self.lanes.iter().map(|lane| lane.reorder.watermark()).max().unwrap_or(i64::MIN)
    }

    /// Whether every input has been read to its end, or stopped by a signal.
    pub fn is_done(&self) -> bool {
        self.failure.is_none() && self.lanes.iter().all(Lane::is_done)
    }

    pub fn can_repeat(&self) -> bool {
        self.lanes.iter().all(|lane| lane.can_repeat)
    }

    /// The rows up to the rank `bound`, and when the oldest block since the last release was read.
    pub fn release(&mut self, bound: Rank) -> (Vec<SortedRun>, Option<Instant>) {
        let mut runs = Vec::new();
        self.lanes.iter_mut().for_each(|lane| lane.release(bound, &mut runs));
        self.is_urgent = false;
        (runs, self.oldest.take())
    }
}
