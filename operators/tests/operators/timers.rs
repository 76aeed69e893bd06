//! Deadlines, forgetting, and output at later times.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use periodflow_detectors::{Error, Event};
use periodflow_operators::keyed::{Emitter, Flow, Keyed, Logic, SnapshotError};
use periodflow_operators::{Clock, WatchOptions, WatchPeriods};
use timely::dataflow::operators::{Input, Probe};

use crate::recorder::{note, run};

/// Each symbol is a timeout. A stream that stays quiet for that long is forgotten, and its count
/// of pieces is sent 100 epochs after its deadline.
pub struct Timeout;
type Out = Emitter<u64, (u32, u32)>;

impl Logic<u64> for Timeout {
    type Key = u32;
    type Symbol = u64;
    /// The deadline and the count.
    type State = (u64, u32);
    type Output = (u32, u32);
    type Deadline = u64;

    fn open(&mut self, _: &u32, _: &mut Out) -> Result<Option<(u64, u32)>, Error> {
        Ok(Some((0, 0)))
    }

    fn push(&mut self, _: &u32, state: &mut (u64, u32), timeouts: &[u64], out: &mut Out) -> Result<Flow, Error> {
        *state = (out.time() + timeouts[0], state.1 + 1);
        Ok(Flow::Continue)
    }

    fn deadline(&self, state: &(u64, u32)) -> Option<u64> {
        Some(state.0)
    }

    fn is_due(&self, deadline: &u64, time: &u64) -> bool {
        deadline < time
    }

    fn wake(&mut self, key: &u32, state: &mut (u64, u32), out: &mut Out) -> Flow {
        out.emit_at(state.0 + 100, (*key, state.1));
        Flow::Forget
    }

    fn finish(&mut self, _: &u32, _: (u64, u32), _: &mut Out) {}

    fn fail(&mut self, _: &u32, _: Option<(u64, u32)>, error: Error, _: &mut Out) {
        panic!("{error}");
    }
}

/// Runs lines of epoch, key and timeout. A last piece for many keys brings every worker to epoch 50.
fn timeouts(workers: usize, script: &[(u64, u32, u64)]) -> Vec<(u64, (u32, u32))> {
    let script = script.iter().copied().chain((100..150).map(|key| (50, key, 1000)));
    let lines = script.map(|(epoch, key, timeout)| (epoch, 0, (key, vec![timeout])));
    run(workers, lines.collect(), |records| records.keyed("Timeout", Timeout))
}

#[test]
fn a_stream_wakes_at_its_latest_deadline_only() {
    let put_off = [(0, 1, 5), (4, 1, 5), (9, 1, 5)];
    let brought_forward = [(10, 2, 30), (11, 2, 1)];
    for workers in [1, 3] {
        assert_eq!(timeouts(workers, &[&put_off[..], &brought_forward].concat()), [(114, (1, 3)), (112, (2, 2))]);
    }
}

#[test]
fn a_forgotten_key_starts_afresh() {
    assert_eq!(timeouts(2, &[(0, 1, 2), (1, 1, 2), (20, 1, 2)]), [(103, (1, 2)), (122, (1, 1))]);
}

#[test]
fn deadlines_survive_the_clearing_of_stale_ones() {
    let ever_sooner = (0..500).map(|step| (0, 1, 510 - step));
    let script: Vec<_> = [(0, 2, 20)].into_iter().chain(ever_sooner).collect();
    assert_eq!(timeouts(1, &script), [(111, (1, 500)), (120, (2, 1))]);
}

#[test]
fn among_many_timers_that_fall_due_at_once_only_the_unmoved_wake() {
    let first = (1000..1600).map(|key| (0, key, 5 + u64::from(key % 3)));
    let put_off = (1000..1600).filter(|key| key % 10 != 0).map(|key| (4, key, 20 + u64::from(key % 2) * 100));
    let mut woken = timeouts(1, &first.chain(put_off).collect::<Vec<_>>());
    woken.sort_by_key(|(_, (key, _))| *key);
    let wanted = |key: u32| if key.is_multiple_of(10) { (105 + u64::from(key % 3), (key, 1)) } else { (124, (key, 2)) };
    assert_eq!(woken, (1000..1600).step_by(2).map(wanted).collect::<Vec<_>>());
}

#[test]
fn the_operator_stops_where_it_is_asked_to_though_the_frontier_jumps() {
    timely::execute_directly(|worker| {
        let output = Arc::new(Mutex::new(Vec::new()));
        let clock = Clock::new(|&time| time as i64).idle(Duration::from_nanos(10));
        let (mut input, state, probe) = worker.dataflow::<u64, _, _>(|scope| {
            let (input, pieces) = scope.new_input::<Vec<(u64, Vec<u8>)>>();
            let (alerts, state) = pieces.watch_periods_with_state(&WatchOptions::new().clock(clock));
            (input, state, note(alerts, output.clone()).probe().0)
        });
        [11, 13, 20].into_iter().for_each(|time| state.wake_at(time).unwrap());
        [13, 15].into_iter().for_each(|time| state.snapshots().request(time).unwrap());
        state.wake_at(15).unwrap();
        // Each key sends at the time that is its number, and is due 11 later.
        for key in [0, 1, 4, 6, 10] {
            input.advance_to(key);
            input.send((key, b"abc".repeat(40)));
        }
        input.advance_to(50);
        worker.step_while(|| probe.less_than(&50));

        let output = output.lock().unwrap();
        let forgotten = output.iter().filter(|(_, (_, alert))| alert.event == Event::Forgotten);
        let times: Vec<_> = forgotten.map(|(time, (key, _))| (*key, *time)).collect();
        assert_eq!(times, [(0, 11), (1, 13), (4, 15), (6, 20), (10, 50)]);
        let taken: Vec<_> = std::iter::from_fn(|| state.snapshots().take()).map(|(time, _)| time).collect();
        assert_eq!(taken, [13, 15]);
        assert_eq!(state.wake_at(50), Err(SnapshotError::TooLate));
    });
}
