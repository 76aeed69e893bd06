//! The sizes of the edit pipeline that follow from the budget.

use super::grammar::Encoded;
use crate::api::{Engine, Error, Options, refuse};

/// The edits of a period change a grammar each, and its two ends one each.
pub(super) const ENDS: u32 = 2;
/// One position in this many, for each changed grammar, splits a block. Larger makes a miss rarer, and sketches wider.
const SPLIT_PER_GRAMMAR: u64 = 224;
/// The grammars that the mismatch engine holds raw, for each that may change. They are large, so they are few.
const HEAD_PER_GRAMMAR: u32 = 4;
/// The independent decompositions. An answer is wrong only if all of them miss, and each adds state and time.
const REPETITIONS: u32 = 5;

/// The options with which the mismatch periods of encoded grammars are to be found.
/// [`verify`](super::verify()) shows them in use.
///
/// ```
/// use periodflow_detectors::Options;
/// use periodflow_detectors::edit::grammar_options;
///
/// // Each edit changes one grammar, and so does each end of the overlap.
/// assert_eq!(grammar_options(&Options::<u8>::new().budget(3))?.budget, Some(5));
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
pub fn grammar_options<S>(options: &Options<S>) -> Result<Options<Encoded>, Error> {
    let budget = options.edit_budget()? as u32;
    if budget + ENDS > Options::<S>::MAX_BUDGET {
        return refuse("this many edits are beyond the sketch engine; use `Engine::Exact`");
    }
    // Blocks near the middle may be single symbols, which an edit can move across it.
    let extra_range = u64::from(budget / 2 + 1);
    let mut for_grammars = Options::new().budget(budget + ENDS).engine(Engine::Sketch).seed(options.seed);
    for_grammars.tuning = options.tuning;
    for_grammars.tuning.head.get_or_insert((HEAD_PER_GRAMMAR * (budget + ENDS)) as usize);
    Ok(for_grammars.extra_range(extra_range).witnesses(true))
}

pub(super) fn repetitions<S>(options: &Options<S>) -> usize {
    options.tuning.repetitions.unwrap_or(REPETITIONS).max(1) as usize
}

/// About one position in this many splits a block.
pub(super) fn split<S>(options: &Options<S>) -> Result<u64, Error> {
    Ok(options.tuning.split.unwrap_or(SPLIT_PER_GRAMMAR * (options.edit_budget()? as u64 + u64::from(ENDS))))
}
