//! From today's trackers to format 1.

use std::borrow::Cow;

use serde::{Serialize, Serializer};

use super::v1::*;
use crate::api::Symbol;
use crate::tracker::beats::{BeatEstimate, BeatTracker};
use crate::tracker::pace::Pace;
use crate::tracker::series::{Arrivals, KindTracker, SeriesTracker};
use crate::tracker::symbols::confirm::{Confirmation, FadingRate};
use crate::tracker::symbols::lock::{Lock, RecentErrors};
use crate::tracker::symbols::slip_detection::{SlipDetection, WrongSymbol};
use crate::tracker::symbols::{state::Tracker, unit::VotedUnit};
use crate::tracker::values::{model::SeasonModel, state::ValueTracker};

impl<S: Symbol> Serialize for Tracker<S> {
    fn serialize<To: Serializer>(&self, serializer: To) -> Result<To::Ok, To::Error> {
        symbols(self).serialize(serializer)
    }
}

impl Serialize for SeriesTracker {
    fn serialize<To: Serializer>(&self, serializer: To) -> Result<To::Ok, To::Error> {
        let SeriesTracker { kind, arrivals } = self;
        let signal = match kind {
            &KindTracker::Unknown { max_period, position } => KindV1::Unknown { max_period, position },
            KindTracker::Symbols(tracker) => KindV1::Symbols(symbols(tracker)),
            KindTracker::Values(tracker) => KindV1::Values(values(tracker)),
            KindTracker::Events(tracker) => events(tracker),
        };
        let timing = arrivals.as_deref().map(|&Arrivals { latest, ref pace, is_silent }| {
            let Pace { gaps, mean, spread, longest } = *pace;
            ArrivalsV1 { latest, pace: PaceV1 { gaps, mean, spread, longest }, is_silent }
        });
        SeriesV1 { signal, timing }.serialize(serializer)
    }
}

fn symbols<S: Symbol>(now: &Tracker<S>) -> TrackerV1<'_, S> {
    let Tracker { max_period, position, history: _, unwritten, run, proposed_at, confirmation: _, lock: _ } = *now;
    let history = match cfg!(target_endian = "little") {
        true => Cow::Borrowed(bytemuck::cast_slice::<u16, u8>(&now.history.0)),
        false => now.history.0.iter().copied().flat_map(u16::to_le_bytes).collect(),
    };
    let (trial, lock) = (now.confirmation.as_deref().map(confirmation), now.lock.as_ref().map(lock));
    TrackerV1 { max_period, position, history, unwritten, run, surveyed: proposed_at, trial, lock }
}

fn confirmation<S: Symbol>(now: &Confirmation<S>) -> ConfirmationV1<'_, S> {
    let Confirmation { period, base, age, odds, peak, departures, errors, shared_misses, own_misses, unit: _ } = *now;
    let rate = |FadingRate { times, out_of }| RateV1 { times, out_of };
    let [errors, shared_misses, bold_misses] = [errors, shared_misses, own_misses].map(rate);
    let (winnings, departures, unit) = (odds, departures.map(rate), unit(&now.unit));
    ConfirmationV1 { period, base, age, winnings, peak, departures, errors, shared_misses, bold_misses, unit }
}

fn unit<S: Symbol>(VotedUnit { slots, votes }: &VotedUnit<S>) -> UnitV1<'_, S> {
    UnitV1 { slots: slots.into(), votes: votes.into() }
}

fn lock<S: Symbol>(Lock { unit: voted, phase, recent }: &Lock<S>) -> LockV1<'_, S> {
    let upset = recent.as_deref().map(|now| {
        let RecentErrors { since, fresh_misses, penalty, penalised_at, ref streaks, ref undecided, hashes: _ } = *now;
        let (streaks, suspense) = (streaks.into(), undecided.as_ref().map(slip));
        RecentErrorsV1 { since, fresh_misses, trouble: penalty, troubled_at: penalised_at, streaks, suspense }
    });
    LockV1 { unit: unit(voted), phase: *phase, upset }
}

fn slip<S: Symbol>(now: &SlipDetection<S>) -> SlipV1<'_, S> {
    let SlipDetection { start, ref unreported, length, ref misses, ref runs } = *now;
    let wrong = |WrongSymbol { position, slot, found }| WrongSymbolV1 { position, slot, found };
    let untold = unreported.iter().cloned().map(wrong).collect();
    SlipV1 { start, untold, length, misses: misses.into(), runs: runs.into() }
}

fn values(now: &ValueTracker) -> ValuesV1<'_> {
    let ValueTracker { max_period, position, slots, origin, ref history, ref model } = *now;
    let fit = model.as_ref().map(|now| {
        let SeasonModel { ref shape, phase, level, noise, height, since_wrong, penalty, ref undecided } = *now;
        let (shape, suspense) = (shape.into(), undecided.into());
        SeasonV1 { shape, phase, level, noise, height, calm: since_wrong, trouble: penalty, suspense }
    });
    ValuesV1 { max_period, position, slots, origin, history: history.into(), fit }
}

fn events(BeatTracker { position, gaps, estimate }: &BeatTracker) -> KindV1<'_> {
    let rhythm = estimate.as_ref().map(|now| {
        let BeatEstimate { beat, jitter, elapsed, beats, penalty, penalised_at, has_stray } = *now;
        BeatV1 { beat, jitter, elapsed, beats, trouble: penalty, troubled_at: penalised_at, has_stray }
    });
    KindV1::Events { position: *position, gaps: gaps.into(), rhythm }
}
