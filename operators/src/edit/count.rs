//! The first pass: count each stream's grammars, and record the stream.

use std::cell::RefCell;
use std::rc::Rc;

use periodflow_detectors::edit::{FirstPass, Outline, Verdict};
use periodflow_detectors::{Detector, Error, Options, Report, Symbol};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::OkErr;

use super::Replay;
use crate::keyed::Keyed;
use crate::periods::windows::{WindowAnswer, Windows};
use crate::{Answers, Key, Piece, Time};

/// A stream, or a window of one, that has had its first pass and waits for [`replay`](super::Revisit::replay).
pub struct Recorded<S> {
    pub(super) start: Option<u64>,
    pub(super) outline: Outline,
    pub(super) source: Box<dyn Replay<S>>,
}

/// The streams that wait for their second pass.
pub type Recordings<'scope, T, K, S> = StreamVec<'scope, T, (K, Recorded<S>)>;

/// The first stage of the edit pipeline.
pub trait CountGrammars<'scope, T: Time, K: Key, S: Symbol> {
    /// Decomposes each stream to count its grammars, and records it in what `source` gives.
    ///
    /// The first output answers for the streams that need no second pass: those that the options'
    /// engine keeps whole, and those with a fault.
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::{ToStream, vec::Map};
    /// # use periodflow_operators::timely;
    /// use periodflow_detectors::{Engine, Options};
    /// use periodflow_operators::edit::{CountGrammars, InMemory};
    ///
    /// let waiting = timely::example(|scope| {
    ///     let events = [('a', b"GATTACA".repeat(900))].to_stream(scope).container::<Vec<_>>();
    ///     let options = Options::new().budget(1).engine(Engine::Sketch);
    ///     let (_answered, recorded) = events.count_grammars(&options, |_| Box::new(InMemory::default()));
    ///     recorded.map(|(key, _)| key).capture()
    /// });
    /// assert_eq!(waiting.extract(), [(0, vec!['a'])]);
    /// ```
    fn count_grammars(
        self,
        options: &Options<S>,
        source: impl FnMut(&K) -> Box<dyn Replay<S>> + 'static,
    ) -> (Answers<'scope, T, K, S>, Recordings<'scope, T, K, S>);
}

impl<'scope, T: Time, K: Key, S: Symbol, P: Piece<Symbol = S>> CountGrammars<'scope, T, K, S>
    for StreamVec<'scope, T, (K, P)>
{
    fn count_grammars(
        self,
        options: &Options<S>,
        source: impl FnMut(&K) -> Box<dyn Replay<S>> + 'static,
    ) -> (Answers<'scope, T, K, S>, Recordings<'scope, T, K, S>) {
        let new_source: Rc<RefCell<NewSource<K, S>>> = Rc::new(RefCell::new(source));
        let open = move |key: &K, options: &Options<S>| {
            let (pass, key) = (FirstPass::new(options)?, key.clone());
            Ok(RecordingPass { pass, key, new_source: new_source.clone(), source: None })
        };
        self.keyed("CountGrammars", Windows::new(options.clone(), open)).ok_err(|(key, outcome)| match outcome {
            Ok(Counted::Report(report)) => Ok((key, Ok(*report))),
            Ok(Counted::Recorded(recorded)) => Err((key, recorded)),
            Err(error) => Ok((key, Err(error))),
        })
    }
}

type NewSource<K, S> = dyn FnMut(&K) -> Box<dyn Replay<S>>;

enum Counted<S> {
    Report(Box<Report<S>>),
    Recorded(Recorded<S>),
}

impl<S> WindowAnswer for Counted<S> {
    fn set_start(&mut self, start: Option<u64>) {
        match self {
            Counted::Report(report) => report.start = start,
            Counted::Recorded(recorded) => recorded.start = start,
        }
    }
}

struct RecordingPass<K, S: Symbol> {
    pass: FirstPass<S>,
    key: K,
    new_source: Rc<RefCell<NewSource<K, S>>>,
    /// Opened when the stream turns out to be too long to keep.
    source: Option<Box<dyn Replay<S>>>,
}

impl<K, S: Symbol> Detector for RecordingPass<K, S> {
    type Input = S;
    type Output = Counted<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.pass.set_length(length)
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.pass.push(symbols, |symbols| {
            let source = self.source.get_or_insert_with(|| self.new_source.borrow_mut()(&self.key));
            source.record(symbols).map_err(|why| Error::Replay(why.to_string()))
        })
    }

    fn finish(self) -> Result<Counted<S>, Error> {
        Ok(match self.pass.finish()? {
            Verdict::Answered(report) => Counted::Report(report),
            Verdict::Outlined(outline) => {
                let source = self.source.unwrap_or_else(|| self.new_source.borrow_mut()(&self.key));
                Counted::Recorded(Recorded { start: None, outline, source })
            }
        })
    }
}
