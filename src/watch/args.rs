//! The options of `periodflow watch`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, ValueEnum, value_parser};
use hyper::Uri;
use periodflow::cluster::Cluster;
use periodflow::{DEFAULT_TRACKED_PERIOD, MAX_TRACKED_PERIOD, Sensitivity};

use super::status::ListenAddress;
use crate::input::{InputArgs, topic_names};
use crate::output::{AlertArgs, web_url};
use crate::settings::{Settings, word};

const EXAMPLES: &str = "\
Examples:
  tail -f events.jsonl | periodflow watch --format jsonl --key host --symbol event
  periodflow watch beats.csv --key job --time ts --follow
  periodflow watch /var/log/syslog --key program --time time --follow --incidents --expect jobs.toml
  periodflow watch load.csv --key host --time ts --value load --json
  periodflow watch load.csv --key host --time ts --value load --incidents --report load.html
  periodflow watch events.jsonl --tenant customer --key host --symbol event --follow \\
      --max-streams 10000 --idle 1h --metrics 9464 --checkpoint state --output alerts.jsonl --json";

/// Covers the usual disorder of merged logs, and delays an alert by little.
const DEFAULT_LATENESS: Duration = Duration::from_secs(5);
/// Rows that get their times as they are read are only ever behind those of other inputs.
const ARRIVAL_LATENESS: Duration = Duration::from_secs(1);

/// The options of `periodflow watch`.
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("times").args(["time", "arrival_time"]))]
pub struct WatchArgs {
    /// The files to read, or kafka://HOST:PORT/TOPIC; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Keep reading the files and topics as they grow, across rotation and truncation
    #[arg(short, long, help_heading = "Input")]
    pub follow: bool,
    #[command(flatten)]
    pub input: InputArgs,
    #[command(flatten)]
    pub tracking: Tracking,
    #[command(flatten)]
    pub incidents: IncidentArgs,

    #[command(flatten)]
    pub alerts: AlertArgs,
    /// Show the roll-ups on standard error this often, and at the end [default: at the end, with --tenant]
    #[arg(long, help_heading = "Output", value_name = "EVERY", value_parser = interval)]
    pub roll_ups: Option<Duration>,
    /// Serve a status page and Prometheus metrics at HOST:PORT; a bare port binds to loopback
    #[arg(long, help_heading = "Output", value_name = "ADDRESS", value_parser = ListenAddress::parse)]
    pub metrics: Option<ListenAddress>,
    /// The address by which people reach the status page, for links and behind a proxy
    #[arg(long, help_heading = "Output", value_name = "URL", requires = "metrics", value_parser = web_url)]
    pub external_url: Option<Uri>,

    /// Save the state in this folder, and resume from it
    #[arg(long, help_heading = "Checkpoints", value_name = "DIR")]
    pub checkpoint: Option<PathBuf>,
    /// The time from the end of one checkpoint to the start of the next
    #[arg(long, help_heading = "Checkpoints", value_name = "EVERY", default_value = "10s", value_parser = interval)]
    #[arg(requires = "checkpoint")]
    pub checkpoint_every: Duration,
    /// Resume although a file was replaced: read a new input from its start, and append to a new output
    #[arg(long, help_heading = "Checkpoints", requires = "checkpoint")]
    pub accept_new_files: bool,

    /// Taken for symmetry with scan. Watching uses no randomness.
    #[arg(long, hide = true)]
    seed: Option<u64>,
    #[command(flatten)]
    pub cluster: Cluster,
}

/// The options that shape the alerts. Peers and checkpoints must agree on them.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Tracking")]
pub struct Tracking {
    /// The longest period to look for, which bounds each stream's state
    #[arg(long, value_name = "P", default_value_t = DEFAULT_TRACKED_PERIOD)]
    #[arg(value_parser = value_parser!(u64).range(1..=MAX_TRACKED_PERIOD))]
    pub max_period: u64,
    /// A symbol or value that matches every other
    #[arg(long, value_name = "SYMBOL", allow_hyphen_values = true)]
    pub wildcard: Option<String>,
    /// How far a row's time may lag the newest in its file; alerts wait this long [default: 5s, or learnt with --incidents]
    #[arg(long, value_name = "TIME", requires = "times", value_parser = humantime::parse_duration)]
    pub lateness: Option<Duration>,
    /// Give each row the time at which it is read, or its message's timestamp, in place of --time
    #[arg(long)]
    pub arrival_time: bool,
    /// Whether the clock runs on while live input is quiet [default: running with --incidents or --arrival-time, else rows]
    #[arg(long, value_name = "RULE", requires = "times")]
    pub clock: Option<ClockRule>,
    /// A column whose cells group the streams, for roll-ups and for --max-streams
    #[arg(long, value_name = "COL")]
    pub tenant: Option<String>,
    /// The most streams of one tenant; rows of further streams are refused, and the tenant is named
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub max_streams: Option<u64>,
    /// Forget a stream that has been quiet this long: by --time if given, else by the running time
    #[arg(long, value_name = "TIME", value_parser = interval)]
    pub idle: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum ClockRule {
    /// From the newest row on, at the wall's pace
    Running,
    /// Only rows move it
    Rows,
}

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Incidents")]
pub struct IncidentArgs {
    /// Tell once when a stream gets into trouble and once when that is over, in place of the alerts
    #[arg(long = "incidents", id = "incidents")]
    pub is_on: bool,
    /// Known schedules and quiet hours, in TOML; SIGHUP reads it again
    #[arg(long, value_name = "FILE", requires = "incidents")]
    pub expect: Option<PathBuf>,
    /// Trades missed incidents against false ones
    #[arg(long, value_name = "LEVEL", default_value = "normal", requires = "incidents")]
    pub sensitivity: SensitivityLevel,
    /// At the end, write a page that draws each stream with its band and its incidents, and works offline
    #[arg(long, value_name = "FILE.html", requires = "incidents")]
    pub report: Option<PathBuf>,
    /// Also send the incidents to this Alertmanager; repeat it for each of a cluster
    // It is parsed later, because clap would show a wrong one with its password.
    #[arg(long, value_name = "URL", requires = "incidents")]
    pub alertmanager: Vec<String>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum SensitivityLevel {
    Low,
    Normal,
    High,
}

impl From<SensitivityLevel> for Sensitivity {
    fn from(level: SensitivityLevel) -> Self {
        match level {
            SensitivityLevel::Low => Sensitivity::Low,
            SensitivityLevel::Normal => Sensitivity::Normal,
            SensitivityLevel::High => Sensitivity::High,
        }
    }
}

impl WatchArgs {
    /// Fills in the options that follow from others.
    pub(super) fn completed(mut self) -> Self {
        (self.input.options.tenant, self.input.options.live) = (self.tracking.tenant.clone(), true);
        self.input.options.wildcard = self.tracking.wildcard.clone();
        let (is_timed, has_incidents, tracking) = (self.is_timed(), self.incidents.is_on, &mut self.tracking);
        self.input.options.arrival_time = tracking.arrival_time;
        let are_stamped_here = tracking.arrival_time && topic_names(&self.files).is_empty();
        let usual =
            if are_stamped_here { Some(ARRIVAL_LATENESS) } else { (!has_incidents).then_some(DEFAULT_LATENESS) };
        tracking.lateness = tracking.lateness.or(usual).filter(|_| is_timed);
        let usual = if has_incidents || tracking.arrival_time { ClockRule::Running } else { ClockRule::Rows };
        tracking.clock = tracking.clock.or(Some(usual)).filter(|_| is_timed);
        self
    }

    pub(super) fn is_timed(&self) -> bool {
        self.input.options.time.is_some() || self.tracking.arrival_time
    }

    pub(super) fn has_running_clock(&self) -> bool {
        self.tracking.clock == Some(ClockRule::Running)
    }

    /// Whether the inputs are read all at once, and not one after another.
    pub(super) fn reads_side_by_side(&self) -> bool {
        self.follow || self.is_timed()
    }

    /// The options that the processes of a cluster must share.
    pub(super) fn cluster_settings(&self) -> Settings {
        (self.input.options.with_limits(self.alert_settings()))
            .list("the list of topics", &topic_names(&self.files))
            .switch("--checkpoint", self.checkpoint.is_some())
            .switch("--expect", self.incidents.expect.is_some())
            .choice("--clock", self.tracking.clock.and_then(word))
            .choice("--sensitivity", word(self.incidents.sensitivity))
    }

    /// The options that a run must share with the run that it resumes.
    pub(super) fn checkpoint_settings(&self) -> Settings {
        let files: Vec<_> = self.files.iter().map(|path| path.to_string_lossy()).filter(|name| name != "-").collect();
        (self.alert_settings())
            .switch("--json", self.alerts.json)
            .plain("--processes", Some(self.cluster.processes))
            .plain("the list of files", Some(serde_json::json!(files)))
    }

    fn alert_settings(&self) -> Settings {
        let Tracking { max_period, wildcard, lateness, arrival_time, clock: _, tenant: _, max_streams, idle } =
            &self.tracking;
        (self.input.settings())
            .plain("--max-period", Some(max_period))
            .text("--wildcard", wildcard)
            .duration("--lateness", *lateness)
            .plain("--max-streams", *max_streams)
            .duration("--idle", *idle)
            .switch("--arrival-time", *arrival_time)
            .switch("--incidents", self.incidents.is_on)
    }
}

fn interval(text: &str) -> Result<Duration, String> {
    match humantime::parse_duration(text) {
        Ok(Duration::ZERO) => Err("it must be longer than 0".to_owned()),
        parsed => parsed.map_err(|why| why.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, FromArgMatches};

    use super::*;

    #[test]
    fn options_are_stored_as_format_1_spells_them() {
        let line = "watch a.csv - --format csv --key k --key é --value v --time t --tenant c --encoding latin1 --delimiter ; \
            --no-header --decimal , --date-order dmy --time-unit minutes --keep-gzip --max-line 9 --max-period 64 \
            --wildcard ? --max-streams 3 --idle 90s --json";
        let matches = WatchArgs::augment_args(clap::Command::new("watch")).get_matches_from(line.split_whitespace());
        let stored = WatchArgs::from_arg_matches(&matches).unwrap().completed().checkpoint_settings().0;
        let stored: Vec<_> = stored.iter().map(|(flag, value)| format!("{flag}={value}")).collect();
        let released = r#"--date-order="Dmy" --decimal="Comma" --delimiter=59 --encoding="windows-1252" --format="Csv"
            --idle=1m 30s --json=set --keep-gzip=set --key=["k","é"] --lateness=5s --max-period=64 --max-streams=3
            --no-header=set --processes=1 --tenant="c" --time="t" --time-unit="Minutes" --value="v" --wildcard="?"
            the list of files=["a.csv"]"#;
        assert_eq!(stored.join(" "), released.split_whitespace().collect::<Vec<_>>().join(" "));
    }
}
