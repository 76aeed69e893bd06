//! What chance would do with a stream's symbols, from a kept stream or from a passing one.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::primitives::compare::count_equal;
use crate::primitives::interned::Id;

/// The symbol frequencies of a stream, as far as judging a period needs them.
///
/// An *odd* symbol is neither the commonest one nor a wildcard.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Frequencies {
    pub(crate) length: u64,
    pub(crate) wildcards: u64,
    pub(crate) odd: u64,
    /// Where the odd symbols are, when there are few.
    pub(crate) odd_positions: Option<Vec<u64>>,
    /// The chance that two different positions without wildcards hold the same symbol.
    pub(crate) agreement: f64,
}

/// With more odd symbols than this, their number alone shows that a period within `budget` lines
/// most of them up.
fn few(budget: u64) -> u64 {
    4 * budget + 16
}

fn pairs(count: u64) -> f64 {
    count as f64 * (count as f64 - 1.0)
}

impl Frequencies {
    /// The exact profile of a kept stream whose ids are below `id_limit`.
    pub(crate) fn of<I: Id>(ids: &[I], id_limit: usize, wildcard: Option<u32>, budget: u64) -> Self {
        let mut counts = vec![0u32; id_limit];
        for &id in ids {
            counts[id.into() as usize] += 1;
        }
        let wildcards = wildcard.map_or(0, |id| std::mem::take(&mut counts[id as usize])).into();
        let (commonest, most) =
            (0u32..).zip(counts.iter().copied()).max_by_key(|&(_, count)| count).unwrap_or_default();
        let known = ids.len() as u64 - wildcards;
        let odd = known - u64::from(most);
        let is_odd = |id: I| id.into() != commonest && Some(id.into()) != wildcard;
        Frequencies {
            length: ids.len() as u64,
            wildcards,
            odd,
            odd_positions: (odd <= few(budget))
                .then(|| (0..).zip(ids).filter(|(_, id)| is_odd(**id)).map(|(at, _)| at).collect()),
            agreement: counts.iter().map(|&count| pairs(count.into())).sum::<f64>() / pairs(known).max(1.0),
        }
    }
}

/// Builds a [`Frequencies`] in bounded space. The counts are exact, given that the commonest symbol of
/// the stream's head stands for that of the stream. The odd symbols' frequencies come from a sample.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FrequencyCounter<E> {
    commonest: Option<E>,
    wildcard: Option<E>,
    few: u64,
    length: u64,
    odd: u64,
    odd_positions: Vec<u64>,
    /// The codes of sampled odd symbols.
    sample: Vec<u64>,
    /// The mean gap between sampled positions. It doubles when the sample is full.
    gap: u64,
    next_sampled: u64,
    wildcards: u64,
}

impl<E: Clone + Eq> FrequencyCounter<E> {
    const SAMPLE: usize = 512;

    pub(crate) fn new(head: &[E], code: impl Fn(&E) -> u64, wildcard: Option<E>, budget: u64) -> Self {
        let mut known: Vec<&E> = head.iter().take(Self::SAMPLE).filter(|&e| Some(e) != wildcard.as_ref()).collect();
        known.sort_unstable_by_key(|&symbol| code(symbol));
        let commonest = known.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map(|same| same[0].clone());
        let (odd_positions, sample) = (Vec::new(), Vec::new());
        let few = few(budget);
        FrequencyCounter {
            commonest,
            wildcard,
            few,
            length: 0,
            odd: 0,
            odd_positions,
            sample,
            gap: 1,
            next_sampled: 0,
            wildcards: 0,
        }
    }

    /// The symbols counted so far.
    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    /// Counts the next symbols.
    pub(crate) fn count(&mut self, symbols: &[E], code: impl Fn(&E) -> u64) {
        let count = |wanted: &Option<E>| wanted.as_ref().map_or(0, |wanted| count_equal(symbols, wanted));
        let wildcards = count(&self.wildcard);
        let odd = symbols.len() as u64 - count(&self.commonest) - wildcards;
        let is_odd = |symbol: &E| Some(symbol) != self.commonest.as_ref() && Some(symbol) != self.wildcard.as_ref();
        if odd > 0 {
            let places = (self.length..).zip(symbols).filter(|(_, symbol)| is_odd(symbol)).map(|(at, _)| at);
            for at in places.take(self.few.saturating_sub(self.odd).min(odd) as usize) {
                self.odd_positions.push(at);
            }
        }
        let end = self.length + symbols.len() as u64;
        while self.next_sampled < end {
            let symbol = &symbols[(self.next_sampled - self.length) as usize];
            if is_odd(symbol) {
                self.sample.push(code(symbol));
            }
            let dice = xxh3_64(&self.next_sampled.to_le_bytes());
            if self.sample.len() == Self::SAMPLE || self.next_sampled > self.gap * 8 * Self::SAMPLE as u64 {
                // Irregular thinning and gaps cannot fall in step with a period.
                let mut index = dice;
                self.sample.retain(|_| {
                    index = index.wrapping_add(1);
                    xxh3_64(&index.to_le_bytes()) & 1 == 0
                });
                self.gap *= 2;
            }
            self.next_sampled += 1 + dice % (2 * self.gap - 1);
        }
        (self.length, self.odd, self.wildcards) = (end, self.odd + odd, self.wildcards + wildcards);
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        (self.odd_positions.capacity() + self.sample.capacity()) * size_of::<u64>()
    }

    pub(crate) fn finish(mut self) -> Frequencies {
        self.sample.sort_unstable();
        let equal: f64 = self.sample.chunk_by(|a, b| a == b).map(|same| pairs(same.len() as u64)).sum();
        let among_odd = if self.sample.len() > 1 { equal / pairs(self.sample.len() as u64) } else { 1.0 };
        let known = self.length - self.wildcards;
        Frequencies {
            length: self.length,
            wildcards: self.wildcards,
            odd: self.odd,
            odd_positions: (self.odd <= self.few).then_some(self.odd_positions),
            agreement: (pairs(known - self.odd) + among_odd * pairs(self.odd)) / pairs(known).max(1.0),
        }
    }
}
