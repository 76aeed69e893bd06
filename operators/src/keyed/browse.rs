//! Shows the streams of a logic that can describe them.

use std::cell::RefCell;

use periodflow_detectors::Health;

use super::Logic;
use super::streams::{Phase, StreamEntry, Streams};
use super::table::{Slot, Table};
use crate::status::{Browse, StreamDetail, StreamStatus};
use crate::{Piece, Time};

pub(crate) trait Describe<T: Time>: Logic<T> {
    fn health(state: &Self::State) -> Health;

    fn status(state: &Self::State) -> StreamStatus;

    /// Names too a stream that was asked for long ago, and is to be [left](Self::leave).
    fn detail(&mut self, key: &Self::Key, state: &mut Self::State) -> (StreamDetail, Option<Self::Key>);

    /// Drops what was kept only for the stream's detail.
    fn leave(_state: &mut Self::State) {}
}

fn open_state<'a, K: std::hash::Hash + Eq, S, P, D>(
    table: &'a mut Table<K, StreamEntry<S, P, D>>,
    key: &K,
) -> Option<&'a mut S> {
    let Phase::Open { state, .. } = &mut table.get_mut(table.find(key)?)?.1.phase else { return None };
    Some(state)
}

impl<T: Time, L: Describe<T>, P: Piece<Symbol = L::Symbol>> Browse<L::Key> for RefCell<Streams<T, L, P>> {
    fn visit(&self, from: u64, most: u32, visit: &mut dyn FnMut(&L::Key, Health)) -> Option<u64> {
        let (table, from) = (&mut self.borrow_mut().table, Slot::try_from(from).ok()?);
        let end = from.saturating_add(most.max(1)).min(table.slot_limit());
        for slot in from..end {
            if let Some((key, StreamEntry { phase: Phase::Open { state, .. }, .. })) = table.get_mut(slot) {
                visit(key, L::health(state));
            }
        }
        (end < table.slot_limit()).then_some(end.into())
    }

    fn status(&self, key: &L::Key) -> Option<StreamStatus> {
        open_state(&mut self.borrow_mut().table, key).map(|state| L::status(state))
    }

    fn detail(&self, key: &L::Key) -> Option<StreamDetail> {
        let Streams { logic, table, .. } = &mut *self.borrow_mut();
        let (detail, left) = logic.detail(key, open_state(table, key)?);
        left.and_then(|left| open_state(table, &left)).into_iter().for_each(L::leave);
        Some(detail)
    }
}
