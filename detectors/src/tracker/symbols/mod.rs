//! The tracker of a stream of symbols.
//!
//! ```text
//! history → propose → confirm → lock ⇄ slip_detection
//! ```

pub(crate) mod confirm;
pub(crate) mod history;
pub(crate) mod lock;
mod noise;
mod propose;
pub(crate) mod slip_detection;
pub(crate) mod state;
pub(crate) mod unit;
