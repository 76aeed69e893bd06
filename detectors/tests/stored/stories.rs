//! Streams that take each kind of tracker through each of its states.
//!
//! The fixtures were saved in the middle of these streams, so the streams must never change. They use
//! neither a library's random numbers nor its trigonometry.

use periodflow_detectors::{Alert, Reading, Sample, SeriesTracker, Token, Tracker};
use serde::Serialize;
use serde::de::DeserializeOwned;

const MAX_PERIOD: u64 = 40;
const LENGTH: u64 = 1800;

/// What the tests need of either public tracker.
pub trait AnyTracker: Serialize + DeserializeOwned {
    type Row;

    fn fresh() -> Self;
    fn rows_read(&self) -> usize;
    fn read(&mut self, rows: &[Self::Row]) -> Vec<Alert<Token>>;
    /// Flushes, and lets all time pass.
    fn end(&mut self) -> Vec<Alert<Token>>;
}

macro_rules! symbol_tracker {
    ($symbol:ty, $wildcard:expr, $shown:expr) => {
        impl AnyTracker for Tracker<$symbol> {
            type Row = $symbol;

            fn fresh() -> Self {
                Tracker::new(MAX_PERIOD)
            }

            fn rows_read(&self) -> usize {
                self.position() as usize
            }

            fn read(&mut self, rows: &[$symbol]) -> Vec<Alert<Token>> {
                let mut alerts = Vec::new();
                self.push_with_wildcard(rows, Some(&$wildcard), &mut alerts);
                alerts.into_iter().map(|alert| alert.map($shown)).collect()
            }

            fn end(&mut self) -> Vec<Alert<Token>> {
                let mut alerts = Vec::new();
                self.flush(&mut alerts);
                alerts.into_iter().map(|alert| alert.map($shown)).collect()
            }
        }
    };
}
symbol_tracker!(u8, b'?', token);
symbol_tracker!(Token, token(b'?'), |token| token);

impl AnyTracker for SeriesTracker {
    type Row = Sample;

    fn fresh() -> Self {
        SeriesTracker::new(MAX_PERIOD)
    }

    fn rows_read(&self) -> usize {
        self.position() as usize
    }

    fn read(&mut self, rows: &[Sample]) -> Vec<Alert<Token>> {
        let mut alerts = Vec::new();
        rows.iter().for_each(|row| self.push(row, &mut alerts));
        alerts
    }

    fn end(&mut self) -> Vec<Alert<Token>> {
        let mut alerts = Vec::new();
        self.flush(&mut alerts);
        self.advance(i64::MAX, &mut alerts);
        alerts
    }
}

/// A stream, and the state in which its tracker was saved.
pub struct Story<T: AnyTracker> {
    pub name: String,
    pub rows: Vec<T::Row>,
    /// The tracker was saved at the first position from here on at which it was in that state.
    pub from: usize,
    /// Points at a part of the tracker's JSON that only that state has.
    pub state: &'static str,
}

/// Calls a generic function on every story.
macro_rules! for_each_story {
    ($check:ident) => {
        $crate::stories::of_symbols("bytes", |byte| byte).iter().for_each($check);
        $crate::stories::of_symbols("tokens", $crate::stories::token).iter().for_each($check);
        $crate::stories::of_series().iter().for_each($check);
    };
}
pub(crate) use for_each_story;

fn noise(at: u64, below: u64) -> u64 {
    let mixed = (at + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) % below
}

/// Some tokens are their own codes, and some are long enough to be hashed and to lie on the heap.
pub fn token(byte: u8) -> Token {
    format!("{}{}", char::from(byte), "-step".repeat(usize::from(byte % 3) * 3)).into()
}

/// Noise, a cycle with a wrong symbol, a lasting change and a slip, more noise, and a constant.
fn symbol(at: u64) -> u8 {
    match at {
        ..150 | 1200..1400 => b'a' + noise(at, 4) as u8,
        333 | 910 => b'?',
        500 | 1700 => b'!',
        600..800 if at % 12 == 5 => b'X',
        150..1000 => b'a' + (at % 12) as u8,
        1000..1200 => b'a' + ((at + 2) % 12) as u8,
        _ => b'z',
    }
}

/// A noisy triangle wave with a spike, a slip and a step, and then noise alone.
fn value(at: u64) -> Reading {
    let phase = (at + if at < 900 { 0 } else { 5 }) % 24;
    let wave = if at < 1500 { phase.abs_diff(12) as f64 } else { noise(at, 12) as f64 };
    let fault = if at == 600 || at >= 1200 { 40.0 } else { 0.0 };
    if at < 3 || at == 601 { Reading::Missing } else { Reading::Value(wave + fault + noise(at, 100) as f64 / 400.0) }
}

/// A row a minute, with jitter, one row off the beat, a pause, and a new phase.
fn time(at: u64) -> Option<i64> {
    let late = match at {
        400 => 25,
        700..1100 => 180,
        1100.. => 200,
        _ => 0,
    };
    Some(((1_700_000_000 + 60 * at + late) * 1000 + noise(at, 900)) as i64 * 1_000_000)
}

pub fn of_symbols<S>(kind: &str, convert: fn(u8) -> S) -> [Story<Tracker<S>>; 7]
where
    S: periodflow_detectors::Symbol,
    Tracker<S>: AnyTracker<Row = S>,
{
    let states = [
        ("learning", 100, "/history/0"),
        ("confirming", 190, "/trial/unit/slots/3"),
        ("locked", 450, "/lock/unit"),
        ("wrong-symbol", 500, "/lock/upset/suspense/untold/0"),
        ("lasting-change", 640, "/lock/upset/streaks/0"),
        ("undecided-slip", 1000, "/lock/upset/suspense/untold/3"),
        ("constant", 1650, "/lock/unit"),
    ];
    states.map(|(name, from, state)| Story {
        name: format!("{kind}-{name}"),
        rows: (0..LENGTH).map(symbol).map(convert).collect(),
        from,
        state,
    })
}

pub fn of_series() -> [Story<SeriesTracker>; 9] {
    type Row = fn(u64) -> Sample;
    let symbols: Row = |at| Sample { time: time(at), reading: Reading::Symbol(token(symbol(at))) };
    let values: Row = |at| Sample { time: None, reading: value(at) };
    let timed_values: Row = |at| Sample { time: time(at), reading: value(at) };
    let beats: Row = |at| Sample { time: time(at), reading: Reading::Event };
    let states = [
        ("rows-of-unknown-kind", values, 2, "/signal/Unknown"),
        ("rows-of-symbols", symbols, 1000, "/signal/Symbols/lock/upset/suspense"),
        ("values-learning", values, 40, "/signal/Values/history/0"),
        ("values-locked", values, 500, "/signal/Values/fit"),
        ("values-undecided", values, 600, "/signal/Values/fit/suspense/1"),
        ("values-with-pace", timed_values, 650, "/timing/pace"),
        ("beats-learning", beats, 12, "/signal/Events/gaps/0"),
        ("beats-locked", beats, 300, "/signal/Events/rhythm"),
        ("beats-off-the-beat", beats, 401, "/signal/Events/rhythm"),
    ];
    states.map(|(name, row, from, state)| Story {
        name: name.into(),
        rows: (0..LENGTH).map(row).collect(),
        from,
        state,
    })
}
