//! The judge of one stream's values.
//!
//! It keeps the first few rows, which settle the grid and the units, and then hands each row to a
//! [`GridMonitor`]. Rows that come more often than every five minutes also go, as means, to a second one that
//! keeps their days and weeks. So the state does not grow with the rate of the rows.

use serde::{Deserialize, Serialize};

use super::counter::CounterTest;
use super::finding::ValueFinding;
use super::grid::{Grid, tick};
use super::measures::Scope;
use super::monitor::{GridMonitor, MonitorTerms};
use super::units::Units;
use super::wording::{self, Quantity};
use crate::incident::evidence::{Calm, Evidence, Moment};
use crate::incident::report::{Health, IncidentKind, JudgedValue, ValueBand};

/// The rows that settle the grid and the units.
const FIRST_ROWS: usize = 24;
/// The slots of a history: three weeks of five minutes, and a margin for the slack.
const SLOTS: usize = 6144;
/// A history holds this many of the longest period.
const LAPS: usize = 3;
/// The slots that fast rows keep once their means have a day, and will soon need the memory.
const FAST_SLOTS: usize = 768;
const GROWN_MEANS: usize = 432;
/// The longest period that can be asked for, which bounds the history.
const LONGEST: u32 = 1 << 20;
/// The grid is chosen anew after this many gaps in a row that are this many times too long or too short.
const MISFITS: u16 = 500;
const MISFIT: i64 = 3;
/// Fast rows need this much more evidence, since more of them have a chance to be told.
const FAST_STRICTNESS: f32 = 1.25;
/// A value of more units than this is not learnt from at the start, when nothing else bounds its weight.
const ABSURD: f32 = 1e6;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ValueJudge {
    max_period: u32,
    counter: CounterTest,
    /// What the latest row gave to judge.
    latest: Option<f64>,
    first_rows: Vec<(Moment, f64)>,
    monitors: Option<Box<Monitors>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Monitors {
    units: Units,
    rows: GridMonitor,
    means: Option<Box<SlotMeans>>,
    last_tick: i64,
    /// The latest rows, in a run, that do not suit the grid, and those that do not suit the units.
    misfits: u16,
    misscaled: u16,
    has_been_negative: bool,
    /// The means have seen the present trouble, and decide when it ends. They know the day, and the rows do not.
    is_left_to_means: bool,
}

/// The means of fast rows, and their monitor.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct SlotMeans {
    monitor: GridMonitor,
    /// The first row of the current slot.
    first: Moment,
    sum: f64,
    count: u32,
}

impl ValueJudge {
    /// A judge that looks for periods of up to `max_period` rows, besides the day and the week.
    pub(crate) fn new(max_period: u32) -> Self {
        ValueJudge { max_period, counter: CounterTest::default(), latest: None, first_rows: Vec::new(), monitors: None }
    }

    /// Judges a row. `strictness` scales every limit. If the trouble `is_told` already, it is not put into words.
    pub(crate) fn push(&mut self, at: Moment, value: Option<f64>, strictness: f32, is_told: bool) -> Option<Evidence> {
        let was_counter = self.counter.is_counter();
        self.latest = value.filter(|value| value.is_finite()).and_then(|value| self.counter.convert(at, value));
        if was_counter != self.counter.is_counter()
            || self.monitors.as_ref().is_some_and(|it| it.misfits.max(it.misscaled) >= MISFITS)
        {
            (self.first_rows, self.monitors) = (Vec::new(), None);
        }
        let (value, longest) = (self.latest?, self.max_period.min(LONGEST) as usize);
        let quantity = (!is_told).then(|| Quantity::of(self.counter.is_counter(), at.time.is_some()));
        if let Some(monitors) = &mut self.monitors {
            return monitors.push(at, value, longest, strictness, quantity);
        }
        if self.first_rows.len() == self.first_rows.capacity() {
            self.first_rows.reserve_exact(self.first_rows.len() / 2 + 1);
        }
        self.first_rows.push((at, value));
        if self.first_rows.len() >= FIRST_ROWS {
            let first_rows = std::mem::take(&mut self.first_rows);
            let monitors = self.monitors.insert(Box::new(Monitors::suiting(&first_rows)));
            for (at, value) in first_rows {
                monitors.push(at, value, longest, strictness, quantity);
            }
        }
        None
    }

    pub(crate) fn latest(&self, strictness: f32) -> Option<JudgedValue> {
        let value = self.latest?;
        let band = self.monitors.as_ref().and_then(|monitors| monitors.latest_band(value, strictness));
        Some(JudgedValue { value, is_rate: self.counter.is_counter(), band })
    }

    pub(crate) fn health(&self) -> Health {
        let is_learning = self.monitors.as_ref().is_none_or(|monitors| monitors.each().all(GridMonitor::is_learning));
        if is_learning { Health::Learning } else { Health::Healthy }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let monitors = self.monitors.as_ref().map_or(0, |monitors| {
            let means = monitors.means.as_ref().map_or(0, |_| size_of::<SlotMeans>());
            size_of::<Monitors>() + means + monitors.each().map(GridMonitor::heap_bytes).sum::<usize>()
        });
        self.first_rows.capacity() * size_of::<(Moment, f64)>() + monitors
    }

    /// The longest season that is trusted: in rows, and in seconds if they have times.
    pub(crate) fn period(&self) -> Option<(u64, Option<f64>)> {
        let monitors = self.monitors.as_ref()?;
        let ticks =
            |monitor: &GridMonitor| Some(f64::from(monitor.forecaster.trusted()?.period) * monitor.grid.step() as f64);
        let (ticks, grid) = (monitors.each().filter_map(ticks).reduce(f64::max)?, &monitors.rows.grid);
        Some(((ticks / grid.step() as f64).round() as u64, grid.is_timed().then_some(ticks / 1e9)))
    }

    /// What has been learnt, in words.
    pub(crate) fn describe(&self) -> Option<String> {
        let monitors = self.monitors.as_ref().filter(|_| self.health() == Health::Healthy)?;
        let quantity = Quantity::of(self.counter.is_counter(), monitors.rows.grid.is_timed());
        let level = monitors.units.outward(monitors.rows.forecaster.level());
        Some(wording::description(quantity, level, monitors.each().filter_map(season_words).collect()))
    }
}

fn season_words(monitor: &GridMonitor) -> Option<String> {
    monitor.forecaster.trusted().map(|season| wording::season(season.period, &monitor.grid))
}

impl Monitors {
    fn suiting(first_rows: &[(Moment, f64)]) -> Self {
        let (moments, values): (Vec<Moment>, Vec<f64>) = first_rows.iter().copied().unzip();
        let grid = Grid::suiting(&moments);
        let means = |grid| {
            Box::new(SlotMeans { monitor: GridMonitor::new(grid), first: Moment::default(), sum: 0.0, count: 0 })
        };
        Monitors {
            units: Units::suiting(values),
            rows: GridMonitor::new(grid),
            means: grid.coarser().map(means),
            last_tick: 0,
            misfits: 0,
            misscaled: 0,
            has_been_negative: false,
            is_left_to_means: false,
        }
    }

    fn each(&self) -> impl Iterator<Item = &GridMonitor> {
        std::iter::once(&self.rows).chain(self.means.as_ref().map(|means| &means.monitor))
    }

    /// Evidence can open an incident only if there is a `quantity` to speak of.
    fn push(
        &mut self,
        at: Moment,
        value: f64,
        longest: usize,
        strictness: f32,
        quantity: Option<Quantity>,
    ) -> Option<Evidence> {
        self.check_gap(at);
        self.has_been_negative |= value < 0.0;
        let inward = self.units.inward(value);
        let is_absurd = self.rows.is_learning() && inward.abs() > ABSURD;
        self.misscaled = if is_absurd || Units::is_ill_suited(inward) { self.misscaled.saturating_add(1) } else { 0 };
        if is_absurd {
            return None;
        }
        let least = if self.has_been_negative { f32::MIN } else { self.units.inward(0.0) };
        let of_means = self.means.as_mut().and_then(|means| means.push(at, inward, least, strictness));
        let means = self.means.as_ref().map(|means| &means.monitor);
        let of_rows = self.rows.push(at, inward, &terms_of_rows(means, longest, least, strictness));
        let of_rows = of_rows.filter(|_| !self.is_left_to_means);
        self.is_left_to_means =
            means.is_some_and(GridMonitor::is_in_trouble) || (self.is_left_to_means && self.rows.is_in_trouble());

        let (finding, monitor) =
            of_rows.as_deref().map(|finding| (finding, &self.rows)).or(of_means.as_deref().zip(means))?;
        let slowest = means.filter(|means| means.is_in_trouble()).unwrap_or(monitor);
        let nanoseconds =
            if at.time.is_some() { slowest.grid.step().saturating_mul(slowest.calm_rows().into()) } else { 0 };
        let calm = Calm { rows: slowest.calm_rows(), nanoseconds };
        let Some(quantity) = quantity else { return Some(Evidence::needing(calm)) };
        let mut band = self.band([finding.expected, finding.found, finding.low, finding.high]);
        if of_rows.is_some() && finding.found == inward {
            band.found = value;
        }
        let summary = wording::summary(finding, &band, quantity, at);
        Some(Evidence { kind: IncidentKind::Value, since: finding.since, summary, calm, values: Some(band) })
    }

    fn check_gap(&mut self, at: Moment) {
        let gap = tick(at).saturating_sub(std::mem::replace(&mut self.last_tick, tick(at)));
        let step = self.rows.grid.step();
        if gap > 0 && at.time.is_some() {
            let fits = (step / MISFIT..=step.saturating_mul(MISFIT)).contains(&gap);
            self.misfits = if fits { 0 } else { self.misfits.saturating_add(1) };
        }
    }

    fn latest_band(&self, found: f64, strictness: f32) -> Option<ValueBand> {
        let means =
            self.means.as_ref().map(|means| &means.monitor).filter(|means| means.forecaster.trusted().is_some());
        if let Some([expected, low, high]) = means.and_then(|means| means.latest_band(strictness)) {
            return Some(self.band([expected, means?.latest_value(), low, high]));
        }
        let [expected, low, high] = self.rows.latest_band(row_strictness(self.means.is_some(), strictness))?;
        Some(ValueBand { found, ..self.band([expected, expected, low, high]) })
    }

    /// A band in the user's units. A stream that has never been negative is not expected to be.
    fn band(&self, band: [f32; 4]) -> ValueBand {
        let least = if self.has_been_negative { f64::MIN } else { 0.0 };
        let [expected, found, low, high] = band.map(|it| self.units.outward(it).max(least));
        ValueBand { expected, found, low, high }
    }
}

fn row_strictness(are_fast: bool, strictness: f32) -> f32 {
    if are_fast { FAST_STRICTNESS * strictness } else { strictness }
}

/// What is left to the monitor of rows, beside that of their `means`.
fn terms_of_rows(means: Option<&GridMonitor>, longest: usize, least: f32, strictness: f32) -> MonitorTerms {
    let strictness = row_strictness(means.is_some(), strictness);
    let scope = match means {
        Some(means) if means.forecaster.trusted().is_some() => Scope::Range,
        Some(means) if !means.is_learning() && !means.is_in_first_day() => Scope::SingleRows,
        _ => Scope::Everything,
    };
    if LAPS * longest <= SLOTS && means.is_some_and(|means| means.slots_held() >= GROWN_MEANS) {
        return MonitorTerms { strictness, least, slots: FAST_SLOTS, longest: longest.min(FAST_SLOTS / LAPS), scope };
    }
    MonitorTerms { strictness, least, slots: SLOTS.max(LAPS * longest), longest, scope }
}

impl SlotMeans {
    /// Adds a row. If it begins a new slot, the mean of the last one is judged.
    fn push(&mut self, at: Moment, value: f32, least: f32, strictness: f32) -> Option<Box<ValueFinding>> {
        let mut finding = None;
        if self.count > 0 && self.monitor.grid.slot(at) != self.monitor.grid.slot(self.first) {
            let terms =
                MonitorTerms { strictness, least, slots: SLOTS, longest: SLOTS / LAPS, scope: Scope::Everything };
            finding = self.monitor.push(self.first, (self.sum / f64::from(self.count)) as f32, &terms);
            (self.sum, self.count) = (0.0, 0);
        }
        if self.count == 0 {
            self.first = at;
        }
        (self.sum, self.count) = (self.sum + f64::from(value), self.count.saturating_add(1));
        finding
    }
}
