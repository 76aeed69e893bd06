//! A grammar as one wide symbol, which a sketch gives back whole from a mismatch.
//!
//! The first word is the length of the expansion, which is the symbol's weight. Then come the
//! rules, the alphabet, and the terminals as numbers in that alphabet. Every encoding counts as
//! padded with zeros to the width of the widest, and the zeros are never stored.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::bits::{BitReader, BitWriter, WORD_BITS};
use super::rules::{Grammar, Part, PartBody};
use super::terminals;
use crate::api::{CODE_LIMIT, Code, Symbol, Wide};
use crate::primitives::sketch::Element;

/// An encoded [`Grammar`]. It is a [`Symbol`], so a stream of them has mismatch periods.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Encoded(Wide);

impl Hash for Encoded {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.code.hash(state);
    }
}

impl Symbol for Encoded {
    type Code = u64;
    const IS_WIDE: bool = true;

    fn code(&self, _seed: u64) -> u64 {
        self.0.code
    }

    fn from_code(code: u64) -> Self {
        Encoded(Wide::from_parts(code, Vec::new()))
    }

    fn is_reversible(&self) -> bool {
        false
    }

    fn heap_bytes(&self) -> usize {
        self.0.heap_bytes()
    }

    fn to_wide(&self) -> Option<Wide> {
        Some(self.0.clone())
    }

    fn from_wide(wide: Wide) -> Self {
        Encoded(wide)
    }
}

impl<C: Code> Grammar<C> {
    /// The encoding. Equal grammars have equal encodings under one `seed`.
    ///
    /// ```
    /// use periodflow_detectors::Options;
    /// use periodflow_detectors::edit::Decomposer;
    ///
    /// let (mut decomposer, mut grammars) = (Decomposer::new(&Options::new().budget(1))?, Vec::new());
    /// decomposer.push(b"to be or not to be", |_, grammar| grammars.push(grammar))?;
    /// decomposer.finish(|_, grammar| grammars.push(grammar));
    /// let encoded = grammars[0].encode(7);
    /// assert_eq!(encoded.length(), grammars[0].length());
    /// assert_eq!(encoded.decode().as_ref(), Some(&grammars[0]));
    /// # Ok::<(), periodflow_detectors::Error>(())
    /// ```
    pub fn encode(&self, seed: u64) -> Encoded {
        let mut out = BitWriter::new(8 * self.terminals.len() + 16 * self.parts.len() + 128);
        out.fixed(self.length, WORD_BITS);
        out.positive(self.rule_ends.len() as u64 + 1);
        for rule in 0..self.rule_ends.len() as u32 {
            let parts = self.parts_of(rule);
            out.positive(parts.len() as u64);
            for part in parts {
                out.positive(match part.unit {
                    PartBody::Terminals { length, .. } => 2 * u64::from(length),
                    PartBody::Rule(child) => 2 * u64::from(rule - child) - 1,
                });
                out.positive(part.times);
            }
        }
        terminals::write(&mut out, &self.terminals);
        let mut wide = Wide::from_parts(0, out.finish());
        wide.code = xxh3_64_with_seed(bytemuck::cast_slice(&wide.words), seed) % CODE_LIMIT;
        Encoded(wide)
    }
}

impl Encoded {
    /// The length of the grammar's expansion.
    pub fn length(&self) -> u64 {
        self.0.weight()
    }

    /// The number of 60-bit words, without the padding.
    pub fn width(&self) -> usize {
        self.0.words.len()
    }

    /// The grammar, or `None` if this is no grammar's encoding.
    pub fn decode<C: Code>(&self) -> Option<Grammar<C>> {
        let mut input = BitReader::new(&self.0.words);
        let mut grammar = Grammar { length: input.fixed(WORD_BITS), ..Grammar::default() };
        let (mut lengths, mut terminals) = (Vec::<u64>::new(), 0u32);
        for rule in 0..u32::try_from(input.positive()? - 1).ok()? {
            let mut length = 0u64;
            for _ in 0..input.positive()? {
                let (tagged, times) = (input.positive()?, input.positive()?);
                let (unit, unit_length) = if tagged % 2 == 0 {
                    let (start, length) = (terminals, tagged / 2);
                    terminals = terminals.checked_add(length.try_into().ok()?)?;
                    (PartBody::Terminals { start, length: length as u32 }, length)
                } else {
                    let child = u64::from(rule).checked_sub(tagged.div_ceil(2))?;
                    (PartBody::Rule(child as u32), lengths[child as usize])
                };
                grammar.parts.push(Part { unit, times });
                length = length.checked_add(unit_length.checked_mul(times)?)?;
            }
            grammar.end_rule();
            lengths.push(length);
        }
        let count = if lengths.is_empty() { grammar.length } else { terminals.into() };
        grammar.terminals = terminals::read(&mut input, count)?;
        (count > 0 && *lengths.last().unwrap_or(&count) == grammar.length).then_some(grammar)
    }
}
