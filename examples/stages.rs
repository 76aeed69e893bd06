//! The edit pipeline, stage by stage, with a look at the encoded grammars on their way through.
//!
//! `cargo run --release --example stages -- -w 2`. It also takes `-n`, `-p` and `--hostfile`.

use clap::Parser;
use periodflow::cluster::{Cluster, ClusterError, Terms};
use periodflow::edit::{CountGrammars, Decompose, Encode, InMemory, Revisit, Verify, grammar_options};
use periodflow::prelude::*;
use rand::prelude::*;
use timely::dataflow::operators::{Concat, Inspect, ToStream};

/// Eight copies of a gene, one of which has lost a base.
fn read(seed: u64) -> Vec<u8> {
    let mut rng = StdRng::seed_from_u64(seed);
    let gene: Vec<u8> = (0..40_000 + seed * 1111).map(|_| b"ACGT"[rng.random_range(0..4)]).collect();
    let mut read = gene.repeat(8);
    read.remove(123_456);
    read
}

/// Finds the edit periods of made-up reads
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    cluster: Cluster,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let session = Args::parse().cluster.connect(&Terms::new().with("the example", "stages"))?;
    let options = Options::new().budget(2).engine(Engine::Sketch).seed(session.seed());
    let for_grammars = grammar_options(&options)?;
    session.execute(move |worker| {
        let reads = (0..3).skip(worker.index()).step_by(worker.peers()).map(|key| (key, Chunk::whole(read(key))));
        worker.dataflow::<u64, _, _>(|scope| {
            // Epoch 0: count the grammars. The first output answers for faulty streams, and for those kept whole.
            let chunks = reads.to_stream(scope).container::<Vec<_>>();
            let (answered, recorded) = chunks.count_grammars(&options, |_| Box::new(InMemory::default()));

            // Epoch 1: read again, and find the mismatch periods of the grammars.
            let (chunks, outlines) = recorded.replay(|epoch| epoch + 1);
            let (grammars, summaries) = chunks.decompose(&options);
            let encoded = grammars.encode(&options, outlines.clone()).inspect(|((key, repetition), chunk)| {
                if let Some(widest) = chunk.symbols.iter().map(|grammar| grammar.width()).max() {
                    println!(
                        "read {key}, repetition {repetition}: {} grammars of up to {widest} words",
                        chunk.symbols.len()
                    );
                }
            });
            let answers = encoded.mismatch_periods(&for_grammars).verify(&options, outlines, summaries);

            answers.concat(answered).inspect(|(key, answer)| match answer {
                Ok(report) => {
                    let edits: Vec<_> =
                        report.edits.iter().map(|edit| format!("{} at {}", edit.operation(), edit.position)).collect();
                    println!("read {key}: period {}: {}", report.period.unwrap_or(0), edits.join(", "));
                }
                Err(error) => eprintln!("read {key}: {error}"),
            });
        });
        Ok::<_, ClusterError>(())
    })?;
    Ok(())
}
