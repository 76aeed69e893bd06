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

mod first_pass;
mod lengths;
mod outline;
mod second_pass;
mod verify;

#[doc(hidden)]
pub use first_pass::{FirstPass, Verdict};
pub use outline::{GrammarCounter, Outline};
pub use second_pass::{Decomposer, Summary};
pub use verify::verify;

use crate::grammar::Decomposition;
pub use crate::grammar::{Encoded, Grammar};
use crate::{Code, Engine, Error, Options};

/// The edits of a period change a grammar each, and its two ends one each.
const ENDS: u32 = 2;
/// The split parameter for each changed grammar. Larger makes a miss rarer, and sketches wider.
const SPLIT_PER_GRAMMAR: u64 = 320;
const REPETITIONS: u32 = 5;

/// The options with which the mismatch periods of encoded grammars are to be found.
pub fn grammar_options<S>(options: &Options<S>) -> Result<Options<Encoded>, Error> {
    let budget = options.edit_budget()? as u32;
    if budget + ENDS > Options::<S>::MAX_BUDGET {
        return Err(Error::InvalidOptions(
            "this many edits are beyond the sketch engine; use --engine exact".to_owned(),
        ));
    }
    // Blocks near the middle may be single symbols, which an edit can move across it.
    let extra_range = u64::from(budget / 2 + 1);
    let mut for_grammars = Options::new().budget(budget + ENDS).engine(Engine::Sketch).seed(options.seed);
    for_grammars.tuning = options.tuning;
    Ok(for_grammars.extra_range(extra_range).witnesses(true))
}

fn repetitions<S>(options: &Options<S>) -> usize {
    options.tuning.repetitions.unwrap_or(REPETITIONS).max(1) as usize
}

fn decomposition<S, C: Code>(options: &Options<S>, builds_grammars: bool) -> Result<Decomposition<C>, Error> {
    let split = options.tuning.split.unwrap_or(SPLIT_PER_GRAMMAR * (options.edit_budget()? as u64 + u64::from(ENDS)));
    Ok(Decomposition::new(options.seed, split, repetitions(options), builds_grammars))
}
