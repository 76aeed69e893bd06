//! The first pass: count each stream's grammars, and record the stream.

use std::cell::RefCell;
use std::rc::Rc;

use periodflow_detectors::edit::{FirstPass, Outline, Verdict};
use periodflow_detectors::{Detector, Error, Options, Symbol};
use timely::dataflow::StreamVec;

use super::Replay;
use crate::fork::{Either, fork};
use crate::keyed::Keyed;
use crate::windows::{Placed, Windows};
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
        let sources: Rc<RefCell<Sources<K, S>>> = Rc::new(RefCell::new(source));
        let open = move |key: &K, options: &Options<S>| {
            Ok(Recording { pass: FirstPass::new(options)?, key: key.clone(), sources: sources.clone(), source: None })
        };
        fork(self.keyed("CountGrammars", Windows::new(options.clone(), open)), "Recorded", |(key, outcome)| {
            match outcome {
                Ok(Either::Left(report)) => Either::Left((key, Ok(report))),
                Ok(Either::Right(recorded)) => Either::Right((key, recorded)),
                Err(error) => Either::Left((key, Err(error))),
            }
        })
    }
}

type Sources<K, S> = dyn FnMut(&K) -> Box<dyn Replay<S>>;
type Outcome<S> = Either<periodflow_detectors::Report<S>, Recorded<S>>;

impl<S> Placed for Outcome<S> {
    fn place(&mut self, start: Option<u64>) {
        match self {
            Either::Left(report) => report.start = start,
            Either::Right(recorded) => recorded.start = start,
        }
    }
}

struct Recording<K, S: Symbol> {
    pass: FirstPass<S>,
    key: K,
    sources: Rc<RefCell<Sources<K, S>>>,
    /// Opened when the stream turns out to be too long to keep.
    source: Option<Box<dyn Replay<S>>>,
}

impl<K, S: Symbol> Detector for Recording<K, S> {
    type Input = S;
    type Output = Outcome<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.pass.set_length(length)
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.pass.push(symbols, |symbols| {
            let source = self.source.get_or_insert_with(|| self.sources.borrow_mut()(&self.key));
            source.record(symbols).map_err(|why| Error::Replay(why.to_string()))
        })
    }

    fn finish(self) -> Result<Outcome<S>, Error> {
        Ok(match self.pass.finish()? {
            Verdict::Answered(report) => Either::Left(*report),
            Verdict::Outlined(outline) => {
                let source = self.source.unwrap_or_else(|| self.sources.borrow_mut()(&self.key));
                Either::Right(Recorded { start: None, outline, source })
            }
        })
    }
}
