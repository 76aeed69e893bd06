//! From the mismatch periods of the grammars to the edit periods of the stream.
//!
//! A shift of the grammars pairs them off. The pairs that differ are aligned one by one: the last
//! against any prefix, the first against any suffix, and the rest end to end. The suffixes of the
//! first pair give the shifts of the stream. A shift that lies in the last grammar has no pair to
//! go by, and is searched for between the first grammar and the last.

use hashbrown::{HashMap, HashSet};

use super::decomposer::{RepetitionEnds, Summary};
use super::grammar::{Encoded, Forest, GrammarPair, Span};
use crate::api::{Code, Edit, Engine, Error, Metric, Options, Progression, Report, Symbol, Witness};
use crate::headline::choice::{choose_headline, not_listed_note};
use crate::primitives::ShiftSet;
use crate::primitives::align::{self, AlignRules, Band, TracedEdit};

/// The edit periods of a stream, given the report on each repetition's encoded grammars, found with
/// [`grammar_options`](super::grammar_options).
///
/// ```
/// use periodflow_detectors::edit::{Decomposer, Grammar, grammar_options, verify};
/// use periodflow_detectors::{Detector, MismatchDetector, Options};
///
/// let mut stream = b"tick tock ".repeat(1000);
/// stream.remove(5555);
/// let options = Options::new().budget(2).seed(1);
///
/// let mut decomposer = Decomposer::new(&options)?;
/// let mut encoded = vec![Vec::new(); decomposer.repetitions()];
/// let mut encode = |repetition: u32, grammar: Grammar<u8>| encoded[repetition as usize].push(grammar.encode(1));
/// decomposer.push(&stream, &mut encode)?;
/// let summary = decomposer.finish(&mut encode);
///
/// let mut reports = Vec::new();
/// for grammars in &encoded {
///     let mut detector = MismatchDetector::new(&grammar_options(&options)?.length(grammars.len() as u64))?;
///     detector.push(grammars)?;
///     reports.push(detector.finish()?);
/// }
/// let report = verify(&options, &summary, &reports)?;
/// assert_eq!((report.period, report.distance), (Some(10), Some(2)));
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
pub fn verify<S: Symbol>(
    options: &Options<S>,
    summary: &Summary<S>,
    reports: &[Report<Encoded>],
) -> Result<Report<S>, Error> {
    let length = summary.outline.length;
    if !reports.iter().map(|report| report.length).eq(summary.outline.grammars.iter().copied()) {
        return Err(Error::Changed);
    }
    let mut verifier = Verifier::<S::Code>::new(options.edit_budget()?, length, options.last_shift(length));
    for (ends, report) in summary.ends.iter().zip(reports) {
        verifier.repetition(ends, report)?;
    }
    let mut found = ShiftSet::default();
    verifier.found.iter().for_each(|(shifts, _)| found.add(*shifts));
    let sketches: u64 = reports.iter().map(|report| report.state_bytes).sum();
    let mut report = Report::new(length, Metric::Edits, Engine::Sketch);
    report.state_bytes = sketches + (summary.peak_bytes + verifier.heap_bytes() + found.heap_bytes()) as u64;
    report.periods = found.finish();
    choose_headline(&mut report, &summary.frequencies, options);
    match (report.period, report.distance) {
        (Some(period), Some(distance)) => match verifier.origin(period, distance) {
            Some(origin) => {
                report.edits = verifier.edits(period, origin, &summary.opening).ok_or(Error::Undecodable)?;
                report.state_bytes += Band::trace_bytes(distance as usize) as u64;
            }
            None => report.notes.extend((distance > 0).then(|| no_places_note(period))),
        },
        (Some(period), None) => report.notes.push(not_listed_note(period)),
        _ => {}
    }
    report.notes.extend(summary.dictionary.note().filter(|_| !report.edits.is_empty()));
    Ok(report.map(|code| summary.dictionary.decode(code)))
}

fn no_places_note(period: u64) -> String {
    format!("the edits are not listed, as placing them in so long a stream takes more state; set `at` to {period}")
}

/// How some shifts were found, so that the edits of one of them can be worked out again.
#[derive(Clone, Copy)]
enum ShiftOrigin<'a> {
    /// Deleting the first symbols.
    Trivial,
    /// In the last grammar, which starts at this position.
    Last { first: Span, last: Span, start: u64 },
    /// From one witness, whose shift number `index` gives the first of them.
    Paired { source: WitnessSource<'a>, index: u64 },
}

/// A witness, with the ends and the number of grammars of its repetition.
#[derive(Clone, Copy)]
struct WitnessSource<'a> {
    ends: &'a RepetitionEnds,
    witness: &'a Witness<Encoded>,
    grammars: u64,
}

/// Two grammars to align, and the number of the earlier one.
#[derive(Clone, Copy)]
struct Pairing {
    position: u64,
    left: Span,
    right: Span,
    is_last: bool,
}

#[derive(Default)]
struct Verifier<'a, C> {
    budget: usize,
    length: u64,
    last_shift: u64,
    forest: Forest<C>,
    decoded: HashMap<&'a Encoded, Span>,
    /// The pairs of a first and a last grammar that have been searched.
    searched: HashSet<(&'a Encoded, &'a Encoded)>,
    found: Vec<(Progression, ShiftOrigin<'a>)>,
    work_space: usize,
}

impl<'a, C: Code> Verifier<'a, C> {
    fn new(budget: usize, length: u64, last_shift: u64) -> Self {
        let trivial = |shift| (Progression::single(shift, shift), ShiftOrigin::Trivial);
        let found = (1..=last_shift.min(budget as u64)).map(trivial).collect();
        Verifier { budget, length, last_shift, found, ..Verifier::default() }
    }

    fn span(&mut self, encoded: &'a Encoded) -> Result<Span, Error> {
        if !self.decoded.contains_key(encoded) {
            self.decoded.insert(encoded, self.forest.add(&encoded.decode().ok_or(Error::Undecodable)?));
        }
        Ok(self.decoded[encoded])
    }

    fn repetition(&mut self, ends: &'a RepetitionEnds, report: &'a Report<Encoded>) -> Result<(), Error> {
        let (Some(first), Some(last)) = (&ends.first, &ends.last) else { return Ok(()) };
        let start = self.length - last.length();
        // Repetitions often have the same ends, above all where the stream is one grammar.
        let high = self.last_shift.checked_sub(start).filter(|_| self.searched.insert((first, last)));
        if let Some(columns) = high.map(|high| u64::from(start == 0)..=high) {
            let (first, last, mut found) = (self.span(first)?, self.span(last)?, ShiftSet::default());
            let mut pair = GrammarPair::new(&self.forest, first, last);
            let used = align::search(&mut pair, AlignRules::edits(self.budget), 0, columns, start, &mut found);
            self.work_space = self.work_space.max(used + pair.peak_bytes + found.heap_bytes());
            self.found
                .extend(found.finish().into_iter().map(|shifts| (shifts, ShiftOrigin::Last { first, last, start })));
        }
        for witness in &report.witnesses {
            // Only at its first and last shift can a mismatch move to an end of the overlap.
            let count = witness.shifts.count;
            let mut edges = vec![0, 1, count - 1, count];
            edges.sort_unstable();
            edges.dedup();
            for &[index, end] in edges.array_windows() {
                self.shifts_of(WitnessSource { ends, witness, grammars: report.length }, index, end - index)?;
            }
        }
        Ok(())
    }

    /// The pairs to align at one of a witness's shifts, the first pair first.
    fn pairings(&mut self, source: WitnessSource<'a>, index: u64) -> Result<Vec<Pairing>, Error> {
        let WitnessSource { ends, witness, grammars } = source;
        let overlap = grammars - (witness.shifts.first + index * witness.shifts.step);
        let mismatches = witness.mismatches_at(index);
        let matching_start = ends.first.as_ref().filter(|_| mismatches.first().is_none_or(|first| first.position > 0));
        let start = matching_start.map(|first| (0, first, first));
        let pairs = start.into_iter().chain(mismatches.iter().map(|m| (m.position, m.left, m.right)));
        let pairing = |(position, left, right)| {
            Ok(Pairing { position, left: self.span(left)?, right: self.span(right)?, is_last: position + 1 == overlap })
        };
        if overlap > 1 { pairs.map(pairing).collect() } else { Ok(Vec::new()) }
    }

    /// Runs `with` on the diagonals on which an alignment of the pair can start.
    fn band<R>(&self, pairing: Pairing, budget: usize, with: impl FnOnce(Band) -> R) -> R {
        let mut pair = GrammarPair::new(&self.forest, pairing.left, pairing.right);
        let surplus = self.forest.length(pairing.right) as i64 - self.forest.length(pairing.left) as i64;
        let rules = AlignRules { budget, indels: true, any_prefix: pairing.is_last };
        with(Band::around(&mut pair, rules, if pairing.position == 0 { surplus } else { 0 }))
    }

    /// Verifies `count` of a witness's shifts, which have the same pairs, from number `index` on.
    fn shifts_of(&mut self, source: WitnessSource<'a>, index: u64, count: u64) -> Result<(), Error> {
        let (pairings, witness) = (self.pairings(source, index)?, source.witness);
        let Some((&first, rest)) = pairings.split_first() else { return Ok(()) };
        let mut spent = 0;
        for &pairing in rest {
            match self.band(pairing, self.budget - spent, |band| band.distances().find(|&(column, _)| column == 0)) {
                Some((_, distance)) => spent += distance as usize,
                None => return Ok(()),
            }
        }
        let (start, step) = (witness.weight + index * witness.weight_step, witness.weight_step.max(1));
        for (column, distance) in self.band(first, self.budget - spent, |band| band.distances()) {
            if let Some(room) = self.last_shift.checked_sub(start + column) {
                let (count, distance) = (count.min(room / step + 1), distance + spent as u64);
                let shifts = Progression { first: start + column, step, count, distance };
                self.found.push((shifts, ShiftOrigin::Paired { source, index }));
            }
        }
        Ok(())
    }

    /// One way in which a shift was found at this distance, if there is one that can place its edits.
    fn origin(&self, shift: u64, distance: u64) -> Option<(Progression, ShiftOrigin<'a>)> {
        self.found.iter().copied().find(|(shifts, origin)| {
            let lacks_places = matches!(origin, ShiftOrigin::Paired { source, .. } if source.ends.lengths.is_none());
            shifts.distance == distance && shifts.contains(shift) && !lacks_places
        })
    }

    /// The edits of one of the shifts that were found in this way.
    fn edits(
        &mut self,
        shift: u64,
        (shifts, origin): (Progression, ShiftOrigin<'a>),
        opening: &[u64],
    ) -> Option<Vec<Edit<u64>>> {
        let distance = shifts.distance;
        match origin {
            ShiftOrigin::Trivial => {
                let deletion =
                    |(position, &code)| Edit { position, right_position: shift, left: Some(code), right: None };
                Some((0..shift).zip(opening).map(deletion).collect())
            }
            ShiftOrigin::Last { first, last, start } => {
                let rules = AlignRules::edits(distance as usize);
                let mut pair = GrammarPair::new(&self.forest, first, last);
                let steps = Band::around(&mut pair, rules, (shift - start) as i64).trace(shift - start)?;
                Some(steps.into_iter().map(|step| self.edit(step, (first, 0), (last, start))).collect())
            }
            ShiftOrigin::Paired { source: source @ WitnessSource { ends, witness, .. }, index } => {
                let index = index + (shift - shifts.first) / shifts.step;
                let (later, mut edits) = (witness.shifts.first + index * witness.shifts.step, Vec::new());
                for pairing in self.pairings(source, index).ok()? {
                    let lengths = ends.lengths.as_ref()?;
                    let (left, right) = (lengths.start(pairing.position), lengths.start(pairing.position + later));
                    let column = if pairing.position == 0 { shift - right } else { 0 };
                    let steps = self.band(pairing, distance as usize, |band| band.trace(column))?;
                    let edit = |step| self.edit(step, (pairing.left, left), (pairing.right, right));
                    edits.extend(steps.into_iter().map(edit));
                }
                Some(edits)
            }
        }
    }

    /// The edit of a step between two grammars, each given with its start in the stream.
    fn edit(&self, step: TracedEdit, (left, left_start): (Span, u64), (right, right_start): (Span, u64)) -> Edit<u64> {
        Edit {
            position: left_start + step.row,
            right_position: right_start + step.column,
            left: self.forest.symbol(left, step.row).filter(|_| step.uses_row).map(C::into),
            right: self.forest.symbol(right, step.column).filter(|_| step.uses_column).map(C::into),
        }
    }

    fn heap_bytes(&self) -> usize {
        let found = self.found.capacity() * size_of::<(Progression, ShiftOrigin)>();
        self.forest.heap_bytes()
            + self.decoded.allocation_size()
            + self.searched.allocation_size()
            + found
            + self.work_space
    }
}
