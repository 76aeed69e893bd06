//! What callers give to a detector, and what they get back. It depends on nothing else in the crate.

mod breaks;
mod detector;
mod error;
mod options;
mod periods;
mod picture;
mod region;
mod report;
mod sample;
mod symbol;
mod token;

pub use breaks::{Break, BreakKind, Timing};
pub use detector::Detector;
pub use error::Error;
pub(crate) use error::refuse;
pub(crate) use options::last_shift;
pub use options::{Engine, Metric, Options, SeriesOptions, Tuning};
pub use periods::{Edit, Mismatch, Progression, Witness};
pub use picture::{CurvePoint, FoldRow, Mark, Picture, Plot, PlotPoint};
pub use region::{Region, RegionReport};
pub use report::Report;
pub use sample::{Reading, Sample};
pub(crate) use symbol::{CODE_LIMIT, Wide};
pub use symbol::{Code, Symbol};
pub use token::Token;
