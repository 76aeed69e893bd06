//! The symbol frequencies that decide how well a shift would match by chance: exact for a stored stream,
//! and in bounded space for one that is read once.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::primitives::{Id, count_equal, count_ids, differences, index};

/// The symbol frequencies of a stream, as far as judging a period needs them.
///
/// A *minority* symbol is neither the commonest one nor a wildcard.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Frequencies {
    pub(crate) length: u64,
    pub(crate) wildcards: u64,
    pub(crate) minority: u64,
    /// Where the minority symbols are, when there are few.
    pub(crate) minority_positions: Option<Vec<u64>>,
    /// The chance that two different positions without wildcards hold the same symbol.
    pub(crate) agreement: f64,
}

/// The most minority symbols whose positions are listed. With more, their number alone shows that a
/// period within `budget` lines most of them up.
fn most_listed(budget: u64) -> u64 {
    4 * budget + 16
}

fn pairs(count: u64) -> f64 {
    count as f64 * (count as f64 - 1.0)
}

impl Frequencies {
    /// The exact frequencies of a stored stream whose ids are below `id_limit`. A `period` with few mismatches saves time.
    pub(crate) fn of<I: Id>(
        ids: &[I],
        id_limit: usize,
        wildcard: Option<u32>,
        budget: u64,
        period: Option<u64>,
    ) -> Self {
        let (counts, wildcards) = match period.filter(|_| wildcard.is_none()) {
            Some(period) => (count_by_period(ids, id_limit, period as usize), 0),
            None => count_ids(ids, id_limit, wildcard),
        };
        let most = counts.iter().copied().max().unwrap_or(0);
        let known = (ids.len() - wildcards) as u64;
        let minority = known - u64::from(most);
        let minority_positions = || {
            let commonest = counts.iter().rposition(|&count| count == most);
            let is_minority = |id: I| Some(index(id)) != commonest && Some(id.into()) != wildcard;
            (0..).zip(ids).filter(|(_, id)| is_minority(**id)).map(|(at, _)| at).collect()
        };
        let squares: u64 = counts.iter().map(|&count| u64::from(count).pow(2)).sum();
        Frequencies {
            length: ids.len() as u64,
            wildcards: wildcards as u64,
            minority,
            minority_positions: (minority <= most_listed(budget)).then(minority_positions),
            agreement: (squares - known) as f64 / pairs(known).max(1.0),
        }
    }
}

/// How often each id occurs. A symbol of the first copy stands for all those whole periods after it, up to a mismatch.
fn count_by_period<I: Id>(ids: &[I], id_limit: usize, period: usize) -> Vec<u32> {
    let (mut counts, (copies, rest)) = (vec![0; id_limit], ((ids.len() / period) as u32, ids.len() % period));
    for (phase, &id) in ids[..period].iter().enumerate() {
        counts[index(id)] += copies + u32::from(phase < rest);
    }
    for at in differences(ids, &ids[period..]) {
        let later = ((ids.len() - 1 - at) / period) as u32;
        counts[index(ids[at])] -= later;
        counts[index(ids[at + period])] += later;
    }
    counts
}

/// Counts [`Frequencies`] in bounded space. The counts are exact, given that the commonest symbol of
/// the stream's head stands for that of the stream. The minority symbols' frequencies come from a sample.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FrequencyCounter<E> {
    commonest: Option<E>,
    wildcard: Option<E>,
    most_listed: u64,
    length: u64,
    minority: u64,
    minority_positions: Vec<u64>,
    /// The codes of sampled minority symbols.
    sample: Vec<u64>,
    /// The mean gap between sampled positions. It doubles when the sample is full.
    gap: u64,
    next_sampled: u64,
    wildcards: u64,
}

impl<E: Clone + Eq> FrequencyCounter<E> {
    /// The most codes in the sample. More would give a closer estimate, in more state.
    const SAMPLE: usize = 512;
    /// The gap also doubles after this many samples' worth of positions, so that few are looked at in a
    /// stream whose sample never fills.
    const MOST_DRAWS: u64 = 8;

    pub(crate) fn new(head: &[E], code: impl Fn(&E) -> u64, wildcard: Option<E>, budget: u64) -> Self {
        let mut known: Vec<&E> = head.iter().take(Self::SAMPLE).filter(|&e| Some(e) != wildcard.as_ref()).collect();
        known.sort_unstable_by_key(|&symbol| code(symbol));
        let commonest = known.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map(|same| same[0].clone());
        FrequencyCounter {
            commonest,
            wildcard,
            most_listed: most_listed(budget),
            length: 0,
            minority: 0,
            minority_positions: Vec::new(),
            sample: Vec::new(),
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
        let minority = symbols.len() as u64 - count(&self.commonest) - wildcards;
        let is_minority =
            |symbol: &E| Some(symbol) != self.commonest.as_ref() && Some(symbol) != self.wildcard.as_ref();
        if minority > 0 {
            let places = (self.length..).zip(symbols).filter(|(_, symbol)| is_minority(symbol)).map(|(at, _)| at);
            for at in places.take(self.most_listed.saturating_sub(self.minority).min(minority) as usize) {
                self.minority_positions.push(at);
            }
        }
        let end = self.length + symbols.len() as u64;
        while self.next_sampled < end {
            let symbol = &symbols[(self.next_sampled - self.length) as usize];
            if is_minority(symbol) {
                self.sample.push(code(symbol));
            }
            let hash = xxh3_64(&self.next_sampled.to_le_bytes());
            if self.sample.len() == Self::SAMPLE
                || self.next_sampled > self.gap * Self::MOST_DRAWS * Self::SAMPLE as u64
            {
                // Irregular thinning and gaps cannot fall in step with a period.
                let mut index = hash;
                self.sample.retain(|_| {
                    index = index.wrapping_add(1);
                    xxh3_64(&index.to_le_bytes()) & 1 == 0
                });
                self.gap *= 2;
            }
            self.next_sampled += 1 + hash % (2 * self.gap - 1);
        }
        (self.length, self.minority, self.wildcards) = (end, self.minority + minority, self.wildcards + wildcards);
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        (self.minority_positions.capacity() + self.sample.capacity()) * size_of::<u64>()
    }

    pub(crate) fn finish(mut self) -> Frequencies {
        self.sample.sort_unstable();
        let equal: f64 = self.sample.chunk_by(|a, b| a == b).map(|same| pairs(same.len() as u64)).sum();
        let among_minority = if self.sample.len() > 1 { equal / pairs(self.sample.len() as u64) } else { 1.0 };
        let known = self.length - self.wildcards;
        Frequencies {
            length: self.length,
            wildcards: self.wildcards,
            minority: self.minority,
            minority_positions: (self.minority <= self.most_listed).then_some(self.minority_positions),
            agreement: (pairs(known - self.minority) + among_minority * pairs(self.minority)) / pairs(known).max(1.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn any_shift_gives_the_counts_of_the_definition() {
        let mut rng = StdRng::seed_from_u64(6);
        for length in 1..60 {
            let ids: Vec<u8> = (0..length).map(|_| rng.random_range(0..3)).collect();
            assert_eq!(count_by_period(&ids, 3, rng.random_range(1..=length)), count_ids(&ids, 3, None).0);
        }
    }
}
