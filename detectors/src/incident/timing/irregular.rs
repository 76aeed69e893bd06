//! Judges the silence of a stream that has no cycle.
//!
//! For each hour of the week it keeps the length of the gap that a moment in that hour usually falls in.
//! A silence is measured in those lengths, so a night counts for little and a busy noon for much. It is
//! overdue when it is too long for rows at random times, and also for the tail of the stream's own gaps.

use serde::{Deserialize, Serialize};

use crate::incident::evidence::Calm;
use crate::incident::fault_record::threshold;
use crate::incident::words::{DAY, HOUR, MINUTE, WEEK, after, nanoseconds, seconds_between};

const HOURS: usize = 7 * 24;
/// Each hour keeps this many weeks, so that their median forgets one outage.
const WEEKS: usize = 3;
/// A length is kept in a byte, as this many steps for each doubling and this step for a second. 0 is unknown.
const CODE: (f64, f64) = (6.0, 100.0);
/// The longest silences that are kept. The longest few may have been outages, and are not used.
const TAIL: usize = 12;
const OUTAGES: usize = 2;
/// The limit lies beyond the longest silence that is used by this factor, and this power of the tail's spread.
const BEYOND_TAIL: (f32, i32) = (1.5, 2);
const WIDEST_SPREAD: f32 = 2.5;
/// It takes this many gaps to show that rows come at random times.
const RANDOM_GAPS: f64 = 500.0;
/// Of n such gaps, three pass ln n and this many mean gaps in about one stream of 50,000.
const RANDOM_TAIL: f64 = 3.0;
/// Their hours' lengths average twice the mean gap, within this factor. Rounding up to a code adds 6%.
const RANDOM_LENGTH: f64 = 1.17;
/// A stream is judged once it has been seen at every hour of the day, and with this many gaps.
const FEWEST_GAPS: u32 = 48;
/// After a silence, a stream is calm once it has sent this many rows, and for this many mean gaps up to this long.
const CALM: (u32, f64, f64) = (2, 20.0, 30.0 * MINUTE);
/// The longest of three hours overstates their length by about this factor.
const OVERSTATED: f64 = 1.4;
/// The mean gap is that of about this many seconds.
const MEAN_SPAN: f64 = 4.0 * WEEK;
/// A stream that could not be missed within this many hours is not watched.
const MOST_HOURS: i64 = 2 * HOURS as i64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Irregular {
    /// For each hour of the week, the latest week first.
    lengths: Vec<[u8; WEEKS]>,
    /// The hour of the last row since the Unix epoch, and its usual length in seconds.
    hour: (i64, f32),
    /// So far in that hour: the seconds, and their sum weighted by the gaps that they were in.
    sums: (f32, f32),
    /// The seconds and the gaps that give the mean gap.
    mean: (f64, f64),
    gaps: u32,
    /// The longest first.
    tail: [f32; TAIL],
    limit: f32,
}

fn hour_of(time: i64) -> i64 {
    time.div_euclid(nanoseconds(HOUR))
}

fn start_of(hour: i64) -> i64 {
    hour.saturating_mul(nanoseconds(HOUR))
}

fn encode(length: f64) -> u8 {
    (libm::log2(length) * CODE.0 + CODE.1).ceil().clamp(1.0, 255.0) as u8
}

fn decode(code: u8) -> f64 {
    libm::exp2((f64::from(code) - CODE.1) / CODE.0)
}

/// The median of the codes that are known.
fn middle(codes: [u8; WEEKS]) -> Option<u8> {
    let mut sorted = codes;
    sorted.sort_unstable();
    match sorted {
        [_, _, 0] => None,
        [_, 0, only] => Some(only),
        [0, low, high] => Some(low.midpoint(high)),
        [_, middle, _] => Some(middle),
    }
}

impl Irregular {
    /// Starts at a row at `time`, after rows that were `mean_gap` seconds apart.
    pub(super) fn new(time: i64, mean_gap: f64) -> Self {
        let (lengths, hour) = (vec![[0; WEEKS]; HOURS], (hour_of(time), 0.0));
        let mean = (mean_gap * TAIL as f64, TAIL as f64);
        Irregular { lengths, hour, sums: (0.0, 0.0), mean, gaps: 0, tail: [0.0; TAIL], limit: 0.0 }
    }

    pub(super) fn mean_gap(&self) -> f64 {
        self.mean.0 / self.mean.1
    }

    pub(super) fn calm(&self) -> Calm {
        Calm { rows: CALM.0, nanoseconds: nanoseconds(CALM.2.min(CALM.1 * self.mean_gap())) }
    }

    pub(super) fn is_ready(&self) -> bool {
        self.gaps >= FEWEST_GAPS && self.mean.0 >= DAY
    }

    /// It is never below that of rows at random times, and takes the longest of three hours, for a change of clocks.
    fn usual_length(&self, hour: i64) -> Option<f64> {
        let weeks = |hour: i64| self.lengths.get(hour.rem_euclid(HOURS as i64) as usize).copied().unwrap_or_default();
        let days = |hour: i64| std::array::from_fn(|back| weeks(hour - 24 * (back as i64 + 1))[0]);
        let code = (hour - 1..=hour + 1).filter_map(|hour| middle(weeks(hour)).or_else(|| middle(days(hour)))).max()?;
        Some((decode(code) / OVERSTATED).max(2.0 * self.mean_gap()))
    }

    /// The end of each hour from that of `start` on, with the seconds to it and its usual length.
    fn hours_from(&self, start: i64) -> impl Iterator<Item = (i64, f64, f64)> {
        (hour_of(start)..hour_of(start) + MOST_HOURS).map(move |hour| {
            let length = if hour == self.hour.0 { Some(self.hour.1.into()) } else { self.usual_length(hour) };
            let (end, length) = (start_of(hour + 1), length.filter(|&length| length > 0.0));
            (end, seconds_between(start.max(start_of(hour)), end), length.unwrap_or(2.0 * self.mean_gap()))
        })
    }

    /// When a silence that begins at `start` becomes too long.
    #[inline]
    pub(super) fn deadline(&self, start: i64) -> Option<i64> {
        let mut left = self.is_ready().then_some(f64::from(self.limit))?;
        self.hours_from(start).find_map(|(end, span, length)| {
            left -= span / length;
            (left <= 0.0).then(|| after(end, left * length))
        })
    }

    #[inline]
    pub(super) fn push(&mut self, start: i64, end: i64, strictness: f32) {
        let (gap, is_same_hour) = (seconds_between(start, end), end < start_of(self.hour.0 + 1));
        let mut silence = 0.0;
        for (hour_end, span, length) in self.hours_from(start) {
            silence += ((span - seconds_between(end, hour_end).max(0.0)) / length) as f32;
            if hour_end > end {
                break;
            }
        }
        // An outage counts only as far as it could have been usual. Before a day has passed, the lengths are guesses.
        let silence = if self.is_ready() { silence.min(self.limit) } else { silence };
        let is_in_tail = silence > self.tail[TAIL - 1] && (self.is_ready() || self.mean.0 >= DAY / 2.0 && gap < HOUR);
        if is_in_tail {
            self.tail[TAIL - 1] = silence;
            self.tail.sort_unstable_by(|left, right| right.total_cmp(left));
        }
        (self.mean, self.gaps) = ((self.mean.0 + gap, self.mean.1 + 1.0), self.gaps.saturating_add(1));
        if !is_same_hour {
            self.end_hours(start, end);
        }
        let within = seconds_between(start.max(start_of(self.hour.0)), end) as f32;
        self.sums = (self.sums.0 + within, self.sums.1 + within * gap as f32);
        if is_in_tail || !is_same_hour || self.limit == 0.0 {
            self.limit = self.longest_usual_silence(strictness);
        }
    }

    fn longest_usual_silence(&self, strictness: f32) -> f32 {
        // The gap that a moment falls in is twice the mean gap.
        let by_chance = threshold(self.mean_gap(), strictness) / 2.0;
        let beyond_longest = strictness * BEYOND_TAIL.0 * self.tail[OUTAGES];
        let spread = self.tail[OUTAGES] / self.tail[TAIL - 1].max(self.tail[OUTAGES] / WIDEST_SPREAD);
        let by_tail = beyond_longest * (0..BEYOND_TAIL.1).map(|_| spread).product::<f32>();
        by_chance.max(if by_tail > by_chance && self.is_plainly_random() { beyond_longest } else { by_tail })
    }

    /// Whether many gaps, the longest too, are those of rows at random times and at an even rate. The tail's spread
    /// is then only the noise of a dozen samples.
    fn is_plainly_random(&self) -> bool {
        let usual_lengths = || self.lengths.iter().map(|weeks| weeks[0]).filter(|&code| code > 0).map(decode);
        self.mean.1 >= RANDOM_GAPS
            && 2.0 * f64::from(self.tail[OUTAGES]) <= libm::log(self.mean.1) + RANDOM_TAIL
            && usual_lengths().sum::<f64>() < RANDOM_LENGTH * 2.0 * self.mean_gap() * usual_lengths().count() as f64
    }

    /// Records the hours that end within the gap from `start` to `end`.
    #[cold]
    fn end_hours(&mut self, start: i64, end: i64) {
        let (gap, first, last) = (seconds_between(start, end), self.hour.0, hour_of(end));
        let rest = seconds_between(start, start_of(first + 1)).max(0.0);
        let own = (f64::from(self.sums.1) + rest * gap) / (f64::from(self.sums.0) + rest);
        for hour in first.max(last - (WEEKS * HOURS) as i64)..last {
            if let Some(weeks) = self.lengths.get_mut(hour.rem_euclid(HOURS as i64) as usize) {
                *weeks = [encode(if hour == first { own } else { gap }), weeks[0], weeks[1]];
            }
        }
        if self.mean.0 > 2.0 * MEAN_SPAN && self.mean.1 > 2.0 * f64::from(FEWEST_GAPS) {
            self.mean = (self.mean.0 / 2.0, self.mean.1 / 2.0);
            // Half of the record goes, so that what was long ago is forgotten.
            self.tail = std::array::from_fn(|index| self.tail[(2 * index + 1).min(TAIL - 1)]);
        }
        (self.hour, self.sums) = ((last, self.usual_length(last).unwrap_or(0.0) as f32), (0.0, 0.0));
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + self.lengths.capacity() * WEEKS
    }
}
