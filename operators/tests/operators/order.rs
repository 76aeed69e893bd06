//! Order, faults and the end of a stream.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;
use std::time::Duration;

use periodflow_detectors::Error;
use periodflow_operators::keyed::Keyed;
use periodflow_operators::timely::dataflow::operators::{Input, Inspect, Probe};
use periodflow_operators::{Chunk, Order, Piece, timely};
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::recorder::{Line, Recorder, record};

/// Cuts each text into chunks of up to `largest` symbols, and deals them out in a random order.
pub fn scatter(texts: &[Vec<u8>], largest: usize, declares: bool, rng: &mut StdRng) -> Vec<Line<Chunk<u8>>> {
    let mut records = Vec::new();
    for (key, text) in (0..).zip(texts) {
        let mut offset = 0;
        while offset < text.len() {
            let end = text.len().min(offset + rng.random_range(1..=largest));
            let mut chunk = Chunk::new(offset as u64, text[offset..end].to_vec());
            chunk.place.length = declares.then_some(text.len() as u64);
            chunk.place.last = end == text.len() && key % 2 == 0;
            records.push((key, chunk));
            offset = end;
        }
    }
    records.shuffle(rng);
    (0..).zip(records).map(|(at, record)| (at / 40, rng.random_range(0..5), record)).collect()
}

#[test]
fn chunks_are_read_in_order_whatever_their_size_sender_and_arrival() {
    let rng = &mut StdRng::seed_from_u64(1);
    let texts: Vec<Vec<u8>> = (1..30).map(|length| (0..length * 7).map(|_| rng.random()).collect()).collect();
    let wanted: Vec<_> = (0..).zip(texts.iter().cloned().map(Ok)).collect();
    for (workers, largest) in [(1, 1), (1, 20), (2, 3), (3, 50), (5, 500)] {
        assert_eq!(record(workers, scatter(&texts, largest, workers == 2, rng)), wanted);
    }
}

#[test]
fn plain_vectors_go_by_timestamp_then_sender_then_sequence() {
    let script = [
        (0, 2, b'd'),
        (0, 0, b'a'),
        (0, 1, b'c'),
        (0, 0, b'b'),
        (0, 2, b'e'),
        (1, 1, b'g'),
        (1, 0, b'f'),
        (9, 0, b'h'),
    ];
    let lines =
        script.iter().flat_map(|&(epoch, sender, symbol)| (0..9).map(move |key| (epoch, sender, (key, vec![symbol]))));
    let wanted: Vec<_> = (0..9).map(|key| (key, Ok(b"abcdefgh".to_vec()))).collect();
    assert_eq!(record(3, lines.collect()), wanted);
}

#[test]
fn sorted_pieces_go_by_timestamp_then_their_own_order() {
    #[derive(Clone, Serialize, Deserialize)]
    struct Ranked(u8, u8);
    impl Piece for Ranked {
        type Symbol = u8;
        const ORDER: Order = Order::Sorted;
        fn symbols(&self) -> &[u8] {
            std::slice::from_ref(&self.1)
        }
        fn compare(&self, other: &Self) -> Ordering {
            self.0.cmp(&other.0)
        }
    }
    let script = [(0, 0, 5, b'b'), (0, 1, 5, b'c'), (0, 1, 1, b'a'), (0, 0, 7, b'd'), (1, 0, 0, b'e')];
    let lines = script.map(|(epoch, sender, rank, symbol)| (epoch, sender, (0, Ranked(rank, symbol))));
    assert_eq!(record(2, lines.to_vec()), [(0, Ok(b"abcde".to_vec()))]);

    let rng = &mut StdRng::seed_from_u64(3);
    let mut lines: Vec<_> =
        (0..5000).map(|_| (0, rng.random_range(0..3), (0, Ranked(rng.random(), rng.random())))).collect();
    let merged = record(3, lines.clone());
    lines.sort_by_key(|(_, sender, (_, piece))| (piece.0, *sender));
    assert_eq!(merged, [(0, Ok(lines.iter().map(|(_, _, (_, piece))| piece.1).collect()))]);
}

#[test]
fn a_fault_is_one_error_for_its_key_alone() {
    let chunk = |offset, count| Chunk::new(offset, vec![0u8; count]);
    let cases = [
        (vec![chunk(0, 4), chunk(6, 2), chunk(9, 1)], Error::Gap { from: 4, to: 5 }),
        (vec![chunk(3, 1).last()], Error::Gap { from: 0, to: 2 }),
        (vec![chunk(0, 4), chunk(7, 0).last()], Error::Gap { from: 4, to: 6 }),
        (vec![chunk(u64::MAX, 4)], Error::Gap { from: 0, to: u64::MAX - 1 }),
        (vec![chunk(0, 4), chunk(0, 4), chunk(0, 4), chunk(4, 1)], Error::Duplicate { offset: 0 }),
        (vec![chunk(4, 4), chunk(4, 4), chunk(0, 4)], Error::Duplicate { offset: 4 }),
        (vec![chunk(3, 4), chunk(0, 4)], Error::Duplicate { offset: 3 }),
        (vec![chunk(0, 4).with_length(5)], Error::TooShort { declared: 5, found: 4 }),
        (vec![chunk(0, 4).with_length(4), chunk(4, 1)], Error::TooLong { declared: 4 }),
        (vec![chunk(0, 4), chunk(4, 0).with_length(3)], Error::TooLong { declared: 3 }),
        (vec![chunk(4, 2), chunk(0, 4).last()], Error::TooLong { declared: 4 }),
        (vec![chunk(6, 2), chunk(0, 4).last()], Error::TooLong { declared: 4 }),
    ];
    for (chunks, error) in cases {
        let faulty = chunks.into_iter().map(|chunk| (0, 0, (0, chunk)));
        let lines = faulty.chain([(0, 0, (1, Chunk::whole(vec![7])))]).collect();
        assert_eq!(record(2, lines), [(0, Err(error)), (1, Ok(vec![7]))]);
    }
}

#[test]
fn an_ended_key_is_free_again_from_the_next_timestamp() {
    let whole = |epoch, symbol| (epoch, 0, (0, Chunk::whole(vec![symbol])));
    assert_eq!(record(1, vec![whole(0, 1), whole(1, 2)]), [(0, Ok(vec![1])), (0, Ok(vec![2]))]);
    assert_eq!(record(1, vec![whole(0, 1), whole(0, 1)]), [(0, Ok(vec![1])), (0, Err(Error::Duplicate { offset: 0 }))]);
}

#[test]
fn every_stream_finishes_when_the_input_closes() {
    let lines = (0..10_000).map(|key| (0, 0, (key, vec![key as u8])));
    assert!(record(1, lines.collect()).into_iter().eq((0..10_000).map(|key| (key, Ok(vec![key as u8])))));
}

#[test]
fn the_open_timestamp_is_read_at_once_and_the_probe_follows_the_input() {
    timely::execute_directly(|worker| {
        let keys = Rc::new(RefCell::new(Vec::new()));
        let (mut input, probe) = worker.dataflow::<Duration, _, _>(|scope| {
            let ((input, chunks), keys) = (scope.new_input::<Vec<_>>(), keys.clone());
            (input, chunks.keyed("Recorder", Recorder).inspect(move |(key, _)| keys.borrow_mut().push(*key)).probe().0)
        });
        input.send_batch(&mut vec![(1, Chunk::whole(vec![1])), (2, Chunk::new(0, vec![2]))]);
        (0..5).for_each(|_| _ = worker.step());
        assert_eq!(*keys.borrow(), [1]);

        input.advance_to(Duration::from_secs(3));
        (0..5).for_each(|_| _ = worker.step());
        assert!(!probe.less_than(input.time()) && !probe.done());

        input.close();
        worker.step_while(|| !probe.done());
        assert_eq!(*keys.borrow(), [1, 2]);
    });
}
