//! Holds one input's rows until they are in order of time, within the allowance for lateness.
//!
//! The *watermark* trails the newest time by the allowance. Rows up to it are *ready*, and a row that
//! arrives behind it is late. Every decision is made row by row, so none depends on batching, but only
//! on the rows' times: the rows themselves stay in the sorted runs that the workers made of them. A row
//! in order costs O(1), and any other O(log n).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use periodflow::{Reading, Sample};

use crate::stored::v1::{HeldContent, HeldReading, HeldRow, HeldRows};
use crate::watch::record::{KeyedRow, Rank, RowPayload, SortedRun, WatchedRow};

/// The most rows beyond the watermark. With more it moves up early, as if the allowance were shorter.
const MOST_WAITING: usize = if cfg!(test) { 50 } else { 1 << 20 };
/// A step forward in time is a jump if it is longer than a day,
const JUMP: i64 = 86_400_000_000_000;
/// and than this many times the step before it, so that monthly rows are no jumps.
const JUMP_FACTOR: i64 = 8;
/// This many rows in a row confirm a jump. Otherwise one wrong clock would make every other row late.
const JUMP_ROWS: usize = 8;

/// Why a row was passed over.
#[derive(Debug, PartialEq)]
pub enum Untimely {
    /// It was this many nanoseconds behind the newest.
    Late(u64),
    /// It was this many nanoseconds ahead, and the rows after it were not.
    Ahead(u64),
}

#[derive(Default)]
pub struct Reorder {
    newest: Option<i64>,
    last_step: i64,
    watermark: Option<i64>,
    /// The times of the rows beyond the watermark that came in order,
    in_order: VecDeque<i64>,
    /// and of those that did not.
    out_of_order: BinaryHeap<Reverse<i64>>,
    /// Rows after a jump that is not confirmed yet, with their lines.
    jumped: Vec<(KeyedRow, u64)>,
    /// All other rows, by the first rank of their run.
    runs: BTreeMap<Rank, SortedRun>,
    ready_rows: usize,
}

impl Reorder {
    /// Takes a block, whose `times` are the time and the line of each row in the input's order. Rows have
    /// been sent on up to the time `clock`. Those that are passed over go to `reject`, with their lines.
    pub fn push(
        &mut self,
        mut run: SortedRun,
        times: &[(i64, u64)],
        lateness: i64,
        clock: i64,
        reject: &mut impl FnMut(u64, Untimely),
    ) {
        let mut removed = Vec::new();
        for (index, &(time, line)) in (0..).zip(times) {
            let newest = self.newest.unwrap_or(time);
            if time.saturating_sub(newest) > JUMP.max(self.last_step.saturating_mul(JUMP_FACTOR)) {
                let mut row = run.rows[run.rows.partition_point(|(_, row)| row.rank() < (time, index))].clone();
                row.1.sequence = run.rank_of(&row).1;
                removed.push(index);
                self.jumped.push((row, line));
                if self.jumped.len() == JUMP_ROWS {
                    self.confirm_jump(lateness);
                }
                continue;
            }
            if !self.jumped.is_empty() {
                let ahead = |row: WatchedRow| Untimely::Ahead(row.rank().0.abs_diff(newest));
                self.jumped.drain(..).for_each(|((_, row), line)| reject(line, ahead(row)));
            }
            if time < clock || Some(time) < self.watermark {
                removed.push(index);
                reject(line, Untimely::Late(time.abs_diff(newest.max(clock))));
            } else {
                self.accept(time, lateness);
            }
        }
        if !removed.is_empty() {
            run.rows.retain(|(_, row)| removed.binary_search(&row.sequence).is_err());
            run.rows.shrink_to_fit();
        }
        self.hold(run);
    }

    fn hold(&mut self, run: SortedRun) {
        self.runs.extend(run.rows.front().map(|first| run.rank_of(first)).map(|rank| (rank, run)));
    }

    fn confirm_jump(&mut self, lateness: i64) {
        let run = SortedRun::of(self.jumped.drain(..).map(|(row, _)| row).collect());
        run.rows.iter().for_each(|(_, row)| self.accept(row.rank().0, lateness));
        self.hold(run);
    }

    #[inline]
    fn accept(&mut self, time: i64, lateness: i64) {
        if self.newest.is_some_and(|newest| time < newest) {
            self.out_of_order.push(Reverse(time));
        } else {
            self.in_order.push_back(time);
        }
        if Some(time) > self.newest {
            self.last_step = self.newest.replace(time).map_or(0, |before| time.saturating_sub(before));
        }
        self.raise_watermark(time.saturating_sub(lateness));
    }

    #[inline]
    fn raise_watermark(&mut self, to: i64) {
        let mut watermark = self.watermark().max(to);
        loop {
            let in_order = self.in_order.front().copied();
            let Some(first) = in_order.into_iter().chain(self.out_of_order.peek().map(|time| time.0)).min() else {
                break;
            };
            if first > watermark && self.in_order.len() + self.out_of_order.len() <= MOST_WAITING {
                break;
            }
            _ = if in_order == Some(first) {
                self.in_order.pop_front()
            } else {
                self.out_of_order.pop().map(|time| time.0)
            };
            (watermark, self.ready_rows) = (watermark.max(first), self.ready_rows + 1);
        }
        self.watermark = Some(watermark);
    }

    /// Makes every row ready, because no more will come.
    pub fn flush(&mut self) {
        self.confirm_jump(0);
        if let Some(newest) = self.newest {
            self.raise_watermark(newest);
        }
    }

    /// No row before this time will be accepted.
    pub fn watermark(&self) -> i64 {
        self.watermark.unwrap_or(i64::MIN)
    }

    pub fn ready_rows(&self) -> usize {
        self.ready_rows
    }

    /// Moves the ready rows up to the rank `bound` to `released`.
    pub fn release(&mut self, bound: Rank, released: &mut Vec<SortedRun>) {
        let bound = bound.min((self.watermark(), u64::MAX));
        while let Some(first) = self.runs.first_entry().filter(|first| *first.key() <= bound) {
            let mut run = first.remove();
            let ready = run.split_up_to(bound);
            self.ready_rows -= ready.rows.len();
            released.push(ready);
            self.hold(run);
        }
    }
}

impl From<&Reorder> for HeldRows {
    fn from(reorder: &Reorder) -> Self {
        let mut rows: Vec<_> =
            reorder.runs.values().flat_map(|run| run.rows.iter().map(|row| (run.rank_of(row), row))).collect();
        rows.sort_by_key(|(rank, _)| *rank);
        let (ready, waiting) = rows.split_at(rows.partition_point(|((time, _), _)| *time <= reorder.watermark()));
        let stored =
            |rows: &[(Rank, &KeyedRow)]| rows.iter().map(|((_, sequence), row)| held(row, *sequence)).collect();
        HeldRows {
            newest: reorder.newest,
            last_step: reorder.last_step,
            watermark: reorder.watermark,
            waiting: stored(waiting),
            out_of_order: BTreeMap::new(),
            jumped: reorder.jumped.iter().map(|(row, line)| (held(row, row.1.sequence), *line)).collect(),
            ready: stored(ready),
        }
    }
}

impl From<HeldRows> for Reorder {
    fn from(HeldRows { newest, last_step, watermark, waiting, out_of_order, jumped, ready }: HeldRows) -> Self {
        let run =
            SortedRun::of(ready.into_iter().chain(waiting).chain(out_of_order.into_values()).map(keyed).collect());
        let jumped = jumped.into_iter().map(|(row, line)| (keyed(row), line)).collect();
        let mut reorder = Reorder { newest, last_step, watermark, jumped, ..Reorder::default() };
        let times = run.rows.iter().map(|(_, row)| row.rank().0);
        reorder.in_order = times.filter(|&time| time > watermark.unwrap_or(i64::MIN)).collect();
        reorder.ready_rows = run.rows.len() - reorder.in_order.len();
        reorder.hold(run);
        reorder
    }
}

fn held(((tenant, stream), row): &KeyedRow, sequence: u64) -> HeldRow {
    let reading = match &row.payload {
        RowPayload::Sample(Sample { reading: Reading::Symbol(token), .. }) => HeldReading::Symbol(token.clone()),
        RowPayload::Sample(Sample { reading: Reading::Value(value), .. }) => HeldReading::Value(*value),
        RowPayload::Sample(Sample { reading: Reading::Event, .. }) => HeldReading::Event,
        _ => HeldReading::Missing,
    };
    let content = HeldContent::Sample { time: row.time(), reading };
    HeldRow { tenant: tenant.clone(), stream: stream.clone(), sequence, content }
}

fn keyed(HeldRow { tenant, stream, sequence, content: HeldContent::Sample { time, reading } }: HeldRow) -> KeyedRow {
    let reading = match reading {
        HeldReading::Symbol(token) => Reading::Symbol(token),
        HeldReading::Value(value) => Reading::Value(value),
        HeldReading::Missing => Reading::Missing,
        HeldReading::Event => Reading::Event,
    };
    ((tenant, stream), WatchedRow { sequence, payload: RowPayload::Sample(Sample { time, reading }) })
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    /// The times that come out, and the lines that are passed over. The state is stored and loaded after
    /// each block.
    fn in_blocks(times: &[i64], lateness: i64, block: usize) -> (Vec<i64>, Vec<(u64, Untimely)>) {
        let (mut reorder, mut ranks, mut rejected) = (Reorder::default(), Vec::new(), Vec::new());
        let mut release = |reorder: &mut Reorder| {
            let mut runs = Vec::new();
            reorder.release((i64::MAX, u64::MAX), &mut runs);
            let round = SortedRun::of(runs.into_iter().flat_map(SortedRun::into_rows).collect());
            ranks.extend(round.rows.iter().map(|(_, row)| row.rank()));
        };
        for (first_sequence, times) in (0..).step_by(block).zip(times.chunks(block)) {
            let rows = (0..).zip(times).map(|(sequence, &time)| {
                let payload = RowPayload::Sample(Sample { time: Some(time), reading: Reading::Event });
                (Default::default(), WatchedRow { sequence, payload })
            });
            let run = SortedRun { first_sequence, ..SortedRun::of(rows.collect()) };
            let times: Vec<_> = times.iter().copied().zip(first_sequence..).collect();
            reorder.push(run, &times, lateness, i64::MIN, &mut |line, why| rejected.push((line, why)));
            if first_sequence % 2 == 0 {
                release(&mut reorder);
            }
            reorder = HeldRows::from(&reorder).into();
        }
        reorder.flush();
        release(&mut reorder);
        assert!(ranks.is_sorted() && reorder.ready_rows() == 0);
        assert!(ranks.iter().all(|&(time, sequence)| times[sequence as usize] == time));
        (ranks.into_iter().map(|(time, _)| time).collect(), rejected)
    }

    fn reorder(times: &[i64], lateness: i64) -> (Vec<i64>, Vec<(u64, Untimely)>) {
        let whole = in_blocks(times, lateness, times.len());
        assert!([1, 3, 17].iter().all(|&block| in_blocks(times, lateness, block) == whole));
        whole
    }

    #[test]
    fn rows_within_the_allowance_are_sorted_and_later_ones_rejected() {
        assert_eq!(reorder(&[10, 7, 12, 7, 6, 11], 5), (vec![7, 7, 10, 11, 12], vec![(4, Untimely::Late(6))]));
    }

    #[test]
    fn a_lone_row_from_the_future_makes_no_other_late() {
        assert_eq!(reorder(&[1, 2, 2 + 9 * JUMP, 3], 0), (vec![1, 2, 3], vec![(2, Untimely::Ahead(9 * JUMP as u64))]));
    }

    #[test]
    fn real_jumps_and_monthly_rows_pass() {
        let weekend: Vec<i64> = (0..20).chain(3 * JUMP..3 * JUMP + 20).collect();
        for times in [weekend, (0..30).map(|month| month * 30 * JUMP).collect(), vec![i64::MIN, 0, i64::MAX]] {
            assert_eq!(reorder(&times, 5), (times, vec![]));
        }
    }

    #[test]
    fn a_row_is_late_behind_the_allowance_or_behind_too_many_rows() {
        let mut random = StdRng::seed_from_u64(7);
        for _ in 0..100 {
            let (lateness, spread) = (random.random_range(0..120), random.random_range(1..150));
            let times: Vec<i64> = (0..300).map(|time| time + random.random_range(0..spread)).collect();
            let mut accepted: Vec<i64> = Vec::new();
            for &time in &times {
                let by_time = accepted.last().map(|newest| newest - lateness);
                if Some(time) >= by_time.max(accepted.iter().rev().nth(MOST_WAITING).copied()) {
                    accepted.insert(accepted.partition_point(|&other| other < time), time);
                }
            }
            assert_eq!(reorder(&times, lateness).0, accepted);
        }
    }
}
