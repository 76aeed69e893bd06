//! The stretches of a stream that repeat. `docs/regions.md` gives the method and its thresholds.
//!
//! ```text
//! detector (one window at a time) → seeds → search → fit (by extension and consensus) → redundancy
//! ```

pub(crate) mod detector;
mod extension;
mod fit;
mod redundancy;
pub(super) mod repeat;
mod scoring;
pub(super) mod search;
mod seeds;
