//! Runs each contender of a job in a process of its own, and prints the table.

use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use nix::sys::resource::{UsageWho, getrusage};

/// A contender starts no further case after this long.
const PATIENCE: Duration = Duration::from_secs(15);
const CHILD: &str = "--child";

/// One kind of question, put to periodflow and to its peers.
pub struct Job {
    pub name: &'static str,
    /// The input, and what counts as right.
    pub about: &'static str,
    pub sizes: [usize; 3],
    /// The number of inputs at each size.
    pub cases: usize,
    /// The first is the baseline of the ratios.
    pub contenders: &'static [Contender],
}

pub struct Contender {
    pub name: &'static str,
    /// Makes the input of this size and case number, and answers it under [`Run::timed`].
    pub run: fn(size: usize, case: usize) -> Result<Run, String>,
}

/// One answer to one input.
pub struct Run {
    time: Duration,
    right: bool,
    /// Whether a process that it started is part of the contender.
    owns_children: bool,
}

impl Run {
    /// Times `solve` alone, and then judges its answer.
    pub fn timed<A>(solve: impl FnOnce() -> A, judge: impl FnOnce(A) -> Result<bool, String>) -> Result<Run, String> {
        let started = Instant::now();
        let answer = solve();
        let time = started.elapsed();
        Ok(Run { time, right: judge(answer)?, owns_children: true })
    }

    /// Leaves the memory of the judge's process out of the contender's.
    pub fn judged_by_a_process(self) -> Run {
        Run { owns_children: false, ..self }
    }
}

/// What one contender did at one size.
struct Outcome {
    peak_kibibytes: f64,
    right: usize,
    /// For each case that was run.
    seconds: Vec<f64>,
}

pub fn main(jobs: &[Job]) -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, numbers @ ..] = &arguments[..]
        && flag == CHILD
        && let [job, contender, size] = numbers.iter().flat_map(|word| word.parse()).collect::<Vec<usize>>()[..]
    {
        return match measure(&jobs[job], contender, size) {
            Ok(()) => ExitCode::SUCCESS,
            Err(why) => {
                eprintln!("{}: {why}", jobs[job].contenders[contender].name);
                ExitCode::FAILURE
            }
        };
    }
    let words: Vec<&String> = arguments.iter().filter(|word| !word.starts_with('-')).collect();
    let wanted = |job: &Job| words.is_empty() || words.iter().any(|word| job.name.contains(word.as_str()));
    let failures: usize =
        jobs.iter().enumerate().filter(|(_, job)| wanted(job)).map(|(number, job)| compare(number, job)).sum();
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints one job's table, and returns the number of runs that failed.
fn compare(number: usize, job: &Job) -> usize {
    println!("\n## {}\n\n{}\n", job.name, job.about);
    println!("| size | contender | ms per input | time over {}'s | peak MiB | right |", job.contenders[0].name);
    println!("|--:|---|--:|--:|--:|--:|");
    let mut failures = 0;
    for size in job.sizes {
        let mut baseline = Vec::new();
        for (index, Contender { name, .. }) in job.contenders.iter().enumerate() {
            let Some(Outcome { peak_kibibytes, right, seconds }) = spawn([number, index, size]) else {
                println!("| {size} | {name} | failed | | | |");
                failures += 1;
                continue;
            };
            if index == 0 {
                baseline.clone_from(&seconds);
            }
            // The ratio is over the cases that both got to.
            let (own, base) =
                seconds.iter().zip(&baseline).fold((0.0, 0.0), |sums, (own, base)| (sums.0 + own, sums.1 + base));
            let (cases, mebibytes) = (seconds.len(), peak_kibibytes / 1024.0);
            let mean = 1e3 * seconds.iter().sum::<f64>() / cases as f64;
            println!("| {size} | {name} | {mean:.3} | {:.2} | {mebibytes:.1} | {right} of {cases} |", own / base);
        }
    }
    failures
}

fn spawn(numbers: [usize; 3]) -> Option<Outcome> {
    let mut command = Command::new(std::env::current_exe().ok()?);
    let output =
        command.arg(CHILD).args(numbers.map(|number| number.to_string())).stderr(Stdio::inherit()).output().ok()?;
    let figures: Vec<f64> = String::from_utf8_lossy(&output.stdout).split_whitespace().flat_map(str::parse).collect();
    let [peak_kibibytes, right, ref seconds @ ..] = figures[..] else { return None };
    Some(Outcome { peak_kibibytes, right: right as usize, seconds: seconds.to_vec() })
}

/// The child's work. Its peak memory includes one input, and is that of a peer's process if larger.
fn measure(job: &Job, contender: usize, size: usize) -> Result<(), String> {
    let started = Instant::now();
    let cases = (0..job.cases).take_while(|_| started.elapsed() < PATIENCE);
    let runs: Vec<Run> = cases.map(|case| (job.contenders[contender].run)(size, case)).collect::<Result<_, _>>()?;
    let peak = |who| getrusage(who).map(|usage| usage.max_rss()).map_err(|error| error.to_string());
    let per_kibibyte = if cfg!(target_os = "macos") { 1024 } else { 1 };
    let children = if runs.iter().all(|run| run.owns_children) { peak(UsageWho::RUSAGE_CHILDREN)? } else { 0 };
    let kibibytes = peak(UsageWho::RUSAGE_SELF)?.max(children) / per_kibibyte;
    print!("{kibibytes} {}", runs.iter().filter(|run| run.right).count());
    runs.iter().for_each(|run| print!(" {}", run.time.as_secs_f64()));
    println!();
    Ok(())
}
