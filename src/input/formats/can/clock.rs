//! Times in traces, which count from a start or from the line before.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

use crate::input::error::InputError;
use crate::input::format::Opening;
use crate::input::formats::line_layout::content;
use crate::input::table::date::SECOND;
use crate::input::table::{Framing, Need, look_ahead};

/// A live input is waited on for this many times. Random gaps pass for a clock about once in 2¹⁶.
const TELLING_TIMES: usize = 32;
/// A time of this many nanoseconds, which is in 2001, counts from the epoch whatever the header says.
const EARLIEST_EPOCH: i64 = 1_000_000_000 * SECOND;

/// All in nanoseconds.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TraceClock {
    /// When the trace started, since the epoch. 0 if that is not known.
    pub start: i64,
    /// Whether each time is the gap since the one before.
    pub counts_gaps: bool,
    /// The last line's time since the start.
    pub elapsed: i64,
}

impl TraceClock {
    pub fn advance(&mut self, written: i64) {
        self.elapsed = if self.counts_gaps { self.elapsed.saturating_add(written) } else { written };
    }

    /// Appends the last line's time, in seconds.
    pub fn write(&self, out: &mut String) {
        let time = if self.elapsed < EARLIEST_EPOCH { self.start.saturating_add(self.elapsed) } else { self.elapsed };
        let sign = if time < 0 { "-" } else { "" };
        // Writing to a string cannot fail.
        let _ = write!(out, "{sign}{}.{:09}", (time / SECOND).abs(), (time % SECOND).abs());
    }
}

/// A decimal number times 10^`places`, without the digits beyond.
pub fn scaled(number: &str, places: usize) -> Option<i64> {
    let (sign, unsigned) = number.strip_prefix('-').map_or((1, number), |unsigned| (-1, unsigned));
    let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
    let is_number = !whole.is_empty() && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    let mut digits = is_number.then_some(whole)?.bytes().chain(fraction.bytes().chain([b'0'; 18]).take(places));
    digits.try_fold(0_i64, |value, digit| value.checked_mul(10)?.checked_add(sign * i64::from(digit - b'0')))
}

/// The first times of a trace. `time_of` gives a line's, or [`Need::Nothing`] once it is plain that they are no gaps.
pub fn first_times(
    opening: &mut Opening,
    framing: Framing,
    mut time_of: impl FnMut(&str) -> Result<i64, Need>,
) -> Result<Vec<i64>, InputError> {
    let mut times = Vec::new();
    look_ahead(opening, framing, |line, _| {
        match time_of(&content(line).unwrap_or_default()).map(|time| times.push(time)) {
            Err(Need::Nothing) => Need::Nothing,
            _ if times.len() < TELLING_TIMES => Need::Row,
            _ => Need::Sample,
        }
    })?;
    Ok(times)
}

/// Whether times are plainly a clock's: each is below the one that comes half the sample later, even
/// where neighbours are equal or swapped.
pub fn is_clock(times: &[i64]) -> bool {
    times.len() >= TELLING_TIMES && times.iter().zip(&times[times.len() / 2..]).all(|(early, late)| early < late)
}

/// Whether times are plainly gaps: they fall again and again, or stay at one value above 0.
pub fn are_gaps(times: &[i64]) -> bool {
    let falls = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
    // The first gap is always 0.
    let is_steady = times.len() > 3 && times[1] > 0 && times[2..].iter().all(|&time| time == times[1]);
    is_steady || falls > 1 && !is_clock(times)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_scaled_exactly() {
        let cases = ["1.5", "-0,0019", "7", "1.", ".5", "1.5x", "99999999999999999"];
        let expected = [Some(1500), Some(-1), Some(7000), Some(1000), None, None, None];
        assert_eq!(cases.map(|number| scaled(number, 3)), expected);
    }

    #[test]
    fn gaps_are_told_from_a_clock_that_stalls_or_steps_back() {
        let judge = |time: fn(i64) -> i64| are_gaps(&(0..100).map(time).collect::<Vec<_>>());
        assert!(judge(|index| index.min(1) * 10) && judge(|index| 10_000 + index * 7 % 5));
        assert!(judge(|index| if index % 20 == 19 { 100_000 } else { 250 }));
        assert!(!judge(|index| index / 8) && !judge(|index| index ^ 1) && !judge(|index| index % 60) && !judge(|_| 0));
    }
}
