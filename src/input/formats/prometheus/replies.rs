//! What the parts of a reply mean, in whatever order they come.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::batch::{SampleBatch, SeriesSample};
use super::series::{Labels, SeriesStream, series_name};
use crate::input::error::{InputError, quoted};
use crate::input::options::ReadOptions;

/// The values of `errorType`.
const ERROR_TYPES: [&str; 8] =
    ["bad_data", "execution", "timeout", "canceled", "unavailable", "internal", "not_found", "not_acceptable"];

#[derive(Default, Serialize, Deserialize)]
pub struct Replies {
    reply: OpenReply,
    series: OpenSeries,
    /// The first and last time that each series had when it last came, by the hash of its name.
    spans: BTreeMap<u64, (i64, i64)>,
    /// Whether anything has been seen that other JSON would not have.
    pub are_certain: bool,
}

#[derive(Default, Serialize, Deserialize)]
struct OpenReply {
    has_result: bool,
    has_series: bool,
    has_error_type: bool,
    /// Whether it has a member that Prometheus does not write, as a program's log of errors would.
    has_other_member: bool,
    error: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
struct OpenSeries {
    /// Set once its labels have come.
    name: Option<String>,
    /// Set too, unless the labels are at fault.
    stream: Option<SeriesStream>,
    /// The samples that came before the labels.
    waiting: Vec<(i64, Option<f64>)>,
    span: Option<(i64, i64)>,
    earlier_span: Option<(i64, i64)>,
    has_histograms: bool,
}

impl Replies {
    /// Takes a member other than the labels, with its text if it is a string.
    pub fn add_member(&mut self, name: &[u8], text: Option<&str>, batch: &mut SampleBatch) -> Result<(), InputError> {
        match (name, text) {
            (b"resultType", Some(text)) => {
                self.are_certain |= ["matrix", "vector", "scalar"].contains(&text);
                return if text == "matrix" { Ok(()) } else { Err(not_a_range(text)) };
            }
            (b"value" | b"histogram", None) if self.series.name.is_some() => return Err(not_a_range("vector")),
            (b"result", None) => self.reply.has_result = true,
            (b"histograms", None) => self.series.has_histograms = true,
            (b"errorType", Some(text)) => self.reply.has_error_type = ERROR_TYPES.contains(&text),
            (b"error", Some(text)) => self.reply.error = Some(text.to_owned()),
            (b"warning", Some(text)) => batch.warn(format!("Prometheus warns: {text}")),
            (b"" | b"status" | b"data" | b"warnings" | b"infos", _) => {}
            _ => self.reply.has_other_member = true,
        }
        Ok(())
    }

    /// After a fault, the samples of the series are passed over.
    pub fn add_labels(
        &mut self,
        labels: &Labels,
        line: u64,
        batch: &mut SampleBatch,
        options: &ReadOptions,
    ) -> Result<(), InputError> {
        self.are_certain |= self.reply.has_result;
        let name = series_name(labels);
        let stream = SeriesStream::new(&name, labels, &options.key, options.tenant.as_ref());
        self.series.earlier_span = self.spans.get(&xxh3_64(name.as_bytes())).copied();
        (self.series.name, self.reply.has_series) = (Some(name), true);
        self.series.stream = Some(stream?);
        batch.end_stream();
        let mut waiting = std::mem::take(&mut self.series.waiting).into_iter();
        waiting.try_for_each(|(time, value)| self.add_sample(time, value, line, batch, options))
    }

    pub fn add_sample(
        &mut self,
        time: i64,
        value: Option<f64>,
        line: u64,
        batch: &mut SampleBatch,
        options: &ReadOptions,
    ) -> Result<(), InputError> {
        let series = &mut self.series;
        if series.name.is_none() {
            series.waiting.push((time, value));
            let is_full = series.waiting.len() > options.max_line / size_of::<SeriesSample>();
            return if is_full {
                Err(too_long("the samples before a series' labels are", options.max_line))
            } else {
                Ok(())
            };
        }
        series.span = Some(series.span.map_or((time, time), |(first, last)| (first.min(time), last.max(time))));
        if series.earlier_span.is_some_and(|(first, last)| (first..=last).contains(&time)) {
            batch.has_overlap = true;
        } else if let Some(stream) = &series.stream {
            batch.add(stream, time, value, line);
        }
        Ok(())
    }

    /// Ends a series, a reply's `data` or, if the object is the outermost, a reply.
    pub fn close_object(&mut self, is_outermost: bool, batch: &mut SampleBatch) -> Result<(), InputError> {
        let (series, reply) = (self.take_series(), is_outermost.then(|| std::mem::take(&mut self.reply)));
        self.are_certain |= reply.as_ref().is_some_and(|reply| reply.has_error_type && !reply.has_other_member);
        Err(InputError::bad_row(match (series.name, reply) {
            (Some(name), _) if series.has_histograms => format!(
                "the series {name} has native histograms; query a number, such as histogram_quantile() or histogram_count()"
            ),
            (None, _) if !series.waiting.is_empty() => "a series has \"values\" and no \"metric\"".to_owned(),
            (_, Some(OpenReply { error: Some(error), .. })) => format!("Prometheus replied with an error: {error}"),
            (_, None | Some(OpenReply { has_series: true, .. })) => return Ok(()),
            (_, Some(OpenReply { has_result: true, .. })) => {
                batch.warn("a reply has no series; check the query and its range".to_owned());
                return Ok(());
            }
            _ => "the JSON has no \"result\", as the reply of a range query has; check --format".to_owned(),
        }))
    }

    /// Forgets a reply that is damaged.
    pub fn abandon(&mut self) {
        self.take_series();
        self.reply = OpenReply::default();
    }

    /// Notes the times of the open series, unless an earlier reply has had them all.
    fn take_series(&mut self) -> OpenSeries {
        let series = std::mem::take(&mut self.series);
        if let Some((name, (first, last))) = series.name.as_ref().zip(series.span)
            && series.earlier_span.is_none_or(|earlier| first < earlier.0 || last > earlier.1)
        {
            self.spans.insert(xxh3_64(name.as_bytes()), (first, last));
        }
        series
    }
}

fn not_a_range(result_type: &str) -> InputError {
    InputError::fatal(format!(
        "the reply holds a {}, as that of an instant query does, and no \"matrix\"; ask /api/v1/query_range",
        quoted(result_type)
    ))
}

pub fn too_long(what: &str, limit: usize) -> InputError {
    InputError::bad_row(format!("{what} longer than {limit} bytes; raise --max-line"))
}
