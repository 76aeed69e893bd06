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
use crate::{Answer, Answers, Key, Time, owner, stable_hash};

/// The stage after the sketches.
pub trait Verify<'scope, T: Time, K: Key> {
    /// Answers for each stream once all its repetitions have reported. A stream whose two passes
    /// differ gets [`Error::Changed`].
    fn verify<S: Symbol>(
        self,
        options: &Options<S>,
        outlines: Outlines<'scope, T, K>,
        summaries: Summaries<'scope, T, K, S>,
    ) -> Answers<'scope, T, K, S>;
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
enum Evidence<S: Symbol> {
    Replayed(Replayed),
    Summary(Box<Result<Summary<S>, Error>>),
    Report(u32, Box<Answer<Encoded>>),
}

/// The evidence on one second pass.
struct Case<S: Symbol> {
    replayed: Option<Replayed>,
    summary: Option<Result<Summary<S>, Error>>,
    reports: Vec<(u32, Answer<Encoded>)>,
}

impl<S: Symbol> Case<S> {
    /// Adds evidence, and says whether that was the last.
    fn add(&mut self, evidence: Evidence<S>) -> bool {
        match evidence {
            Evidence::Replayed(replayed) => self.replayed = Some(replayed),
            Evidence::Summary(summary) => self.summary = Some(*summary),
            Evidence::Report(repetition, report) => self.reports.push((repetition, *report)),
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
        Some(crate::windows::place(start, answer))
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
        let evidence = (outlines.map(|(key, replayed)| (key, Evidence::Replayed(replayed))))
            .concat(summaries.map(|(key, summary)| (key, Evidence::Summary(Box::new(summary)))))
            .concat(self.map(|((key, repetition), report)| (key, Evidence::Report(repetition, Box::new(report)))));
        let to_owners = Exchange::new(move |(key, _): &(K, Evidence<S>)| owner(stable_hash(key), workers) as u64);
        evidence.unary(to_owners, "Verify", |_, _| {
            let mut cases = BTreeMap::<T, HashMap<K, Case<S>>>::new();
            move |input, output| {
                input.for_each(|stamp, records| {
                    let Some(time) = stamp.least() else { return };
                    let open = cases.entry(time.clone()).or_default();
                    for (key, evidence) in records.drain(..) {
                        let mut case =
                            open.remove(&key).unwrap_or(Case { replayed: None, summary: None, reports: Vec::new() });
                        if !case.add(evidence) {
                            open.insert(key, case);
                        } else if let Some(answer) = case.answer(&options) {
                            output.session(&stamp).give((key, answer));
                        }
                    }
                    cases.retain(|_, open| !open.is_empty());
                });
            }
        })
    }
}
