//! Turns evidence into incidents: opens one at the first, keeps it open through a flap, and resolves it
//! once every judge has had its calm. A stream has at most one.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::evidence::{Calm, Evidence, Moment};
use super::report::{Incident, IncidentKind, IncidentStatus, ValueBand};
use super::words::{seconds, spoken_duration};

/// However fast a stream is, a calm takes a second.
const LEAST_CALM: i64 = 1_000_000_000;
/// Trouble flaps if it is back within this many times its calm. It then needs this many times that pause.
const FLAP: (i64, i64) = (5, 2);
/// But no more than three hours.
const LONGEST_FLAP: i64 = 3 * 3600 * 1_000_000_000;

/// Whose evidence it is. Each judge's latest replaces its earlier.
#[derive(Clone, Copy)]
pub(super) enum Judge {
    Timing,
    Content,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct OpenIncident {
    kind: IncidentKind,
    since: Moment,
    told_at: Option<i64>,
    summary: Box<str>,
    values: Option<Box<ValueBand>>,
    /// For each judge, the first position and time at which it is calm.
    calm_from: [(u64, i64); 2],
    /// The [`tick`] of the latest evidence, and the ticks after it for which a flap keeps the incident open.
    latest: (i64, i64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum LastIncident {
    Open(OpenIncident),
    /// The ticks of its latest evidence, and of its end.
    Resolved(i64, i64),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct IncidentMachine(Option<Box<LastIncident>>);

/// The time, or the position where there are no times.
fn tick(at: Moment) -> i64 {
    at.time.unwrap_or(at.position as i64)
}

impl OpenIncident {
    fn report(&self, status: IncidentStatus, time: Option<i64>, summary: String) -> Incident {
        let OpenIncident { kind, since: Moment { position, time: since }, told_at, .. } = *self;
        let words = [position, since.unwrap_or(0) as u64, told_at.unwrap_or(0) as u64, kind as u64];
        let id = xxh3_64(words.map(u64::to_le_bytes).as_flattened());
        let values = self.values.as_deref().copied().filter(|_| status == IncidentStatus::Open);
        Incident { id, status, kind, position, since, time, summary, values, sequence: None, clock: time }
    }
}

impl IncidentMachine {
    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.open().is_some()
    }

    #[inline]
    fn open(&self) -> Option<&OpenIncident> {
        if let LastIncident::Open(open) = self.0.as_deref()? { Some(open) } else { None }
    }

    #[inline]
    pub(super) fn open_kind(&self) -> Option<IncidentKind> {
        self.open().map(|open| open.kind)
    }

    /// Takes evidence that became known `at`.
    pub(super) fn take(&mut self, judge: Judge, evidence: Evidence, at: Moment, out: &mut Vec<Incident>) {
        let Evidence { kind, since, summary, calm, values } = evidence;
        if !self.is_open() && !summary.is_empty() {
            let (calm_from, latest) = ([(0, i64::MIN); 2], (tick(at), self.flap(at)));
            let (summary, values) = (summary.as_str().into(), values.map(Box::new));
            let open = OpenIncident { kind, since, told_at: at.time, summary, values, calm_from, latest };
            out.push(open.report(IncidentStatus::Open, at.time, open.summary.to_string()));
            self.0 = Some(Box::new(LastIncident::Open(open)));
        }
        if let Some(LastIncident::Open(open)) = self.0.as_deref_mut() {
            let span = if calm == Calm::default() { 0 } else { calm.nanoseconds.max(LEAST_CALM) };
            let time = at.time.map_or(i64::MIN, |time| time.saturating_add(span));
            open.calm_from[judge as usize] = (at.position.saturating_add(calm.rows.into()), time);
            open.latest.0 = tick(at);
        }
    }

    /// The calm that trouble needs which is back `at`, if the last one's calm has proved too short.
    fn flap(&self, at: Moment) -> i64 {
        let Some(&LastIncident::Resolved(latest, resolved)) = self.0.as_deref() else { return 0 };
        let [calm, pause] = [resolved, tick(at)].map(|end| end.saturating_sub(latest));
        if pause / FLAP.0 < calm { pause.saturating_mul(FLAP.1).min(LONGEST_FLAP) } else { 0 }
    }

    /// Resolves the incident if the row `at` completes the calm.
    #[inline]
    pub(super) fn pass(&mut self, at: Moment, out: &mut Vec<Incident>) {
        let Some(open) = self.open() else { return };
        let is_calm = |&(position, time): &(u64, i64)| at.position >= position && at.time.is_none_or(|now| now >= time);
        if open.calm_from.iter().all(is_calm) && tick(at).saturating_sub(open.latest.0) >= open.latest.1 {
            let span = match at.time.zip(open.since.time) {
                Some((now, since)) => spoken_duration(seconds(now.saturating_sub(since))),
                None => format!("{} rows", at.position.saturating_sub(open.since.position)),
            };
            let resolved = LastIncident::Resolved(open.latest.0, tick(at));
            self.resolve(at.time, &format!("over after {span}"), out);
            self.0 = Some(Box::new(resolved));
        }
    }

    pub(super) fn resolve(&mut self, time: Option<i64>, why: &str, out: &mut Vec<Incident>) {
        if let Some(LastIncident::Open(open)) = self.0.take().as_deref() {
            out.push(open.report(IncidentStatus::Resolved, time, format!("{why}: {}", open.summary)));
        }
    }

    pub(super) fn open_incident(&self) -> Option<Incident> {
        self.open().map(|open| open.report(IncidentStatus::Open, open.told_at, open.summary.to_string()))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let parts = self.open().map_or(0, |open| open.summary.len() + open.values.as_deref().map_or(0, size_of_val));
        self.0.as_deref().map_or(0, size_of_val) + parts
    }
}
