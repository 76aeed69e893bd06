//! Format 1. Never change a name, a type or an order here, or use a type from the rest of the crate but
//! [`Token`], which is stored as its text. [`load`](super::load) shows what each field means today.
//!
//! Vectors are borrowed while saving, so that saving copies nothing large.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::api::Token;

#[derive(Serialize, Deserialize)]
pub(super) struct TrackerV1<'a, S: Clone> {
    pub max_period: u32,
    pub position: u64,
    /// Hashes of 16 bits, little-endian.
    #[serde(serialize_with = "serde_bytes::serialize", deserialize_with = "owned_bytes")]
    pub history: Cow<'a, [u8]>,
    pub unwritten: u32,
    pub run: u32,
    pub surveyed: u32,
    pub trial: Option<ConfirmationV1<'a, S>>,
    pub lock: Option<LockV1<'a, S>>,
}

fn owned_bytes<'de, 'a, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Cow<'a, [u8]>, D::Error> {
    serde_bytes::deserialize::<Vec<u8>, D>(deserializer).map(Cow::Owned)
}

#[derive(Serialize, Deserialize)]
pub(super) struct ConfirmationV1<'a, S: Clone> {
    pub period: u32,
    pub base: u32,
    pub age: u32,
    pub winnings: f64,
    pub peak: f64,
    pub departures: [RateV1; 4],
    pub errors: RateV1,
    pub shared_misses: RateV1,
    pub bold_misses: RateV1,
    pub unit: UnitV1<'a, S>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct RateV1 {
    pub times: u16,
    pub out_of: u16,
}

#[derive(Serialize, Deserialize)]
pub(super) struct UnitV1<'a, S: Clone> {
    pub slots: Cow<'a, [Option<S>]>,
    pub votes: Cow<'a, [u8]>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct LockV1<'a, S: Clone> {
    pub unit: UnitV1<'a, S>,
    pub phase: u32,
    pub upset: Option<RecentErrorsV1<'a, S>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct RecentErrorsV1<'a, S> {
    pub since: u64,
    pub fresh_misses: u64,
    pub trouble: f32,
    pub troubled_at: u64,
    pub streaks: Cow<'a, [(u32, u8)]>,
    pub suspense: Option<SlipV1<'a, S>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SlipV1<'a, S> {
    pub start: u64,
    pub untold: Vec<WrongSymbolV1<S>>,
    pub length: u16,
    pub misses: Cow<'a, [u16]>,
    pub runs: Cow<'a, [u16]>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct WrongSymbolV1<S> {
    pub position: u64,
    pub slot: u32,
    pub found: S,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SeriesV1<'a> {
    pub signal: KindV1<'a>,
    pub timing: Option<ArrivalsV1>,
}

#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "one exists at a time, and a box would cost each stream an allocation")]
pub(super) enum KindV1<'a> {
    Unknown { max_period: u32, position: u64 },
    Symbols(TrackerV1<'a, Token>),
    Values(ValuesV1<'a>),
    Events { position: u64, gaps: Cow<'a, [f32]>, rhythm: Option<BeatV1> },
}

#[derive(Serialize, Deserialize)]
pub(super) struct ValuesV1<'a> {
    pub max_period: u32,
    pub position: u64,
    pub slots: u64,
    pub origin: Option<f64>,
    pub history: Cow<'a, [f32]>,
    pub fit: Option<SeasonV1<'a>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SeasonV1<'a> {
    pub shape: Cow<'a, [f32]>,
    pub phase: u32,
    pub level: f64,
    pub noise: f64,
    pub height: f64,
    pub calm: u32,
    pub trouble: f32,
    pub suspense: Cow<'a, [(u64, Option<f64>)]>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct BeatV1 {
    pub beat: f64,
    pub jitter: f64,
    pub elapsed: f64,
    pub beats: u32,
    pub trouble: f32,
    pub troubled_at: u64,
    pub has_stray: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ArrivalsV1 {
    pub latest: i64,
    pub pace: PaceV1,
    pub is_silent: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PaceV1 {
    pub gaps: u32,
    pub mean: f32,
    pub spread: f32,
    pub longest: [f32; 3],
}
