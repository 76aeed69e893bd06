//! Checkpoint format 2: what differs from [format 1](super::v1). An input has a clock with its tenants'
//! clocks in it, and a tracker may run on its tenant's clock. An input may be a partition of a topic.

use periodflow::Token;
use serde::{Deserialize, Serialize};

use super::v1::{HeldContent, HeldRow, HeldRows};

/// Which partition an input is. In a manifest's list of inputs, the partitions follow the files.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct PartitionName {
    /// The topic's address.
    pub topic: String,
    pub partition: i32,
}

/// A place in a partition, in JSON.
#[cfg(feature = "kafka")]
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct PartitionPosition {
    #[serde(flatten)]
    pub name: PartitionName,
    /// The offset to read next. `None` before the first reading.
    pub next: Option<i64>,
    /// That of the message before `next`, by which the partition is recognised.
    pub timestamp: Option<i64>,
    /// The messages' format, and what they have shown of their notation.
    pub format: Option<String>,
    pub reader: Option<super::v1::ReaderPosition>,
}

/// One input's clock, and its rows that have been read and not yet judged. The second section of a
/// checkpoint is a list of these, in postcard.
#[derive(Serialize, Deserialize)]
pub struct HeldInput {
    pub clock: StoredClock,
    /// Each with its time on the input's clock.
    pub rows: Vec<(HeldRow, i64)>,
    /// The rows of [`StoredClock::doubted`].
    pub doubted: Vec<HeldRow>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredClock {
    pub newest: Option<i64>,
    pub newest_row: Option<i64>,
    pub heard: i64,
    pub allowance: StoredAllowance,
    pub steps: [i64; 3],
    pub offset: i64,
    pub support: i64,
    pub watermark: i64,
    pub doubted: Vec<StoredDoubt>,
    pub tenants: Vec<StoredTenant>,
    pub kept_tenants: u64,
}

/// The two longest delays of the day that ends at `day_end`, and the second longest of the day before.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct StoredAllowance {
    pub delays: [i64; 2],
    pub before: i64,
    pub day_end: i64,
}

#[derive(Serialize, Deserialize)]
pub struct StoredDoubt {
    pub tenant: Option<Token>,
    pub sequence: u64,
    pub line: u64,
    pub time: i64,
    pub place: i64,
    pub standing: StoredStanding,
}

#[derive(Serialize, Deserialize)]
pub enum StoredStanding {
    Skewed,
    Jumped,
    Sound,
}

#[derive(Serialize, Deserialize)]
pub struct StoredTenant {
    pub name: Token,
    pub skew: Option<i64>,
    pub has_kept_time: bool,
    pub last: Option<(i64, i64)>,
    pub newest: i64,
    pub places: (i64, i64),
}

/// One stream's tracker in a worker's snapshot, in postcard. The library freezes `Rows` and `Letters`.
/// Format 1 has the first three variants, with the same bytes.
#[derive(Serialize, Deserialize)]
pub enum StoredTracker<Rows, Letters> {
    Rows(Rows),
    Letters(Letters),
    /// It has had no row yet. Holds the longest period.
    New(u64),
    /// The tracker's time less the run's clock, and less the rows' own times.
    Skewed {
        rows: Rows,
        lead: i64,
        shift: i64,
    },
}

/// Format 1 could trust one wrong row, so its clock comes with no support.
impl From<HeldRows> for HeldInput {
    fn from(HeldRows { newest, last_step, watermark, waiting, out_of_order, jumped, ready }: HeldRows) -> Self {
        let time_of = |HeldRow { content: HeldContent::Sample { time, .. }, .. }: &HeldRow| time.unwrap_or(i64::MIN);
        let doubt = |(row, line): &(HeldRow, u64)| {
            let (sequence, line, time) = (row.sequence, *line, time_of(row));
            StoredDoubt { tenant: None, sequence, line, time, place: time, standing: StoredStanding::Sound }
        };
        let clock = StoredClock {
            newest,
            newest_row: newest,
            heard: newest.unwrap_or(i64::MIN),
            allowance: StoredAllowance::default(),
            steps: [last_step, 0, 0],
            offset: 0,
            support: 0,
            watermark: watermark.unwrap_or(i64::MIN),
            doubted: jumped.iter().map(doubt).collect(),
            tenants: Vec::new(),
            kept_tenants: 0,
        };
        let rows = ready.into_iter().chain(waiting).chain(out_of_order.into_values());
        let rows = rows.map(|row| (time_of(&row), row)).map(|(time, row)| (row, time)).collect();
        HeldInput { clock, rows, doubted: jumped.into_iter().map(|(row, _)| row).collect() }
    }
}
