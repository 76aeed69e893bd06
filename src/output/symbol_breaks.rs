//! From a report's differing pairs to the places where the stream went wrong.
//!
//! One wrong symbol differs from the copy before it and from the copy after it, so a report lists
//! it twice. People want to hear of it once, at its own position.

use std::collections::{BTreeMap, HashSet};
use std::fmt::{self, Display};

use periodflow::Report;
use serde::Serialize;

use super::shown::Shown;

/// An alignment may place an insertion or a deletion anywhere in a run of equal symbols, so the
/// echo of one is looked for within this many positions.
const DRIFT: u64 = 8;

/// One place where a stream departs from its pattern.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Break<'a> {
    /// Counted from the start of the stream, or of the window.
    pub position: u64,
    /// What the neighbouring copy has. `None` for an extra symbol.
    pub expected: Option<&'a Shown>,
    /// `None` for a lost symbol.
    pub found: Option<&'a Shown>,
}

/// The breaks of the report's period, in order.
pub fn breaks(report: &Report<Shown>) -> Vec<Break<'_>> {
    let period = report.period.unwrap_or(0);
    let mismatches = report.mismatches.iter().map(|m| (m.position, m.position + period, Some(&m.left), Some(&m.right)));
    let edits = report.edits.iter().map(|e| (e.position, e.right_position, e.left.as_ref(), e.right.as_ref()));

    // Each break that still awaits its echo, by its position, with the position of its earlier partner.
    let mut unanswered = BTreeMap::<(u64, usize), u64>::new();
    let mut breaks: Vec<Break> = Vec::new();
    for (earlier, later, left, right) in mismatches.chain(edits) {
        let drift = if left.is_some() && right.is_some() { 0 } else { DRIFT };
        let mut near =
            unanswered.range((earlier.saturating_sub(drift), 0)..(earlier + drift + 1, 0)).map(|(key, _)| *key);
        match near.find(|&(_, index)| (breaks[index].found, breaks[index].expected) == (left, right)) {
            Some(key) => drop(unanswered.remove(&key)),
            None => {
                unanswered.insert((later, breaks.len()), earlier);
                breaks.push(Break { position: later, expected: left, found: right });
            }
        }
    }
    // With no echo, the earlier symbol may be the wrong one. It is if the unit sides with the later
    // one or, with no unit, if it lies in the first copy and the third copy agrees with the second.
    let unit = report.unit.as_ref().filter(|unit| unit.len() as u64 == period && report.edits.is_empty());
    let usual: HashSet<Option<&Shown>> =
        unit.iter().filter(|_| !unanswered.is_empty()).flat_map(|unit| unit.iter().map(Some)).collect();
    for ((later, index), earlier) in unanswered {
        let Break { expected, found, .. } = breaks[index];
        let is_earlier_wrong = match unit {
            Some(_) if usual.contains(&expected) != usual.contains(&found) => usual.contains(&found),
            Some(unit) => unit.get((later % period) as usize) == found,
            None => earlier < period && later + period < report.length,
        };
        if is_earlier_wrong {
            breaks[index] = Break { position: earlier, expected: found, found: expected };
        }
    }
    breaks.sort_by_key(|each| each.position);
    breaks.dedup_by(|a, b| a.found.is_some() && (a.position, a.found) == (b.position, b.found));
    breaks
}

impl Display for Break<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.expected, self.found) {
            (Some(expected), Some(found)) => write!(f, "{found} in place of {expected}"),
            (Some(expected), None) => write!(f, "{expected} is missing"),
            (None, Some(found)) => write!(f, "{found} is extra"),
            (None, None) => Ok(()),
        }
    }
}
