//! Streaming detectors of periods, as pure state machines: no dataflow and no I/O.
//!
//! Each takes its symbols through [`Detector::push`], in pieces of any size, and answers in
//! [`Detector::finish`].

mod align;
mod compare;
mod detector;
mod discovery;
pub mod edit;
mod error;
mod exact;
mod fourier;
mod grammar;
mod headline;
mod kept;
mod length;
mod mismatch;
mod options;
mod picture;
mod report;
mod series;
mod shifts;
mod simd;
mod sketch;
mod symbol;
mod tracker;
mod witness;

pub use detector::Detector;
pub use discovery::DiscoveryDetector;
pub use error::Error;
pub use exact::ExactEditDetector;
pub use mismatch::MismatchDetector;
pub use options::{Engine, Options, Tuning};
pub use picture::{CurvePoint, FoldRow, Mark, Picture};
pub use report::{Edit, Metric, Mismatch, Progression, Report};
pub use series::{Reading, Sample, SeriesDetector, SeriesOptions};
pub use simd::simd_path;
#[doc(hidden)]
pub use sketch::sketch_for_benchmark;
pub use symbol::{Code, Symbol, Token};
pub use tracker::{Alert, DEFAULT_TRACKED_PERIOD, Event, MAX_TRACKED_PERIOD, SeriesTracker, Tracker};
pub use witness::Witness;
