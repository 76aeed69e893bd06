//! The seasons of a numeric series.
//!
//! ```text
//! search ┬ steps
//!        ├ signal → spectrum → harmonics → seasons
//!        │          (weak lines: sine_fit)  (tests by lag: lags)
//!        └ signal → slots                   (both allow for: smoothing)
//! residuals → departures
//! ```

pub(crate) mod departures;
pub(crate) mod harmonics;
pub(crate) mod lags;
pub(crate) mod residuals;
pub(crate) mod search;
pub(crate) mod seasons;
pub(crate) mod signal;
mod sine_fit;
mod slots;
mod smoothing;
mod spectrum;
pub(crate) mod steps;
