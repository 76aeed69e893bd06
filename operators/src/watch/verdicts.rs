//! Alerts as differential collections.
//!
//! Each alert says what it changes, so the collections are plain maps of the alerts and hold no state.
//! Only the roll-ups keep traces, of one count per tenant and period. No handle on those is kept, so they
//! compact as the frontier moves.

use std::cmp::Reverse;

use differential_dataflow::lattice::Lattice;
use differential_dataflow::{AsCollection, ExchangeData, VecCollection};
use periodflow_detectors::Event;
use serde::{Deserialize, Serialize};
use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::Alerts;
use crate::{Data, Key, Time};

/// How many periods a roll-up lists. Each more makes it change more often.
const COMMONEST: usize = 5;

/// What the alerts so far add up to.
pub trait Verdicts<'scope, T: Time, K: Key> {
    /// The key and period of each stream that is locked. A pair is retracted when its period is lost,
    /// changed or forgotten.
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::ToStream;
    /// # use periodflow_operators::timely;
    /// use periodflow_operators::{Verdicts, WatchOptions, WatchPeriods};
    ///
    /// let changes = timely::example(|scope| {
    ///     let events = [('a', b"abc".repeat(40))].to_stream(scope).container::<Vec<_>>();
    ///     events.watch_periods(&WatchOptions::new()).verdicts().inner.capture()
    /// });
    /// assert_eq!(changes.extract(), [(0, vec![(('a', 3), 0, 1)])]);
    /// ```
    fn verdicts(self) -> VecCollection<'scope, T, (K, u64)>;

    /// The keys of the streams that have lost a period, and found none since.
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::ToStream;
    /// # use periodflow_operators::timely;
    /// use periodflow_operators::{Verdicts, WatchOptions, WatchPeriods};
    ///
    /// let changes = timely::example(|scope| {
    ///     let events = [('a', b"abc".repeat(40)), ('a', (0..=255).collect())].to_stream(scope).container::<Vec<_>>();
    ///     events.watch_periods(&WatchOptions::new()).broken().inner.capture()
    /// });
    /// assert_eq!(changes.extract(), [(0, vec![('a', 0, 1)])]);
    /// ```
    fn broken(self) -> VecCollection<'scope, T, K>;
}

impl<'scope, T: Time, K: Key, S: Data> Verdicts<'scope, T, K> for Alerts<'scope, T, K, S> {
    fn verdicts(self) -> VecCollection<'scope, T, (K, u64)> {
        changes(self, "Verdicts", |key, alert| match alert.event {
            Event::Locked | Event::Restored => Some(((key, alert.period?), 1)),
            Event::Lost | Event::Forgotten => Some(((key, alert.period?), -1)),
            _ => None,
        })
    }

    fn broken(self) -> VecCollection<'scope, T, K> {
        changes(self, "Broken", |key, alert| match alert.event {
            Event::Lost => Some((key, 1)),
            Event::Restored if alert.period.is_none() => Some((key, 1)),
            Event::Locked | Event::Forgotten if alert.was_broken => Some((key, -1)),
            _ => None,
        })
    }
}

/// The collection that each report's `change` adds up to.
pub(crate) fn changes<'scope, T: Time, K: Key, R: Data, D: Data>(
    alerts: StreamVec<'scope, T, (K, R)>,
    name: &str,
    change: impl Fn(K, R) -> Option<(D, isize)> + 'static,
) -> VecCollection<'scope, T, D> {
    let updates = alerts.unary(Pipeline, name, |_, _| {
        move |input, output| {
            input.for_each(|capability, alerts| {
                let time = capability.stamp().least().cloned().unwrap_or_else(T::minimum);
                let changes = alerts.drain(..).filter_map(|(key, alert)| change(key, alert));
                output.session(&capability).give_iterator(changes.map(|(data, diff)| (data, time.clone(), diff)));
            });
        }
    });
    updates.as_collection()
}

/// The state of one tenant's streams.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RollUp {
    /// The streams that have a period.
    pub locked: u64,
    /// The streams that have lost theirs.
    pub broken: u64,
    /// Up to five periods, each with its number of streams, the commonest first.
    pub commonest: Vec<(u64, u64)>,
}

/// Sums up alerts whose key is `(tenant, key)`.
pub trait RollUps<'scope, T: Time, G> {
    /// One roll-up for each tenant that has a locked or a broken stream, kept up to date from the
    /// [verdicts](Verdicts::verdicts).
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::ToStream;
    /// # use periodflow_operators::timely;
    /// use periodflow_operators::{RollUps, WatchOptions, WatchPeriods};
    ///
    /// let changes = timely::example(|scope| {
    ///     let events = [1, 2].map(|key| (('a', key), b"abc".repeat(40))).to_stream(scope).container::<Vec<_>>();
    ///     let roll_ups = events.watch_periods(&WatchOptions::new()).roll_ups();
    ///     roll_ups.map(|(tenant, roll_up)| (tenant, roll_up.commonest)).inner.capture()
    /// });
    /// assert_eq!(changes.extract(), [(0, vec![(('a', vec![(3, 2)]), 0, 1)])]);
    /// ```
    fn roll_ups(self) -> VecCollection<'scope, T, (G, RollUp)>;
}

impl<'scope, T: Time + Lattice, G: Key + ExchangeData, K: Key, S: Data> RollUps<'scope, T, G>
    for Alerts<'scope, T, (G, K), S>
{
    fn roll_ups(self) -> VecCollection<'scope, T, (G, RollUp)> {
        let locked = self.clone().verdicts().map(|((tenant, _), period)| (tenant, Some(period)));
        let broken = self.broken().map(|(tenant, _)| (tenant, None));
        locked.concat(broken).reduce_named("RollUps", |_, counts, output| {
            let mut roll_up = RollUp::default();
            for &(period, streams) in counts {
                match (*period, streams as u64) {
                    (Some(period), streams) => roll_up.commonest.push((period, streams)),
                    (None, streams) => roll_up.broken = streams,
                }
            }
            roll_up.locked = roll_up.commonest.iter().map(|(_, streams)| streams).sum();
            roll_up.commonest.sort_unstable_by_key(|&(period, streams)| (Reverse(streams), period));
            roll_up.commonest.truncate(COMMONEST);
            output.push((roll_up, 1isize));
        })
    }
}
