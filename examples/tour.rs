//! A thousand devices send their events, interleaved. One pass finds each one's cycle, and the
//! exact place where a few of them went wrong: `cargo run --release --example tour`.

use std::sync::mpsc::channel;

use clap::Parser;
use periodflow::cluster::{Cluster, ClusterError, Terms};
use periodflow::prelude::*;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use timely::dataflow::operators::{Input, Inspect, Probe};

const DEVICES: usize = 1000;
const EVENTS: usize = 2000;
const BATCH: usize = 100;

/// Each kind of device, and its cycle. A button is pressed at random.
const KINDS: [(&str, &str); 6] = [
    ("pump", "fill fill fill press drain idle"),
    ("lamp", "green green green green amber red red red red"),
    ("oven", "load heat heat heat heat hold hold vent cool cool unload wait"),
    ("beacon", "ping"),
    ("robot", "reach grip lift turn place turn lower"),
    ("button", "up down"),
];

/// Finds the periods of many made-up devices
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    cluster: Cluster,
}

fn name(device: usize) -> String {
    format!("{}-{device}", KINDS[device % KINDS.len()].0)
}

/// A device's events. One device in 97 has a fault somewhere.
fn events(device: usize) -> Vec<Token> {
    let mut rng = StdRng::seed_from_u64(device as u64);
    let (kind, cycle) = KINDS[device % KINDS.len()];
    let cycle: Vec<Token> = cycle.split(' ').map(Token::from).collect();
    if kind == "button" {
        return (0..EVENTS).filter_map(|_| cycle.choose(&mut rng).cloned()).collect();
    }
    let mut events: Vec<Token> = cycle.iter().cycle().take(EVENTS).cloned().collect();
    if device % 97 == 13 {
        events[rng.random_range(100..EVENTS - 100)] = ["jam", "reset", "timeout"][rng.random_range(0..3)].into();
    }
    events
}

fn main() -> Result<(), ClusterError> {
    let session = Args::parse().cluster.connect(&Terms::new().with("the example", "tour"))?;
    let options = Options::new().budget(4).seed(session.seed());
    let (sender, answers) = channel();
    session.execute(move |worker| {
        let sender = sender.clone();
        let (mut input, probe) = worker.dataflow::<usize, _, _>(|scope| {
            let (input, events) = scope.new_input::<Vec<(usize, Vec<Token>)>>();
            let answers = events.mismatch_periods(&options);
            (input, answers.inspect(move |answer| _ = sender.send(answer.clone())).probe().0)
        });
        let own: Vec<_> =
            (worker.index()..DEVICES).step_by(worker.peers()).map(|device| (device, events(device))).collect();
        for round in 0..EVENTS / BATCH {
            for (device, events) in &own {
                input.send((*device, events[round * BATCH..][..BATCH].to_vec()));
            }
            input.advance_to(round + 1);
            worker.step_or_park_while(None, || probe.less_than(&round));
        }
        Ok::<_, ClusterError>(())
    })?;

    let mut reports = Vec::new();
    for (device, answer) in answers.try_iter() {
        match answer {
            Ok(report) => reports.push((device, report)),
            Err(error) => eprintln!("{}: {error}", name(device)),
        }
    }
    reports.sort_by_key(|(device, _)| *device);
    show(&reports);
    Ok(())
}

fn show(reports: &[(usize, Report<Token>)]) {
    println!("{} streams of {EVENTS} events each, read in one pass.\n", reports.len());
    println!("{:<12}{:>7}{:>8}   the cycle that was sent", "kind", "streams", "period");
    for (index, (kind, cycle)) in KINDS.iter().enumerate() {
        let mut periods: Vec<_> = reports
            .iter()
            .filter(|(device, _)| device % KINDS.len() == index)
            .map(|(_, report)| report.period)
            .collect();
        periods.sort_unstable();
        for same in periods.chunk_by(|left, right| left == right) {
            let period = same[0].map_or("none".to_owned(), |period| period.to_string());
            println!(
                "{kind:<12}{:>7}{period:>8}   {}",
                same.len(),
                if *kind == "button" { "(at random)" } else { cycle }
            );
        }
    }

    println!("\n{:<12}{:>7}{:>8}   what happened", "broken", "event", "period");
    for (device, report) in reports {
        // A wrong event differs from the one a period before it, and again from the one after.
        if let (Some(period), Some(first)) = (report.period, report.mismatches.first()) {
            let position = first.position + period;
            println!("{:<12}{position:>7}{period:>8}   {:?} in place of {:?}", name(*device), first.right, first.left);
        }
    }
}
