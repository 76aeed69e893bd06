//! Looks for the like of a finding at the same point of earlier laps, give or take a season's slack.
//!
//! This is what lets a job start late, a weekly job come, and the clocks change, with no incident. It is
//! only asked about rows that are beyond a limit, so ordinary rows do not pay for it.

use super::finding::{Symptom, ValueFinding};
use super::forecast::Forecaster;
use super::history::History;
use super::seasons::{HABIT, SeasonForecast};

/// An earlier lap is a precedent if it went this share of the way from the forecast to the finding.
const NEARLY: f32 = 0.7;
/// The laps that must be precedents. One would let an outage excuse the next.
const PRECEDENTS: usize = 2;
/// The most slots that are compared, and the most shifts to either side that are tried. They bound the cost.
const MOST_SLOTS: usize = 16;
const MOST_SHIFTS: usize = 12;

/// How a finding is accounted for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precedent {
    OnTime,
    /// Only if the season is early or late, which the trusted one may be by this many slots.
    Shifted(Option<u16>),
}

pub(super) fn find_precedent(
    finding: &ValueFinding,
    forecaster: &Forecaster,
    history: &History,
    may_shift: bool,
) -> Option<Precedent> {
    let trusted = forecaster.trusted();
    // A shorter season has no say, or any weekend would excuse a quiet weekday. But one lap may hold an outage.
    let shortest = trusted.filter(|season| season.laps(history).count() > 1).map_or(0.0, |season| season.period);
    let seasons = || forecaster.credible_seasons().filter(|season| season.period >= shortest);
    if seasons().any(|season| recurs(finding, season, history, 0)) {
        return Some(Precedent::OnTime);
    }
    let season = seasons().find(|season| may_shift && recurs(finding, season, history, season.slack))?;
    let is_trusted = trusted.is_some_and(|trusted| trusted.period == season.period);
    Some(Precedent::Shifted(is_trusted.then_some(season.slack)))
}

fn recurs(finding: &ValueFinding, season: &SeasonForecast, history: &History, slack: u16) -> bool {
    let (slots, slack) = (usize::from(finding.rows).clamp(1, MOST_SLOTS), usize::from(slack));
    let (found, distance) = (history.mean(0, slots), finding.found - finding.expected);
    let like_age = |lap: usize| {
        let mut ages = (lap.saturating_sub(slack).max(1)..=lap + slack).step_by(slack.div_ceil(MOST_SHIFTS).max(1));
        if finding.symptom == Symptom::Unsteady {
            let change =
                |age: usize| (age..age + slots).map(|age| (history.ago(age) - history.ago(age + 1)).abs()).sum::<f32>();
            let now = change(0);
            return ages.find(|&age| change(age) >= NEARLY * now);
        }
        ages.find(|&age| (found - history.mean(age, slots)) / distance <= 1.0 - NEARLY)
    };
    let (mut all, mut untroubled) = (0, 0);
    let laps = season.laps(history).count();
    season.laps(history).filter_map(like_age).any(|age| {
        (all, untroubled) =
            (all + 1, untroubled + usize::from(!(age..age + slots).any(|age| history.was_trouble(age))));
        untroubled >= PRECEDENTS || (all >= HABIT.min(laps) && !season.is_short())
    })
}
