//! Watches the pumps of three tenants. One pump breaks, one falls silent, and one tenant floods keys
//! until it hits its own cap.
//!
//! `cargo run --release --example tenants -- -w 2`. It also takes `-n`, `-p` and `--hostfile`.

use std::time::Duration;

use clap::Parser;
use periodflow::cluster::{Cluster, ClusterError, Terms};
use periodflow::prelude::*;
use periodflow::{Reading, Sample};
use timely::dataflow::operators::{Input, Inspect, Probe};

const SECOND: i64 = 1_000_000_000;

/// Watches the made-up pumps of three tenants
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    cluster: Cluster,
}

/// What happens in one second, as tenant, pump and event.
fn events(second: u64) -> Vec<(&'static str, u64, String)> {
    let step = |period| format!("step {}", second % period);
    let mut events = vec![
        ("acme", 1, if second == 120 { "jam".to_owned() } else { step(5) }),
        ("acme", 2, if second < 150 { step(5) } else { format!("error {}", second * second % 97) }),
        ("globex", 1, step(12)),
    ];
    events.extend((second < 180).then(|| ("globex", 2, step(7))));
    events.extend((100..106).contains(&second).then(|| ("initech", second, "hello".to_owned())));
    events
}

fn main() -> Result<(), ClusterError> {
    let session = Args::parse().cluster.connect(&Terms::new().with("the example", "tenants"))?;
    let results = session.execute(|worker| {
        // Timestamps are seconds of event time, so the frontier is the clock.
        let clock = Clock::new(|&second: &u64| second as i64 * SECOND).idle(Duration::from_secs(600));
        let (mut input, probe) = worker.dataflow(|scope| {
            let (input, rows) = scope.new_input::<Vec<((String, u64), Sample)>>();
            let capped = rows.cap_streams(4, Some(clock.clone()));
            capped.refused.inspect(|(tenant, pump)| println!("{tenant} is at its cap: pump {pump} is refused"));
            let alerts = capped.admitted.watch_periods(&WatchOptions::new().clock(clock));
            let alerts = alerts.inspect(|((tenant, pump), alert)| {
                let period = alert.period.map_or(String::new(), |period| format!(", period {period}"));
                println!("{tenant} pump {pump}: {} at {}{period}", alert.event.name(), alert.position);
            });
            let roll_ups = alerts.roll_ups().inner.inspect(|((tenant, sums), second, diff)| {
                if *diff > 0 {
                    println!("    {tenant} at second {second}: {} locked, {} broken", sums.locked, sums.broken);
                }
            });
            (input, roll_ups.probe().0)
        });
        for second in 0..200 {
            // The workers share out the input. The operators take each key to its owner.
            for (tenant, pump, event) in events(second).into_iter().skip(worker.index()).step_by(worker.peers()) {
                let sample = Sample { time: Some(second as i64 * SECOND), reading: Reading::Symbol(event.into()) };
                input.send(((tenant.to_owned(), pump), sample));
            }
            input.advance_to(second + 1);
            worker.step_or_park_while(None, || probe.less_than(input.time()));
        }
        Ok(())
    });
    results.map(drop)
}
