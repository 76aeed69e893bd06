//! The detector that keeps a stream and finds its period unaided.

use serde::{Deserialize, Serialize};

use crate::kept::Kept;
use crate::{Detector, Error, Options, Report, Symbol};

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
pub struct DiscoveryDetector<S: Symbol> {
    options: Options<S>,
    kept: Kept<S>,
}

impl<S: Symbol> DiscoveryDetector<S> {
    /// A detector for one stream, or one window. The options must have no budget.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        options.validate()?;
        if options.budget.is_some() {
            return Err(Error::InvalidOptions(
                "discovery takes no budget; leave it out, or ask for mismatch or edit periods".to_owned(),
            ));
        }
        Ok(DiscoveryDetector { options: options.clone(), kept: Kept::new(options.max_kept) })
    }
}

/// Refuses a stream that has outgrown its declared length.
pub(crate) fn check_not_longer(declared: Option<u64>, found: usize) -> Result<(), Error> {
    match declared {
        Some(declared) if found as u64 > declared => Err(Error::TooLong { declared }),
        _ => Ok(()),
    }
}

/// Refuses a stream that ended before its declared length.
pub(crate) fn check_not_shorter(declared: Option<u64>, found: usize) -> Result<(), Error> {
    match declared {
        Some(declared) if (found as u64) < declared => Err(Error::TooShort { declared, found: found as u64 }),
        _ => Ok(()),
    }
}

impl<S: Symbol> Detector for DiscoveryDetector<S> {
    type Input = S;
    type Output = Report<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.options.length = Some(length);
        check_not_longer(Some(length), self.kept.len())
    }

    fn push(&mut self, symbols: &[S]) -> Result<(), Error> {
        check_not_longer(self.options.length, self.kept.len() + symbols.len())?;
        self.kept.push(symbols)
    }

    fn finish(self) -> Result<Report<S>, Error> {
        check_not_shorter(self.options.length, self.kept.len())?;
        Ok(super::discover(&self.kept, &self.options, true))
    }
}
