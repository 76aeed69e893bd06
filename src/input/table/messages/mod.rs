//! Tables whose rows come as messages, each with its own bounds, key and time.

mod batch;
mod columns;
mod cutter;

pub use batch::MessageBatch;
pub use columns::MessageColumn;
pub use cutter::{MessageCutter, MessageTable};
