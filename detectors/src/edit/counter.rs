//! The first pass of the sketch engine.

use serde::{Deserialize, Serialize};

use super::batches::{BatchFeeder, Outline};
use crate::api::{Detector, Error, Options, Symbol};
use crate::primitives::declared_length::DeclaredLength;

/// The first pass: decomposes a stream only to count its grammars, and so builds no rules.
///
/// ```
/// use periodflow_detectors::edit::GrammarCounter;
/// use periodflow_detectors::{Detector, Options};
///
/// let mut counter = GrammarCounter::new(&Options::new().budget(2).seed(1))?;
/// counter.push(&b"ping pong ".repeat(1000))?;
/// let outline = counter.finish()?;
/// // A periodic stream is usually one grammar, in each of the five repetitions.
/// assert_eq!((outline.length, outline.grammars), (10_000, vec![1; 5]));
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct GrammarCounter<S: Symbol> {
    seed: u64,
    length: DeclaredLength,
    batches: BatchFeeder<S::Code>,
}

impl<S: Symbol> GrammarCounter<S> {
    /// A counter for the budget and the seed in `options`.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        Ok(GrammarCounter {
            seed: options.seed,
            length: DeclaredLength::new(options.length),
            batches: BatchFeeder::new(options, false)?,
        })
    }
}

impl<S: Symbol> Detector for GrammarCounter<S> {
    type Input = S;
    type Output = Outline;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.length.declare(length)
    }

    fn push(&mut self, mut symbols: &[S]) -> Result<(), Error> {
        self.length.count(symbols.len())?;
        while self.batches.fill(&mut symbols, |symbol| symbol.code(self.seed)) {
            self.batches.flush(false, &mut |_, _| {});
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Outline, Error> {
        self.length.finish()?;
        self.batches.flush(true, &mut |_, _| {});
        Ok(self.batches.outline)
    }
}
