//! The first pass: the sketch engine's count of grammars, and the choice between that and the exact engine.

use serde::{Deserialize, Serialize};

use super::batches::{BatchFeeder, Outline};
use super::exact::ExactEditDetector;
use super::parameters::{ENDS, grammar_options};
use crate::api::{Detector, Engine, Error, Options, Report, Symbol};
use crate::headline::exact_report::LONGEST_PICTURED;
use crate::primitives::DeclaredLength;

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
        let batches = BatchFeeder::new(options, false)?;
        Ok(GrammarCounter { seed: options.seed, length: DeclaredLength::new(options.length), batches })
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

/// The symbols that take as much room, stored, as the sketches of a varied stream, for each square of the number of
/// changed grammars.
const SKETCH_SYMBOLS: u64 = 128 << 10;
/// Up to this length, a stored stream is no larger than the sketch engine at any budget.
const ALWAYS_STORED: u64 = 1 << 19;

/// How a first pass ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Verdict<S> {
    /// The stream was stored, and needs no second pass.
    Answered(Box<Report<S>>),
    /// The stream must be read again.
    Outlined(Outline),
}

/// Stores a stream while the options' engine allows, and counts its grammars otherwise.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct FirstPass<S: Symbol> {
    options: Options<S>,
    engine: FirstPassEngine<S>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
enum FirstPassEngine<S: Symbol> {
    Exact(Box<ExactEditDetector<S>>),
    Counting(Box<GrammarCounter<S>>),
}

type OnSymbols<'a, S> = dyn FnMut(&[S]) -> Result<(), Error> + 'a;

impl<S: Symbol> FirstPass<S> {
    /// A first pass that has read nothing.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        let engine = FirstPassEngine::Exact(Box::new(ExactEditDetector::new(options)?));
        let mut pass = FirstPass { options: options.clone(), engine };
        pass.choose_engine(0, &mut |_| Ok(()))?;
        Ok(pass)
    }

    /// The longest stream that these options answer in one pass, or `None` if they answer none so.
    fn longest_stored(options: &Options<S>) -> Option<u64> {
        // Sketches have a row for each changed grammar, and grammars grow with their number.
        let grammars = u64::from(options.budget.unwrap_or(0) + ENDS);
        // A stored stream grows by doubling, so it takes the same room at any length up to a power of two.
        let sketching = 1 << (grammars * grammars * SKETCH_SYMBOLS).max(ALWAYS_STORED).ilog2();
        match options.engine {
            Engine::Sketch => None,
            Engine::Exact => Some(u64::MAX),
            // Only a stored stream tells the distance of any shift.
            Engine::Auto if options.at.is_some() => Some(options.max_kept),
            Engine::Auto if options.picture => Some(sketching.max(LONGEST_PICTURED).min(options.max_kept)),
            Engine::Auto => Some(sketching.min(options.max_kept)),
        }
    }

    fn choose_engine(&mut self, coming: usize, record: &mut OnSymbols<S>) -> Result<(), Error> {
        let FirstPassEngine::Exact(exact) = &self.engine else { return Ok(()) };
        let length = self.options.length.unwrap_or((exact.0.stream.len() + coming) as u64);
        if Self::longest_stored(&self.options).is_none_or(|longest| length > longest) {
            grammar_options(&self.options)?;
            let mut counter = Box::new(GrammarCounter::new(&self.options)?);
            exact.0.stream.replay(|symbols| record(symbols).and_then(|()| counter.push(symbols)))?;
            self.engine = FirstPassEngine::Counting(counter);
        }
        Ok(())
    }

    /// Declares the stream's length.
    pub fn set_length(&mut self, length: u64) -> Result<(), Error> {
        match &mut self.engine {
            FirstPassEngine::Exact(exact) => exact.set_length(length)?,
            FirstPassEngine::Counting(counter) => counter.set_length(length)?,
        }
        self.options.length = Some(length);
        Ok(())
    }

    /// Reads the next symbols. Once a second pass is certain, `record` gets the whole stream in order.
    pub fn push(&mut self, symbols: &[S], mut record: impl FnMut(&[S]) -> Result<(), Error>) -> Result<(), Error> {
        self.choose_engine(symbols.len(), &mut record)?;
        match &mut self.engine {
            FirstPassEngine::Exact(exact) => exact.push(symbols),
            FirstPassEngine::Counting(counter) => record(symbols).and_then(|()| counter.push(symbols)),
        }
    }

    /// Ends the stream.
    pub fn finish(self) -> Result<Verdict<S>, Error> {
        Ok(match self.engine {
            FirstPassEngine::Exact(exact) => Verdict::Answered(Box::new(exact.finish()?)),
            FirstPassEngine::Counting(counter) => Verdict::Outlined(counter.finish()?),
        })
    }
}
