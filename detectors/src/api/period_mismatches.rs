//! The mismatches of every period, for pipelines that build on them. The edit pipeline is one.

use serde::{Deserialize, Serialize};

use super::breaks::Mismatch;
use super::progression::Progression;

/// Periods that break on the same pairs of symbols.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Witness<S> {
    /// The periods.
    pub shifts: Progression,
    /// The weight of the symbols before the first shift. A symbol weighs 1, except that an encoded
    /// grammar weighs as much as its expansion is long.
    pub weight: u64,
    /// How much that weight grows from one shift to the next.
    pub weight_step: u64,
    /// The mismatches of the first shift.
    pub mismatches: Vec<Mismatch<S>>,
    /// For each mismatch, whether it lies a step earlier at each next shift. If not, it stays.
    pub recedes: Vec<bool>,
}

impl<S> Witness<S> {
    /// The mismatches of the shift with this index, in order.
    pub fn mismatches_at(&self, index: u64) -> Vec<Mismatch<&S>> {
        let mut moved: Vec<_> = (self.mismatches.iter().zip(&self.recedes))
            .map(|(Mismatch { position, left, right }, &recedes)| Mismatch {
                position: position.saturating_sub(u64::from(recedes) * index * self.shifts.step),
                left,
                right,
            })
            .collect();
        moved.sort_unstable_by_key(|each| each.position);
        moved
    }

    pub(crate) fn map<T>(self, convert: impl Fn(Mismatch<S>) -> Mismatch<T>) -> Witness<T> {
        let Witness { shifts, weight, weight_step, mismatches, recedes } = self;
        Witness { shifts, weight, weight_step, mismatches: mismatches.into_iter().map(convert).collect(), recedes }
    }
}

impl<S: PartialEq> Witness<S> {
    /// Adds one period to the list: to its last entry, if the period continues that one.
    pub(crate) fn add(witnesses: &mut Vec<Self>, shifts: Progression, weight: u64, mismatches: Vec<Mismatch<S>>) {
        if witnesses.last_mut().and_then(|last| last.extend(shifts.first, weight, &mismatches)).is_none() {
            witnesses.push(Witness {
                shifts,
                weight,
                weight_step: 0,
                recedes: vec![false; mismatches.len()],
                mismatches,
            });
        }
    }

    /// Takes in `shift` if it is the next of the progression and has the same mismatches, each of them where
    /// it was or moved by the step. Otherwise changes nothing, and returns `None`.
    fn extend(&mut self, shift: u64, weight: u64, mismatches: &[Mismatch<S>]) -> Option<()> {
        let Progression { first, count, .. } = self.shifts;
        let (span, growth) = (shift.checked_sub(first)?, weight.checked_sub(self.weight)?);
        let recedes = (self.mismatches.iter().zip(mismatches)).map(|(old, new)| {
            let is_same = old.left == new.left && old.right == new.right;
            (is_same && [new.position, new.position + span].contains(&old.position))
                .then_some(old.position != new.position)
        });
        let recedes = recedes.collect::<Option<Vec<bool>>>().filter(|_| mismatches.len() == self.mismatches.len())?;
        if count == 1 {
            (self.shifts.step, self.weight_step, self.recedes) = (span, growth, recedes);
        } else if (span, growth, &recedes) != (count * self.shifts.step, count * self.weight_step, &self.recedes) {
            return None;
        }
        self.shifts.count += 1;
        Some(())
    }
}
