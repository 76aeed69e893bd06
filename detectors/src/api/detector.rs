//! What every detector that answers once per stream has in common.

use super::error::Error;

/// A state machine that reads one stream and answers at its end.
///
/// The answer does not depend on how the stream is cut into pieces. After an error, drop the detector.
pub trait Detector {
    /// What the stream is made of.
    type Input;
    /// The answer.
    type Output;

    /// Declares the stream's whole length, when the options did not. The sooner it is known, the
    /// sooner a detector can stop keeping symbols.
    fn set_length(&mut self, length: u64) -> Result<(), Error>;

    /// Reads the next symbols.
    fn push(&mut self, symbols: &[Self::Input]) -> Result<(), Error>;

    /// Ends the stream.
    fn finish(self) -> Result<Self::Output, Error>;
}
