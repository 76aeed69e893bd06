//! Saving all keys' state, and going on from it.

use std::sync::{Arc, Mutex};

use periodflow_detectors::Error;
use periodflow_operators::Chunk;
use periodflow_operators::keyed::{Keyed, SnapshotError, Snapshots};
use periodflow_operators::timely::dataflow::operators::{Input, Inspect, Probe, ToStream};
use periodflow_operators::timely::{self, Config};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::order::scatter;
use crate::recorder::{Line, Recorder, Recording, note};
use crate::timers::Timeout;

/// Restores the parts, sends all lines without waiting, and takes a snapshot at `time`. Returns
/// its parts, and the output with its epochs.
fn resume(
    workers: usize,
    parts: Vec<Vec<u8>>,
    lines: Vec<Line<Chunk<u8>>>,
    time: u64,
) -> (Vec<Vec<u8>>, Vec<(u64, Recording)>) {
    let output = Arc::new(Mutex::new(Vec::new()));
    let shared = output.clone();
    let guards = timely::execute(Config::process(workers), move |worker| {
        let output = shared.clone();
        let (mut input, snapshots, probe) = worker.dataflow(|scope| {
            let (input, chunks) = scope.new_input::<Vec<_>>();
            let (answers, snapshots) = chunks.keyed_with_snapshots("Recorder", Recorder);
            let noted = note(answers, output);
            (input, snapshots, noted.probe().0)
        });
        parts.iter().for_each(|part| _ = snapshots.restore(part).unwrap());
        snapshots.request(time).unwrap();
        for (epoch, _, record) in lines.iter().filter(|line| line.1 % workers == worker.index()) {
            input.advance_to(*epoch);
            input.send(record.clone());
        }
        input.close();
        worker.step_or_park_while(None, || probe.less_than(&time));
        let (taken_at, part) = snapshots.take().unwrap();
        assert_eq!((taken_at, snapshots.request(time)), (time, Err(SnapshotError::TooLate)));
        part.unwrap()
    });
    let parts = guards.unwrap().join().into_iter().map(Result::unwrap).collect();
    (parts, std::mem::take(&mut *output.lock().unwrap()))
}

#[test]
fn a_run_resumes_from_a_snapshot_on_any_number_of_workers() {
    let texts: Vec<Vec<u8>> = (1..=60).map(|length| (0..length).collect()).collect();
    let lines = scatter(&texts, 5, false, &mut StdRng::seed_from_u64(2));
    for (before, after, time) in [(1, 3, 4), (3, 1, 12), (2, 5, 9)] {
        let (parts, first) = resume(before, Vec::new(), lines.clone(), time);
        let (_, second) = resume(after, parts, lines.iter().filter(|line| line.0 >= time).cloned().collect(), 99);
        let earlier = first.into_iter().filter(|(epoch, _)| *epoch < time);
        let mut all: Vec<_> = earlier.chain(second).map(|(_, answer)| answer).collect();
        all.sort_by_key(|(key, _)| *key);
        assert_eq!(all, (0..).zip(texts.iter().cloned().map(Ok)).collect::<Vec<_>>());
    }
}

/// Format 1: key 1 has read "ab" and holds a last chunk "e" at offset 4, and key 2 has failed.
fn fixture() -> Vec<u8> {
    let unknown_length = [255, 255, 255, 255, 255, 255, 255, 255, 255, 1];
    let open = [&[1, 0, 2, b'a', b'b', 2][..], &unknown_length, &[1, 1, 4, 4, 0, 1, 1, b'e', 1, 5]].concat();
    let number = |number: usize| (number as u64).to_le_bytes();
    [&[1][..], &number(2), &number(open.len()), &open, &number(2), &[2, 1]].concat()
}

#[test]
fn format_1_is_written_and_read() {
    let line = |key, offset, symbols: &[u8]| (0, 0, (key, Chunk::new(offset, symbols.to_vec())));
    let last = (0, 0, (1, Chunk::new(4, b"e".to_vec()).last()));
    let (parts, output) = resume(1, Vec::new(), vec![line(1, 0, b"ab"), last, line(2, 0, b"x"), line(2, 0, b"x")], 1);
    assert_eq!((parts, &output[0].1), (vec![fixture()], &(2, Err(Error::Duplicate { offset: 0 }))));
    let (_, output) = resume(2, vec![fixture()], vec![line(1, 2, b"cd"), line(2, 1, b"y")], 1);
    assert_eq!(output, [(0, (1, Ok(b"abcde".to_vec())))]);
}

#[test]
fn a_damaged_snapshot_is_refused() {
    timely::execute_directly(|worker| {
        let mut fresh = || -> Snapshots<u64> {
            worker.dataflow(|scope| {
                let chunks = Vec::<(u32, Chunk<u8>)>::new().to_stream(scope).container::<Vec<_>>();
                chunks.keyed_with_snapshots("Recorder", Recorder).1
            })
        };
        let (good, snapshots) = (fixture(), fresh());
        assert!((0..good.len()).all(|cut| matches!(snapshots.restore(&good[..cut]), Err(SnapshotError::Damaged(_)))));
        assert_eq!(snapshots.restore(&[&[2], &good[1..]].concat()), Err(SnapshotError::Version(2)));
        assert_eq!(snapshots.restore(&good), Ok(2));
        assert!(matches!(snapshots.restore(&good), Err(SnapshotError::Damaged(_))));
        let started = fresh();
        worker.step();
        assert_eq!(started.restore(&good), Err(SnapshotError::TooLate));
    });
}

#[test]
fn a_stream_whose_offsets_contradict_each_other_is_refused() {
    // Key 1 with an empty state, and then its cursor: next, length, and what is ahead.
    let chunk_at = |offset| [offset, 0, 0, 1, b'x'];
    let sound = [&[2, 9, 1, 1, 4][..], &chunk_at(4), &[0]].concat();
    let unsound = [
        vec![5, 4, 0],
        vec![5, 9, 1, 0, 1, 4],
        [&[5, 9, 1, 1, 4][..], &chunk_at(4), &[0]].concat(),
        [&[2, 9, 1, 1, 4][..], &chunk_at(5), &[0]].concat(),
        [&[2, 9, 1, 2, 4][..], &chunk_at(4), &[4], &chunk_at(4), &[0]].concat(),
        [&sound[..], &[0]].concat(),
    ];
    timely::execute_directly(move |worker| {
        let mut restore = |cursor: &[u8]| {
            let record = [&[1, 0, 0], cursor].concat();
            let part = [&[1][..], &1u64.to_le_bytes(), &(record.len() as u64).to_le_bytes(), &record].concat();
            worker.dataflow::<u64, _, _>(|scope| {
                let chunks = Vec::<(u32, Chunk<u8>)>::new().to_stream(scope).container::<Vec<_>>();
                chunks.keyed_with_snapshots("Recorder", Recorder).1.restore(&part)
            })
        };
        assert_eq!(restore(&sound), Ok(1));
        for cursor in unsound {
            assert!(matches!(restore(&cursor), Err(SnapshotError::Damaged(_))), "{cursor:?}");
        }
    });
}

#[test]
fn deadlines_are_set_again_after_a_restore() {
    timely::execute_directly(|worker| {
        let woken = Arc::new(Mutex::new(Vec::new()));
        let mut part = None::<Vec<u8>>;
        for (pieces, until) in [(vec![(7, vec![5u64])], 2), (Vec::new(), 10)] {
            let woken = woken.clone();
            let (mut input, snapshots, probe) = worker.dataflow(|scope| {
                let (input, records) = scope.new_input::<Vec<(u32, Vec<u64>)>>();
                let (output, snapshots) = records.keyed_with_snapshots("Timeout", Timeout);
                (input, snapshots, output.inspect(move |record| woken.lock().unwrap().push((until, *record))).probe().0)
            });
            part.iter().for_each(|part| assert_eq!(snapshots.restore(part), Ok(1)));
            snapshots.request(until).unwrap();
            pieces.into_iter().for_each(|piece| input.send(piece));
            input.close();
            worker.step_while(|| !probe.done());
            part = snapshots.take().map(|(_, part)| part.unwrap());
        }
        assert_eq!(*woken.lock().unwrap(), [(10, (7, 1))]);
    });
}
