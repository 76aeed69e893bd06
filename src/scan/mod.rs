//! `periodflow scan`: one report for each stream, or for each window.
//!
//! ```text
//! inputs → pass → batch → table_keys → offsets → driver → dataflow → ordered_output
//! ```
//!
//! Every [`worker`] runs the dataflow, and the first of each process also reads that process's inputs.
//! Where streams' lengths must be known beforehand, a [`count_pass`] comes first. Under edits, a long
//! stream is read again, by [`replay`], and so may a [`short_window`] be under mismatches.

mod args;
mod batch;
mod count_pass;
mod dataflow;
mod driver;
mod found;
mod from_row;
mod inputs;
mod offsets;
mod ordered_output;
mod pass;
mod replay;
mod short_window;
mod stream_id;
mod table_keys;
mod worker;

use std::sync::Arc;

pub use args::ScanArgs;
use inputs::Inputs;
use ordered_output::OrderedOutput;

use crate::failure::Failure;
use crate::input::{ParsePool, topic_names};
use crate::launch;

/// Scans the files, and prints the reports.
pub fn run(args: ScanArgs) -> Result<(), Failure> {
    args.validate()?;
    let (topics, settings) =
        (Inputs::topics(&args)?, args.settings().list("the list of topics", &topic_names(&args.files)));
    let session = launch::connect(&args.cluster, "scan", settings, args.seed)?;
    let (output, seed) = (Arc::new(OrderedOutput::new(&args)?), session.seed());
    // The workers return any failure to list the inputs, so that the other processes hear of it.
    let inputs = Inputs::new(&args, &topics).map(Arc::new);
    let (pool, args, shared) = (Arc::new(ParsePool::new(args.cluster.workers)), Arc::new(args), output.clone());
    let outcome = session
        .execute(move |worker| worker::work(worker, args.clone(), inputs.clone()?, shared.clone(), pool.clone(), seed));
    outcome.inspect_err(|_| output.abandon())?;
    output.finish()
}
