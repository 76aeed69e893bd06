//! The sinks, and which of them a run's options ask for.
//!
//! A new sink is a file here that implements [`Sink`](super::sink::Sink), and a line below.

mod errors;
mod file;
mod page;
mod stream;
mod table;

use std::fs::OpenOptions;
use std::io;

use errors::ErrorSink;
use file::{FileSink, cannot_write};
use page::PageSink;
use stream::StreamSink;
use table::TableSink;

use super::alert::AlertLine;
use super::answer::{StreamAnswer, write_answer_json};
use super::args::{AlertArgs, ReportArgs};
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

/// The sinks of `watch`. `resumption` is `None` for a run that keeps no checkpoints.
pub fn alert_sinks(args: &AlertArgs, resumption: Option<Resumption>) -> Result<Sinks<AlertLine>, Failure> {
    let format: LineFormat<AlertLine> = if args.json { AlertLine::write_json } else { AlertLine::write_for_people };
    Ok(vec![match args.output.as_ref().filter(|path| path.as_os_str() != "-") {
        None => Box::new(StreamSink::new(io::stdout(), format)),
        Some(path) if path.metadata().is_ok_and(|found| !found.is_file()) => {
            let failed = |why| cannot_write(&path.to_string_lossy(), why);
            Box::new(StreamSink::new(OpenOptions::new().write(true).open(path).map_err(failed)?, format))
        }
        Some(path) => Box::new(FileSink::open(path, format, resumption)?),
    }])
}
