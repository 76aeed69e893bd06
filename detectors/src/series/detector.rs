//! The detector that stores rows, puts them in order of time, and hands them to the method for their kind.

use serde::{Deserialize, Serialize};

use super::breaks::Place;
use super::grid::{self, Grid, NANOSECONDS};
use super::symbols::{Request, report_on, with_blank};
use super::{events, values};
use crate::api::{Detector, Engine, Error, Metric, Options, Reading, Report, Sample, SeriesOptions, Token, refuse};
use crate::incident::name_schedule;
use crate::primitives::{DeclaredLength, Interned};

const OTHER_KIND: &str = "is of another kind than those before; give a stream only symbols, values or events";

/// The readings so far. The first that is not missing decides their kind.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum StoredReadings {
    Undecided,
    Symbols(Interned<Token>),
    /// Missing ones are NaN.
    Values(Vec<f64>),
    Events,
}

/// Finds the period of rows that have a time, a numeric value, or both.
///
/// It keeps the rows, up to [`Options::max_kept`], and sorts them by time. Values become a few
/// levels around their trend, and bare events become ticks with or without one. The report is
/// about those symbols, found unaided or within [`Options::budget`].
///
/// ```
/// use periodflow_detectors::{Detector, Options, Reading, Sample, SeriesDetector, SeriesOptions};
///
/// let mut detector = SeriesDetector::new(&Options::new(), &SeriesOptions::new())?;
/// for hour in 0..240 {
///     let load = hour as f64 / 10.0 + (hour as f64 * std::f64::consts::TAU / 24.0).sin();
///     detector.push(&[Sample { time: Some(hour * 3_600_000_000_000), reading: Reading::Value(load) }])?;
/// }
/// assert_eq!(detector.finish()?.period_seconds, Some(86_400.0));
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SeriesDetector {
    options: Options<Token>,
    series: SeriesOptions,
    length: DeclaredLength,
    rows: usize,
    /// One for each row, or none at all.
    times: Vec<i64>,
    readings: StoredReadings,
    has_missing: bool,
}

impl SeriesDetector {
    /// A detector for one stream, or one window. [`Options::length`] counts rows.
    pub fn new(options: &Options<Token>, series: &SeriesOptions) -> Result<Self, Error> {
        if options.engine == Engine::Sketch {
            return refuse(
                "rows with times or values are kept whole, so the sketch engine cannot read them; use `Engine::Auto`",
            );
        }
        if series.tick.is_some_and(|tick| tick.is_zero()) {
            return refuse("`tick` must be longer than zero");
        }
        options.validate()?;
        if options.budget.is_some() && series.metric == Metric::Edits {
            options.edit_budget()?;
        }
        Ok(SeriesDetector {
            options: options.clone(),
            series: series.clone(),
            length: DeclaredLength::new(options.length),
            rows: 0,
            times: Vec::new(),
            readings: StoredReadings::Undecided,
            has_missing: false,
        })
    }

    fn request(&self) -> Request<'_> {
        Request { options: &self.options, metric: self.series.metric }
    }

    /// In nanoseconds, if one was asked for and the rows have times.
    fn tick(&self) -> Option<u64> {
        let tick = self.series.tick.filter(|_| !self.times.is_empty())?;
        Some(u64::try_from(tick.as_nanos()).unwrap_or(u64::MAX))
    }

    /// The symbol that stands for an empty cell.
    fn blank(&self) -> Token {
        self.options.wildcard.clone().unwrap_or_default()
    }

    /// Takes any reading but a value among values.
    fn read(&mut self, reading: &Reading) -> Result<(), Error> {
        let blank = self.blank();
        if let StoredReadings::Undecided = self.readings {
            self.readings = match reading {
                Reading::Missing => StoredReadings::Undecided,
                Reading::Value(_) => StoredReadings::Values(vec![f64::NAN; self.rows]),
                Reading::Event => StoredReadings::Events,
                Reading::Symbol(_) => {
                    let mut stream = Interned::new(self.options.max_kept);
                    (0..self.rows).try_for_each(|_| stream.push(std::slice::from_ref(&blank)))?;
                    StoredReadings::Symbols(stream)
                }
            };
        }
        self.has_missing |= *reading == Reading::Missing;
        match (&mut self.readings, reading) {
            (StoredReadings::Symbols(stream), Reading::Symbol(symbol)) => stream.push(std::slice::from_ref(symbol))?,
            (StoredReadings::Symbols(stream), Reading::Missing) => stream.push(&[blank])?,
            (StoredReadings::Values(values), &Reading::Value(value)) => values.push(value),
            (StoredReadings::Values(values), Reading::Missing) => values.push(f64::NAN),
            (StoredReadings::Events, Reading::Event | Reading::Missing) | (StoredReadings::Undecided, _) => {}
            _ => return Err(self.bad_row(OTHER_KIND)),
        }
        Ok(())
    }

    fn bad_row(&self, fault: &str) -> Error {
        Error::InvalidInput(format!("row {} of the stream {fault}", self.rows + 1))
    }

    /// The report on symbols. With no tick, times only order them: a log that pauses has lost nothing.
    fn of_symbols(&self, stream: &Interned<Token>, order: Option<&[u32]>) -> Result<Report<Token>, Error> {
        let row = |index: usize| order.map_or(index, |order| order[index] as usize);
        let grid = self.tick().map(|tick| Grid::new(&self.times, Some(tick), self.options.max_kept)).transpose()?;
        let mut rearranged = Interned::new(self.options.max_kept);
        let mut blanks = self.has_missing;
        if let Some(grid) = &grid {
            for (index, &slot) in grid.slots.iter().enumerate() {
                while rearranged.len() <= slot as usize {
                    let is_empty = rearranged.len() < slot as usize;
                    blanks |= is_empty;
                    rearranged.push(&[if is_empty { self.blank() } else { stream.at(row(index)) }])?;
                }
            }
        } else if order.is_some() {
            (0..stream.len()).try_for_each(|index| rearranged.push(&[stream.at(row(index))]))?;
        }
        let symbols = if rearranged.len() > 0 { &rearranged } else { stream };
        let mut options = self.options.clone();
        if blanks && options.wildcard.is_none() {
            options = with_blank(self.request(), self.blank());
        }
        let mut report = report_on(symbols, &options, self.series.metric, None)?;
        report.period_seconds = report.period.and_then(|period| match &grid {
            Some(grid) => Some(period as f64 * grid.step / NANOSECONDS),
            None => grid::typical_span(&self.times, period as usize).map(|span| span as f64 / NANOSECONDS),
        });
        if let Some(grid) = grid {
            report.state_bytes += grid.heap_bytes() as u64;
            report.notes.extend(grid.notes("only the first of them counts"));
        }
        report.state_bytes += if rearranged.len() > 0 { stream.heap_bytes() as u64 } else { 0 };
        Ok(report)
    }

    fn of_values(&self, mut values: Vec<f64>, order: Option<&[u32]>) -> Result<Report<Token>, Error> {
        let mut held = values.capacity() * size_of::<f64>();
        if let Some(order) = order {
            values = order.iter().map(|&row| values[row as usize]).collect();
        }
        let timed = self.times.first() != self.times.last();
        let grid = timed.then(|| Grid::new(&self.times, self.tick(), self.options.max_kept)).transpose()?;
        if let Some(grid) = &grid {
            values = grid.means(values);
            held += grid.heap_bytes() + size_of_val(&*values);
        }
        let place = |position: usize| {
            let row =
                grid.as_ref().map_or(position, |grid| grid.slots.partition_point(|&slot| (slot as usize) < position));
            Place { row, time: self.times.get(row).or(self.times.last()).copied().filter(|_| timed) }
        };
        let (mut report, exact_period) = values::report(&values, self.request(), &place)?;
        report.state_bytes += held as u64;
        if let Some(grid) = grid {
            report.period_seconds = exact_period.map(|period| period * grid.step / NANOSECONDS);
            report.notes.extend(grid.notes("their values are averaged"));
        }
        Ok(report)
    }
}

impl Detector for SeriesDetector {
    type Input = Sample;
    type Output = Report<Token>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.length.declare(length)
    }

    fn push(&mut self, samples: &[Sample]) -> Result<(), Error> {
        self.length.count(samples.len())?;
        let limit = self.options.max_kept.min(u32::MAX.into());
        if (self.rows + samples.len()) as u64 > limit {
            return Err(Error::TooManyKept { limit });
        }
        for sample in samples {
            match sample.time {
                Some(time) if self.times.len() == self.rows => self.times.push(time),
                None if self.times.is_empty() && sample.reading != Reading::Event => {}
                Some(_) => {
                    return Err(self.bad_row("has a time, but those before have none; give every row a time, or none"));
                }
                None => return Err(self.bad_row("has no time; give every row a time")),
            }
            match (&mut self.readings, &sample.reading) {
                (StoredReadings::Values(values), &Reading::Value(value)) => values.push(value),
                (_, reading) => self.read(reading)?,
            }
            self.rows += 1;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Report<Token>, Error> {
        self.length.finish()?;
        let order = (!self.times.is_sorted()).then(|| {
            let mut order: Vec<u32> = (0..self.rows as u32).collect();
            order.sort_unstable_by_key(|&row| (self.times[row as usize], row));
            self.times.sort_unstable();
            order
        });
        let mut report = match std::mem::replace(&mut self.readings, StoredReadings::Undecided) {
            StoredReadings::Symbols(stream) => self.of_symbols(&stream, order.as_deref()),
            StoredReadings::Values(values) => self.of_values(values, order.as_deref()),
            StoredReadings::Undecided => self.of_values(vec![f64::NAN; self.rows], None),
            StoredReadings::Events => events::report(&self.times, self.tick(), self.request())
                .map(|report| Report { schedule: name_schedule(self.times.iter().copied()), ..report }),
        }?;
        report.rows = Some(self.rows as u64);
        let order_bytes = order.map_or(0, |order| size_of_val(&*order));
        report.state_bytes += (size_of::<Self>() + self.times.capacity() * size_of::<i64>() + order_bytes) as u64;
        Ok(report)
    }
}
