//! The two kinds of answer that `scan` gives, and the sinks that take each.

use periodflow::{Error, RegionReport, Report};

use super::args::ScanArgs;
use crate::failure::Failure;
use crate::flags::with_flags;
use crate::output::{RegionAnswer, Shown, Sink, Sinks, StreamAnswer, region_sinks, report_sinks};

pub enum Found {
    Report(Box<Report<Shown>>),
    Regions(RegionReport<Shown>),
}

/// A run has sinks of one kind. The other list is empty.
#[derive(Default)]
pub struct FoundSinks {
    reports: Sinks<StreamAnswer>,
    regions: Sinks<RegionAnswer>,
}

impl FoundSinks {
    pub fn new(args: &ScanArgs) -> Result<Self, Failure> {
        Ok(if args.wants_regions() {
            FoundSinks { regions: region_sinks(&args.output)?, ..FoundSinks::default() }
        } else {
            FoundSinks { reports: report_sinks(&args.output, args.question.window.is_some())?, ..FoundSinks::default() }
        })
    }

    pub fn write(&mut self, stream: String, answer: Result<Found, Error>) -> Result<(), Failure> {
        match answer {
            Ok(Found::Report(report)) => self.reports.write(&StreamAnswer::new(stream, Ok(*report))),
            Ok(Found::Regions(report)) => self.regions.write(&StreamAnswer { stream, outcome: Ok(report) }),
            Err(error) => self.write_fault(stream, with_flags(error)),
        }
    }

    pub fn write_fault(&mut self, stream: String, cause: String) -> Result<(), Failure> {
        self.regions.write(&StreamAnswer { stream: stream.clone(), outcome: Err(cause.clone()) })?;
        self.reports.write(&StreamAnswer { stream, outcome: Err(cause) })
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        self.reports.flush().and(self.regions.flush())
    }

    pub fn finish(&mut self) -> Result<(), Failure> {
        self.reports.finish().and(self.regions.finish())
    }
}
