//! Gathers this process's rows from its inputs, and hands them on in one order that batching cannot change.
//!
//! ```text
//! feed → follow → pump (a thread per input) → spelling → reorder (with --time) → Intake::release
//! ```
//!
//! With times, inputs are read side by side and merged. Without, they are read one after another, unless
//! they are followed.

mod feed;
mod follow;
mod pump;
mod reorder;
mod spelling;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

pub use feed::{Bookmark, Feed};
use pump::{Batch, QUEUE};
pub use reorder::Reorder;
use reorder::Untimely;

use super::Run;
use super::row::{Record, Row};
use super::warnings::Topic;
use crate::failure::Failure;
use crate::output::{duration, safe};

/// An input whose ripe rows pile up to this many is ahead of the others, and waits for them.
const MOST_RIPE: usize = 1 << 14;
/// A live input that has had nothing to read for this long no longer holds back the others' rows.
const QUIET: Duration = Duration::from_secs(10);
/// When stopping, a reader that has sent nothing for this long is blocked on its input, and is left behind.
const DRAINED: Duration = Duration::from_millis(100);

enum Stage {
    Unstarted(Box<Feed>),
    Reading(Receiver<Result<Batch, Failure>>),
    /// Cut short by a signal.
    Stopped,
    Ended,
}

/// One input.
struct Lane {
    name: String,
    /// Its number among the inputs of all processes.
    number: u64,
    is_live: bool,
    stage: Stage,
    heard_at: Instant,
    unread_bytes: u64,
    bookmark: Bookmark,
    reorder: Reorder,
}

pub struct Intake {
    run: Arc<Run>,
    lanes: Vec<Lane>,
    /// Rows without times, which wait for nothing.
    untimed: Vec<Vec<Record>>,
    /// When the oldest batch that has not been released was read.
    oldest: Option<Instant>,
}

impl Intake {
    /// The inputs, each with the rows that a checkpoint held back, numbered from `first_number`.
    pub fn new(run: Arc<Run>, inputs: impl Iterator<Item = (Feed, Reorder)>, first_number: u64) -> Self {
        let lane = |(number, (feed, reorder)): (u64, (Feed, Reorder))| Lane {
            name: safe(feed.name()).into_owned(),
            number,
            is_live: run.args.follow || !feed.is_file(),
            heard_at: Instant::now(),
            unread_bytes: 0,
            bookmark: feed.bookmark.clone(),
            stage: Stage::Unstarted(Box::new(feed)),
            reorder,
        };
        Intake { lanes: (first_number..).zip(inputs).map(lane).collect(), run, untimed: Vec::new(), oldest: None }
    }

    /// Takes what the readers have ready, without waiting, and says whether there was anything. Rows before
    /// `clock` are late.
    pub fn pull(&mut self, clock: i64) -> Result<bool, Failure> {
        let (run, mut has_news) = (&self.run, false);
        for lane in &mut self.lanes {
            lane.start(run)?;
            for _ in 0..QUEUE {
                let Some(batch) = lane.receive(run)? else { break };
                has_news = true;
                self.oldest = Some(self.oldest.map_or(batch.read_at, |oldest| oldest.min(batch.read_at)));
                run.metrics.rows.fetch_add(batch.records.len() as u64, Relaxed);
                self.untimed.extend(lane.take(batch, clock, run));
            }
            let is_at_rest = matches!(lane.stage, Stage::Ended | Stage::Stopped);
            if !(is_at_rest || run.args.follow || run.args.is_timed()) {
                break;
            }
        }
        run.metrics.unread_bytes.store(self.lanes.iter().map(|lane| lane.unread_bytes).sum(), Relaxed);
        Ok(has_news)
    }

    /// The rank up to which every row has come, if any input still holds rows back.
    pub fn bound(&self) -> Option<(i64, u64)> {
        let holds =
            |lane: &&Lane| !matches!(lane.stage, Stage::Ended) && (!lane.is_live || lane.heard_at.elapsed() < QUIET);
        let last_row = (1 << Row::INPUT_SHIFT) - 1;
        self.lanes
            .iter()
            .filter(holds)
            .map(|lane| (lane.reorder.watermark(), lane.number << Row::INPUT_SHIFT | last_row))
            .min()
    }

    /// The watermark of the input that is furthest on.
    pub fn furthest(&self) -> i64 {
        self.lanes.iter().map(|lane| lane.reorder.watermark()).max().unwrap_or(i64::MIN)
    }

    /// Whether no more rows will be read.
    pub fn is_done(&self) -> bool {
        self.lanes.iter().all(|lane| matches!(lane.stage, Stage::Ended | Stage::Stopped))
    }

    /// Sends on the rows up to the rank `bound`, and returns when the oldest of the latest batches was read.
    pub fn release(&mut self, bound: (i64, u64), mut send: impl FnMut(&mut Vec<Record>)) -> Option<Instant> {
        self.untimed.drain(..).for_each(|mut records| send(&mut records));
        self.lanes.iter_mut().for_each(|lane| send(&mut lane.reorder.release(bound).collect()));
        self.oldest.take()
    }

    /// For each input, how far it has been read and the rows that are still held back.
    pub fn places(&self) -> (Vec<Bookmark>, Vec<&Reorder>) {
        self.lanes.iter().map(|lane| (lane.bookmark.clone(), &lane.reorder)).unzip()
    }
}

impl Lane {
    fn start(&mut self, run: &Arc<Run>) -> Result<(), Failure> {
        self.stage = match std::mem::replace(&mut self.stage, Stage::Stopped) {
            Stage::Unstarted(_) if run.is_stopping() => Stage::Stopped,
            Stage::Unstarted(feed) => Stage::Reading(pump::start(*feed, self.number, run.clone())?),
            stage => stage,
        };
        Ok(())
    }

    fn receive(&mut self, run: &Run) -> Result<Option<Batch>, Failure> {
        let Stage::Reading(batches) = &self.stage else { return Ok(None) };
        if self.reorder.ripe_rows() >= MOST_RIPE && !run.is_stopping() {
            self.heard_at = Instant::now();
            return Ok(None);
        }
        match batches.try_recv() {
            Ok(batch) => {
                self.heard_at = Instant::now();
                return batch.map(Some);
            }
            Err(TryRecvError::Disconnected) if !run.is_stopping() => {
                return Err(Failure::Failed(format!("{}: its reader has stopped", self.name)));
            }
            Err(TryRecvError::Empty) if !run.is_stopping() || self.heard_at.elapsed() < DRAINED => return Ok(None),
            Err(_) => self.stage = Stage::Stopped,
        }
        // A checkpoint keeps the rows that wait, so that the next run can still put later ones before them.
        if run.args.checkpoint.is_none() {
            self.reorder.flush();
        }
        Ok(None)
    }

    /// Returns the batch's rows if they have no times, and otherwise holds them.
    fn take(&mut self, batch: Batch, clock: i64, run: &Run) -> Option<Vec<Record>> {
        (self.bookmark, self.unread_bytes) = (batch.bookmark, batch.unread_bytes);
        if batch.is_last {
            self.stage = Stage::Ended;
        }
        let Some(lateness) = run.args.tracking.lateness else { return Some(batch.records) };
        let (name, span) = (&self.name, |nanoseconds: u64| duration(nanoseconds as f64 / 1e9));
        let mut reject = |line, why| match why {
            Untimely::Late(by) => run.warnings.tell(Topic::Late, || {
                format!(
                    "{name}:{line}: the row is {} behind the newest; sort the rows by time, or raise --lateness",
                    span(by)
                )
            }),
            Untimely::Ahead(by) => run.warnings.tell(Topic::Bad, || {
                format!("{name}:{line}: the row is {} ahead of those around it; check its sender's clock", span(by))
            }),
        };
        let lateness = i64::try_from(lateness.as_nanos()).unwrap_or(i64::MAX);
        let lines = batch.lines.into_iter().chain(std::iter::repeat(0));
        batch
            .records
            .into_iter()
            .zip(lines)
            .for_each(|(record, line)| self.reorder.push(record, line, lateness, clock, &mut reject));
        if batch.is_last {
            self.reorder.flush();
        }
        None
    }
}
