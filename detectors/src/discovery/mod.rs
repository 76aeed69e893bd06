//! Finds a period with no budget. `docs/discovery.md` gives the method and its thresholds.
//!
//! [`symbols`], [`values`] and [`beats`] each search one kind of stream, and know nothing of reports.

pub(crate) mod beats;
pub(crate) mod detector;
pub(crate) mod picture;
mod significance;
mod symbols;
pub(crate) mod values;
