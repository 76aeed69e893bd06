//! The detector of mismatch periods. It stores the stream until the sketch engine would be smaller.

use serde::{Deserialize, Serialize};

use super::exact;
use super::one_pass::any_symbol::OnePass;
use super::one_pass::plan::HEADS_OF_STATE;
use crate::api::{Detector, Engine, Error, Options, Report, Symbol};
use crate::discovery::detector::discover;
use crate::headline::exact_report::LONGEST_PICTURED;
use crate::primitives::{DeclaredLength, Interned, count_equal};

/// Finds the periods of a stream under mismatches and wildcards, in one pass.
///
/// ```
/// use periodflow_detectors::{Detector, Engine, MismatchDetector, Options};
///
/// let mut stream = b"open shut ".repeat(100_000);
/// stream[777_777] = b'!';
///
/// let options = Options::new().budget(4).engine(Engine::Sketch).length(1_000_000);
/// let mut detector = MismatchDetector::new(&options)?;
/// detector.push(&stream)?;
/// let report = detector.finish()?;
/// assert_eq!((report.period, report.distance), (Some(10), Some(2)));
/// assert_eq!((report.mismatches[1].position, report.mismatches[1].left), (777_777, b'!'));
/// assert!(report.state_bytes < 64 << 10);
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct MismatchDetector<S: Symbol> {
    /// Boxed, so that the fields that each push reads lie close together.
    options: Box<Options<S>>,
    length: DeclaredLength,
    engine: ActiveEngine<S>,
    /// The length past which a stored stream goes to the sketch engine.
    switches_after: u64,
    /// The wildcards that a stored stream may still have, if there is a bound.
    wildcards_left: Option<u32>,
    /// The size of the stored stream when the sketch engine took it over.
    bytes_before_switch: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum ActiveEngine<S> {
    Exact(Interned<S>),
    Sketch(Box<OnePass<S>>),
}

impl<S: Symbol> MismatchDetector<S> {
    /// A detector that has read nothing. With no budget, it finds the period unaided.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        options.validate()?;
        let mut detector = MismatchDetector {
            options: Box::new(options.clone()),
            length: DeclaredLength::new(options.length),
            engine: ActiveEngine::Exact(Interned::new(options.max_kept)),
            switches_after: u64::MAX,
            wildcards_left: options.wildcard.as_ref().and(options.max_wildcards),
            bytes_before_switch: 0,
        };
        detector.choose_engine(0)?;
        Ok(detector)
    }

    /// The most symbols that are better stored than sketched, or `None` if they must all be stored.
    fn longest_stored(&self, sketch_budget: usize) -> Option<u64> {
        let Options { max_period, window, at, picture, max_kept, .. } = *self.options;
        let one_pass = HEADS_OF_STATE * OnePass::head(&self.options, sketch_budget) as u64;
        let raw = match (self.length.declared(), max_period, window) {
            (Some(_), ..) => one_pass,
            (None, Some(max_period), _) => one_pass.saturating_add(max_period.saturating_mul(2)),
            // A window may be cut short, which only a stored stream is sure to answer.
            (None, None, Some(_)) => u64::MAX,
            (None, None, None) => return None,
        };
        // A stored symbol takes one byte, and only a stored stream tells the distance of any shift.
        let same_size = raw.saturating_mul(size_of::<S::Code>() as u64);
        let worthwhile = if picture { same_size.max(LONGEST_PICTURED) } else { same_size };
        Some(if at.is_some() { max_kept } else { max_kept.min(worthwhile) })
    }

    /// Hands the stream to the sketch engine if it is wanted, or will be smaller after `coming` symbols.
    fn choose_engine(&mut self, coming: usize) -> Result<(), Error> {
        let (ActiveEngine::Exact(stream), Some(sketch_budget)) = (&self.engine, self.options.sketch_budget()) else {
            return Ok(());
        };
        let length = self.length.declared().unwrap_or((stream.len() + coming) as u64);
        if self.options.engine == Engine::Auto {
            self.switches_after = self.longest_stored(sketch_budget).unwrap_or(u64::MAX);
        }
        if self.options.engine == Engine::Sketch || length > self.switches_after {
            let mut one_pass = Box::new(OnePass::new(&self.options, sketch_budget, self.length.declared()));
            stream.replay(|symbols| one_pass.push(symbols))?;
            (self.bytes_before_switch, self.engine) = (stream.peak_bytes(), ActiveEngine::Sketch(one_pass));
        }
        Ok(())
    }
}

impl<S: Symbol> Detector for MismatchDetector<S> {
    type Input = S;
    type Output = Report<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.length.declare(length)?;
        match &mut self.engine {
            ActiveEngine::Exact(_) => self.choose_engine(0),
            ActiveEngine::Sketch(one_pass) => one_pass.set_length(length),
        }
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.length.count(symbols.len())?;
        if let ActiveEngine::Exact(stream) = &self.engine
            && (stream.len() + symbols.len()) as u64 > self.switches_after
        {
            self.choose_engine(symbols.len())?;
        }
        match &mut self.engine {
            ActiveEngine::Exact(stream) => {
                if let Some(left) = &mut self.wildcards_left {
                    let more = self.options.wildcard.as_ref().map_or(0, |wildcard| count_equal(symbols, wildcard));
                    let limit = self.options.max_wildcards.unwrap_or(0);
                    *left = u64::from(*left).checked_sub(more).ok_or(Error::TooManyWildcards { limit })? as u32;
                }
                stream.push(symbols)
            }
            ActiveEngine::Sketch(one_pass) => one_pass.push(symbols),
        }
    }

    fn finish(self) -> Result<Report<S>, Error> {
        self.length.finish()?;
        let mut report = match (self.engine, self.options.budget) {
            (ActiveEngine::Sketch(one_pass), _) => one_pass.finish(&self.options)?,
            (ActiveEngine::Exact(stream), Some(budget)) => exact::mismatch_report(&stream, &self.options, budget),
            (ActiveEngine::Exact(stream), None) => discover(&stream, &self.options, false),
        };
        report.state_bytes += (size_of::<Self>() + size_of::<Options<S>>() + self.bytes_before_switch) as u64;
        Ok(report)
    }
}
