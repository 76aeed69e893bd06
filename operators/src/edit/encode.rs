//! From grammars to wide symbols, which have mismatch periods like any others.

use periodflow_detectors::edit::Encoded;
use periodflow_detectors::{Code, Options};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::Concat;
use timely::dataflow::operators::vec::Map;

use super::{Grammars, Outlines};
use crate::{Chunk, Key, Time};

/// For each key and repetition, the stream of encoded grammars.
pub type Encodings<'scope, T, K> = StreamVec<'scope, T, ((K, u32), Chunk<Encoded>)>;

/// The stage between the decomposition and the sketches.
pub trait Encode<'scope, T: Time, K: Key> {
    /// Encodes each grammar. Each stream of them opens with an empty chunk that declares its
    /// length, as the first pass counted it.
    fn encode<S>(self, options: &Options<S>, outlines: Outlines<'scope, T, K>) -> Encodings<'scope, T, K>;
}

impl<'scope, T: Time, K: Key, C: Code> Encode<'scope, T, K> for Grammars<'scope, T, K, C> {
    fn encode<S>(self, options: &Options<S>, outlines: Outlines<'scope, T, K>) -> Encodings<'scope, T, K> {
        let seed = options.seed;
        let lengths = outlines.flat_map(|(key, replayed)| {
            let counts = if replayed.fault.is_none() { replayed.outline.grammars } else { Vec::new() };
            (0..).zip(counts).map(move |(repetition, count)| {
                ((key.clone(), repetition), Chunk::new(0, Vec::new()).with_length(count))
            })
        });
        lengths.concat(self.map(move |(key, Chunk { place, symbols })| {
            (key, Chunk { place, symbols: symbols.iter().map(|grammar| grammar.encode(seed)).collect() })
        }))
    }
}
