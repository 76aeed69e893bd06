//! Equally spaced shifts, which is how reports list periods.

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
