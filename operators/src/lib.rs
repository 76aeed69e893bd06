//! Keyed Timely Dataflow operators over the detectors of `periodflow-detectors`.
//!
//! [`Periods`], [`EditPeriods`], [`Regions`] and [`WatchPeriods`] take `(key, piece)` records, where a [`Piece`] is
//! a `Vec` of symbols, a [`Chunk`] or a record of your own. They keep each key's state in [`keyed`].

mod bounds;
pub mod cluster;
pub mod edit;
mod exchange;
mod incidents;
pub mod keyed;
mod periods;
mod piece;
mod regions;
mod status;
mod stored;
mod watch;

pub use bounds::{Data, Key, Time};
pub use differential_dataflow;
pub use edit::EditPeriods;
pub use exchange::{owner, stable_hash};
pub use incidents::{
    Expectations, IncidentOptions, IncidentRollUps, IncidentState, Incidents, Observed, OpenIncidents, Trouble,
    WatchIncidents,
};
pub use periods::{Answer, Answers, Periods};
pub use piece::{Chunk, Order, Piece, Place};
pub use regions::{RegionAnswers, Regions};
pub use status::{RecentRow, RowQuantity, StreamBrowser, StreamDetail, StreamStatus};
pub use timely;
pub use watch::{
    Alerts, CapStreams, Capped, Clock, RollUp, RollUps, Stamp, Verdicts, WatchOptions, WatchPeriods, WatchState,
    Watchable,
};
