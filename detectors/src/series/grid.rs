//! Lays timed rows on a grid of equal steps, so that a gap keeps the rows after it in phase.
//!
//! The grid has at most [`slot_limit`] slots, whatever the span of time.

use crate::api::Error;
use crate::primitives::{finite_mean, scattered};

/// The slots that a row may take on average, and those that any stream may have. Longer gaps are shortened to fit.
const SLOTS_PER_ROW: u64 = 16;
const LEAST_SLOTS: u64 = 1 << 16;
/// About how many gaps the step is inferred from.
const GAPS_SAMPLED: usize = 4096;
/// One gap in this many is shorter than the one that is tried as the step where most rows are absent.
const SHORT_QUANTILE: usize = 8;
/// Rows are regular if this percentage of their gaps are whole steps,
const REGULAR_PERCENT: usize = 90;
/// to within this share of the typical gap,
const TYPICAL_SLACK: f64 = 0.3;
/// or this share of a short one, which fits by chance more easily.
const SHORT_SLACK: f64 = 0.05;
/// Irregular rows get their mean gap as the step, leaving out gaps over this many times the typical one.
const LONGEST_USUAL: f64 = 8.0;
/// A tick within this share of the rows' own step is that step.
const SAME_STEP: f64 = 0.01;
/// A gap is taken for a wrong date if it is this many times as long as all the rows together,
const WRONG_DATE_FACTOR: usize = 4;
/// and at least this many typical gaps.
const WRONG_DATE_GAPS: usize = 1024;
/// If this percentage of the gaps equal the step, it is exact. Otherwise their mean is closer.
const EXACT_PERCENT: usize = 75;

/// Where each row lies.
pub(super) struct Grid {
    /// The slot of each row, from 0 and never decreasing.
    pub(super) slots: Vec<u32>,
    /// In nanoseconds.
    pub(super) step: f64,
    shortened_gaps: usize,
}

/// The most slots that this many rows may be spread over.
pub(super) fn slot_limit(rows: usize, max_kept: u64) -> u64 {
    (SLOTS_PER_ROW * rows as u64).max(LEAST_SLOTS).min(max_kept).min(u32::MAX.into())
}

/// The median time from a row to the one `rows` later, unless that is zero or there is none.
pub(super) fn typical_span(times: &[i64], rows: usize) -> Option<u64> {
    let starts = scattered(times.len().saturating_sub(rows));
    median(starts.map(|at| times[at + rows].abs_diff(times[at])).collect()).filter(|&span| span > 0)
}

fn median(mut spans: Vec<u64>) -> Option<u64> {
    let middle = spans.len().checked_sub(1)? / 2;
    Some(*spans.select_nth_unstable(middle).1)
}

/// The longest that a gap may stay, for all `gaps` to fit in `room`. `None` if they fit as they are.
pub(super) fn longest_gap(gaps: impl Iterator<Item = u64> + Clone, room: u64) -> Option<u64> {
    let fits = |longest: u64| gaps.clone().fold(0_u64, |sum, gap| sum.saturating_add(gap.min(longest))) < room;
    let mut halves = std::iter::successors(Some(room), |&longest| (longest > 1).then_some(longest / 2));
    (!fits(u64::MAX)).then(|| halves.find(|&longest| 2 * longest <= room && fits(longest)).unwrap_or(0))
}

impl Grid {
    /// `times` are in order, and not empty. Without a `tick`, not all are equal.
    pub(super) fn new(times: &[i64], tick: Option<u64>, max_kept: u64) -> Result<Self, Error> {
        let gaps = times.windows(2).map(|pair| pair[1].abs_diff(pair[0]));
        let stride = (times.len() / GAPS_SAMPLED) | 1;
        let mut sample: Vec<u64> = gaps.clone().filter(|&gap| gap > 0).step_by(stride).collect();
        sample.sort_unstable();
        let typical = sample.get(sample.len().saturating_sub(1) / 2).map_or(1.0, |&gap| gap as f64);
        // Where most rows are absent, the grid's step is a shorter gap than the typical one.
        let short = sample.get(sample.len() / SHORT_QUANTILE).map_or(1.0, |&gap| gap as f64);
        let fits = |step: f64, slack: f64| {
            let near = |&&gap: &&u64| {
                gap as f64 > step / 2.0 && (gap as f64 / step - (gap as f64 / step).round()).abs() <= slack
            };
            100 * sample.iter().filter(near).count() >= REGULAR_PERCENT * sample.len()
        };
        let regular =
            [(typical, TYPICAL_SLACK), (short, SHORT_SLACK)].into_iter().find(|&(step, slack)| fits(step, slack));
        let mean = || {
            let usual = sample.iter().map(|&gap| gap as f64).filter(|&gap| gap <= LONGEST_USUAL * typical);
            usual.clone().sum::<f64>() / usual.count() as f64
        };
        let step = tick.map(|tick| tick as f64).or(regular.map(|(step, _)| step)).unwrap_or_else(mean);
        let by_gaps = regular.is_some_and(|(own, _)| (own / step - 1.0).abs() < SAME_STEP);

        // Rounding each gap follows a clock that drifts, and months of unequal length.
        let slot = |time: i64| (time.abs_diff(times[0]) as f64 / step) as u64;
        let advance = |pair: &[i64]| match pair[1].abs_diff(pair[0]) as f64 {
            gap if gap == step => 1,
            gap if by_gaps => (gap / step + 0.5) as u64,
            _ => slot(pair[1]) - slot(pair[0]),
        };
        let advances = times.windows(2).map(advance);
        // A gap far longer than all the rows together is most often a wrong date. It is closed.
        let wrong_date_gap =
            ((WRONG_DATE_FACTOR * times.len()).max(WRONG_DATE_GAPS) as f64 * (typical / step).max(1.0)) as u64;
        let closed = advances.clone().map(|advance| if advance > wrong_date_gap { 2 } else { advance });
        let longest = longest_gap(closed, slot_limit(times.len(), max_kept));
        if longest.is_some_and(|longest| (longest as f64) < (typical / step).max(1.0)) {
            return Err(too_fine(step));
        }
        let mut grid = Grid { slots: Vec::with_capacity(times.len()), step, shortened_gaps: 0 };
        let (mut reached, mut elapsed, mut counted) = (0, 0.0, 0);
        grid.slots.push(0);
        for (advance, gap) in advances.zip(gaps) {
            let taken = if advance > wrong_date_gap { 2 } else { advance.min(longest.unwrap_or(u64::MAX)) };
            grid.shortened_gaps += usize::from(taken < advance);
            reached += taken as u32;
            grid.slots.push(reached);
            if advance <= 2 {
                (elapsed, counted) = (elapsed + gap as f64, counted + advance);
            }
        }
        let exact = 100 * sample.iter().filter(|&&gap| gap as f64 == step).count() >= EXACT_PERCENT * sample.len();
        if by_gaps && tick.is_none() && !exact && counted > 0 {
            grid.step = elapsed / counted as f64;
        }
        Ok(grid)
    }

    fn len(&self) -> usize {
        self.slots.last().map_or(0, |&last| last as usize + 1)
    }

    fn filled(&self) -> usize {
        1 + self.slots.windows(2).filter(|pair| pair[0] != pair[1]).count()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&*self.slots)
    }

    /// The mean of each slot's finite values, or NaN.
    pub(super) fn means(&self, values: Vec<f64>) -> Vec<f64> {
        if self.filled() == self.len() && self.len() == values.len() {
            return values;
        }
        let mut means = vec![f64::NAN; self.len()];
        let mut rest = &values[..];
        for rows in self.slots.chunk_by(|a, b| a == b) {
            let here;
            (here, rest) = rest.split_at(rows.len());
            means[rows[0] as usize] = finite_mean(here);
        }
        means
    }

    /// Says how positions differ from rows, if they do. `sharing` tells what became of rows in one slot.
    pub(super) fn notes(&self, sharing: &str) -> Vec<String> {
        let (empty, shared) = (self.len() - self.filled(), self.slots.len() - self.filled());
        let mut notes = Vec::new();
        if empty + shared > 0 {
            notes.push(format!("Positions count steps of {}, not rows.", format_duration(self.step)));
        }
        notes.extend((empty > 0).then(|| format!("Steps with no row count as missing: {empty}.")));
        notes.extend((shared > 0).then(|| format!("Where rows share a step, {sharing}. Extra rows: {shared}.")));
        notes.extend(shortened_note(self.shortened_gaps));
        notes
    }
}

pub(super) fn shortened_note(gaps: usize) -> Option<String> {
    (gaps > 0).then(|| format!("Very long gaps in time were shortened: {gaps}."))
}

pub(super) fn too_fine(step: f64) -> Error {
    Error::InvalidInput(format!(
        "a tick of {} makes too many symbols of so few rows; raise `tick`, or `max_kept` if that was lowered",
        format_duration(step)
    ))
}

/// Nanoseconds in a second.
pub(super) const NANOSECONDS: f64 = 1e9;

/// A span of time in the largest unit that keeps it above 1, for notes.
pub(super) fn format_duration(nanoseconds: f64) -> String {
    const UNITS: [(f64, &str); 6] =
        [(86_400e9, "d"), (3_600e9, "h"), (60e9, "min"), (1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (size, name) = UNITS.into_iter().find(|&(size, _)| nanoseconds >= size).unwrap_or((1.0, "ns"));
    format!("{} {name}", (nanoseconds / size * 1e3).round() / 1e3)
}
