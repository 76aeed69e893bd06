//! A learnt schedule in words.

use super::cycle::Cycle;
use super::history::GapHistory;
use crate::incident::words::{
    DAY, HOUR, MINUTE, WEEK, after, days_in_words, listed, seconds_between, spoken_duration, time_of_day, weekday,
};

/// A cycle with no more rows in a week than this is told by their times of day, if those repeat.
const MOST_LISTED: usize = 7 * 6;
/// Periods within this share of a day or a week are that.
const NEAR: f64 = 0.005;
/// The calendar of a faster cycle is looked at in steps of this long, and shorter pauses are not named.
const STEP: f64 = 30.0 * MINUTE;
/// A week, begun at any hour, touches this many nights.
const MOST_NIGHTS: usize = 8;

/// The words that follow "it comes", for a stream of this `age` in seconds.
pub(super) fn cycle_in_words(cycle: &Cycle, history: &GapHistory, age: f64) -> String {
    let (period, count, first) = (cycle.period(), cycle.gaps().count(), cycle.due());
    let pause_at = |due: i64| history.usual_pause(cycle.absence(due), age).map(|pause| pause.edges);
    let in_week = |time: &i64| seconds_between(first, *time) < WEEK - MINUTE.max(cycle.mean_gap() / 20.0);
    let bursts = if cycle.join > 0.0 { "in bursts " } else { "" };
    if [DAY, WEEK].iter().any(|span| (period / span - 1.0).abs() < NEAR)
        && count as f64 * WEEK / period <= MOST_LISTED as f64
    {
        let later = cycle.gaps().cycle().skip(1).scan(first, |due, gap| Some(std::mem::replace(due, after(*due, gap))));
        let dues: Vec<i64> =
            later.take(MOST_LISTED + 1).take_while(in_week).filter(|&due| pause_at(due).is_none()).collect();
        let mut times: Vec<i64> = dues.iter().map(|due| due.rem_euclid(after(0, DAY))).collect();
        times.sort_unstable();
        times.dedup_by(|later, earlier| seconds_between(*earlier, *later) < STEP / 2.0);
        let days = std::array::from_fn(|day| dues.iter().any(|&due| weekday(due) == day));
        let times = listed(times.into_iter().map(|time| time_of_day(time, HOUR)));
        if !dues.is_empty() {
            return format!("{bursts}{} at {times} UTC", days_in_words(days));
        }
    }
    let every = match count {
        1 => format!("{bursts}every {}", rounded(period)),
        2..=4 => format!("{bursts}after gaps of {} in turn", listed(cycle.gaps().map(rounded))),
        _ => format!("{bursts}{count} times every {}", rounded(period)),
    };
    if !history.gaps.iter().any(|gap| f64::from(gap.length) >= STEP.max(1.5 * cycle.next_gap())) {
        return every;
    }
    let steps = (0..(WEEK / STEP) as u32).map(|step| after(first, f64::from(step) * STEP));
    let steps: Vec<_> = steps.map(|time| (time, pause_at(time))).collect();
    let days = std::array::from_fn(|day| steps.iter().any(|&(time, pause)| weekday(time) == day && pause.is_none()));
    let days =
        if days == [true; 7] || days == [false; 7] { String::new() } else { format!(" {}", days_in_words(days)) };
    let pauses = steps.iter().filter_map(|&(_, pause)| pause);
    let mut nights: Vec<_> =
        pauses.filter(|&(start, end)| (STEP..DAY).contains(&seconds_between(start, end))).collect();
    nights.dedup_by(|later, earlier| later.0 < earlier.1);
    let hours = match nights[..] {
        [] => String::new(),
        _ if nights.len() > MOST_NIGHTS => ", with pauses at set times".to_owned(),
        [(last, first), ..] => format!(" from {} to {} UTC", time_of_day(first, HOUR), time_of_day(last, HOUR)),
    };
    format!("{every}{days}{hours}")
}

/// To three figures, which is as many as jitter leaves.
fn rounded(span: f64) -> String {
    let unit = [DAY, HOUR, MINUTE]
        .into_iter()
        .find(|&unit| span > 0.99 * unit && (span / unit / (span / unit).round() - 1.0).abs() < NEAR);
    spoken_duration(
        unit.map_or_else(|| format!("{span:.2e}").parse().unwrap_or(span), |unit| (span / unit).round() * unit),
    )
}
