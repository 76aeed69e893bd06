//! The latest value of each slot, as far back as seasons are sought. A slot with no row holds NaN.
//!
//! The last bit of a value, which is only rounding, is set if its row was trouble.

use std::borrow::Cow;
use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct History {
    /// The newest first.
    values: VecDeque<f32>,
    /// The newest slot.
    slot: i64,
}

fn marked(value: f32, is_trouble: bool) -> f32 {
    f32::from_bits(value.to_bits() & !1 | u32::from(is_trouble))
}

/// Whether a slot had a row, and that was no trouble.
#[inline]
pub(super) fn is_plain(value: f32) -> bool {
    !value.is_nan() & (value.to_bits() & 1 == 0)
}

/// The mean of the terms of two slices that are not NaN, in lanes that the compiler turns into vector code.
fn known_mean(left: &[f32], right: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let (mut sums, mut counts) = ([0.0; 8], [0.0; 8]);
    let mut add = |left: &[f32], right: &[f32]| {
        for (((sum, count), &left), &right) in sums.iter_mut().zip(&mut counts).zip(left).zip(right) {
            let term = term(left, right);
            *sum += if term.is_nan() { 0.0 } else { term };
            *count += if term.is_nan() { 0.0 } else { 1.0 };
        }
    };
    let length = left.len().min(right.len());
    let ((left, left_rest), (right, right_rest)) = (left[..length].as_chunks::<8>(), right[..length].as_chunks::<8>());
    left.iter().zip(right).for_each(|(left, right)| add(left, right));
    add(left_rest, right_rest);
    sums.iter().sum::<f32>() / counts.iter().sum::<f32>()
}

impl History {
    #[inline]
    pub(super) fn newest_slot(&self) -> i64 {
        self.slot
    }

    /// Up to `count` slots, from `age` slots ago backwards. They are copied only where the ring wraps.
    #[inline]
    fn run(&self, age: usize, count: usize) -> Cow<'_, [f32]> {
        let (start, end) = (age.min(self.len()), age.saturating_add(count).min(self.len()));
        match self.values.as_slices() {
            (front, _) if end <= front.len() => front[start..end].into(),
            (front, back) if start >= front.len() => back[start - front.len()..end - front.len()].into(),
            (front, back) => [&front[start..], &back[..end - front.len()]].concat().into(),
        }
    }

    /// The slots from `age` slots ago backwards, with NaN for those that it does not hold.
    #[inline]
    pub(super) fn window<const N: usize>(&self, age: usize) -> [f32; N] {
        <[f32; N]>::try_from(&*self.run(age, N))
            .unwrap_or_else(|_| std::array::from_fn(|at| self.ago(age.saturating_add(at))))
    }

    /// Makes `slot` the newest, keeps at most `most` slots, and returns how many have passed.
    #[inline]
    pub(super) fn advance(&mut self, slot: i64, most: usize) -> u32 {
        let passed = if self.values.is_empty() { 1 } else { slot.saturating_sub(self.slot).clamp(0, most as i64) };
        self.slot = slot;
        if self.values.capacity() > most {
            self.values.truncate(most);
            self.values.shrink_to(most);
        }
        for _ in 0..passed {
            self.values.truncate(most - 1);
            if self.values.len() == self.values.capacity() {
                self.values.reserve_exact((self.values.len() / 2).max(16).min(most - self.values.len()));
            }
            self.values.push_front(f32::NAN);
        }
        passed as u32
    }

    #[inline]
    pub(super) fn set_newest(&mut self, value: f32) {
        if let Some(newest) = self.values.front_mut() {
            *newest = marked(value, false);
        }
    }

    pub(super) fn mark_newest_as_trouble(&mut self) {
        if let Some(newest) = self.values.front_mut() {
            *newest = marked(*newest, true);
        }
    }

    pub(super) fn was_trouble(&self, age: usize) -> bool {
        self.ago(age).to_bits() & 1 == 1
    }

    /// Takes the newest `count` slots as normal after all.
    pub(super) fn clear_trouble(&mut self, count: usize) {
        self.values.iter_mut().take(count).for_each(|value| *value = marked(*value, false));
    }

    /// The value `age` slots before the newest, or NaN.
    #[inline]
    pub(super) fn ago(&self, age: usize) -> f32 {
        self.values.get(age).copied().unwrap_or(f32::NAN)
    }

    /// The value `age` slots before the newest, or else a neighbour's, and whether it was trouble.
    #[inline]
    pub(super) fn near(&self, age: usize) -> (f32, bool) {
        let mut value = self.ago(age);
        if value.is_nan() {
            let earlier = self.ago(age.saturating_add(1));
            value = if earlier.is_nan() && age > 1 { self.ago(age - 1) } else { earlier };
        }
        (value, value.to_bits() & 1 == 1)
    }

    /// The mean distance of `count` slots, from `age` slots ago backwards, from those `lag` before them.
    pub(super) fn distance(&self, age: usize, lag: usize, count: usize) -> f32 {
        let mean = known_mean(&self.run(age, count), &self.run(age.saturating_add(lag), count), |late, early| {
            (late - early).abs()
        });
        if mean.is_nan() { f32::INFINITY } else { mean }
    }

    /// Makes all but the newest `kept` slots younger by `shift` slots, or older if that is negative.
    pub(super) fn close_up(&mut self, kept: usize, shift: isize) {
        let Some(earlier) = self.values.make_contiguous().get_mut(kept..) else { return };
        let (length, count) = (earlier.len(), shift.unsigned_abs().min(earlier.len()));
        if shift > 0 {
            earlier.rotate_left(count);
            earlier[length - count..].fill(f32::NAN);
        } else {
            earlier.rotate_right(count);
            earlier[..count].fill(f32::NAN);
        }
    }

    /// The slots from `age` slots ago backwards.
    fn slots(&self, age: usize) -> impl Iterator<Item = f32> {
        self.values.range(age.min(self.values.len())..).copied()
    }

    /// The values that are known among `count` slots, from `age` slots ago backwards.
    pub(super) fn known(&self, age: usize, count: usize) -> impl Iterator<Item = f32> {
        self.slots(age).take(count).filter(|value| !value.is_nan())
    }

    /// The mean of those, or NaN.
    pub(super) fn mean(&self, age: usize, count: usize) -> f32 {
        let run = self.run(age, count);
        known_mean(&run, &run, |value, _| value)
    }

    /// Rewrites all but the newest `kept` slots.
    pub(super) fn rewrite(&mut self, kept: usize, change: impl Fn(f32) -> f32) {
        self.values.iter_mut().skip(kept).for_each(|value| *value = marked(change(*value), value.to_bits() & 1 == 1));
    }

    pub(super) fn oldest_first(&self) -> Vec<f64> {
        self.values.iter().rev().copied().map(f64::from).collect()
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.values.capacity() * size_of::<f32>()
    }
}
