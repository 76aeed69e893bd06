//! Gathers this process's rows from its inputs, and hands them on in one order that batching cannot change.
//!
//! ```text
//! source → parse (on any worker) → lane → reorder and clock (with --time) → Intake::release
//! ```
//!
//! With times, inputs are read side by side and merged. Without, they are read one after another, unless
//! they are followed. Each partition of a topic is an input, and comes after the files.

mod clock;
mod lane;
mod parse;
mod partitions;
mod reorder;
mod rulings;
mod wall;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use lane::Lane;
use partitions::Partitions;
use wall::wall_time;

use super::process::Process;
use super::record::{Rank, SortedRun};
use crate::failure::Failure;
use crate::input::Input;
use crate::stored::v1::{InputProgress, Manifest};
use crate::stored::v2::HeldInput;

/// A round is full at about this many bytes of rows for each worker. Smaller rounds spend more on
/// progress tracking, and larger ones take more memory for little gain.
const ROUND_BYTES: usize = 2 << 20;
/// The blocks that may be read ahead for each worker, so that none has to wait for one to parse.
const BLOCKS_AHEAD: usize = 8;
/// Inputs that are read side by side share those limits, up to this many to one worker's part.
const MOST_SHARING: usize = 4;

pub struct Intake<'a> {
    process: &'a Process,
    /// In the order of their numbers.
    lanes: Vec<Lane>,
    partitions: Partitions<'a>,
    /// The time up to which rows have been released.
    released: i64,
    /// When the oldest block since the last release was read.
    oldest: Option<Instant>,
    /// Whether something has happened since the last release that should not wait for a full round.
    is_urgent: bool,
    failure: Option<Failure>,
}

impl<'a> Intake<'a> {
    /// The inputs are numbered from `first_file`, and the partitions after the `files` of all processes.
    pub fn new(process: &'a Process, inputs: &[Input], (first_file, files): (u64, u64)) -> Self {
        let lanes = (first_file..).zip(inputs).map(|(number, input)| Lane::new(input, number, process)).collect();
        let partitions = Partitions::new(process, files);
        Intake { process, lanes, partitions, released: i64::MIN, oldest: None, is_urgent: false, failure: None }
    }

    /// The backlog at which a lane stops reading, and the blocks that its reader may then have queued.
    fn limits(&self) -> (usize, usize) {
        let side_by_side = if self.process.args.reads_side_by_side() { self.lanes.len().max(1) } else { 1 };
        let shares = (self.process.args.cluster.workers * MOST_SHARING / side_by_side).max(1);
        (shares * ROUND_BYTES / MOST_SHARING, shares * BLOCKS_AHEAD / MOST_SHARING)
    }

    /// Goes on from what [`to_stored`](Self::to_stored) gave in an earlier run.
    pub fn resume(&mut self, manifest: &Manifest, held: Vec<HeldInput>, accept_new: bool) -> Result<(), Failure> {
        for progress in manifest.inputs.iter().skip(self.lanes.len()) {
            self.lanes.push(self.partitions.lane_at(&progress.position)?);
        }
        for ((lane, progress), held) in self.lanes.iter_mut().zip(&manifest.inputs).zip(held) {
            lane.resume(progress, held, accept_new)?;
        }
        self.released = manifest.clock;
        Ok(())
    }

    /// How far each input has been read, and the rows that are still held back.
    pub fn to_stored(&self) -> (Vec<InputProgress>, Vec<HeldInput>) {
        self.lanes.iter().map(|lane| (lane.progress.clone(), lane.reorder.to_stored())).unzip()
    }

    /// Takes what the readers have ready, without waiting.
    pub fn pull(&mut self) {
        if self.failure.is_none() {
            let was_done = self.is_done();
            self.failure = self.pull_lanes().err();
            self.is_urgent |= self.failure.is_some() || self.is_done() != was_done;
            self.process.metrics.unread_bytes.store(self.lanes.iter().map(|lane| lane.unread_bytes).sum(), Relaxed);
        }
    }

    fn add_partitions(&mut self) -> Result<(), Failure> {
        for mut lane in self.partitions.new_lanes()? {
            // Its rows from before the run's clock are then judged at once, as after a quiet spell.
            lane.release((self.released, u64::MAX), &mut Vec::new(), self.process);
            self.lanes.insert(self.lanes.partition_point(|other| other.number < lane.number), lane);
        }
        Ok(())
    }

    fn pull_lanes(&mut self) -> Result<(), Failure> {
        self.add_partitions()?;
        let (process, (backlog_limit, depth)) = (self.process, self.limits());
        let mut earlier_bytes = 0;
        for lane in &mut self.lanes {
            lane.start(process, depth)?;
            // Blocks of bad or late rows add nothing to the backlog, so take only what can be queued: `depth`
            // blocks, one that was being parsed, and the end. Any later one wakes this thread again.
            for _ in 0..depth + 2 {
                let Some(block) = lane.receive(process, backlog_limit.saturating_sub(earlier_bytes))? else { break };
                if !block.is_report() {
                    self.oldest = Some(self.oldest.map_or(block.read_at, |oldest| oldest.min(block.read_at)));
                    self.is_urgent |= lane.is_live;
                }
                lane.take(block, process)?;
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
        self.has_news() && backlog >= self.limits().0
    }

    /// The rank up to which every row has come, if any input still holds rows back.
    pub fn bound(&self) -> Option<Rank> {
        let unknown = self.partitions.are_awaited().then_some((self.released, 0));
        self.lanes.iter().filter_map(|lane| lane.bound(self.process)).chain(unknown).min()
    }

    /// The watermark of the input that is furthest on.
    pub fn furthest(&self) -> i64 {
        self.lanes.iter().map(|lane| lane.reached(self.process)).max().unwrap_or(i64::MIN)
    }

    /// The times of the first row that is held, and of the newest that has come.
    pub fn row_times(&self) -> (Option<i64>, i64) {
        let earliest = self.lanes.iter().filter_map(|lane| lane.reorder.earliest()).min();
        (earliest, self.lanes.iter().map(|lane| lane.reorder.clock.heard).max().unwrap_or(i64::MIN))
    }

    /// The time up to which the rows' timing means nothing: the end of the latest outage, or with `--arrival-time`
    /// the present, while a backlog is being read.
    pub fn backlog_until(&self) -> Option<i64> {
        let outage_until = self.lanes.iter().filter_map(|lane| lane.outage_until).max();
        self.lanes.iter().any(Lane::is_stamping_late).then(wall_time).max(outage_until)
    }

    /// How far the rows' times are ahead of the run's clock: 0, unless the clock of every input has been set back.
    pub fn offset(&self) -> i64 {
        self.lanes.iter().map(|lane| lane.reorder.clock.offset).min_by_key(|offset| offset.unsigned_abs()).unwrap_or(0)
    }

    /// Whether every input has been read to its end, or stopped by a signal.
    pub fn is_done(&self) -> bool {
        let awaits_partitions = self.partitions.may_come() && !self.process.stop.load(Relaxed);
        self.failure.is_none() && !awaits_partitions && self.lanes.iter().all(Lane::is_done)
    }

    pub fn can_repeat(&self) -> bool {
        self.lanes.iter().all(|lane| lane.can_repeat)
    }

    /// The rows up to the rank `bound`, and when the oldest block since the last release was read. The newest
    /// row of any process was `heard`.
    pub fn release(&mut self, bound: Rank, heard: i64) -> (Vec<SortedRun>, Option<Instant>) {
        self.released = self.released.max(bound.0);
        let partitions = self.lanes.iter_mut().filter(|lane| self.partitions.has_number(lane.number));
        partitions.for_each(|lane| lane.has_peers_with_rows = heard > i64::MIN);
        let mut runs = Vec::new();
        self.lanes.iter_mut().for_each(|lane| lane.release(bound, &mut runs, self.process));
        self.is_urgent = false;
        (runs, self.oldest.take())
    }
}
