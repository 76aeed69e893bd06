//! How a report lists its periods, and the places where they break.

use serde::{Deserialize, Serialize};

/// The shifts `first`, `first + step`, … (`count` of them), all at the same distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progression {
    /// The least shift.
    pub first: u64,
    /// The gap between neighbours. At least 1, even for a lone shift.
    pub step: u64,
    /// How many shifts there are. At least 1.
    pub count: u64,
    /// The distance of each.
    pub distance: u64,
}

impl Progression {
    pub(crate) fn single(shift: u64, distance: u64) -> Self {
        Progression { first: shift, step: shift, count: 1, distance }
    }

    /// The largest shift.
    pub fn last(&self) -> u64 {
        self.first + self.step * (self.count - 1)
    }

    /// Whether `shift` is one of the shifts.
    pub fn contains(&self, shift: u64) -> bool {
        (self.first..=self.last()).contains(&shift) && (shift - self.first).is_multiple_of(self.step)
    }

    /// The shifts, in order.
    pub fn shifts(&self) -> impl Iterator<Item = u64> + use<> {
        let Progression { first, step, count, .. } = *self;
        (0..count).map(move |index| first + index * step)
    }
}

/// A place where the stream differs from itself a period later.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mismatch<S> {
    /// Counted from the start of the stream, or of the window.
    pub position: u64,
    /// The symbol at `position`.
    pub left: S,
    /// The symbol at `position + period`.
    pub right: S,
}

/// One step in turning the stream's prefix into the stream less its first period.
///
/// A substitution has both symbols, an insertion only `right`, and a deletion only `left`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Edit<S> {
    /// Where `left` stands, or would stand: in the earlier copy.
    pub position: u64,
    /// Where `right` stands, or would stand: about a period later.
    pub right_position: u64,
    /// The symbol that the earlier copy has.
    pub left: Option<S>,
    /// The symbol that the later copy has.
    pub right: Option<S>,
}

impl<S> Edit<S> {
    /// `"substitute"`, `"insert"` or `"delete"`.
    pub fn operation(&self) -> &'static str {
        match (&self.left, &self.right) {
            (None, _) => "insert",
            (_, None) => "delete",
            _ => "substitute",
        }
    }
}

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
            let recedes = vec![false; mismatches.len()];
            witnesses.push(Witness { shifts, weight, weight_step: 0, mismatches, recedes });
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
