//! The detector that holds one window of a stream at a time, and gives each region once nothing can change it.
//!
//! A window has three parts: history, into which a new repeat may reach back; the part whose seeds are tried; and
//! a look ahead, which gives the last of those their copies. Windows lie at fixed positions, whatever the pieces.

use serde::{Deserialize, Serialize};

use super::repeat::Repeat;
use super::search;
use crate::api::{Detector, Error, Metric, Options, Region, RegionReport, Symbol, refuse};
use crate::discovery::symbols::text::Text;
use crate::primitives::{DeclaredLength, Id, Interned, with_ids};

/// The longest unit that a [`RegionDetector`] looks for, unless its options have a `max_period`.
pub const DEFAULT_REGION_PERIOD: u64 = 50_000;
/// Positions in a window have 32 bits.
const LONGEST_PERIOD: u64 = 100_000_000;
/// The history and the look ahead are each this many of the longest unit, and at least this many symbols.
const MARGIN_PERIODS: usize = 3;
const LEAST_MARGIN: usize = 4096;
/// The part between them is this many margins.
const STEP_MARGINS: usize = 3;
/// The most regions that wait for a longer one which started before them.
const MOST_WAITING: usize = 4096;

/// Finds each stretch of a stream that repeats, under mismatches or edits.
///
/// Its memory depends on [`Options::max_period`], and not on the length, as long as the caller
/// [takes the reports](Self::take_report). A wildcard is an unknown symbol: it counts as an error.
///
/// ```
/// use periodflow_detectors::{Detector, Options, RegionDetector};
///
/// let mut detector = RegionDetector::new(&Options::new())?;
/// detector.push(b"The quick brown fox jumps over the lazy dog.")?;
/// detector.push(&b"wait,retry;".repeat(6))?;
/// detector.push(b"Pack my box with five dozen liquor jugs.")?;
/// let region = &detector.finish()?.regions[0];
/// assert_eq!((region.start, region.end, &region.unit[..]), (44, 110, &b"wait,retry;"[..]));
/// # Ok::<(), periodflow_detectors::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct RegionDetector<S: Symbol> {
    options: Options<S>,
    length: DeclaredLength,
    /// The units of the `open` repeats and then the window, so that they share their ids.
    stored: Interned<S>,
    /// Where the window starts in the stream, and how many symbols it has.
    offset: u64,
    filled: usize,
    /// The repeats that end in the window.
    open: Vec<Repeat<S>>,
    /// Regions that are final, in order. The first `due` start before any that is yet to come.
    closed: Vec<Region<S>>,
    due: usize,
    peak_bytes: usize,
}

impl<S: Symbol> RegionDetector<S> {
    /// A detector for one stream. It heeds `max_period`, `max_error`, `wildcard`, `length` and `max_kept`.
    pub fn new(options: &Options<S>) -> Result<Self, Error> {
        options.validate()?;
        if options.budget.is_some() || options.at.is_some() || options.window.is_some() {
            return refuse("regions are found unaided, along the whole stream; leave out `budget`, `at` and `window`");
        }
        if options.max_period.is_some_and(|period| period > LONGEST_PERIOD) {
            return refuse(format!("for regions, `max_period` may be at most {LONGEST_PERIOD}"));
        }
        Ok(RegionDetector {
            options: options.clone(),
            length: DeclaredLength::new(options.length),
            stored: Interned::new(u64::MAX),
            offset: 0,
            filled: 0,
            open: Vec::new(),
            closed: Vec::new(),
            due: 0,
            peak_bytes: 0,
        })
    }

    /// The regions that have become final since the last call, if there are any.
    pub fn take_report(&mut self) -> Option<RegionReport<S>> {
        (self.due > 0).then(|| self.report(false))
    }

    fn report(&mut self, is_last: bool) -> RegionReport<S> {
        let regions = self.closed.drain(..std::mem::take(&mut self.due)).collect();
        let (length, state_bytes) = (self.offset + self.filled as u64, (size_of::<Self>() + self.peak_bytes) as u64);
        RegionReport { regions, length, is_last, state_bytes }
    }

    fn last(&self) -> usize {
        self.options.max_period.unwrap_or(DEFAULT_REGION_PERIOD) as usize
    }

    fn margin(&self) -> usize {
        (MARGIN_PERIODS * self.last()).max(LEAST_MARGIN)
    }

    /// Tries the window's seeds up to `until`, and closes the repeats that end before `kept_from`.
    fn search(&mut self, until: usize, kept_from: u64) {
        let open = std::mem::take(&mut self.open);
        let (repeats, work_bytes) = with_ids!(self.stored, ids => self.search_ids(ids, &open, until));
        let units = (open.iter().chain(&repeats).map(|repeat| &repeat.unit))
            .chain(self.closed.iter().map(|region| &region.unit));
        let unit_bytes: usize = units.flatten().map(|symbol| size_of::<S>() + symbol.heap_bytes()).sum();
        let listed = open.capacity() + 3 * repeats.len() + self.closed.capacity();
        // The next window is filled from this one while both are held.
        let held = 2 * self.stored.heap_bytes() + unit_bytes + listed * size_of::<Repeat<S>>();
        self.peak_bytes = self.peak_bytes.max(held + work_bytes);

        let max_error = self.options.max_error.unwrap_or(f64::INFINITY);
        for repeat in repeats {
            if repeat.end > kept_from {
                self.open.push(repeat);
            } else if repeat.error_rate() <= max_error {
                self.closed.push(region(repeat));
            }
        }
        self.closed[self.due..].sort_by_key(|region| (region.start, region.period));
        let first_open = self.open.first().map_or(u64::MAX, |repeat| repeat.start);
        let waiting = &self.closed[self.due..];
        let in_order = waiting.partition_point(|region| region.start < first_open);
        self.due += if waiting.len() - in_order > MOST_WAITING { waiting.len() } else { in_order };
    }

    fn search_ids<I: Id>(&self, ids: &[I], open: &[Repeat<S>], until: usize) -> (Vec<Repeat<S>>, usize) {
        let (mut units, window) = ids.split_at(ids.len() - self.filled);
        let text = Text::new(window, self.stored.id_limit(), self.stored.wildcard_id(&self.options));
        let with_ids =
            |repeat: &Repeat<S>| repeat.with_unit(units.split_off(..repeat.unit.len()).unwrap_or_default().to_vec());
        let from = if self.offset == 0 { 0 } else { self.margin() };
        let found =
            search::in_window(&text, self.offset, from..until, self.last(), open.iter().map(with_ids).collect());
        let with_symbols = |repeat: &Repeat<I>| {
            repeat.with_unit(repeat.unit.iter().map(|&id| self.stored.symbol(id.into())).collect())
        };
        (found.iter().map(with_symbols).collect(), text.peak_bytes())
    }

    /// Searches a full window, and starts the next with its last two margins.
    fn advance(&mut self) -> Result<(), Error> {
        let kept = 2 * self.margin();
        let offset = self.offset + (self.filled - kept) as u64;
        self.search(self.filled - self.margin(), offset);
        let mut stored = Interned::new(u64::MAX);
        self.open.iter().try_for_each(|repeat| stored.push(&repeat.unit))?;
        self.stored.replay_from(self.stored.len() - kept, |symbols| stored.push(symbols))?;
        (self.stored, self.offset, self.filled) = (stored, offset, kept);
        Ok(())
    }
}

impl<S: Symbol> Detector for RegionDetector<S> {
    type Input = S;
    /// The regions that have not been taken.
    type Output = RegionReport<S>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.length.declare(length)
    }

    fn push(&mut self, mut symbols: &[S]) -> Result<(), Error> {
        self.length.count(symbols.len())?;
        let (window, limit) = ((STEP_MARGINS + 2) * self.margin(), self.options.max_kept);
        while !symbols.is_empty() {
            let fitting;
            (fitting, symbols) = symbols.split_at(symbols.len().min(window - self.filled));
            self.filled += fitting.len();
            if self.filled as u64 > limit {
                return refuse(format!("regions need {window} symbols kept; raise `max_kept`, or lower `max_period`"));
            }
            self.stored.push(fitting)?;
            if self.filled == window {
                self.advance()?;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<RegionReport<S>, Error> {
        self.length.finish()?;
        self.search(self.filled, u64::MAX);
        Ok(self.report(true))
    }
}

fn region<S>(repeat: Repeat<S>) -> Region<S> {
    let period = repeat.unit.len() as u64;
    Region {
        start: repeat.start,
        end: repeat.end,
        period,
        copies: repeat.places as f64 / period as f64,
        metric: if repeat.slips { Metric::Edits } else { Metric::Mismatches },
        distance: repeat.edits,
        error_rate: repeat.error_rate(),
        unit: repeat.unit,
    }
}
