//! What is known of a stream beforehand.

use std::sync::Arc;
use std::time::Duration;

/// The most windows of quiet in a row that are joined into one.
const JOINED_WINDOWS: usize = 1000;

/// Trades missed incidents against false ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sensitivity {
    /// Asks for half as much evidence again.
    Low,
    /// Aims at one false incident in ten thousand days of a healthy stream.
    #[default]
    Normal,
    /// Asks for seven tenths of the evidence, and tells one lost beat even of a fast stream that never loses any.
    High,
}

impl Sensitivity {
    /// What every threshold of evidence is multiplied by.
    pub(super) fn strictness(self) -> f32 {
        match self {
            Sensitivity::Low => 1.5,
            Sensitivity::Normal => 1.0,
            Sensitivity::High => 0.7,
        }
    }
}

/// Times that are known beforehand, such as those of a cron line. They are nanoseconds since the Unix epoch.
pub trait Timetable: Send + Sync {
    /// The first time later than `time`, if there is one.
    fn next_after(&self, time: i64) -> Option<i64>;

    /// The words that follow "it is due", such as `at 02:30 in Berlin`.
    fn describe(&self) -> String;
}

#[derive(Clone)]
pub(super) enum Declared {
    Every(i64),
    At(Arc<dyn Timetable>),
}

/// How to judge a stream. By default its schedule is learnt.
#[derive(Clone, Default)]
pub struct Expectation {
    pub(super) declared: Option<Declared>,
    pub(super) grace: Option<i64>,
    pub(super) is_ignored: bool,
    quiet: Vec<(Arc<dyn Timetable>, i64)>,
    pub(super) sensitivity: Sensitivity,
}

fn nanoseconds(span: Duration) -> i64 {
    span.as_nanos().try_into().unwrap_or(i64::MAX)
}

impl Expectation {
    /// Nothing is known, and the sensitivity is normal.
    pub fn new() -> Self {
        Self::default()
    }

    /// Each row is due this long after the one before.
    #[must_use]
    pub fn every(self, span: Duration) -> Self {
        Expectation { declared: Some(Declared::Every(nanoseconds(span))), ..self }
    }

    /// A row is due at each of these times.
    #[must_use]
    pub fn at(self, times: Arc<dyn Timetable>) -> Self {
        Expectation { declared: Some(Declared::At(times)), ..self }
    }

    /// How late a row may be. For a learnt schedule it is the least patience. For a declared one the
    /// default is half the time to the next row, up to 15 minutes.
    #[must_use]
    pub fn grace(self, grace: Duration) -> Self {
        Expectation { grace: Some(nanoseconds(grace)), ..self }
    }

    /// The stream never has an incident.
    #[must_use]
    pub fn ignore(self) -> Self {
        Expectation { is_ignored: true, ..self }
    }

    /// No incident opens for `span` from each of these times. Trouble that lasts longer opens at the end.
    #[must_use]
    pub fn quiet(mut self, starts: Arc<dyn Timetable>, span: Duration) -> Self {
        self.quiet.push((starts, nanoseconds(span)));
        self
    }

    /// Sets how readily incidents open. A declared schedule has its grace instead.
    #[must_use]
    pub fn sensitivity(self, sensitivity: Sensitivity) -> Self {
        Expectation { sensitivity, ..self }
    }

    /// Whether it has a schedule that need not be learnt.
    pub fn is_declared(&self) -> bool {
        self.declared.is_some() && !self.is_ignored
    }

    /// The end of the quiet that `time` is in, if it is in any.
    pub(super) fn quiet_until(&self, time: i64) -> Option<i64> {
        let end_of_window = |&time: &i64| {
            let ends = self.quiet.iter().filter_map(|(starts, span)| {
                let start = starts.next_after(time.saturating_sub(*span)).filter(|&start| start <= time)?;
                Some(start.saturating_add(*span))
            });
            ends.max().filter(|&end| end > time)
        };
        std::iter::successors(end_of_window(&time), end_of_window).take(JOINED_WINDOWS).last()
    }
}
