//! The detector that stores a stream and finds its period unaided.

use serde::{Deserialize, Serialize};

use super::report::discover;
use crate::api::{Detector, Error, Options, Report, Symbol};
use crate::primitives::buffered::Buffered;

/// Finds a stream's period with no budget, under mismatches or edits, whichever explains it.
///
/// It keeps the stream, up to [`Options::max_kept`] symbols.
///
/// ```
/// use periodflow_detectors::{Detector, DiscoveryDetector, Options};
///
/// let mut detector = DiscoveryDetector::new(&Options::new())?;
/// detector.push(b"abcdeabcdeabcdeabxdeabcdeabcdeabcde")?;
/// assert_eq!(detector.finish()?.period, Some(5));
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct DiscoveryDetector<S: Symbol>(Buffered<S>);

impl<S: Symbol> DiscoveryDetector<S> {
    /// A detector for one stream, or one window. The options must have no budget.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        options.validate()?;
        if options.budget.is_some() {
            return Err(Error::InvalidOptions(
                "discovery takes no budget; leave it out, or ask for mismatch or edit periods".to_owned(),
            ));
        }
        Ok(DiscoveryDetector(Buffered::new(options)))
    }
}

impl<S: Symbol> Detector for DiscoveryDetector<S> {
    type Input = S;
    type Output = Report<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.0.length.declare(length)
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        self.0.push(symbols)
    }

    fn finish(self) -> Result<Report<S>, Error> {
        self.0.length.finish()?;
        Ok(discover(&self.0.stream, &self.0.options, true))
    }
}
