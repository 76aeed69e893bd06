//! The options of a detector, and the checks on them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::error::{Error, refuse};

/// How a detector holds its stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Keeps a short stream, and switches to sketches for a long one where it can. Never appears in a report.
    #[default]
    Auto,
    /// Keeps the stream.
    Exact,
    /// Keeps sketches of polylogarithmic size. Needs a budget.
    Sketch,
}

/// How the distance of a shift is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Metric {
    /// The number of positions whose symbol differs from the one a shift later.
    Mismatches,
    /// The least edit distance from the stream less its first `shift` symbols to any prefix.
    Edits,
}

/// What to look for. Start from [`Options::new`], and set fields or chain the methods.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Options<S> {
    /// The most mismatches, or edits, that a period may have. With none, the period is found unaided.
    pub budget: Option<u32>,
    /// A symbol that matches every other.
    pub wildcard: Option<S>,
    /// The most wildcards in a stream, or in a window. The sketch engine needs this bound.
    pub max_wildcards: Option<u32>,
    /// The engine.
    pub engine: Engine,
    /// The stream's length, if it is known beforehand.
    pub length: Option<u64>,
    /// Operators report on each `window` symbols. A detector reads one window, and takes this as the length to expect.
    pub window: Option<u64>,
    /// The largest shift to consider.
    pub max_period: Option<u64>,
    /// Report on this shift as the period, whatever else is found.
    pub at: Option<u64>,
    /// With no budget, the largest share of errors that a period may have.
    pub max_error: Option<f64>,
    /// The most symbols of one stream that a detector may keep.
    pub max_kept: u64,
    /// Whether reports carry the data for drawing the stream.
    pub picture: bool,
    /// The source of all randomness. Fresh by default.
    pub seed: u64,
    /// With a budget of mismatches, look this many shifts beyond half the length: the paper's Δ.
    pub extra_range: u64,
    /// Whether reports carry the mismatches and the weight of every period. Needs the sketch engine.
    pub witnesses: bool,
    #[doc(hidden)]
    pub tuning: Tuning,
}

/// Internal thresholds, which tests shrink so that short inputs reach every case. Not part of the stable interface.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tuning {
    /// The symbols that the sketch engine keeps raw.
    pub head: Option<usize>,
    /// One pair in this many splits a block of the decomposition.
    pub split: Option<u64>,
    /// The independent decompositions of each stream.
    pub repetitions: Option<u32>,
    /// The bytes that the lists of grammar lengths may take.
    pub lengths: Option<u64>,
}

impl<S> Default for Options<S> {
    fn default() -> Self {
        Self::new()
    }
}

macro_rules! setters {
    ($($field:ident: $type:ty),*) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](#structfield.", stringify!($field), ").")]
        #[must_use]
        pub fn $field(mut self, $field: $type) -> Self {
            self.$field = $field.into();
            self
        }
    )*};
}

impl<S> Options<S> {
    /// The largest budget. Wildcards count twice towards it in the sketch engine.
    pub const MAX_BUDGET: u32 = 4096;
    /// The default of [`max_kept`](#structfield.max_kept).
    pub const DEFAULT_MAX_KEPT: u64 = 1 << 30;

    /// No budget, the automatic engine and a fresh seed.
    pub fn new() -> Self {
        Options {
            budget: None,
            wildcard: None,
            max_wildcards: None,
            engine: Engine::Auto,
            length: None,
            window: None,
            max_period: None,
            at: None,
            max_error: None,
            max_kept: Self::DEFAULT_MAX_KEPT,
            picture: false,
            seed: rand::random(),
            extra_range: 0,
            witnesses: false,
            tuning: Tuning::default(),
        }
    }

    setters!(
        budget: u32, wildcard: S, max_wildcards: u32, engine: Engine, length: u64, window: u64,
        max_period: u64, at: u64, max_error: f64, max_kept: u64, picture: bool, seed: u64,
        extra_range: u64, witnesses: bool
    );

    /// The same options for another type of symbol.
    pub fn with_wildcard<T>(&self, wildcard: Option<T>) -> Options<T> {
        Options {
            budget: self.budget,
            wildcard,
            max_wildcards: self.max_wildcards,
            engine: self.engine,
            length: self.length,
            window: self.window,
            max_period: self.max_period,
            at: self.at,
            max_error: self.max_error,
            max_kept: self.max_kept,
            picture: self.picture,
            seed: self.seed,
            extra_range: self.extra_range,
            witnesses: self.witnesses,
            tuning: self.tuning,
        }
    }

    /// Refuses options that contradict each other or make no sense. Detectors call this too.
    pub fn validate(&self) -> Result<(), Error> {
        let most = Self::MAX_BUDGET;
        for (name, value) in [("`window`", self.window), ("`max_period`", self.max_period), ("`at`", self.at)] {
            if value == Some(0) {
                return refuse(format!("{name} must be at least 1"));
            }
        }
        if self.budget.is_some_and(|budget| budget > most) {
            return refuse(format!(
                "a budget may be at most {most}; leave it out to find the period at any error rate"
            ));
        }
        if self.max_error.is_some_and(|rate| !(0.0..=1.0).contains(&rate)) {
            return refuse("`max_error` is a share of the symbols, from 0 to 1");
        }
        if self.max_error.is_some() && self.budget.is_some() {
            return refuse("`max_error` is for finding the period unaided; give either it or a budget");
        }
        if self.at.zip(self.max_period).is_some_and(|(at, max_period)| at > max_period) {
            return refuse("`at` lies beyond `max_period`");
        }
        if self.witnesses && self.engine != Engine::Sketch {
            return refuse("witnesses need the sketch engine");
        }
        if self.extra_range > 0 && self.budget.is_none() {
            return refuse("an extra range needs a budget");
        }
        if self.engine == Engine::Sketch {
            if self.budget.is_none() {
                return refuse("the sketch engine needs a budget; add `budget`");
            }
            if self.wildcard.is_some() && self.max_wildcards.is_none() {
                return refuse("the sketch engine needs a bound on the wildcards; add `max_wildcards`");
            }
            if self.sketch_budget().is_none() {
                return refuse(format!(
                    "the budget plus twice `max_wildcards` may be at most {most}; use `Engine::Exact`"
                ));
            }
        }
        Ok(())
    }

    /// The budget, if these options suit a search under edits.
    pub fn edit_budget(&self) -> Result<usize, Error> {
        self.validate()?;
        match self.budget {
            _ if self.extra_range > 0 || self.witnesses => refuse("an extra range and witnesses are for mismatches"),
            None => refuse("edit periods need a budget; add `budget`"),
            Some(_) if self.wildcard.is_some() => {
                refuse("`wildcard` cannot combine with `Metric::Edits`; use `Metric::Mismatches`")
            }
            Some(budget) => Ok(budget as usize),
        }
    }

    /// The mismatches that a sketch must hold, if one can: a wildcard takes part in two pairs.
    pub(crate) fn sketch_budget(&self) -> Option<usize> {
        let wildcards = if self.wildcard.is_some() { self.max_wildcards? } else { 0 };
        let total = u64::from(self.budget?) + 2 * u64::from(wildcards);
        (total <= u64::from(Self::MAX_BUDGET)).then_some(total as usize)
    }

    /// The largest shift to consider in a stream of this length.
    pub(crate) fn last_shift(&self, length: u64) -> u64 {
        last_shift(length, self.extra_range, self.max_period)
    }
}

/// What a [`SeriesDetector`](crate::SeriesDetector) needs beyond [`Options`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SeriesOptions {
    /// The time that one symbol stands for. Inferred from the rows by default.
    pub tick: Option<Duration>,
    /// What a budget counts. Mismatches by default.
    pub metric: Metric,
}

impl Default for SeriesOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl SeriesOptions {
    /// An inferred tick, and budgets of mismatches.
    pub fn new() -> Self {
        SeriesOptions { tick: None, metric: Metric::Mismatches }
    }

    setters!(tick: Duration, metric: Metric);
}

/// The largest shift to consider: half the length plus the extra range, and at most `max_period`.
pub(crate) fn last_shift(length: u64, extra_range: u64, max_period: Option<u64>) -> u64 {
    let by_length = (length / 2).saturating_add(extra_range).min(length.saturating_sub(1));
    by_length.min(max_period.unwrap_or(u64::MAX))
}
