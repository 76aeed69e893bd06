//! Snapshots that earlier releases wrote must restore for ever. Never change the stored files or the scripts that led
//! to them. A new format gets a folder of its own, from `cargo test -p periodflow-operators -- --ignored`.

use std::fmt::Debug;
use std::fs;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use periodflow_detectors::{Alert, Error, Event, Reading, Sample, Token};
use periodflow_operators::keyed::{Keyed, Snapshots};
use periodflow_operators::{CapStreams, Chunk, Clock, Data, WatchOptions, WatchPeriods, Watchable};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::vec::{Map, ToStream};
use timely::dataflow::operators::{Concat, Input, Probe};

use crate::recorder::{Recorder, note};

/// The folder of each format, oldest first. The last is the one that is written.
const FORMATS: [&str; 1] = ["v1"];
const NEWEST: &str = FORMATS[FORMATS.len() - 1];
/// The snapshots were taken at this second, by this many workers.
const CUT: u64 = 200;
const WRITERS: usize = 2;
const END: u64 = 400;
const SECOND: i64 = 1_000_000_000;

type Records<'scope, D> = StreamVec<'scope, u64, (u32, D)>;
type Operator<P, O> = for<'scope> fn(Records<'scope, P>) -> (Records<'scope, O>, Snapshots<u64>);
/// A second, a key and what the operator said of it.
type Output<O> = Vec<(u64, (u32, O))>;

struct Fixture<P, O> {
    name: &'static str,
    /// The input of each second.
    script: fn(u64) -> Vec<(u32, P)>,
    operator: Operator<P, O>,
}

impl<P: Data, O: Data + Debug + PartialEq> Fixture<P, O> {
    /// Restores `parts` and plays these seconds. Returns the parts of a snapshot at their end, and the output by key.
    fn run(&self, workers: usize, parts: Vec<Vec<u8>>, seconds: Range<u64>) -> (Vec<Vec<u8>>, Output<O>) {
        let output = Arc::new(Mutex::new(Vec::new()));
        let (shared, script, operator) = (output.clone(), self.script, self.operator);
        let guards = timely::execute(timely::Config::process(workers), move |worker| {
            let (mut input, snapshots, probe) = worker.dataflow(|scope| {
                let (input, records) = scope.new_input();
                let (records, snapshots) = operator(records);
                (input, snapshots, note(records, shared.clone()).probe().0)
            });
            parts.iter().for_each(|part| _ = snapshots.restore(part).unwrap());
            snapshots.request(seconds.end).unwrap();
            input.advance_to(seconds.start);
            for second in seconds.clone() {
                if worker.index() == 0 {
                    script(second).into_iter().for_each(|record| input.send(record));
                }
                input.advance_to(second + 1);
                worker.step_or_park_while(None, || probe.less_than(input.time()));
            }
            input.close();
            worker.step_or_park_while(None, || !probe.done());
            snapshots.take().unwrap().1.unwrap()
        });
        let parts = guards.unwrap().join().into_iter().map(Result::unwrap).collect();
        let mut output = std::mem::take(&mut *output.lock().unwrap());
        output.sort_by_key(|(second, (key, _))| (*key, *second));
        (parts, output)
    }

    fn paths(&self, format: &str) -> impl Iterator<Item = PathBuf> {
        let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots").join(format);
        (0..WRITERS).map(move |worker| folder.join(format!("{}-{worker}.snapshot", self.name)))
    }

    fn stored(&self, format: &str) -> Vec<Vec<u8>> {
        self.paths(format).map(|path| fs::read(path).unwrap()).collect()
    }

    /// Checks that each format goes on as an unbroken run does, but for the records that only a restore gives.
    /// Returns those, and the rest of the output.
    fn resume(&self, is_from_restore: fn(&O) -> bool) -> [Vec<(u32, O)>; 2] {
        let mut unbroken = self.run(1, Vec::new(), 0..END).1;
        unbroken.retain(|(second, _)| *second >= CUT);
        let mut from_restore = Output::new();
        for (format, workers) in FORMATS.into_iter().flat_map(|format| [(format, 1), (format, 3)]) {
            let (output, rest): (_, Output<O>);
            output = self.run(workers, self.stored(format), CUT..END).1;
            (from_restore, rest) = output.into_iter().partition(|(_, (_, record))| is_from_restore(record));
            assert_eq!(rest, unbroken, "format {format} on {workers} workers");
        }
        [from_restore, unbroken].map(|output| output.into_iter().map(|(_, record)| record).collect())
    }
}

/// What the tests ask of a fixture, whatever its types.
trait AnyFixture {
    fn write_if_missing(&self);
    fn check_saving(&self);
    fn check_damage(&self);
}

impl<P: Data, O: Data + Debug + PartialEq> AnyFixture for Fixture<P, O> {
    fn write_if_missing(&self) {
        let parts = self.run(WRITERS, Vec::new(), 0..CUT).0;
        for (path, part) in self.paths(NEWEST).zip(parts).filter(|(path, _)| !path.exists()) {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, part).unwrap();
        }
    }

    fn check_saving(&self) {
        let mut stored = self.stored(NEWEST);
        let mut saved = self.run(WRITERS, stored.clone(), CUT..CUT).0;
        if self.name == CAP.name {
            // A tenant's streams are saved in the order of a hash map.
            stored.iter_mut().chain(&mut saved).for_each(|part| part.sort_unstable());
        }
        assert!(saved == stored, "{} is saved in another form", self.name);
    }

    fn check_damage(&self) {
        let (name, operator) = (self.name, self.operator);
        let parts: Vec<_> = FORMATS.into_iter().flat_map(|format| self.stored(format)).collect();
        timely::execute_directly(move |worker| {
            let mut restore = |part: &[u8]| {
                let id = worker.next_dataflow_index();
                let snapshots = worker.dataflow(|scope| operator(Vec::new().to_stream(scope)).1);
                let outcome = catch_unwind(AssertUnwindSafe(|| snapshots.restore(part)));
                worker.drop_dataflow(id);
                outcome
            };
            for part in parts {
                for at in (0..part.len()).step_by(part.len().div_ceil(200)) {
                    assert!(matches!(restore(&part[..at]), Ok(Err(_))), "{name}, cut at {at}");
                    for byte in [0, 0xff, part[at] ^ 1] {
                        let changed = [&part[..at], &[byte], &part[at + 1..]].concat();
                        assert!(restore(&changed).is_ok(), "{name} panics with {byte} at {at}");
                    }
                }
            }
        });
    }
}

/// At the cut, key 1 has two chunks that wait, of which one is its last. Key 2 has failed, key 3 has declared its
/// length, key 4 has ended, and key 5 waits for a chunk that never comes.
const KEYED: Fixture<Chunk<u8>, Result<Vec<u8>, Error>> = Fixture {
    name: "keyed",
    script: |second| {
        let chunk = |offset, symbols: &str| Chunk::new(offset, symbols.as_bytes().to_vec());
        match second {
            1 => vec![(1, chunk(6, "gh").last()), (2, chunk(0, "x")), (3, chunk(0, "abc").with_length(5))],
            2 => vec![(1, chunk(0, "ab")), (1, chunk(4, "ef")), (2, chunk(0, "x")), (4, chunk(0, "old").last())],
            3 => vec![(5, chunk(300, "far"))],
            CUT => vec![(1, chunk(2, "cd")), (2, chunk(1, "y")), (3, chunk(3, "d")), (4, chunk(0, "new"))],
            _ => Vec::new(),
        }
    },
    operator: |chunks| chunks.keyed_with_snapshots("Recorder", Recorder),
};

fn clock() -> Clock<u64> {
    Clock::new(|&second| second as i64 * SECOND).idle(Duration::from_secs(60))
}

/// The symbol of each key in one second. At the cut, key 1 is locked, key 2 is broken, key 3 has never locked, and
/// key 4 has been silent for half of the time after which it is forgotten.
fn symbols(second: u64) -> impl Iterator<Item = (u32, u8)> {
    let cycle = |period| b'a' + (second % period) as u8;
    let noise = (second.pow(3) % 251) as u8;
    let first = if second == 300 { b'!' } else { cycle(5) };
    let second_key = if (120..230).contains(&second) { noise } else { cycle(4) };
    let third = if second < 220 { noise } else { cycle(3) };
    [(1, first), (2, second_key), (3, third)].into_iter().chain((second < 170).then(|| (4, cycle(6))))
}

fn watch<P: Watchable>(pieces: Records<P>) -> (Records<Alert<P::Shown>>, Snapshots<u64>) {
    let (alerts, state) = pieces.watch_periods_with_state(&WatchOptions::new().max_period(32).clock(clock()));
    (alerts, state.snapshots().clone())
}

const VECTORS: Fixture<Vec<u8>, Alert<u8>> = Fixture {
    name: "watch-vectors",
    script: |second| symbols(second).map(|(key, symbol)| (key, vec![symbol])).collect(),
    operator: watch,
};

/// The chunks of the four seconds around the cut come in reverse, so two of each stream wait in the snapshot.
const CHUNKS: Fixture<Chunk<u8>, Alert<u8>> = Fixture {
    name: "watch-chunks",
    script: |second| {
        let offset = if (CUT - 2..CUT + 2).contains(&second) { 2 * CUT - 1 - second } else { second };
        symbols(offset).map(|(key, symbol)| (key, Chunk::new(offset, vec![symbol]))).collect()
    },
    operator: watch,
};

const SAMPLES: Fixture<Sample, Alert<Token>> = Fixture {
    name: "watch-samples",
    script: |second| {
        let time = Some(second as i64 * SECOND);
        let sample = |symbol: u8| Sample { time, reading: Reading::Symbol(format!("event {symbol}").into()) };
        symbols(second).map(|(key, symbol)| (key, sample(symbol))).collect()
    },
    operator: watch,
};

/// A key's tens are its tenant, which has room for two streams. The output tells whether a piece was admitted.
const CAP: Fixture<Vec<u8>, bool> = Fixture {
    name: "cap",
    script: |second| {
        let keys: &[u32] = match second {
            150 => &[10, 20, 30, 40],
            190 => &[11, 12, 21],
            205 => &[11, 12, 22, 31],
            215 => &[12, 13],
            _ => &[],
        };
        keys.iter().map(|&key| (key, vec![0])).collect()
    },
    operator: |pieces| {
        let capped = pieces.map(|(key, piece)| ((key / 10, key), piece)).cap_streams(2, Some(clock()));
        let admitted = capped.admitted.map(|((_, key), _)| (key, true));
        (admitted.concat(capped.refused.map(|(_, key)| (key, false))), capped.snapshots)
    },
};

const ALL: [&dyn AnyFixture; 5] = [&KEYED, &VECTORS, &CHUNKS, &SAMPLES, &CAP];

#[test]
fn waiting_chunks_declared_lengths_and_failures_resume() {
    let wanted = [
        (1, Ok(b"abcdefgh".to_vec())),
        (3, Err(Error::TooShort { declared: 5, found: 4 })),
        (4, Ok(b"new".to_vec())),
        (5, Err(Error::Gap { from: 0, to: 299 })),
    ];
    assert_eq!(KEYED.resume(|_| false)[1], wanted);
}

fn check_trackers<P: Data, S: Data + Debug + PartialEq>(fixture: Fixture<P, Alert<S>>) {
    let [restored, alerts] = fixture.resume(|alert| alert.event == Event::Restored);
    let periods: Vec<_> = restored.iter().map(|(key, alert)| (*key, alert.period)).collect();
    assert_eq!(periods, [(1, Some(5)), (2, None), (4, Some(6))]);
    let events: Vec<_> = alerts.iter().map(|(key, alert)| (*key, alert.event, alert.was_broken)).collect();
    let wanted = [
        (1, Event::Deviation, false),
        (2, Event::Locked, true),
        (3, Event::Locked, false),
        (4, Event::Forgotten, false),
    ];
    assert_eq!(events, wanted);
}

#[test]
fn trackers_of_vectors_resume() {
    check_trackers(VECTORS);
}

#[test]
fn trackers_of_chunks_resume() {
    check_trackers(CHUNKS);
}

#[test]
fn trackers_of_samples_resume() {
    check_trackers(SAMPLES);
}

#[test]
fn admitted_streams_keep_their_places_until_they_expire() {
    let wanted = [(11, true), (12, false), (12, true), (13, false), (22, false), (31, true)];
    assert_eq!(CAP.resume(|_| false)[1], wanted);
}

#[test]
fn what_was_restored_is_saved_as_it_was() {
    ALL.iter().for_each(|fixture| fixture.check_saving());
}

#[test]
fn a_restore_refuses_a_cut_snapshot_and_never_panics_at_a_changed_one() {
    ALL.iter().for_each(|fixture| fixture.check_damage());
}

#[test]
#[ignore = "writes the fixtures of a new format"]
fn write_missing_fixtures() {
    for fixture in ALL {
        fixture.write_if_missing();
        fixture.check_saving();
    }
}
