//! Streaming detectors of periods, as pure state machines: no dataflow and no I/O.
//!
//! | Question | Type |
//! |---|---|
//! | Which shifts are within a budget of mismatches? | [`MismatchDetector`] |
//! | Which are within a budget of edits? | [`ExactEditDetector`], or the stages in [`edit`] |
//! | What is the period, with no budget? | [`DiscoveryDetector`], or [`SeriesDetector`] for values and times |
//! | When does an endless stream gain, break or lose a period? | [`Tracker`], or [`SeriesTracker`] |
//!
//! A detector takes its symbols through [`Detector::push`], in pieces of any size, and answers in
//! [`Detector::finish`]. A tracker gives [`Alert`]s as it reads.

mod api;
mod discovery;
pub mod edit;
mod headline;
mod mismatch;
mod primitives;
mod series;
mod stored;
mod tracker;

pub use api::{
    Code, CurvePoint, Detector, Edit, Engine, Error, FoldRow, Mark, Metric, Mismatch, Options, Picture, Progression,
    Reading, Report, Sample, SeriesOptions, Symbol, Token, Tuning, Witness,
};
pub use discovery::detector::DiscoveryDetector;
pub use edit::exact::ExactEditDetector;
pub use mismatch::detector::MismatchDetector;
pub use primitives::simd_path;
#[doc(hidden)]
pub use primitives::sketch::sketch_for_benchmark;
pub use series::detector::SeriesDetector;
pub use tracker::alert::{Alert, Event};
pub use tracker::limits::{DEFAULT_TRACKED_PERIOD, MAX_TRACKED_PERIOD};
pub use tracker::series::SeriesTracker;
pub use tracker::symbols::state::Tracker;
