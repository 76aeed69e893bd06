//! Takes the results of each round to the sinks, the warnings and the metrics.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use periodflow::{Alert, Token};

use super::args::WatchArgs;
use super::dataflow::RoundResults;
use super::metrics::{EVENTS, Metrics, SkipReason};
use crate::failure::Failure;
use crate::input::stream_name;
use crate::locks::lock;
use crate::output::{AlertLine, Shown, Sink, Sinks};
use crate::text::{grouped, safe};

pub struct Delivery<'a> {
    args: &'a WatchArgs,
    metrics: &'a Metrics,
    pub sinks: Sinks<AlertLine>,
    roll_ups_shown_at: Instant,
}

impl<'a> Delivery<'a> {
    pub fn new(args: &'a WatchArgs, metrics: &'a Metrics, sinks: Sinks<AlertLine>) -> Self {
        Delivery { args, metrics, sinks, roll_ups_shown_at: Instant::now() }
    }

    /// Writes the alerts in an order that depends on the input alone.
    pub fn write(&mut self, RoundResults { mut alerts, roll_ups, refusals }: RoundResults) -> Result<(), Failure> {
        self.tell_refusals(refusals);
        lock(&self.metrics.tenants).update(roll_ups);
        let rank = |alert: &Alert<_>| (alert.time, alert.sequence.unwrap_or(u64::MAX));
        alerts.sort_by(|(left_key, left), (right_key, right)| (rank(left), left_key).cmp(&(rank(right), right_key)));
        for ((tenant, name), mut alert) in alerts {
            if let Some(index) = EVENTS.iter().position(|event| *event == alert.event) {
                self.metrics.alerts[index].fetch_add(1, Relaxed);
            }
            // Without --time, the clock of --idle is the running time, which means nothing to a reader.
            alert.time = alert.time.filter(|_| self.args.is_timed());
            let tenant = self.args.tracking.tenant.is_some().then_some(tenant);
            self.sinks.write(&AlertLine::new(tenant, (*stream_name(name.as_str())).into(), alert.map(Shown::from)))?;
        }
        self.sinks.flush()
    }

    pub fn show_roll_ups_if_due(&mut self) {
        if self.args.roll_ups.is_some_and(|every| self.roll_ups_shown_at.elapsed() >= every) {
            self.show_roll_ups();
        }
    }

    /// `is_complete` says that the input was read to its end.
    pub fn finish(&mut self, is_complete: bool) -> Result<(), Failure> {
        self.sinks.finish(is_complete)?;
        self.metrics.skipped.tell_totals();
        if self.args.roll_ups.is_some() || self.args.tracking.tenant.is_some() {
            self.show_roll_ups();
        }
        Ok(())
    }

    fn tell_refusals(&self, refusals: Vec<Token>) {
        let mut by_tenant = BTreeMap::new();
        refusals.into_iter().for_each(|tenant| *by_tenant.entry(tenant).or_insert(0) += 1);
        for (tenant, rows) in by_tenant {
            let is_first = lock(&self.metrics.tenants).refuse(&tenant, rows);
            self.metrics.skipped.tell_of(rows, SkipReason::Refused, is_first, || {
                let tracking = &self.args.tracking;
                let who = tracking.tenant.as_ref().map_or("the input".into(), |_| format!("tenant {}", safe(tenant.as_str())));
                let limit = grouped(tracking.max_streams.unwrap_or(0));
                format!("{who} has reached its cap of {limit} streams, and new ones are refused; raise --max-streams, or free some with --idle")
            });
        }
    }

    fn show_roll_ups(&mut self) {
        self.roll_ups_shown_at = Instant::now();
        let summary = lock(&self.metrics.tenants).summary(self.args.tracking.tenant.is_some());
        // A closed standard error is no reason to stop watching.
        let _ = io::stderr().write_all(summary.as_bytes());
    }
}
