//! Tells the incidents of two tenants' jobs, and keeps a count of those that are open for each tenant.
//!
//! `cargo run --release --example incidents -- -w 2`

use std::sync::Arc;
use std::time::Duration;

use periodflow::prelude::*;
use periodflow::{Expectation, Reading, Sample};
use timely::dataflow::operators::{Input, Inspect, Probe};

const MINUTE: i64 = 60_000_000_000;

/// The jobs that run in one minute, by tenant.
fn runs(minute: u64) -> impl Iterator<Item = (&'static str, &'static str)> {
    let jobs = [
        ("acme", "heartbeat", !(600..640).contains(&minute)),
        ("acme", "sync", minute.is_multiple_of(15) && minute != 615),
        // It fails before its schedule could be learnt, so that is declared.
        ("globex", "report", minute.is_multiple_of(120) && minute != 120),
    ];
    jobs.into_iter().filter(|job| job.2).map(|(tenant, job, _)| (tenant, job))
}

fn main() -> Result<(), String> {
    let workers = timely::execute_from_args(std::env::args(), |worker| {
        let (learnt, declared) = (Expectation::new(), Expectation::new().every(Duration::from_hours(2)));
        let (learnt, declared) = (Arc::new(learnt), Arc::new(declared));
        // Timestamps are minutes of event time, so the frontier tells which rows are overdue.
        let options = IncidentOptions::new()
            .clock(Clock::new(|&minute: &u64| minute as i64 * MINUTE))
            .expect(move |(_, job): &(String, String)| if job == "report" { &declared } else { &learnt }.clone());
        let (mut input, probe) = worker.dataflow(|scope| {
            let (input, rows) = scope.new_input::<Vec<((String, String), Sample)>>();
            let incidents = rows.watch_incidents(&options).inspect(|((tenant, job), incident)| {
                println!("{tenant} {job}: {:?}: {}", incident.status, incident.summary);
            });
            let roll_ups = incidents.incident_roll_ups().inner.inspect(|((tenant, open), minute, diff)| {
                if *diff > 0 {
                    println!("    {tenant} at minute {minute} has {open:?}");
                }
            });
            (input, roll_ups.probe().0)
        });
        for minute in 0..1440 {
            for (tenant, job) in runs(minute).skip(worker.index()).step_by(worker.peers()) {
                let sample = Sample { time: Some(minute as i64 * MINUTE), reading: Reading::Event };
                input.send(((tenant.to_owned(), job.to_owned()), sample));
            }
            input.advance_to(minute + 1);
            worker.step_while(|| probe.less_than(input.time()));
        }
    })?;
    workers.join().into_iter().collect()
}
