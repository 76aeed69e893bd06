//! The tracker of a stream whose kind of symbol is known only from its first row.

use periodflow::{Alert, Observed, Reading, Sample, SeriesTracker, Stamp, Token, Tracker, Watchable};
use serde::{Deserialize, Serialize, Serializer};

use super::record::{Letter, RowPayload, WILDCARD, WatchedRow};
use super::skewed::SkewedTracker;
use crate::output::Shown;
use crate::stored::v2::StoredTracker;

/// A symbol in an alert.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AlertSymbol {
    Letter(Letter),
    Token(Token),
    /// In place of what a skewed stream's alert has found: that, and how far the rows' clock is ahead of
    /// the alert's time. An [`Alert`] has no other room for it.
    Skewed(Option<Token>, i64),
}

/// Dates an alert by its rows' own clock.
pub fn in_own_time(mut alert: Alert<AlertSymbol>) -> Alert<AlertSymbol> {
    if let Some(AlertSymbol::Skewed(found, skew)) = &mut alert.found {
        alert.time = alert.time.map(|time| time.saturating_add(*skew));
        alert.found = found.take().map(AlertSymbol::Token);
    }
    alert
}

impl From<AlertSymbol> for Shown {
    fn from(symbol: AlertSymbol) -> Self {
        match symbol {
            AlertSymbol::Letter(letter) => char::from_u32(letter).map_or(Shown::Byte(letter as u8), Shown::from),
            AlertSymbol::Token(token) => token.into(),
            AlertSymbol::Skewed(found, _) => found.unwrap_or_default().into(),
        }
    }
}

#[derive(Deserialize)]
#[serde(from = "StoredTracker<SeriesTracker, Tracker<Letter>>")]
pub enum AnyTracker {
    Rows(SeriesTracker),
    Letters(Tracker<Letter>),
    /// Has had no row yet. Holds the longest period.
    New(u64),
    Skewed(Box<SkewedTracker>),
}

impl AnyTracker {
    fn series(&self) -> Option<&SeriesTracker> {
        match self {
            AnyTracker::Rows(rows) => Some(rows),
            AnyTracker::Skewed(skewed) => Some(&skewed.rows),
            AnyTracker::Letters(_) | AnyTracker::New(_) => None,
        }
    }

    /// Lets `change` act on a skewed tracker. Its alerts are dated on the run's clock, at `place` if there is one.
    fn tell_skewed(
        skewed: &mut SkewedTracker,
        place: Option<i64>,
        alerts: &mut Vec<Alert<AlertSymbol>>,
        change: impl FnOnce(&mut SkewedTracker, &mut Vec<Alert<Token>>),
    ) {
        let mut told = Vec::new();
        change(skewed, &mut told);
        alerts.extend(told.into_iter().map(|mut alert| {
            let (found, (time, own)) = (alert.found.take(), skewed.times_of(alert.time.unwrap_or(0)));
            let (mut alert, time) = (alert.map(AlertSymbol::Token), place.unwrap_or(time));
            (alert.time, alert.found) = (Some(time), Some(AlertSymbol::Skewed(found, own.saturating_sub(time))));
            alert
        }));
    }

    #[cold]
    fn push_skewed(&mut self, row: &WatchedRow, alerts: &mut Vec<Alert<AlertSymbol>>) {
        *self = match std::mem::replace(self, AnyTracker::New(0)) {
            AnyTracker::Rows(rows) => AnyTracker::Skewed(Box::new(SkewedTracker::new(rows))),
            other => other,
        };
        if let (AnyTracker::Skewed(skewed), Some(sample), Some(place)) = (self, row.sample(), row.time()) {
            Self::tell_skewed(skewed, Some(place), alerts, |skewed, to| skewed.push(sample, place, to));
        }
    }
}

impl Serialize for AnyTracker {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = match self {
            AnyTracker::Rows(rows) => StoredTracker::Rows(rows),
            AnyTracker::Letters(letters) => StoredTracker::Letters(letters),
            AnyTracker::New(most) => StoredTracker::New(*most),
            AnyTracker::Skewed(skewed) => {
                StoredTracker::Skewed { rows: &skewed.rows, lead: skewed.lead, shift: skewed.shift }
            }
        };
        stored.serialize(serializer)
    }
}

impl From<StoredTracker<SeriesTracker, Tracker<Letter>>> for AnyTracker {
    fn from(stored: StoredTracker<SeriesTracker, Tracker<Letter>>) -> Self {
        match stored {
            StoredTracker::Rows(rows) => AnyTracker::Rows(rows),
            StoredTracker::Letters(letters) => AnyTracker::Letters(letters),
            StoredTracker::New(most) => AnyTracker::New(most),
            StoredTracker::Skewed { rows, lead, shift } => {
                AnyTracker::Skewed(Box::new(SkewedTracker { rows, lead, shift }))
            }
        }
    }
}

/// Evaluates `$call` on either tracker, with `$told` bound to a list whose alerts go to `$alerts`.
macro_rules! tell {
    ($alerts:ident, $wrap:path, $told:ident => $call:expr) => {{
        let mut list = Vec::new();
        let $told = &mut list;
        $call;
        if !list.is_empty() {
            $alerts.extend(list.into_iter().map(|alert| alert.map($wrap)));
        }
    }};
}

/// Each letter is a row of its own.
impl Observed for WatchedRow {
    #[inline]
    fn samples(rows: &[WatchedRow], mut visit: impl FnMut(&Sample)) {
        for row in rows {
            row.sample().into_iter().for_each(&mut visit);
            if let RowPayload::Letters(letters) = &row.payload {
                let symbol = |letter| Reading::Symbol(Shown::from(AlertSymbol::Letter(letter)).to_string().into());
                let readings =
                    letters.iter().map(|&letter| if letter == WILDCARD { Reading::Missing } else { symbol(letter) });
                readings.for_each(|reading| visit(&Sample { time: None, reading }));
            }
        }
    }

    #[inline]
    fn stamp_of(rows: &[WatchedRow]) -> Stamp {
        Self::stamp(rows)
    }
}

impl Watchable for WatchedRow {
    type Tracker = AnyTracker;
    type Shown = AlertSymbol;

    fn tracker(max_period: u64) -> AnyTracker {
        AnyTracker::New(max_period)
    }

    /// The wildcards were marked when the rows were parsed.
    #[inline]
    fn push(
        tracker: &mut AnyTracker,
        rows: &[WatchedRow],
        _: Option<&AlertSymbol>,
        alerts: &mut Vec<Alert<AlertSymbol>>,
    ) {
        for row @ WatchedRow { payload, .. } in rows {
            match (&*tracker, payload) {
                (&AnyTracker::New(most), RowPayload::Sample(_) | RowPayload::Placed(_)) => {
                    *tracker = AnyTracker::Rows(SeriesTracker::new(most))
                }
                (&AnyTracker::New(most), RowPayload::Letters(_)) => *tracker = AnyTracker::Letters(Tracker::new(most)),
                _ => {}
            }
            match (&mut *tracker, payload) {
                (AnyTracker::Rows(rows), RowPayload::Sample(row)) => {
                    tell!(alerts, AlertSymbol::Token, to => rows.push(row, to))
                }
                (AnyTracker::Letters(letters), RowPayload::Letters(run)) => {
                    tell!(alerts, AlertSymbol::Letter, to => letters.push_with_wildcard(run, Some(&WILDCARD), to));
                }
                (AnyTracker::Skewed(_), _) | (_, RowPayload::Placed(_)) => tracker.push_skewed(row, alerts),
                // Files of two formats have given one name to their streams. The first format holds.
                (AnyTracker::Rows(rows), RowPayload::Letters(_)) => {
                    tell!(alerts, AlertSymbol::Token, to => rows.push(&Sample { time: None, reading: Reading::Missing }, to));
                }
                (AnyTracker::Letters(_), RowPayload::Sample(_))
                | (AnyTracker::New(_), _)
                | (_, RowPayload::End | RowPayload::Expected(_)) => {}
            }
        }
    }

    fn flush(tracker: &mut AnyTracker, alerts: &mut Vec<Alert<AlertSymbol>>) {
        match tracker {
            AnyTracker::Rows(rows) => tell!(alerts, AlertSymbol::Token, to => rows.flush(to)),
            AnyTracker::Letters(letters) => tell!(alerts, AlertSymbol::Letter, to => letters.flush(to)),
            AnyTracker::Skewed(skewed) => {
                AnyTracker::tell_skewed(skewed, None, alerts, |skewed, to| skewed.rows.flush(to))
            }
            AnyTracker::New(_) => {}
        }
    }

    fn period(tracker: &AnyTracker) -> Option<u64> {
        match tracker {
            AnyTracker::Rows(rows) => rows.period(),
            AnyTracker::Letters(letters) => letters.period(),
            AnyTracker::Skewed(skewed) => skewed.rows.period(),
            AnyTracker::New(_) => None,
        }
    }

    #[inline]
    fn position(tracker: &AnyTracker) -> u64 {
        match tracker {
            AnyTracker::Rows(rows) => rows.position(),
            AnyTracker::Letters(letters) => letters.position(),
            AnyTracker::Skewed(skewed) => skewed.rows.position(),
            AnyTracker::New(_) => 0,
        }
    }

    fn state_bytes(tracker: &AnyTracker) -> usize {
        match tracker {
            AnyTracker::Rows(rows) => rows.state_bytes(),
            AnyTracker::Letters(letters) => letters.state_bytes(),
            AnyTracker::Skewed(skewed) => skewed.rows.state_bytes() + size_of::<SkewedTracker>(),
            AnyTracker::New(_) => size_of::<AnyTracker>(),
        }
    }

    fn period_seconds(tracker: &AnyTracker) -> Option<f64> {
        tracker.series()?.period_seconds()
    }

    fn latest_time(tracker: &AnyTracker) -> Option<i64> {
        tracker.series()?.latest_time()
    }

    #[inline]
    fn deadline(tracker: &AnyTracker) -> Option<i64> {
        match tracker {
            AnyTracker::Rows(rows) => rows.deadline(),
            AnyTracker::Skewed(skewed) => skewed.deadline(),
            AnyTracker::Letters(_) | AnyTracker::New(_) => None,
        }
    }

    #[inline]
    fn advance(tracker: &mut AnyTracker, now: i64, alerts: &mut Vec<Alert<AlertSymbol>>) {
        match tracker {
            AnyTracker::Rows(rows) => tell!(alerts, AlertSymbol::Token, to => rows.advance(now, to)),
            AnyTracker::Skewed(skewed) => {
                AnyTracker::tell_skewed(skewed, None, alerts, |skewed, to| skewed.advance(now, to))
            }
            AnyTracker::Letters(_) | AnyTracker::New(_) => {}
        }
    }

    #[inline]
    fn stamp(rows: &[WatchedRow]) -> Stamp {
        let mut stamp = Stamp::default();
        if let Some(row) = rows.last() {
            (stamp.time, stamp.sequence) = (row.time(), Some(row.sequence));
            stamp.is_last = matches!(row.payload, RowPayload::End);
        }
        stamp
    }
}
