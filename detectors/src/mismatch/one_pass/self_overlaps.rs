//! Where one occurrence of the head can follow another closely, and whether it does.
//!
//! Two occurrences that overlap make the head match itself within twice the budget, so only a few offsets are possible.
//! Over the overlap, the later one can differ from the head only where the earlier one does, or where the head differs
//! from itself. So, after Landau and Vishkin, only the symbols beyond the overlap are read.

use serde::{Deserialize, Serialize};

use super::head_unit::SelfSearch;
use crate::primitives::differences;

/// The offsets whose mismatches are kept. The next occurrence is seldom further off.
const LISTED_OFFSETS: usize = 16;

/// The positions in the head at which something differs from it, in order.
pub(super) type Positions = Vec<u32>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SelfOverlaps {
    budget: usize,
    /// The only offsets, below `span`, at which one occurrence can follow another.
    pub(super) offsets: Vec<u32>,
    pub(super) span: usize,
    /// For each of the first offsets that has been tried, the head's first mismatches with itself.
    own_mismatches: [Option<Positions>; LISTED_OFFSETS],
}

/// The mismatches of two slices, up to the first that is over the budget.
pub(super) fn first_mismatches<E: Eq>(left: &[E], right: &[E], budget: usize) -> Positions {
    differences(left, right).take(budget + 1).map(|at| at as u32).collect()
}

impl SelfOverlaps {
    /// Each offset may cost a count after every occurrence. Past this many, the filter is cheaper.
    fn most_offsets(budget: usize) -> usize {
        8 * budget + 32
    }

    pub(super) fn of<E: Eq>(head: &[E], budget: usize) -> Self {
        let half = &head[..head.len() / 2];
        let mut search = SelfSearch::new(half, head, 2 * budget, 1..half.len() + 1);
        let offsets = search.by_ref().take(Self::most_offsets(budget)).map(|(offset, _)| offset as u32).collect();
        SelfOverlaps { budget, offsets, span: search.reached(), own_mismatches: Default::default() }
    }

    /// The mismatches of the head with `text`, if it occurs there. The text starts at the offset with this `index`
    /// after an occurrence whose mismatches are `earlier`.
    pub(super) fn occurrence<E: Eq>(
        &mut self,
        head: &[E],
        text: &[E],
        index: usize,
        earlier: &[u32],
    ) -> Option<Positions> {
        let (offset, budget) = (self.offsets[index], self.budget);
        let Some(own) = self.own_mismatches.get_mut(index) else {
            return Some(first_mismatches(head, text, budget)).filter(|found| found.len() <= budget);
        };
        let own = own.get_or_insert_with(|| first_mismatches(head, &head[offset as usize..], 2 * budget));
        if own.len() > budget + earlier.len() {
            return None;
        }
        let mut earlier = earlier.iter().filter_map(|at| at.checked_sub(offset)).peekable();
        let mut found = Vec::with_capacity(2 * budget + 1);
        for &at in &*own {
            found.extend(std::iter::from_fn(|| earlier.next_if(|&other| other < at)));
            // Two differences at one position may cancel.
            if earlier.next_if_eq(&at).is_none() || head[at as usize] != text[at as usize] {
                found.push(at);
            }
            if found.len() > budget {
                return None;
            }
        }
        found.extend(earlier);
        let overlap = head.len() - offset as usize;
        let beyond = differences(&head[overlap..], &text[overlap..]).map(|at| (overlap + at) as u32);
        found.extend(beyond.take((budget + 1).saturating_sub(found.len())));
        (found.len() <= budget).then_some(found)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let listed: usize = self.own_mismatches.iter().flatten().map(Vec::capacity).sum();
        (self.offsets.capacity() + listed) * size_of::<u32>()
    }
}
