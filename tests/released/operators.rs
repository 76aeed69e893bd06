//! Pieces, and the operators that find and watch periods.

use std::cmp::Ordering;
use std::hash::Hash;
use std::time::Duration;

use periodflow::differential_dataflow::lattice::Lattice;
use periodflow::differential_dataflow::{self, VecCollection};
use periodflow::keyed::Snapshots;
use periodflow::timely::dataflow::StreamVec;
use periodflow::timely::order::TotalOrder;
use periodflow::timely::progress::Timestamp;
use periodflow::{
    Alert, Alerts, Answer, Answers, CapStreams, Capped, Chunk, Clock, Data, Detector, Error, Key, Options, Order,
    Periods, Piece, Place, Report, RollUp, RollUps, Sample, SeriesOptions, SeriesTracker, Stamp, Symbol, Time, Token,
    Tracker, Verdicts, WatchOptions, WatchPeriods, WatchState, Watchable, owner, stable_hash, timely,
};
use serde::{Deserialize, Serialize};

use crate::{Plain, Serde};

implements!(Place => Plain + Serde + Copy + Default + Eq);
implements!(Chunk<u8> => Plain + Serde + Eq);
implements!(Order => Plain + Copy + Eq);
implements!(Stamp => Plain + Copy + Default);
implements!(RollUp => Plain + Serde + Default + Ord + Hash);
implements!(WatchOptions<u64, u8> => Plain + Default);
implements!(Clock<u64> => Plain);
implements!(WatchState<u64> => Clone);
implements!(Sample => Watchable<Symbol = Sample, Tracker = SeriesTracker, Shown = Token>);

fields!(Place { offset: u64, length: Option<u64>, last: bool });
fields!(Chunk<char> { place: Place, symbols: Vec<char> });
fields!(Stamp { time: Option<i64>, sequence: Option<u64>, is_last: bool });
fields!(RollUp { locked: u64, broken: u64, commonest: Vec<(u64, u64)> });
fields!(WatchOptions<u32, char> { max_period: u64, wildcard: Option<char>, clock: Option<Clock<u32>> });

const _: [Order; 3] = [Order::Sent, Order::Placed, Order::Sorted];
const _: fn(u64, usize) -> usize = owner;

fn hashes<K: Serialize + ?Sized>(key: &K) -> u64 {
    stable_hash::<K>(key)
}

/// The named bounds ask for no more than they did, and promise no less.
fn bounds<D: timely::ExchangeData + Clone, K: timely::ExchangeData + Clone + Eq + Hash, T: Timestamp + TotalOrder>() {
    fn named<D: Data, K: Key, T: Time>() {
        let _ = bounds::<D, K, T>;
    }
    named::<D, K, T>();
}

fn chunks<S>() {
    let _: fn(u64, Vec<S>) -> Chunk<S> = Chunk::new;
    let _: fn(Vec<S>) -> Chunk<S> = Chunk::whole;
    let _: fn(Chunk<S>, u64) -> Chunk<S> = Chunk::with_length;
    let _: fn(Chunk<S>) -> Chunk<S> = Chunk::last;
    let _: fn(&Chunk<S>) -> u64 = Chunk::end;
}

fn pieces<D: Data, S: Symbol>() {
    fn piece<P: Piece<Symbol = S>, S>() {
        let _: (Order, fn(&P) -> &[S], fn(&P) -> Place) = (P::ORDER, P::symbols, P::place);
        let _: fn(&P, &P) -> Ordering = P::compare;
    }
    fn watchable<P: Watchable<Symbol = S, Tracker = Tracker<S>, Shown = S>, S: Symbol>() {
        let _: fn(&Tracker<S>) -> Option<i64> = P::deadline;
        let _: fn(&mut Tracker<S>, i64, &mut Vec<Alert<S>>) = P::advance;
        let _: fn(&[S]) -> Stamp = P::stamp;
    }
    let _ = (piece::<Vec<D>, D>, piece::<Chunk<D>, D>, watchable::<Vec<S>, S>, watchable::<Chunk<S>, S>);
}

fn periods<'scope, T: Time, K: Key, S: Symbol, P: Piece<Symbol = S>, R: Piece<Symbol = Sample>, D>(
    pieces: StreamVec<'scope, T, (K, P)>,
    rows: StreamVec<'scope, T, (K, R)>,
    options: &Options<S>,
    open: impl FnMut(&K, &Options<S>) -> Result<D, Error> + 'static,
) -> [StreamVec<'scope, T, (K, Result<Report<S>, Error>)>; 3]
where
    D: Detector<Input = S, Output = Report<S>> + 'static,
{
    let _: StreamVec<'scope, T, (K, Answer<Token>)> = rows.series_periods(&Options::new(), &SeriesOptions::new());
    let general: Answers<'scope, T, K, S> =
        Periods::<'scope, T, K, P>::periods_with::<S, D>(pieces.clone(), "name", options, open);
    [pieces.clone().mismatch_periods(options), pieces.discover_periods(options), general]
}

fn watch_options<T, S>(symbol: fn() -> S, read: fn(&T) -> i64) -> WatchOptions<T, S> {
    let clock: Clock<T> = Clock::new(read).idle(None).idle(Duration::ZERO);
    WatchOptions::new().max_period(1u64).wildcard(symbol()).wildcard(Some(symbol())).clock(clock)
}

fn watch<'scope, T: Time, G: Key, K: Key, P: Watchable>(
    pieces: StreamVec<'scope, T, ((G, K), P)>,
    options: &WatchOptions<T, P::Shown>,
    clock: Option<Clock<T>>,
) {
    let capped: Capped<'scope, T, G, K, P> = CapStreams::<'scope, T, G, K, P>::cap_streams(pieces, 1u64, clock);
    let _: (StreamVec<'scope, T, (G, K)>, Snapshots<T>) = (capped.refused, capped.snapshots);
    let admitted: StreamVec<'scope, T, ((G, K), P)> = capped.admitted;
    let _: StreamVec<'scope, T, ((G, K), Alert<P::Shown>)> = admitted.clone().watch_periods(options);
    let _: (Alerts<'scope, T, (G, K), P::Shown>, WatchState<T>) =
        WatchPeriods::<'scope, T, (G, K), P>::watch_periods_with_state(admitted, options);
}

fn watch_state<T>() {
    let _: fn(&WatchState<T>) -> &Snapshots<T> = WatchState::snapshots;
    let _: [fn(&WatchState<T>) -> u64; 3] = [WatchState::streams, WatchState::state_bytes, WatchState::forgotten];
}

fn verdicts<'scope, T: Time, K: Key, S: Data>(alerts: Alerts<'scope, T, K, S>) {
    let _: VecCollection<'scope, T, (K, u64)> = alerts.clone().verdicts();
    let _: VecCollection<'scope, T, K> = Verdicts::<'scope, T, K>::broken(alerts);
}

fn roll_ups<'scope, T: Time + Lattice, G: Key + differential_dataflow::ExchangeData, K: Key, S: Data>(
    alerts: Alerts<'scope, T, (G, K), S>,
) -> VecCollection<'scope, T, (G, RollUp)> {
    RollUps::<'scope, T, G>::roll_ups(alerts)
}

/// A user's record, with only the required items.
#[derive(Clone, Serialize, Deserialize)]
struct Packet(Vec<u8>);

impl Piece for Packet {
    type Symbol = u8;

    fn symbols(&self) -> &[u8] {
        &self.0
    }
}

impl Watchable for Packet {
    type Tracker = Tracker<u8>;
    type Shown = u8;

    fn tracker(max_period: u64) -> Tracker<u8> {
        Tracker::new(max_period)
    }

    fn push(tracker: &mut Tracker<u8>, symbols: &[u8], wildcard: Option<&u8>, alerts: &mut Vec<Alert<u8>>) {
        tracker.push_with_wildcard(symbols, wildcard, alerts);
    }

    fn flush(tracker: &mut Tracker<u8>, alerts: &mut Vec<Alert<u8>>) {
        tracker.flush(alerts);
    }

    fn period(tracker: &Tracker<u8>) -> Option<u64> {
        tracker.period()
    }

    fn position(tracker: &Tracker<u8>) -> u64 {
        tracker.position()
    }

    fn state_bytes(tracker: &Tracker<u8>) -> usize {
        tracker.state_bytes()
    }
}

#[test]
fn a_key_has_the_hash_and_the_owner_that_it_had() {
    assert_eq!(stable_hash("pump"), 14_702_964_403_730_823_275);
    assert_eq!([1, 2, 7].map(|workers| owner(stable_hash("pump"), workers)), [0, 1, 5]);
}
