//! Notices that the days have moved by an hour, as when the clocks change, and moves the history with them.

use super::history::History;

/// The newest days, each of which must have moved. One late night is no change of clocks.
const MOVED_DAYS: usize = 2;
/// A day has moved if that leaves at most this share of its distance from the same day of earlier weeks.
const CLOSER: f32 = 0.75;
/// The most weeks back that a day is compared with.
const WEEKS: usize = 2;

/// Looks at the newest days of `day` slots, and returns whether it has moved the earlier ones.
pub(super) fn follow_clock_change(history: &mut History, day: usize) -> bool {
    let (hour, moved) = (day / 24, MOVED_DAYS * day);
    let weeks = (history.len().saturating_sub(moved + hour) / (7 * day).max(1)).min(WEEKS);
    if hour == 0 || weeks == 0 {
        return false;
    }
    let has_moved = |shift: isize| {
        let is_closer = |age: usize, lag: usize| {
            history.distance(age, lag.saturating_add_signed(shift), day) < CLOSER * history.distance(age, lag, day)
        };
        (0..MOVED_DAYS).all(|days| (1..=weeks).all(|week| is_closer(days * day, week * 7 * day)))
    };
    let shift = [hour as isize, -(hour as isize)].into_iter().find(|&shift| has_moved(shift));
    shift.inspect(|&shift| history.close_up(moved, shift)).is_some()
}
