//! The keys of a table that one process reads alone.
//!
//! A detector and a report each take several hundred bytes, which is far more than a few rows do. So among many keys, the
//! rows of each wait here until they take as much. When the input ends, the streams are ended in the order of their names,
//! a batch at a time, so that each report can be printed as soon as it is made.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use periodflow::Token;

use super::batch::Group;
use super::stream_id::StreamId;

/// This many keys go to their detectors at once, so that an error in a lone stream can stop the reading.
const FEW_KEYS: usize = 1024;
/// About the size of a detector that has read little.
const MOST_WAITING_BYTES: usize = 512;
/// The streams that are ended in one epoch.
const ENDED_TOGETHER: usize = 4096;

pub struct TableKeys<S> {
    /// Each key with the symbols that wait, or with `None` once its stream has begun.
    keys: Vec<(Token, Option<Vec<S>>)>,
    index: HashTable<usize>,
    hasher: foldhash::fast::RandomState,
    /// A stream begins when it has this many symbols.
    enough: usize,
}

impl<S> TableKeys<S> {
    /// The symbols of a whole `window` never wait.
    pub fn new(window: Option<u64>) -> Self {
        let enough = window.unwrap_or(u64::MAX).min((MOST_WAITING_BYTES / size_of::<S>()) as u64) as usize;
        TableKeys { keys: Vec::new(), index: HashTable::new(), hasher: Default::default(), enough }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Takes out the groups that must wait, and puts the symbols that have waited before those of the rest.
    pub fn hold_back(&mut self, groups: &mut Vec<Group<S>>) {
        let enough = self.enough;
        groups.retain_mut(|Group { id, symbols, .. }| {
            let StreamId::Keyed(key) = id else { return true };
            let entry = self.entry(key);
            let Some(waiting) = entry else { return true };
            waiting.reserve_exact(symbols.len());
            waiting.append(symbols);
            entry.take_if(|waiting| waiting.len() >= enough).map(|all| *symbols = all).is_some()
        });
    }

    fn entry(&mut self, key: &Token) -> &mut Option<Vec<S>> {
        let TableKeys { keys, index, hasher, .. } = self;
        let entry = index.entry(hasher.hash_one(key), |&at| keys[at].0 == *key, |&at| hasher.hash_one(&keys[at].0));
        let at = *entry.or_insert(keys.len()).get();
        if at == keys.len() {
            keys.push((key.clone(), (at >= FEW_KEYS).then(Vec::new)));
        }
        &mut keys[at].1
    }

    /// The last group of each stream, by name, in batches.
    pub fn into_last_groups(self) -> impl Iterator<Item = Vec<Group<S>>> {
        let mut keys = self.keys;
        keys.sort_unstable_by(|left, right| left.0.cmp(&right.0));
        let mut groups = keys.into_iter().map(|(key, waiting)| Group {
            id: StreamId::Keyed(key),
            symbols: waiting.unwrap_or_default(),
            length: None,
            is_last: true,
        });
        std::iter::from_fn(move || {
            Some(groups.by_ref().take(ENDED_TOGETHER).collect::<Vec<_>>()).filter(|batch| !batch.is_empty())
        })
    }
}
