//! The lengths of a repetition's grammars, which turn a grammar's number into its position.
//!
//! A sketch tells which grammars differ, and what they are, but not how many symbols come before
//! them. The periods do not need that. Saying where the edits are does, and costs about two bytes
//! for each grammar, or for each run of equally long ones.

use serde::{Deserialize, Serialize};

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
