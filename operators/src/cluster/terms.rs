//! What the processes of one job must agree on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The settings that must be the same in every process, and the seed.
///
/// The library's version, its wire format and the numbers of workers and processes are always
/// among them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terms {
    settings: BTreeMap<String, String>,
    seed: u64,
    seed_is_given: bool,
}

impl Default for Terms {
    fn default() -> Self {
        Self::new()
    }
}

impl Terms {
    /// No settings, and a fresh seed.
    pub fn new() -> Self {
        Terms { settings: BTreeMap::new(), seed: rand::random(), seed_is_given: false }
    }

    /// Adds a setting. A process with another value, or with none, is refused.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.settings.insert(name.into(), value.to_string());
        self
    }

    /// Fixes the seed. Processes that give none adopt it, and one that gives another is refused.
    #[must_use]
    pub fn seed(mut self, seed: impl Into<Option<u64>>) -> Self {
        if let Some(seed) = seed.into() {
            (self.seed, self.seed_is_given) = (seed, true);
        }
        self
    }

    pub(super) fn proposed_seed(&self) -> u64 {
        self.seed
    }

    /// Each setting in which `theirs` differs, in words.
    pub(super) fn differences(&self, theirs: &Terms) -> Vec<String> {
        let only_theirs = theirs.settings.keys().filter(|name| !self.settings.contains_key(*name));
        let values = |name| [self, theirs].map(|terms| terms.settings.get(name).map_or("not set", String::as_str));
        let differing = self.settings.keys().chain(only_theirs).map(|name| (name, values(name)));
        differing
            .filter(|(_, [here, there])| here != there)
            .map(|(name, [here, there])| format!("{name} is {here} here and {there} there"))
            .collect()
    }

    /// The seed of the first process that gives one, or else of the first. An error has the number
    /// of a process, other than `own`, that takes part in a conflict.
    pub(super) fn agreed_seed(all: &[&Terms], own: usize) -> Result<u64, (usize, String)> {
        let mut given =
            all.iter().enumerate().filter(|(_, terms)| terms.seed_is_given).map(|(at, terms)| (at, terms.seed));
        let Some((first, seed)) = given.next() else { return Ok(all[0].seed) };
        match given.find(|&(_, other)| other != seed) {
            None => Ok(seed),
            Some((second, other)) => Err((
                if second == own { first } else { second },
                format!("`seed` is {seed} in process {first} and {other} in process {second}"),
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_name_both_values() {
        let here = Terms::new().with("key", "host").with("mismatches", 4);
        let there = Terms::new().with("key", "host").with("edits", 4);
        let wanted = ["mismatches is 4 here and not set there", "edits is not set here and 4 there"];
        assert_eq!(here.differences(&there), wanted);
    }

    #[test]
    fn a_given_seed_wins_and_two_must_agree() {
        let (fresh, seven, eight) = (Terms::new(), Terms::new().seed(7), Terms::new().seed(8));
        assert_eq!(Terms::agreed_seed(&[&fresh, &Terms::new()], 1), Ok(fresh.seed));
        assert_eq!(Terms::agreed_seed(&[&fresh, &seven, &seven], 0), Ok(7));
        assert_eq!(Terms::agreed_seed(&[&fresh, &seven, &eight], 2).unwrap_err().0, 1);
    }
}
