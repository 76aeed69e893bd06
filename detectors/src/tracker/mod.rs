//! Trackers: detectors for endless streams, which give alerts as soon as they know and hold bounded state.
//!
//! [`symbols`], [`values`] and [`beats`] each track one kind of stream. [`series`] picks among them by a
//! stream's first row, and uses [`pace`] to tell when the next row is overdue.
//!
//! The structs here are free to change. What is saved of them is fixed in [`stored`](crate::stored).

pub(crate) mod alert;
pub(crate) mod beats;
pub(crate) mod limits;
pub(crate) mod pace;
pub(crate) mod series;
pub(crate) mod symbols;
pub(crate) mod values;
