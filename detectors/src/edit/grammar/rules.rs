//! A grammar: the rules that spell out one block of a stream.

use serde::{Deserialize, Serialize};

use crate::api::Code;

/// A block of up to this many symbols is always written out.
pub(super) const LONGEST_PLAIN: u64 = 4096;
/// A longer one keeps its rules only if they leave out over half of its symbols.
const LEAST_SAVING: u64 = 2;

/// What a part of a rule repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum PartBody {
    /// A short range of the grammar's terminals.
    Terminals { start: u32, length: u32 },
    /// An earlier rule.
    Rule(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Part {
    pub(super) unit: PartBody,
    pub(super) times: u64,
}

/// A run-length straight-line program: rules that expand to exactly one block of a stream.
///
/// Its terminals are the symbols' [codes](crate::Symbol::code). The last rule is the start.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Grammar<C: Code> {
    /// Where each rule's parts end. A *plain* grammar has none: its one rule is all the terminals.
    pub(super) rule_ends: Vec<u32>,
    pub(super) parts: Vec<Part>,
    pub(super) terminals: Vec<C>,
    pub(super) length: u64,
}

impl<C: Code> Grammar<C> {
    /// The length of the expansion.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The number of rules.
    pub fn rules(&self) -> usize {
        self.rule_ends.len().max(usize::from(self.length > 0))
    }

    /// The number of symbols on the rules' right sides, which may be far below the length.
    pub fn size(&self) -> usize {
        self.terminals.len() + self.parts.iter().filter(|part| matches!(part.unit, PartBody::Rule(_))).count()
    }

    /// The block that the grammar stands for. This takes memory in proportion to its length.
    pub fn expand(&self) -> Vec<C> {
        let Some(start) = self.rule_ends.len().checked_sub(1) else { return self.terminals.clone() };
        let mut expansion = Vec::with_capacity(self.length as usize);
        self.expand_rule(start as u32, &mut expansion);
        expansion
    }

    pub(super) fn plain(terminals: Vec<C>) -> Self {
        Grammar { length: terminals.len() as u64, terminals, ..Grammar::default() }
    }

    /// The form that the block has wherever it stands in the stream.
    pub(super) fn plain_unless_rules_pay(self) -> Self {
        let longest = LONGEST_PLAIN.max(LEAST_SAVING * self.terminals.len() as u64);
        if self.length <= longest { Grammar::plain(self.expand()) } else { self }
    }

    fn expand_rule(&self, rule: u32, expansion: &mut Vec<C>) {
        for part in self.parts_of(rule) {
            let from = expansion.len();
            match part.unit {
                PartBody::Terminals { start, length } => expansion.extend_from_slice(self.terminals_at(start, length)),
                PartBody::Rule(rule) => self.expand_rule(rule, expansion),
            }
            let unit = from..expansion.len();
            (1..part.times).for_each(|_| expansion.extend_from_within(unit.clone()));
        }
    }

    pub(super) fn parts_of(&self, rule: u32) -> &[Part] {
        let start = rule.checked_sub(1).map_or(0, |previous| self.rule_ends[previous as usize]);
        &self.parts[start as usize..self.rule_ends[rule as usize] as usize]
    }

    pub(super) fn terminals_at(&self, start: u32, length: u32) -> &[C] {
        &self.terminals[start as usize..][..length as usize]
    }

    /// Ends the rule whose parts were added last, and returns its number.
    pub(super) fn end_rule(&mut self) -> u32 {
        self.rule_ends.push(self.parts.len() as u32);
        self.rule_ends.len() as u32 - 1
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.rule_ends.capacity() * size_of::<u32>()
            + self.parts.capacity() * size_of::<Part>()
            + self.terminals.capacity() * size_of::<C>()
    }
}
