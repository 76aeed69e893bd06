//! The period of a stream of symbols, under mismatches or edits.
//!
//! ```text
//! curve, words → hamming (tested by likelihood) ─────┐
//! words → edit (tested by self_alignment, wavefront) ┴→ choose → measure, unit
//! ```

pub(super) mod choose;
pub(super) mod consensus;
pub(super) mod curve;
mod edit;
mod hamming;
mod likelihood;
pub(super) mod measure;
pub(super) mod self_alignment;
pub(super) mod text;
pub(super) mod unit;
pub(super) mod wavefront;
mod words;
