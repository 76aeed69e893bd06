//! Holds each tenant to a number of streams.
//!
//! All of a tenant's pieces pass one worker in order, so which streams get in depends on that tenant's
//! input alone. The admitted pieces then spread over the workers by their whole key.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, HashMap};
use std::marker::PhantomData;

use periodflow_detectors::Error;
use serde::{Deserialize, Serialize};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::OkErr;
use timely::dataflow::operators::vec::Map;

use super::{Clock, Watchable};
use crate::keyed::{Emitter, Flow, Keyed, Logic, Snapshots};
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
    fn cap_streams(self, limit: u64, clock: Option<Clock<T>>) -> Capped<'scope, T, G, K, P>;
}

impl<'scope, T: Time, G: Key, K: Key, P: Watchable> CapStreams<'scope, T, G, K, P>
    for StreamVec<'scope, T, ((G, K), P)>
{
    fn cap_streams(self, limit: u64, clock: Option<Clock<T>>) -> Capped<'scope, T, G, K, P> {
        let claims = self.map(|((tenant, key), piece)| (tenant, Claim { key, piece }));
        let (decided, snapshots) = claims.keyed_with_snapshots("CapStreams", Cap { limit, clock, types: PhantomData });
        let (admitted, refused) = decided.ok_err(|decision| decision);
        Capped { admitted, refused, snapshots }
    }
}

/// A piece of one stream, as an element of its tenant's stream.
#[derive(Clone, Serialize, Deserialize)]
struct Claim<K, P> {
    key: K,
    piece: P,
}

impl<K: Key, P: Piece> Piece for Claim<K, P> {
    type Symbol = Self;
    const ORDER: Order = if matches!(P::ORDER, Order::Sorted) { Order::Sorted } else { Order::Sent };

    fn symbols(&self) -> &[Self] {
        std::slice::from_ref(self)
    }

    fn compare(&self, other: &Self) -> Ordering {
        self.piece.compare(&other.piece)
    }
}

/// One tenant's state. Snapshots store it.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Members<K: Key> {
    /// When each admitted stream's last piece came.
    seen: HashMap<K, i64, foldhash::fast::RandomState>,
    /// For each stream that can expire, a moment no later than its expiry.
    #[serde(skip)]
    expiries: BinaryHeap<Expiry<K>>,
}

/// Ordered so that a heap gives the earliest first.
struct Expiry<K>(i64, K);

impl<K> Ord for Expiry<K> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl<K> PartialOrd for Expiry<K> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K> PartialEq for Expiry<K> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<K> Eq for Expiry<K> {}

struct Cap<T, G, K, P> {
    limit: u64,
    clock: Option<Clock<T>>,
    types: PhantomData<(G, K, P)>,
}

type Decision<G, K, P> = Result<((G, K), P), (G, K)>;

impl<T, G, K: Key, P> Cap<T, G, K, P> {
    fn expiry(&self, seen: i64) -> Option<i64> {
        self.clock.as_ref()?.expiry(seen)
    }

    fn expire(&self, members: &mut Members<K>, now: i64) {
        while members.expiries.peek().is_some_and(|first| first.0 < now) {
            let Some(Expiry(_, key)) = members.expiries.pop() else { break };
            match members.seen.get(&key).and_then(|&seen| self.expiry(seen)) {
                Some(expiry) if expiry >= now => members.expiries.push(Expiry(expiry, key)),
                _ => drop(members.seen.remove(&key)),
            }
        }
    }
}

impl<T: Time, G: Key, K: Key, P: Watchable> Logic<T> for Cap<T, G, K, P> {
    type Key = G;
    type Symbol = Claim<K, P>;
    type State = Members<K>;
    type Output = Decision<G, K, P>;
    type Deadline = i64;

    fn open(&mut self, _: &G, _: &mut Emitter<T, Self::Output>) -> Result<Option<Members<K>>, Error> {
        Ok(Some(Members { seen: HashMap::default(), expiries: BinaryHeap::new() }))
    }

    fn push(
        &mut self,
        tenant: &G,
        members: &mut Members<K>,
        claims: &[Claim<K, P>],
        out: &mut Emitter<T, Self::Output>,
    ) -> Result<Flow, Error> {
        for Claim { key, piece } in claims {
            let stamp = P::stamp(piece.symbols());
            let now = stamp.time.or_else(|| self.clock.as_ref().map(|clock| clock.read(out.time()))).unwrap_or(0);
            self.expire(members, now);
            if let Some(seen) = members.seen.get_mut(key) {
                *seen = now.max(*seen);
            } else if (members.seen.len() as u64) < self.limit {
                members.seen.insert(key.clone(), now);
                members.expiries.extend(self.expiry(now).map(|expiry| Expiry(expiry, key.clone())));
            } else {
                out.emit(Err((tenant.clone(), key.clone())));
                continue;
            }
            if stamp.is_last || piece.place().last {
                members.seen.remove(key);
            }
            out.emit(Ok(((tenant.clone(), key.clone()), piece.clone())));
        }
        Ok(Flow::Continue)
    }

    fn finish(&mut self, _: &G, _: Members<K>, _: &mut Emitter<T, Self::Output>) {}

    /// Claims have no offsets and no lengths, so they cannot be at fault.
    fn fail(&mut self, _: &G, _: Option<Members<K>>, _: Error, _: &mut Emitter<T, Self::Output>) {}

    fn deadline(&self, members: &Members<K>) -> Option<i64> {
        members.expiries.peek().map(|first| first.0)
    }

    fn is_due(&self, deadline: &i64, time: &T) -> bool {
        self.clock.as_ref().is_some_and(|clock| *deadline < clock.read(time))
    }

    fn wake(&mut self, _: &G, members: &mut Members<K>, out: &mut Emitter<T, Self::Output>) -> Flow {
        if let Some(clock) = &self.clock {
            self.expire(members, clock.read(out.time()));
        }
        if members.seen.is_empty() { Flow::Forget } else { Flow::Continue }
    }

    fn restored(&mut self, _: &G, members: &mut Members<K>) {
        let expiries = members.seen.iter().filter_map(|(key, &seen)| Some(Expiry(self.expiry(seen)?, key.clone())));
        members.expiries = expiries.collect();
    }
}
