//! The second pass's decomposition, and what verifying needs of it besides the mismatches.

use serde::{Deserialize, Serialize};

use super::batches::{BatchFeeder, Outline};
use super::grammar::{Encoded, Grammar};
use super::lengths::{self, GrammarLengths};
use super::parameters::repetitions;
use crate::api::{Code, Error, Options, Symbol};
use crate::headline::frequencies::{Frequencies, FrequencyCounter};
use crate::primitives::Dictionary;

/// What is stored of one repetition's grammars.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct RepetitionEnds {
    /// A period's ends lie inside these, so they are needed even where they match.
    pub(super) first: Option<Encoded>,
    pub(super) last: Option<Encoded>,
    /// `None` once the list has been dropped.
    pub(super) lengths: Option<GrammarLengths>,
}

/// What a [`Decomposer`] hands to [`verify`](super::verify()).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Summary<S: Symbol> {
    pub(super) outline: Outline,
    pub(super) ends: Vec<RepetitionEnds>,
    /// The first symbols, as many as the budget.
    pub(super) opening: Vec<u64>,
    pub(super) frequencies: Frequencies,
    pub(super) dictionary: Dictionary<S>,
    pub(super) peak_bytes: usize,
}

impl<S: Symbol> Summary<S> {
    /// Equal to the first pass's, unless the data changed in between.
    pub fn outline(&self) -> &Outline {
        &self.outline
    }
}

/// Cuts a stream into grammars, once for each repetition.
///
/// ```
/// use periodflow_detectors::Options;
/// use periodflow_detectors::edit::Decomposer;
///
/// let stream = b"ping pong ".repeat(100_000);
/// let mut grammars = Vec::new();
/// let mut keep = |repetition, grammar| grammars.extend((repetition == 0).then_some(grammar));
/// let mut decomposer = Decomposer::new(&Options::new().budget(2).seed(1))?;
/// decomposer.push(&stream, &mut keep)?;
/// decomposer.finish(&mut keep);
/// assert_eq!(grammars.len(), 1);
/// assert!(grammars[0].size() < 100);
/// assert_eq!(grammars[0].expand(), stream);
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Decomposer<S: Symbol> {
    seed: u64,
    budget: usize,
    /// The most that the lists of lengths may take, and the most that they have taken.
    most_lengths_bytes: u64,
    peak_lengths_bytes: usize,
    batches: BatchFeeder<S::Code>,
    ends: Vec<RepetitionEnds>,
    opening: Vec<u64>,
    counter: Option<FrequencyCounter<S::Code>>,
    dictionary: Dictionary<S>,
}

impl<S: Symbol> Decomposer<S> {
    /// A decomposer for the budget and the seed in `options`.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        Ok(Decomposer {
            seed: options.seed,
            budget: options.edit_budget()?,
            most_lengths_bytes: lengths::most_bytes(options),
            peak_lengths_bytes: 0,
            batches: BatchFeeder::new(options, true)?,
            ends: vec![
                RepetitionEnds { first: None, last: None, lengths: Some(GrammarLengths::default()) };
                repetitions(options)
            ],
            opening: Vec::new(),
            counter: None,
            dictionary: Dictionary::new(options.engine),
        })
    }

    /// The number of independent decompositions.
    pub fn repetitions(&self) -> usize {
        self.ends.len()
    }

    /// Reads the next symbols. `definite` gets each grammar that no later symbol can change, with its repetition.
    pub fn push(&mut self, mut symbols: &[S], mut definite: impl FnMut(u32, Grammar<S::Code>)) -> Result<(), Error> {
        while self.batches.fill(&mut symbols, |symbol| S::Code::truncate(self.dictionary.encode(symbol, self.seed))) {
            self.flush(false, &mut definite);
        }
        Ok(())
    }

    fn flush(&mut self, has_ended: bool, definite: &mut dyn FnMut(u32, Grammar<S::Code>)) {
        let (batch, code) = (&self.batches.batch, |&code: &S::Code| code.into());
        self.opening.extend(batch.iter().take(self.budget - self.opening.len()).map(code));
        let counter = || FrequencyCounter::new(batch, code, None, self.budget as u64);
        self.counter.get_or_insert_with(counter).count(batch, code);
        self.batches.flush(has_ended, &mut |repetition, grammar| {
            let ends = &mut self.ends[repetition];
            ends.lengths.iter_mut().for_each(|lengths| lengths.push(grammar.length()));
            ends.first.get_or_insert_with(|| grammar.encode(self.seed));
            if has_ended {
                ends.last = Some(grammar.encode(self.seed));
            }
            definite(repetition as u32, grammar);
        });
        self.bound_lengths();
    }

    /// Drops the lists that do not fit. Any one repetition that finds the period can place its edits.
    fn bound_lengths(&mut self) {
        let (mut held, mut kept) = (0, 0);
        for ends in &mut self.ends {
            let bytes = ends.lengths.as_ref().map_or(0, GrammarLengths::heap_bytes);
            held += bytes;
            if (kept + bytes) as u64 > self.most_lengths_bytes {
                ends.lengths = None;
            } else {
                kept += bytes;
            }
        }
        self.peak_lengths_bytes = self.peak_lengths_bytes.max(held);
    }

    /// Ends the stream, which makes the active grammars definite.
    pub fn finish(mut self, mut definite: impl FnMut(u32, Grammar<S::Code>)) -> Summary<S> {
        self.flush(true, &mut definite);
        let ends = self.ends.iter().flat_map(|ends| ends.first.iter().chain(&ends.last)).map(Encoded::heap_bytes);
        let held = ends.sum::<usize>() + self.peak_lengths_bytes + self.opening.capacity() * size_of::<u64>();
        let counts = self.counter.as_ref().map_or(0, FrequencyCounter::heap_bytes) + self.dictionary.heap_bytes();
        Summary {
            peak_bytes: size_of::<Self>() + self.batches.peak_bytes + held + counts,
            outline: self.batches.outline,
            ends: self.ends,
            opening: self.opening,
            frequencies: self.counter.map(FrequencyCounter::finish).unwrap_or_default(),
            dictionary: self.dictionary,
        }
    }
}
