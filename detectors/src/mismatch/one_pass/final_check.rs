//! What the sketch engine holds when its stream has ended, and the last test of each candidate.
//!
//! A candidate's sketch less that of the whole stream has exactly its mismatches. Counting them costs
//! `budget²` steps for each candidate, and only the headline's are decoded, unless all are asked for.

use super::class_filter::ClassFilter;
use super::plan::Plan;
use super::runs::{Point, Run};
use super::short_cycle::ShortCycle;
use crate::api::{Engine, Error, Metric, Mismatch, Options, Progression, Report, Witness};
use crate::headline::choice::{choose_headline, not_listed_note};
use crate::headline::exact_report::LONGEST_UNIT;
use crate::headline::frequencies::Frequencies;
use crate::primitives::sketch::Element;
use crate::primitives::{ShiftSet, differ};

pub(super) struct FinalCheck<E: Element> {
    pub(super) length: u64,
    pub(super) plan: Plan,
    pub(super) wildcard: Option<E>,
    pub(super) wildcard_positions: Vec<u64>,
    pub(super) frequencies: Frequencies,
    pub(super) cycle: Option<ShortCycle<E>>,
    /// The whole stream's point, and the candidates that reached their mirror positions.
    pub(super) sketched: Option<(Point, Vec<Run>)>,
    pub(super) classes: Option<ClassFilter>,
    pub(super) peak_bytes: usize,
}

impl<E: Element> FinalCheck<E> {
    pub(super) fn report(&self, options: &Options<()>) -> Result<Report<E>, Error> {
        let (mut found, mut report) =
            (ShiftSet::default(), Report::new(self.length, Metric::Mismatches, Engine::Sketch));
        if let Some(cycle) = &self.cycle {
            let last_shift = self.plan.last_shift(Some(self.length));
            cycle.pieces(self.length, last_shift, self.plan.budget.into(), self.wildcard.as_ref(), |piece| {
                found.add(piece);
                report.witnesses.extend(options.witnesses.then(|| self.cycle_witness(cycle, piece)));
            });
        }
        for (run, shift) in self.final_candidates().rev().flat_map(|run| run.positions().map(move |shift| (run, shift)))
        {
            let Some(distance) = self.distance(run, shift) else { continue };
            found.add_shift(shift, distance);
            if let Some(last) = report.witnesses.last_mut().filter(|last| self.continues(last, run, shift, distance)) {
                last.shifts.count += 1;
            } else if options.witnesses {
                let shifts = Progression::single(shift, distance);
                Witness::add(&mut report.witnesses, shifts, run.weight(shift), self.mismatches(shift)?);
            }
        }
        let witnesses = report.witnesses.iter().flat_map(|witness| &witness.mismatches);
        let witness_bytes: usize =
            witnesses.map(|each| size_of::<Mismatch<E>>() + each.left.heap_bytes() + each.right.heap_bytes()).sum();
        // Decoding holds a few polynomials of the budget's degree.
        let decoding = 8 * self.plan.basis.rows() * size_of::<u64>();
        report.state_bytes = (self.peak_bytes + found.heap_bytes() + witness_bytes + decoding) as u64;
        report.periods = found.finish();
        choose_headline(&mut report, &self.frequencies, options);
        match (report.period, report.distance) {
            (Some(period), Some(_)) => report.mismatches = self.mismatches(period)?,
            (Some(period), None) => report.notes.push(not_listed_note(period)),
            _ => {}
        }
        let unit = self.cycle.as_ref().map(ShortCycle::unit).filter(|unit| unit.len() as u64 <= LONGEST_UNIT);
        report.unit = unit.filter(|unit| report.period == Some(unit.len() as u64)).map(<[E]>::to_vec);
        Ok(report)
    }

    /// Whether a shift has the witness's mismatches, with no need to decode them. Along a run a difference is
    /// `a + x^shift · c`, and so are the witness's. Two shifts fix `a` and `c`, and mismatches that meet lower the distance.
    fn continues(&self, witness: &Witness<E>, run: &Run, shift: u64, distance: u64) -> bool {
        let Progression { step, count, .. } = witness.shifts;
        let is_next = count >= 2 && witness.shifts.last() + step == shift && run.contains(shift - 2 * step);
        is_next && run.contains(shift - step) && witness.shifts.distance == distance && self.wildcard.is_none()
    }

    fn final_candidates(&self) -> impl DoubleEndedIterator<Item = &Run> {
        self.sketched.iter().flat_map(|(_, final_candidates)| final_candidates)
    }

    fn differ(&self, a: &E, b: &E) -> bool {
        differ(a, b, self.wildcard.as_ref())
    }

    /// The distance of a candidate, if it is within the budget.
    fn distance(&self, run: &Run, shift: u64) -> Option<u64> {
        if self.classes.as_ref().is_some_and(|classes| classes.refutes(shift)) {
            return None;
        }
        let (basis, (whole, _)) = (&self.plan.basis, self.sketched.as_ref()?);
        let locator = run.syndromes(&basis.shift(shift)).minus(&whole.sketch.syndromes).locate(basis.budget())?;
        // A sketch knows a pair by its later position. A pair of two wildcards is no difference.
        let paired = self.wildcard_positions.iter().flat_map(|&position| [position, position + shift]);
        let is_one_wildcard = |later: u64| {
            let is_wildcard = |position: u64| self.wildcard_positions.binary_search(&position).is_ok();
            (shift..self.length).contains(&later) && is_wildcard(later) != is_wildcard(later - shift)
        };
        let with_wildcard = paired.filter(|&later| is_one_wildcard(later)).count();
        Some(locator.count().checked_sub(with_wildcard)? as u64).filter(|&distance| distance <= self.plan.budget.into())
    }

    /// The mismatches of a shift that is within the budget.
    fn mismatches(&self, shift: u64) -> Result<Vec<Mismatch<E>>, Error> {
        let run = self.final_candidates().find(|run| run.contains(shift));
        let (differences, offset) = match (run, &self.sketched, &self.cycle) {
            (Some(run), Some((whole, _)), _) => {
                let basis = &self.plan.basis;
                let candidate = run.point(shift, &basis.shift(shift)).sketch;
                // The whole less the candidate, with no copy of the whole.
                let difference = candidate.moved(&basis.shift(0).negated()).plus(&whole.sketch);
                let locator = difference.syndromes.locate(basis.budget());
                (locator.and_then(|locator| locator.decode(basis, &difference)), shift)
            }
            (.., cycle) => (cycle.as_ref().map(|cycle| cycle.differences_at(self.length, shift)), 0),
        };
        let counted =
            differences.ok_or(Error::Undecodable)?.into_iter().filter(|each| self.differ(&each.left, &each.right));
        let mismatch = |Mismatch { position, left, right }| {
            let position = u64::checked_sub(position, offset).filter(|&position| position < self.length - shift);
            Ok(Mismatch { position: position.ok_or(Error::Undecodable)?, left, right })
        };
        counted.map(mismatch).collect()
    }

    fn cycle_witness(&self, cycle: &ShortCycle<E>, shifts: Progression) -> Witness<E> {
        let mut mismatches = cycle.differences_at(self.length, shifts.first);
        mismatches.retain(|each| self.differ(&each.left, &each.right));
        let whole = self.sketched.as_ref().map_or_else(|| cycle.weight_from(self.length, 0), |(whole, _)| whole.weight);
        let weight = whole - cycle.weight_from(self.length, shifts.first);
        // Where the prefix keeps to the unit, the deviation is the later symbol's.
        let recedes = mismatches.iter().map(|each| each.left == *cycle.expected(each.position)).collect();
        Witness { shifts, weight, weight_step: cycle.unit().iter().map(E::weight).sum(), mismatches, recedes }
    }
}
