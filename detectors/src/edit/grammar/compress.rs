//! One level's Compress step, on a block that arrives in pieces.
//!
//! A node is known by its *name*, a hash of its parse. Runs of one name collapse into an *item* with a random key. A
//! group starts at each item whose key is below both its neighbours', so groups have three items on average, and each
//! depends on one item to either side. The loops have no branch that depends on the data.

use serde::{Deserialize, Serialize};

/// Consecutive nodes: their names, and the positions in the stream at which they end.
#[derive(Clone, Copy)]
pub(super) struct Nodes<'a> {
    pub(super) names: &'a [u64],
    pub(super) ends: &'a [u64],
}

impl<'a> Nodes<'a> {
    pub(super) fn range(self, range: std::ops::Range<usize>) -> Nodes<'a> {
        Nodes { names: &self.names[range.clone()], ends: &self.ends[range] }
    }
}

/// The groups that one step completed. The vectors only grow, and `count` says how much is in use.
#[derive(Clone, Debug, Default)]
pub(super) struct Groups {
    names: Vec<u64>,
    ends: Vec<u64>,
    /// The index of the item after each group.
    pub(super) item_ends: Vec<u32>,
    pub(super) count: usize,
}

impl Groups {
    /// Empties the groups, and returns room for the names and the ends of up to `most`.
    pub(super) fn reset(&mut self, most: usize) -> (&mut [u64], &mut [u64]) {
        self.count = 0;
        if self.names.len() < most {
            self.names.resize(most, 0);
            self.ends.resize(most, 0);
            self.item_ends.resize(most, 0);
        }
        (&mut self.names, &mut self.ends)
    }

    pub(super) fn nodes(&self) -> Nodes<'_> {
        Nodes { names: &self.names[..self.count], ends: &self.ends[..self.count] }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        (self.names.capacity() + self.ends.capacity()) * size_of::<u64>() + self.item_ends.capacity() * size_of::<u32>()
    }
}

/// A run of one node.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Item {
    pub(super) name: u64,
    pub(super) end: u64,
    /// The length of the node's expansion.
    pub(super) unit: u64,
}

/// The items of the open block that belong to no group yet.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct PendingItems {
    /// Where the first item starts.
    pub(super) start: u64,
    /// Only grows. The first `count` are in use.
    slots: Vec<Item>,
    count: usize,
}

/// A hash of two words: the high half of their product, xor the low half.
#[inline(always)]
pub(super) fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

impl PendingItems {
    pub(super) fn items(&self) -> &[Item] {
        &self.slots[..self.count]
    }

    /// Adds nodes, collapsing runs.
    pub(super) fn add(&mut self, nodes: Nodes) {
        let Some(&first) = nodes.names.first() else { return };
        if self.slots.len() < self.count + nodes.names.len() {
            self.slots.resize(self.count + nodes.names.len(), Item::default());
        }
        let (mut previous, mut start) = self.items().last().map_or((!first, self.start), |item| (item.name, item.end));
        let (slots, mut last) = (&mut self.slots[..], self.count.wrapping_sub(1));
        for (&name, &end) in nodes.names.iter().zip(nodes.ends) {
            last = last.wrapping_add(usize::from(name != previous));
            slots[last] = Item { name, end, unit: end - start };
            (previous, start) = (name, end);
        }
        self.count = last.wrapping_add(1);
    }

    /// Finds the groups that no later node can change, or all of them if the block has ended.
    pub(super) fn group(&self, salts: [u64; 2], has_ended: bool, groups: &mut Groups) {
        // The last run may still grow.
        let items = &self.items()[..self.count.saturating_sub(usize::from(!has_ended))];
        let most = items.len() / 2 + 2;
        groups.reset(most);
        let Some((first, rest)) = items.split_first() else { return };
        let (names, item_ends) = (&mut groups.names[..most], &mut groups.item_ends[..most]);
        let key = |item: &Item, start: u64| mix(item.name ^ salts[0], (item.end - start) ^ salts[1]);
        let (mut count, mut name) = (0, 0u64);
        // The first item starts a group whatever its key, so it is given no lower neighbour.
        let (mut previous, mut current, mut start) = (0, key(first, self.start), first.end);
        for (index, item) in rest.iter().enumerate() {
            let next = key(item, start);
            let starts_group = (current < previous) & (current < next);
            (names[count], item_ends[count]) = (name, index as u32);
            count += usize::from(starts_group);
            name = std::hint::select_unpredictable(starts_group, 0, name.rotate_left(23)).wrapping_add(current);
            (previous, current, start) = (current, next, item.end);
        }
        if has_ended {
            (names[count], item_ends[count]) = (name.rotate_left(23).wrapping_add(current), items.len() as u32);
            count += 1;
        }
        for (end, &item_end) in groups.ends.iter_mut().zip(&item_ends[..count]) {
            *end = items[item_end as usize - 1].end;
        }
        groups.count = count;
    }

    /// Drops the items that `groups` took.
    pub(super) fn drop_grouped(&mut self, groups: &Groups) {
        if let Some(last) = groups.count.checked_sub(1) {
            let taken = groups.item_ends[last] as usize;
            self.slots.copy_within(taken..self.count, 0);
            (self.start, self.count) = (groups.ends[last], self.count - taken);
        }
    }

    /// Empties the level, for a block that starts at `start`.
    pub(super) fn restart(&mut self, start: u64) {
        (self.start, self.count) = (start, 0);
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.slots.capacity() * size_of::<Item>()
    }
}
