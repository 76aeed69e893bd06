//! A map from keys to values that also gives each entry a small number, its slot.
//!
//! Timers hold slots, so a key is stored once. The index costs 5 to 12 bytes an entry, and the
//! slots of removed entries are used again.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;

pub(super) type Slot = u32;

pub(super) struct Table<K, V> {
    entries: Vec<Option<(K, V)>>,
    vacant: Vec<Slot>,
    index: HashTable<Slot>,
    hasher: foldhash::fast::RandomState,
}

impl<K: Hash + Eq, V> Table<K, V> {
    pub(super) fn new() -> Self {
        Table { entries: Vec::new(), vacant: Vec::new(), index: HashTable::new(), hasher: Default::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.index.len()
    }

    /// Every slot is below this.
    pub(super) fn slot_limit(&self) -> Slot {
        self.entries.len() as Slot
    }

    #[inline]
    pub(super) fn find(&self, key: &K) -> Option<Slot> {
        let is_match = |&slot: &Slot| self.entries[slot as usize].as_ref().is_some_and(|(known, _)| known == key);
        self.index.find(self.hasher.hash_one(key), is_match).copied()
    }

    #[inline]
    pub(super) fn get_mut(&mut self, slot: Slot) -> Option<(&K, &mut V)> {
        self.entries[slot as usize].as_mut().map(|(key, value)| (&*key, value))
    }

    /// Adds a key that is not in the table.
    pub(super) fn insert(&mut self, key: K, value: V) -> Slot {
        let Table { entries, vacant, index, hasher } = self;
        let hash = hasher.hash_one(&key);
        let slot = vacant.pop().unwrap_or_else(|| {
            entries.push(None);
            Slot::try_from(entries.len() - 1).expect("a worker holds fewer than 2³² streams")
        });
        entries[slot as usize] = Some((key, value));
        index.insert_unique(hash, slot, |&slot| {
            entries[slot as usize].as_ref().map_or(0, |(key, _)| hasher.hash_one(key))
        });
        slot
    }

    pub(super) fn remove(&mut self, slot: Slot) -> Option<(K, V)> {
        let (key, value) = self.entries[slot as usize].take()?;
        if let Ok(entry) = self.index.find_entry(self.hasher.hash_one(&key), |&known| known == slot) {
            entry.remove();
        }
        self.vacant.push(slot);
        Some((key, value))
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = (Slot, &mut V)> {
        (0..).zip(&mut self.entries).filter_map(|(slot, entry)| entry.as_mut().map(|(_, value)| (slot, value)))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Slot, &K, &V)> {
        (0..).zip(&self.entries).filter_map(|(slot, entry)| entry.as_ref().map(|(key, value)| (slot, key, value)))
    }
}
