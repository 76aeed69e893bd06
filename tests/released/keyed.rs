//! `periodflow::keyed`.

use periodflow::keyed::{Emitter, Flow, Keyed, Logic, SnapshotError, Snapshots};
use periodflow::timely::dataflow::StreamVec;
use periodflow::{Error, Key, Piece, Time};

use crate::{Plain, Serde};

implements!(Flow => Plain + Copy + Eq);
implements!(SnapshotError => Plain + Eq + std::error::Error);
implements!(Snapshots<u64> => Clone);
implements!(Emitter<u64, u8> => std::fmt::Debug + Send + Sync);

const _: [Flow; 2] = [Flow::Continue, Flow::Forget];
const _: (SnapshotError, fn(u8) -> SnapshotError) = (SnapshotError::TooLate, SnapshotError::Version);
const _: [fn(String) -> SnapshotError; 2] = [SnapshotError::Damaged, SnapshotError::Serialize];

fn handles<T: Time, O>() {
    let _: fn(&Snapshots<T>, T) -> Result<(), SnapshotError> = Snapshots::request;
    let _: fn(&Snapshots<T>) -> Option<(T, Result<Vec<u8>, SnapshotError>)> = Snapshots::take;
    let _: fn(&Snapshots<T>, &[u8]) -> Result<usize, SnapshotError> = Snapshots::restore;
    let _: fn(&Emitter<T, O>) -> bool = Emitter::is_closing;
    let _: fn(&Emitter<T, O>) -> &T = Emitter::time;
    let _: fn(&mut Emitter<T, O>, O) = Emitter::emit;
    let _: fn(&mut Emitter<T, O>, T, O) = Emitter::emit_at;
}

fn operators<'scope, T: Time, K: Key, P: Piece, L, M>(pieces: StreamVec<'scope, T, (K, P)>, plain: L, saved: M)
where
    L: Logic<T, Key = K, Symbol = P::Symbol>,
    M: Logic<T, Key = K, Symbol = P::Symbol, State: Serde>,
{
    let _: StreamVec<'scope, T, L::Output> = Keyed::<'scope, T, K, P>::keyed::<L>(pieces.clone(), "name", plain);
    let _: (StreamVec<'scope, T, M::Output>, Snapshots<T>) = pieces.keyed_with_snapshots::<M>("name", saved);
}

fn provided_methods<T: Time, L: Logic<T>>() {
    let _: fn(&L::Key) -> u64 = L::route;
    let _: fn(&L) -> Option<u64> = L::length;
    let _: fn(&mut L, &mut L::State, u64) -> Result<(), Error> = L::declare;
    let _: fn(&L, &L::State) -> Option<L::Deadline> = L::deadline;
    let _: fn(&L, &L::Deadline, &T) -> bool = L::is_due;
    let _: fn(&mut L, &L::Key, &mut L::State, &mut Emitter<T, L::Output>) -> Flow = L::wake;
    let _: [fn(&mut L, &mut Emitter<T, L::Output>); 2] = [L::advance, L::close];
    let _: fn(&mut L, &L::Key, &mut L::State) = L::restored;
}

/// A user's logic, with only the required items. Its state and output have no traits at all.
struct Count;
struct Total(usize);

impl<T: Time> Logic<T> for Count {
    type Key = u32;
    type Symbol = u8;
    type State = Total;
    type Output = Result<Total, Error>;
    type Deadline = ();

    fn open(&mut self, _: &u32, _: &mut Emitter<T, Self::Output>) -> Result<Option<Total>, Error> {
        Ok(Some(Total(0)))
    }

    fn push(
        &mut self,
        _: &u32,
        total: &mut Total,
        new: &[u8],
        _: &mut Emitter<T, Self::Output>,
    ) -> Result<Flow, Error> {
        total.0 += new.len();
        Ok(Flow::Continue)
    }

    fn finish(&mut self, _: &u32, total: Total, out: &mut Emitter<T, Self::Output>) {
        out.emit(Ok(total));
    }

    fn fail(&mut self, _: &u32, _: Option<Total>, error: Error, out: &mut Emitter<T, Self::Output>) {
        out.emit(Err(error));
    }
}
