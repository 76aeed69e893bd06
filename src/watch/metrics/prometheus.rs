//! The metrics as a page for Prometheus.
//!
//! The page is in the classic text format. The `prometheus-client` crate writes only OpenMetrics, whose
//! counters `promtool check metrics` finds fault with.

use std::fmt::{Display, Write};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use periodflow::Token;
use xxhash_rust::xxh3::xxh3_64;

use super::counters::{EVENTS, KINDS, Metrics, WorkerMetrics};
use super::skipped::SkipReason;
use super::tenants::MOST_NAMED;
use crate::input::{Topic, TopicFigures};
use crate::locks::lock;

/// A tenant's name is cut to this many bytes, because Prometheus keeps it with every series.
const LONGEST_LABEL: usize = 128;

#[derive(Default)]
struct MetricsPage(String);

impl MetricsPage {
    /// Adds a metric, with a sample for each set of labels. Names that end in `_total` are counters.
    fn family<V: Display>(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = (String, V)>) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# HELP periodflow_{name} {help}\n# TYPE periodflow_{name} {kind}");
        for (labels, value) in samples {
            let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
            let _ = writeln!(self.0, "periodflow_{name}{labels} {value}");
        }
    }

    fn single(&mut self, name: &str, help: &str, value: impl Display) {
        self.family(name, help, [(String::new(), value)]);
    }
}

fn escaped(value: &str) -> String {
    value.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n")
}

/// The label of a tenant, or of all those that are not named.
fn label(tenant: Option<&Token>) -> String {
    let Some(name) = tenant.map(Token::as_str) else { return r#"overflow="true""#.to_owned() };
    let kept = &name[..name.floor_char_boundary(LONGEST_LABEL)];
    let distinction = if kept == name { String::new() } else { format!("…{:016x}", xxh3_64(name.as_bytes())) };
    format!(r#"tenant="{}{distinction}""#, escaped(kept))
}

/// A topic's address has no character that a label must escape.
fn add_topics(page: &mut MetricsPage, topics: &[Topic]) {
    let all: Vec<_> =
        topics.iter().map(|topic| (format!(r#"topic="{}""#, topic.address()), topic.brokers.figures())).collect();
    let mut family = |name, help, figure: fn(&TopicFigures) -> u64| {
        if !all.is_empty() {
            page.family(name, help, all.iter().map(|(label, figures)| (label.clone(), figure(figures))));
        }
    };
    family("kafka_up", "Whether the topic's brokers answer.", |topic| topic.is_up.into());
    family("kafka_outages_total", "Times that they have stopped answering.", |topic| topic.outages);
    family("kafka_lag_messages", "What remains to be read of the partitions.", |topic| topic.unread_messages);
    family("kafka_lost_messages_total", "Offsets removed before they were read.", |topic| topic.lost_messages);
}

pub fn metrics_page(metrics: &Metrics) -> String {
    let mut page = MetricsPage::default();
    let sum = |figure: fn(&WorkerMetrics) -> &AtomicU64| {
        metrics.workers.iter().map(|each| figure(each).load(Relaxed)).sum::<u64>()
    };
    page.single("rows_total", "Rows read.", metrics.rows.load(Relaxed));
    page.single("bad_rows_total", "Rows passed over as bad.", metrics.skipped.count(SkipReason::Bad));
    page.single(
        "late_rows_total",
        "Rows passed over as later than the allowance.",
        metrics.skipped.count(SkipReason::Late),
    );
    page.single("lost_bytes_total", "Bytes known to be lost to rotations.", metrics.lost_bytes.load(Relaxed));
    add_topics(&mut page, &metrics.topics);
    page.single("streams", "Streams held now.", sum(|worker| &worker.streams));
    page.single("forgotten_streams_total", "Streams forgotten as idle or complete.", sum(|worker| &worker.forgotten));
    page.single("state_bytes", "The size of the streams' trackers.", sum(|worker| &worker.state_bytes));
    let alerts = EVENTS.iter().zip(&metrics.alerts);
    let alerts = alerts.map(|(event, count)| (format!(r#"event="{}""#, event.name()), count.load(Relaxed)));
    page.family("alerts_total", "Alerts told.", alerts);

    let lag = lock(&metrics.lag);
    let seconds = lag.since.map_or(lag.latest, |since| since.elapsed().max(lag.latest)).as_secs_f64();
    drop(lag);
    page.single("lag_seconds", "The time from reading the latest rows to writing their alerts.", seconds);
    page.single("lag_bytes", "What remains to be read of the open files.", metrics.unread_bytes.load(Relaxed));
    let clock = Some(metrics.clock.load(Relaxed)).filter(|&clock| clock > i64::MIN);
    let clock = clock.map(|clock| (String::new(), clock as f64 / 1e9));
    page.family("clock_timestamp_seconds", "The event time up to which all rows are judged.", clock);
    page.single("checkpoints_total", "Checkpoints written.", metrics.checkpoints.load(Relaxed));
    page.single("checkpoint_bytes", "The size of the latest checkpoint.", metrics.checkpoint_bytes.load(Relaxed));

    let tenants = lock(&metrics.tenants);
    let refused = tenants.refused.iter().map(|(tenant, rows)| (label(tenant.as_ref()), rows));
    page.family("refused_rows_total", "Rows of streams beyond their tenant's cap.", refused);
    if metrics.has_incidents {
        let states = metrics.by_health().map(|(health, streams)| (format!(r#"state="{}""#, health.name()), streams));
        page.family("state_streams", "Streams in each state.", states);
        let opened = KINDS.iter().zip(&metrics.incidents);
        let opened = opened.map(|(kind, count)| (format!(r#"kind="{}""#, kind.name()), count.load(Relaxed)));
        page.family("incidents_total", "Incidents opened.", opened);
        let open = tenants.most_troubled(MOST_NAMED).into_iter().flat_map(|(tenant, counts)| {
            counts.into_iter().map(move |(kind, open)| (format!(r#"{},kind="{}""#, label(tenant), kind.name()), open))
        });
        page.family("open_incidents", "Streams that are in trouble.", open);
        page.single(
            "input_quiet",
            "Whether the whole input has gone quiet.",
            u8::from(metrics.is_input_quiet.load(Relaxed)),
        );
        let receivers =
            || metrics.receivers.iter().map(|it| (format!(r#"url="{}""#, escaped(&it.url.to_string())), it));
        let is_up = receivers().map(|(label, it)| (label, u8::from(it.is_up.load(Relaxed))));
        page.family("alertmanager_up", "Whether an Alertmanager took the last request.", is_up);
        let failures = receivers().map(|(label, it)| (label, it.failures.load(Relaxed)));
        page.family("alertmanager_failures_total", "Requests that an Alertmanager did not take.", failures);
        return page.0;
    }
    let roll_ups: Vec<_> =
        tenants.largest(MOST_NAMED).into_iter().map(|(tenant, sums)| (label(tenant), sums)).collect();
    page.family(
        "locked_streams",
        "Streams that have a period.",
        roll_ups.iter().map(|(at, sums)| (at.clone(), sums.locked)),
    );
    page.family(
        "broken_streams",
        "Streams that have lost theirs.",
        roll_ups.iter().map(|(at, sums)| (at.clone(), sums.broken)),
    );
    let periods = roll_ups.iter().flat_map(|(tenant, sums)| {
        sums.commonest.iter().map(move |(period, streams)| (format!(r#"{tenant},period="{period}""#), streams))
    });
    page.family("period_streams", "Streams with each of a tenant's commonest periods.", periods);
    page.0
}
