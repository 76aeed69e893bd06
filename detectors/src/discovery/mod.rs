//! Finds a period with no budget. `docs/discovery.md` gives the method and its thresholds.
//!
//! [`symbols`], [`values`] and [`beats`] each search one kind of stream, and know nothing of reports.

pub(crate) mod beats;
pub(crate) mod detector;
mod partial;
pub(crate) mod picture;
pub(crate) mod regions;
mod significance;
mod symbols;
pub(crate) mod values;

pub(crate) use symbols::measure::LISTED_BREAKS;
pub(crate) use symbols::unit::of_aligned_copies;
