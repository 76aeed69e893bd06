//! The one record that carries every kind of input through the dataflow, and its tracker.
//!
//! Checkpoints store these types, so new variants go at the end.

use std::cmp::Ordering;

use periodflow::{Alert, Order, Piece, Reading, Sample, SeriesTracker, Stamp, Token, Tracker, Watchable};
use serde::{Deserialize, Serialize};

use crate::output::Shown;

/// A stream's tenant, which is empty without `--tenant`, and its name.
pub type Key = (Token, Token);
pub type Record = (Key, Row);

/// A character as itself, a byte as [`FIRST_BYTE`] plus its value, or [`WILDCARD`].
pub type Letter = u32;
pub const FIRST_BYTE: Letter = char::MAX as Letter + 1;
pub const WILDCARD: Letter = Letter::MAX;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    /// The input's number in the top 16 bits, and the row's number within it below them.
    pub sequence: u64,
    pub content: Content,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Content {
    Sample(Sample),
    Letters(Vec<Letter>),
    /// The stream is complete.
    End,
}

impl Row {
    pub const INPUT_SHIFT: u32 = 48;

    #[inline]
    pub fn time(&self) -> Option<i64> {
        if let Content::Sample(sample) = &self.content { sample.time } else { None }
    }

    /// The row's place in the order of all rows.
    #[inline]
    pub fn rank(&self) -> (i64, u64) {
        (self.time().unwrap_or(i64::MIN), self.sequence)
    }
}

impl Piece for Row {
    type Symbol = Row;
    const ORDER: Order = Order::Sorted;

    fn symbols(&self) -> &[Row] {
        std::slice::from_ref(self)
    }

    #[inline]
    fn compare(&self, other: &Self) -> Ordering {
        self.rank().cmp(&other.rank())
    }
}

/// A symbol in an alert.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Told {
    Letter(Letter),
    Token(Token),
}

impl From<Told> for Shown {
    fn from(told: Told) -> Self {
        match told {
            Told::Letter(letter) => char::from_u32(letter).map_or(Shown::Byte(letter as u8), Shown::from),
            Told::Token(token) => token.into(),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum AnyTracker {
    Rows(SeriesTracker),
    Letters(Tracker<Letter>),
    /// Has had no row yet. Holds the longest period.
    New(u64),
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

impl Watchable for Row {
    type Tracker = AnyTracker;
    type Shown = Told;

    fn tracker(max_period: u64) -> AnyTracker {
        AnyTracker::New(max_period)
    }

    /// Readers have already marked the wildcards, whose spelling depends on the format.
    #[inline]
    fn push(tracker: &mut AnyTracker, rows: &[Row], _: Option<&Told>, alerts: &mut Vec<Alert<Told>>) {
        for Row { content, .. } in rows {
            match (&*tracker, content) {
                (&AnyTracker::New(most), Content::Sample(_)) => *tracker = AnyTracker::Rows(SeriesTracker::new(most)),
                (&AnyTracker::New(most), Content::Letters(_)) => *tracker = AnyTracker::Letters(Tracker::new(most)),
                _ => {}
            }
            match (&mut *tracker, content) {
                (AnyTracker::Rows(rows), Content::Sample(row)) => tell!(alerts, Told::Token, to => rows.push(row, to)),
                (AnyTracker::Letters(letters), Content::Letters(run)) => {
                    tell!(alerts, Told::Letter, to => letters.push_with_wildcard(run, Some(&WILDCARD), to));
                }
                // Files of two formats have given one name to their streams. The first format holds.
                (AnyTracker::Rows(rows), Content::Letters(_)) => {
                    tell!(alerts, Told::Token, to => rows.push(&Sample { time: None, reading: Reading::Missing }, to));
                }
                (AnyTracker::Letters(_), Content::Sample(_)) | (AnyTracker::New(_), _) | (_, Content::End) => {}
            }
        }
    }

    fn flush(tracker: &mut AnyTracker, alerts: &mut Vec<Alert<Told>>) {
        match tracker {
            AnyTracker::Rows(rows) => tell!(alerts, Told::Token, to => rows.flush(to)),
            AnyTracker::Letters(letters) => tell!(alerts, Told::Letter, to => letters.flush(to)),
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
    fn advance(tracker: &mut AnyTracker, now: i64, alerts: &mut Vec<Alert<Told>>) {
        if let AnyTracker::Rows(rows) = tracker {
            tell!(alerts, Told::Token, to => rows.advance(now, to));
        }
    }

    #[inline]
    fn stamp(rows: &[Row]) -> Stamp {
        let mut stamp = Stamp::default();
        if let Some(row) = rows.last() {
            (stamp.time, stamp.sequence) = (row.time(), Some(row.sequence));
            stamp.is_last = matches!(row.content, Content::End);
        }
        stamp
    }
}
