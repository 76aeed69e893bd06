//! One level's Compress step, on a block that arrives in pieces.
//!
//! A node is known by its *name*, a hash of its parse. Runs of one name collapse into an *item* with a random key. A
//! group starts at each item whose key is below both its neighbours', so groups have three items on average, and each
//! depends on one item to either side. The loops have no branch that depends on the data.

use serde::{Deserialize, Serialize};

/// The groups that one step completed. The vectors only grow, and `count` says how much is in use.
#[derive(Clone, Debug, Default)]
pub(super) struct Groups {
    nodes: Vec<Item>,
    /// The index of the item after each group.
    pub(super) item_ends: Vec<u32>,
    count: usize,
}

impl Groups {
    /// Empties the groups, and makes room for up to `most`.
    fn reset(&mut self, most: usize) {
        self.count = 0;
        if self.nodes.len() < most {
            self.nodes.resize(most, Item::default());
            self.item_ends.resize(most, 0);
        }
    }

    pub(super) fn nodes(&self) -> &[Item] {
        &self.nodes[..self.count]
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.nodes.capacity() * size_of::<Item>() + self.item_ends.capacity() * size_of::<u32>()
    }
}

/// A run of one node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Item {
    pub(super) name: u64,
    /// The position in the stream at which the run ends.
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
    pub(super) fn add(&mut self, nodes: &[Item]) {
        let Some(first) = nodes.first() else { return };
        if self.slots.len() < self.count + nodes.len() {
            self.slots.resize(self.count + nodes.len(), Item::default());
        }
        let mut previous = self.items().last().map_or(!first.name, |item| item.name);
        let (slots, mut last) = (&mut self.slots[..], self.count.wrapping_sub(1));
        for &node in nodes {
            last = last.wrapping_add(usize::from(node.name != previous));
            (slots[last], previous) = (node, node.name);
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
        let (nodes, item_ends) = (&mut groups.nodes[..most], &mut groups.item_ends[..most]);
        let key = |item: &Item, start: u64| mix(item.name ^ salts[0], (item.end - start) ^ salts[1]);
        let (mut count, mut name) = (0, 0u64);
        // The first item starts a group whatever its key, so it is given no lower neighbour.
        let (mut previous, mut current, mut start) = (0, key(first, self.start), first.end);
        for (index, item) in rest.iter().enumerate() {
            let next = key(item, start);
            let starts_group = (current < previous) & (current < next);
            (nodes[count].name, item_ends[count]) = (name, index as u32);
            count += usize::from(starts_group);
            name = std::hint::select_unpredictable(starts_group, 0, name.rotate_left(23)).wrapping_add(current);
            (previous, current, start) = (current, next, item.end);
        }
        if has_ended {
            (nodes[count].name, item_ends[count]) = (name.rotate_left(23).wrapping_add(current), items.len() as u32);
            count += 1;
        }
        let mut start = self.start;
        for (node, &item_end) in nodes.iter_mut().zip(&item_ends[..count]) {
            node.end = items[item_end as usize - 1].end;
            (node.unit, start) = (node.end - start, node.end);
        }
        groups.count = count;
    }

    /// Drops the items that `groups` took.
    pub(super) fn drop_grouped(&mut self, groups: &Groups) {
        if let Some(last) = groups.count.checked_sub(1) {
            let taken = groups.item_ends[last] as usize;
            self.slots.copy_within(taken..self.count, 0);
            (self.start, self.count) = (groups.nodes[last].end, self.count - taken);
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
