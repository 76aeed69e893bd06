//! Which worker owns a key, and the channel that takes records there.

use serde::Serialize;
use timely::communication::Push;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::{DistributorPact, ParallelizationContract, Pipeline};
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{Message, Stamp};
use timely::dataflow::operators::Operator;
use timely::dataflow::{Stream, StreamVec};
use xxhash_rust::xxh3::xxh3_64;

use super::batch::Batch;
use crate::{Key, Piece, Time};

/// A hash that is the same in every process, on every platform and in every release: XXH3 of the
/// key's postcard encoding. Keys that postcard cannot encode all hash to 0.
#[inline]
pub fn stable_hash<K: Serialize + ?Sized>(key: &K) -> u64 {
    // Most keys fit on the stack. The hash is the same either way.
    match postcard::to_slice(key, &mut [0; 64]) {
        Ok(bytes) => xxh3_64(bytes),
        Err(_) => postcard::to_stdvec(key).map_or(0, |bytes| xxh3_64(&bytes)),
    }
}

/// The worker, of `workers` in all, that owns the keys with this hash.
///
/// Each worker owns one range of hashes. So the keys that a process owns depend on the number of
/// processes, but not on the number of workers in each.
#[inline]
pub fn owner(hash: u64, workers: usize) -> usize {
    ((u128::from(hash) * workers as u128) >> 64) as usize
}

/// Labels each batch with the worker that sends it. Copies nothing.
pub(crate) fn label_with_sender<'scope, T: Time, K: Key, P: Piece>(
    records: StreamVec<'scope, T, (K, P)>,
) -> Stream<'scope, T, Batch<K, P>> {
    let sender = records.scope().index();
    records.unary::<CapacityContainerBuilder<_>, _, _, _>(Pipeline, "LabelWithSender", |_, _| {
        move |input, output| {
            input.for_each(|time, records| {
                output.session(&time).give_container(&mut Batch::new(sender, std::mem::take(records)));
            });
        }
    })
}

/// The contract that takes each record to the owner of `hash(key)`.
pub(crate) fn to_owners<T: Time, K: Key, P: Piece>(
    hash: impl Fn(&K) -> u64 + 'static,
) -> impl ParallelizationContract<T, Batch<K, P>> {
    DistributorPact(|workers| Router { hash, sender: 0, outgoing: (0..workers).map(|_| Vec::new()).collect() })
}

/// A batch is sent when it has this many records. More would save messages, but keep the receiver waiting.
const BATCH_RECORDS: usize = 1024;

struct Router<K, P, H> {
    hash: H,
    sender: usize,
    outgoing: Vec<Vec<(K, P)>>,
}

impl<K, P, H> Router<K, P, H> {
    fn send<T: Clone>(&mut self, worker: usize, stamp: &Stamp<T>, pusher: &mut impl Push<Message<T, Batch<K, P>>>) {
        let mut batch = Batch::new(self.sender, std::mem::take(&mut self.outgoing[worker]));
        Message::push_at(&mut batch, stamp.clone(), pusher);
        // A channel that serializes hands the batch back, and its allocation serves again.
        self.outgoing[worker] = std::mem::take(&mut batch.contents().records);
        self.outgoing[worker].clear();
    }
}

impl<K, P, H: Fn(&K) -> u64> Distributor<Batch<K, P>> for Router<K, P, H> {
    fn partition<T: Clone, U: Push<Message<T, Batch<K, P>>>>(
        &mut self,
        batch: &mut Batch<K, P>,
        stamp: &Stamp<T>,
        pushers: &mut [U],
    ) {
        let contents = batch.contents();
        self.sender = contents.sender;
        for record in contents.records.drain(..) {
            let worker = owner((self.hash)(&record.0), pushers.len());
            self.outgoing[worker].push(record);
            if self.outgoing[worker].len() == BATCH_RECORDS {
                self.send(worker, stamp, &mut pushers[worker]);
                self.outgoing[worker].reserve(BATCH_RECORDS);
            }
        }
    }

    fn flush<T: Clone, U: Push<Message<T, Batch<K, P>>>>(&mut self, stamp: &Stamp<T>, pushers: &mut [U]) {
        for (worker, pusher) in pushers.iter_mut().enumerate() {
            if !self.outgoing[worker].is_empty() {
                self.send(worker, stamp, pusher);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_that_of_the_encoding_for_short_and_long_keys() {
        assert_eq!(stable_hash("pump"), xxh3_64(b"\x04pump"));
        assert_eq!(stable_hash(&(300u64, 2u8)), xxh3_64(&[0xac, 2, 2]));
        assert_eq!(stable_hash(&"x".repeat(100)), xxh3_64(&[&[100][..], &[b'x'; 100]].concat()));
    }

    #[test]
    fn a_key_stays_in_its_process_whatever_the_number_of_workers() {
        for hash in (0..1000u64).map(|key| stable_hash(&key)).chain([0, u64::MAX]) {
            for (processes, workers) in [(2, 3), (3, 2), (7, 5)] {
                assert_eq!(owner(hash, processes * workers) / workers, owner(hash, processes));
            }
        }
    }
}
