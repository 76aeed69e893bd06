//! The options that say where results go.

use std::path::PathBuf;

/// How `scan` shows its reports.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct ReportArgs {
    /// Print one JSON object per stream, in place of the table
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Print the regions as BED; implies --regions
    #[arg(long, help_heading = "Output", conflicts_with_all = ["json", "top"])]
    pub bed: bool,
    /// Also write a page that draws each stream, and works offline
    #[arg(long, help_heading = "Output", value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Show only the N most convincing streams, or all with 0 [default: 40 on a terminal, else all]
    #[arg(long, help_heading = "Output", value_name = "N", conflicts_with = "json")]
    pub top: Option<usize>,
}

/// How `watch` tells its alerts.
#[derive(clap::Args, Clone, Debug)]
pub struct AlertArgs {
    /// Print JSON Lines
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Append the alerts to this file; with --checkpoint it ends up with each alert once
    #[arg(short, long, help_heading = "Output", value_name = "FILE")]
    pub output: Option<PathBuf>,
}
