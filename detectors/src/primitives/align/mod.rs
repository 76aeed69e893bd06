//! Bounded alignment of a pattern with the suffixes of a text, through comparison queries alone.
//!
//! The exact engines answer the queries from the stored stream, and the edit pipeline answers them
//! from grammars that it never expands. A *row* is a position in the pattern, a *column* one in
//! the text, and a *diagonal* is a column less a row.

mod band;
mod search;
mod slice;
mod strings;

pub(crate) use band::{AlignRules, Band, TracedEdit};
pub(crate) use search::search;
pub(crate) use slice::SliceStrings;
pub(crate) use strings::{Searchable, Side, SidePosition, Spaced, Strings};
