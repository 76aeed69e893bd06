//! Chooses the periods under mismatches, where one shift has to fit the whole stream.
//!
//! The curve and the repeated words nominate a few shifts. Each is counted exactly and judged
//! against chance. The shortest that is at least half as strong as the surest comes first, and a
//! longer one follows only if it mends errors that the shorter leaves.

use super::curve::{ErrorCurve, WINDOW};
use super::text::{MismatchCount, Text};
use super::{likelihood, words};
use crate::discovery::significance;
use crate::primitives::interned::Id;

/// The least strength of a period. Prose and genes are far from random, but stay below this.
const LEAST_STRENGTH: f64 = 0.15;
/// The least strength where chance matches are so rare that the period multiplies them.
const LEAST_RARE_STRENGTH: f64 = 0.03;
/// Below this strength, a period has to show that it is not something else.
pub(super) const WEAK: f64 = 0.5;
/// The evidence that suffices for an exact repeat of varied symbols: odds of 250 to 1.
const CLEAN_EVIDENCE: f64 = 5.5;

/// A nominated shift, counted exactly.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CountedShift {
    pub(crate) shift: usize,
    pub(crate) mismatches: MismatchCount,
    baseline: f64,
    /// The share of the baseline's errors that this shift avoids.
    pub(crate) strength: f64,
}

impl CountedShift {
    /// Grows with the strength and with the number of pairs that show it.
    fn significance(&self) -> f64 {
        self.strength * (self.mismatches.pairs as f64).sqrt()
    }

    fn is_strong(&self) -> bool {
        let multiplies_matches = 1.0 - self.mismatches.rate() >= 8.0 * (1.0 - self.baseline);
        self.strength >= if multiplies_matches { LEAST_RARE_STRENGTH } else { LEAST_STRENGTH }
    }
}

/// What the search under mismatches found.
#[derive(Default)]
pub(crate) struct HammingPeriods {
    /// The distinct periods, shortest first. The last has the fewest errors.
    pub(crate) periods: Vec<CountedShift>,
    /// A shift that falls short, as it would if it were a period under edits.
    pub(crate) runner_up: Option<usize>,
}

struct HammingSearch<'a, I> {
    text: &'a Text<'a, I>,
    last: usize,
    max_error: f64,
}

/// Searches the shifts from 2 to `last`, for periods with at most the share `max_error` of errors.
pub(crate) fn search<I: Id>(text: &Text<I>, last: usize, max_error: f64) -> HammingPeriods {
    let curve = ErrorCurve::new(text, last);
    let search = HammingSearch { text, last, max_error };
    let mut shifts = curve.dips(text.len().min(WINDOW));
    let found = search.choose(&curve, &mut shifts);
    if text.len() <= WINDOW || found.periods.last().is_some_and(|period| period.mismatches.errors == 0) {
        return found;
    }
    let far = words::far_shifts(text, found.periods.last().map_or(1, |period| period.shift), last);
    if far.is_empty() {
        return found;
    }
    shifts.extend(far);
    search.choose(&curve, &mut shifts)
}

impl<I: Id> HammingSearch<'_, I> {
    fn choose(&self, curve: &ErrorCurve, shifts: &mut Vec<usize>) -> HammingPeriods {
        shifts.sort_unstable();
        shifts.dedup();
        let mut candidates: Vec<CountedShift> = shifts.iter().map(|&shift| self.count(curve, shift)).collect();
        candidates.retain(CountedShift::is_strong);
        let mut ranked = candidates.clone();
        ranked.sort_by(|a, b| b.significance().total_cmp(&a.significance()));

        let mut found = HammingPeriods::default();
        let short_and_promising =
            |each: &&CountedShift| self.text.len() <= 256 && each.strength >= 2.0 * LEAST_STRENGTH;
        let promising = ranked.first().filter(short_and_promising).map(|each| each.shift);
        let best_supported = ranked.into_iter().take(4).filter(|each| self.beats_chance(each)).find(|each| {
            let holds = each.mismatches.rate() <= self.max_error && self.persists(each);
            found.runner_up = found.runner_up.or((!holds).then_some(each.shift));
            holds
        });
        let Some(best_supported) = best_supported else {
            return HammingPeriods { runner_up: found.runner_up.or(promising), ..found };
        };
        candidates
            .retain(|each| 2.0 * each.strength >= best_supported.strength && each.mismatches.rate() <= self.max_error);
        for candidate in candidates {
            // A divisor that does about as well as the surest shift needs no evidence of its own.
            let vouched = best_supported.shift.is_multiple_of(candidate.shift)
                && candidate.strength >= 0.75 * best_supported.strength;
            if found.periods.last().is_none_or(|shorter| self.improves_on(&candidate, shorter))
                && (vouched || self.beats_chance(&candidate) && self.persists(&candidate))
            {
                found.periods.push(candidate);
            }
        }
        found
    }

    fn count(&self, curve: &ErrorCurve, shift: usize) -> CountedShift {
        let mut baseline = curve.baseline(shift).unwrap_or_else(|| {
            // Beyond the curve, a few shorter shifts stand in for all of them.
            let rates =
                [0.13, 0.38, 0.62, 0.87].map(|share| self.text.mismatches((shift as f64 * share) as usize).rate());
            self.text.chance.min(rates.iter().sum::<f64>() / rates.len() as f64)
        });
        let mismatches = self.text.mismatches(shift);
        if strength(mismatches, baseline) < WEAK && shift.is_multiple_of(2) && self.text.avoided_repeats > 0.85 {
            // A symbol that never repeats its predecessor is the likelier to equal the one before that.
            let rebound = self.text.avoided_repeats * (1.0 / self.text.chance - 1.0);
            baseline *= 1.0 - rebound.min(1.0).powf(shift as f64);
        }
        CountedShift { shift, mismatches, baseline, strength: strength(mismatches, baseline) }
    }

    fn beats_chance(&self, candidate: &CountedShift) -> bool {
        let text = self.text;
        let already = (1.0 - candidate.baseline / text.chance).clamp(0.0, 0.999);
        let evidence = likelihood::of_shift(text, candidate.shift, candidate.mismatches.errors, already);
        // Exact repeats get likelier so fast as the shift falls that trying many shifts adds little.
        // That fails where one symbol dominates: any two rare symbols lie some shift apart.
        let clean =
            candidate.mismatches.errors == 0 && 3 * text.top_count() <= 2 * text.known && text.excess_repeats < 0.3;
        // Text repeats whole words, so a faint match has fewer independent parts than it seems.
        let caution = if candidate.strength < 2.0 * LEAST_STRENGTH { 1.5 } else { 1.0 };
        evidence >= if clean { CLEAN_EVIDENCE } else { caution * significance::threshold(candidate.shift, self.last) }
    }

    /// Whether a weak match comes from a period, and not from a passage that occurs twice or from
    /// symbols that depend on their near predecessors. Neither shows again at twice the shift.
    fn persists(&self, candidate: &CountedShift) -> bool {
        let CountedShift { shift, baseline, .. } = *candidate;
        let keeps_up = |mismatches: MismatchCount| {
            mismatches.pairs == 0 || strength(mismatches, baseline) >= 0.35 * candidate.strength
        };
        let overlap = self.text.len() - shift;
        if candidate.strength >= WEAK {
            true
        } else if overlap >= 2 * shift {
            // A counter beside a changing payload fades fast, but from matches that chance hardly ever makes.
            let doubled = self.text.mismatches(2 * shift);
            keeps_up(doubled) || doubled.pairs - doubled.errors >= 8 && 1.0 - doubled.rate() >= 8.0 * (1.0 - baseline)
        } else {
            (0..3).all(|third| {
                keeps_up(self.text.mismatches_within(shift, overlap * third / 3..overlap * (third + 1) / 3))
            })
        }
    }

    /// Whether `longer` is a period of its own, beside `shorter`.
    fn improves_on(&self, longer: &CountedShift, shorter: &CountedShift) -> bool {
        let text = self.text;
        if longer.mismatches.rate() > 0.8 * shorter.mismatches.rate() || shorter.mismatches.errors == 0 {
            return false;
        }
        let multiple = (longer.shift + shorter.shift / 2) / shorter.shift;
        let unrelated = longer.shift.abs_diff(multiple * shorter.shift) > multiple / 2 + 1;
        let clean =
            longer.mismatches.errors == 0 && (3 * longer.shift <= text.len() || shorter.mismatches.rate() >= 0.1);
        if unrelated && longer.significance() > shorter.significance() {
            return true;
        }
        // A stray symbol breaks two pairs at any shift, less those that would fall outside the
        // stream. Fewer errors than that means that the strays repeat at the longer shift.
        let within = |positions| text.mismatches_within(shorter.shift, positions).errors as f64;
        let expected = (within(0..text.len() - longer.shift) + within(longer.shift - shorter.shift..text.len())) / 2.0;
        let errors = longer.mismatches.errors as f64;
        let inside = within(longer.shift - shorter.shift..text.len() - longer.shift);
        if clean && (inside > 0.0 || shorter.mismatches.rate() >= 0.1) {
            return true;
        }
        let strays = shorter.mismatches.errors as f64 / 2.0;
        let run = text.run_factor().min(errors.max(1.0));
        let by_luck = (strays * strays / text.len() as f64).max(errors / 2.0 * (1.0 - longer.mismatches.rate()));
        let evidence = significance::of_count(by_luck + (expected - errors) / 2.0, by_luck) / run;
        errors <= 0.8 * expected && evidence >= significance::threshold(multiple, self.last / shorter.shift)
    }
}

fn strength(mismatches: MismatchCount, baseline: f64) -> f64 {
    if baseline > 0.0 { 1.0 - mismatches.rate() / baseline } else { 0.0 }
}
