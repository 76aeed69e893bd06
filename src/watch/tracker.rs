//! The tracker of a stream whose kind of symbol is known only from its first row.

use periodflow::{Alert, Reading, Sample, SeriesTracker, Stamp, Token, Tracker, Watchable};
use serde::{Deserialize, Serialize, Serializer};

use super::record::{Letter, RowPayload, WILDCARD, WatchedRow};
use crate::output::Shown;
use crate::stored::v1::StoredTracker;

/// A symbol in an alert.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum AlertSymbol {
    Letter(Letter),
    Token(Token),
}

impl From<AlertSymbol> for Shown {
    fn from(symbol: AlertSymbol) -> Self {
        match symbol {
            AlertSymbol::Letter(letter) => char::from_u32(letter).map_or(Shown::Byte(letter as u8), Shown::from),
            AlertSymbol::Token(token) => token.into(),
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
}

impl Serialize for AnyTracker {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = match self {
            AnyTracker::Rows(rows) => StoredTracker::Rows(rows),
            AnyTracker::Letters(letters) => StoredTracker::Letters(letters),
            AnyTracker::New(most) => StoredTracker::New(*most),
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
        for WatchedRow { payload, .. } in rows {
            match (&*tracker, payload) {
                (&AnyTracker::New(most), RowPayload::Sample(_)) => {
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
                // Files of two formats have given one name to their streams. The first format holds.
                (AnyTracker::Rows(rows), RowPayload::Letters(_)) => {
                    tell!(alerts, AlertSymbol::Token, to => rows.push(&Sample { time: None, reading: Reading::Missing }, to));
                }
                (AnyTracker::Letters(_), RowPayload::Sample(_)) | (AnyTracker::New(_), _) | (_, RowPayload::End) => {}
            }
        }
    }

    fn flush(tracker: &mut AnyTracker, alerts: &mut Vec<Alert<AlertSymbol>>) {
        match tracker {
            AnyTracker::Rows(rows) => tell!(alerts, AlertSymbol::Token, to => rows.flush(to)),
            AnyTracker::Letters(letters) => tell!(alerts, AlertSymbol::Letter, to => letters.flush(to)),
            AnyTracker::New(_) => {}
        }
    }

    fn period(tracker: &AnyTracker) -> Option<u64> {
        match tracker {
            AnyTracker::Rows(rows) => rows.period(),
            AnyTracker::Letters(letters) => letters.period(),
            AnyTracker::New(_) => None,
        }
    }

    #[inline]
    fn position(tracker: &AnyTracker) -> u64 {
        match tracker {
            AnyTracker::Rows(rows) => rows.position(),
            AnyTracker::Letters(letters) => letters.position(),
            AnyTracker::New(_) => 0,
        }
    }

    fn state_bytes(tracker: &AnyTracker) -> usize {
        match tracker {
            AnyTracker::Rows(rows) => rows.state_bytes(),
            AnyTracker::Letters(letters) => letters.state_bytes(),
            AnyTracker::New(_) => size_of::<AnyTracker>(),
        }
    }

    #[inline]
    fn deadline(tracker: &AnyTracker) -> Option<i64> {
        if let AnyTracker::Rows(rows) = tracker { rows.deadline() } else { None }
    }

    #[inline]
    fn advance(tracker: &mut AnyTracker, now: i64, alerts: &mut Vec<Alert<AlertSymbol>>) {
        if let AnyTracker::Rows(rows) = tracker {
            tell!(alerts, AlertSymbol::Token, to => rows.advance(now, to));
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
