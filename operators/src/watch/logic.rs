//! What the keyed operator does with each watched stream.
//!
//! A stream can learn that time has passed in two ways: from the frontier, or from its own next row.
//! Which comes first depends on batching, so both go through [`WatchLogic::catch_up`] and give the same alerts.

use std::cell::Cell;
use std::rc::Rc;

use periodflow_detectors::{Alert, Error, Event, Health};

use super::{WatchOptions, Watchable};
use crate::keyed::{Describe, Emitter, Flow, Logic};
use crate::stored::v1::{StatusV1, WatchedV1};
use crate::stored::{SnapshotError, Storage};
use crate::{Key, StreamDetail, StreamStatus, Time};

/// A tracker's size is measured once in this many symbols, and at each doubling before that. Measuring
/// more often costs time, and less often lets the total lag. It must be a power of two.
const MEASURE_EVERY: u64 = 64;

/// The highest bit that changed shows whether a doubling or a multiple of [`MEASURE_EVERY`] was passed.
#[inline]
pub(crate) fn is_time_to_measure(before: u64, position: u64) -> bool {
    before ^ position > before.min(MEASURE_EVERY - 1)
}

#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) streams: u64,
    pub(super) bytes: u64,
    pub(super) forgotten: u64,
}

/// One stream's state.
pub(super) struct Watched<R> {
    tracker: R,
    /// When its last row came, if there is a clock.
    last_row: Option<i64>,
    status: Status,
    /// Its part of [`Totals::bytes`].
    bytes: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    NeverLocked,
    Locked,
    Broken,
}

type AlertOut<T, K, P> = Emitter<T, (K, Alert<<P as Watchable>::Shown>)>;

pub(super) struct WatchLogic<T, K, P: Watchable> {
    options: WatchOptions<T, P::Shown>,
    totals: Rc<Cell<Totals>>,
    /// The alerts of the current stream that have yet to be sent.
    alerts: Vec<Alert<P::Shown>>,
    /// The key, position and period of the restored streams that have yet to be announced.
    restored: Vec<(K, u64, Option<u64>)>,
}

impl<T: Time, K: Key, P: Watchable> WatchLogic<T, K, P> {
    pub(super) fn new(options: WatchOptions<T, P::Shown>, totals: Rc<Cell<Totals>>) -> Self {
        WatchLogic { options, totals, alerts: Vec::new(), restored: Vec::new() }
    }

    fn new_stream(&self) -> Watched<P::Tracker> {
        self.totals.update(|totals| Totals { streams: totals.streams + 1, ..totals });
        Watched { tracker: P::tracker(self.options.max_period), last_row: None, status: Status::NeverLocked, bytes: 0 }
    }

    fn measure(&self, stream: &mut Watched<P::Tracker>) {
        let before = std::mem::replace(&mut stream.bytes, P::state_bytes(&stream.tracker) as u32);
        self.totals.update(|all| Totals { bytes: all.bytes - u64::from(before) + u64::from(stream.bytes), ..all });
    }

    fn expiry(&self, stream: &Watched<P::Tracker>) -> Option<i64> {
        self.options.clock.as_ref()?.expiry(stream.last_row?)
    }

    #[inline]
    fn emit_alerts(
        &mut self,
        key: &K,
        stream: &mut Watched<P::Tracker>,
        sequence: Option<u64>,
        out: &mut AlertOut<T, K, P>,
    ) {
        if self.alerts.is_empty() {
            return;
        }
        for mut alert in self.alerts.drain(..) {
            (alert.sequence, alert.was_broken) = (sequence, stream.status == Status::Broken);
            match alert.event {
                Event::Locked => stream.status = Status::Locked,
                Event::Lost => stream.status = Status::Broken,
                _ => {}
            }
            out.emit((key.clone(), alert));
        }
    }

    /// Sends the alerts that are due by `now`, and forgets the stream if it has been idle for too long.
    #[inline]
    fn catch_up(&mut self, key: &K, stream: &mut Watched<P::Tracker>, now: i64, out: &mut AlertOut<T, K, P>) -> Flow {
        let expiry = self.expiry(stream).filter(|&expiry| expiry < now);
        P::advance(&mut stream.tracker, expiry.map_or(now, |expiry| expiry + 1), &mut self.alerts);
        if expiry.is_none() {
            self.emit_alerts(key, stream, None, out);
            return Flow::Continue;
        }
        self.forget(key, stream, expiry, None, out);
        Flow::Forget
    }

    #[cold]
    fn forget(
        &mut self,
        key: &K,
        stream: &mut Watched<P::Tracker>,
        time: Option<i64>,
        sequence: Option<u64>,
        out: &mut AlertOut<T, K, P>,
    ) {
        let earlier = self.alerts.len();
        P::flush(&mut stream.tracker, &mut self.alerts);
        if stream.status != Status::NeverLocked {
            self.alerts.push(Alert::plain(Event::Forgotten, P::position(&stream.tracker), P::period(&stream.tracker)));
        }
        self.alerts[earlier..].iter_mut().for_each(|alert| alert.time = time.or(alert.time));
        self.emit_alerts(key, stream, sequence, out);
        self.totals.update(|Totals { streams, bytes, forgotten }| Totals {
            streams: streams - 1,
            bytes: bytes - u64::from(stream.bytes),
            forgotten: forgotten + 1,
        });
    }

    fn emit_restored(&mut self, out: &mut AlertOut<T, K, P>) {
        for (key, position, period) in std::mem::take(&mut self.restored) {
            out.emit((key, Alert::plain(Event::Restored, position, period)));
        }
    }
}

impl<T: Time, K: Key, P: Watchable> Logic<T> for WatchLogic<T, K, P> {
    type Key = K;
    type Symbol = P::Symbol;
    type State = Watched<P::Tracker>;
    type Output = (K, Alert<P::Shown>);
    type Deadline = i64;

    fn open(&mut self, _: &K, _: &mut AlertOut<T, K, P>) -> Result<Option<Self::State>, Error> {
        Ok(Some(self.new_stream()))
    }

    #[inline]
    fn push(
        &mut self,
        key: &K,
        stream: &mut Self::State,
        symbols: &[P::Symbol],
        out: &mut AlertOut<T, K, P>,
    ) -> Result<Flow, Error> {
        if !self.restored.is_empty() {
            self.emit_restored(out);
        }
        let stamp = P::stamp(symbols);
        if let Some(now) = stamp.time.or_else(|| self.options.clock.as_ref().map(|clock| clock.read(out.time()))) {
            if self.catch_up(key, stream, now, out) == Flow::Forget {
                *stream = self.new_stream();
            }
            stream.last_row = stream.last_row.max(Some(now));
        }
        let before = P::position(&stream.tracker);
        P::push(&mut stream.tracker, symbols, self.options.wildcard.as_ref(), &mut self.alerts);
        if stamp.is_last {
            self.forget(key, stream, stamp.time, stamp.sequence, out);
            return Ok(Flow::Forget);
        }
        if is_time_to_measure(before, P::position(&stream.tracker)) || !self.alerts.is_empty() {
            self.measure(stream);
        }
        self.emit_alerts(key, stream, stamp.sequence, out);
        Ok(Flow::Continue)
    }

    fn finish(&mut self, key: &K, mut stream: Self::State, out: &mut AlertOut<T, K, P>) {
        self.emit_restored(out);
        if out.is_closing() {
            // The verdicts that stand at the end of the input are its result.
            P::flush(&mut stream.tracker, &mut self.alerts);
            self.emit_alerts(key, &mut stream, None, out);
        } else {
            self.forget(key, &mut stream, None, None, out);
        }
    }

    fn fail(&mut self, key: &K, stream: Option<Self::State>, error: Error, out: &mut AlertOut<T, K, P>) {
        self.emit_restored(out);
        let mut alert = Alert::plain(Event::Failed, 0, None);
        if let Some(mut stream) = stream {
            alert.position = P::position(&stream.tracker);
            self.forget(key, &mut stream, None, None, out);
        }
        alert.error = Some(Box::new(error));
        out.emit((key.clone(), alert));
    }

    #[inline]
    fn deadline(&self, stream: &Self::State) -> Option<i64> {
        self.options.clock.as_ref()?;
        match (P::deadline(&stream.tracker), self.expiry(stream)) {
            (Some(overdue), Some(expiry)) => Some(overdue.min(expiry)),
            (overdue, expiry) => overdue.or(expiry),
        }
    }

    fn is_due(&self, deadline: &i64, time: &T) -> bool {
        self.options.clock.as_ref().is_some_and(|clock| *deadline < clock.read(time))
    }

    fn wake(&mut self, key: &K, stream: &mut Self::State, out: &mut AlertOut<T, K, P>) -> Flow {
        self.emit_restored(out);
        let now = self.options.clock.as_ref().map(|clock| clock.read(out.time()));
        now.map_or(Flow::Continue, |now| self.catch_up(key, stream, now, out))
    }

    fn advance(&mut self, out: &mut AlertOut<T, K, P>) {
        self.emit_restored(out);
    }

    fn restored(&mut self, key: &K, stream: &mut Self::State) {
        self.totals.update(|totals| Totals { streams: totals.streams + 1, ..totals });
        self.measure(stream);
        if stream.status != Status::NeverLocked {
            self.restored.push((key.clone(), P::position(&stream.tracker), P::period(&stream.tracker)));
        }
    }
}

impl<T: Time, K: Key, P: Watchable> Storage<Watched<P::Tracker>> for WatchLogic<T, K, P> {
    type V1 = WatchedV1<P::Tracker>;

    fn to_stored(stream: &Watched<P::Tracker>) -> impl serde::Serialize {
        let status = match stream.status {
            Status::NeverLocked => StatusV1::NeverLocked,
            Status::Locked => StatusV1::Locked,
            Status::Broken => StatusV1::Broken,
        };
        WatchedV1 { tracker: &stream.tracker, last_row: stream.last_row, status }
    }

    fn from_v1(WatchedV1 { tracker, last_row, status }: Self::V1) -> Result<Watched<P::Tracker>, SnapshotError> {
        let status = match status {
            StatusV1::NeverLocked => Status::NeverLocked,
            StatusV1::Locked => Status::Locked,
            StatusV1::Broken => Status::Broken,
        };
        Ok(Watched { tracker, last_row, status, bytes: 0 })
    }
}

impl<T: Time, K: Key, P: Watchable> Describe<T> for WatchLogic<T, K, P> {
    fn health(stream: &Watched<P::Tracker>) -> Health {
        match stream.status {
            Status::NeverLocked => Health::Learning,
            Status::Locked => Health::Healthy,
            Status::Broken => Health::Incident,
        }
    }

    fn status(stream @ Watched { tracker, .. }: &Watched<P::Tracker>) -> StreamStatus {
        let (rows, period, period_seconds) = (P::position(tracker), P::period(tracker), P::period_seconds(tracker));
        StreamStatus { health: Self::health(stream), rows, period, period_seconds, latest: P::latest_time(tracker) }
    }

    fn detail(&mut self, _: &K, stream: &mut Watched<P::Tracker>) -> (StreamDetail, Option<K>) {
        let description = match (P::period(&stream.tracker), stream.status) {
            (Some(period), _) => format!("it has period {period}"),
            (None, Status::Broken) => "it has lost its period, and found none since".to_owned(),
            (None, _) => String::new(),
        };
        (StreamDetail { description, deadline: P::deadline(&stream.tracker), ..StreamDetail::default() }, None)
    }
}
