//! Judges a stream's symbols by the alerts of its [`Tracker`].
//!
//! One wrong symbol is trouble in a stream that has none, and only a rise is in a stream that has some.
//! A lost period is trouble until the same one is back, or another has held for long enough to be the new one.

use serde::{Deserialize, Serialize};

use super::evidence::{Calm, Evidence, Moment};
use super::fault_record::{FaultRecord, UNTIMED_GAP, threshold};
use super::report::{Health, IncidentKind};
use super::words::{MINUTE, after};
use crate::api::Token;
use crate::tracker::alert::{Alert, Event};
use crate::tracker::symbols::state::Tracker;

/// A lock is judged once it has held for this many rows, and a period. Until then its errors only make its record.
const PROVING_ROWS: u64 = 32;
/// Each lock that is soon lost makes the next prove itself this many times as long, up to this many times.
const PROVING_GROWTH: (u64, u8) = (8, 5);
/// A lock that has held for this many times its proof was not soon lost.
const LASTING_PROOFS: u64 = 64;
/// After a wrong symbol, this many rows or one period make a calm, whichever is more, up to the second.
const CALM_ROWS: (u64, u64) = (24, 256);
/// A changed pattern is the new one after this many rows, and seconds, or as long as the old one had held.
const CHANGE: (u64, f64) = (500, 10.0 * MINUTE);
/// A stream with no lock has no pattern once it has sent this many times the longest period.
const SEARCHED_PERIODS: u64 = 5;
/// A summary shows this many characters of a symbol.
const SHOWN_CHARACTERS: usize = 60;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SymbolJudge {
    tracker: Tracker<Token>,
    /// The position of the latest lock.
    locked_at: u64,
    /// `None` until something but a lock has happened, since most streams are short.
    record: Option<Box<PatternRecord>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct PatternRecord {
    faults: FaultRecord,
    /// Where the latest faults began.
    raised_at: Moment,
    short_locks: u8,
    /// The first row after the latest silence.
    resumed_at: Option<u64>,
    /// The period that was lost, and the position and time from which a change is accepted.
    lost: Option<(u64, Moment)>,
}

fn quoted(symbol: Option<&Token>) -> String {
    let text = symbol.map_or("", Token::as_str);
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((cut, _)) => format!("\"{}…\"", &text[..cut]),
        None => format!("\"{text}\""),
    }
}

impl SymbolJudge {
    pub(super) fn new(max_period: u32, position: u64) -> Self {
        SymbolJudge { tracker: Tracker::starting_at(max_period, position), locked_at: position, record: None }
    }

    /// Takes a symbol, or a wildcard. `pace` is the usual seconds between rows, where that is known.
    #[inline]
    pub(super) fn push(
        &mut self,
        at: Moment,
        symbol: Option<&Token>,
        pace: impl Fn() -> Option<f64>,
        strictness: f32,
    ) -> Option<Evidence> {
        let mut alerts = Vec::new();
        match symbol {
            Some(symbol) => self.tracker.push(std::slice::from_ref(symbol), &mut alerts),
            None => self.tracker.push_wildcard(&mut alerts),
        }
        match &mut self.record {
            Some(record) if alerts.is_empty() && record.lost.is_none() => _ = record.faults.pass(0.0),
            None if alerts.is_empty() => {}
            None if alerts.iter().all(|alert| alert.event == Event::Locked) => self.locked_at = at.position,
            _ => return self.judge(at, &alerts, pace(), strictness),
        }
        None
    }

    /// Learns that the row at `position` ends a silence, so that the pattern may go on from any place.
    pub(super) fn resume(&mut self, position: u64) {
        if self.tracker.period().is_some() {
            PatternRecord::of(&mut self.record, position.saturating_sub(self.locked_at)).resumed_at = Some(position);
        }
    }

    /// Judges the wrong symbols that were still waiting for their successors.
    pub(super) fn flush(&mut self, at: Moment, pace: Option<f64>, strictness: f32) -> Option<Evidence> {
        let mut alerts = Vec::new();
        self.tracker.flush(&mut alerts);
        (!alerts.is_empty()).then(|| self.judge(at, &alerts, pace, strictness)).flatten()
    }

    #[cold]
    fn judge(&mut self, at: Moment, alerts: &[Alert<Token>], pace: Option<f64>, strictness: f32) -> Option<Evidence> {
        let record = PatternRecord::of(&mut self.record, at.position.saturating_sub(self.locked_at));
        let mut evidence: Option<Evidence> = None;
        for (index, alert) in alerts.iter().enumerate() {
            let period = alert.period.unwrap_or(1);
            // The row's time is not kept, so it is reckoned back at the usual pace.
            let back = at.position.saturating_sub(alert.position) as f64 * pace.unwrap_or(0.0);
            let since = Moment { position: alert.position, time: at.time.map(|time| after(time, -back)) };
            let held = at.position.saturating_sub(self.locked_at);
            let found = match alert.event {
                Event::Locked => {
                    self.locked_at = at.position;
                    record.lock(period)
                }
                // A longer period has been found to explain the breaks of the shorter one.
                Event::Lost if alerts.get(index + 1).is_some_and(|next| next.event == Event::Locked) => None,
                Event::Lost => record.lose(at, since, period, (held, pace)),
                _ => record.fail(held, since, alert, threshold(pace.unwrap_or(UNTIMED_GAP), strictness)),
            };
            evidence = match (evidence, found) {
                (Some(first), Some(later)) if !first.summary.is_empty() => Some(Evidence { calm: later.calm, ..first }),
                (first, later) => later.or(first),
            };
        }
        let Some((period, accepted_at)) = record.lost else { return evidence };
        if at.position >= accepted_at.position && at.time >= accepted_at.time {
            record.lost = None;
            return Some(Evidence::needing(Calm::default()));
        }
        // The trouble may have begun in quiet hours, so it is told again at every row.
        let (since, calm) = (record.raised_at, Calm { rows: 1, nanoseconds: 0 });
        let lost =
            || Evidence::new(IncidentKind::Pattern, since, format!("the pattern of period {period} is lost"), calm);
        Some(
            evidence
                .filter(|evidence| !evidence.summary.is_empty())
                .map_or_else(lost, |first| Evidence { calm, ..first }),
        )
    }

    pub(super) fn health(&self) -> Health {
        let (held, short_locks) =
            (self.tracker.position.saturating_sub(self.locked_at), self.record.as_ref().map_or(0, |it| it.short_locks));
        match self.tracker.period() {
            Some(period) if held >= proof(period, short_locks) => Health::Healthy,
            None if self.tracker.position > SEARCHED_PERIODS * u64::from(self.tracker.max_period) => Health::Unwatched,
            _ => Health::Learning,
        }
    }

    pub(super) fn period(&self) -> Option<u64> {
        self.tracker.period()
    }

    pub(super) fn describe(&self) -> Option<String> {
        self.tracker.period().map(|period| format!("its symbols have period {period}"))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.tracker.state_bytes() - size_of_val(&self.tracker) + self.record.as_deref().map_or(0, size_of_val)
    }
}

/// The rows for which a lock must hold before it is judged.
fn proof(period: u64, short_locks: u8) -> u64 {
    (PROVING_ROWS + period).saturating_mul(PROVING_GROWTH.0.pow(short_locks.min(PROVING_GROWTH.1).into()))
}

impl PatternRecord {
    /// The record, which is begun if a lock has `held` for so many rows with none.
    fn of(record: &mut Option<Box<Self>>, held: u64) -> &mut Self {
        record.get_or_insert_with(|| {
            Box::new(PatternRecord { faults: FaultRecord::of(0, held as usize), ..Self::default() })
        })
    }

    fn lock(&mut self, period: u64) -> Option<Evidence> {
        let is_back = self.lost.take_if(|(lost, _)| *lost == period).is_some();
        is_back.then(|| Evidence::needing(Calm::default()))
    }

    /// The lock had held for so many `rows`, which were `pace` seconds apart.
    fn lose(&mut self, at: Moment, since: Moment, period: u64, (rows, pace): (u64, Option<f64>)) -> Option<Evidence> {
        if self.lost.is_some() {
            return None;
        }
        let proof = proof(period, self.short_locks);
        let has_lasted = rows / LASTING_PROOFS >= proof;
        self.short_locks = if has_lasted { 0 } else { self.short_locks.saturating_add(1) };
        self.faults = FaultRecord::default();
        if rows >= proof {
            let held = pace.map(|pace| CHANGE.1.min(rows as f64 * pace));
            let position = at.position.saturating_add(CHANGE.0.min(rows).max(SEARCHED_PERIODS.saturating_mul(period)));
            let time = at.time.zip(held).map(|(now, held)| after(now, held));
            (self.lost, self.raised_at) = (Some((period, Moment { position, time })), since);
        }
        None
    }

    fn fail(&mut self, held: u64, since: Moment, alert: &Alert<Token>, threshold: f32) -> Option<Evidence> {
        let (period, was_usual) = (alert.period.unwrap_or(1), self.faults.is_usual);
        let is_resuming = |row: &mut u64| alert.slipped.is_some() && alert.position < row.saturating_add(period);
        if self.lost.is_some() || self.resumed_at.take_if(is_resuming).is_some() {
            return None;
        }
        if !self.faults.is_raised() {
            self.raised_at = since;
        }
        let is_trouble = self.faults.fail(threshold) || !was_usual;
        let what = match alert.slipped {
            Some(slipped) => format!("{} {}", slipped.unsigned_abs(), if slipped < 0 { "lost" } else { "added" }),
            None => format!("expected {}, found {}", quoted(alert.expected.as_ref()), quoted(alert.found.as_ref())),
        };
        let (since, how) = if was_usual { (self.raised_at, "breaks far more than usual") } else { (since, "broke") };
        let calm = Calm { rows: period.clamp(CALM_ROWS.0, CALM_ROWS.1) as u32, nanoseconds: 0 };
        let evidence =
            Evidence::new(IncidentKind::Pattern, since, format!("the pattern of period {period} {how}: {what}"), calm);
        (is_trouble && held >= proof(period, self.short_locks)).then_some(evidence)
    }
}
