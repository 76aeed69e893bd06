//! `watch_periods`, and the collections made from its alerts.

use std::collections::BTreeMap;
use std::time::Duration;

use periodflow_detectors::{Alert, Error, Event, Reading, Sample, Token};
use periodflow_operators::{CapStreams, Chunk, Clock, RollUps, Verdicts, WatchOptions, WatchPeriods};
use timely::dataflow::operators::vec::Map;

use crate::recorder::{Line, run};

fn cycle(unit: &[u8], length: usize) -> Vec<u8> {
    unit.iter().copied().cycle().take(length).collect()
}

/// Timestamps are seconds.
fn clock(idle: u64) -> Clock<u64> {
    Clock::new(|&seconds| seconds as i64 * 1_000_000_000).idle(Duration::from_secs(idle))
}

fn told<S>(alerts: Vec<(u64, (u32, Alert<S>))>) -> Vec<(u32, Event, u64)> {
    alerts.into_iter().map(|(_, (key, alert))| (key, alert.event, alert.position)).collect()
}

/// An epoch, a key, a value and its change in count.
type Change<D> = (u64, (u32, (D, isize)));

/// What the changes add up to by the end of `epoch`.
fn contents<D: Ord + Clone>(changes: &[Change<D>], epoch: u64) -> Vec<(u32, D)> {
    let mut counts = BTreeMap::new();
    for (_, (key, (data, diff))) in changes.iter().filter(|(time, _)| *time <= epoch) {
        *counts.entry((*key, data.clone())).or_insert(0) += diff;
    }
    assert!(counts.values().all(|count| (0..=1).contains(count)));
    counts.into_iter().filter(|(_, count)| *count == 1).map(|(entry, _)| entry).collect()
}

#[test]
fn chunks_in_any_order_give_the_alerts_of_the_whole_stream() {
    let mut stream = cycle(b"abcadbeafcbg", 900);
    stream[400] = b'x';
    stream[500] = b'?';
    stream.remove(700);
    let watch = |workers, size| {
        let chunks = stream.chunks(size).enumerate().rev();
        let lines = chunks.map(|(at, symbols)| (0, at, (7, Chunk::new((at * size) as u64, symbols.to_vec()))));
        told(run(workers, lines.collect(), |chunks| chunks.watch_periods(&WatchOptions::new().wildcard(b'?'))))
    };
    let whole = watch(1, 1000);
    assert_eq!(whole[1..], [(7, Event::Deviation, 400), (7, Event::Slip, 700)]);
    assert_eq!([watch(3, 7), watch(2, 1)], [whole.clone(), whole]);
}

#[test]
fn a_gap_fails_its_stream_alone() {
    let lines = vec![(0, 0, (1, Chunk::new(5, cycle(b"abc", 300)))), (0, 0, (2, Chunk::new(0, cycle(b"abc", 300))))];
    let alerts = run(2, lines, |chunks| chunks.watch_periods(&WatchOptions::new()));
    assert_eq!(alerts[0].1.1.error.as_deref(), Some(&Error::Gap { from: 0, to: 4 }));
    assert_eq!(alerts.iter().map(|(_, (_, alert))| alert.event).collect::<Vec<_>>(), [Event::Failed, Event::Locked]);
}

#[test]
fn the_frontier_tells_silence_and_forgets_whatever_the_batching() {
    let watch = |workers, batch: u64| {
        // Stream 1 rests twice, the second time for long enough to be forgotten. Stream 0 keeps time.
        let sends = |key, second| key == 0 || !((100..110).contains(&second) || (200..300).contains(&second));
        let rows =
            (0..400u64).flat_map(|second| [(0, second), (1, second)]).filter(|&(key, second)| sends(key, second));
        let row = |(key, second): (u32, u64)| -> Line<Sample> {
            let reading = Reading::Symbol(Token::from(["a", "b", "c", "d", "e"][second as usize % 5]));
            (second - second % batch, 0, (key, Sample { time: Some(second as i64 * 1_000_000_000), reading }))
        };
        let alerts =
            run(workers, rows.map(row).collect(), |rows| rows.watch_periods(&WatchOptions::new().clock(clock(60))));
        alerts.into_iter().filter(|(_, (key, _))| *key == 1).collect::<Vec<_>>()
    };
    let prompt = watch(1, 1);
    let events: Vec<_> = prompt.iter().map(|(_, (_, alert))| alert.event).collect();
    assert_eq!(events, [Event::Locked, Event::Silent, Event::Silent, Event::Forgotten, Event::Locked]);
    assert!(prompt[2].0 < 220 && prompt[3].0 < 280, "told before the stream's next row: {prompt:?}");
    let alerts = |dated: Vec<(u64, _)>| dated.into_iter().map(|(_, alert)| alert).collect::<Vec<_>>();
    for (workers, batch) in [(3, 1), (2, 37), (1, 1000)] {
        assert_eq!(alerts(watch(workers, batch)), alerts(prompt.clone()));
    }
}

/// Key 1 changes its period, key 2 breaks, key 3 goes idle and key 4 stays. Epoch 0 locks them all.
fn fates() -> Vec<Line<Vec<u8>>> {
    let mut lines: Vec<_> = (1..=4).map(|key| (0, 0, (key, cycle(b"abc", 300)))).collect();
    lines.extend([(1, 0, (1, cycle(b"vwxyz", 300))), (1, 0, (2, (0..200).collect()))]);
    lines.extend([(8, 0, (1, vec![b'v'])), (8, 0, (2, vec![0])), (8, 0, (4, vec![b'a']))]);
    // Many keys, so that every worker sees the last epoch.
    lines.extend((100..130).map(|key| (12, 0, (key, vec![0]))));
    lines
}

#[test]
fn a_verdict_is_retracted_when_its_period_is_lost_changed_or_forgotten() {
    let changes = run(2, fates(), |events| {
        let verdicts = events.watch_periods(&WatchOptions::new().clock(clock(10))).verdicts();
        verdicts.inner.map(|((key, period), _, diff)| (key, (period, diff)))
    });
    assert_eq!(contents(&changes, 0), [(1, 3), (2, 3), (3, 3), (4, 3)]);
    assert_eq!(contents(&changes, 1), [(1, 5), (3, 3), (4, 3)]);
    assert_eq!(contents(&changes, 12), [(1, 5), (4, 3)]);
}

#[test]
fn roll_ups_count_each_tenants_streams() {
    let changes = run(2, fates(), |events| {
        let alerts =
            events.map(|(key, symbols)| ((key / 4, key), symbols)).watch_periods(&WatchOptions::new().clock(clock(10)));
        alerts
            .roll_ups()
            .inner
            .map(|((tenant, sums), _, diff)| (tenant, ((sums.locked, sums.broken, sums.commonest), diff)))
    });
    assert_eq!(contents(&changes, 1), [(0, (2, 1, vec![(3, 1), (5, 1)])), (1, (1, 0, vec![(3, 1)]))]);
    assert_eq!(contents(&changes, 12)[0], (0, (1, 1, vec![(5, 1)])));
}

#[test]
fn a_tenant_gets_a_place_back_when_a_stream_goes_idle() {
    let script = [(0, 10), (0, 11), (0, 12), (0, 20), (8, 11), (9, 12), (11, 12), (11, 13), (11, 21)];
    for workers in [1, 3] {
        let lines = script.iter().map(|&(epoch, key)| (epoch, 0, (key, vec![0u8]))).collect();
        let refused = run(workers, lines, |events| {
            let capped = events.map(|(key, symbols)| ((key / 10, key), symbols)).cap_streams(2, Some(clock(10)));
            capped.refused
        });
        assert_eq!(refused, [(0, (1, 12)), (9, (1, 12)), (11, (1, 13))]);
    }
}
