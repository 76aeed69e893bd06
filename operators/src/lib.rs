//! Keyed Timely Dataflow operators over the detectors of `periodflow-detectors`.
//!
//! Every operator takes `(key, piece)` records, where a piece is a `Vec` of symbols or a
//! [`Chunk`], and is built on the one in [`keyed`].

mod bounds;
mod chunk;
pub mod cluster;
pub mod edit;
mod fork;
pub mod keyed;
mod periods;
mod route;
mod stored;
mod watch;
mod windows;
mod wire;

pub use bounds::{Data, Key, Time};
pub use chunk::{Chunk, Order, Piece, Place};
pub use differential_dataflow;
pub use edit::EditPeriods;
pub use periods::{Answer, Answers, Periods};
pub use route::{owner, stable_hash};
pub use timely;
pub use watch::{
    Alerts, CapStreams, Capped, Clock, RollUp, RollUps, Stamp, Verdicts, WatchOptions, WatchPeriods, WatchState,
    Watchable,
};
