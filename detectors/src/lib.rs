//! Streaming detectors of periods, as pure state machines: no dataflow and no I/O.
//!
//! Each takes its symbols through [`Detector::push`], in pieces of any size, and answers in
//! [`Detector::finish`].

mod detector;
mod error;
mod kept;
mod options;
mod report;
mod symbol;

pub use detector::Detector;
pub use error::Error;
pub use options::{Engine, Options};
pub use report::{Edit, Metric, Mismatch, Progression, Report};
pub use symbol::{Code, Symbol, Token};
