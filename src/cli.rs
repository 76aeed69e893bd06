//! The command line: the subcommands, and what they have in common.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::EnvFilter;

use crate::failure::Failure;
use crate::{scan, watch};

const EXAMPLES: &str = "\
Examples:
  periodflow scan read.fasta
  periodflow scan events.csv --key host --symbol event
  periodflow watch events.jsonl --key host --symbol event --follow

Run `periodflow scan --help` or `periodflow watch --help` for the options.";

/// Finds the period of each of many streams, and where it breaks
#[derive(Parser)]
#[command(name = "periodflow", version, propagate_version = true, max_term_width = 110, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Tell on standard error what is going on; -vv tells more, and RUST_LOG overrides both
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Logging")]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Report the period of each stream, and where it breaks
    Scan(Box<scan::ScanArgs>),
    /// Tell at once when a stream gains, breaks or loses its period
    Watch(Box<watch::WatchArgs>),
    /// Print a script that completes this command's options in a shell
    #[command(
        after_help = "Example:\n  periodflow completions bash > ~/.local/share/bash-completion/completions/periodflow"
    )]
    Completions {
        /// The shell
        shell: Shell,
    },
}

impl Cli {
    /// Runs the subcommand.
    pub fn run(self) -> Result<(), Failure> {
        start_logging(self.verbose);
        // With a handler, a write past the limit on file size fails like one to a full disk.
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::<AtomicBool>::default())
            .map_err(Failure::signals)?;
        match self.command {
            Command::Scan(args) => scan::run(*args),
            Command::Watch(args) => watch::run(*args),
            Command::Completions { shell } => print_completions(shell),
        }
    }
}

fn start_logging(verbose: u8) {
    let level = match verbose {
        0 => LevelFilter::WARN,
        1 => LevelFilter::INFO,
        2 => LevelFilter::DEBUG,
        _ => LevelFilter::TRACE,
    };
    let filter = EnvFilter::builder().with_default_directive(level.into()).from_env_lossy();
    // The HTTP client would log a request's password, and every failure that is already warned of.
    let silenced = ["ureq=off", "ureq_proto=off", "rustls_platform_verifier=off"].into_iter().flat_map(str::parse);
    let log = tracing_subscriber::fmt()
        .with_env_filter(silenced.fold(filter, EnvFilter::add_directive))
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none())
        .with_target(false)
        .log_internal_errors(false);
    if verbose == 0 { log.without_time().init() } else { log.init() }
}

fn print_completions(shell: Shell) -> Result<(), Failure> {
    // The generator panics when it cannot write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "periodflow", &mut script);
    io::stdout().write_all(&script).map_err(Failure::output)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_options_are_consistent() {
        Cli::command().debug_assert();
    }
}
