//! Keeps each of the [`MEASURES`] with its record on either side, and finds the rows that go beyond a limit.

use serde::{Deserialize, Serialize};

use super::finding::{Symptom, ValueFinding};
use super::forecast::{DEVIATION, Forecast};
use super::limits::{Basis, MEASURES, Measure, RANGE, SURPRISE};
use super::record::{Block, PeakRecord, SKIPPED};
use crate::incident::evidence::Moment;

const COUNT: usize = MEASURES.len();
/// The weight of the latest row in each mean.
const RATES: [f32; COUNT] = {
    let (mut rates, mut index) = ([0.0; COUNT], 0);
    while index < COUNT {
        rates[index] = 1.0 / MEASURES[index].rows;
        index += 1;
    }
    rates
};
/// The bound of a bounded surprise, in deviations.
const BOUND: f32 = 5.0;
/// The rows that the recent surprise remembers, and those that the usual size of a jump does.
const RECENT_ROWS: f32 = 4.0;
const JUMP_MEMORY: f32 = 600.0;
/// A usual jump is at least this many deviations, or a smooth curve would be told for a slight kink.
const LEAST_JUMP: f32 = 0.2;
/// Trouble counts in a fading mean as at most this many limits. So it ends soon, and widens the limit little.
const MOST_OVER_LIMIT: f32 = 1.3;
/// A shift goes on while it keeps this share of its limit. Less joins more flaps, and resolves later.
const LASTING_SHARE: f32 = 0.7;
/// A trouble seems over once the recent rows are off by less than this share of its worst, or to the other side.
const RECOVERED: f32 = 0.35;
/// What is kept of a shift after each such row.
const KEPT_SHIFT: f32 = 0.5;
/// The deviations by which a row must miss its forecast for its value to be told, alone or in a mean.
const SURPRISING_ROW: f32 = 4.5;
const SURPRISING_MEAN: f32 = 2.0;
/// The same for the recent rows, if a shift is to be told. Without it, a long mean tells of trouble that is over.
const STILL_SHIFTED: f32 = 1.0;
/// A stream with smaller usual jumps than this wanders, and its slow shifts are its own. White noise has 0.86.
const STEADY_JUMP: f32 = 0.65;
/// The first rows of a record are left out of it, since the means have not settled.
const UNSETTLED_ROWS: u16 = 16;
/// The rows for which surprises are only learnt, after the forecast has changed.
const RELEARNING_ROWS: u16 = 48;
/// The blocks after which renewed records replace the old.
const RENEWING_BLOCKS: u8 = 3;

/// Keeps the means of an idle stream from fading into subnormal numbers, which are slow.
const NOT_SUBNORMAL: f32 = 1e-30;

/// Which measures may give a finding.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    Nothing,
    /// Only a row beyond the range of the values.
    Range,
    /// Only a row far from those just before it.
    Jumps,
    SingleRows,
    Everything,
}

/// One row, and the terms on which it is judged.
pub(super) struct JudgedRow {
    pub(super) at: Moment,
    pub(super) value: f32,
    pub(super) forecast: Forecast,
    /// The step that the values move in.
    pub(super) resolution: f32,
    /// The deviations by which the forecast lies above the least possible value.
    pub(super) room: f32,
    pub(super) strictness: f32,
    pub(super) is_in_trouble: bool,
    pub(super) scope: Scope,
}

/// They are kept apart from the records, which most rows then need not touch.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct BlockPeaks([[f32; COUNT]; 2]);

impl Default for BlockPeaks {
    fn default() -> Self {
        BlockPeaks([[f32::MIN; COUNT]; 2])
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Measurements {
    means: [f32; COUNT],
    /// A mean of the latest rows' distances from their forecasts, with no bound.
    offset: f32,
    /// The highest of each mean and of its negative, in the current block.
    peaks: BlockPeaks,
    /// Above, then below.
    records: [[PeakRecord; 2]; COUNT],
    /// The last bounded surprise, a mean of the latest, and the mean distance between the two.
    last: f32,
    recent: f32,
    usual_jump: f32,
    /// The largest size of the recent surprise in the present trouble.
    worst: f32,
    /// The row since which the recent surprise has kept to one side.
    departed: Moment,
    /// The rows that the records of values rest on, and those of surprises.
    value_rows: u16,
    surprise_rows: u16,
    renewing_blocks: u8,
    keeps_spikes: bool,
}

impl Measurements {
    /// Measures a row, and returns the first finding that is not excused.
    #[inline]
    pub(super) fn push(
        &mut self,
        row: &JudgedRow,
        mut is_excused: impl FnMut(&ValueFinding) -> bool,
    ) -> Option<Box<ValueFinding>> {
        let before = self.recent;
        self.measure(row);
        let least = row.strictness.sqrt() * if row.is_in_trouble { LASTING_SHARE } else { 1.0 };
        let is_surprising = (row.value - row.forecast.value).abs() > SURPRISING_MEAN * row.forecast.noise;
        let is_beyond: [bool; COUNT] = std::array::from_fn(|index| {
            let (measure, (centre, unit)) = (&MEASURES[index], scale(&MEASURES[index], row.forecast));
            let distance = self.means[index] - centre;
            let is_far =
                (distance > least * measure.floor * unit) | (-distance > least * measure.floor_below(row.room) * unit);
            is_far & (is_surprising | (measure.basis != Basis::Value))
        });
        let mut finding = None;
        if is_beyond == [false; COUNT] && self.surprise_rows > UNSETTLED_ROWS {
            (0..COUNT).for_each(|index| self.note(index));
            return None;
        }
        for (index, measure) in MEASURES.iter().enumerate() {
            if is_beyond[index] && self.may_judge(measure, row.scope) {
                // One finding is enough, so later ones are not looked up.
                let is_first = finding.is_none();
                finding = finding.or(self.judge(index, row, before, &mut |finding| is_first && is_excused(finding)));
            } else if self.rows(measure) > UNSETTLED_ROWS {
                self.note(index);
            }
        }
        finding
    }

    #[inline]
    fn note(&mut self, index: usize) {
        let (mean, [above, below]) = (self.means[index], &mut self.peaks.0);
        above[index] = if mean > above[index] { mean } else { above[index] };
        below[index] = if -mean > below[index] { -mean } else { below[index] };
    }

    #[inline]
    fn measure(&mut self, row: &JudgedRow) {
        if self.value_rows == 0 {
            self.means = MEASURES.map(|measure| if measure.basis == Basis::Value { row.value } else { 0.0 });
        }
        self.value_rows = self.value_rows.saturating_add(1);
        self.surprise_rows = self.surprise_rows.saturating_add(1);
        let offset = row.value - row.forecast.value;
        let surprise = offset / row.forecast.noise;
        let bounded = surprise.clamp(-BOUND, BOUND);
        let jump = (surprise - self.recent) / self.jump_deviation();
        let inputs: [f32; COUNT] = std::array::from_fn(|index| match MEASURES[index].basis {
            Basis::Surprise => surprise,
            Basis::Value => row.value,
            Basis::Jump => jump,
            Basis::Bounded => bounded,
            Basis::Change => (bounded - self.last).abs(),
        });
        for (index, rate) in RATES.into_iter().enumerate() {
            self.means[index] = (1.0 - rate) * self.means[index] + (rate * inputs[index] + NOT_SUBNORMAL);
        }
        self.offset += (offset - self.offset) / RECENT_ROWS + NOT_SUBNORMAL;
        if !row.is_in_trouble {
            let rows = f32::from(self.surprise_rows).min(JUMP_MEMORY);
            self.usual_jump += ((bounded - self.recent).abs() - self.usual_jump) / rows;
        }
        let recent = self.recent + (bounded - self.recent) / RECENT_ROWS;
        if self.recent.abs() < STILL_SHIFTED / 2.0 || recent * self.recent < 0.0 {
            self.departed = row.at;
        }
        self.worst = if row.is_in_trouble { self.worst.max(recent.abs()) } else { 0.0 };
        if row.is_in_trouble && (recent * self.recent < 0.0 || recent.abs() < RECOVERED * self.worst) {
            self.end_shifts(KEPT_SHIFT);
        }
        (self.last, self.recent) = (bounded, recent);
    }

    /// Takes a trouble that seems over out of the long means, where it would linger and then enter the records.
    fn end_shifts(&mut self, kept: f32) {
        for (index, measure) in MEASURES.iter().enumerate().filter(|(_, it)| it.basis == Basis::Bounded) {
            if measure.rows > RECENT_ROWS {
                self.means[index] *= kept;
            }
        }
    }

    fn jump_deviation(&self) -> f32 {
        (DEVIATION * self.usual_jump).max(LEAST_JUMP)
    }

    fn rows(&self, measure: &Measure) -> u16 {
        if measure.basis == Basis::Value { self.value_rows } else { self.surprise_rows }
    }

    fn may_judge(&self, measure: &Measure, scope: Scope) -> bool {
        self.rows(measure) > RELEARNING_ROWS
            && match scope {
                Scope::Nothing => false,
                Scope::Range => measure.basis == Basis::Value && measure.rows == 1.0,
                Scope::Jumps => measure.basis == Basis::Jump,
                Scope::SingleRows => measure.rows == 1.0,
                Scope::Everything => true,
            }
    }

    /// How far a measure may go below its centre, and above, in its units.
    fn limits(&self, index: usize, row: &JudgedRow) -> (f32, f32) {
        let measure = &MEASURES[index];
        let (centre, unit) = scale(measure, row.forecast);
        // A count may pass its record by one, unless it has never moved that far.
        let step = match measure.basis {
            Basis::Bounded | Basis::Change => 0.0,
            Basis::Jump => row.resolution / row.forecast.noise / self.jump_deviation(),
            Basis::Surprise | Basis::Value => row.resolution / row.forecast.noise / measure.rows,
        };
        let [above, below] = &self.records[index];
        let limit = |floor: f32, record: f32| {
            measure.limit(floor, record / unit, self.rows(measure), row.strictness) + step.min(record.max(0.0) / unit)
        };
        (limit(measure.floor_below(row.room), below.value() + centre), limit(measure.floor, above.value() - centre))
    }

    /// The least and the most that a single row may be.
    pub(super) fn band(&self, forecast: Forecast, resolution: f32, strictness: f32) -> (f32, f32) {
        let (at, value, scope) = (Moment::default(), forecast.value, Scope::Everything);
        let row =
            JudgedRow { at, value, forecast, resolution, room: f32::MAX, strictness, is_in_trouble: false, scope };
        let (surprise, range, noise) = (self.limits(SURPRISE, &row), self.limits(RANGE, &row), forecast.noise);
        let level = (forecast.level - value) / noise;
        let below = surprise.0.min((range.0 - level).max(SURPRISING_ROW));
        let above = surprise.1.min((range.1 + level).max(SURPRISING_ROW));
        (value - below * noise, value + above * noise)
    }

    /// Judges a measure that is beyond its floor. `before` is the recent surprise without this row.
    #[cold]
    fn judge(
        &mut self,
        index: usize,
        row: &JudgedRow,
        before: f32,
        is_excused: &mut dyn FnMut(&ValueFinding) -> bool,
    ) -> Option<Box<ValueFinding>> {
        let measure = &MEASURES[index];
        let (centre, unit) = scale(measure, row.forecast);
        let (distance, limits) = ((self.means[index] - centre) / unit, self.limits(index, row));
        let (side, sign, limit) = if distance >= 0.0 { (0, 1.0, limits.1) } else { (1, -1.0, limits.0) };
        let share = if row.is_in_trouble && measure.basis == Basis::Bounded { LASTING_SHARE } else { 1.0 };
        let surprise = sign * (row.value - row.forecast.value) / row.forecast.noise;
        let is_current = match measure.basis {
            Basis::Value if measure.rows == 1.0 => surprise > SURPRISING_ROW,
            Basis::Value => surprise.min(sign * self.recent) > SURPRISING_MEAN,
            Basis::Bounded => surprise.min(sign * self.recent) > STILL_SHIFTED.min(measure.floor / 2.0),
            Basis::Surprise | Basis::Jump | Basis::Change => true,
        };
        let finding =
            (distance.abs() > share * limit && is_current).then(|| Box::new(self.finding(index, row, before, limits)));
        let is_excused = finding.as_deref().is_some_and(is_excused);
        if matches!(measure.basis, Basis::Bounded | Basis::Change) {
            self.means[index] = sign * distance.abs().min(MOST_OVER_LIMIT * limit);
        }
        self.peaks.0[side][index] = self.peaks.0[side][index].max(sign * self.means[index]);
        if is_excused {
            self.means[index] = centre;
            if measure.basis != Basis::Value {
                self.peaks.0[side][index] = SKIPPED;
            }
        }
        finding.filter(|_| !is_excused)
    }

    fn finding(&self, index: usize, row: &JudgedRow, before: f32, (below, above): (f32, f32)) -> ValueFinding {
        let (measure, mean) = (&MEASURES[index], self.means[index]);
        let Forecast { value: forecast, noise, level, .. } = row.forecast;
        let (middle, unit) = match measure.basis {
            Basis::Value => (level, noise),
            Basis::Jump => (forecast + before * noise, noise * self.jump_deviation()),
            _ => (forecast, noise),
        };
        let found = match measure.basis {
            Basis::Bounded if mean > 0.0 => forecast + self.offset.max(mean * noise),
            Basis::Bounded => forecast + self.offset.min(mean * noise),
            Basis::Value => mean,
            _ => row.value,
        };
        let symptom = measure.symptom();
        let expected = if symptom == Symptom::Jump { middle } else { forecast };
        ValueFinding {
            symptom,
            since: if symptom == Symptom::Shift { self.departed } else { row.at },
            rows: measure.rows as u16,
            expected,
            found,
            low: (middle - below * unit).min(expected),
            high: (middle + above * unit).max(expected),
        }
    }

    /// Ends a block of each record. One that a shift is still raising goes on, or a slow decay would raise it in steps.
    pub(super) fn end_block(&mut self, block: Block, level: f32, is_learning: bool) {
        if self.renewing_blocks == 1 {
            self.records_of_forecast().for_each(PeakRecord::forget_last_era);
            self.surprise_rows = self.surprise_rows.min(RELEARNING_ROWS + 1);
        }
        self.renewing_blocks = self.renewing_blocks.saturating_sub(1);
        if block != Block::Untroubled {
            self.end_shifts(0.0);
        }
        let is_steady = self.usual_jump > STEADY_JUMP;
        for (index, (measure, mean)) in MEASURES.iter().zip(self.means).enumerate() {
            let may_go_on = measure.basis == Basis::Bounded
                && measure.rows > RECENT_ROWS
                && is_steady
                && block == Block::Untroubled
                && !is_learning;
            let centre = if measure.basis == Basis::Value { level } else { 0.0 };
            for (side, (mean, centre)) in [(mean, centre), (-mean, -centre)].into_iter().enumerate() {
                let record = &mut self.records[index][side];
                if !(may_go_on && record.value() > f32::MIN && mean > record.value().max(measure.floor / 2.0)) {
                    record.end_block(std::mem::replace(&mut self.peaks.0[side][index], f32::MIN), block, centre);
                }
            }
        }
    }

    pub(super) fn end_era(&mut self) {
        self.records.iter_mut().flatten().for_each(PeakRecord::end_era);
    }

    /// Moves the records of values with a stream that has grown or stepped.
    pub(super) fn rescale_values(&mut self, gain: f32, offset: f32) {
        for (_, [above, below]) in MEASURES.iter().zip(&mut self.records).filter(|(it, _)| it.basis == Basis::Value) {
            above.rescale(gain, offset);
            below.rescale(gain, -offset);
        }
    }

    /// Starts again after a step that kept the season. The records stand: new ones would take the first hours,
    /// which may be a night, for all that the stream does.
    pub(super) fn after_step(&self, gain: f32, offset: f32) -> Self {
        let mut next = Measurements { records: self.records, ..Measurements::default() };
        next.rescale_values(gain, offset);
        next
    }

    /// Forgets all that rests on the forecast, and judges none of it for a while.
    pub(super) fn forget_surprises(&mut self) {
        (self.surprise_rows, self.recent) = (0, 0.0);
        for index in (0..COUNT).filter(|&index| MEASURES[index].basis != Basis::Value) {
            (self.means[index], self.records[index]) = Default::default();
            self.peaks.0.iter_mut().for_each(|peaks| peaks[index] = f32::MIN);
        }
    }

    /// Starts new records for a better forecast. The old ones stand until those are ready, so judging goes on.
    /// From one season to another the stream `keeps_spikes`, which are its own.
    pub(super) fn renew_surprises(&mut self, keeps_spikes: bool) {
        (self.renewing_blocks, self.keeps_spikes) = (RENEWING_BLOCKS, keeps_spikes);
        self.records_of_forecast().for_each(PeakRecord::restart_era);
    }

    /// The records that a better forecast lowers.
    fn records_of_forecast(&mut self) -> impl Iterator<Item = &mut PeakRecord> {
        let of_surprises = MEASURES.iter().zip(&mut self.records).filter(|(measure, _)| measure.basis != Basis::Value);
        of_surprises
            .flat_map(|(measure, records)| &mut records[usize::from(self.keeps_spikes && measure.rows == 1.0)..])
    }

    /// The rows that the records of surprises rest on, up to 65,535.
    pub(super) fn surprise_rows(&self) -> u16 {
        self.surprise_rows
    }
}

/// The point that a measure is taken from, and the size of one deviation in it.
#[inline]
fn scale(measure: &Measure, forecast: Forecast) -> (f32, f32) {
    if measure.basis == Basis::Value { (forecast.level, forecast.noise) } else { (0.0, 1.0) }
}
