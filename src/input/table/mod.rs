//! What the formats with one symbol per row have in common.
//!
//! ```text
//! framing (where a row ends) → layout (its cells) → columns (their roles) → number, time
//! ```

mod cells;
mod column_type;
mod columns;
mod cutter;
pub mod date;
mod framing;
mod inference;
mod layout;
mod look_ahead;
#[cfg(feature = "kafka")]
mod messages;
pub mod number;
mod rollover;
mod time;
mod time_evidence;
mod time_inference;

pub use cells::Cells;
pub use columns::{Columns, find_column};
pub use cutter::TableCutter;
pub use framing::{Frame, Framing, Spanning, json_depths, outside_json_strings};
pub use layout::Layout;
pub use look_ahead::{Need, look_ahead};
#[cfg(feature = "kafka")]
pub use messages::{MessageBatch, MessageColumn, MessageCutter};
