//! Picks the events that are a beat's own from among the strays.
//!
//! They form the chain with the greatest likelihood, in which each link is about a whole number of periods long. A link
//! depends on no clock, so the beat may drift or start anew. The cost is a few steps for each event.

use std::f64::consts::TAU;

use super::pairs::Beat;
use crate::primitives::{quantile, scattered};

/// The logarithm of the odds that a beat has its event.
const PRESENCE: f64 = 4.0;
/// The share of links that may have any length, as when an event is late.
const ODD_LINKS: f64 = 0.01;
/// The least number of strays in a period that is assumed.
const FEWEST_STRAYS: f64 = 0.01;
/// With at most this many, a lone event near an empty beat is its own.
const FEW_STRAYS: f64 = 0.2;
/// A beat's tolerance is about this many standard deviations of a link.
const TOLERANCE_DEVIATIONS: f64 = 1.5;
/// The least standard deviation, as a share of the period.
const LEAST_DEVIATION: f64 = 0.005;
/// The shortest link, as a share of the period: the second, or down to the first where the jitter needs it.
const SHORTEST_LINK: (f64, f64) = (0.5, 2.0 / 3.0);
/// Links of up to this many periods are sought by their length. A longer one starts at the best event so far.
const NEAR_PERIODS: usize = 3;
/// Marks an event with no predecessor.
const NONE: u32 = u32::MAX;
/// The work space for each event.
pub(crate) const BYTES_PER_EVENT: usize = size_of::<f64>() + 4 * size_of::<u32>();

/// The indices of the events that keep `beat`, in order. `times` strictly increase, and are fewer than 2³².
pub(crate) fn follow(times: &[u64], beat: &Beat) -> Vec<u32> {
    let period = beat.period;
    let deviation = (beat.tolerance / TOLERANCE_DEVIATIONS).max(LEAST_DEVIATION * period);
    let shortest = (period - 2.0 * beat.tolerance).clamp(SHORTEST_LINK.0 * period, SHORTEST_LINK.1 * period);
    let strays = (events_per_period(times, period) - 1.0).max(FEWEST_STRAYS);
    let odd = PRESENCE + (ODD_LINKS / strays).ln();
    let exact = PRESENCE + (period / (strays * deviation * TAU.sqrt())).ln();
    let gain = |gap: f64, periods: f64| (exact - ((gap - periods * period) / deviation).powi(2) / 2.0).max(odd);

    let (mut scores, mut before) = (Vec::<f64>::with_capacity(times.len()), Vec::with_capacity(times.len()));
    // For each number of periods, the first event that is at most so long ago.
    let mut near = [0; NEAR_PERIODS];
    // The events that are long enough ago to link to, and the best of them.
    let (mut eligible, mut best) = (0, None::<usize>);
    for &time in times {
        let since = |earlier: usize| (time - times[earlier]) as f64;
        while since(eligible) >= shortest {
            best = best.filter(|&best| scores[best] > scores[eligible]).or(Some(eligible));
            eligible += 1;
        }
        let mut choice = (0.0, NONE);
        let mut offer = |earlier: usize, gain: f64| {
            if scores[earlier] + gain > choice.0 {
                choice = (scores[earlier] + gain, earlier as u32);
            }
        };
        for (first, periods) in near.iter_mut().zip((1..).map(f64::from)) {
            while since(*first) > periods * period {
                *first += 1;
            }
            let around = first.saturating_sub(2)..eligible.min(*first + 2);
            around.for_each(|earlier| offer(earlier, gain(since(earlier), periods)));
        }
        if let Some(best) = best {
            // A lone event far from the rest is more likely a wrong date.
            let periods = (since(best) / period).round().max(1.0);
            offer(best, gain(since(best), periods) - if periods > NEAR_PERIODS as f64 { periods.ln() } else { 0.0 });
        }
        scores.push(choice.0);
        before.push(choice.1);
    }
    let last = (0..times.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).map(|last| last as u32);
    let earlier = |&event: &u32| Some(before[event as usize]).filter(|&earlier| earlier != NONE);
    let mut chain: Vec<u32> = std::iter::successors(last, earlier).collect();
    chain.reverse();
    if strays <= FEW_STRAYS { with_late_events(&chain, times, period) } else { chain }
}

/// Adds each event that is alone near the middle of a link of two periods. Its two odd links weigh less than that one.
fn with_late_events(chain: &[u32], times: &[u64], period: f64) -> Vec<u32> {
    let is_late = |before: usize| {
        let [first, second] = [1, 2].map(|later| (times[before + later] - times[before]) as f64 / period);
        second.round() == 2.0 && (first - second / 2.0).abs() <= 1.0 - SHORTEST_LINK.1
    };
    let mut whole = Vec::with_capacity(chain.len());
    for &event in chain {
        let late = whole.last().filter(|&&before| before + 2 == event && is_late(before as usize)).map(|_| event - 1);
        whole.extend(late.into_iter().chain([event]));
    }
    whole
}

/// The median number of events in a few periods that start at an event, per period.
fn events_per_period(times: &[u64], period: f64) -> f64 {
    const PERIODS: f64 = 8.0;
    let count = |first: usize| {
        let within = |time: &u64| ((time - times[first]) as f64) < (PERIODS - 0.5) * period;
        times[first..].partition_point(within) as f32
    };
    let mut counts: Vec<f32> = scattered(times.len()).map(count).collect();
    f64::from(quantile(&mut counts, 0.5)) / PERIODS
}
