//! One worker's part of the dataflow.
//!
//! ```text
//! rows → cap_streams → watch_periods ─┬─ alerts ───┬→ the first worker of this process
//!             └─ refusals ────────────┼────────────┤
//!                                     └─ roll_ups ─┘
//! ```
//!
//! With `--incidents`, `watch_incidents` and its roll-ups take the place of `watch_periods` and its.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use periodflow::keyed::{SnapshotError, Snapshots};
use periodflow::timely::container::CapacityContainerBuilder;
use periodflow::timely::dataflow::channels::pact::Exchange;
use periodflow::timely::dataflow::operators::vec::{Filter, Map};
use periodflow::timely::dataflow::operators::{Operator, Probe};
use periodflow::timely::dataflow::{InputHandleVec, ProbeHandle, StreamVec};
use periodflow::timely::worker::Worker;
use periodflow::{
    Alert, CapStreams, Clock, Data, Health, Incident, IncidentOptions, IncidentRollUps, IncidentState, RollUp, RollUps,
    StreamBrowser, Token, WatchIncidents, WatchOptions, WatchPeriods, WatchState,
};

use super::args::WatchArgs;
use super::checkpoint::WorkerSnapshot;
use super::expect::Expected;
use super::metrics::{EVENTS, OpenCounts, WorkerMetrics};
use super::record::{KeyedRow, SortedRun, StreamKey};
use super::tracker::AlertSymbol;
use crate::input::stream_name;
use crate::output::Timelines;

/// The clock in the high half, offset to be positive, and a count of steps in the low half. The count
/// lets an epoch end while the clock stands still.
pub type RoundEpoch = u128;

fn clock_of(epoch: &RoundEpoch) -> i64 {
    ((epoch >> 64) as i64) ^ i64::MIN
}

/// A round moves the input on by two epochs, both at its clock. The silences that the clock reveals are
/// told in the first, so that they need not wait for the rows of the next round.
#[derive(Clone, Copy)]
pub struct Round {
    pub number: u64,
    pub clock: i64,
    /// Whether the workers take snapshots at its end.
    pub saves: bool,
    /// Under a running clock, the time of the newest row.
    pub heard: i64,
    /// The time up to which the timing of rows is not judged.
    pub excused: i64,
}

impl Round {
    pub fn before_first(clock: i64) -> Self {
        Round { number: 0, clock, saves: false, heard: i64::MIN, excused: i64::MIN }
    }

    /// The clock never goes back.
    pub fn next(&self, clock: i64, saves: bool) -> Self {
        Round { number: self.number + 1, clock: clock.max(self.clock), saves, ..*self }
    }

    /// The results of this round and of earlier ones are those before this epoch.
    pub fn end(&self) -> RoundEpoch {
        RoundEpoch::from((self.clock ^ i64::MIN) as u64) << 64 | RoundEpoch::from(2 * self.number)
    }
}

#[derive(Default)]
pub struct RoundResults {
    pub alerts: Vec<(StreamKey, Alert<AlertSymbol>)>,
    pub roll_ups: Vec<((Token, RollUp), RoundEpoch, isize)>,
    pub incidents: Vec<(StreamKey, Incident)>,
    pub open_incidents: Vec<((Token, OpenCounts), RoundEpoch, isize)>,
    /// The tenant of each refused row.
    pub refusals: Vec<Token>,
}

/// What has reached the first worker of a process, by epoch.
type Received<D> = Rc<RefCell<BTreeMap<RoundEpoch, Vec<D>>>>;

/// The operator that judges the streams, with the results that it has sent to the first worker.
enum Trackers {
    Alerts {
        state: WatchState<RoundEpoch>,
        alerts: Received<(StreamKey, Alert<AlertSymbol>)>,
        roll_ups: Received<((Token, RollUp), RoundEpoch, isize)>,
    },
    Incidents {
        state: IncidentState<RoundEpoch, StreamKey>,
        incidents: Received<(StreamKey, Incident)>,
        open: Received<((Token, OpenCounts), RoundEpoch, isize)>,
    },
}

impl Trackers {
    fn snapshots(&self) -> &Snapshots<RoundEpoch> {
        match self {
            Trackers::Alerts { state, .. } => state.snapshots(),
            Trackers::Incidents { state, .. } => state.snapshots(),
        }
    }
}

pub struct Dataflow {
    /// `None` once it is closed.
    input: Option<InputHandleVec<RoundEpoch, KeyedRow>>,
    is_timed: bool,
    probe: ProbeHandle<RoundEpoch>,
    trackers: Trackers,
    /// Which streams are within `--max-streams`.
    admitted: Option<Snapshots<RoundEpoch>>,
    refusals: Received<Token>,
}

impl Dataflow {
    pub fn new(
        worker: &mut Worker,
        args: &WatchArgs,
        expected: &Arc<Expected>,
        timelines: Option<Arc<Timelines>>,
    ) -> Self {
        let first = (worker.index() - worker.index() % args.cluster.workers) as u64;
        let (mut input, probe, is_timed) = (InputHandleVec::new(), ProbeHandle::new(), args.is_timed());
        let mut options = WatchOptions::new().max_period(args.tracking.max_period);
        if is_timed || args.tracking.idle.is_some() {
            options = options.clock(Clock::new(clock_of).idle(args.tracking.idle));
        }
        worker.dataflow(|scope| {
            let (mut rows, mut admitted, mut refusals) = (input.to_stream(scope), None, Received::default());
            if let Some(limit) = args.tracking.max_streams {
                let capped = rows.cap_streams(limit, options.clock.clone());
                refusals = send_to(first, capped.refused.map(|(tenant, _)| tenant), &probe);
                (rows, admitted) = (capped.admitted, Some(capped.snapshots));
            }
            let trackers = if args.incidents.is_on {
                let mut options = IncidentOptions::new().max_period(options.max_period).clock(options.clock);
                options = options.keep_recent_rows(args.metrics.is_some());
                options.expectations = expected.clone().as_function();
                if let Some(timelines) = timelines {
                    options = options.inspect(move |(tenant, name): &StreamKey, sample, tracker, expectation| {
                        timelines.record(
                            (tenant.clone(), (*stream_name(name.as_str())).into()),
                            sample,
                            tracker,
                            expectation,
                        );
                    });
                }
                let (incidents, state) = rows.watch_incidents_with_state(&options);
                let open = send_to(first, incidents.clone().incident_roll_ups().inner, &probe);
                Trackers::Incidents { state, incidents: send_to(first, incidents, &probe), open }
            } else {
                let (alerts, state) = rows.watch_periods_with_state(&options);
                let roll_ups = send_to(first, alerts.clone().roll_ups().inner, &probe);
                let alerts = send_to(first, alerts.filter(|(_, alert)| EVENTS.contains(&alert.event)), &probe);
                Trackers::Alerts { state, alerts, roll_ups }
            };
            Dataflow { input: Some(input), is_timed, probe, trackers, admitted, refusals }
        })
    }

    /// Adopts this worker's streams from all the snapshots of a checkpoint.
    pub fn restore(&self, snapshots: &[WorkerSnapshot]) -> Result<(), SnapshotError> {
        for snapshot in snapshots {
            self.trackers.snapshots().restore(&snapshot.trackers)?;
            self.admitted.as_ref().map(|admitted| admitted.restore(&snapshot.admitted)).transpose()?;
        }
        Ok(())
    }

    /// Sends this worker's share of a round's rows, and ends the round.
    pub fn send(&mut self, round: Round, runs: Vec<SortedRun>) -> Result<(), SnapshotError> {
        let (input, end) = (self.input.as_mut().ok_or(SnapshotError::TooLate)?, round.end());
        self.trackers.snapshots().wake_at(end - 1)?;
        if let Trackers::Incidents { state, .. } = &self.trackers {
            state.heard_until(round.heard);
            state.excuse_until(round.excused);
        }
        if round.saves {
            self.admitted.iter().chain([self.trackers.snapshots()]).try_for_each(|state| state.request(end))?;
        }
        // Rows without times happen now. Rows with times happened since the clock last moved.
        if !self.is_timed {
            input.advance_to(end - 1);
        }
        runs.into_iter().for_each(|run| input.send_batch(&mut run.into_rows()));
        input.advance_to(end);
        Ok(())
    }

    pub fn browser(&self) -> StreamBrowser<StreamKey> {
        match &self.trackers {
            Trackers::Alerts { state, .. } => state.browser().expect("these are its keys"),
            Trackers::Incidents { state, .. } => state.browser().clone(),
        }
    }

    pub fn expect(&self, expected: Arc<Expected>) {
        if let Trackers::Incidents { state, .. } = &self.trackers {
            state.expect(expected.as_function());
        }
    }

    /// Closes the input, which makes each tracker tell what it had not yet decided.
    pub fn close(&mut self) {
        self.input = None;
    }

    pub fn has_reached(&self, epoch: RoundEpoch) -> bool {
        !self.probe.less_than(&epoch)
    }

    pub fn is_done(&self) -> bool {
        self.probe.done()
    }

    /// The oldest snapshot that is ready, with the end of its round.
    pub fn take_snapshot(&self) -> Result<Option<(RoundEpoch, WorkerSnapshot)>, SnapshotError> {
        let Some((epoch, trackers)) = self.trackers.snapshots().take() else { return Ok(None) };
        // The cap comes before the trackers, so it has passed that epoch too.
        let take = |state: &Snapshots<RoundEpoch>| state.take().ok_or(SnapshotError::TooLate)?.1;
        let admitted = self.admitted.as_ref().map(take).transpose()?.unwrap_or_default();
        Ok(Some((epoch, WorkerSnapshot { trackers: trackers?, admitted })))
    }

    /// The results before `end`, which the dataflow must have reached.
    pub fn take_results(&self, end: RoundEpoch) -> RoundResults {
        fn take<D>(received: &Received<D>, end: RoundEpoch) -> Vec<D> {
            received.borrow_mut().extract_if(..end, |_, _| true).flat_map(|(_, records)| records).collect()
        }
        let results = RoundResults { refusals: take(&self.refusals, end), ..RoundResults::default() };
        match &self.trackers {
            Trackers::Alerts { alerts, roll_ups, .. } => {
                RoundResults { alerts: take(alerts, end), roll_ups: take(roll_ups, end), ..results }
            }
            Trackers::Incidents { incidents, open, .. } => {
                RoundResults { incidents: take(incidents, end), open_incidents: take(open, end), ..results }
            }
        }
    }

    pub fn publish(&self, metrics: &WorkerMetrics) {
        let (streams, state_bytes, forgotten) = match &self.trackers {
            Trackers::Alerts { state, .. } => (state.streams(), state.state_bytes(), state.forgotten()),
            Trackers::Incidents { state, .. } => {
                let counts = Health::ALL.iter().map(|&health| state.streams(health));
                counts.clone().zip(&metrics.by_health).for_each(|(streams, metric)| metric.store(streams, Relaxed));
                (counts.sum(), state.state_bytes(), state.forgotten())
            }
        };
        metrics.streams.store(streams, Relaxed);
        metrics.state_bytes.store(state_bytes, Relaxed);
        metrics.forgotten.store(forgotten, Relaxed);
    }
}

/// Moves records to one worker. The probe passes an epoch once they are all there.
fn send_to<D: Data>(
    worker: u64,
    records: StreamVec<'_, RoundEpoch, D>,
    probe: &ProbeHandle<RoundEpoch>,
) -> Received<D> {
    let (received, route) = (Received::default(), Exchange::new(move |_: &D| worker));
    let shared = received.clone();
    let done = records.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(route, "Deliver", |_, _| {
        move |input, _| {
            input.for_each(|stamp, records| {
                shared.borrow_mut().entry(stamp.least().copied().unwrap_or(0)).or_default().append(records);
            });
        }
    });
    done.probe_with(probe);
    received
}
