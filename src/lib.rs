//! Finds the period of each of many streams, even with wrong, missing or extra symbols.

pub use periodflow_detectors::*;
pub use periodflow_operators::*;
