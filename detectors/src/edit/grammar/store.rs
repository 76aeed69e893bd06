//! The rules of the active grammars, each stored once and found by its node's name.
//!
//! A short node gets no rule: its symbols are written into its parent's, straight from the batch
//! being read. Only one that outlives its batch is stored, as a rule of terminals alone. Rules that
//! no active node reaches are dropped whenever the store has doubled.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::compress::{Groups, Item, PendingItems};
use super::rules::{Grammar, Part, PartBody};
use crate::api::Code;

/// The longest expansion of a node with no rule of its own.
pub(super) const SHORT: u64 = 32;
const UNCOPIED: u32 = u32::MAX;
/// The rules that are always added between two sweeps, so that a small store is not copied again and again.
const LEAST_SWEPT: usize = 1024;
/// Guesses at the size of a copy, which spare it most of its growing.
const TERMINALS_PER_RULE: usize = 32;
const TERMINALS_PER_PART: usize = 16;

/// The symbols being read, and the position of the first.
#[derive(Clone, Copy)]
pub(super) struct SymbolBatch<'a, C> {
    pub(super) start: u64,
    pub(super) symbols: &'a [C],
}

impl<'a, C> SymbolBatch<'a, C> {
    pub(super) fn get(self, start: u64, end: u64) -> Option<&'a [C]> {
        self.symbols.get(start.checked_sub(self.start)? as usize..(end - self.start) as usize)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct RuleStore<C: Code> {
    rules: Grammar<C>,
    names: Vec<u64>,
    /// Finds a name in `names`. Rebuilt after a restore.
    #[serde(skip)]
    index: HashMap<u64, u32>,
    /// For each rule, its number in the copy being made.
    #[serde(skip)]
    copied: Vec<u32>,
    rules_after_sweep: usize,
}

impl<C: Code> RuleStore<C> {
    /// Call before each batch.
    pub(super) fn prepare(&mut self) {
        let unindexed = (0..).zip(&self.names).skip(self.index.len());
        self.index.extend(unindexed.map(|(rule, &name)| (name, rule)));
    }

    /// Stores the rules of the new groups that need one.
    pub(super) fn add_groups(&mut self, pending: &PendingItems, groups: &Groups, batch: SymbolBatch<C>) {
        let (nodes, mut start) = (groups.nodes(), pending.start);
        for (index, (&name, &end)) in nodes.names.iter().zip(nodes.ends).enumerate() {
            if end - start > SHORT || start < batch.start {
                let first_item = index.checked_sub(1).map_or(0, |previous| groups.item_ends[previous]);
                let items = &pending.items()[first_item as usize..groups.item_ends[index] as usize];
                self.add_group(name, start, items, false, batch);
            }
            start = end;
        }
    }

    /// Stores a group's rule, unless it is there. With `of_symbols`, its items are runs of the stream's own symbols.
    #[inline]
    pub(super) fn add_group(&mut self, name: u64, start: u64, items: &[Item], of_symbols: bool, batch: SymbolBatch<C>) {
        if !self.index.contains_key(&name) {
            self.add_rule(name, start, items, of_symbols, batch);
        }
    }

    /// Stores a node that lies in the batch, unless it has a rule.
    pub(super) fn keep(&mut self, item: Item, batch: SymbolBatch<C>) {
        if item.unit <= SHORT {
            self.add_group(item.name, item.end - item.unit, &[item], false, batch);
        }
    }

    fn add_rule(&mut self, name: u64, mut start: u64, items: &[Item], of_symbols: bool, batch: SymbolBatch<C>) {
        let first_part = self.rules.parts.len();
        for item in items {
            let (length, from) = (item.end - start, self.rules.terminals.len());
            if item.unit > SHORT {
                self.rules.parts.push(Part { unit: PartBody::Rule(self.index[&item.name]), times: length / item.unit });
            } else if length > SHORT {
                self.write_unit(item, of_symbols, batch);
                let unit = PartBody::Terminals { start: from as u32, length: item.unit as u32 };
                self.rules.parts.push(Part { unit, times: length / item.unit });
            } else {
                match batch.get(start, item.end) {
                    Some(symbols) => self.rules.terminals.extend_from_slice(symbols),
                    None => (0..length / item.unit).for_each(|_| self.write_unit(item, of_symbols, batch)),
                }
                let (start, length) = (from as u32, length as u32);
                match self.rules.parts[first_part..].last_mut() {
                    Some(Part { unit: PartBody::Terminals { length: so_far, .. }, times: 1 }) => *so_far += length,
                    _ => self.rules.parts.push(Part { unit: PartBody::Terminals { start, length }, times: 1 }),
                }
            }
            start = item.end;
        }
        self.index.insert(name, self.rules.end_rule());
        self.names.push(name);
    }

    /// Writes the terminals of one copy of a short node.
    fn write_unit(&mut self, item: &Item, of_symbols: bool, batch: SymbolBatch<C>) {
        if of_symbols {
            self.rules.terminals.push(C::truncate(item.name));
        } else if let Some(symbols) = batch.get(item.end - item.unit, item.end) {
            self.rules.terminals.extend_from_slice(symbols);
        } else if let [Part { unit: PartBody::Terminals { start, length }, .. }] =
            *self.rules.parts_of(self.index[&item.name])
        {
            self.rules.terminals.extend_from_within(start as usize..(start + length) as usize);
        }
    }

    /// The grammar of a block that is one node. Its rules come in an order that the parse fixes.
    pub(super) fn grammar(&mut self, root: Item, batch: SymbolBatch<C>) -> Grammar<C> {
        self.keep(root, batch);
        let (mut grammar, _) = self.copy([self.index[&root.name]], self.rules.terminals.len().min(root.unit as usize));
        grammar.length = root.unit;
        grammar
    }

    /// Drops what none of the `active` nodes reach, if enough has been added to pay for it.
    pub(super) fn sweep(&mut self, active: impl Iterator<Item = u64>) {
        if self.names.len() > 2 * self.rules_after_sweep + LEAST_SWEPT {
            let roots: Vec<u32> = active.filter_map(|name| self.index.get(&name).copied()).collect();
            let (rules, originals) = self.copy(roots, self.rules.terminals.len());
            self.names = originals.iter().map(|&rule| self.names[rule as usize]).collect();
            (self.rules, self.rules_after_sweep) = (rules, self.names.len());
            self.index.clear();
        }
    }

    /// The rules that the roots reach, and the number that each has here. Makes room for `expected` terminals.
    fn copy(&mut self, roots: impl IntoIterator<Item = u32>, expected: usize) -> (Grammar<C>, Vec<u32>) {
        self.copied.resize(self.copied.len().max(self.names.len()), UNCOPIED);
        let (mut copy, mut originals) = (Grammar::default(), Vec::with_capacity(expected / TERMINALS_PER_RULE));
        copy.rule_ends.reserve(expected / TERMINALS_PER_RULE);
        copy.parts.reserve(expected / TERMINALS_PER_PART);
        copy.terminals.reserve(expected);
        for root in roots {
            copy_rule(&self.rules, root, &mut self.copied, &mut copy, &mut originals);
        }
        originals.iter().for_each(|&rule| self.copied[rule as usize] = UNCOPIED);
        (copy, originals)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let numbers = self.names.capacity() * size_of::<u64>() + self.copied.capacity() * size_of::<u32>();
        self.rules.heap_bytes() + numbers + self.index.allocation_size()
    }
}

/// Recursion is as deep as there are levels.
fn copy_rule<C: Code>(
    from: &Grammar<C>,
    rule: u32,
    copied: &mut [u32],
    copy: &mut Grammar<C>,
    originals: &mut Vec<u32>,
) {
    if copied[rule as usize] != UNCOPIED {
        return;
    }
    let parts = from.parts_of(rule);
    for part in parts {
        if let PartBody::Rule(child) = part.unit {
            copy_rule(from, child, copied, copy, originals);
        }
    }
    for &Part { unit, times } in parts {
        let unit = match unit {
            PartBody::Rule(child) => PartBody::Rule(copied[child as usize]),
            PartBody::Terminals { start, length } => {
                copy.terminals.extend_from_slice(from.terminals_at(start, length));
                PartBody::Terminals { start: copy.terminals.len() as u32 - length, length }
            }
        };
        copy.parts.push(Part { unit, times });
    }
    copied[rule as usize] = copy.end_rule();
    originals.push(rule);
}
