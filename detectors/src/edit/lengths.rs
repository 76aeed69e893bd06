//! The lengths of a repetition's grammars, which turn a grammar's number into its position.
//!
//! A sketch tells which grammars differ, and what they are, but not how many symbols come before
//! them. The periods do not need that. Saying where the edits are does, and costs about two bytes
//! for each grammar, or for each run of equally long ones. So the lists have a [bound](most_bytes).

use serde::{Deserialize, Serialize};

use crate::api::{Engine, Options};

/// The bytes that the lists of all repetitions may take under the sketch engine, and under `auto`.
const SKETCH_BYTES: u64 = 3 << 19;
const AUTO_BYTES: u64 = 32 << 20;
/// A full list grows by one part in this many, so that little of it is unused.
const GROWTH_PARTS: usize = 8;

/// The most bytes that the lists may take. Options that ask about one shift, or for a picture, ask for its places.
pub(super) fn most_bytes<S>(options: &Options<S>) -> u64 {
    let usual = if options.engine == Engine::Sketch { SKETCH_BYTES } else { AUTO_BYTES };
    if options.at.is_some() || options.picture {
        usual.max(options.max_kept)
    } else {
        options.tuning.lengths.unwrap_or(usual)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct GrammarLengths {
    /// Numbers of seven bits a byte: twice a length, plus one if a count of repeats follows.
    packed: Vec<u8>,
    /// The run being counted.
    length: u64,
    times: u64,
}

impl GrammarLengths {
    pub(super) fn push(&mut self, length: u64) {
        if length != self.length && self.times > 0 {
            self.write(2 * self.length + u64::from(self.times > 1));
            if self.times > 1 {
                self.write(self.times);
            }
            self.times = 0;
        }
        (self.length, self.times) = (length, self.times + 1);
    }

    fn write(&mut self, mut number: u64) {
        /// The bytes of the longest number.
        const LONGEST: usize = 10;
        if self.packed.capacity() - self.packed.len() < LONGEST {
            self.packed.reserve_exact(self.packed.len() / GROWTH_PARTS + LONGEST);
        }
        while number >= 0x80 {
            self.packed.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.packed.push(number as u8);
    }

    /// The position at which the grammar with this number starts.
    pub(super) fn start(&self, grammar: u64) -> u64 {
        let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |number, &byte| number << 7 | u64::from(byte & 0x7f));
        let mut numbers = self.packed.split_inclusive(|&byte| byte < 0x80).map(number);
        let (mut left, mut position) = (grammar, 0);
        while let Some(tagged) = numbers.next().filter(|_| left > 0) {
            let times = if tagged % 2 == 1 { numbers.next().unwrap_or(1) } else { 1 }.min(left);
            (left, position) = (left - times, position + times * (tagged / 2));
        }
        position + left * self.length
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.packed.capacity()
    }
}
