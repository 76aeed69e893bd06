//! One call adds period finding to a Timely job: `cargo run --example embed -- -w 2`.

use periodflow::prelude::*;
use timely::dataflow::operators::{Input, Inspect};

fn main() -> Result<(), String> {
    let options = Options::new().budget(2);
    let workers = timely::execute_from_args(std::env::args(), move |worker| {
        let mut input = worker.dataflow::<u64, _, _>(|scope| {
            let (input, events) = scope.new_input::<Vec<(String, Vec<u8>)>>();
            events.mismatch_periods(&options).inspect(|(key, answer)| match answer {
                Ok(report) => {
                    let breaks: Vec<_> = report.mismatches.iter().map(|mismatch| mismatch.position).collect();
                    println!("{key}: period {:?}, breaks at {breaks:?}", report.period);
                }
                Err(error) => eprintln!("{key}: {error}"),
            });
            input
        });
        if worker.index() == 0 {
            for round in 0..100 {
                input.send(("lamp".into(), b"gggyrrr".to_vec()));
                input.send(("pump".into(), if round == 60 { b"oo!c" } else { b"oocc" }.to_vec()));
                input.advance_to(round + 1);
                worker.step();
            }
        }
    })?;
    workers.join().into_iter().collect()
}
