//! What callers give to a detector, and what they get back. It depends on nothing else in the crate.

mod breaks;
mod detector;
mod error;
mod options;
mod period_mismatches;
mod picture;
mod progression;
mod report;
mod sample;
mod symbol;
mod token;

pub use breaks::{Edit, Mismatch};
pub use detector::Detector;
pub use error::Error;
pub(crate) use options::last_shift;
pub use options::{Engine, Options, Tuning};
pub use period_mismatches::Witness;
pub use picture::{CurvePoint, FoldRow, Mark, Picture};
pub use progression::Progression;
pub use report::{Metric, Report};
pub use sample::{Reading, Sample};
pub(crate) use symbol::{CODE_LIMIT, Wide};
pub use symbol::{Code, Symbol};
pub use token::Token;
