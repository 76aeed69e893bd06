//! Cuts a process's input into rounds, and sees each round through to the output and the checkpoint.
//!
//! A round holds all rows up to a rank that the processes agree on. Several rounds may be open at once,
//! and they are delivered in order. Where a round ends depends on timing, but rows are judged and alerts
//! are sorted by rank, so the output does not. A checkpoint pairs the inputs' positions when its round
//! began with the workers' snapshots and the output's position when that round was delivered.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::barrier::{Barrier, ProcessStatus, RoundPlan};
use super::checkpoint::{Checkpoint, CheckpointWriter, WorkerSnapshot};
use super::commands::WorkerCommand;
use super::dataflow::{Dataflow, Round, RoundEpoch};
use super::delivery::Delivery;
use super::expect::Expected;
use super::intake::Intake;
use super::process::Process;
use super::record::{Rank, RowPayload, SortedRun, StreamKey, WatchedRow};
use crate::failure::Failure;
use crate::input::Input;
use crate::locks::lock;
use crate::output::{Resumption, Sink, SinkPosition};
use crate::stored::v1::Manifest;
use crate::text::safe;

/// The longest wait for rows before a round goes ahead without, to see to signals, idleness and checkpoints.
const TICK: Duration = Duration::from_millis(50);
/// The most rounds in the dataflow. With fewer, workers wait for each other; more only take memory.
const OPEN_ROUNDS: usize = 3;

pub struct Coordinator<'a> {
    process: &'a Process,
    intake: Intake<'a>,
    barrier: Barrier,
    delivery: Delivery<'a>,
    writer: Option<CheckpointWriter>,
    stage: RoundStage,
    /// The latest round, and its bound.
    latest: (Round, Option<Rank>),
    open: VecDeque<OpenRound>,
    /// Whether the state has changed since the latest round that saves.
    is_unsaved: bool,
    was_stopped: bool,
    /// As in [`Round`].
    excused: i64,
    /// The clock when this run began, and when that was.
    began: (i64, Instant),
    /// The worker that gets the first rows of the next round.
    next_worker: usize,
    /// Streams with a declared schedule that the workers have yet to hear of.
    unannounced: Vec<StreamKey>,
}

enum RoundStage {
    /// Taking rows for the next round, since this moment.
    Gathering(Instant),
    /// Waiting for the other processes' statuses.
    Agreeing,
    /// The last round has begun.
    Draining,
    Closed,
}

struct OpenRound {
    round: Round,
    /// When its oldest block was read.
    read_at: Option<Instant>,
    /// If the round saves: its checkpoint, which still lacks snapshots and the output's position.
    checkpoint: Option<Checkpoint>,
}

impl<'a> Coordinator<'a> {
    /// Opens the inputs and the output, where the checkpoint left them if there is one. Everything is
    /// checked before anything is changed. For `numbers`, see [`Intake::new`].
    pub fn open(
        process: &'a Process,
        inputs: &[Input],
        numbers: (u64, u64),
        writer: Option<CheckpointWriter>,
        barrier: Barrier,
    ) -> Result<Self, Failure> {
        let resumed = writer.as_ref().map_or(Ok(None), CheckpointWriter::load_resumed)?;
        let mut intake = Intake::new(process, inputs, numbers);
        let mut resumption = Resumption { accept_new: process.args.accept_new_files, ..Resumption::default() };
        let (mut clock, mut quiet_since, is_fresh) = (i64::MIN, None, resumed.is_none());
        let excused = resumed.as_ref().and_then(|resumed| resumed.manifest.excused).unwrap_or(i64::MIN);
        if let Some(Checkpoint { manifest, held, snapshots }) = resumed {
            intake.resume(&manifest, held, resumption.accept_new)?;
            (clock, quiet_since, resumption.position) = (manifest.clock, manifest.quiet_since, manifest.output);
            let snapshots = Arc::new(snapshots);
            process.commands.iter().for_each(|queue| queue.send(WorkerCommand::Restore(snapshots.clone())));
        }
        let sinks = process.sinks(resumption)?;
        let mut coordinator = Coordinator {
            delivery: Delivery::new(&process.args, &process.metrics, sinks, quiet_since),
            stage: RoundStage::Gathering(Instant::now()),
            latest: (Round::before_first(clock), None),
            open: VecDeque::new(),
            is_unsaved: false,
            was_stopped: false,
            excused: intake.backlog_until().map_or(excused, |until| until.max(excused)),
            began: (clock.max(0), Instant::now()),
            next_worker: 0,
            unannounced: process.expected.named.clone(),
            process,
            intake,
            barrier,
            writer,
        };
        if is_fresh && coordinator.writer.is_some() {
            // It records where the output begins, in case of a kill before the next one.
            coordinator.save(coordinator.begin_checkpoint(true))?;
            coordinator.writer.as_mut().map_or(Ok(()), CheckpointWriter::wait)?;
        }
        Ok(coordinator)
    }

    /// Does all that can be done without waiting for rows or workers. Returns how long it may be left alone.
    pub fn poll(&mut self, dataflow: &Dataflow) -> Result<Option<Duration>, Failure> {
        self.deliver(dataflow)?;
        loop {
            match self.stage {
                RoundStage::Gathering(since) => {
                    self.intake.pull();
                    let is_idle = self.open.is_empty();
                    if let Some(failure) = self.intake.failure().filter(|_| is_idle && !self.intake.has_news()) {
                        return Err(failure);
                    }
                    if !self.is_round_due(since) {
                        return Ok(is_idle.then(|| TICK.saturating_sub(since.elapsed())));
                    }
                    let status = self.status()?;
                    self.barrier.arrive(status);
                    self.stage = RoundStage::Agreeing;
                }
                RoundStage::Agreeing => {
                    let Some(plan) = self.barrier.plan() else { return Ok(None) };
                    self.begin_round(&plan)?;
                    self.stage =
                        if plan.is_last { RoundStage::Draining } else { RoundStage::Gathering(Instant::now()) };
                }
                RoundStage::Draining if self.open.is_empty() => {
                    self.process.commands.iter().for_each(|queue| queue.send(WorkerCommand::Close));
                    self.stage = RoundStage::Closed;
                }
                RoundStage::Draining | RoundStage::Closed => return Ok(None),
            }
        }
    }

    /// Ends the run, with what the trackers told when the input closed.
    pub fn finish(mut self, dataflow: &Dataflow) -> Result<(), Failure> {
        self.writer.as_mut().map_or(Ok(()), CheckpointWriter::wait)?;
        self.process.topics.iter().for_each(|topic| topic.brokers.finish_commits());
        // The checkpoint holds those symbols undecided. If the next run will bring other rows, they decide.
        let goes_on = self.writer.is_some() && (self.was_stopped || !self.intake.can_repeat());
        if !goes_on {
            self.delivery.write(dataflow.take_results(RoundEpoch::MAX), self.latest.0.heard)?;
        }
        self.delivery.finish()
    }

    fn clock(&self) -> i64 {
        self.latest.0.clock
    }

    /// A busy dataflow gets full rounds only. An idle one gets live rows at once.
    fn is_round_due(&self, since: Instant) -> bool {
        let is_wanted = self.intake.is_full() || self.barrier.arrivals() > 0;
        let is_overdue = || self.intake.is_urgent() || since.elapsed() >= TICK;
        (is_wanted && self.open.len() < OPEN_ROUNDS) || (self.open.is_empty() && is_overdue())
    }

    fn status(&mut self) -> Result<ProcessStatus, Failure> {
        let args = &self.process.args;
        let (bound, furthest) = match (args.is_timed(), args.tracking.idle) {
            (true, _) => (self.intake.bound(), self.intake.furthest()),
            // Time that the process spends dead makes no stream idle.
            (false, Some(_)) => (None, self.began.0.saturating_add(self.began.1.elapsed().as_nanos() as i64)),
            (false, None) => (None, 0),
        };
        let may_save = self.intake.failure().is_none() && self.open.iter().all(|open| open.checkpoint.is_none());
        let is_due_to_save = may_save && self.writer.as_mut().map_or(Ok(false), CheckpointWriter::is_due)?;
        let (has_news, is_stopping) = (self.intake.has_news(), self.process.stop.load(Relaxed));
        lock(&self.process.metrics.lag).latest *= u32::from(has_news);
        self.delivery.show_roll_ups_if_due();
        let reopens = self.process.reopen.swap(false, Relaxed);
        let has_new_output = self.delivery.sinks.maintain(reopens)?;
        let has_news = (reopens && self.reload_expected()) || has_news;
        let (row_times, backlog_until) = (self.intake.row_times(), self.intake.backlog_until());
        let is_done = self.intake.is_done();
        Ok(ProcessStatus {
            has_news,
            bound,
            furthest,
            row_times,
            backlog_until,
            has_new_output,
            is_due_to_save,
            is_stopping,
            is_done,
        })
    }

    /// Reads `--expect` again, and says whether it has. A mistake in it leaves the old entries in force.
    fn reload_expected(&mut self) -> bool {
        let warn =
            |why: &Failure| tracing::warn!("{}; the entries before this change still hold", safe(&why.to_string()));
        let reloaded = self.process.args.incidents.expect.as_ref().map(|_| Expected::load(&self.process.args));
        let Some(Ok(expected)) = reloaded.map(|reloaded| reloaded.inspect_err(warn)) else { return false };
        tracing::info!("read the expected schedules again");
        self.process.commands.iter().for_each(|queue| queue.send(WorkerCommand::Expect(expected.clone())));
        self.unannounced.clone_from(&expected.named);
        true
    }

    /// Records that start the schedules of the streams that are expected, once the clock has a time.
    fn announcements(&mut self, plan: &RoundPlan) -> Option<SortedRun> {
        let first = plan.earliest.unwrap_or(i64::MAX).min(plan.bound.0);
        let time = if self.clock() > i64::MIN { self.clock() } else { first };
        let announce = |key| (key, WatchedRow { sequence: 0, payload: RowPayload::Expected(time) });
        (time > i64::MIN && !self.unannounced.is_empty())
            .then(|| SortedRun::of(self.unannounced.drain(..).map(announce).collect()))
    }

    /// Every process decides the same here, because all of it follows from the plans.
    fn begin_round(&mut self, plan: &RoundPlan) -> Result<(), Failure> {
        self.process.stop.fetch_or(plan.is_stopping, Relaxed);
        self.was_stopped = plan.is_stopping;
        self.excused = self.excused.max(plan.backlog_until.unwrap_or(i64::MIN));
        let is_final = plan.is_last && self.writer.is_none();
        let (mut runs, read_at) =
            self.intake.release(if is_final { (i64::MAX, u64::MAX) } else { plan.bound }, plan.heard);
        let has_work = self.latest.1 != Some(plan.bound) || plan.has_news || plan.is_last;
        self.is_unsaved |= has_work && (plan.has_news || self.process.args.is_timed());
        if let Some(writer) = self.writer.as_mut().filter(|_| plan.has_new_output) {
            (self.is_unsaved, writer.is_urgent) = (true, true);
        }
        let saves = self.writer.is_some() && self.is_unsaved && (plan.is_due_to_save || plan.is_last);
        if !has_work && !saves {
            return Ok(());
        }
        self.is_unsaved &= !saves;
        runs.splice(..0, self.announcements(plan));
        let heard = if self.process.args.has_running_clock() { plan.heard } else { i64::MAX };
        let round = Round { heard, excused: self.excused, ..self.latest.0.next(plan.bound.0, saves) };
        self.latest = (round, Some(plan.bound));
        self.share_out(round, runs);
        let checkpoint = saves.then(|| self.begin_checkpoint(false));
        self.open.push_back(OpenRound { round, read_at, checkpoint });
        self.publish_lag();
        Ok(())
    }

    /// Gives each worker a stretch of consecutive runs, so that the trackers have few stretches to merge.
    fn share_out(&mut self, round: Round, runs: Vec<SortedRun>) {
        let (queues, count, mut runs) = (&self.process.commands, runs.len(), runs.into_iter());
        for turn in 0..queues.len() {
            let share = runs.len().div_ceil(queues.len() - turn);
            let command = WorkerCommand::Round(round, runs.by_ref().take(share).collect());
            queues[(self.next_worker + turn) % queues.len()].send(command);
        }
        self.next_worker = (self.next_worker + count) % queues.len();
    }

    /// Writes the results of the rounds that are complete, and starts to save those that have a checkpoint.
    fn deliver(&mut self, dataflow: &Dataflow) -> Result<(), Failure> {
        self.process.snapshots.take().into_iter().for_each(|(epoch, snapshot)| self.add_snapshot(epoch, snapshot));
        let workers = self.process.commands.len();
        let is_complete = |open: &mut OpenRound| {
            dataflow.has_reached(open.round.end())
                && open.checkpoint.as_ref().is_none_or(|checkpoint| checkpoint.snapshots.len() == workers)
        };
        while let Some(OpenRound { round, read_at, checkpoint }) = self.open.pop_front_if(is_complete) {
            if self.process.args.is_timed() {
                self.process.metrics.clock.store(round.clock.saturating_add(self.intake.offset()), Relaxed);
            }
            self.delivery.write(dataflow.take_results(round.end()), round.heard)?;
            lock(&self.process.metrics.lag).latest = read_at.map_or(Duration::ZERO, |read_at| read_at.elapsed());
            self.publish_lag();
            checkpoint.map_or(Ok(()), |checkpoint| self.save(checkpoint))?;
        }
        Ok(())
    }

    fn publish_lag(&self) {
        lock(&self.process.metrics.lag).since = self.open.iter().find_map(|open| open.read_at);
    }

    fn begin_checkpoint(&self, is_initial: bool) -> Checkpoint {
        let (options, (inputs, held)) = (self.process.args.checkpoint_settings().0, self.intake.to_stored());
        let (clock, excused) = (self.clock(), Some(self.excused).filter(|&time| time > i64::MIN));
        let manifest = Manifest { options, is_initial, clock, inputs, output: None, quiet_since: None, excused };
        Checkpoint { manifest, held, snapshots: Vec::new() }
    }

    fn add_snapshot(&mut self, epoch: RoundEpoch, snapshot: WorkerSnapshot) {
        let round = self.open.iter_mut().find(|open| open.round.end() == epoch);
        round.and_then(|open| open.checkpoint.as_mut()).expect("its round waits for it").snapshots.push(snapshot);
    }

    fn save(&mut self, mut checkpoint: Checkpoint) -> Result<(), Failure> {
        let (output, position) =
            (self.delivery.sinks.position()?.map(|SinkPosition { file, stored }| (file, stored))).unzip();
        (checkpoint.manifest.output, checkpoint.manifest.quiet_since) = (position, self.delivery.input_incident.0);
        self.writer.as_mut().map_or(Ok(()), |writer| writer.save(checkpoint, output))
    }
}
