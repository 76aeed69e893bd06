//! How late a row may be: as `--lateness` says, or as the rows so far have needed.

use super::DAY;
use crate::stored::v2::StoredAllowance;

/// A learnt allowance is at least 5 s, and at most 15 minutes. Rows that are later than that teach nothing.
const LEARNT: (i64, i64) = (5_000_000_000, 900_000_000_000);
/// It is this many times the second longest delay of this day or the last. One old row does not raise it.
const MARGIN: i64 = 2;

pub struct Allowance {
    pub nanoseconds: i64,
    is_learnt: bool,
    pub record: StoredAllowance,
}

impl Allowance {
    /// With no `fixed` allowance, it is learnt.
    pub fn new(fixed: Option<i64>) -> Self {
        let record = StoredAllowance::default();
        Allowance { nanoseconds: fixed.unwrap_or(LEARNT.0), is_learnt: fixed.is_none(), record }
    }

    /// Learns of a row that is `delay` behind the clock's time `now`.
    #[inline]
    pub fn observe(&mut self, delay: i64, now: i64) {
        if self.is_learnt && (delay > self.record.delays[1] || now >= self.record.day_end) {
            let StoredAllowance { delays: [first, second], before, day_end } = self.record;
            let delay = if delay <= LEARNT.1 { delay.max(0) } else { 0 };
            self.resume(match now < day_end {
                true => StoredAllowance { delays: [first.max(delay), second.max(delay.min(first))], before, day_end },
                false => StoredAllowance { delays: [delay, 0], before: second, day_end: now.saturating_add(DAY) },
            });
        }
    }

    pub fn resume(&mut self, record: StoredAllowance) {
        self.record = record;
        if self.is_learnt {
            self.nanoseconds = MARGIN.saturating_mul(record.delays[1].max(record.before)).clamp(LEARNT.0, LEARNT.1);
        }
    }
}
