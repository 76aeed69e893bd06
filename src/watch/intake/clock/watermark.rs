//! The time up to which an input's rows are ready, and the count of the rows on each side of it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// The most rows beyond the watermark. With more it moves up early, as if the allowance were shorter.
pub const MOST_WAITING: usize = if cfg!(test) { 200 } else { 1 << 20 };

/// A row in order costs O(1), and any other O(log n).
pub struct Watermark {
    pub level: i64,
    /// The rows up to it that have not been released.
    pub ready_rows: usize,
    /// The times of the rows beyond it that came in order,
    in_order: VecDeque<i64>,
    /// and of those that did not.
    out_of_order: BinaryHeap<Reverse<i64>>,
}

impl Watermark {
    pub fn at(level: i64) -> Self {
        Watermark { level, ready_rows: 0, in_order: VecDeque::new(), out_of_order: BinaryHeap::new() }
    }

    /// Counts a row. Only the newest time that is trusted may be `in_order`.
    #[inline]
    pub fn add(&mut self, time: i64, in_order: bool) {
        if time <= self.level {
            self.ready_rows += 1;
        } else if in_order {
            self.in_order.push_back(time);
        } else {
            self.out_of_order.push(Reverse(time));
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.in_order.len() + self.out_of_order.len() > MOST_WAITING
    }

    /// Moves up to `to`, and on toward `limit` while too many rows wait.
    #[inline]
    pub fn raise(&mut self, to: i64, limit: i64) {
        self.level = self.level.max(to);
        loop {
            let in_order = self.in_order.front().copied();
            let first = in_order.into_iter().chain(self.out_of_order.peek().map(|time| time.0)).min();
            let Some(first) = first.filter(|&first| first <= self.level || first <= limit && self.is_full()) else {
                return;
            };
            if in_order == Some(first) {
                self.in_order.pop_front();
            } else {
                self.out_of_order.pop();
            }
            (self.level, self.ready_rows) = (self.level.max(first), self.ready_rows + 1);
        }
    }
}
