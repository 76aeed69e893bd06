//! The samples of some stretch of the input, and what there is to tell of it.

use super::series::SeriesStream;
use crate::input::block::Faults;
use crate::input::error::InputError;
use crate::input::row::{Content, Row};

pub struct SeriesSample {
    pub time: i64,
    value: Option<f64>,
    line: u64,
    /// An index into [`SampleBatch::streams`].
    stream: usize,
}

#[derive(Default)]
pub struct SampleBatch {
    streams: Vec<SeriesStream>,
    /// Whether the last of `streams` is that of the series being read.
    is_stream_open: bool,
    pub samples: Vec<SeriesSample>,
    pub faults: Vec<InputError>,
    pub warnings: Vec<String>,
    /// Whether samples were left out, because an earlier reply had covered their times.
    pub has_overlap: bool,
}

impl SampleBatch {
    pub fn add(&mut self, stream: &SeriesStream, time: i64, value: Option<f64>, line: u64) {
        if !std::mem::replace(&mut self.is_stream_open, true) {
            self.streams.push(stream.clone());
        }
        self.samples.push(SeriesSample { time, value, line, stream: self.streams.len() - 1 });
    }

    /// Says that the next sample is of another series.
    pub fn end_stream(&mut self) {
        self.is_stream_open = false;
    }

    pub fn warn(&mut self, warning: String) {
        if self.warnings.len() < Faults::DESCRIBED && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// A sample as a row, whose value is missing if it is the `wildcard`.
    pub fn row(&self, &SeriesSample { time, value, line, stream }: &SeriesSample, wildcard: Option<f64>) -> Row<'_> {
        let SeriesStream { key, tenant } = &self.streams[stream];
        let content = value.filter(|_| value != wildcard).map_or(Content::Missing, Content::Value);
        Row { tenant, time: Some(time), line, ..Row::new(key, content) }
    }
}
