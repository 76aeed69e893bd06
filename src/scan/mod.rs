//! `periodflow scan`: one report for each stream, or for each window.
//!
//! The first worker of each process reads that process's [`inputs`], in one [`pass`] or, where a
//! [`census`] must count them first, in two. Rows are gathered into a [`batch`], get their offsets
//! from the [`ledger`], and go through the [`pump`] to the operator that suits their [`symbols`].
//! Answers come back through the [`outbox`]. Under edits, a long stream is read [`again`].

mod again;
mod args;
mod batch;
mod census;
mod inputs;
mod job;
mod ledger;
mod outbox;
mod pass;
mod pump;
mod spool;
mod stream;
mod symbols;

use std::sync::{Arc, OnceLock};

pub use args::Args;
use job::Job;
use outbox::Outbox;

use crate::failure::Failure;
use crate::launch;

/// Scans the files, and prints the reports.
pub fn run(args: Args) -> Result<(), Failure> {
    args.validate()?;
    let session = launch::connect(&args.cluster, "scan", &(&args.input, &args.question), args.seed)?;
    let job = Arc::new(Job { seed: session.seed(), outbox: Outbox::new(&args)?, inputs: OnceLock::new(), args });
    let worker_job = job.clone();
    match session.execute(move |worker| worker_job.work(worker)) {
        Ok(_) => job.outbox.finish(),
        Err(failure) => {
            job.outbox.abandon();
            Err(failure)
        }
    }
}
