//! Merges the batches of one timestamp under [`Order::Sorted`](crate::Order::Sorted).
//!
//! The order is that of a stable sort of all batches, end to end, but no vector of them all is made.
//! A batch that is not sorted is sorted alone. Batches that follow on from each other form a run, and
//! a heap merges the runs. Usually there is one run for each sender.

use itertools::{Either, Itertools};

use crate::Piece;

pub(super) fn merge<K, P: Piece>(batches: Vec<Vec<(K, P)>>) -> impl Iterator<Item = (K, P)> {
    let compare = |left: &(K, P), right: &(K, P)| left.1.compare(&right.1);
    let mut runs = Vec::<Vec<Vec<(K, P)>>>::new();
    for mut batch in batches.into_iter().filter(|batch| !batch.is_empty()) {
        // `sort_by` would allocate even for a sorted batch.
        if !batch.is_sorted_by(|left, right| compare(left, right).is_le()) {
            batch.sort_by(compare);
        }
        let last = runs.last().and_then(|run| run.last()?.last());
        match (last.is_some_and(|last| compare(last, &batch[0]).is_le()), runs.last_mut()) {
            (true, Some(run)) => run.push(batch),
            _ => runs.push(vec![batch]),
        }
    }
    if runs.len() <= 1 {
        return Either::Left(runs.pop().unwrap_or_default().into_iter().flatten());
    }
    // The number of a record's run breaks ties.
    let numbered = (0u32..).zip(runs).map(|(number, run)| run.into_iter().flatten().map(move |each| (each, number)));
    let merged = numbered.kmerge_by(move |left, right| compare(&left.0, &right.0).then(left.1.cmp(&right.1)).is_lt());
    Either::Right(merged.map(|(record, _)| record))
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
        for _ in 0..2000 {
            // Narrow batches tie often, and batches that start far apart do not overlap.
            let (starts, width, sorted_share) = (rng.random_range(1..200), rng.random_range(1..30), rng.random());
            let mut batches = vec![Vec::new(); rng.random_range(0..9)];
            for (number, batch) in batches.iter_mut().enumerate() {
                let start = rng.random_range(0..starts);
                for row in 0..rng.random_range(0..12) {
                    let time = Some(start + rng.random_range(0..width));
                    batch.push(((number, row), Sample { time, reading: Reading::Missing }));
                }
                if rng.random_bool(sorted_share) {
                    batch.sort_by_key(|(_, sample)| sample.time);
                }
            }
            let mut wanted = batches.concat();
            wanted.sort_by_key(|(_, sample)| sample.time);
            assert_eq!(merge(batches).collect::<Vec<_>>(), wanted);
        }
    }
}
