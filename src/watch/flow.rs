//! One worker's part of the dataflow.
//!
//! ```text
//! rows → cap_streams → watch_periods ─┬─ alerts ───┬→ the first worker of this process
//!             └─ refusals ────────────┼────────────┤
//!                                     └─ roll_ups ─┘
//! ```

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use periodflow::keyed::{SnapshotError, Snapshots};
use periodflow::timely::container::CapacityContainerBuilder;
use periodflow::timely::dataflow::channels::pact::Exchange;
use periodflow::timely::dataflow::operators::vec::{Filter, Map};
use periodflow::timely::dataflow::operators::{Operator, Probe};
use periodflow::timely::dataflow::{InputHandle, ProbeHandle, StreamVec};
use periodflow::timely::worker::Worker;
use periodflow::{Alert, CapStreams, Clock, Data, RollUp, RollUps, Token, WatchOptions, WatchPeriods, WatchState};

use super::Args;
use super::checkpoint::Part;
use super::metrics::{EVENTS, WorkerMetrics};
use super::row::{Key, Record, Told};
use crate::failure::Failure;

/// The clock in the high half, offset to be positive, and a count of steps in the low half. The count
/// lets an epoch end while the clock stands still.
pub type Epoch = u128;

fn clock_of(epoch: &Epoch) -> i64 {
    ((epoch >> 64) as i64) ^ i64::MIN
}

fn next_epoch(epoch: Epoch, clock: i64) -> Epoch {
    Epoch::from((clock ^ i64::MIN) as u64) << 64 | Epoch::from(epoch as u64 + 1)
}

type Inbox<D> = Rc<RefCell<Vec<D>>>;

/// What has reached the first worker of a process.
#[derive(Default)]
pub struct Results {
    pub alerts: Inbox<(Key, Alert<Told>)>,
    pub roll_ups: Inbox<((Token, RollUp), Epoch, isize)>,
    /// The tenant of each refused row.
    pub refusals: Inbox<Token>,
}

pub struct Flow {
    input: InputHandle<Epoch, CapacityContainerBuilder<Vec<Record>>>,
    probe: ProbeHandle<Epoch>,
    trackers: WatchState<Epoch>,
    members: Option<Snapshots<Epoch>>,
    pub results: Results,
}

impl From<SnapshotError> for Failure {
    fn from(error: SnapshotError) -> Self {
        Failure::Failed(format!("checkpoint: {error}"))
    }
}

impl Flow {
    pub fn new(worker: &mut Worker, args: &Args) -> Flow {
        let first = (worker.index() - worker.index() % args.cluster.workers) as u64;
        let (mut input, probe, results) = (InputHandle::new(), ProbeHandle::new(), Results::default());
        let mut options = WatchOptions::new().max_period(args.tracking.max_period);
        if args.is_timed() || args.tracking.idle.is_some() {
            options = options.clock(Clock::new(clock_of).idle(args.tracking.idle));
        }
        let (trackers, members) = worker.dataflow(|scope| {
            let (mut rows, mut members) = (input.to_stream(scope), None);
            if let Some(limit) = args.tracking.max_streams {
                let capped = rows.cap_streams(limit, options.clock.clone());
                deliver(capped.refused.map(|(tenant, _)| tenant), first, &results.refusals, &probe);
                (rows, members) = (capped.admitted, Some(capped.snapshots));
            }
            let (alerts, trackers) = rows.watch_periods_with_state(&options);
            deliver(alerts.clone().roll_ups().inner, first, &results.roll_ups, &probe);
            deliver(alerts.filter(|(_, alert)| EVENTS.contains(&alert.event)), first, &results.alerts, &probe);
            (trackers, members)
        });
        Flow { input, probe, trackers, members, results }
    }

    /// Adopts this worker's streams from all the parts of a checkpoint.
    pub fn restore(&self, parts: &[Part]) -> Result<(), Failure> {
        for part in parts {
            self.trackers.snapshots().restore(&part.trackers)?;
            self.members.as_ref().map(|members| members.restore(&part.members)).transpose()?;
        }
        Ok(())
    }

    pub fn send(&mut self, records: &mut Vec<Record>) {
        self.input.send_batch(records);
    }

    /// Ends the epoch, and begins one at `clock`.
    pub fn advance(&mut self, clock: i64) {
        self.input.advance_to(next_epoch(*self.input.time(), clock));
    }

    /// The same, then runs until the results of all earlier epochs have been delivered.
    pub fn settle(&mut self, worker: &mut Worker, clock: i64) {
        self.advance(clock);
        worker.step_or_park_while(None, || self.probe.less_than(self.input.time()));
    }

    /// Settles an empty epoch, and takes this worker's part of the state at its end.
    pub fn snapshot(&mut self, worker: &mut Worker, clock: i64) -> Result<Part, Failure> {
        let epoch = next_epoch(*self.input.time(), clock);
        self.members.iter().chain([self.trackers.snapshots()]).try_for_each(|state| state.request(epoch))?;
        self.settle(worker, clock);
        let take = |state: &Snapshots<Epoch>| state.take().map_or(Err(SnapshotError::TooLate), |(_, bytes)| bytes);
        let members = self.members.as_ref().map(take).transpose()?.unwrap_or_default();
        Ok(Part { trackers: take(self.trackers.snapshots())?, members })
    }

    pub fn publish(&self, metrics: &WorkerMetrics) {
        metrics.streams.store(self.trackers.streams(), Relaxed);
        metrics.state_bytes.store(self.trackers.state_bytes(), Relaxed);
        metrics.forgotten.store(self.trackers.forgotten(), Relaxed);
    }

    /// Closes the input, which makes each tracker tell what it was still weighing.
    pub fn close(self, worker: &mut Worker) -> Results {
        self.input.close();
        worker.step_or_park_while(None, || !self.probe.done());
        self.results
    }
}

/// Moves records to the inbox of worker `first`. The probe passes an epoch once they are all there.
fn deliver<D: Data>(records: StreamVec<'_, Epoch, D>, first: u64, inbox: &Inbox<D>, probe: &ProbeHandle<Epoch>) {
    let inbox = inbox.clone();
    let route = Exchange::new(move |_: &D| first);
    let done = records.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(route, "Deliver", |_, _| {
        move |input, _| input.for_each(|_, records| inbox.borrow_mut().append(records))
    });
    done.probe_with(probe);
}
