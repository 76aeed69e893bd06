//! The kinds of record that can be watched, and the tracker of each.

use std::cmp::Ordering;

use periodflow_detectors::{Alert, Reading, Sample, SeriesTracker, Symbol, Token, Tracker};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Chunk, Data, Order, Piece};

/// What a piece says about itself, beyond its symbols.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stamp {
    /// When it happened, in nanoseconds since the Unix epoch.
    pub time: Option<i64>,
    /// A number of yours, passed on to the alerts that it settles.
    pub sequence: Option<u64>,
    /// Whether its stream ends with it, and is to be forgotten.
    pub is_last: bool,
}

/// A piece of a stream that has a tracker: a `Vec` or a [`Chunk`] of symbols, a [`Sample`], or a record
/// of your own that wraps those trackers. The methods are theirs.
pub trait Watchable: Piece {
    /// What is held for each stream.
    type Tracker: Serialize + DeserializeOwned;
    /// The symbols of alerts, and the wildcard.
    type Shown: Data;

    /// As [`Tracker::new`].
    fn tracker(max_period: u64) -> Self::Tracker;

    /// As [`Tracker::push`], for the symbols of one piece.
    fn push(
        tracker: &mut Self::Tracker,
        symbols: &[Self::Symbol],
        wildcard: Option<&Self::Shown>,
        alerts: &mut Vec<Alert<Self::Shown>>,
    );

    /// As [`Tracker::flush`].
    fn flush(tracker: &mut Self::Tracker, alerts: &mut Vec<Alert<Self::Shown>>);

    /// As [`Tracker::period`].
    fn period(tracker: &Self::Tracker) -> Option<u64>;

    /// As [`Tracker::position`].
    fn position(tracker: &Self::Tracker) -> u64;

    /// As [`Tracker::state_bytes`].
    fn state_bytes(tracker: &Self::Tracker) -> usize;

    /// As [`SeriesTracker::period_seconds`].
    fn period_seconds(_tracker: &Self::Tracker) -> Option<f64> {
        None
    }

    /// As [`SeriesTracker::latest_time`].
    fn latest_time(_tracker: &Self::Tracker) -> Option<i64> {
        None
    }

    /// As [`SeriesTracker::deadline`].
    fn deadline(_tracker: &Self::Tracker) -> Option<i64> {
        None
    }

    /// As [`SeriesTracker::advance`].
    fn advance(_tracker: &mut Self::Tracker, _now: i64, _alerts: &mut Vec<Alert<Self::Shown>>) {}

    /// The stamp of the piece that has these symbols.
    fn stamp(_symbols: &[Self::Symbol]) -> Stamp {
        Stamp::default()
    }
}

/// The methods that only pass a call on to the tracker.
macro_rules! forward_to_tracker {
    () => {
        fn tracker(max_period: u64) -> Self::Tracker {
            Self::Tracker::new(max_period)
        }

        fn flush(tracker: &mut Self::Tracker, alerts: &mut Vec<Alert<Self::Shown>>) {
            tracker.flush(alerts);
        }

        fn period(tracker: &Self::Tracker) -> Option<u64> {
            tracker.period()
        }

        fn position(tracker: &Self::Tracker) -> u64 {
            tracker.position()
        }

        fn state_bytes(tracker: &Self::Tracker) -> usize {
            tracker.state_bytes()
        }
    };
}

macro_rules! watch_symbols_in {
    ($($piece:ident),*) => {$(
        impl<S: Symbol> Watchable for $piece<S> {
            type Tracker = Tracker<S>;
            type Shown = S;

            forward_to_tracker!();

            fn push(tracker: &mut Tracker<S>, symbols: &[S], wildcard: Option<&S>, alerts: &mut Vec<Alert<S>>) {
                tracker.push_with_wildcard(symbols, wildcard, alerts);
            }
        }
    )*};
}
watch_symbols_in!(Vec, Chunk);

/// The rows of one timestamp are put in order of their times.
impl Piece for Sample {
    type Symbol = Sample;
    const ORDER: Order = Order::Sorted;

    fn symbols(&self) -> &[Sample] {
        std::slice::from_ref(self)
    }

    fn compare(&self, other: &Self) -> Ordering {
        self.time.cmp(&other.time)
    }
}

impl Watchable for Sample {
    type Tracker = SeriesTracker;
    type Shown = Token;

    forward_to_tracker!();

    fn push(tracker: &mut SeriesTracker, rows: &[Sample], wildcard: Option<&Token>, alerts: &mut Vec<Alert<Token>>) {
        for row in rows {
            match &row.reading {
                Reading::Symbol(token) if Some(token) == wildcard => {
                    tracker.push(&Sample { time: row.time, reading: Reading::Missing }, alerts);
                }
                _ => tracker.push(row, alerts),
            }
        }
    }

    fn period_seconds(tracker: &SeriesTracker) -> Option<f64> {
        tracker.period_seconds()
    }

    fn latest_time(tracker: &SeriesTracker) -> Option<i64> {
        tracker.latest_time()
    }

    fn deadline(tracker: &SeriesTracker) -> Option<i64> {
        tracker.deadline()
    }

    fn advance(tracker: &mut SeriesTracker, now: i64, alerts: &mut Vec<Alert<Token>>) {
        tracker.advance(now, alerts);
    }

    fn stamp(rows: &[Sample]) -> Stamp {
        Stamp { time: rows.first().and_then(|row| row.time), ..Stamp::default() }
    }
}
