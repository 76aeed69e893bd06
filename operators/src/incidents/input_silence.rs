//! Tells one silent stream from a whole input that has gone quiet.
//!
//! A stream is *unheard* if it is overdue, and no row at all has come since it was due. It waits a little.
//! If several streams of its worker are unheard in the same silence, that is an *outage* of the input: it
//! is told once, and none of them is held to the rows that it missed.

use serde::{Deserialize, Serialize};

const SECOND: i64 = 1_000_000_000;
/// This many unheard streams make an outage.
pub(super) const QUORUM: u64 = 3;
/// An unheard stream waits as long again as it had for its row, within these bounds. In an outage it looks
/// again after a quarter of the outage so far, within the same.
const WAIT: (i64, i64) = (SECOND, 60 * SECOND);

/// What an unheard stream holds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Unheard {
    /// The time of the last row of any stream.
    silence: i64,
    pub(super) wait_until: i64,
    is_in_outage: bool,
}

pub(super) enum Overdue {
    Tell,
    Excuse,
    Wait,
    /// It waits, and has just completed the quorum of a silence that began at this time.
    Outage(i64),
}

#[derive(Default)]
pub(super) struct InputSilence {
    /// The latest silence, and its unheard streams.
    unheard: (i64, u64),
    /// The start of the latest outage, and the time of the rows that ended it.
    outage: Option<(i64, Option<i64>)>,
}

impl InputSilence {
    /// Learns the time of the newest row of any stream.
    pub(super) fn hear(&mut self, heard: i64) {
        if let Some((_, end @ None)) = self.outage.as_mut().filter(|(start, _)| heard > *start) {
            *end = Some(heard);
        }
    }

    /// What becomes of a stream that is overdue at `now`. The last row of any stream was `heard`.
    pub(super) fn judge(
        &mut self,
        own: &mut Option<Unheard>,
        (due, deadline): (i64, i64),
        now: i64,
        heard: i64,
    ) -> Overdue {
        let is_in_outage = self.outage.is_some_and(|(start, end)| due > start && end.is_none_or(|end| due <= end))
            || own.is_some_and(|own| own.is_in_outage);
        let is_counted = own.is_some_and(|own| own.silence == heard && self.unheard.0 == heard);
        let is_waiting = own.take().is_some_and(|own| now <= own.wait_until);
        if heard >= due || is_counted && !is_in_outage && !is_waiting {
            return if is_in_outage { Overdue::Excuse } else { Overdue::Tell };
        }
        self.unheard = (heard, if self.unheard.0 == heard { self.unheard.1 } else { 0 } + u64::from(!is_counted));
        let is_new_outage = !is_counted && self.unheard.1 == QUORUM;
        if is_new_outage {
            self.outage = Some((heard, None));
        }
        let is_in_outage = is_in_outage || is_new_outage;
        let wait = if is_in_outage { now.saturating_sub(heard) / 4 } else { deadline.saturating_sub(due) };
        *own =
            Some(Unheard { silence: heard, wait_until: now.saturating_add(wait.clamp(WAIT.0, WAIT.1)), is_in_outage });
        if is_new_outage { Overdue::Outage(heard) } else { Overdue::Wait }
    }
}
