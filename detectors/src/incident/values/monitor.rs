//! Watches values on one grid: forecasts each, judges it, and learns from it unless it is trouble.
//!
//! It holds a history of a bounded number of slots. A row costs O(1), and the search for a cycle adds
//! O(log history) for each slot.

use serde::{Deserialize, Serialize};

use super::awaited::AwaitedFeature;
use super::clock_change::follow_clock_change;
use super::finding::{Symptom, ValueFinding};
use super::forecast::{Forecast, Forecaster, Forecasts, Lesson};
use super::frozen::FrozenTest;
use super::grid::{DAY, Grid};
use super::history::History;
use super::measures::{JudgedRow, Measurements, Scope};
use super::precedent::{Precedent, find_precedent};
use super::record::Block;
use super::trouble::{Course, TroubleTimer};
use crate::incident::evidence::Moment;

/// The rows that are only learnt from, at the start and after a lasting change.
const LEARNING_ROWS: u32 = 100;
const RELEARNING_ROWS: u32 = 48;
/// Slow rows are learnt in this time, if it holds at least the fewer of those.
const LONGEST_LEARNING: i64 = 3 * DAY;
/// The slots from one look for growth and a change of clocks to the next, if there is no day. With one, it is half.
const REVIEW_SLOTS: u32 = 256;
/// The noise is at least this share of the step that the values move in, however seldom they do.
const LEAST_NOISE: f32 = 0.1;
/// A stream of up to this many rows starts its records afresh when it gets a season.
const YOUNG_ROWS: u32 = 1000;
/// The rows of a block of the records. Longer blocks learn a spiky stream later; shorter ones learn a trouble's onset.
const BLOCK_ROWS: u32 = 24;
/// An era of the records is this many rows, and at least this long, so that it holds a weekly job twice.
const ERA_ROWS: u32 = 6000;
const ERA: i64 = 15 * DAY;
/// Trouble is the new normal after a day, within these bounds in slots. Sooner, an outage's end is told as trouble.
const LASTING_SLOTS: (u32, u32) = (24, 288);
/// Fast rows get more slots, up to that day, as long as those are at most one part in this many of all their rows.
const LASTING_PARTS: u32 = 3;
/// With a season, it has to outlast a weekend.
const LASTING_DAYS: f32 = 2.4;
/// The first search for a cycle, and the longest wait for the next, in slots.
const FIRST_SEARCH: u32 = 98;
const RAREST_SEARCH: u32 = 8192;
/// Until the history is full, a wait is this many times its length, or the second once a season is clear.
/// Shorter waits find a cycle sooner, but a search costs more than judging all the rows that it covers.
const SEARCH_WAITS: (f32, f32) = (1.5, 4.0);

/// What the judge decides for a monitor.
pub(super) struct MonitorTerms {
    pub(super) strictness: f32,
    /// The least value that the stream can have.
    pub(super) least: f32,
    /// The slots of history to keep, at least one, and the longest period to look for.
    pub(super) slots: usize,
    pub(super) longest: usize,
    /// What it judges while it has no season. Another monitor has the rest.
    pub(super) scope: Scope,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct GridMonitor {
    pub(super) grid: Grid,
    history: History,
    pub(super) forecaster: Forecaster,
    measurements: Measurements,
    frozen: FrozenTest,
    /// What was expected of the latest row.
    latest: Forecast,
    awaited: Option<Box<AwaitedFeature>>,
    trouble: TroubleTimer,
    /// The rows still to come before it judges.
    learning_rows: u32,
    /// The slots until growth and a change of clocks are looked for.
    until_review: u32,
    rows: u32,
    block_rows: u32,
    era_rows: u32,
    until_search: u32,
}

impl GridMonitor {
    pub(super) fn new(grid: Grid) -> Self {
        GridMonitor {
            grid,
            history: History::default(),
            forecaster: Forecaster::default(),
            measurements: Measurements::default(),
            frozen: FrozenTest::default(),
            latest: Forecast::default(),
            awaited: None,
            trouble: TroubleTimer::default(),
            learning_rows: grid.slots_in(LONGEST_LEARNING).unwrap_or(u32::MAX).clamp(RELEARNING_ROWS, LEARNING_ROWS),
            until_review: 0,
            rows: 0,
            block_rows: 0,
            era_rows: 0,
            until_search: FIRST_SEARCH,
        }
    }

    pub(super) fn push(&mut self, at: Moment, value: f32, terms: &MonitorTerms) -> Option<Box<ValueFinding>> {
        let passed = self.history.advance(self.grid.slot(at), terms.slots);
        self.history.set_newest(value);
        if passed > 0 {
            self.seek_seasons(terms);
        }
        let mut forecasts = self.forecaster.expect(&self.history);
        forecasts.trusted.noise = forecasts.trusted.noise.max(LEAST_NOISE * self.frozen.resolution());
        self.latest = forecasts.trusted;
        let (finding, lesson) = self.judge(at, value, &forecasts, passed, terms);
        let had_season = self.forecaster.has_clear_season();
        if self.forecaster.learn(&forecasts, value, lesson) {
            match had_season || self.rows > YOUNG_ROWS {
                true => self.measurements.renew_surprises(had_season),
                false => self.measurements.forget_surprises(),
            }
        }
        if lesson == Lesson::Ranking {
            self.history.mark_newest_as_trouble();
        }
        self.rows = self.rows.saturating_add(1);
        self.learning_rows = self.learning_rows.saturating_sub(1);
        self.follow_trouble(finding.is_some(), passed);
        finding
    }

    fn seek_seasons(&mut self, terms: &MonitorTerms) {
        let day = self.grid.day();
        if let Some(day) = day {
            self.forecaster.follow_calendar(&self.history, day);
        } else if self.forecaster.drop_seasons_over(terms.longest) {
            self.measurements.forget_surprises();
        }
        self.until_review = self.until_review.saturating_sub(1);
        if self.until_review == 0 {
            self.until_review = day.map_or(REVIEW_SLOTS, |day| day / 2);
            if terms.scope == Scope::Range && self.forecaster.drop_false_cycle(&self.history) {
                self.measurements.forget_surprises();
            }
            self.forecaster.sharpen_cycle(&self.history, terms.longest);
            self.forecaster.follow_growth(&self.history);
            if let Some(growth) = self.forecaster.daily_growth() {
                // By half a day's worth, or every peak of a growing stream would be at its record.
                self.measurements.rescale_values(growth.sqrt(), 0.0);
            }
            if let Some(day) = day.filter(|_| self.forecaster.trusted().is_some()) {
                follow_clock_change(&mut self.history, day as usize);
            }
            self.forecaster.forget_medians();
        }
        self.until_search = self.until_search.saturating_sub(1);
        if self.until_search == 0 {
            self.forecaster.search(&self.history, terms.longest, day);
            self.forecaster.forget_medians();
            let held = self.history.len();
            let wait = held as f32 * if self.forecaster.has_clear_season() { SEARCH_WAITS.1 } else { SEARCH_WAITS.0 };
            self.until_search = if held < terms.slots {
                (wait as u32).min((terms.slots - held) as u32).max(FIRST_SEARCH)
            } else {
                RAREST_SEARCH
            };
        }
    }

    fn judge(
        &mut self,
        at: Moment,
        value: f32,
        forecasts: &Forecasts,
        passed: u32,
        terms: &MonitorTerms,
    ) -> (Option<Box<ValueFinding>>, Lesson) {
        let (is_in_trouble, has_season) = (self.is_in_trouble(), self.forecaster.trusted().is_some());
        let scope = match (self.is_learning(), has_season) {
            (true, _) => Scope::Nothing,
            // A short cycle lags behind the slopes of the day, which would pass for shifts.
            (false, true) if terms.scope == Scope::Range && self.has_records_of_a_day() => Scope::SingleRows,
            (false, true) if terms.scope == Scope::Range => Scope::Range,
            (false, true) => Scope::Everything,
            (false, false) if self.is_in_first_day() => Scope::Jumps,
            (false, false) => terms.scope,
        };
        let (resolution, strictness) = (self.frozen.resolution(), terms.strictness);
        let room = (forecasts.trusted.value - terms.least) / forecasts.trusted.noise;
        let row =
            JudgedRow { at, value, forecast: forecasts.trusted, resolution, room, strictness, is_in_trouble, scope };
        let overdue = self.awaited.take_if(|awaited| awaited.wait(passed));
        let mut lesson = Lesson::Whole;
        let beyond = self.measurements.push(&row, |finding| {
            // On a slope, any change of level looks like a shift in time, and would end the trouble.
            match find_precedent(finding, &self.forecaster, &self.history, !is_in_trouble) {
                None => return false,
                Some(Precedent::Shifted(Some(slack))) if finding.symptom == Symptom::Outlier => {
                    AwaitedFeature::keep_largest(&mut self.awaited, finding, slack);
                }
                Some(_) => {}
            }
            lesson = Lesson::Bounded;
            true
        });
        if scope == Scope::Everything && !is_in_trouble {
            AwaitedFeature::notice(&mut self.awaited, &row, forecasts, &self.forecaster, &self.history);
        }
        let frozen = self.frozen.push(&row).filter(|_| !matches!(scope, Scope::Nothing | Scope::Jumps));
        let finding = beyond.or(frozen).or_else(|| overdue?.absence(&self.history).map(Box::new));
        let lesson = if finding.is_some() || is_in_trouble { Lesson::Ranking } else { lesson };
        (finding, lesson)
    }

    fn follow_trouble(&mut self, is_wrong: bool, passed: u32) {
        (self.block_rows, self.era_rows) = (self.block_rows.saturating_add(1), self.era_rows.saturating_add(1));
        let lasting = || lasting_slots(&self.grid, &self.forecaster, self.rows);
        match self.trouble.push(is_wrong, passed, &self.grid, lasting) {
            Course::Untroubled if self.block_rows >= BLOCK_ROWS => self.end_block(Block::Untroubled),
            Course::Untroubled | Course::Ongoing => {}
            Course::Ended { is_habit } => {
                self.end_block(if is_habit { Block::Habit } else { Block::Trouble });
                // It may have been part of a cycle that is not yet known.
                if !self.forecaster.has_clear_season() && self.rows < RAREST_SEARCH / 4 {
                    self.until_search = self.until_search.min(self.rows / 4);
                }
            }
            Course::Lasting(slots) => {
                self.measurements = match self.forecaster.accept(&mut self.history, slots as usize) {
                    Some((gain, offset)) => self.measurements.after_step(gain, offset),
                    None => Measurements::default(),
                };
                self.frozen.accept();
                self.awaited = None;
                (self.learning_rows, self.until_search) = (RELEARNING_ROWS, self.until_search.min(FIRST_SEARCH));
            }
        }
    }

    fn end_block(&mut self, block: Block) {
        self.block_rows = 0;
        self.measurements.end_block(block, self.latest.level, self.is_learning());
        self.frozen.end_block(block);
        if self.era_rows >= ERA_ROWS && self.grid.slots_in(ERA).is_none_or(|rows| self.era_rows >= rows) {
            self.era_rows = 0;
            self.measurements.end_era();
            self.frozen.record.end_era();
        }
    }

    /// What was expected of the latest row, and the least and the most that it could be.
    pub(super) fn latest_band(&self, strictness: f32) -> Option<[f32; 3]> {
        let (low, high) = self.measurements.band(self.latest, self.frozen.resolution(), strictness);
        (!self.is_learning()).then_some([self.latest.value, low, high])
    }

    pub(super) fn latest_value(&self) -> f32 {
        self.history.ago(0)
    }

    pub(super) fn calm_rows(&self) -> u32 {
        self.trouble.calm_rows(&self.grid)
    }

    fn has_records_of_a_day(&self) -> bool {
        let rows = self.measurements.surprise_rows();
        rows == u16::MAX || Some(u32::from(rows)) >= self.grid.slots_in(DAY)
    }

    /// Until a whole day has been seen, a gradual change may be the day's own.
    pub(super) fn is_in_first_day(&self) -> bool {
        self.grid.day().is_some_and(|day| self.history.len() <= day as usize)
    }

    pub(super) fn is_learning(&self) -> bool {
        self.learning_rows > 0
    }

    pub(super) fn is_in_trouble(&self) -> bool {
        self.trouble.is_in_trouble()
    }

    pub(super) fn slots_held(&self) -> usize {
        self.history.len()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.history.heap_bytes() + self.forecaster.heap_bytes() + self.awaited.as_deref().map_or(0, size_of_val)
    }
}

/// The slots after which trouble is the new normal.
fn lasting_slots(grid: &Grid, forecaster: &Forecaster, rows: u32) -> u32 {
    let day = grid.slots_in(DAY).unwrap_or(u32::MAX).clamp(LASTING_SLOTS.0, LASTING_SLOTS.1);
    let cycle = forecaster.seasons().next().map_or(0.0, |season| season.period);
    match (forecaster.trusted(), grid.day()) {
        (None, _) => day.max(grid.slots_in(DAY).unwrap_or(0).min(rows / LASTING_PARTS)),
        (Some(_), Some(_)) => (LASTING_DAYS * day as f32) as u32,
        (Some(_), None) => ((LASTING_DAYS * cycle) as u32).max(day),
    }
}
