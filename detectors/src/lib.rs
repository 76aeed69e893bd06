//! Streaming detectors of periods, as pure state machines: no dataflow and no I/O.
//!
//! | Question | Type |
//! |---|---|
//! | Which shifts are within a budget of mismatches? | [`MismatchDetector`] |
//! | Which are within a budget of edits? | [`ExactEditDetector`], or the stages in [`edit`] |
//! | What is the period, with no budget? | [`DiscoveryDetector`], or [`SeriesDetector`] for values and times |
//! | Which stretches of a stream repeat? | [`RegionDetector`] |
//! | When does an endless stream gain, break or lose a period? | [`Tracker`], or [`SeriesTracker`] |
//! | When should a person be told that it is in trouble? | [`IncidentTracker`] |
//!
//! A detector takes its symbols through [`Detector::push`], in pieces of any size, and answers in
//! [`Detector::finish`]. A tracker gives [`Alert`]s as it reads.

mod api;
mod discovery;
pub mod edit;
mod headline;
mod incident;
mod mismatch;
mod primitives;
mod series;
mod stored;
mod tracker;

pub use api::{
    Break, BreakKind, Code, CurvePoint, Detector, Edit, Engine, Error, FoldRow, Mark, Metric, Mismatch, Options,
    Picture, Plot, PlotPoint, Progression, Reading, Region, RegionReport, Report, Sample, SeriesOptions, Symbol,
    Timing, Token, Tuning, Witness,
};
pub use discovery::detector::DiscoveryDetector;
pub use discovery::regions::detector::{DEFAULT_REGION_PERIOD, RegionDetector};
pub use edit::exact::ExactEditDetector;
#[doc(hidden)]
pub use incident::spoken_duration;
pub use incident::{
    Expectation, Health, Incident, IncidentKind, IncidentStatus, IncidentTracker, JudgedValue, Sensitivity, Timetable,
    ValueBand,
};
pub use mismatch::detector::MismatchDetector;
pub use primitives::simd_path;
#[doc(hidden)]
pub use primitives::sketch::sketch_for_benchmark;
pub use series::detector::SeriesDetector;
pub use tracker::alert::{Alert, Event};
pub use tracker::limits::{DEFAULT_TRACKED_PERIOD, MAX_TRACKED_PERIOD};
pub use tracker::series::SeriesTracker;
pub use tracker::symbols::state::Tracker;
