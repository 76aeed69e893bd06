//! Cuts time into ticks, and says of each whether it has an event.

use super::grid::{longest_gap, slot_limit};
use super::symbols::Labelled;

/// The parts of a tick in which the beat's phase is sought.
const PARTS_PER_TICK: f64 = 4.0;
/// The shortest and the longest period, in ticks, that the room for each event is sized for.
const ROOM_PERIODS: (u64, u64) = (8, 512);
/// The most parts that a period is cut into.
const MOST_PARTS: f64 = 1024.0;
/// The ticks that any stream may have, however few its events are.
const LEAST_ROOM: u64 = 1 << 20;

/// The origin at which a beat falls in the middle of a tick, so that jitter seldom carries it out.
/// It lies less than one tick before time 0.
pub(super) fn centred_origin(times: &[u64], period: f64, tick: f64) -> f64 {
    let parts = (PARTS_PER_TICK * period / tick).clamp(PARTS_PER_TICK, MOST_PARTS) as usize;
    let mut phases = vec![0_u32; parts];
    for &time in times {
        phases[((time as f64 / period).fract() * parts as f64) as usize % parts] += 1;
    }
    let around = |part: usize| {
        [1, 2, 3, 2, 1].iter().zip(part + 2 * parts - 2..).map(|(weight, at)| weight * phases[at % parts]).sum::<u32>()
    };
    let busiest = (0..parts).max_by_key(|&part| around(part)).unwrap_or(0);
    ((busiest as f64 + 0.5) / parts as f64 * period - tick / 2.0).rem_euclid(tick) - tick
}

/// The ticks from the first event to the last, and how many blank stretches had to be shortened.
/// Those lose whole periods of `period` ticks, so the beat stays in phase. `None` if the tick is too fine.
pub(super) fn to_symbols(
    times: &[u64],
    origin: f64,
    tick: f64,
    period: u64,
    max_kept: u64,
) -> Option<(Labelled, usize)> {
    let cell = |time: u64| ((time as f64 - origin) / tick) as u64;
    let gaps = times.windows(2).map(|pair| cell(pair[1]) - cell(pair[0]));
    // Two periods for each event always fit, unless that is a great many ticks.
    let room =
        slot_limit(times.len().saturating_mul(period.clamp(ROOM_PERIODS.0, ROOM_PERIODS.1) as usize / 4), max_kept)
            .max(max_kept.min(LEAST_ROOM));
    let longest = longest_gap(gaps.clone(), room);
    if longest.is_some_and(|longest| longest < 2 * period) {
        return None;
    }
    let (mut ids, mut shortened) = (vec![1; times.len().min(1)], 0);
    for gap in gaps.filter(|&gap| gap > 0) {
        let excess = longest.map_or(0, |longest| gap.saturating_sub(longest));
        shortened += usize::from(excess > 0);
        ids.resize(ids.len() + (gap - excess.next_multiple_of(period)) as usize - 1, 0);
        ids.push(1);
    }
    Some((Labelled { ids, labels: vec!["-".into(), "event".into()] }, shortened))
}
