//! The two-pass pipeline for edit periods, and each of its stages.
//!
//! ```text
//! epoch e:    chunks → count_grammars
//! epoch e+1:  replay → decompose → encode → mismatch_periods → verify → reports
//! ```
//!
//! [`EditPeriods`] composes them. The example `stages` builds the same pipeline by hand.

mod count;
mod decompose;
mod encode;
mod replay;
mod source;
mod spool;
mod verify;

pub use count::{CountGrammars, Recorded, Recordings};
pub use decompose::{Decompose, Grammars, Summaries};
pub use encode::{Encode, Encodings};
pub use periodflow_detectors::edit::{
    Decomposer, Encoded, Grammar, GrammarCounter, Outline, Summary, grammar_options, verify,
};
#[doc(hidden)]
pub use periodflow_detectors::edit::{FirstPass, Verdict};
use periodflow_detectors::{Options, Symbol};
pub use replay::{Outlines, Replayed, Revisit};
pub use source::{FileAgain, InMemory, Replay};
pub use spool::Spool;
use timely::dataflow::StreamVec;
use timely::dataflow::operators::{Concat, Enter, Leave};
pub use verify::Verify;

use crate::{Answers, Key, Periods, Piece, Time};

/// Finds the edit periods of each key's stream.
pub trait EditPeriods<'scope, T: Time, K: Key, S: Symbol>: Sized {
    /// Finds every shift within the options' budget of edits, and the edits of the period.
    ///
    /// A stream that is too long to keep is read twice, from a [`Spool`]. Its answer has the
    /// timestamp at which it ended, so it is out once a probe passes that timestamp.
    ///
    /// ```
    /// use periodflow_detectors::{Engine, Options};
    /// use periodflow_operators::EditPeriods;
    /// use periodflow_operators::timely::dataflow::operators::{Inspect, ToStream};
    ///
    /// periodflow_operators::timely::example(|scope| {
    ///     let pieces = [b"GATTACA".repeat(900), b"GATACA".to_vec(), b"GATTACA".repeat(500)];
    ///     let events = pieces.map(|piece| ('a', piece)).to_stream(scope).container::<Vec<_>>();
    ///     events.edit_periods(&Options::new().budget(2).engine(Engine::Sketch)).inspect(|(_, answer)| {
    ///         let report = answer.as_ref().unwrap();
    ///         assert_eq!((report.period, report.distance), (Some(7), Some(2)));
    ///     });
    /// });
    /// ```
    fn edit_periods(self, options: &Options<S>) -> Answers<'scope, T, K, S> {
        let spool = Spool::new();
        self.edit_periods_with(options, move |_| spool.tape(), T::clone)
    }

    /// The general form. `source` says how to read a key's stream again, and is called only for
    /// streams that need it. `when` maps the timestamp at which a stream ended to that of its
    /// answer. Second passes with one timestamp run side by side, and others one after another.
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::{ToStream, vec::Map};
    /// # use periodflow_operators::timely;
    /// use periodflow_detectors::{Engine, Options};
    /// use periodflow_operators::edit::{EditPeriods, InMemory};
    ///
    /// let periods = timely::example(|scope| {
    ///     let events = [('a', b"GATTACA".repeat(900))].to_stream(scope).container::<Vec<_>>();
    ///     let options = Options::new().budget(1).engine(Engine::Sketch);
    ///     let answers = events.edit_periods_with(&options, |_| Box::new(InMemory::default()), |time| time + 5);
    ///     answers.map(|(_, answer)| answer.unwrap().distance_at(7)).capture()
    /// });
    /// assert_eq!(periods.extract(), [(5, vec![Some(0)])]);
    /// ```
    fn edit_periods_with(
        self,
        options: &Options<S>,
        source: impl FnMut(&K) -> Box<dyn Replay<S>> + 'static,
        when: impl Fn(&T) -> T + 'static,
    ) -> Answers<'scope, T, K, S>;
}

impl<'scope, T: Time, K: Key, S: Symbol, P: Piece<Symbol = S>> EditPeriods<'scope, T, K, S>
    for StreamVec<'scope, T, (K, P)>
{
    fn edit_periods_with(
        self,
        options: &Options<S>,
        source: impl FnMut(&K) -> Box<dyn Replay<S>> + 'static,
        when: impl Fn(&T) -> T + 'static,
    ) -> Answers<'scope, T, K, S> {
        // Bad options fail each stream in the first pass, and then nothing reaches the sketches.
        let for_grammars = grammar_options(options).unwrap_or_default();
        let outer = self.scope();
        // A timestamp need not have a successor, so epochs are counted within each.
        outer.scoped::<(T, u64), _, _>("EditPeriods", |scope| {
            let (kept, recorded) = self.enter(scope).count_grammars(options, source);
            let (chunks, outlines) = recorded.replay(move |(time, epoch)| (when(time), epoch + 1));
            let (grammars, summaries) = chunks.decompose(options);
            let encoded = grammars.encode(options, outlines.clone());
            let verified = encoded.mismatch_periods(&for_grammars).verify(options, outlines, summaries);
            verified.concat(kept).leave(outer)
        })
    }
}
