//! The limits that all kinds of tracker share.

/// The longest period that a tracker looks for unless told otherwise. It covers a day of minutes and a
/// week of five-minute rows.
pub const DEFAULT_TRACKED_PERIOD: u64 = 2048;

/// The longest period that a tracker can be asked to look for.
pub const MAX_TRACKED_PERIOD: u64 = 1 << 20;

pub(super) fn bounded(max_period: u64) -> u32 {
    max_period.clamp(1, MAX_TRACKED_PERIOD) as u32
}

/// The shortest run that counts as a constant stream. Lopsided noise begins with such runs too: noise
/// that is 95% one symbol begins with one this long 3 times in 10,000.
pub(super) const CONSTANT_RUN: u32 = 160;
