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
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::{ToStream, vec::Map};
    /// # use periodflow_operators::timely;
    /// # use periodflow_detectors::{Engine, Options};
    /// use periodflow_operators::edit::{CountGrammars, Decompose, Encode, InMemory, Revisit};
    ///
    /// let lengths = timely::example(|scope| {
    /// #   let events = [('a', b"GATTACA".repeat(900))].to_stream(scope).container::<Vec<_>>();
    /// #   let options = Options::new().budget(1).engine(Engine::Sketch);
    ///     let (_, recorded) = events.count_grammars(&options, |_| Box::new(InMemory::default()));
    ///     let (chunks, outlines) = recorded.replay(|epoch| epoch + 1);
    ///     let encoded = chunks.decompose(&options).0.encode(&options, outlines);
    ///     let first_repetition = encoded.flat_map(|((_, repetition), chunk)| (repetition == 0).then_some(chunk));
    ///     first_repetition.flat_map(|chunk| chunk.symbols).map(|grammar| grammar.length()).capture()
    /// });
    /// assert_eq!(lengths.extract()[0].1.iter().sum::<u64>(), 6300);
    /// ```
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
