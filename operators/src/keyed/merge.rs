//! Merges the batches of one timestamp under [`Order::Sorted`](crate::Order::Sorted).
//!
//! The order is that of a stable sort of all batches, end to end. Usually each sender's batches are
//! sorted already. They then wait in a queue, by their first record, and the first gives up all the
//! records that precede the second. No record is copied, and a batch that overlaps no other goes whole.

use std::collections::VecDeque;
use std::iter::Take;
use std::vec::IntoIter;

use crate::Piece;

/// With more sorted sequences of batches than this, keeping the queue in order may cost more than a sort.
const MAX_RUNS: usize = 64;

/// Calls `read` with each stretch of records, in order.
pub(super) fn merge<K, P: Piece>(mut batches: Vec<Vec<(K, P)>>, mut read: impl FnMut(Take<&mut IntoIter<(K, P)>>)) {
    let compare = |left: &(K, P), right: &(K, P)| left.1.compare(&right.1);
    batches.retain(|batch| !batch.is_empty());
    let descents = batches.windows(2).filter(|pair| compare(&pair[0][pair[0].len() - 1], &pair[1][0]).is_gt()).count();
    if descents >= MAX_RUNS || !batches.iter().all(|batch| batch.is_sorted_by(|a, b| compare(a, b).is_le())) {
        let mut records = Vec::with_capacity(batches.iter().map(Vec::len).sum());
        batches.drain(..).for_each(|batch| records.extend(batch));
        records.sort_by(compare);
        batches.push(records);
    }

    // A batch's number breaks ties.
    let mut queue: VecDeque<_> = batches.into_iter().map(Vec::into_iter).enumerate().collect();
    queue.make_contiguous().sort_by(|left, right| compare(&left.1.as_slice()[0], &right.1.as_slice()[0]));
    while let Some((number, mut batch)) = queue.pop_front() {
        let precedes = |record: &(K, P), (other, records): &(usize, IntoIter<(K, P)>)| {
            compare(record, &records.as_slice()[0]).then(number.cmp(other)).is_lt()
        };
        let count = match (queue.front(), batch.as_slice()) {
            (Some(next), [_, rest @ .., last]) if !precedes(last, next) => {
                1 + rest.iter().take_while(|record| precedes(record, next)).count()
            }
            _ => batch.len(),
        };
        read(batch.by_ref().take(count));
        if let Some(first) = batch.as_slice().first() {
            queue.insert(queue.partition_point(|other| !precedes(first, other)), (number, batch));
        }
    }
}

#[cfg(test)]
mod tests {
    use periodflow_detectors::{Reading, Sample};
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_order_is_that_of_a_stable_sort() {
        let rng = &mut StdRng::seed_from_u64(1);
        for round in 0..2000 {
            // Narrow batches tie often, and batches that start far apart do not overlap.
            let (starts, width) = (rng.random_range(1..200), rng.random_range(1..30));
            let (count, all_sorted) = (if round % 20 == 0 { 3 * MAX_RUNS } else { round % 9 }, rng.random_bool(0.8));
            let mut batches = vec![Vec::new(); count];
            for (number, batch) in batches.iter_mut().enumerate() {
                let start = rng.random_range(0..starts);
                for row in 0..rng.random_range(0..12) {
                    let time = Some(start + rng.random_range(0..width));
                    batch.push(((number, row), Sample { time, reading: Reading::Missing }));
                }
                if all_sorted || rng.random() {
                    batch.sort_by_key(|(_, sample)| sample.time);
                }
            }
            let mut wanted = batches.concat();
            wanted.sort_by_key(|(_, sample)| sample.time);
            let mut merged = Vec::new();
            merge(batches, |records| merged.extend(records));
            assert_eq!(merged, wanted);
        }
    }
}
