//! Finds where a varied pattern of bytes may occur, from one word of the text in every [`STRIDE`] positions.
//!
//! Of `budget + 1` pieces of the pattern, one occurs exactly at any occurrence. A piece is so long that it then holds a
//! whole sampled word, so a table of the pieces' words names every shift that is worth a count.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// Long enough to be rare in a text of two symbols.
const WORD: usize = 32;
/// A longer stride samples less, and makes the table larger.
const STRIDE: usize = 128;
const PIECE: usize = STRIDE + WORD - 1;
/// The low bits of a slot hold a word's position plus one, and the rest are from its hash.
const POSITION_MASK: u32 = (1 << 20) - 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct WordIndex {
    /// An open-addressed table, a third of which is zeros.
    slots: Vec<u32>,
    /// The length of all the pieces.
    span: usize,
}

impl WordIndex {
    /// `None` if the pattern is too short, or has a word twice, which could then name many shifts.
    pub(super) fn new(pattern: &[u8], budget: usize) -> Option<Self> {
        let span = Some((budget + 1) * PIECE).filter(|&span| span <= pattern.len().min(POSITION_MASK as usize))?;
        let mut index = WordIndex { slots: vec![0; (budget + 1) * STRIDE * 3 / 2], span };
        for position in (0..span).step_by(PIECE).flat_map(|piece| piece..piece + STRIDE) {
            let (slot, tag) = index.look_up(pattern, &pattern[position..][..WORD]).err()?;
            index.slots[slot] = tag | (position as u32 + 1);
        }
        Some(index)
    }

    /// The word's position in the pattern, or else the slot and the tag that it would get.
    #[inline]
    fn look_up(&self, pattern: &[u8], word: &[u8]) -> Result<usize, (usize, u32)> {
        let hash = xxh3_64(word);
        let (mut slot, tag) = ((((hash >> 32) * self.slots.len() as u64) >> 32) as usize, hash as u32 & !POSITION_MASK);
        loop {
            let entry = self.slots[slot];
            let position = ((entry & POSITION_MASK) as usize).checked_sub(1).ok_or((slot, tag))?;
            if entry & !POSITION_MASK == tag && pattern[position..][..WORD] == *word {
                return Ok(position);
            }
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
    }

    /// The first of `shifts` that the words name and to which `distance` gives one.
    pub(super) fn find(
        &self,
        pattern: &[u8],
        text: &[u8],
        mut shifts: Range<usize>,
        mut distance: impl FnMut(usize) -> Option<usize>,
    ) -> Option<(usize, usize)> {
        let (mut first, mut last_counted, mut sampled) = (None, None, shifts.start);
        while sampled + WORD < shifts.end + self.span {
            let named = self.look_up(pattern, &text[sampled..][..WORD]).ok().and_then(|at| sampled.checked_sub(at));
            if let Some(shift) = named.filter(|shift| shifts.contains(shift) && last_counted.replace(*shift) != named)
                && let Some(distance) = distance(shift)
            {
                (first, shifts.end) = (Some((shift, distance)), shift);
            }
            sampled += STRIDE;
        }
        first
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&self.slots[..])
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn an_occurrence_is_named_whichever_piece_is_whole() {
        let mut rng = StdRng::seed_from_u64(5);
        for budget in [0, 1, 5] {
            let pattern: Vec<u8> = (0..(budget + 1) * PIECE).map(|_| rng.random()).collect();
            let index = WordIndex::new(&pattern, budget).unwrap();
            for (shift, whole) in (0..2 * STRIDE).flat_map(|shift| (0..=budget).map(move |whole| (shift, whole))) {
                let mut text = vec![0; shift + pattern.len()];
                text[shift + whole * PIECE..][..PIECE].copy_from_slice(&pattern[whole * PIECE..][..PIECE]);
                let from = rng.random_range(0..=shift);
                assert_eq!(index.find(&pattern, &text, from..shift + 1, |_| Some(0)), Some((shift, 0)));
            }
            assert!(WordIndex::new(&pattern[..50].repeat(40), budget).is_none());
        }
    }
}
