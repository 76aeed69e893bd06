//! One input of a process: its reader, how far it has come, and the rows that it holds.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::clock::{InputClock, Rulings};
use super::parse::{BlockReader, ParsedBlock};
use super::reorder::Reorder;
use super::rulings::RulingLog;
use super::wall::{WallPace, nanoseconds, wall_time};
use crate::failure::Failure;
use crate::input::{Backlog, Feed, Input, Polled, ReadMode, Source};
use crate::stored::v1::InputProgress;
use crate::stored::v2::HeldInput;
use crate::text::{grouped, safe};
use crate::watch::metrics::SkipReason;
use crate::watch::process::Process;
use crate::watch::record::{KeyedRow, Rank, SortedRun, sequence};

/// A live input that has had nothing to read for this long no longer holds back the others' rows.
const QUIET: Duration = Duration::from_secs(10);
/// When stopping, a reader that has sent nothing for this long is blocked on its input, and is left behind.
const DRAINED: Duration = Duration::from_millis(100);
/// After an outage, senders may take this long to connect again. It is the longest pause of Kafka's clients.
const RECONNECTING: Duration = Duration::from_secs(10);

enum LaneStage {
    Unstarted(Box<dyn Source>),
    Reading(Feed<Result<ParsedBlock, Failure>>),
    /// Cut short by a signal.
    Stopped,
    Ended,
}

pub struct Lane {
    log: RulingLog,
    /// Its number among the inputs of all processes.
    pub number: u64,
    pub is_live: bool,
    pub can_repeat: bool,
    stage: LaneStage,
    heard_at: Instant,
    /// Whether its rows get the time at which they are read.
    is_stamped_here: bool,
    /// What its source has last reported, if it reports.
    backlog: Option<Backlog>,
    /// The end of the latest outage, on the run's clock, if its senders may have dropped rows in it.
    pub outage_until: Option<i64>,
    /// Whether it is a partition, and rows have come in any input. The wall's time then never stands in for theirs.
    pub has_peers_with_rows: bool,
    pub unread_bytes: u64,
    pub progress: InputProgress,
    /// Rows with times.
    pub reorder: Reorder,
    pub wall: WallPace,
    /// Rows without times, which wait for nothing but the next round, and about their memory.
    untimed: (Vec<SortedRun>, usize),
}

impl Lane {
    pub fn new(input: &Input, number: u64, process: &Process) -> Self {
        let tracking = &process.args.tracking;
        let source =
            input.source(ReadMode { follows: process.args.follow, is_resumable: process.args.checkpoint.is_some() });
        // A position takes a read of the file, and only a checkpoint has use for it.
        let position = if process.args.checkpoint.is_some() { source.position() } else { Default::default() };
        Lane {
            log: RulingLog { name: safe(input.display_name()).into_owned(), notices: 0 },
            number,
            is_live: source.is_live(),
            can_repeat: source.can_repeat(),
            heard_at: Instant::now(),
            is_stamped_here: tracking.arrival_time && !source.has_arrival_times(),
            backlog: source.backlog(),
            outage_until: None,
            has_peers_with_rows: false,
            unread_bytes: 0,
            progress: InputProgress { rows: 0, position },
            stage: LaneStage::Unstarted(source),
            reorder: Reorder::new(tracking.lateness.map(nanoseconds), tracking.tenant.is_some()),
            wall: WallPace::new(),
            untimed: Default::default(),
        }
    }

    /// Goes on from a checkpoint.
    pub fn resume(&mut self, progress: &InputProgress, held: HeldInput, accept_new: bool) -> Result<(), Failure> {
        let LaneStage::Unstarted(source) = &mut self.stage else { return Ok(()) };
        if !self.can_repeat && progress.rows > 0 {
            let (name, rows) = (&self.log.name, grouped(progress.rows));
            tracing::warn!("{name} cannot be read again, so what it brings now is taken to follow row {rows}");
        }
        source.resume(&progress.position, accept_new)?;
        self.progress = InputProgress { rows: progress.rows, position: source.position() };
        self.reorder.resume(held);
        self.wall.set_newest(self.reorder.clock.newest_row(wall_time()), Instant::now());
        Ok(())
    }

    /// Starts a reader that stays up to `depth` blocks ahead, unless that has been done.
    pub fn start(&mut self, process: &Process, depth: usize) -> Result<(), Failure> {
        self.stage = match std::mem::replace(&mut self.stage, LaneStage::Stopped) {
            LaneStage::Unstarted(_) if process.stop.load(Relaxed) => LaneStage::Stopped,
            LaneStage::Unstarted(source) => {
                let blocks = BlockReader::new(source, process);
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
        let polled = (!is_full).then(|| blocks.poll());
        if self.backlog.is_none() {
            self.wall.look(matches!(polled, Some(Polled::Reading)));
        }
        match polled {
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
                    self.finish(process);
                }
            }
        }
        Ok(None)
    }

    /// Learns what lies beyond the block that is about to be taken.
    fn hear(&mut self, backlog: Backlog, process: &Process) {
        if [self.backlog.replace(backlog), Some(backlog)].contains(&Some(Backlog::Outage { had_kept_up: true })) {
            let present = if process.args.tracking.arrival_time { Some(wall_time()) } else { self.wall.present() };
            self.outage_until = present.map(|present| present.saturating_add(nanoseconds(RECONNECTING)));
        }
        self.wall.hear(backlog);
    }

    /// Holds a block's rows, and tells of those that are passed over.
    pub fn take(&mut self, block: ParsedBlock, process: &Process) -> Result<(), Failure> {
        block.backlog.into_iter().for_each(|backlog| self.hear(backlog, process));
        if block.is_report() {
            // The position moves without a row when retention has removed some, or the partition is new.
            self.progress.position = block.position.unwrap_or_default();
            return Ok(());
        }
        let (skipped, count) = (&process.metrics.skipped, block.rows.len());
        block.faults.described.iter().for_each(|fault| skipped.tell(SkipReason::Bad, || fault.to_string()));
        skipped.count_untold(SkipReason::Bad, block.faults.bad_rows - block.faults.described.len() as u64);
        process.metrics.rows.fetch_add(count as u64, Relaxed);
        self.wall.has_read |= count > 0;
        process.metrics.lost_bytes.fetch_add(block.lost_bytes, Relaxed);

        let run = SortedRun { rows: block.rows.into(), first_sequence: sequence(self.number, self.progress.rows) };
        if process.args.is_timed() {
            self.reorder.push(run, &block.times, &mut |line, ruling| self.log.tell(skipped, line, ruling));
            self.confirm_by_wall(block.read_at, process);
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
            self.finish(process);
        }
        block.faults.fatal.map_or(Ok(()), |fault| Err(fault.into()))
    }

    fn with_clock(&mut self, process: &Process, change: impl FnOnce(&mut InputClock, &mut Rulings)) {
        self.reorder.with_clock(&mut |line, ruling| self.log.tell(&process.metrics.skipped, line, ruling), change);
    }

    /// A live row that ends a pause needs no other row to agree, if the pause has really lasted that long.
    fn confirm_by_wall(&mut self, read_at: Instant, process: &Process) {
        let plausible = if self.is_stamped_here { Some(i64::MAX) } else { self.wall.plausible(read_at) };
        if let Some(reached) = plausible.filter(|_| self.is_live || self.is_stamped_here) {
            self.with_clock(process, |clock, rulings| {
                clock.confirm(reached.saturating_add(clock.tolerance()), rulings)
            });
        }
        self.wall.set_newest(self.reorder.clock.newest_row(wall_time()), read_at);
    }

    /// The time up to which all its rows have come. A running clock takes that on while the input is quiet.
    pub fn reached(&self, process: &Process) -> i64 {
        let is_running = self.is_live && process.args.has_running_clock() && !self.is_done();
        // With no row to go by, the wall's time serves for the streams that are expected even if they never come.
        let stands_in =
            |quiet: &Duration| *quiet >= QUIET && !process.expected.named.is_empty() && !self.has_peers_with_rows;
        let running = is_running.then(|| match process.args.tracking.arrival_time {
            true => self.wall.quiet_until(),
            false => self.wall.run_on().or_else(|| self.wall.quiet().filter(stands_in).and(self.wall.quiet_until())),
        });
        let running = running.flatten().map(|time| time.saturating_sub(self.reorder.clock.allowance.nanoseconds));
        self.reorder.watermark().max(running.unwrap_or(i64::MIN))
    }

    /// Whether its rows get the time at which they are read, and have been waiting for that.
    pub fn is_stamping_late(&self) -> bool {
        self.is_stamped_here && !self.is_done() && !self.wall.has_waited
    }

    fn finish(&mut self, process: &Process) {
        self.with_clock(process, |clock, rulings| {
            clock.finish(process.args.checkpoint.is_none(), wall_time(), rulings)
        });
    }

    /// About the memory of the rows that wait only for a round, or for other inputs.
    pub fn backlog_bytes(&self) -> usize {
        self.untimed.1 + self.reorder.ready_rows() * size_of::<KeyedRow>()
    }

    /// The rank up to which all its rows have come, unless it holds no other input back.
    pub fn bound(&self, process: &Process) -> Option<Rank> {
        let is_quiet = match self.backlog {
            Some(_) => self.wall.quiet().is_some_and(|quiet| quiet >= QUIET),
            None => self.is_live && self.heard_at.elapsed() >= QUIET,
        };
        (!is_quiet && !matches!(self.stage, LaneStage::Ended))
            .then(|| (self.reached(process), sequence(self.number, u64::MAX)))
    }

    /// Whether no more rows will be read.
    pub fn is_done(&self) -> bool {
        matches!(self.stage, LaneStage::Ended | LaneStage::Stopped)
    }

    /// Moves the rows up to the rank `bound` to `runs`.
    pub fn release(&mut self, bound: Rank, runs: &mut Vec<SortedRun>, process: &Process) {
        runs.extend(std::mem::take(&mut self.untimed).0);
        if process.args.is_timed() {
            self.reorder
                .release(bound, runs, &mut |line, ruling| self.log.tell(&process.metrics.skipped, line, ruling));
        }
    }
}
