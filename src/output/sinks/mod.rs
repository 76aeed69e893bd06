//! The sinks, and which of them a run's options ask for.
//!
//! A new sink is a file here that implements [`Sink`](super::sink::Sink), and a line below.

mod alertmanager;
mod errors;
mod file;
mod open;
mod page;
mod stream;
mod table;

use std::fs::OpenOptions;
use std::io;

pub use alertmanager::{AlertmanagerSink, ReceiverHealth, ReceiverUrl, web_url};
use errors::ErrorSink;
use file::{FileSink, cannot_write};
pub use open::OpenIncidentList;
use page::PageSink;
pub use page::incidents::{IncidentPageSink, Timelines};
use page::regions::RegionPageSink;
pub use page::status::status_page;
use stream::StreamSink;
use table::TableSink;
use table::regions::RegionTableSink;

use super::answer::{StreamAnswer, write_answer_json};
use super::args::{AlertArgs, ReportArgs};
use super::line::WatchLine;
use super::region::{RegionAnswer, write_regions_bed, write_regions_json};
use super::sink::{LineFormat, Resumption, Sinks};
use crate::failure::Failure;

/// The sinks of `scan`. `has_windows` says that there is an answer for each window of a stream.
pub fn report_sinks(args: &ReportArgs, has_windows: bool) -> Result<Sinks<StreamAnswer>, Failure> {
    let mut sinks: Sinks<StreamAnswer> = Vec::new();
    if let Some(path) = &args.report {
        sinks.push(Box::new(PageSink::new(path)?));
    }
    sinks.push(match args.json {
        true => Box::new(StreamSink::new(io::stdout(), write_answer_json)),
        false => Box::new(TableSink::new(args.top, has_windows)),
    });
    sinks.push(Box::new(ErrorSink::default()));
    Ok(sinks)
}

/// The sinks of `scan --regions`.
pub fn region_sinks(args: &ReportArgs) -> Result<Sinks<RegionAnswer>, Failure> {
    let mut sinks: Sinks<RegionAnswer> = Vec::new();
    if let Some(path) = &args.report {
        sinks.push(Box::new(RegionPageSink::new(path)?));
    }
    sinks.push(match (args.json, args.bed) {
        (true, _) => Box::new(StreamSink::new(io::stdout(), write_regions_json)),
        (_, true) => Box::new(StreamSink::new(io::stdout(), write_regions_bed)),
        _ => Box::new(RegionTableSink::new()),
    });
    sinks.push(Box::new(ErrorSink::default()));
    Ok(sinks)
}

/// The sinks of `watch`.
pub fn alert_sinks(args: &AlertArgs, resumption: Resumption) -> Result<Sinks<WatchLine>, Failure> {
    let format: LineFormat<WatchLine> = if args.json { WatchLine::write_json } else { WatchLine::write_for_people };
    let identify = if args.json { WatchLine::identify_json } else { WatchLine::identify_for_people };
    Ok(vec![match args.output.as_ref().filter(|path| path.as_os_str() != "-") {
        None => Box::new(StreamSink::new(io::stdout(), format)),
        Some(path) if path.metadata().is_ok_and(|found| !found.is_file()) => {
            let failed = |why| cannot_write(path, why);
            Box::new(StreamSink::new(OpenOptions::new().write(true).open(path).map_err(failed)?, format))
        }
        Some(path) => Box::new(FileSink::open(path, format, identify, resumption)?),
    }])
}
