//! Puts one input's rows in order of time, within the allowance for lateness.
//!
//! The *watermark* trails the newest time by the allowance. Rows behind it are ripe, and a row that
//! arrives behind it is late. Every decision is made row by row, so none depends on batching. A row in
//! order costs O(1), and any other O(log n).

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::watch::row::Record;

/// The most rows that wait. Beyond it the watermark moves up early, as if the allowance were shorter.
const MOST_WAITING: usize = 1 << 20;
/// A step forward in time is a leap if it is longer than a day, and than 8 times the step before it.
const LEAP: i64 = 86_400_000_000_000;
/// This many rows in a row confirm a leap. Otherwise one wrong clock would make every other row late.
const LEAP_WITNESSES: usize = 8;

/// Why a row was passed over.
#[derive(Debug, PartialEq)]
pub enum Untimely {
    /// It was this many nanoseconds behind the newest.
    Late(u64),
    /// It was this many nanoseconds ahead, and the rows after it were not.
    Ahead(u64),
}

/// Checkpoints store this.
#[derive(Default, Serialize, Deserialize)]
pub struct Reorder {
    newest: Option<i64>,
    last_step: i64,
    watermark: Option<i64>,
    /// The rows beyond the watermark that came in order,
    waiting: VecDeque<Record>,
    /// and those that did not.
    stragglers: BTreeMap<(i64, u64), Record>,
    /// Rows after a leap that is not confirmed yet, with their lines.
    leaping: Vec<(Record, u64)>,
    ripe: VecDeque<Record>,
}

impl Reorder {
    /// Takes the row from `line`. `clock` is the time up to which rows have been sent on. Rows that are
    /// passed over go to `reject`, with their lines.
    #[inline]
    pub fn push(
        &mut self,
        record: Record,
        line: u64,
        lateness: i64,
        clock: i64,
        reject: &mut impl FnMut(u64, Untimely),
    ) {
        let time = record.1.rank().0;
        let newest = self.newest.unwrap_or(time);
        if time.saturating_sub(newest) > LEAP.max(self.last_step.saturating_mul(8)) {
            self.leaping.push((record, line));
            if self.leaping.len() == LEAP_WITNESSES {
                self.confirm_leap(lateness);
            }
            return;
        }
        if !self.leaping.is_empty() {
            self.leaping
                .drain(..)
                .for_each(|((_, row), line)| reject(line, Untimely::Ahead(row.rank().0.abs_diff(newest))));
        }
        if time < clock || Some(time) < self.watermark {
            return reject(line, Untimely::Late(time.abs_diff(newest.max(clock))));
        }
        self.accept(record, lateness);
    }

    fn confirm_leap(&mut self, lateness: i64) {
        let mut leaping = std::mem::take(&mut self.leaping);
        leaping.sort_by_key(|((_, row), _)| row.rank());
        leaping.into_iter().for_each(|(record, _)| self.accept(record, lateness));
    }

    #[inline]
    fn accept(&mut self, record: Record, lateness: i64) {
        let rank @ (time, _) = record.1.rank();
        if self.newest.is_some_and(|newest| time < newest) {
            self.stragglers.insert(rank, record);
        } else {
            self.waiting.push_back(record);
        }
        if Some(time) > self.newest {
            self.last_step = self.newest.replace(time).map_or(0, |before| time.saturating_sub(before));
        }
        self.ripen(time.saturating_sub(lateness));
    }

    #[inline]
    fn ripen(&mut self, watermark: i64) {
        self.watermark = self.watermark.max(Some(watermark));
        loop {
            let (in_order, straggler) =
                (self.waiting.front().map(|(_, row)| row.rank()), self.stragglers.keys().next().copied());
            let Some(first) = in_order.into_iter().chain(straggler).min() else { return };
            if Some(first.0) > self.watermark && self.waiting.len() + self.stragglers.len() <= MOST_WAITING {
                return;
            }
            self.watermark = self.watermark.max(Some(first.0));
            self.ripe.extend(if in_order == Some(first) {
                self.waiting.pop_front()
            } else {
                self.stragglers.remove(&first)
            });
        }
    }

    /// Makes every row ripe, because no more will come.
    pub fn flush(&mut self) {
        self.confirm_leap(0);
        if let Some(newest) = self.newest {
            self.ripen(newest);
        }
    }

    /// No row before this time will be accepted.
    pub fn watermark(&self) -> i64 {
        self.watermark.unwrap_or(i64::MIN)
    }

    pub fn ripe_rows(&self) -> usize {
        self.ripe.len()
    }

    /// The ripe rows up to the rank `bound`, in order.
    pub fn release(&mut self, bound: (i64, u64)) -> impl Iterator<Item = Record> {
        let count = self.ripe.partition_point(|(_, row)| row.rank() <= bound);
        self.ripe.drain(..count)
    }
}

#[cfg(test)]
mod tests {
    use periodflow::{Reading, Sample};

    use super::*;
    use crate::watch::row::{Content, Row};

    /// The times that come out, and the lines that are passed over.
    fn reorder(times: &[i64], lateness: i64) -> (Vec<i64>, Vec<(u64, Untimely)>) {
        let (mut reorder, mut rejected) = (Reorder::default(), Vec::new());
        for (sequence, &time) in (0..).zip(times) {
            let content = Content::Sample(Sample { time: Some(time), reading: Reading::Event });
            let record = (Default::default(), Row { sequence, content });
            reorder.push(record, sequence, lateness, i64::MIN, &mut |line, why| rejected.push((line, why)));
        }
        reorder.flush();
        (reorder.release((i64::MAX, u64::MAX)).map(|(_, row)| row.rank().0).collect(), rejected)
    }

    #[test]
    fn rows_within_the_allowance_are_sorted_and_later_ones_rejected() {
        assert_eq!(reorder(&[10, 7, 12, 7, 6, 11], 5), (vec![7, 7, 10, 11, 12], vec![(4, Untimely::Late(6))]));
    }

    #[test]
    fn a_lone_row_from_the_future_makes_no_other_late() {
        assert_eq!(reorder(&[1, 2, 2 + 9 * LEAP, 3], 0), (vec![1, 2, 3], vec![(2, Untimely::Ahead(9 * LEAP as u64))]));
    }

    #[test]
    fn real_leaps_and_monthly_rows_pass() {
        let weekend: Vec<i64> = (0..20).chain(3 * LEAP..3 * LEAP + 20).collect();
        for times in [weekend, (0..30).map(|month| month * 30 * LEAP).collect(), vec![i64::MIN, 0, i64::MAX]] {
            assert_eq!(reorder(&times, 5), (times, vec![]));
        }
    }
}
