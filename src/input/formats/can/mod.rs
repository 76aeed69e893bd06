//! Traces of CAN buses. All have the same columns, and write ids and payloads as `candump` does.

mod asc;
mod candump;
mod clock;
mod frame;
mod trc;

pub use asc::ASC;
pub use candump::CANDUMP;
pub use trc::TRC;
