//! From format 1 to today's trackers.
//!
//! The checks cover all that a tracker indexes by, divides by, subtracts or counts up, so that no state
//! that loads can make it panic. Damage that leaves a possible state is for a checksum to find.

use serde::de::{Deserialize, Deserializer, Error};

use super::v1::*;
use crate::api::Symbol;
use crate::tracker::beats::{BeatEstimate, BeatTracker};
use crate::tracker::limits::MAX_TRACKED_PERIOD;
use crate::tracker::pace::Pace;
use crate::tracker::series::{Arrivals, KindTracker, SeriesTracker};
use crate::tracker::symbols::confirm::{Confirmation, FadingRate};
use crate::tracker::symbols::lock::{Lock, RecentErrors};
use crate::tracker::symbols::slip_detection::{SlipDetection, WrongSymbol};
use crate::tracker::symbols::unit::{MOST_VOTES, VotedUnit};
use crate::tracker::symbols::{history::History, state::Tracker};
use crate::tracker::values::{model::SeasonModel, state::ValueTracker};

#[derive(Debug, thiserror::Error)]
#[error("the saved tracker is damaged, or from a later release: its {0} is impossible")]
struct Damaged(&'static str);

fn require(holds: bool, part: &'static str) -> Result<(), Damaged> {
    if holds { Ok(()) } else { Err(Damaged(part)) }
}

fn is_period(period: u32) -> bool {
    (1..=MAX_TRACKED_PERIOD).contains(&period.into())
}

/// Whether a counter is far from overflowing.
fn has_room(count: u64) -> bool {
    count <= u64::MAX / 2
}

fn are_finite(values: &[f32]) -> bool {
    values.iter().all(|value| value.is_finite())
}

impl<'de, S: Symbol> Deserialize<'de> for Tracker<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        symbols(TrackerV1::deserialize(deserializer)?).map_err(Error::custom)
    }
}

impl<'de> Deserialize<'de> for SeriesTracker {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        series(SeriesV1::deserialize(deserializer)?).map_err(Error::custom)
    }
}

fn symbols<S: Symbol>(saved: TrackerV1<S>) -> Result<Tracker<S>, Damaged> {
    let TrackerV1 { max_period, position, history, unwritten, run, surveyed, trial, lock: locked } = saved;
    require(is_period(max_period) && has_room(position), "longest period or position")?;
    let (hashes, []) = history.as_chunks() else { return Err(Damaged("history")) };
    let history = History(hashes.iter().copied().map(u16::from_le_bytes).collect());
    let confirmation = trial.map(confirmation).transpose()?.map(Box::new);
    let lock = locked.map(|saved| lock(saved, position)).transpose()?;
    Ok(Tracker { max_period, position, history, unwritten, run, proposed_at: surveyed, confirmation, lock })
}

fn confirmation<S: Symbol>(saved: ConfirmationV1<S>) -> Result<Confirmation<S>, Damaged> {
    let ConfirmationV1 { period, base, age, winnings: odds, peak, departures, unit: voted, .. } = saved;
    let (unit, rates) = (unit(voted)?, [saved.errors, saved.shared_misses, saved.bold_misses]);
    require(is_period(period) && is_period(base) && age <= u32::MAX / 2, "proposed period")?;
    require(unit.slots.len() == age.min(period) as usize && unit.votes.len() == unit.slots.len(), "proposed unit")?;
    require(rates.iter().chain(&departures).all(|rate| rate.times <= rate.out_of), "rate of errors")?;
    let rate = |RateV1 { times, out_of }| FadingRate { times, out_of };
    let (departures, [errors, shared_misses, own_misses]) = (departures.map(rate), rates.map(rate));
    Ok(Confirmation { period, base, age, odds, peak, departures, errors, shared_misses, own_misses, unit })
}

fn unit<S: Symbol>(UnitV1 { slots, votes }: UnitV1<S>) -> Result<VotedUnit<S>, Damaged> {
    require([0, slots.len()].contains(&votes.len()) && votes.iter().all(|&lead| lead <= MOST_VOTES), "unit")?;
    Ok(VotedUnit { slots: slots.into(), votes: votes.into() })
}

/// `read` is the tracker's position.
fn lock<S: Symbol>(LockV1 { unit: voted, phase, upset }: LockV1<S>, read: u64) -> Result<Lock<S>, Damaged> {
    let (period, unit) = (voted.slots.len(), unit(voted)?);
    require(read > 0 && (phase as usize) < period, "phase")?;
    let recent = upset.map(|RecentErrorsV1 { since, fresh_misses, trouble, troubled_at, streaks, suspense }| {
        require(since < read && troubled_at < read && fresh_misses <= read, "record of errors")?;
        let undecided = suspense.map(|saved| slip(saved, period, read)).transpose()?;
        let (penalty, penalised_at, streaks, hashes) = (trouble, troubled_at, streaks.into(), Vec::new());
        Ok(Box::new(RecentErrors { since, fresh_misses, penalty, penalised_at, streaks, undecided, hashes }))
    });
    Ok(Lock { unit, phase, recent: recent.transpose()? })
}

fn slip<S>(saved: SlipV1<S>, period: usize, read: u64) -> Result<SlipDetection<S>, Damaged> {
    let SlipV1 { start, untold, length, misses, runs } = saved;
    require(runs.len() == period && length < u16::MAX && misses.iter().all(|&at| at < length), "undecided slip")?;
    require(untold.iter().all(|wrong| wrong.position < read && (wrong.slot as usize) < period), "wrong symbol")?;
    let wrong = |WrongSymbolV1 { position, slot, found }| WrongSymbol { position, slot, found };
    let unreported = untold.into_iter().map(wrong).collect();
    Ok(SlipDetection { start, unreported, length, misses: misses.into(), runs: runs.into() })
}

fn series(SeriesV1 { signal, timing }: SeriesV1) -> Result<SeriesTracker, Damaged> {
    let kind = match signal {
        KindV1::Unknown { max_period, position } => {
            require(is_period(max_period) && has_room(position), "longest period or position")?;
            KindTracker::Unknown { max_period, position }
        }
        KindV1::Symbols(saved) => KindTracker::Symbols(symbols(saved)?),
        KindV1::Values(saved) => KindTracker::Values(Box::new(values(saved)?)),
        KindV1::Events { position, gaps, rhythm } => {
            require(has_room(position) && (position > 0 || rhythm.is_none()), "position")?;
            require(are_finite(&gaps) && gaps.iter().all(|&gap| gap >= 0.0), "history")?;
            let estimate = rhythm.map(beat).transpose()?;
            KindTracker::Events(Box::new(BeatTracker { position, gaps: gaps.into(), estimate }))
        }
    };
    let arrivals = timing.map(|ArrivalsV1 { latest, pace: PaceV1 { gaps, mean, spread, longest }, is_silent }| {
        require(gaps <= u32::MAX / 2 && are_finite(&[mean, spread]) && are_finite(&longest), "pace")?;
        Ok(Box::new(Arrivals { latest, pace: Pace { gaps, mean, spread, longest }, is_silent }))
    });
    Ok(SeriesTracker { kind, arrivals: arrivals.transpose()? })
}

fn values(ValuesV1 { max_period, position, slots, origin, history, fit }: ValuesV1) -> Result<ValueTracker, Damaged> {
    require(is_period(max_period) && has_room(position) && has_room(slots), "longest period or position")?;
    require(are_finite(&history) && origin.is_none_or(f64::is_finite), "history")?;
    let model = fit.map(|SeasonV1 { shape, phase, level, noise, height, calm, trouble, suspense }| {
        require((phase as usize) < shape.len() && are_finite(&shape) && level.is_finite(), "season")?;
        let (shape, undecided) = (shape.into(), suspense.into());
        Ok(SeasonModel { shape, phase, level, noise, height, since_wrong: calm, penalty: trouble, undecided })
    });
    Ok(ValueTracker { max_period, position, slots, origin, history: history.into(), model: model.transpose()? })
}

fn beat(saved: BeatV1) -> Result<BeatEstimate, Damaged> {
    let BeatV1 { beat, jitter, elapsed, beats, trouble, troubled_at, has_stray } = saved;
    require(beat.is_normal() && beat > 0.0 && beats < u32::MAX, "beat")?;
    Ok(BeatEstimate { beat, jitter, elapsed, beats, penalty: trouble, penalised_at: troubled_at, has_stray })
}
