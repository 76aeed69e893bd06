//! How both passes feed the decomposition, and the outline on which they must agree.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::grammar::{Decomposition, Grammar};
use super::parameters::{repetitions, split};
use crate::api::{Code, Error, Options, Symbol};

/// The size of a stream's decompositions, and a fingerprint of its symbols.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outline {
    /// The number of symbols.
    pub length: u64,
    /// The number of grammars in each repetition.
    pub grammars: Vec<u64>,
    fingerprint: u64,
}

/// Feeds a decomposition in batches of one size, so that nothing depends on the pieces pushed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct BatchFeeder<C: Code> {
    decomposition: Decomposition<C>,
    pub(super) batch: Vec<C>,
    pub(super) outline: Outline,
    pub(super) peak_bytes: usize,
}

impl<C: Code> BatchFeeder<C> {
    /// Small enough for a batch's levels to stay in the cache.
    const SIZE: usize = 16384;

    pub(super) fn new<S>(options: &Options<S>, builds_grammars: bool) -> Result<Self, Error> {
        let outline = Outline { length: 0, grammars: vec![0; repetitions(options)], fingerprint: options.seed };
        let decomposition = Decomposition::new(options.seed, split(options)?, repetitions(options), builds_grammars);
        Ok(BatchFeeder { decomposition, batch: Vec::new(), outline, peak_bytes: 0 })
    }

    /// Takes symbols off the front until the batch is full, and says whether it is.
    pub(super) fn fill<S: Symbol<Code = C>>(&mut self, symbols: &mut &[S], code: impl FnMut(&S) -> C) -> bool {
        let (now, later) = symbols.split_at(symbols.len().min(Self::SIZE - self.batch.len()));
        self.batch.reserve_exact((self.batch.len() + now.len()).next_power_of_two() - self.batch.len());
        match S::as_codes(now) {
            Some(codes) => self.batch.extend_from_slice(codes),
            None => self.batch.extend(now.iter().map(code)),
        }
        *symbols = later;
        self.batch.len() == Self::SIZE
    }

    /// Decomposes the batch. `definite` gets each grammar with its repetition, if they are built.
    pub(super) fn flush(&mut self, has_ended: bool, definite: &mut dyn FnMut(usize, Grammar<C>)) {
        let Outline { length, grammars, fingerprint } = &mut self.outline;
        *length += self.batch.len() as u64;
        *fingerprint = xxh3_64_with_seed(bytemuck::cast_slice(&self.batch), *fingerprint);
        let mut emitted = 0;
        self.decomposition.read(&self.batch, has_ended, &mut |repetition, grammar| {
            grammars[repetition] += 1;
            emitted += grammar.as_ref().map_or(0, Grammar::heap_bytes);
            grammar.into_iter().for_each(|grammar| definite(repetition, grammar));
        });
        self.peak_bytes =
            self.peak_bytes.max(self.decomposition.heap_bytes() + self.batch.capacity() * size_of::<C>() + emitted);
        self.batch.clear();
    }
}
