//! Holds each tenant to a number of streams.
//!
//! All of a tenant's pieces pass one worker in order, so which streams get in depends on that tenant's
//! input alone. The admitted pieces then spread over the workers by their whole key.

use std::cmp::Ordering;
use std::collections::{BTreeMap, HashMap};
use std::marker::PhantomData;

use periodflow_detectors::Error;
use serde::{Deserialize, Serialize};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::OkErr;
use timely::dataflow::operators::vec::Map;

use super::{Clock, Watchable};
use crate::keyed::{self, Emitter, Flow, Logic, Snapshots};
use crate::stored::v1::TenantV1;
use crate::stored::{SnapshotError, Storage, damaged};
use crate::{Key, Order, Piece, Time};

/// What [`cap_streams`](CapStreams::cap_streams) makes of its input.
#[non_exhaustive]
pub struct Capped<'scope, T: Time, G: Key, K: Key, P: Piece> {
    /// The pieces of the streams that got in.
    pub admitted: StreamVec<'scope, T, ((G, K), P)>,
    /// The tenant and key of each piece that did not.
    pub refused: StreamVec<'scope, T, (G, K)>,
    /// Saves and restores which streams are in. Take its snapshots with those of the trackers.
    pub snapshots: Snapshots<T>,
}

/// Limits the streams of each tenant, for records whose key is `(tenant, key)`.
pub trait CapStreams<'scope, T: Time, G: Key, K: Key, P: Watchable> {
    /// Admits the first `limit` streams of each tenant. A stream gives up its place when it ends or when
    /// `clock` forgets it, so pass the same clock to the trackers.
    ///
    /// ```
    /// # use periodflow_operators::timely::dataflow::operators::capture::{Capture, Extract};
    /// # use periodflow_operators::timely::dataflow::operators::{ToStream, vec::Map};
    /// # use periodflow_operators::timely;
    /// use periodflow_operators::CapStreams;
    ///
    /// let refused = timely::example(|scope| {
    ///     let pieces = [('a', 1), ('a', 2), ('b', 1), ('a', 3), ('a', 1)].map(|key| (key, vec![0u8]));
    ///     pieces.to_stream(scope).container::<Vec<_>>().cap_streams(2, None).refused.capture()
    /// });
    /// assert_eq!(refused.extract(), [(0, vec![('a', 3)])]);
    /// ```
    fn cap_streams(self, limit: u64, clock: Option<Clock<T>>) -> Capped<'scope, T, G, K, P>;
}

impl<'scope, T: Time, G: Key, K: Key, P: Watchable> CapStreams<'scope, T, G, K, P>
    for StreamVec<'scope, T, ((G, K), P)>
{
    fn cap_streams(self, limit: u64, clock: Option<Clock<T>>) -> Capped<'scope, T, G, K, P> {
        let pieces = self.map(|((tenant, key), piece)| (tenant, KeyedPiece { key, piece }));
        let logic = CapLogic { limit, clock, queued: 0, types: PhantomData };
        let (decided, snapshots) = keyed::with_storage::<CapLogic<T, G, K, P>, _, _, _>(pieces, "CapStreams", logic);
        let (admitted, refused) = decided.ok_err(|decision| decision);
        Capped { admitted, refused, snapshots }
    }
}

/// A piece of one stream, as an element of its tenant's stream.
#[derive(Clone, Serialize, Deserialize)]
struct KeyedPiece<K, P> {
    key: K,
    piece: P,
}

impl<K: Key, P: Piece> Piece for KeyedPiece<K, P> {
    type Symbol = Self;
    const ORDER: Order = if matches!(P::ORDER, Order::Sorted) { Order::Sorted } else { Order::Sent };

    fn symbols(&self) -> &[Self] {
        std::slice::from_ref(self)
    }

    fn compare(&self, other: &Self) -> Ordering {
        self.piece.compare(&other.piece)
    }
}

/// One tenant's state.
struct Admitted<K> {
    /// When each admitted stream's last piece came.
    last_piece: HashMap<K, i64, foldhash::fast::RandomState>,
    /// Each stream that can expire, under a moment no later than its expiry and a number that breaks ties.
    expiries: BTreeMap<(i64, u64), K>,
}

struct CapLogic<T, G, K, P> {
    limit: u64,
    clock: Option<Clock<T>>,
    /// How many expiries have been queued.
    queued: u64,
    types: PhantomData<(G, K, P)>,
}

type Decision<G, K, P> = Result<((G, K), P), (G, K)>;

impl<T, G, K: Key, P> CapLogic<T, G, K, P> {
    fn expiry(&self, seen: i64) -> Option<i64> {
        self.clock.as_ref()?.expiry(seen)
    }

    fn queue_expiry(&mut self, expiries: &mut BTreeMap<(i64, u64), K>, key: &K, last_piece: i64) {
        self.queued += 1;
        expiries.extend(self.expiry(last_piece).map(|expiry| ((expiry, self.queued), key.clone())));
    }

    fn expire(&self, admitted: &mut Admitted<K>, now: i64) {
        while let Some(first) = admitted.expiries.first_entry().filter(|first| first.key().0 < now) {
            let ((_, number), key) = first.remove_entry();
            match admitted.last_piece.get(&key).and_then(|&seen| self.expiry(seen)) {
                Some(expiry) if expiry >= now => drop(admitted.expiries.insert((expiry, number), key)),
                _ => drop(admitted.last_piece.remove(&key)),
            }
        }
    }
}

impl<T: Time, G: Key, K: Key, P: Watchable> Logic<T> for CapLogic<T, G, K, P> {
    type Key = G;
    type Symbol = KeyedPiece<K, P>;
    type State = Admitted<K>;
    type Output = Decision<G, K, P>;
    type Deadline = i64;

    fn open(&mut self, _: &G, _: &mut Emitter<T, Self::Output>) -> Result<Option<Admitted<K>>, Error> {
        Ok(Some(Admitted { last_piece: HashMap::default(), expiries: BTreeMap::new() }))
    }

    fn push(
        &mut self,
        tenant: &G,
        admitted: &mut Admitted<K>,
        pieces: &[KeyedPiece<K, P>],
        out: &mut Emitter<T, Self::Output>,
    ) -> Result<Flow, Error> {
        for KeyedPiece { key, piece } in pieces {
            let stamp = P::stamp(piece.symbols());
            let now = stamp.time.or_else(|| self.clock.as_ref().map(|clock| clock.read(out.time()))).unwrap_or(0);
            self.expire(admitted, now);
            if let Some(seen) = admitted.last_piece.get_mut(key) {
                *seen = now.max(*seen);
            } else if (admitted.last_piece.len() as u64) < self.limit {
                admitted.last_piece.insert(key.clone(), now);
                self.queue_expiry(&mut admitted.expiries, key, now);
            } else {
                out.emit(Err((tenant.clone(), key.clone())));
                continue;
            }
            if stamp.is_last || piece.place().last {
                admitted.last_piece.remove(key);
            }
            out.emit(Ok(((tenant.clone(), key.clone()), piece.clone())));
        }
        Ok(Flow::Continue)
    }

    fn finish(&mut self, _: &G, _: Admitted<K>, _: &mut Emitter<T, Self::Output>) {}

    /// These pieces have no offsets and no lengths, so they cannot be at fault.
    fn fail(&mut self, _: &G, _: Option<Admitted<K>>, _: Error, _: &mut Emitter<T, Self::Output>) {}

    fn deadline(&self, admitted: &Admitted<K>) -> Option<i64> {
        admitted.expiries.keys().next().map(|first| first.0)
    }

    fn is_due(&self, deadline: &i64, time: &T) -> bool {
        self.clock.as_ref().is_some_and(|clock| *deadline < clock.read(time))
    }

    fn wake(&mut self, _: &G, admitted: &mut Admitted<K>, out: &mut Emitter<T, Self::Output>) -> Flow {
        if let Some(clock) = &self.clock {
            self.expire(admitted, clock.read(out.time()));
        }
        if admitted.last_piece.is_empty() { Flow::Forget } else { Flow::Continue }
    }

    fn restored(&mut self, _: &G, admitted: &mut Admitted<K>) {
        admitted.last_piece.iter().for_each(|(key, &time)| self.queue_expiry(&mut admitted.expiries, key, time));
    }
}

impl<T: Time, G: Key, K: Key, P: Piece> Storage<Admitted<K>> for CapLogic<T, G, K, P> {
    type V1 = TenantV1<K>;

    fn to_stored(admitted: &Admitted<K>) -> impl Serialize {
        admitted.last_piece.iter().map(|(key, &time)| (key, time)).collect::<TenantV1<_>>()
    }

    fn from_v1(stored: TenantV1<K>) -> Result<Admitted<K>, SnapshotError> {
        let count = stored.len();
        let admitted = Admitted { last_piece: stored.into_iter().collect(), expiries: BTreeMap::new() };
        if admitted.last_piece.len() == count { Ok(admitted) } else { Err(damaged("a tenant has a key twice")) }
    }
}
