//! Many prefixes' sketches in the space of two.
//!
//! Where the text between equally spaced positions repeats, their sketches are a geometric series:
//! `sketch(p) = base + series · x^p`, row by row. A [`Run`] holds such positions as that pair.

use serde::{Deserialize, Serialize};

use crate::primitives::sketch::{Basis, Element, ShiftFactors, Sketch, Syndromes};

/// A sketch and a weight that belong to one position: usually those of the prefix that ends there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Point {
    pub(super) position: u64,
    pub(super) weight: u64,
    pub(super) sketch: Sketch,
}

impl Point {
    /// Moves on over the next elements.
    pub(super) fn read<E: Element>(&mut self, basis: &Basis, elements: &[E]) {
        self.sketch.append(basis, self.position, elements);
        self.weight += elements.iter().map(E::weight).sum::<u64>();
        self.position += elements.len() as u64;
    }

    pub(super) fn replace<E: Element>(&mut self, basis: &Basis, position: u64, old: &E, new: &E) {
        self.sketch.replace(basis, position, old, new);
        self.weight = self.weight + new.weight() - old.weight();
    }
}

/// The cheap part of a [`Point`]: its position, the factors of that position, and its syndromes.
pub(super) type Probe<'a> = (u64, &'a ShiftFactors, &'a Syndromes);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct RunStep {
    gap: u64,
    gap_weight: u64,
    series: Sketch,
}

/// The points from `first` to `last`, one gap apart.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) first: u64,
    pub(super) last: u64,
    first_weight: u64,
    base: Sketch,
    repeat: Option<RunStep>,
    /// Whether its unit has been tried as the prefix's.
    pub(super) tried: bool,
}

impl Run {
    pub(super) fn gap(&self) -> u64 {
        self.repeat.as_ref().map_or(1, |repeat| repeat.gap)
    }

    pub(super) fn count(&self) -> u64 {
        (self.last - self.first) / self.gap() + 1
    }

    pub(super) fn contains(&self, position: u64) -> bool {
        (self.first..=self.last).contains(&position) && (position - self.first).is_multiple_of(self.gap())
    }

    pub(super) fn positions(&self) -> impl Iterator<Item = u64> + use<> {
        (self.first..=self.last).step_by(self.gap() as usize)
    }

    /// The unit between two points, divided by `x^gap − 1`.
    pub(super) fn series(&self) -> Option<&Syndromes> {
        self.repeat.as_ref().map(|repeat| &repeat.series.syndromes)
    }

    /// The syndromes at the position whose shift is given.
    pub(super) fn syndromes(&self, shift: &ShiftFactors) -> Syndromes {
        let base = self.base.syndromes.clone();
        self.series().into_iter().fold(base, |base, series| base.plus_moved(series, shift))
    }

    pub(super) fn weight(&self, position: u64) -> u64 {
        self.first_weight
            + self.repeat.as_ref().map_or(0, |repeat| (position - self.first) / repeat.gap * repeat.gap_weight)
    }

    pub(super) fn point(&self, position: u64, shift: &ShiftFactors) -> Point {
        let repeated = self.repeat.as_ref().map(|repeat| repeat.series.clone().moved(shift).plus(&self.base));
        let sketch = repeated.unwrap_or_else(|| self.base.clone());
        Point { position, weight: self.weight(position), sketch }
    }

    /// Drops the first point, and says whether any is left.
    pub(super) fn drop_first(&mut self) -> bool {
        let second = self.first + self.gap();
        (self.first, self.first_weight) = (second, self.weight(second));
        self.first <= self.last
    }

    /// Drops the points beyond `position`, and says whether any is left.
    pub(super) fn drop_after(&mut self, position: u64) -> bool {
        let Some(span) = position.min(self.last).checked_sub(self.first) else { return false };
        self.last = self.first + span - span % self.gap();
        true
    }

    /// Takes in a point at either end if it continues the run, or else returns a new run for it.
    /// Syndromes decide, so the whole `point` is asked for only when it has to be stored.
    pub(super) fn extend(
        run: Option<&mut Run>,
        basis: &Basis,
        at: Probe,
        point: impl FnOnce() -> Point,
    ) -> Option<Run> {
        let (position, shift, syndromes) = at;
        match run {
            Some(run @ Run { repeat: None, .. }) => run.pair(basis, point(), shift),
            Some(run) if position == run.last + run.gap() && run.syndromes(shift) == *syndromes => run.last = position,
            Some(run) if position + run.gap() == run.first && run.syndromes(shift) == *syndromes => {
                (run.first, run.first_weight) = (position, 2 * run.first_weight - run.weight(run.first + run.gap()));
            }
            _ => {
                let Point { weight: first_weight, sketch: base, .. } = point();
                return Some(Run { first: position, last: position, first_weight, base, repeat: None, tried: false });
            }
        }
        None
    }

    /// Fits the series through the one point held and another.
    fn pair(&mut self, basis: &Basis, other: Point, other_shift: &ShiftFactors) {
        let own_shift = basis.shift(self.first);
        let series = other.sketch.minus(&self.base).moved(&other_shift.clone().into_inverse_of_difference(&own_shift));
        self.base.add_moved(&series, &own_shift.negated());
        let (gap, gap_weight) = (other.position.abs_diff(self.first), other.weight.abs_diff(self.first_weight));
        self.repeat = Some(RunStep { gap, gap_weight, series });
        (self.first, self.last) = (self.first.min(other.position), self.last.max(other.position));
        self.first_weight = self.first_weight.min(other.weight);
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.base.heap_bytes() + self.repeat.as_ref().map_or(0, |repeat| repeat.series.heap_bytes())
    }
}
