//! The periodic case for a short unit: the stream as that unit and its deviations from it.
//!
//! The prefix is followed up to its *break*, deviation number `2 · budget + 1`, and is known in full up to there. Until
//! the break no sketch is kept, as any prefix's has a closed form. A shift is a candidate only if the prefix up to the
//! break occurs there, which means lining up over half of those deviations with the text's, so candidates are sparse.
//! Shifts too large to reach the break are settled when the stream ends, a progression at a time.
//!
//! Reading costs a comparison with the unit. The state is the unit and `O(budget²)` words.

use std::collections::{BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::runs::Point;
use super::window::RawWindow;
use crate::api::Mismatch;
use crate::primitives::common_prefix;
use crate::primitives::sketch::{Basis, Element, Sketch};

/// A shift at which a prefix of the stream occurs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Candidate<E> {
    pub(super) shift: u64,
    /// Where the cursor admits it: at the shift or, under a short cycle, at the end of the prefix's occurrence.
    pub(super) due: u64,
    /// Under a short cycle, how the occurrence differs from the prefix, by position in the prefix.
    pub(super) differences: Vec<Mismatch<E>>,
}

/// The unit is repeated to this size, so that a short unit is still compared in long stretches.
const COPIES_BYTES: usize = 2048;

/// A position, and the symbol that stands there in place of the unit's.
type Deviation<E> = (u64, E);

/// A stretch of the text that follows the unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Stretch<E> {
    /// A copy of the unit starts here.
    pub(super) start: u64,
    read: u64,
    /// Smaller shifts have met too many deviations.
    pub(super) least_shift: u64,
    /// All from `least_shift` on.
    pub(super) deviations: VecDeque<Deviation<E>>,
    /// Shifts that line up one of the prefix's later deviations with one of the text's.
    aligned_shifts: BTreeSet<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ShortCycle<E> {
    /// Whole copies of the unit, enough for long comparisons.
    copies: Vec<E>,
    pub(super) period: u64,
    head_length: u64,
    budget: usize,
    /// The prefix's, up to the break.
    pub(super) deviations: Vec<Deviation<E>>,
    pub(super) stretch: Option<Stretch<E>>,
}

impl<E: Element> ShortCycle<E> {
    pub(super) fn new(unit: &[E], head_length: usize, budget: usize) -> Self {
        let length = (COPIES_BYTES / size_of::<E>()).min(head_length).next_multiple_of(unit.len());
        let copies = unit.iter().cycle().take(length).cloned().collect();
        let (period, head_length) = (unit.len() as u64, head_length as u64);
        let mut cycle = ShortCycle { copies, period, head_length, budget, deviations: Vec::new(), stretch: None };
        cycle.start_following(0);
        cycle
    }

    pub(super) fn unit(&self) -> &[E] {
        &self.copies[..self.period as usize]
    }

    /// The unit's symbol at this distance from the start of a copy.
    pub(super) fn expected(&self, offset: u64) -> &E {
        &self.copies[(offset % self.period) as usize]
    }

    /// The length of the prefix that ends with the break, once that has been read.
    pub(super) fn break_length(&self) -> Option<u64> {
        self.deviations.get(2 * self.budget).map(|(position, _)| position + 1)
    }

    pub(super) fn is_following(&self) -> bool {
        self.stretch.is_some()
    }

    pub(super) fn least_open_shift(&self) -> Option<u64> {
        self.stretch.as_ref().map(|stretch| stretch.least_shift)
    }

    /// Starts at an occurrence of the head.
    pub(super) fn start_following(&mut self, start: u64) {
        let (deviations, aligned_shifts) = (VecDeque::new(), BTreeSet::new());
        self.stretch = Some(Stretch { start, read: start, least_shift: start.max(1), deviations, aligned_shifts });
    }

    /// Reads on, and adds candidates to `found`. If the text leaves the unit before the window
    /// ends, returns the least shift that the stretch has not accounted for.
    pub(super) fn follow(
        &mut self,
        window: &RawWindow<E>,
        last_shift: u64,
        found: &mut VecDeque<Candidate<E>>,
    ) -> Option<u64> {
        let mut stretch = self.stretch.take()?;
        loop {
            self.skip_matches(&mut stretch, window);
            self.settle(&mut stretch, found);
            let position = stretch.read;
            let Some(symbol) = window.get(position..window.end()).first() else {
                self.stretch = Some(stretch);
                return None;
            };
            stretch.read += 1;
            if self.break_length().is_none() {
                self.deviations.push((position, symbol.clone()));
            }
            stretch.deviations.push_back((position, symbol.clone()));
            if stretch.deviations.len() > 3 * self.budget + 1 {
                // No shift up to the oldest can stay within the budget of the prefix's `2 · budget + 1`.
                let (oldest, _) = stretch.deviations.pop_front()?;
                if position - oldest < self.head_length {
                    return Some(position + 1 - self.head_length);
                }
                stretch.least_shift = oldest + 1;
                stretch.aligned_shifts = stretch.aligned_shifts.split_off(&stretch.least_shift);
            }
            // A period misses at most `budget` of the prefix's last `budget + 1` deviations.
            let alike = self.deviations.iter().skip(self.budget).filter(|(_, deviant)| deviant == symbol);
            for shift in alike.filter_map(|(offset, _)| position.checked_sub(*offset)) {
                if (stretch.least_shift..=last_shift).contains(&shift)
                    && (shift - stretch.start).is_multiple_of(self.period)
                {
                    stretch.aligned_shifts.insert(shift);
                }
            }
        }
    }

    fn skip_matches(&self, stretch: &mut Stretch<E>, window: &RawWindow<E>) {
        loop {
            let expected = &self.copies[((stretch.read - stretch.start) % self.period) as usize..];
            let matched = common_prefix(expected, window.get(stretch.read..window.end()));
            stretch.read += matched as u64;
            if matched < expected.len() {
                return;
            }
        }
    }

    /// Decides the aligned shifts whose occurrence of the prefix has been read to its end.
    fn settle(&self, stretch: &mut Stretch<E>, found: &mut VecDeque<Candidate<E>>) {
        let Some(length) = self.break_length() else { return };
        while let Some(shift) = stretch.aligned_shifts.first().copied().filter(|shift| shift + length <= stretch.read) {
            stretch.aligned_shifts.pop_first();
            if self.differences(stretch, shift, length).nth(self.budget).is_none() {
                let differences = self.differences(stretch, shift, length).map(Self::owned).collect();
                found.push_back(Candidate { shift, due: shift + length, differences });
            }
        }
    }

    /// How the first `length` symbols differ from the stretch's from `shift` on, which is in phase.
    pub(super) fn differences<'a>(
        &'a self,
        stretch: &'a Stretch<E>,
        shift: u64,
        length: u64,
    ) -> impl Iterator<Item = Mismatch<&'a E>> {
        let mut lefts = self.deviations.iter().map(|(at, symbol)| (*at, symbol)).peekable();
        let later = stretch.deviations.range(stretch.deviations.partition_point(|&(at, _)| at < shift)..);
        let mut rights = later.map(move |(at, symbol)| (at - shift, symbol)).peekable();
        let each = std::iter::from_fn(move || {
            let position =
                lefts.peek().into_iter().chain(rights.peek()).map(|&(at, _)| at).min().filter(|&at| at < length)?;
            let or_expected = |deviation: Option<(u64, &'a E)>| {
                deviation.map_or_else(|| self.expected(position), |(_, symbol)| symbol)
            };
            let left = or_expected(lefts.next_if(|&(at, _)| at == position));
            Some(Mismatch { position, left, right: or_expected(rights.next_if(|&(at, _)| at == position)) })
        });
        each.filter(|difference| difference.left != difference.right)
    }

    pub(super) fn owned(difference: Mismatch<&E>) -> Mismatch<E> {
        Mismatch { position: difference.position, left: difference.left.clone(), right: difference.right.clone() }
    }

    /// The weight of `length` symbols of the repeated unit.
    pub(super) fn plain_weight(&self, length: u64) -> u64 {
        let weigh = |symbols: &[E]| symbols.iter().map(E::weight).sum::<u64>();
        length / self.period * weigh(self.unit()) + weigh(&self.unit()[..(length % self.period) as usize])
    }

    /// The stream at a position no later than the break, in closed form.
    pub(super) fn prefix(&self, basis: &Basis, length: u64) -> Point {
        let whole = length - length % self.period;
        let series = Sketch::of(basis, 0, self.unit()).moved(&basis.shift(self.period).into_series());
        let mut sketch = series.clone().moved(&basis.shift(whole)).minus(&series);
        sketch.append(basis, whole, &self.unit()[..(length - whole) as usize]);
        let mut point = Point { position: length, weight: self.plain_weight(length), sketch };
        for (position, symbol) in self.deviations.iter().take_while(|&&(position, _)| position < length) {
            point.replace(basis, *position, self.expected(*position), symbol);
        }
        point
    }

    pub(super) fn heap_bytes(&self) -> usize {
        /// What a B-tree of words takes for its first node, and at most for each key.
        const TREE: (usize, usize) = (104, 24);
        let symbols = |deviations: &mut dyn Iterator<Item = &Deviation<E>>| {
            deviations.map(|(_, symbol)| symbol.heap_bytes()).sum::<usize>()
        };
        let stretch = self.stretch.as_ref().map_or(0, |stretch| {
            let slots = stretch.deviations.capacity() * size_of::<Deviation<E>>();
            slots + symbols(&mut stretch.deviations.iter()) + TREE.0 + TREE.1 * stretch.aligned_shifts.len()
        });
        // The copies of the unit share their symbols' heap with the head.
        let slots = self.copies.capacity() * size_of::<E>() + self.deviations.capacity() * size_of::<Deviation<E>>();
        slots + symbols(&mut self.deviations.iter()) + stretch
    }
}
