//! The last stage: gather a stream's repetitions, and turn their mismatches into edit periods.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use periodflow_detectors::edit::{self, Encoded, Summary};
use periodflow_detectors::{Error, Options, Symbol};
use serde::{Deserialize, Serialize};
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concat, Operator};

use super::{Outlines, Replayed, Summaries};
use crate::periods::windows::in_window;
use crate::{Answer, Answers, Key, Time, owner, stable_hash};

/// The stage after the sketches.
pub trait Verify<'scope, T: Time, K: Key> {
    /// Answers for each stream once all its repetitions have reported. A stream whose two passes
    /// differ gets [`Error::Changed`].
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::{ToStream, vec::Map};
    /// # use periodflow_operators::timely;
    /// # use periodflow_detectors::{Engine, Options};
    /// use periodflow_operators::Periods;
    /// use periodflow_operators::edit::{CountGrammars, Decompose, Encode, InMemory, Revisit, Verify, grammar_options};
    ///
    /// let distances = timely::example(|scope| {
    /// #   let events = [('a', b"GATTACA".repeat(900))].to_stream(scope).container::<Vec<_>>();
    /// #   let options = Options::new().budget(1).engine(Engine::Sketch);
    ///     let (_, recorded) = events.count_grammars(&options, |_| Box::new(InMemory::default()));
    ///     let (chunks, outlines) = recorded.replay(|epoch| epoch + 1);
    ///     let (grammars, summaries) = chunks.decompose(&options);
    ///     let reports = grammars.encode(&options, outlines.clone()).mismatch_periods(&grammar_options(&options).unwrap());
    ///     reports.verify(&options, outlines, summaries).map(|(_, answer)| answer.unwrap().distance_at(7)).capture()
    /// });
    /// assert_eq!(distances.extract(), [(1, vec![Some(0)])]);
    /// ```
    fn verify<S: Symbol>(
        self,
        options: &Options<S>,
        outlines: Outlines<'scope, T, K>,
        summaries: Summaries<'scope, T, K, S>,
    ) -> Answers<'scope, T, K, S>;
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
enum StageResult<S: Symbol> {
    Replayed(Replayed),
    Summary(Box<Result<Summary<S>, Error>>),
    Report(u32, Box<Answer<Encoded>>),
}

/// What the stages have reported so far on one second pass.
struct Gathered<S: Symbol> {
    replayed: Option<Replayed>,
    summary: Option<Result<Summary<S>, Error>>,
    reports: Vec<(u32, Answer<Encoded>)>,
}

impl<S: Symbol> Gathered<S> {
    /// Adds a result, and says whether that was the last.
    fn add(&mut self, result: StageResult<S>) -> bool {
        match result {
            StageResult::Replayed(replayed) => self.replayed = Some(replayed),
            StageResult::Summary(summary) => self.summary = Some(*summary),
            StageResult::Report(repetition, report) => self.reports.push((repetition, *report)),
        }
        self.summary.is_some()
            && self.replayed.as_ref().is_some_and(|replayed| replayed.outline.grammars.len() == self.reports.len())
    }

    fn answer(mut self, options: &Options<S>) -> Option<Answer<S>> {
        let (Replayed { start, outline, fault }, summary) = self.replayed.zip(self.summary)?;
        self.reports.sort_by_key(|&(repetition, _)| repetition);
        let answer = fault.map_or(summary, Err).and_then(|summary| {
            if *summary.outline() != outline {
                return Err(Error::Changed);
            }
            let reports = self.reports.into_iter().map(|(_, report)| report).collect::<Result<Vec<_>, _>>()?;
            edit::verify(options, &summary, &reports)
        });
        Some(in_window(start, answer))
    }
}

impl<'scope, T: Time, K: Key> Verify<'scope, T, K> for Answers<'scope, T, (K, u32), Encoded> {
    fn verify<S: Symbol>(
        self,
        options: &Options<S>,
        outlines: Outlines<'scope, T, K>,
        summaries: Summaries<'scope, T, K, S>,
    ) -> Answers<'scope, T, K, S> {
        let (options, workers) = (options.clone(), self.scope().peers());
        let results = (outlines.map(|(key, replayed)| (key, StageResult::Replayed(replayed))))
            .concat(summaries.map(|(key, summary)| (key, StageResult::Summary(Box::new(summary)))))
            .concat(self.map(|((key, repetition), report)| (key, StageResult::Report(repetition, Box::new(report)))));
        let to_owners = Exchange::new(move |(key, _): &(K, StageResult<S>)| owner(stable_hash(key), workers) as u64);
        results.unary(to_owners, "Verify", |_, _| {
            let mut pending = BTreeMap::<T, HashMap<K, Gathered<S>>>::new();
            move |input, output| {
                input.for_each(|stamp, records| {
                    let Some(time) = stamp.least() else { return };
                    let open = pending.entry(time.clone()).or_default();
                    for (key, result) in records.drain(..) {
                        let empty = Gathered { replayed: None, summary: None, reports: Vec::new() };
                        let mut gathered = open.remove(&key).unwrap_or(empty);
                        if !gathered.add(result) {
                            open.insert(key, gathered);
                        } else if let Some(answer) = gathered.answer(&options) {
                            output.session(&stamp).give((key, answer));
                        }
                    }
                    pending.retain(|_, open| !open.is_empty());
                });
            }
        })
    }
}
