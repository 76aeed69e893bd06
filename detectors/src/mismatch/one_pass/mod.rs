//! The sketch engine: one pass, in state that is polylogarithmic in the stream's length.
//! `docs/algorithm.md` has the mathematics.
//!
//! ```text
//! any_symbol → engine → window → candidate_search  →  cursor  →   levels  →  final_check
//!                                word_index, filter,  head_parts  runs, long_cycle,
//!                                self_overlaps,                   class_filter
//!                                short_cycle
//! ```
//!
//! The *head* is the first symbols of the stream, which are held raw. A *candidate* is a shift at which a
//! prefix occurs within the budget. Its *mirror* position is the stream's length less the shift: the end
//! of the part of the stream that the shift compares with the rest.

pub(super) mod any_symbol;
mod candidate_search;
mod class_filter;
mod cursor;
mod engine;
mod filter;
mod final_check;
mod head_parts;
mod head_unit;
mod levels;
mod long_cycle;
pub(super) mod plan;
mod runs;
mod self_overlaps;
mod short_cycle;
mod short_cycle_end;
mod window;
mod word_index;
