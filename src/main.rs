//! The `periodflow` command: readers, then a dataflow, then writers.

mod cli;
mod failure;
mod input;
mod launch;
mod output;
mod page;
mod scan;
mod watch;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match cli::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.tell(),
    }
}
