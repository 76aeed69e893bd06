//! The options of `scan`, and the question that they put to the detectors.

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use periodflow::cluster::Cluster;
use periodflow::{Engine, Metric, Options, RegionDetector, SeriesOptions};

use crate::failure::Failure;
use crate::input::{InputArgs, count};
use crate::output::ReportArgs;
use crate::settings::{Settings, word};

const EXAMPLES: &str = "\
Examples:
  The period of some text, unaided:
    echo abcabcabcabXabcabcabc | periodflow scan
  One stream for each host in a log:
    periodflow scan events.csv --key host --symbol event
  The seasons of a metric, with a page of pictures:
    periodflow scan load.csv --time timestamp --value load --report load.html
  Every shift of a large file that has at most 8 mismatches, in kilobytes of memory:
    periodflow scan capture.bin --format bytes --mismatches 8 --json
  The tandem repeats of a genome:
    periodflow scan genome.fa --bed > repeats.bed
  An endless pipe, 10,000 lines at a time:
    tail -F app.log | periodflow scan --format lines --window 10000

The exit status is 0 when every stream has its report, 1 after a failure, and 2 for wrong usage.";

#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
#[group(id = "scan")]
pub struct ScanArgs {
    /// The files to read, or kafka://HOST:PORT/TOPIC; with none, or with -, standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten, next_help_heading = "Input")]
    pub input: InputArgs,
    /// Pass over rows that cannot be read, and tell how many there were
    #[arg(long, help_heading = "Input")]
    pub skip_bad_rows: bool,
    #[command(flatten)]
    pub question: Question,
    /// The most streams that a process may hold at once
    #[arg(long, value_name = "N", default_value_t = 5_000_000, value_parser = count, help_heading = "Engine")]
    pub max_streams: u64,
    /// Fixes the randomness [default: fresh, and the same across a cluster]
    #[arg(long, value_name = "S", help_heading = "Engine")]
    pub seed: Option<u64>,
    #[command(flatten, next_help_heading = "Output")]
    pub output: ReportArgs,
    #[command(flatten)]
    pub cluster: Cluster,
}

/// The options that shape the answers, and so must be the same across a cluster.
#[derive(clap::Args, Debug)]
#[command(next_help_heading = "What to look for")]
pub struct Question {
    /// List every shift at which at most K symbols differ [default: find the period unaided]
    #[arg(long, value_name = "K", conflicts_with = "edits")]
    pub mismatches: Option<u32>,
    /// List every shift that at most K wrong, missing or extra symbols explain
    #[arg(long, value_name = "K")]
    pub edits: Option<u32>,
    /// Report each stretch that repeats, in place of one period for the whole stream
    #[arg(long)]
    pub regions: bool,
    /// With no budget, the largest share of errors that a period may have, as 0.05 or 5%
    #[arg(long, value_name = "RATE", value_parser = rate)]
    pub max_error: Option<f64>,
    /// A symbol that matches every other; for bytes, a character or a number such as 0xff
    #[arg(long, value_name = "SYMBOL", allow_hyphen_values = true)]
    pub wildcard: Option<String>,
    /// The most wildcards in a stream or a window; the sketch engine needs this bound
    #[arg(long, value_name = "W")]
    pub max_wildcards: Option<u32>,
    /// Look no further than shift P [default with --regions: 50,000]
    #[arg(long, value_name = "P", value_parser = count)]
    pub max_period: Option<u64>,
    /// Report on shift P as the period: its distance, and where it breaks
    #[arg(long, value_name = "P", value_parser = count)]
    pub at: Option<u64>,
    /// Report on each N symbols of each stream, as soon as they have come
    #[arg(long, value_name = "N", value_parser = count)]
    pub window: Option<u64>,
    /// With --time, the time that one symbol stands for, such as 30s [default: inferred]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub tick: Option<Duration>,
    /// How a stream is held
    #[arg(long, value_enum, default_value_t, help_heading = "Engine")]
    pub engine: EngineName,
    /// The length of each stream, so that a pipe need not be kept; files need none
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Engine")]
    pub length: Option<u64>,
    /// The most symbols of one stream that may be kept in memory
    #[arg(long, value_name = "N", default_value_t = Options::<u8>::DEFAULT_MAX_KEPT, value_parser = count, help_heading = "Engine")]
    pub max_kept: u64,
    /// Promise that each key's rows are all in one process's input, which saves a counting pass
    #[arg(long, help_heading = "Workers and clusters")]
    pub partitioned: bool,
}

#[derive(ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EngineName {
    /// Keep a short stream, and switch to sketches as it grows long
    #[default]
    Auto,
    /// Keep the stream
    Exact,
    /// Keep small sketches only; needs a budget
    Sketch,
}

impl ScanArgs {
    /// Refuses what is wrong whatever the input holds.
    pub fn validate(&self) -> Result<(), Failure> {
        let question = &self.question;
        let complaint = if question.edits.is_some() && question.wildcard.is_some() {
            "--wildcard cannot combine with --edits; use --mismatches, or count each gap as an edit"
        } else if question.edits.is_some() && question.max_wildcards.is_some() {
            "--max-wildcards cannot combine with --edits, which has no wildcards"
        } else if question.tick.is_some() && self.input.options.time.is_none() {
            "--tick is the resolution of a time column; name that column with --time"
        } else if question.tick.is_some_and(|tick| tick.is_zero()) {
            "--tick must be longer than zero"
        } else if self.wants_regions() {
            return self.validate_regions();
        } else {
            return Ok(self.options(question.wildcard.as_ref(), 0).validate()?);
        };
        Err(Failure::Usage(complaint.to_owned()))
    }

    pub fn wants_regions(&self) -> bool {
        self.question.regions || self.output.bed
    }

    fn validate_regions(&self) -> Result<(), Failure> {
        let question = &self.question;
        let unsuited = [
            ("--mismatches", question.mismatches.is_some()),
            ("--edits", question.edits.is_some()),
            ("--at", question.at.is_some()),
            ("--window", question.window.is_some()),
            ("--max-wildcards", question.max_wildcards.is_some()),
            ("--engine sketch", question.engine == EngineName::Sketch),
            ("--top", self.output.top.is_some()),
        ];
        if let Some((flag, _)) = unsuited.iter().find(|(_, is_given)| *is_given) {
            let hint = "--max-error and --max-period narrow the search";
            return Err(Failure::Usage(format!("{flag} cannot combine with --regions or --bed; {hint}")));
        }
        Ok(RegionDetector::<u8>::new(&self.options(None, 0)).map(drop)?)
    }

    /// The options that the processes of a cluster must share.
    pub fn settings(&self) -> Settings {
        let Question {
            mismatches,
            edits,
            regions: _,
            max_error,
            wildcard,
            max_wildcards,
            max_period,
            at,
            window,
            tick,
            engine,
            length,
            max_kept,
            partitioned,
        } = &self.question;
        (self.input.options.with_limits(self.input.settings()))
            .plain("--mismatches", *mismatches)
            .plain("--edits", *edits)
            .switch("--regions", self.wants_regions())
            .plain("--max-error", *max_error)
            .text("--wildcard", wildcard)
            .plain("--max-wildcards", *max_wildcards)
            .plain("--max-period", *max_period)
            .plain("--at", *at)
            .plain("--window", *window)
            .duration("--tick", *tick)
            .plain("--engine", word(*engine))
            .plain("--length", *length)
            .plain("--max-kept", Some(max_kept))
            .switch("--partitioned", *partitioned)
    }

    /// What the detectors are asked.
    pub fn options<S>(&self, wildcard: Option<S>, seed: u64) -> Options<S> {
        let question = &self.question;
        let mut options = Options::new().seed(seed).max_kept(question.max_kept).picture(self.output.report.is_some());
        options.engine = match question.engine {
            EngineName::Auto => Engine::Auto,
            EngineName::Exact => Engine::Exact,
            EngineName::Sketch => Engine::Sketch,
        };
        options.budget = question.mismatches.or(question.edits);
        options.wildcard = wildcard;
        options.max_wildcards = question.max_wildcards;
        options.length = question.length;
        options.window = question.window;
        options.max_period = question.max_period;
        options.at = question.at;
        options.max_error = question.max_error;
        options
    }
}

impl Question {
    /// What a series needs beyond the other options.
    pub fn series(&self) -> SeriesOptions {
        let mut series =
            SeriesOptions::new().metric(if self.edits.is_some() { Metric::Edits } else { Metric::Mismatches });
        series.tick = self.tick;
        series
    }
}

fn rate(text: &str) -> Result<f64, String> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |percent| (percent, 100.0));
    number.parse().map(|number: f64| number / whole).map_err(|_| "write a share, such as 0.05 or 5%".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_is_a_share_or_a_percentage() {
        assert_eq!([rate("0.25"), rate("25%")], [Ok(0.25), Ok(0.25)]);
    }
}
