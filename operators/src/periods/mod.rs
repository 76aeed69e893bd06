//! The operators that read each stream once, and report on its periods.

pub(crate) mod windows;

use periodflow_detectors::{
    Detector, DiscoveryDetector, Error, MismatchDetector, Options, Report, Sample, SeriesDetector, SeriesOptions,
    Symbol, Token,
};
use timely::dataflow::StreamVec;
use windows::Windows;

use crate::keyed::Keyed;
use crate::{Key, Piece, Time};

/// The report on a stream or a window, or the fault that cost it that report.
pub type Answer<S> = Result<Report<S>, Error>;

/// The output of an operator that finds periods.
pub type Answers<'scope, T, K, S> = StreamVec<'scope, T, (K, Answer<S>)>;

/// Finds the periods of each key's stream.
///
/// The input is `(key, Vec<S>)` or `(key, Chunk<S>)`. A stream is answered at its
/// [last](crate::Chunk::last) chunk or when the input closes, and a window as soon as it is full.
/// A fault is an `Err` for that key alone.
pub trait Periods<'scope, T: Time, K: Key, P: Piece>: Sized {
    /// Finds every shift within the options' budget of mismatches, and where the period breaks.
    /// With no budget, it finds the period that best explains the stream under mismatches.
    ///
    /// ```
    /// use periodflow_detectors::Options;
    /// use periodflow_operators::Periods;
    /// use periodflow_operators::timely::dataflow::operators::{Inspect, ToStream};
    ///
    /// periodflow_operators::timely::example(|scope| {
    ///     let events = [(7, b"abcd".repeat(20)), (7, b"abXd".to_vec())].to_stream(scope).container::<Vec<_>>();
    ///     events.mismatch_periods(&Options::new().budget(1)).inspect(|(key, answer)| {
    ///         let report = answer.as_ref().unwrap();
    ///         assert_eq!((*key, report.period), (7, Some(4)));
    ///         assert_eq!(report.mismatches[0].right, b'X');
    ///     });
    /// });
    /// ```
    fn mismatch_periods(self, options: &Options<P::Symbol>) -> Answers<'scope, T, K, P::Symbol>
    where
        P::Symbol: Symbol,
    {
        self.periods_with("MismatchPeriods", options, |_, options| MismatchDetector::new(options))
    }

    /// Finds the period with no budget, under mismatches or edits, whichever explains the stream.
    ///
    /// ```
    /// use periodflow_detectors::Options;
    /// use periodflow_operators::Periods;
    /// use periodflow_operators::timely::dataflow::operators::{Inspect, ToStream};
    ///
    /// periodflow_operators::timely::example(|scope| {
    ///     let events = [('a', b"GATTACA".repeat(30))].to_stream(scope).container::<Vec<_>>();
    ///     let answers = events.discover_periods(&Options::new());
    ///     answers.inspect(|(_, answer)| assert_eq!(answer.as_ref().unwrap().period, Some(7)));
    /// });
    /// ```
    fn discover_periods(self, options: &Options<P::Symbol>) -> Answers<'scope, T, K, P::Symbol>
    where
        P::Symbol: Symbol,
    {
        self.periods_with("DiscoverPeriods", options, |_, options| DiscoveryDetector::new(options))
    }

    /// Finds the period of rows that have a time, a numeric value, or both.
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::{ToStream, vec::Map};
    /// # use periodflow_operators::timely;
    /// use periodflow_detectors::{Options, Reading, Sample, SeriesOptions};
    /// use periodflow_operators::Periods;
    ///
    /// let periods = timely::example(|scope| {
    ///     let hourly = |hour: i64| Sample { time: None, reading: Reading::Value((hour % 24) as f64) };
    ///     let rows = (0..480).map(move |hour| ('a', hourly(hour))).to_stream(scope).container::<Vec<_>>();
    ///     let answers = rows.series_periods(&Options::new(), &SeriesOptions::new());
    ///     answers.map(|(_, answer)| answer.unwrap().period).capture()
    /// });
    /// assert_eq!(periods.extract(), [(0, vec![Some(24)])]);
    /// ```
    fn series_periods(self, options: &Options<Token>, series: &SeriesOptions) -> Answers<'scope, T, K, Token>
    where
        P: Piece<Symbol = Sample>,
    {
        let series = series.clone();
        self.periods_with("SeriesPeriods", options, move |_, options| SeriesDetector::new(options, &series))
    }

    /// The general form of the others: runs the detector that `open` makes, in an operator called
    /// `name`.
    ///
    /// `open` is called for each stream or window, with its key and with `options`, whose length is
    /// then that of the stream or window if it is known.
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::{ToStream, vec::Map};
    /// # use periodflow_operators::timely;
    /// use periodflow_detectors::{MismatchDetector, Options};
    /// use periodflow_operators::Periods;
    ///
    /// // Each key is its own budget.
    /// let periods = timely::example(|scope| {
    ///     let events = [0, 1].map(|key| (key, b"abcabcabcabcabX".to_vec())).to_stream(scope).container::<Vec<_>>();
    ///     let open = |&key: &u32, options: &Options<u8>| MismatchDetector::new(&options.clone().budget(key));
    ///     let answers = events.periods_with("OwnBudgets", &Options::new(), open);
    ///     answers.map(|(key, answer)| (key, answer.unwrap().period)).capture()
    /// });
    /// assert_eq!(periods.extract(), [(0, vec![(0, None), (1, Some(3))])]);
    /// ```
    fn periods_with<S, D>(
        self,
        name: &str,
        options: &Options<S>,
        open: impl FnMut(&K, &Options<S>) -> Result<D, Error> + 'static,
    ) -> Answers<'scope, T, K, S>
    where
        S: Symbol,
        D: Detector<Input = P::Symbol, Output = Report<S>> + 'static;
}

impl<'scope, T: Time, K: Key, P: Piece> Periods<'scope, T, K, P> for StreamVec<'scope, T, (K, P)> {
    fn periods_with<S, D>(
        self,
        name: &str,
        options: &Options<S>,
        open: impl FnMut(&K, &Options<S>) -> Result<D, Error> + 'static,
    ) -> Answers<'scope, T, K, S>
    where
        S: Symbol,
        D: Detector<Input = P::Symbol, Output = Report<S>> + 'static,
    {
        self.keyed(name, Windows::new(options.clone(), open))
    }
}
