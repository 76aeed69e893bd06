//! A grammar as one wide symbol, which a sketch gives back whole from a mismatch.
//!
//! The first word is the length of the expansion, which is the symbol's weight. Then come the
//! rules, the alphabet, and the terminals as numbers in that alphabet. Every encoding counts as
//! padded with zeros to the width of the widest, and the zeros are never stored.

use std::hash::{Hash, Hasher};

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::bits::{BitReader, BitWriter, WORD_BITS, width};
use super::rules::{Grammar, Part, PartBody};
use crate::api::{CODE_LIMIT, Code, Symbol, Wide};
use crate::primitives::sketch::Element;

/// The bits that hold the width of a code.
const WIDTH_BITS: u32 = 6;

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
        out.positive(self.rules() as u64 + 1);
        for rule in 0..self.rules() as u32 {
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
        write_terminals(&mut out, &self.terminals);
        let mut wide = Wide::from_parts(0, out.finish());
        wide.code = xxh3_64_with_seed(bytemuck::cast_slice(&wide.words), seed) % CODE_LIMIT;
        Encoded(wide)
    }
}

fn write_terminals<C: Code>(out: &mut BitWriter, terminals: &[C]) {
    let code = |&terminal: &C| -> u64 { terminal.into() };
    let (mut small, mut large) = ([0u32; 256], HashMap::<u64, u32>::new());
    for block in terminals.chunks(512) {
        for code in block.iter().map(code) {
            match code {
                0..256 => small[code as usize] = 1,
                _ => drop(large.insert(code, 1)),
            }
        }
        if size_of::<C>() == 1 && small.iter().sum::<u32>() > 128 {
            // Numbers in so large an alphabet take as many bits as the bytes do, whatever the rest holds.
            break;
        }
    }
    let mut alphabet: Vec<u64> =
        (0..256).filter(|&code| small[code as usize] == 1).chain(large.keys().copied()).collect();
    alphabet.sort_unstable();
    let (code_bits, number_bits) =
        (width(alphabet.last().copied().unwrap_or(0)), width(alphabet.len().saturating_sub(1) as u64));
    out.fixed(code_bits.into(), WIDTH_BITS);
    if alphabet.len() * code_bits as usize >= terminals.len() * (code_bits - number_bits) as usize {
        // An alphabet would not pay for itself.
        out.positive(1);
        return out.each(terminals, code_bits, code);
    }
    out.positive(alphabet.len() as u64 + 1);
    out.each(&alphabet, code_bits, |&code| code);
    for (number, &code) in (0..).zip(&alphabet) {
        *(if code < 256 { &mut small[code as usize] } else { large.entry(code).or_default() }) = number;
    }
    out.each(terminals, number_bits, |terminal| match code(terminal) {
        code @ 0..256 => small[code as usize].into(),
        code => large[&code].into(),
    });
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
        /// No rule has this many terminals in a row.
        const LONGEST: u64 = 1 << 16;
        let mut input = BitReader::new(&self.0.words);
        let mut grammar = Grammar { length: input.fixed(WORD_BITS), ..Grammar::default() };
        let (mut lengths, mut terminals) = (Vec::<u64>::new(), 0u32);
        for rule in 0..u32::try_from(input.positive()? - 1).ok()? {
            let mut length = 0u64;
            for _ in 0..input.positive()? {
                let (tagged, times) = (input.positive()?, input.positive()?);
                let (unit, unit_length) = if tagged % 2 == 0 {
                    let (start, length) = (terminals, Some(tagged / 2).filter(|&length| length < LONGEST)?);
                    terminals = terminals.checked_add(length as u32)?;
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
        let code_bits = input.fixed(WIDTH_BITS) as u32;
        let letters = Some(input.positive()? - 1).filter(|&letters| letters <= terminals.into())?;
        let alphabet: Vec<u64> = (0..letters).map(|_| input.fixed(code_bits)).collect();
        let mut terminal = || match letters.checked_sub(1) {
            None => Some(input.fixed(code_bits)),
            Some(largest) => alphabet.get(input.fixed(width(largest)) as usize).copied(),
        };
        grammar.terminals = (0..terminals).map(|_| terminal().map(C::truncate)).collect::<Option<_>>()?;
        (lengths.last() == Some(&grammar.length)).then_some(grammar)
    }
}
