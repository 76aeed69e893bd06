//! One stream's rows and bands over time, in a bounded number of points.
//!
//! A point holds the extremes of a power of two of rows. Two points join into the one that their rows would
//! have made, so a timeline does not depend on when it had to give up points.

use periodflow::{Expectation, Health, IncidentTracker, Reading, Sample};
use serde::Serialize;

/// The rows between two looks at what the tracker has learnt.
const DESCRIBED_EVERY: u64 = 32;
const DIGITS: usize = 6;

/// What a timeline draws.
#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Quantity {
    #[default]
    Nothing,
    Value,
    Rate,
    /// The seconds since the row before, for rows that have no values.
    Gap,
}

/// NaN stands for what is not known.
#[derive(Clone, Copy)]
struct Point {
    /// The times of its first and last rows, or their positions.
    first: i64,
    last: i64,
    least: f64,
    most: f64,
    /// What was expected of its first row that had a band.
    expected: f64,
    low: f64,
    high: f64,
    is_in_incident: bool,
}

impl Point {
    fn blank(first: i64, last: i64, is_in_incident: bool) -> Self {
        let [least, most, expected, low, high] = [f64::NAN; 5];
        Point { first, last, least, most, expected, low, high, is_in_incident }
    }

    fn joined(self, next: Point) -> Self {
        Point {
            first: self.first,
            last: next.last,
            least: self.least.min(next.least),
            most: self.most.max(next.most),
            expected: if self.expected.is_nan() { next.expected } else { self.expected },
            low: self.low.min(next.low),
            high: self.high.max(next.high),
            is_in_incident: self.is_in_incident || next.is_in_incident,
        }
    }
}

#[derive(Default)]
pub(super) struct Timeline {
    points: Vec<Point>,
    /// The logarithm of the rows of a point.
    halvings: u32,
    quantity: Quantity,
    is_timed: bool,
    /// Whether the latest band was that of means of rows.
    has_means: bool,
    description: String,
    pub(super) rows: u64,
    pub(super) health: Option<Health>,
}

/// `Timeline` in `chart.js` is its other half.
#[derive(Serialize)]
pub(super) struct TimelineDrawing<'a> {
    quantity: Quantity,
    timed: bool,
    means: bool,
    description: &'a str,
    rows_per_point: u64,
    points: Vec<(f64, f64, [f64; 5], u8)>,
}

impl Timeline {
    /// Adds the row that `tracker` has just read, and keeps at most `most` points.
    pub(super) fn push(&mut self, sample: &Sample, tracker: &IncidentTracker, expectation: &Expectation, most: usize) {
        let before = self.points.last().map(|point| point.last);
        let place = sample.time.unwrap_or(tracker.position().saturating_sub(1) as i64).max(before.unwrap_or(i64::MIN));
        let (health, judged) = (tracker.health(expectation), tracker.latest_value(expectation));
        let gap = before.filter(|_| sample.time.is_some()).map(|before| place.saturating_sub(before) as f64 / 1e9);
        let (quantity, value) = match (judged, &sample.reading, gap) {
            (Some(judged), ..) => (if judged.is_rate { Quantity::Rate } else { Quantity::Value }, judged.value),
            (None, &Reading::Value(value), _) if self.quantity != Quantity::Rate => (Quantity::Value, value),
            (None, Reading::Event | Reading::Symbol(_), Some(gap)) => (Quantity::Gap, gap),
            _ => (self.quantity, f64::NAN),
        };
        if std::mem::replace(&mut self.quantity, quantity) != quantity {
            self.points
                .iter_mut()
                .for_each(|point| *point = Point::blank(point.first, point.last, point.is_in_incident));
        }
        let mut point = Point { least: value, most: value, ..Point::blank(place, place, health == Health::Incident) };
        if let Some(band) = judged.and_then(|judged| judged.band) {
            (point.expected, point.low, point.high) = (band.expected, band.low, band.high);
            self.has_means |= band.found != value;
            // A row outside the band of its mean is ordinary noise, unless it is trouble.
            if !point.is_in_incident {
                (point.least, point.most) = (band.found, band.found);
            }
        }
        self.add(point, most);
        if self.health.replace(health) != Some(health) || self.rows.is_multiple_of(DESCRIBED_EVERY) {
            self.description = tracker.describe(expectation);
        }
        self.is_timed = sample.time.is_some();
    }

    fn add(&mut self, point: Point, most: usize) {
        let begins_point = |timeline: &Self| timeline.rows.trailing_zeros() >= timeline.halvings;
        if begins_point(self) && self.points.len() >= most {
            self.shorten(most / 2);
        }
        match (begins_point(self), self.points.last_mut()) {
            (false, Some(last)) => *last = last.joined(point),
            _ => self.points.push(point),
        }
        self.rows += 1;
    }

    /// Joins neighbours until at most `most` points are left.
    pub(super) fn shorten(&mut self, most: usize) {
        while self.points.len() > most.max(1) {
            self.points = self.points.chunks(2).map(|pair| pair[0].joined(pair[pair.len() - 1])).collect();
            self.halvings += 1;
        }
    }

    pub(super) fn drawing(&self) -> TimelineDrawing<'_> {
        let place = |place: i64| if self.is_timed { (place / 1000) as f64 / 1e3 } else { place as f64 };
        let drawn = |&Point { first, last, least, most, expected, low, high, is_in_incident }: &Point| {
            let round = |value: f64| rounded(value, high - low);
            (place(first), place(last), [least, most, round(expected), round(low), round(high)], is_in_incident.into())
        };
        TimelineDrawing {
            quantity: self.quantity,
            timed: self.is_timed,
            means: self.has_means,
            description: &self.description,
            rows_per_point: 1 << self.halvings,
            points: self.points.iter().map(drawn).collect(),
        }
    }
}

/// Drops the digits that mean nothing in a band this wide, which would be most of a page's bytes.
fn rounded(value: f64, width: f64) -> f64 {
    let is_narrow = width < value.abs() / 1000.0;
    if is_narrow { value } else { format!("{value:.*e}", DIGITS - 1).parse().unwrap_or(value) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(rows: i64, most: impl Fn(i64) -> usize) -> String {
        let mut timeline = Timeline::default();
        for row in 0..rows {
            let value = (row * 7919 % 1009) as f64;
            timeline.shorten(most(row));
            timeline.add(Point { least: value, most: value, ..Point::blank(row, row, row == 300) }, most(row));
            assert!(timeline.points.capacity() <= 2 * most(row));
        }
        serde_json::to_string(&timeline.drawing()).unwrap()
    }

    #[test]
    fn a_timeline_does_not_depend_on_when_its_limit_fell() {
        for rows in [513, 1000, 1024, 1025] {
            assert_eq!(drawn(rows, |_| 16), drawn(rows, |row| if row < 501 { 256 } else { 16 }));
        }
    }
}
