//! How events keep their beat: the jitter, the missed and the extra ones, and the breaks that they make.

use super::breaks::BreakList;
use super::grid::NANOSECONDS;
use super::holes::Holes;
use super::instants::Instants;
use crate::api::{Break, BreakKind, Report, Timing, Token};
use crate::discovery::beats::chain::{BYTES_PER_EVENT, follow};
use crate::discovery::beats::pairs::Beat;
use crate::primitives::{quantile, scattered};

/// Where more than this share of the beats are followed by extra events, those are no breaks.
const HABITUAL: f64 = 0.25;
/// An event is off its beat by this many times the error of this quantile,
const OFF_BEAT: (f64, f32) = (3.0, 0.9);
/// which is this many standard deviations of normal jitter. It is also off by the second number of them more than
/// the largest that so many events have,
const DEVIATIONS: (f64, f64) = (1.645, 1.0);
/// and by at least this share of the period, and this many steps of the clock.
const LEAST_OFF: (f64, f64) = (0.02, 2.0);
/// With fewer beats, extra events are never habitual.
const FEWEST_FOR_HABIT: usize = 8;

/// From one event of the beat to the next.
struct Link {
    /// The instants at its ends.
    from: usize,
    to: usize,
    periods: u64,
    /// Its length less that many periods.
    error: f64,
}

/// Adds the timing and the breaks of `beat` to the report on these `sorted` times.
pub(super) fn add(report: &mut Report<Token>, sorted: &[i64], instants: &Instants, beat: &Beat) {
    let (times, period) = (&instants.times, beat.period);
    let chain = follow(times, beat);
    let rows = instants.first_rows(sorted);
    let link = |ends: &[u32]| {
        let (from, to) = (ends[0] as usize, ends[1] as usize);
        let gap = (times[to] - times[from]) as f64;
        let periods = (gap / period).round().max(1.0);
        Link { from, to, periods: periods as u64, error: gap - periods * period }
    };
    let links = chain.windows(2).map(link);
    let step_seconds = instants.resolution as f64 / NANOSECONDS;
    let holes = Holes::new(links.clone().map(|link| link.periods), period * step_seconds);
    let errors = scattered(chain.len().saturating_sub(1)).map(|at| link(&chain[at..]).error.abs() as f32);
    let usual = f64::from(quantile(&mut errors.collect::<Vec<_>>(), OFF_BEAT.1));
    let rare = ((2.0 * (chain.len() as f64).ln()).sqrt() + DEVIATIONS.1) / DEVIATIONS.0;
    let off_beat = (OFF_BEAT.0.max(rare) * usual).max(LEAST_OFF.0 * period).max(LEAST_OFF.1);
    let crowded = links.clone().filter(|link| rows[link.to] - rows[link.from] > 1).count();
    let is_habitual = chain.len() >= FEWEST_FOR_HABIT && crowded as f64 > HABITUAL * chain.len() as f64;

    let mut breaks = Stretches { list: BreakList::default(), open: None, sorted };
    let first = chain.first().map_or(0, |&first| rows[first as usize] as usize);
    if !is_habitual {
        breaks.extra(0, first);
    }
    let (mut slot, mut missed, mut squares, mut steady, mut was_off) = (0, 0, 0.0, 0_u64, false);
    for link in links {
        let (from, to) = (rows[link.from] as usize, rows[link.to] as usize);
        if !is_habitual {
            breaks.extra(from + 1, to);
        }
        let (lost, ahead) = holes.due(slot + 1..slot + link.periods);
        let is_off = link.error.abs() > off_beat;
        if lost > 0 {
            let due = sorted[from].saturating_add(((ahead + 1) as f64 * period * instants.resolution as f64) as i64);
            breaks.missed(to, due, lost);
        } else if is_off && !was_off && link.periods == 1 {
            breaks.off_beat(to, period * step_seconds, link.error * step_seconds);
        } else if !is_off && link.periods == 1 {
            (squares, steady) = (squares + link.error.powi(2), steady + 1);
        }
        // A late event makes the next seem early.
        was_off = is_off && !was_off;
        (slot, missed) = (slot + link.periods, missed + lost);
    }
    if let Some(&last) = chain.last().filter(|_| !is_habitual) {
        breaks.extra(rows[last as usize] as usize + 1, sorted.len());
    }
    breaks.finish().add_to(report);
    // A gap has the jitter of two events.
    let jitter_seconds = (squares / (2 * steady).max(1) as f64).sqrt() * step_seconds;
    report.timing = Some(Timing { jitter_seconds, missed, extra: (sorted.len() - chain.len()) as u64 });
    report.state_bytes += (times.len() * BYTES_PER_EVENT + holes.heap_bytes()) as u64;
    report
        .notes
        .extend(is_habitual.then(|| "Extra events are usual here, so they are not listed as breaks.".to_owned()));
    report.notes.extend(holes.note());
}

/// Gathers the breaks of a beat. Extra events in neighbouring periods are one.
struct Stretches<'a> {
    list: BreakList,
    open: Option<Break>,
    sorted: &'a [i64],
}

impl Stretches<'_> {
    fn at(&self, start: usize, end: usize, kind: BreakKind) -> Break {
        let time = |row: usize| self.sorted.get(row).or(self.sorted.last()).copied();
        let (time, end_time, start, end) = (time(start), time(end), start as u64, end as u64);
        Break { start, end, time, end_time, kind, expected: 0.0, found: 0.0, weight: 0.0 }
    }

    fn extra(&mut self, start: usize, end: usize) {
        if start == end {
            return;
        }
        let count = (end - start) as f64;
        let new = Break { found: count, weight: count, ..self.at(start, end, BreakKind::Extra) };
        match self.open.as_mut().filter(|open| open.end + 1 == new.start) {
            Some(open) => {
                let (expected, found, weight) = (open.expected + 1.0, open.found + 1.0 + count, open.weight + count);
                *open = Break { end: new.end, end_time: new.end_time, expected, found, weight, ..*open };
            }
            None => self.open.replace(new).into_iter().for_each(|closed| self.list.push(closed)),
        }
    }

    fn missed(&mut self, next: usize, due: i64, count: u64) {
        let (expected, weight) = (count as f64, count as f64);
        self.list.push(Break { time: Some(due), expected, weight, ..self.at(next, next, BreakKind::Missed) });
    }

    fn off_beat(&mut self, row: usize, period: f64, error: f64) {
        let kind = if error > 0.0 { BreakKind::Late } else { BreakKind::Early };
        let (found, weight) = (period + error, error.abs() / period);
        self.list.push(Break { expected: period, found, weight, ..self.at(row, row + 1, kind) });
    }

    fn finish(mut self) -> BreakList {
        self.open.into_iter().for_each(|last| self.list.push(last));
        self.list
    }
}
