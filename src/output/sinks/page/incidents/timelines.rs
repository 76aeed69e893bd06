//! The timelines of a process's streams, within one budget of memory.
//!
//! The more streams there are, the fewer points each keeps. Beyond [`MOST_STREAMS`], the first by name are kept.
//! Neither depends on the order in which the workers bring their rows.

use std::collections::BTreeMap;
use std::sync::Mutex;

use periodflow::{Expectation, IncidentTracker, Sample};

use super::timeline::Timeline;
use crate::locks::lock;
use crate::output::incident::ShownKey;

/// The points of all streams, of 64 bytes each, and the most of one. That is seven weeks of five minutes.
const ALL_POINTS: usize = 1 << 20;
const MOST_POINTS: usize = 1 << 14;
pub(super) const MOST_STREAMS: usize = 1 << 13;

#[derive(Default)]
pub struct Timelines(Mutex<KeptTimelines>);

#[derive(Default)]
pub(super) struct KeptTimelines {
    pub(super) streams: BTreeMap<ShownKey, Timeline>,
    /// The rows of the streams that are not kept.
    pub(super) rows_left_out: u64,
}

impl Timelines {
    /// Takes the row that `tracker` has just read.
    pub fn record(&self, key: ShownKey, sample: &Sample, tracker: &IncidentTracker, expectation: &Expectation) {
        let KeptTimelines { streams, rows_left_out } = &mut *lock(&self.0);
        let most = points_of_each(streams.len());
        if let Some(timeline) = streams.get_mut(&key) {
            return timeline.push(sample, tracker, expectation, most);
        }
        streams.entry(key).or_default().push(sample, tracker, expectation, most);
        if streams.len() > MOST_STREAMS {
            *rows_left_out += streams.pop_last().map_or(0, |(_, timeline)| timeline.rows);
        }
        let fewer = points_of_each(streams.len());
        if fewer < most {
            streams.values_mut().for_each(|timeline| timeline.shorten(fewer));
        }
    }

    pub(super) fn take(&self) -> KeptTimelines {
        std::mem::take(&mut lock(&self.0))
    }
}

fn points_of_each(streams: usize) -> usize {
    (ALL_POINTS / streams.next_power_of_two()).min(MOST_POINTS)
}
