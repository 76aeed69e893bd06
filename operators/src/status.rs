//! What a worker can say of the streams that it watches.

use std::rc::Rc;

use periodflow_detectors::{Health, Token};

/// How one stream stands. Times are nanoseconds since the Unix epoch.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StreamStatus {
    /// How it is doing.
    pub health: Health,
    /// How many rows or symbols it has sent.
    pub rows: u64,
    /// In rows.
    pub period: Option<u64>,
    /// The same in seconds, if rows have times.
    pub period_seconds: Option<f64>,
    /// The time of its last row.
    pub latest: Option<i64>,
}

/// What takes longer to find out about a stream.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StreamDetail {
    /// What has been learnt or declared, in words. Empty if nothing has.
    pub description: String,
    /// When its next row is due, or was if that is overdue.
    pub due: Option<i64>,
    /// The last moment at which that row is on time.
    pub deadline: Option<i64>,
    /// The oldest first. See [`IncidentOptions::keep_recent_rows`](crate::IncidentOptions::keep_recent_rows).
    pub recent: Vec<RecentRow>,
}

/// A row beside what was expected of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RecentRow {
    /// Its time, or its position if it has none.
    pub place: i64,
    /// What was found, what was expected, and the least and the most that were usual. NaN stands for what is not known.
    pub band: [f32; 4],
    /// What those numbers are.
    pub quantity: RowQuantity,
    /// The start of its symbol, if it has one.
    pub symbol: Option<Token>,
}

/// What is measured of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowQuantity {
    /// The seconds since the row before.
    Gap,
    /// Its number.
    Value,
    /// A counter's rise in a second, or in a row if rows have no time.
    Rate,
}

pub(crate) trait Browse<K> {
    fn visit(&self, from: u64, most: u32, visit: &mut dyn FnMut(&K, Health)) -> Option<u64>;
    fn status(&self, key: &K) -> Option<StreamStatus>;
    fn detail(&self, key: &K) -> Option<StreamDetail>;
}

/// Looks at one worker's streams. Use it between that worker's steps, and never from within an operator.
#[derive(Clone)]
pub struct StreamBrowser<K>(pub(crate) Rc<dyn Browse<K>>);

impl<K> StreamBrowser<K> {
    /// Shows up to `most` streams to `visit`, in no order. Start `from` 0, and go on from what it returns until
    /// that is `None`. The worker may step in between: a stream that it holds throughout is shown once.
    pub fn visit(&self, from: u64, most: u32, mut visit: impl FnMut(&K, Health)) -> Option<u64> {
        self.0.visit(from, most, &mut visit)
    }

    /// `None` if this worker does not hold the stream.
    pub fn status(&self, key: &K) -> Option<StreamStatus> {
        self.0.status(key)
    }

    /// The same. If recent rows are kept at all, this stream's are from now on.
    pub fn detail(&self, key: &K) -> Option<StreamDetail> {
        self.0.detail(key)
    }
}
