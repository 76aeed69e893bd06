//! The one way out: `scan` makes a [`StreamAnswer`] of each report, `watch` makes a [`WatchLine`] of
//! each alert or incident, and both write them to the [`sinks`] that the options ask for.

mod alert;
mod answer;
mod args;
mod incident;
mod json;
mod line;
mod progress;
mod region;
mod replace;
mod series_breaks;
mod shown;
mod sink;
mod sinks;
mod symbol_breaks;

pub use alert::{AlertLine, instant};
pub use answer::StreamAnswer;
pub use args::{AlertArgs, ReportArgs};
pub use incident::IncidentLine;
pub use json::write_json_line;
pub use line::WatchLine;
pub use progress::Progress;
pub use region::RegionAnswer;
pub use shown::Shown;
pub use sink::{Resumption, Sink, SinkPosition, Sinks};
pub use sinks::{
    AlertmanagerSink, IncidentPageSink, OpenIncidentList, ReceiverHealth, ReceiverUrl, Timelines, alert_sinks,
    region_sinks, report_sinks, status_page, web_url,
};
