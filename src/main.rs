//! The `periodflow` command: [`input`], then the dataflow of [`scan`] or [`watch`], then [`output`].

mod cli;
mod failure;
mod flags;
mod input;
mod launch;
mod locks;
mod output;
mod rotation;
mod scan;
mod settings;
mod stored;
mod text;
mod watch;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match cli::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.tell(),
    }
}
