//! Joins the verdicts with a changing table of expected periods, and prints the streams that disagree.
//! A change on either side changes the answer.
//!
//! `cargo run --release --example expected -- -w 2`. It also takes `-n`, `-p` and `--hostfile`.

use clap::Parser;
use differential_dataflow::input::InputSession;
use periodflow::cluster::{Cluster, ClusterError, Terms};
use periodflow::prelude::*;
use timely::dataflow::operators::{Input, Inspect, Probe};

/// Compares the periods of made-up jobs with their schedules
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    cluster: Cluster,
}

/// The period that a job really has on a day. Job 2 drifts on day 1, and is mended on day 4.
fn true_period(job: u32, day: u64) -> u64 {
    if job == 2 && (1..4).contains(&day) { 25 } else { 10 * u64::from(job) }
}

/// Changes to the table, as day, job, period and +1 or -1. Job 3's entry is wrong until day 2.
const SCHEDULE: [(u64, u32, u64, isize); 5] =
    [(0, 1, 10, 1), (0, 2, 20, 1), (0, 3, 60, 1), (2, 3, 60, -1), (2, 3, 30, 1)];

fn main() -> Result<(), ClusterError> {
    let session = Args::parse().cluster.connect(&Terms::new().with("the example", "expected"))?;
    let results = session.execute(|worker| {
        let mut table = InputSession::<u64, (u32, u64), isize>::new();
        let (mut input, probe) = worker.dataflow(|scope| {
            let (input, events) = scope.new_input::<Vec<(u32, Vec<u8>)>>();
            let verdicts = events.watch_periods(&WatchOptions::new()).verdicts();
            let disagreeing = verdicts.join(table.to_collection(scope)).filter(|(_, (found, wanted))| found != wanted);
            let printed = disagreeing.consolidate().inner.inspect(|((job, (found, wanted)), day, diff)| match diff {
                1.. => println!("day {day}: job {job} has period {found}, and should have {wanted}"),
                _ => println!("day {day}: job {job} no longer has {found} against {wanted}"),
            });
            (input, printed.probe().0)
        });
        for day in 0..5 {
            if worker.index() == 0 {
                for (_, job, period, diff) in SCHEDULE.into_iter().filter(|change| change.0 == day) {
                    table.update((job, period), diff);
                }
                for job in 1..=3 {
                    input.send((job, (0..600).map(|at| (at % true_period(job, day)) as u8).collect()));
                }
            }
            input.advance_to(day + 1);
            table.advance_to(day + 1);
            table.flush();
            worker.step_or_park_while(None, || probe.less_than(input.time()));
        }
        Ok(())
    });
    results.map(drop)
}
