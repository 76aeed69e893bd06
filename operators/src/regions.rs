//! The operator that finds the stretches of each stream that repeat.

use std::marker::PhantomData;

use periodflow_detectors::{Detector, Error, Options, RegionDetector, RegionReport, Symbol};
use timely::dataflow::StreamVec;

use crate::keyed::{Emitter, Flow, Keyed, Logic};
use crate::{Key, Piece, Time};

/// The output of [`Regions`]. Each stream's last record is an error, or a report that `is_last`.
pub type RegionAnswers<'scope, T, K, S> = StreamVec<'scope, T, (K, Result<RegionReport<S>, Error>)>;

/// Finds the stretches of each key's stream that repeat.
///
/// The input is `(key, Vec<S>)` or `(key, Chunk<S>)`. Regions are sent while the stream goes on, so
/// memory depends on the options' `max_period` and not on the length.
pub trait Regions<'scope, T: Time, K: Key, S: Symbol>: Sized {
    /// Runs a [`RegionDetector`] on each stream.
    ///
    /// ```
    /// use periodflow_detectors::Options;
    /// use periodflow_operators::Regions;
    /// use periodflow_operators::timely::dataflow::operators::{Inspect, ToStream};
    ///
    /// periodflow_operators::timely::example(|scope| {
    ///     let events = [(7, b"0123456789".to_vec()), (7, b"abc".repeat(20))].to_stream(scope).container::<Vec<_>>();
    ///     events.regions(&Options::new()).inspect(|(_, answer)| {
    ///         let region = &answer.as_ref().unwrap().regions[0];
    ///         assert_eq!((region.start, region.end, region.period), (10, 70, 3));
    ///     });
    /// });
    /// ```
    fn regions(self, options: &Options<S>) -> RegionAnswers<'scope, T, K, S> {
        let options = options.clone();
        self.regions_with(move |_| RegionDetector::new(&options))
    }

    /// The same, with the detector that `open` makes for each key.
    fn regions_with(
        self,
        open: impl FnMut(&K) -> Result<RegionDetector<S>, Error> + 'static,
    ) -> RegionAnswers<'scope, T, K, S>;
}

impl<'scope, T: Time, K: Key, S: Symbol, P: Piece<Symbol = S>> Regions<'scope, T, K, S>
    for StreamVec<'scope, T, (K, P)>
{
    fn regions_with(
        self,
        open: impl FnMut(&K) -> Result<RegionDetector<S>, Error> + 'static,
    ) -> RegionAnswers<'scope, T, K, S> {
        self.keyed("Regions", RegionLogic { open, types: PhantomData })
    }
}

struct RegionLogic<K, S, F> {
    open: F,
    types: PhantomData<fn(K) -> S>,
}

type Out<T, K, S> = Emitter<T, (K, Result<RegionReport<S>, Error>)>;

impl<T: Time, K: Key, S: Symbol, F> Logic<T> for RegionLogic<K, S, F>
where
    F: FnMut(&K) -> Result<RegionDetector<S>, Error> + 'static,
{
    type Key = K;
    type Symbol = S;
    type State = RegionDetector<S>;
    type Output = (K, Result<RegionReport<S>, Error>);
    type Deadline = ();

    fn open(&mut self, key: &K, _: &mut Out<T, K, S>) -> Result<Option<RegionDetector<S>>, Error> {
        (self.open)(key).map(Some)
    }

    fn push(
        &mut self,
        key: &K,
        detector: &mut Self::State,
        symbols: &[S],
        out: &mut Out<T, K, S>,
    ) -> Result<Flow, Error> {
        detector.push(symbols)?;
        if let Some(report) = detector.take_report() {
            out.emit((key.clone(), Ok(report)));
        }
        Ok(Flow::Continue)
    }

    fn finish(&mut self, key: &K, detector: RegionDetector<S>, out: &mut Out<T, K, S>) {
        out.emit((key.clone(), detector.finish()));
    }

    fn fail(&mut self, key: &K, _: Option<RegionDetector<S>>, error: Error, out: &mut Out<T, K, S>) {
        out.emit((key.clone(), Err(error)));
    }
}
