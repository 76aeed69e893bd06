//! The seasons of a numeric series.
//!
//! ```text
//! signal → spectrum → harmonics → seasons
//!          (weak lines: sine_fit)  (tests by lag: lags)
//! ```

pub(crate) mod harmonics;
pub(crate) mod lags;
pub(crate) mod seasons;
pub(crate) mod signal;
mod sine_fit;
mod spectrum;
