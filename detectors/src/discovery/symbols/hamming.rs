//! Chooses the periods under mismatches (the Hamming distance), where one shift has to fit the whole stream.
//!
//! The curve and the repeated words nominate a few shifts. Each is counted exactly, in one pass, and
//! tested against chance. The shortest that is at least half as strong as the most significant comes
//! first, and a longer one follows only if it removes errors that the shorter leaves.

use super::curve::{ErrorCurve, WINDOW};
use super::text::{MismatchCount, Text};
use super::{likelihood, words};
use crate::discovery::significance;
use crate::primitives::Id;

/// The least strength of a period. Prose and genes are far from random, but stay below this.
const LEAST_STRENGTH: f64 = 0.15;
/// The least strength where a shift has [`MANY_TIMES_CHANCE`] as many matches as chance gives.
const LEAST_RARE_STRENGTH: f64 = 0.03;
/// Below this strength, a period has to show that it is not something else.
pub(super) const WEAK: f64 = 0.5;
/// The share of its strength that a weak period must show at twice the shift, or in each third of the stream.
pub(super) const PERSISTENCE: f64 = 0.35;
/// Below this strength a match is faint: it needs more evidence, and is no hint of a period under edits.
const FAINT: f64 = 2.0 * LEAST_STRENGTH;
/// The evidence that suffices for an exact repeat of varied symbols: odds of 250 to 1.
const CLEAN_EVIDENCE: f64 = 5.5;
/// The factor on the evidence that a faint match needs.
const FAINT_MARGIN: f64 = 1.5;
/// Matches that are this many times as common as by chance count even if they are few.
const MANY_TIMES_CHANCE: f64 = 8.0;
/// The matches that it takes to trust such a ratio.
const FEWEST_RARE_MATCHES: usize = 8;
/// Up to this length, too few words repeat to nominate a period under edits, so the best shift is passed as a hint.
const SHORT_STREAM: usize = 256;
/// The shifts that are tested for the most significant one. Each test is a pass over the stream.
const MOST_TESTED: usize = 4;
/// A divisor with this share of the most significant shift's strength is accepted with it.
const DIVISOR_STRENGTH: f64 = 0.75;
/// Shares of a shift that are spread evenly, and are not simple fractions of it.
const BASELINE_SHARES: [f64; 4] = [0.13, 0.38, 0.62, 0.87];
/// Above this share of avoided repeats, even shifts match better by that alone.
const ALTERNATING: f64 = 0.85;
/// The largest share of copied symbols that the baseline is credited with. Below 1, so that logarithms stay finite.
const MOST_EXPLAINED: f64 = 0.999;
/// An exact repeat gets [`CLEAN_EVIDENCE`] only below this share of excess repeats: long runs hold little evidence.
const FEW_RUNS: f64 = 0.3;
/// Symbols are varied if the commonest has at most this many thirds. With more, any two rare ones make a repeat.
const VARIED_THIRDS: usize = 2;
/// A longer period may have at most this share of a shorter one's errors.
const IMPROVEMENT: f64 = 0.8;
/// Beside a shorter period with this error rate, an exact longer one always counts.
const POOR_RATE: f64 = 0.1;
/// Beside a better one, the exact longer one needs this many copies.
const CLEAN_COPIES: usize = 3;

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
        let multiplies_matches = 1.0 - self.mismatches.rate() >= MANY_TIMES_CHANCE * (1.0 - self.baseline);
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
        let short_and_promising = |each: &&CountedShift| self.text.len() <= SHORT_STREAM && each.strength >= FAINT;
        let promising = ranked.first().filter(short_and_promising).map(|each| each.shift);
        let best_supported = ranked.into_iter().take(MOST_TESTED).filter(|each| self.beats_chance(each)).find(|each| {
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
            // A divisor that does about as well as the most significant shift needs no evidence of its own.
            let follows_from_best = best_supported.shift.is_multiple_of(candidate.shift)
                && candidate.strength >= DIVISOR_STRENGTH * best_supported.strength;
            if found.periods.last().is_none_or(|shorter| self.improves_on(&candidate, shorter))
                && (follows_from_best || self.beats_chance(&candidate) && self.persists(&candidate))
            {
                found.periods.push(candidate);
            }
        }
        found
    }

    fn count(&self, curve: &ErrorCurve, shift: usize) -> CountedShift {
        let mut baseline = curve.baseline(shift).unwrap_or_else(|| {
            // Beyond the curve, a few shorter shifts stand in for all of them.
            let rates = BASELINE_SHARES.map(|share| self.text.mismatches((shift as f64 * share) as usize).rate());
            self.text.chance.min(rates.iter().sum::<f64>() / rates.len() as f64)
        });
        let mismatches = self.text.mismatches(shift);
        if strength(mismatches, baseline) < WEAK && shift.is_multiple_of(2) && self.text.avoided_repeats > ALTERNATING {
            // A symbol that never repeats its predecessor is the likelier to equal the one before that.
            let second_repeats = self.text.avoided_repeats * (1.0 / self.text.chance - 1.0);
            baseline *= 1.0 - second_repeats.min(1.0).powf(shift as f64);
        }
        CountedShift { shift, mismatches, baseline, strength: strength(mismatches, baseline) }
    }

    fn beats_chance(&self, candidate: &CountedShift) -> bool {
        let text = self.text;
        let already = (1.0 - candidate.baseline / text.chance).clamp(0.0, MOST_EXPLAINED);
        let evidence = likelihood::of_shift(text, candidate.shift, candidate.mismatches.errors, already);
        // Exact repeats get likelier so fast as the shift falls that trying many shifts adds little.
        let clean = candidate.mismatches.errors == 0
            && 3 * text.top_count() <= VARIED_THIRDS * text.known
            && text.excess_repeats < FEW_RUNS;
        // Text repeats whole words, so a faint match has fewer independent parts than it seems.
        let margin = if candidate.strength < FAINT { FAINT_MARGIN } else { 1.0 };
        evidence >= if clean { CLEAN_EVIDENCE } else { margin * significance::threshold(candidate.shift, self.last) }
    }

    /// Whether a weak match comes from a period, and not from a passage that occurs twice or from
    /// symbols that depend on their near predecessors. Neither shows again at twice the shift.
    fn persists(&self, candidate: &CountedShift) -> bool {
        let CountedShift { shift, baseline, .. } = *candidate;
        let persists_in = |mismatches: MismatchCount| {
            mismatches.pairs == 0 || strength(mismatches, baseline) >= PERSISTENCE * candidate.strength
        };
        let overlap = self.text.len() - shift;
        if candidate.strength >= WEAK {
            true
        } else if overlap >= 2 * shift {
            // A counter beside a changing payload matches less with each shift, but chance hardly ever matches so.
            let doubled = self.text.mismatches(2 * shift);
            persists_in(doubled)
                || doubled.pairs - doubled.errors >= FEWEST_RARE_MATCHES
                    && 1.0 - doubled.rate() >= MANY_TIMES_CHANCE * (1.0 - baseline)
        } else {
            (0..3).all(|third| {
                persists_in(self.text.mismatches_within(shift, overlap * third / 3..overlap * (third + 1) / 3))
            })
        }
    }

    /// Whether `longer` is a period of its own, beside `shorter`.
    fn improves_on(&self, longer: &CountedShift, shorter: &CountedShift) -> bool {
        let text = self.text;
        if longer.mismatches.rate() > IMPROVEMENT * shorter.mismatches.rate() || shorter.mismatches.errors == 0 {
            return false;
        }
        let multiple = (longer.shift + shorter.shift / 2) / shorter.shift;
        let unrelated = longer.shift.abs_diff(multiple * shorter.shift) > multiple / 2 + 1;
        let clean = longer.mismatches.errors == 0
            && (CLEAN_COPIES * longer.shift <= text.len() || shorter.mismatches.rate() >= POOR_RATE);
        if unrelated && longer.significance() > shorter.significance() {
            return true;
        }
        // A stray symbol breaks two pairs at any shift, less those that would fall outside the
        // stream. Fewer errors than that means that the strays repeat at the longer shift.
        let within = |positions| text.mismatches_within(shorter.shift, positions).errors as f64;
        let expected = (within(0..text.len() - longer.shift) + within(longer.shift - shorter.shift..text.len())) / 2.0;
        let errors = longer.mismatches.errors as f64;
        let inside = within(longer.shift - shorter.shift..text.len() - longer.shift);
        if clean && (inside > 0.0 || shorter.mismatches.rate() >= POOR_RATE) {
            return true;
        }
        let strays = shorter.mismatches.errors as f64 / 2.0;
        let run = text.run_factor().min(errors.max(1.0));
        let by_luck = (strays * strays / text.len() as f64).max(errors / 2.0 * (1.0 - longer.mismatches.rate()));
        let evidence = significance::of_count(by_luck + (expected - errors) / 2.0, by_luck) / run;
        errors <= IMPROVEMENT * expected && evidence >= significance::threshold(multiple, self.last / shorter.shift)
    }
}

fn strength(mismatches: MismatchCount, baseline: f64) -> f64 {
    if baseline > 0.0 { 1.0 - mismatches.rate() / baseline } else { 0.0 }
}
