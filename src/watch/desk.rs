//! What the first worker of each process does besides its share of the dataflow: input, output and
//! checkpoints.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use periodflow::timely::worker::Worker;

use super::checkpoint::{self, Checkpoint, Manifest, Part, Saver, Stock};
use super::flow::{Flow, Results};
use super::intake::{Feed, Intake, Reorder};
use super::lines::write_line;
use super::metrics::{EVENTS, Lag};
use super::rounds::{Rounds, Status};
use super::sink::Sink;
use super::warnings::Topic;
use super::{Run, locked};
use crate::failure::Failure;
use crate::output::{grouped, safe};

/// The longest wait for rows before a round goes ahead without, to see to signals, idleness and checkpoints.
const TICK: Duration = Duration::from_millis(50);

pub struct Desk {
    run: Arc<Run>,
    intake: Intake,
    sink: Sink,
    saver: Option<Saver>,
    /// Whether every input can be read again.
    can_repeat: bool,
    /// The clock when this run began, and when that was.
    began: (i64, Instant),
    shown_at: Instant,
    lines: Vec<u8>,
}

impl Desk {
    /// Opens the inputs and the output, where the newest checkpoint that is in all `stocks` left them.
    /// Returns that checkpoint too. Everything is checked before anything is changed.
    pub fn open(run: &Arc<Run>, stocks: &[&Stock], first_input: u64) -> Result<(Desk, Option<Checkpoint>), Failure> {
        let mut feeds = std::mem::take(&mut *locked(&run.feeds));
        let number = run.folder.as_ref().map(|folder| checkpoint::choose(stocks, folder)).transpose()?.flatten();
        let resumed = run.folder.as_ref().zip(number).map(|(folder, number)| folder.load(number)).transpose()?;
        let (mut held, mut will_repeat) = (Vec::<Reorder>::new(), true);
        if let Some(Checkpoint { manifest, held: bytes, .. }) = &resumed {
            for (feed, bookmark) in feeds.iter_mut().zip(&manifest.inputs) {
                will_repeat &= feed.resume(bookmark.clone(), run)?;
            }
            held = postcard::from_bytes(bytes)
                .map_err(|why| Failure::Failed(format!("the checkpoint is damaged: {why}")))?;
            let rows = manifest.inputs.iter().map(|bookmark| bookmark.rows).sum();
            tracing::info!("resuming from checkpoint {}, after {} rows", number.unwrap_or(0), grouped(rows));
        }
        held.resize_with(feeds.len(), Reorder::default);
        let can_repeat = feeds.iter().all(Feed::is_file);
        let manifest = resumed.as_ref().map(|checkpoint| &checkpoint.manifest);
        let clock = manifest.map_or(i64::MIN, |manifest| manifest.clock);
        let mut desk = Desk {
            sink: Sink::open(&run.args, manifest.and_then(|manifest| manifest.output), will_repeat)?,
            intake: Intake::new(run.clone(), feeds.into_iter().zip(held), first_input),
            saver: run.folder.clone().map(|folder| Saver::new(run.clone(), folder, stocks, number)),
            can_repeat,
            began: (clock.max(0), Instant::now()),
            shown_at: Instant::now(),
            lines: Vec::new(),
            run: run.clone(),
        };
        if resumed.is_none() {
            // It records where the output begins, in case of a kill before the next one.
            desk.save(clock, Vec::new())?;
            desk.saver.as_mut().map_or(Ok(()), Saver::wait)?;
        }
        Ok((desk, resumed))
    }

    /// Waits a little for rows, unless a peer is waiting, and says where this process stands.
    pub fn status(&mut self, worker: &mut Worker, rounds: &Rounds, clock: i64) -> Result<Status, Failure> {
        let deadline = Instant::now() + TICK;
        let has_news = loop {
            let has_news = self.intake.pull(clock)?;
            let is_last = self.intake.is_done() && self.run.args.cluster.processes == 1;
            if has_news || is_last || rounds.has_begun() || Instant::now() >= deadline {
                break has_news;
            }
            worker.step_or_park(Some(deadline.saturating_duration_since(Instant::now())));
        };
        let (bound, furthest) = match (self.run.args.is_timed(), self.run.args.tracking.idle) {
            (true, _) => (self.intake.bound(), self.intake.furthest()),
            // Time that the process spends dead makes no stream idle.
            (false, Some(_)) => (None, self.began.0.saturating_add(self.began.1.elapsed().as_nanos() as i64)),
            (false, None) => (None, 0),
        };
        let is_due_to_save = self.saver.as_mut().map_or(Ok(false), Saver::is_due)?;
        let (is_stopping, is_done) = (self.run.is_stopping(), self.intake.is_done());
        if self.run.args.roll_ups.is_some_and(|every| self.shown_at.elapsed() >= every) {
            self.show_roll_ups();
        }
        locked(&self.run.metrics.lag).latest *= u32::from(has_news);
        Ok(Status { has_news, bound, furthest, is_due_to_save, is_stopping, is_done })
    }

    /// Sends the rows up to the rank `bound` into the dataflow.
    pub fn release(&mut self, bound: (i64, u64), flow: &mut Flow) {
        let since = self.intake.release(bound, |records| flow.send(records));
        locked(&self.run.metrics.lag).since = since;
    }

    /// Writes the results of a round, in an order that depends on the input alone.
    pub fn deliver(&mut self, results: &Results) -> Result<(), Failure> {
        self.tell_refusals(results);
        locked(&self.run.tenants).update(results.roll_ups.take());
        let mut alerts = results.alerts.take();
        alerts.sort_by(|(left_key, left), (right_key, right)| {
            let rank = |alert: &periodflow::Alert<_>| (alert.time, alert.sequence.unwrap_or(u64::MAX));
            (rank(left), left_key).cmp(&(rank(right), right_key))
        });
        for (key, alert) in alerts {
            if let Some(index) = EVENTS.iter().position(|event| *event == alert.event) {
                self.run.metrics.alerts[index].fetch_add(1, Relaxed);
            }
            write_line(&mut self.lines, &key, alert, &self.run.args).map_err(Failure::output)?;
        }
        if !self.lines.is_empty() {
            self.sink.write(&self.lines)?;
            self.lines.clear();
        }
        let mut lag = locked(&self.run.metrics.lag);
        *lag = Lag { since: None, latest: lag.since.map_or(Duration::ZERO, |since| since.elapsed()) };
        Ok(())
    }

    fn tell_refusals(&self, results: &Results) {
        let mut by_tenant = BTreeMap::new();
        results.refusals.take().into_iter().for_each(|tenant| *by_tenant.entry(tenant).or_insert(0) += 1);
        for (tenant, rows) in by_tenant {
            let is_first = locked(&self.run.tenants).refuse(&tenant, rows);
            self.run.warnings.tell_of(rows, Topic::Refused, is_first, || {
                let tracking = &self.run.args.tracking;
                let who = tracking.tenant.as_ref().map_or("the input".into(), |_| format!("tenant {}", safe(tenant.as_str())));
                let limit = grouped(tracking.max_streams.unwrap_or(0));
                format!("{who} has reached its cap of {limit} streams, and new ones are refused; raise --max-streams, or free some with --idle")
            });
        }
    }

    /// Starts to save the state, of which `parts` are the workers' snapshots. With none, nothing has been read.
    pub fn save(&mut self, clock: i64, parts: Vec<Part>) -> Result<(), Failure> {
        let Some(saver) = &mut self.saver else { return Ok(()) };
        let ((inputs, held), (file, output)) = (self.intake.places(), self.sink.mark()?.unzip());
        let held = postcard::to_stdvec(&held)
            .map_err(|why| Failure::Failed(format!("cannot save the rows that wait: {why}")))?;
        let options = checkpoint::options(&self.run.args);
        let manifest = Manifest { options, is_initial: parts.is_empty(), clock, inputs, output };
        saver.save(Checkpoint { manifest, held, parts }, file)
    }

    /// Ends the run. `results` are what the trackers told when the input closed.
    pub fn finish(mut self, results: &Results, was_stopped: bool) -> Result<(), Failure> {
        self.saver.as_mut().map_or(Ok(()), Saver::wait)?;
        // The checkpoint holds those symbols undecided. If the next run will bring other rows, they decide.
        let goes_on = self.saver.is_some() && (was_stopped || !self.can_repeat);
        if !goes_on {
            self.deliver(results)?;
        }
        self.sink.finish(!was_stopped)?;
        self.run.warnings.finish();
        if self.run.args.roll_ups.is_some() || self.run.args.tracking.tenant.is_some() {
            self.show_roll_ups();
        }
        Ok(())
    }

    fn show_roll_ups(&mut self) {
        self.shown_at = Instant::now();
        let summary = locked(&self.run.tenants).summary(self.run.args.tracking.tenant.is_some());
        // A closed standard error is no reason to stop watching.
        let _ = io::stderr().write_all(summary.as_bytes());
    }
}
