//! Takes the results of each round to the sinks, the warnings and the metrics.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use periodflow::{Alert, Incident, IncidentStatus, Token};

use super::args::WatchArgs;
use super::dataflow::RoundResults;
use super::input_incident::InputIncident;
use super::metrics::{EVENTS, KINDS, Metrics, SkipReason};
use super::record::StreamKey;
use super::tracker::{AlertSymbol, in_own_time};
use crate::failure::Failure;
use crate::input::stream_name;
use crate::locks::lock;
use crate::output::{AlertLine, IncidentLine, Shown, Sink, Sinks, WatchLine};
use crate::text::{grouped, safe};

pub struct Delivery<'a> {
    args: &'a WatchArgs,
    metrics: &'a Metrics,
    pub sinks: Sinks<WatchLine>,
    pub input_incident: InputIncident,
    roll_ups_shown_at: Instant,
}

fn shown_name(key: &Token) -> Token {
    (*stream_name(key.as_str())).into()
}

impl<'a> Delivery<'a> {
    pub fn new(
        args: &'a WatchArgs,
        metrics: &'a Metrics,
        mut sinks: Sinks<WatchLine>,
        quiet_since: Option<i64>,
    ) -> Self {
        let input_incident = InputIncident(quiet_since);
        input_incident.restored().into_iter().for_each(|line| sinks.recall(&WatchLine::Incident(line)));
        Delivery { args, metrics, sinks, input_incident, roll_ups_shown_at: Instant::now() }
    }

    /// Writes a round's lines in an order that depends on the input alone. Its newest row was `heard`.
    pub fn write(&mut self, results: RoundResults, heard: i64) -> Result<(), Failure> {
        let RoundResults { alerts, roll_ups, incidents, open_incidents, refusals } = results;
        self.tell_refusals(refusals);
        lock(&self.metrics.tenants).update(roll_ups, open_incidents);
        self.write_alerts(alerts)?;
        self.write_incidents(incidents)?;
        self.input_incident.resolve(heard).map_or(Ok(()), |line| self.sinks.write(&WatchLine::Incident(line)))?;
        self.metrics.is_input_quiet.store(self.input_incident.0.is_some(), Relaxed);
        self.sinks.flush()
    }

    fn write_alerts(&mut self, mut alerts: Vec<(StreamKey, Alert<AlertSymbol>)>) -> Result<(), Failure> {
        let rank = |alert: &Alert<_>| (alert.time, alert.sequence.unwrap_or(u64::MAX));
        alerts.sort_by(|(left_key, left), (right_key, right)| (rank(left), left_key).cmp(&(rank(right), right_key)));
        for ((tenant, name), alert) in alerts {
            let mut alert = in_own_time(alert);
            if let Some(index) = EVENTS.iter().position(|event| *event == alert.event) {
                self.metrics.alerts[index].fetch_add(1, Relaxed);
            }
            // Without --time, the clock of --idle is the running time, which means nothing to a reader.
            alert.time = alert.time.filter(|_| self.args.is_timed());
            let tenant = self.args.tracking.tenant.is_some().then_some(tenant);
            self.sinks.write(&WatchLine::Alert(AlertLine::new(tenant, shown_name(&name), alert.map(Shown::from))))?;
        }
        Ok(())
    }

    fn write_incidents(&mut self, mut incidents: Vec<(StreamKey, Incident)>) -> Result<(), Failure> {
        let rank = |incident: &Incident| (incident.clock, incident.sequence.unwrap_or(u64::MAX));
        incidents.sort_by(|(left_key, left), (right_key, right)| (rank(left), left_key).cmp(&(rank(right), right_key)));
        for ((tenant, name), incident) in incidents {
            let (kind, status, tenant) =
                (incident.kind, incident.status, self.args.tracking.tenant.is_some().then_some(tenant));
            let line = match status {
                IncidentStatus::Quiet => self.input_incident.open(&shown_name(&name), incident),
                IncidentStatus::Restored => {
                    self.sinks.recall(&WatchLine::Incident(IncidentLine::new(tenant, shown_name(&name), incident)));
                    continue;
                }
                _ => Some(IncidentLine::new(tenant, shown_name(&name), incident)),
            };
            if let Some(index) =
                KINDS.iter().position(|each| *each == kind).filter(|_| status != IncidentStatus::Resolved)
            {
                self.metrics.incidents[index].fetch_add(line.is_some().into(), Relaxed);
            }
            line.map_or(Ok(()), |line| self.sinks.write(&WatchLine::Incident(line)))?;
        }
        Ok(())
    }

    pub fn show_roll_ups_if_due(&mut self) {
        if self.args.roll_ups.is_some_and(|every| self.roll_ups_shown_at.elapsed() >= every) {
            self.show_roll_ups();
        }
    }

    pub fn finish(&mut self) -> Result<(), Failure> {
        self.sinks.finish()?;
        self.metrics.skipped.tell_totals();
        if self.args.roll_ups.is_some() || self.args.tracking.tenant.is_some() || self.args.incidents.is_on {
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
        let (tenants, has_tenants) = (lock(&self.metrics.tenants), self.args.tracking.tenant.is_some());
        let summary = match self.args.incidents.is_on {
            true => {
                self.metrics.health_summary() + &if has_tenants { tenants.incident_summary() } else { String::new() }
            }
            false => tenants.summary(has_tenants),
        };
        drop(tenants);
        // A closed standard error is no reason to stop watching.
        let _ = io::stderr().write_all(summary.as_bytes());
    }
}
