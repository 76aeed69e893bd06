//! Saves a detector, and then a keyed operator, in the middle of their streams, and goes on from the
//! bytes. The operator is saved on two workers and restored on three.
//!
//! `cargo run --release --example snapshot`

use std::error::Error;
use std::ops::Range;

use periodflow::MismatchDetector;
use periodflow::keyed::SnapshotError;
use periodflow::prelude::*;
use timely::dataflow::operators::{Input, Inspect, Probe};

/// A sawtooth of period `pump + 5`, with one wrong symbol just after the snapshot.
fn symbols(pump: u8, positions: Range<u64>) -> Vec<u8> {
    positions.map(|at| if at == 505 { u8::MAX } else { (at % (u64::from(pump) + 5)) as u8 }).collect()
}

/// Every detector and tracker is plain serde data.
fn detector() -> Result<(), Box<dyn Error>> {
    let mut detector = MismatchDetector::new(&Options::new().budget(2).length(1000))?;
    detector.push(&symbols(0, 0..500))?;
    let bytes = postcard::to_stdvec(&detector)?;

    let mut detector: MismatchDetector<u8> = postcard::from_bytes(&bytes)?;
    detector.push(&symbols(0, 500..1000))?;
    let report = detector.finish()?;
    println!(
        "a detector restored from {} bytes: period {:?}, distance {:?}",
        bytes.len(),
        report.period,
        report.distance
    );
    Ok(())
}

/// Restores `parts`, watches `positions` of three pumps, and returns each worker's part of a new snapshot.
fn job(workers: usize, parts: Vec<Vec<u8>>, positions: Range<u64>) -> Result<Vec<Vec<u8>>, Box<dyn Error>> {
    let guards = timely::execute(timely::Config::process(workers), move |worker| -> Result<_, SnapshotError> {
        let (mut input, probe, state) = worker.dataflow::<u64, _, _>(|scope| {
            let (input, events) = scope.new_input::<Vec<(u8, Vec<u8>)>>();
            let (alerts, state) = events.watch_periods_with_state(&WatchOptions::new());
            let printed =
                alerts.inspect(|(pump, alert)| println!("  pump {pump}: {} at {}", alert.event.name(), alert.position));
            (input, printed.probe().0, state)
        });
        // Each worker is given every part, and keeps the keys that it owns now.
        for part in &parts {
            state.snapshots().restore(part)?;
        }
        if worker.index() == 0 {
            (0..3).for_each(|pump| input.send((pump, symbols(pump, positions.clone()))));
        }
        state.snapshots().request(1)?;
        input.advance_to(1);
        worker.step_or_park_while(None, || probe.less_than(&1));
        state.snapshots().take().expect("the probe has reached the snapshot's time").1
    })?;
    guards.join().into_iter().map(|part| Ok(part??)).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    detector()?;
    println!("two workers read the first half:");
    let parts = job(2, Vec::new(), 0..500)?;
    println!("three workers go on from {} bytes:", parts.iter().map(Vec::len).sum::<usize>());
    job(3, parts, 500..1000).map(drop)
}
