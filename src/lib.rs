//! Finds the period of each of many streams, even with wrong, missing or extra symbols, and says
//! where each one breaks.
//!
//! # In a Timely job
//! One call turns `(key, symbols)` records into `(key, answer)` records:
//!
//! ```
//! use periodflow::prelude::*;
//! use timely::dataflow::operators::{Inspect, ToStream};
//!
//! timely::example(|scope| {
//!     let events = [(1, b"tick tock ".repeat(9)), (1, b"tick tuck ".to_vec())];
//!     let answers = events.to_stream(scope).container::<Vec<_>>().mismatch_periods(&Options::new().budget(2));
//!     answers.inspect(|(_key, answer)| assert_eq!(answer.as_ref().unwrap().period, Some(10)));
//! });
//! ```
//!
//! [`Periods`] has the operators that read a stream once, [`EditPeriods`] the one for edits,
//! [`Regions`] the one for repeats within a stream, and
//! [`WatchPeriods`] and [`WatchIncidents`] those for endless streams. [`keyed`] runs a state machine of your own for each
//! key, and [`cluster`] starts a job on several processes. Use the [`timely`] and
//! [`differential_dataflow`] that this crate re-exports, so that the versions match.
//!
//! The default feature `cli` builds the command. To embed the library alone, set `default-features = false`.
//!
//! # With no dataflow
//! Each detector is a plain state machine:
//!
//! ```
//! use periodflow::{Detector, MismatchDetector, Options};
//!
//! let mut detector = MismatchDetector::new(&Options::new().budget(2))?;
//! detector.push(&b"abc".repeat(20))?;
//! detector.push(b"abXabc")?;
//! let report = detector.finish()?;
//! assert_eq!((report.period, report.distance), (Some(3), Some(2)));
//! # Ok::<(), periodflow::Error>(())
//! ```

#[cfg(feature = "kafka")]
pub mod kafka;

pub use periodflow_detectors::{
    Alert, Break, BreakKind, Code, CurvePoint, DEFAULT_REGION_PERIOD, DEFAULT_TRACKED_PERIOD, Detector,
    DiscoveryDetector, Edit, Engine, Error, Event, ExactEditDetector, Expectation, FoldRow, Health, Incident,
    IncidentKind, IncidentStatus, IncidentTracker, JudgedValue, MAX_TRACKED_PERIOD, Mark, Metric, Mismatch,
    MismatchDetector, Options, Picture, Plot, PlotPoint, Progression, Reading, Region, RegionDetector, RegionReport,
    Report, Sample, Sensitivity, SeriesDetector, SeriesOptions, SeriesTracker, Symbol, Timetable, Timing, Token,
    Tracker, ValueBand, Witness, simd_path,
};
#[doc(hidden)]
pub use periodflow_detectors::{Tuning, sketch_for_benchmark, spoken_duration};
pub use periodflow_operators::{
    Alerts, Answer, Answers, CapStreams, Capped, Chunk, Clock, Data, EditPeriods, Expectations, IncidentOptions,
    IncidentRollUps, IncidentState, Incidents, Key, Observed, OpenIncidents, Order, Periods, Piece, Place, RecentRow,
    RegionAnswers, Regions, RollUp, RollUps, RowQuantity, Stamp, StreamBrowser, StreamDetail, StreamStatus, Time,
    Trouble, Verdicts, WatchIncidents, WatchOptions, WatchPeriods, WatchState, Watchable, cluster,
    differential_dataflow, edit, keyed, owner, stable_hash, timely,
};

/// What embedding takes: the operators' traits, their options and input, and Timely itself.
pub mod prelude {
    pub use periodflow_detectors::{Detector, Engine, Event, Options, Report, Token};
    pub use periodflow_operators::{
        CapStreams, Chunk, Clock, EditPeriods, IncidentOptions, IncidentRollUps, OpenIncidents, Periods, Regions,
        RollUps, Verdicts, WatchIncidents, WatchOptions, WatchPeriods, differential_dataflow, timely,
    };
}
