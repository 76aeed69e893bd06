//! Options, reports, symbols, detectors and trackers.

use std::borrow::Borrow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::time::Duration;

use periodflow::{
    Alert, Code, CurvePoint, DEFAULT_TRACKED_PERIOD, Detector, DiscoveryDetector, Edit, Engine, Error, Event,
    ExactEditDetector, FoldRow, MAX_TRACKED_PERIOD, Mark, Metric, Mismatch, MismatchDetector, Options, Picture,
    Progression, Reading, Report, Sample, SeriesDetector, SeriesOptions, SeriesTracker, Symbol, Token, Tracker, Tuning,
    Witness, simd_path, sketch_for_benchmark,
};
use serde::{Deserialize, Serialize};

use crate::{Plain, Serde};

implements!(Options<u8>, SeriesOptions => Plain + Serde + PartialEq + Default);
implements!(Engine, Tuning => Plain + Serde + Copy + Eq + Default);
implements!(Metric => Plain + Serde + Copy + Eq);
implements!(Progression => Plain + Serde + Copy + Ord);
implements!(Event => Plain + Serde + Copy + Ord + Hash);
implements!(CurvePoint => Plain + Serde + Copy + PartialEq);
implements!(Report<u8>, Picture<u8>, Alert<u8>, Reading, Sample => Plain + Serde + PartialEq);
implements!(Mismatch<u8>, Edit<u8>, Witness<u8>, Mark<u8>, FoldRow => Plain + Serde + Eq);
implements!(Error => Plain + Serde + Eq + std::error::Error);
implements!(Token => Plain + Serde + Default + Ord + Hash + Display + Borrow<str>);
implements!(Token => From<String> + From<char> + for<'a> From<&'a str>);
implements!(u8, u64 => Code);
implements!(u8 => Symbol<Code = u8>);
implements!(char, u32, u64, Token, String => Symbol<Code = u64>);
implements!(MismatchDetector<u8>, DiscoveryDetector<u8>, ExactEditDetector<u8>, SeriesDetector => Plain + Serde);
implements!(SeriesDetector => Detector<Input = Sample, Output = Report<Token>>);
implements!(Tracker<u8>, Tracker<Token>, SeriesTracker => Plain + Serde);

fields!(Options<char> {
    budget: Option<u32>, wildcard: Option<char>, max_wildcards: Option<u32>, engine: Engine, length: Option<u64>,
    window: Option<u64>, max_period: Option<u64>, at: Option<u64>, max_error: Option<f64>, max_kept: u64,
    picture: bool, seed: u64, extra_range: u64, witnesses: bool, tuning: Tuning,
});
fields!(Tuning { head: Option<usize>, split: Option<u64>, repetitions: Option<u32> });
fields!(SeriesOptions { tick: Option<Duration>, metric: Metric });
fields!(Report<char> {
    start: Option<u64>, length: u64, metric: Metric, period: Option<u64>, distance: Option<u64>,
    mismatches: Vec<Mismatch<char>>, edits: Vec<Edit<char>>, periods: Vec<Progression>, engine: Engine,
    state_bytes: u64, period_seconds: Option<f64>, unit: Option<Vec<char>>, error_rate: Option<f64>,
    chance_rate: Option<f64>, witnesses: Vec<Witness<char>>, notes: Vec<String>, picture: Option<Picture<char>>,
});
fields!(Progression { first: u64, step: u64, count: u64, distance: u64 });
fields!(Mismatch<char> { position: u64, left: char, right: char });
fields!(Edit<char> { position: u64, right_position: u64, left: Option<char>, right: Option<char> });
fields!(Witness<char> {
    shifts: Progression, weight: u64, weight_step: u64, mismatches: Vec<Mismatch<char>>, recedes: Vec<bool>,
});
fields!(Picture<char> {
    curve: Vec<CurvePoint>, chance_rate: f32, palette: Vec<char>, width: u64, column_span: u64, rows: Vec<FoldRow>,
    marks: Vec<Mark<char>>,
});
fields!(CurvePoint { shift: u64, error_rate: f32 });
fields!(FoldRow { start: u64, copies: u64, cells: Vec<u8>, broken: Vec<u8> });
fields!(Mark<char> { row: u32, column: u32, position: u64, expected: Option<char>, found: Option<char> });
fields!(Alert<char> {
    event: Event, position: u64, period: Option<u64>, expected: Option<char>, found: Option<char>,
    slipped: Option<i64>, time: Option<i64>, period_seconds: Option<f64>, was_broken: bool, sequence: Option<u64>,
    error: Option<Box<Error>>,
});

const _: [u64; 3] = [DEFAULT_TRACKED_PERIOD, MAX_TRACKED_PERIOD, Options::<u8>::DEFAULT_MAX_KEPT];
const _: (u32, [u8; 2]) = (Options::<u8>::MAX_BUDGET, [FoldRow::OTHER, FoldRow::EMPTY]);
const _: fn() -> &'static str = simd_path;
const _: fn(&[u8], usize) -> u64 = sketch_for_benchmark;
const _: fn(&Token) -> &str = Token::as_str;

fn variants(number: u64, limit: u32, text: fn() -> String, token: Token, value: f64, time: Option<i64>) {
    let _ = [Engine::Auto, Engine::Exact, Engine::Sketch];
    let _ = [Metric::Mismatches, Metric::Edits];
    let _ = [Event::Locked, Event::Deviation, Event::Slip, Event::Lost];
    let _ = [Event::Silent, Event::Forgotten, Event::Restored, Event::Failed];
    let _ = [Reading::Symbol(token), Reading::Value(value), Reading::Missing];
    let _ = Sample { time, reading: Reading::Event };
    let _ = [
        Error::InvalidOptions(text()),
        Error::TooShort { declared: number, found: number },
        Error::TooLong { declared: number },
        Error::TooManyWildcards { limit },
        Error::TooManyKept { limit: number },
        Error::LengthNeeded { limit: number },
        Error::ShortWindow { found: number },
        Error::Gap { from: number, to: number },
        Error::Duplicate { offset: number },
        Error::Replay(text()),
        Error::Undecodable,
        Error::InvalidInput(text()),
        Error::InWindow { start: number, cause: Box::new(Error::Changed) },
    ];
}

fn options<S, T>() {
    type Setter<S, V> = fn(Options<S>, V) -> Options<S>;
    let _: fn() -> Options<S> = Options::new;
    let _: [Setter<S, u32>; 2] = [Options::budget, Options::max_wildcards];
    let _: [Setter<S, u64>; 4] = [Options::length, Options::window, Options::max_period, Options::at];
    let _: [Setter<S, u64>; 3] = [Options::max_kept, Options::seed, Options::extra_range];
    let _: [Setter<S, bool>; 2] = [Options::picture, Options::witnesses];
    let _: Setter<S, S> = Options::wildcard;
    let _: Setter<S, Engine> = Options::engine;
    let _: Setter<S, f64> = Options::max_error;
    let _: fn(&Options<S>, Option<T>) -> Options<T> = Options::with_wildcard::<T>;
    let _: fn(&Options<S>) -> Result<(), Error> = Options::validate;
    let _: fn(&Options<S>) -> Result<usize, Error> = Options::edit_budget;
    let _: fn() -> SeriesOptions = SeriesOptions::new;
    let _: fn(SeriesOptions, Duration) -> SeriesOptions = SeriesOptions::tick;
    let _: fn(SeriesOptions, Metric) -> SeriesOptions = SeriesOptions::metric;
}

fn reports<S, T>(report: Report<S>, picture: Picture<S>, alert: Alert<S>, convert: impl Fn(S) -> T) {
    let _: (Report<T>, Picture<T>, Alert<T>) = (report.map(&convert), picture.map(&convert), alert.map(&convert));
    let _: fn(&Report<S>, u64) -> Option<u64> = Report::distance_at;
    let _: fn(&Progression) -> u64 = Progression::last;
    let _: fn(&Progression, u64) -> bool = Progression::contains;
    let _: fn(&Progression) -> Box<dyn Iterator<Item = u64> + Send> = |progression| Box::new(progression.shifts());
    let _: fn(&Edit<S>) -> &'static str = Edit::operation;
    let _: fn(&Witness<S>, u64) -> Vec<Mismatch<&S>> = Witness::mismatches_at;
    let _: fn(Event, u64, Option<u64>) -> Alert<S> = Alert::plain;
    let _: fn(Event) -> &'static str = Event::name;
}

fn symbols<S: Symbol, C: Code>() {
    fn symbol<S: Clone + Eq + Hash + Debug + Serde + Send + Sync + 'static>() {}
    fn code<C: Copy + Ord + Hash + Debug + Default + Into<u64> + Serde + Send + Sync + 'static>() {}
    let _ = (symbol::<S>, code::<C>, code::<S::Code>);
    let _: fn(&S, u64) -> S::Code = S::code;
    let _: fn(S::Code) -> S = S::from_code;
    let _: fn(&S) -> bool = S::is_reversible;
    let _: fn(&S) -> usize = S::heap_bytes;
}

fn detectors<S: Symbol>() {
    fn opens<S, D: Detector<Input = S, Output = Report<S>> + Clone + Serde>(_: fn(&Options<S>) -> Result<D, Error>) {}
    opens::<S, MismatchDetector<S>>(MismatchDetector::new);
    opens::<S, DiscoveryDetector<S>>(DiscoveryDetector::new);
    opens::<S, ExactEditDetector<S>>(ExactEditDetector::new);
    let _: fn(&Options<Token>, &SeriesOptions) -> Result<SeriesDetector, Error> = SeriesDetector::new;
}

fn trackers<S: Symbol>() {
    let _: fn(u64) -> Tracker<S> = Tracker::new;
    let _: fn(&mut Tracker<S>, &[S], &mut Vec<Alert<S>>) = Tracker::push;
    let _: fn(&mut Tracker<S>, &[S], Option<&S>, &mut Vec<Alert<S>>) = Tracker::push_with_wildcard;
    let _: fn(&mut Tracker<S>, &mut Vec<Alert<S>>) = Tracker::flush;
    let _: fn(&Tracker<S>) -> Option<u64> = Tracker::period;
    let _: fn(&Tracker<S>) -> u64 = Tracker::position;
    let _: fn(&Tracker<S>) -> usize = Tracker::state_bytes;

    let _: fn(u64) -> SeriesTracker = SeriesTracker::new;
    let _: fn(&mut SeriesTracker, &Sample, &mut Vec<Alert<Token>>) = SeriesTracker::push;
    let _: fn(&SeriesTracker) -> Option<i64> = SeriesTracker::deadline;
    let _: fn(&mut SeriesTracker, i64, &mut Vec<Alert<Token>>) = SeriesTracker::advance;
    let _: fn(&mut SeriesTracker, &mut Vec<Alert<Token>>) = SeriesTracker::flush;
    let _: fn(&SeriesTracker) -> Option<u64> = SeriesTracker::period;
    let _: fn(&SeriesTracker) -> u64 = SeriesTracker::position;
    let _: fn(&SeriesTracker) -> usize = SeriesTracker::state_bytes;
}

/// A user's symbol, with only the required items.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Level(u8);

impl Symbol for Level {
    type Code = u8;

    fn code(&self, _seed: u64) -> u8 {
        self.0
    }

    fn from_code(code: u8) -> Self {
        Level(code)
    }
}

/// A user's detector, which counts its symbols.
struct Counter(usize);

impl Detector for Counter {
    type Input = Level;
    type Output = usize;

    fn set_length(&mut self, _length: u64) -> Result<(), Error> {
        Ok(())
    }

    fn push(&mut self, symbols: &[Level]) -> Result<(), Error> {
        self.0 += symbols.len();
        Ok(())
    }

    fn finish(self) -> Result<usize, Error> {
        Ok(self.0)
    }
}
