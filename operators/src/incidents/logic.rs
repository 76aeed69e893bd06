//! What the keyed operator does with each stream that is watched for incidents.
//!
//! A stream learns that time has passed from the frontier, or from its own next row. Both go through
//! [`IncidentLogic::catch_up`], so the incidents do not depend on batching.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;

use periodflow_detectors::{Error, Health, Incident, IncidentStatus, IncidentTracker, Sample};
use serde::Serialize;

use super::input_silence::{InputSilence, Overdue, QUORUM};
use super::options::{Expectations, IncidentOptions, Observed};
use super::recent::{RecentBudget, gap_band};
use super::stream::{Judged, RareState};
use crate::keyed::{Describe, Emitter, Flow, Logic};
use crate::stored::{SnapshotError, Storage};
use crate::watch::is_time_to_measure;
use crate::{Key, StreamDetail, StreamStatus, Time, stable_hash};

/// What a worker's operator and its handle tell each other.
pub(super) struct SharedState<K> {
    /// The streams in each state, in the order of [`Health::ALL`].
    pub(super) streams: [Cell<u64>; Health::ALL.len()],
    pub(super) bytes: Cell<u64>,
    pub(super) forgotten: Cell<u64>,
    pub(super) heard: Cell<i64>,
    pub(super) excused: Cell<i64>,
    pub(super) new_expectations: RefCell<Option<Expectations<K>>>,
}

type IncidentOut<T, K> = Emitter<T, (K, Incident)>;

pub(super) struct IncidentLogic<T, K, P> {
    options: IncidentOptions<T, K>,
    shared: Rc<SharedState<K>>,
    silence: InputSilence,
    recent: Option<RecentBudget<K>>,
    /// The incidents of the current stream that have yet to be sent.
    told: Vec<Incident>,
    /// Those of restored streams.
    restored: Vec<(K, Incident)>,
    /// Whether streams have been restored, whose expectations may have changed meanwhile.
    has_restored: bool,
    pieces: PhantomData<P>,
}

impl<T: Time, K: Key, P: Observed> IncidentLogic<T, K, P> {
    pub(super) fn new(options: IncidentOptions<T, K>, shared: Rc<SharedState<K>>) -> Self {
        let (silence, told, restored) = Default::default();
        let recent = options.keeps_recent_rows.then(RecentBudget::new);
        IncidentLogic { options, shared, silence, recent, told, restored, has_restored: false, pieces: PhantomData }
    }

    fn now(&self, out: &IncidentOut<T, K>) -> Option<i64> {
        self.options.clock.as_ref().map(|clock| clock.read(out.time()))
    }

    fn new_stream(&mut self, key: &K) -> Judged {
        let (tracker, expectation) = (IncidentTracker::new(self.options.max_period), (self.options.expectations)(key));
        self.shared.streams[Health::Learning as usize].update(|streams| streams + 1);
        let recent = self.recent.as_mut().and_then(RecentBudget::grant);
        Judged { tracker, expectation, last_row: i64::MAX, rare: None, recent, counted: (Health::Learning, 0) }
    }

    fn uncount(&self, (health, bytes): (Health, u32)) {
        self.shared.streams[health as usize].update(|streams| streams - 1);
        self.shared.bytes.update(|all| all - u64::from(bytes));
    }

    fn recount(&self, stream: &mut Judged) {
        let (health, bytes) = (stream.tracker.health(&stream.expectation), stream.tracker.state_bytes() as u32);
        self.uncount(std::mem::replace(&mut stream.counted, (health, bytes)));
        self.shared.streams[health as usize].update(|streams| streams + 1);
        self.shared.bytes.update(|all| all + u64::from(bytes));
    }

    #[inline]
    fn expiry(&self, stream: &Judged) -> Option<i64> {
        self.options.clock.as_ref()?.expiry(stream.last_row).filter(|_| !stream.expectation.is_declared())
    }

    /// Gives an incident its key's id, and the times of the stream's rows and of the clock.
    fn completed(key: &K, stream: &Judged, mut incident: Incident) -> (K, Incident) {
        incident.clock = incident.time.map(|time| time.saturating_sub(stream.lead()));
        [incident.time, incident.since] = [incident.time, incident.since].map(|time| stream.own_time(time));
        incident.id = stable_hash(&(key, incident.id));
        (key.clone(), incident)
    }

    /// Sends what the tracker has told. A `row` that caused it has its place on the clock, and its sequence.
    #[inline]
    fn emit(&mut self, key: &K, stream: &mut Judged, row: (Option<i64>, Option<u64>), out: &mut IncidentOut<T, K>) {
        if self.told.is_empty() {
            return;
        }
        for incident in self.told.drain(..) {
            let (key, mut incident) = Self::completed(key, stream, incident);
            (incident.clock, incident.sequence) = (row.0.or(incident.clock), row.1);
            out.emit((key, incident));
        }
        self.recount(stream);
    }

    /// Tells what is overdue by `now`, and forgets the stream if it has been idle for too long.
    #[inline]
    fn catch_up(&mut self, key: &K, stream: &mut Judged, now: i64, out: &mut IncidentOut<T, K>) -> Flow {
        let expiry = self.expiry(stream).filter(|&expiry| expiry < now);
        let now = expiry.map_or(now, |expiry| expiry + 1);
        if stream.tracker.deadline().is_some_and(|deadline| deadline < now.saturating_add(stream.lead())) {
            self.judge_overdue(key, stream, now, out);
        }
        let Some(expiry) = expiry else { return Flow::Continue };
        self.forget(key, stream, (Some(expiry), None), "it is forgotten as idle", out);
        Flow::Forget
    }

    #[cold]
    fn judge_overdue(&mut self, key: &K, stream: &mut Judged, now: i64, out: &mut IncidentOut<T, K>) {
        let (lead, heard, excused) = (stream.lead(), self.shared.heard.get(), self.shared.excused.get());
        let (own_now, on_clock) = (now.saturating_add(lead), |time: i64| time.saturating_sub(lead));
        let Judged { tracker, expectation, rare, .. } = stream;
        if tracker.deadline().is_some_and(|deadline| on_clock(deadline) < excused) {
            tracker.excuse(excused.min(now).saturating_add(lead), expectation);
        }
        let mut unheard = rare.as_mut().and_then(|rare| rare.unheard.take());
        let Some((due, deadline)) = tracker.overdue(own_now, expectation) else { return };
        self.silence.hear(heard);
        let is_one_of_many =
            self.shared.streams.iter().map(Cell::get).sum::<u64>() >= QUORUM && !expectation.is_declared();
        match is_one_of_many.then(|| self.silence.judge(&mut unheard, (on_clock(due), on_clock(deadline)), now, heard))
        {
            None | Some(Overdue::Tell) => tracker.advance(own_now, expectation, &mut self.told),
            Some(Overdue::Excuse) => tracker.excuse(own_now, expectation),
            Some(Overdue::Wait) => {}
            Some(Overdue::Outage(start)) => out.emit((key.clone(), Incident::of_quiet_input(start, now))),
        }
        if unheard.is_some() {
            rare.get_or_insert_default().unheard = unheard;
        }
        self.emit(key, stream, (None, None), out);
    }

    #[cold]
    fn forget(
        &mut self,
        key: &K,
        stream: &mut Judged,
        at: (Option<i64>, Option<u64>),
        why: &str,
        out: &mut IncidentOut<T, K>,
    ) {
        let time = stream.tracker.latest_time().and(at.0).map(|time| time.saturating_add(stream.lead()));
        stream.tracker.flush(&stream.expectation, &mut self.told);
        stream.tracker.give_up(time, why, &mut self.told);
        self.emit(key, stream, at, out);
        self.uncount(stream.counted);
        self.recent.as_mut().zip(stream.recent.take()).into_iter().for_each(|(budget, rows)| budget.release(&rows));
        self.shared.forgotten.update(|forgotten| forgotten + 1);
    }

    #[inline]
    fn read(&mut self, stream: &mut Judged, row: &Sample, place: Option<i64>) {
        let placed;
        let sample = match row.time.zip(place) {
            Some((own, place)) if own != place || stream.rare.is_some() => {
                placed = Sample { time: Some(stream.tracker_time(own, place)), reading: row.reading.clone() };
                &placed
            }
            _ => row,
        };
        if let Some(time) = sample.time.filter(|_| place <= Some(self.shared.excused.get())) {
            stream.tracker.excuse(time, &stream.expectation);
        }
        let gap = stream.recent.is_some().then(|| gap_band(&stream.tracker, sample.time));
        stream.tracker.push(sample, &stream.expectation, &mut self.told);
        if let Some((recent, gap)) = stream.recent.as_mut().zip(gap) {
            recent.push(row, gap, &stream.tracker, &stream.expectation);
        }
    }

    fn emit_restored(&mut self, out: &mut IncidentOut<T, K>) {
        self.restored.drain(..).for_each(|record| out.emit(record));
    }
}

impl<T: Time, K: Key, P: Observed> Logic<T> for IncidentLogic<T, K, P> {
    type Key = K;
    type Symbol = P::Symbol;
    type State = Judged;
    type Output = (K, Incident);
    type Deadline = i64;

    fn open(&mut self, key: &K, _: &mut IncidentOut<T, K>) -> Result<Option<Judged>, Error> {
        Ok(Some(self.new_stream(key)))
    }

    #[inline]
    fn push(
        &mut self,
        key: &K,
        stream: &mut Judged,
        symbols: &[P::Symbol],
        out: &mut IncidentOut<T, K>,
    ) -> Result<Flow, Error> {
        if !self.restored.is_empty() {
            self.emit_restored(out);
        }
        let stamp = P::stamp_of(symbols);
        let now = stamp.time.or_else(|| self.now(out));
        if now.is_some_and(|now| self.catch_up(key, stream, now, out) == Flow::Forget) {
            *stream = self.new_stream(key);
        }
        let before = stream.tracker.position();
        P::samples(symbols, |sample| {
            self.read(stream, sample, stamp.time);
            if let Some(inspect) = &self.options.inspector {
                inspect(key, sample, &stream.tracker, &stream.expectation);
            }
        });
        let position = stream.tracker.position();
        if let Some(now) = now.filter(|_| position > before || position == 0) {
            stream.last_row = now;
        }
        if stamp.is_last {
            self.forget(key, stream, (stamp.time, stamp.sequence), "it has ended", out);
            return Ok(Flow::Forget);
        }
        if let Some(now) = now.filter(|_| position == 0 && stream.tracker.latest_time().is_none()) {
            stream.tracker.expect(now, &stream.expectation, &mut self.told);
        }
        if stream.counted.0 == Health::Learning || is_time_to_measure(before, position) {
            self.recount(stream);
        }
        self.emit(key, stream, (stamp.time, stamp.sequence), out);
        Ok(Flow::Continue)
    }

    fn finish(&mut self, key: &K, mut stream: Judged, out: &mut IncidentOut<T, K>) {
        self.emit_restored(out);
        if !out.is_closing() {
            return self.forget(key, &mut stream, (self.now(out), None), "it has ended", out);
        }
        // The incidents that are open at the end of the input are its result.
        stream.tracker.flush(&stream.expectation, &mut self.told);
        self.emit(key, &mut stream, (None, None), out);
        self.recount(&mut stream);
    }

    fn fail(&mut self, key: &K, stream: Option<Judged>, error: Error, out: &mut IncidentOut<T, K>) {
        self.emit_restored(out);
        if let Some(mut stream) = stream {
            self.forget(key, &mut stream, (self.now(out), None), &format!("it can no longer be read ({error})"), out);
        }
    }

    #[inline]
    fn deadline(&self, stream: &Judged) -> Option<i64> {
        self.options.clock.as_ref()?;
        let overdue = match &stream.rare {
            None => stream.tracker.deadline(),
            Some(rare) => {
                let deadline = stream.tracker.deadline().map(|deadline| deadline.saturating_sub(rare.lead));
                deadline.map(|deadline| rare.unheard.map_or(deadline, |unheard| deadline.max(unheard.wait_until)))
            }
        };
        overdue.into_iter().chain(self.expiry(stream)).min()
    }

    fn is_due(&self, deadline: &i64, time: &T) -> bool {
        self.options.clock.as_ref().is_some_and(|clock| *deadline < clock.read(time))
    }

    fn wake(&mut self, key: &K, stream: &mut Judged, out: &mut IncidentOut<T, K>) -> Flow {
        self.emit_restored(out);
        self.now(out).map_or(Flow::Continue, |now| self.catch_up(key, stream, now, out))
    }

    fn advance(&mut self, out: &mut IncidentOut<T, K>) {
        self.emit_restored(out);
        self.silence.hear(self.shared.heard.get());
    }

    fn restored(&mut self, key: &K, stream: &mut Judged) {
        (stream.expectation, self.has_restored) = ((self.options.expectations)(key), true);
        stream.recent = self.recent.as_mut().and_then(RecentBudget::grant);
        self.shared.streams[stream.counted.0 as usize].update(|streams| streams + 1);
        self.recount(stream);
        if let Some(mut incident) = stream.tracker.open_incident() {
            incident.status = IncidentStatus::Restored;
            self.restored.push(Self::completed(key, stream, incident));
        }
    }

    fn has_changed(&mut self) -> bool {
        let new = self.shared.new_expectations.take().map(|new| self.options.expectations = new);
        std::mem::take(&mut self.has_restored) || new.is_some()
    }

    fn revise(&mut self, key: &K, stream: &mut Judged, out: &mut IncidentOut<T, K>) -> Flow {
        self.emit_restored(out);
        stream.expectation = (self.options.expectations)(key);
        if let Some(latest) =
            stream.tracker.latest_time().or(self.now(out).filter(|_| stream.expectation.is_declared()))
        {
            let now = self.now(out).map_or(latest, |now| now.saturating_add(stream.lead()).max(latest));
            stream.tracker.expect(now, &stream.expectation, &mut self.told);
        }
        if stream.tracker.position() == 0 && !stream.expectation.is_declared() {
            self.forget(key, stream, (self.now(out), None), "it is no longer expected", out);
            return Flow::Forget;
        }
        self.emit(key, stream, (None, None), out);
        self.recount(stream);
        Flow::Continue
    }
}

impl<T: Time, K: Key, P: Observed> Storage<Judged> for IncidentLogic<T, K, P> {
    /// The tracker, the time of the last row, and the rest.
    type V1 = (IncidentTracker, i64, Option<Box<RareState>>);

    fn to_stored(stream: &Judged) -> impl Serialize {
        (&stream.tracker, stream.last_row, &stream.rare)
    }

    fn from_v1((tracker, last_row, rare): Self::V1) -> Result<Judged, SnapshotError> {
        Ok(Judged {
            tracker,
            expectation: Arc::default(),
            last_row,
            rare,
            recent: None,
            counted: (Health::Learning, 0),
        })
    }
}

impl<T: Time, K: Key, P: Observed> Describe<T> for IncidentLogic<T, K, P> {
    fn health(stream: &Judged) -> Health {
        stream.counted.0
    }

    fn status(stream @ Judged { tracker, .. }: &Judged) -> StreamStatus {
        let (rows, (period, period_seconds)) = (tracker.position(), tracker.period(&stream.expectation));
        let latest = stream.own_time(tracker.latest_time()).filter(|_| rows > 0);
        StreamStatus { health: stream.counted.0, rows, period, period_seconds, latest }
    }

    fn detail(&mut self, key: &K, stream: &mut Judged) -> (StreamDetail, Option<K>) {
        let mut left = None;
        if let Some(budget) = self.recent.as_mut().filter(|_| stream.recent.is_none()) {
            let (rows, other) = budget.ask(key.clone());
            (stream.recent, left) = (Some(rows), other);
        }
        let (due, deadline) = stream.tracker.next_due(&stream.expectation).unzip();
        let detail = StreamDetail {
            description: stream.tracker.describe(&stream.expectation),
            due: stream.own_time(due),
            deadline: stream.own_time(deadline),
            recent: stream.recent.as_ref().map_or(Vec::new(), |recent| recent.to_vec()),
        };
        (detail, left)
    }

    fn leave(stream: &mut Judged) {
        stream.recent.take_if(|recent| recent.was_asked_for());
    }
}
