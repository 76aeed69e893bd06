//! The rules of the active grammars, each stored once and found by its node's name.
//!
//! Rules that no active node reaches are dropped whenever the store has doubled.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::compress::{Groups, Item, PendingItems};
use super::first_step::RecentSymbols;
use super::rules::{Grammar, Part, PartBody};
use crate::api::Code;

const UNCOPIED: u32 = u32::MAX;
/// The rules that are always added between two sweeps, so that a small store is not copied again and again.
const LEAST_SWEPT: usize = 512;
/// Guesses at the size of a copy, which spare it most of its growing.
const TERMINALS_PER_RULE: usize = 32;
const TERMINALS_PER_PART: usize = 16;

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

    /// Stores the symbols of the leaves that are new.
    pub(super) fn add_leaves(&mut self, items: &[Item], recent: &RecentSymbols<C>) {
        for item in items {
            if !self.index.contains_key(&item.name) {
                let unit = PartBody::Terminals { start: self.rules.terminals.len() as u32, length: item.unit as u32 };
                self.rules.terminals.extend_from_slice(recent.held(item.end - item.unit, item.end));
                self.rules.parts.push(Part { unit, times: 1 });
                self.end_rule(item.name);
            }
        }
    }

    /// Stores the rules of the groups that are new.
    pub(super) fn add_groups(&mut self, pending: &PendingItems, groups: &Groups) {
        let mut first_item = 0;
        for (group, &item_end) in groups.nodes().iter().zip(&groups.item_ends) {
            if !self.index.contains_key(&group.name) {
                let mut start = group.end - group.unit;
                for item in &pending.items()[first_item..item_end as usize] {
                    let (unit, times) = (PartBody::Rule(self.index[&item.name]), (item.end - start) / item.unit);
                    self.rules.parts.push(Part { unit, times });
                    start = item.end;
                }
                self.end_rule(group.name);
            }
            first_item = item_end as usize;
        }
    }

    fn end_rule(&mut self, name: u64) {
        self.index.insert(name, self.rules.end_rule());
        self.names.push(name);
    }

    /// The grammar of a block that is one node. Its rules come in an order that the parse fixes.
    pub(super) fn grammar(&mut self, root: Item) -> Grammar<C> {
        let (mut grammar, _) = self.copy([self.index[&root.name]], self.rules.terminals.len().min(root.unit as usize));
        grammar.length = root.unit;
        grammar.plain_unless_rules_pay()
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
