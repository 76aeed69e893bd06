//! The detector of mismatch periods.

use serde::{Deserialize, Serialize};

use crate::kept::Kept;
use crate::length::Declared;
use crate::{Detector, Error, Options, Report, Symbol, discovery, exact};

/// Finds the mismatch periods of a stream.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct MismatchDetector<S: Symbol> {
    options: Options<S>,
    length: Declared,
    kept: Kept<S>,
}

impl<S: Symbol> MismatchDetector<S> {
    /// A detector that has read nothing.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        options.validate()?;
        Ok(MismatchDetector {
            options: options.clone(),
            length: Declared::new(options.length),
            kept: Kept::new(options.max_kept),
        })
    }
}

impl<S: Symbol> Detector for MismatchDetector<S> {
    type Input = S;
    type Output = Report<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.length.declare(length)
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.length.count(symbols.len())?;
        self.kept.push(symbols)
    }

    fn finish(self) -> Result<Report<S>, Error> {
        self.length.finish()?;
        Ok(match self.options.budget {
            Some(budget) => exact::mismatch_report(&self.kept, &self.options, budget),
            None => discovery::discover(&self.kept, &self.options, false),
        })
    }
}
