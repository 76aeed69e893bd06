//! The pure stages of the two-pass algorithm for edit periods.
//!
//! ```text
//! first pass:   symbols → GrammarCounter → Outline
//! second pass:  symbols → Decomposer → grammars → encode → MismatchDetector → verify → Report
//! ```
//!
//! A shift within `k` edits makes the sequence of grammars match itself with `k + 2` mismatches,
//! unless a split falls next to an edit. Such a miss can only overstate a distance, so several
//! independent repetitions run, and each shift gets the least distance that any of them finds.

mod batches;
mod decomposer;
pub(crate) mod exact;
mod first_pass;
mod grammar;
mod lengths;
mod parameters;
mod verify;

pub use batches::Outline;
pub use decomposer::{Decomposer, Summary};
pub use first_pass::GrammarCounter;
#[doc(hidden)]
pub use first_pass::{FirstPass, Verdict};
pub use grammar::{Encoded, Grammar};
pub use parameters::grammar_options;
pub use verify::verify;
