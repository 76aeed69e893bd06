//! The one way out: `scan` makes a [`StreamAnswer`] of each report, `watch` makes an [`AlertLine`] of
//! each alert, and both write them to the [`sinks`] that the options ask for.

mod alert;
mod answer;
mod args;
mod breaks;
mod json;
mod progress;
mod shown;
mod sink;
mod sinks;

pub use alert::AlertLine;
pub use answer::StreamAnswer;
pub use args::{AlertArgs, ReportArgs};
pub use progress::Progress;
pub use shown::Shown;
pub use sink::{Resumption, Sink, Sinks};
pub use sinks::{alert_sinks, report_sinks};
