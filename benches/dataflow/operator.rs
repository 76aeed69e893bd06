//! The operator in one process.

use std::time::Duration;

use crate::job::{Job, Work};
use crate::race;

/// 10,000 keys of 4,096 symbols each.
pub const MANY_KEYS: Job = Job { work: Work::Periods, keys: 10_000, chunk: 64, rounds: 64, hot: 0 };

pub fn keys() {
    println!("10,000 interleaved keys on one worker; throughput as a share of a bare keyed count's");
    println!(
        "{:>16}{:>13}{:>18}{:>14}{:>18}",
        "symbols/record", "symbols/key", "bare, records/s", "keyed count", "mismatch_periods"
    );
    for (chunk, rounds) in [(1, 1024), (4, 512), (16, 256), (64, 64)] {
        let job = |work| Job { work, chunk, rounds, ..MANY_KEYS };
        let [bare, keyed, periods] =
            [Work::BareCount, Work::KeyedCount, Work::Periods].map(|work| move || job(work).on_workers(1));
        let [bare, keyed, periods] = race([&bare, &keyed, &periods]);
        let (length, rate) = (chunk * rounds, job(Work::Periods).records() / bare / 1e6);
        println!("{chunk:>16}{length:>13}{rate:>16.1} M{:>14.2}{:>18.2}", bare / keyed, bare / periods);
    }
}

pub fn workers() {
    println!("Two workers' throughput over one's. The ceiling is that of two separate jobs of half the keys.");
    println!("{:>52}{:>10}{:>10}{:>24}", "", "measured", "ceiling", "one worker, symbols/s");
    let small = Job { chunk: 4, rounds: 512, ..MANY_KEYS };
    let cases = [
        ("10,000 keys, 512 symbols a record", Job { chunk: 512, rounds: 32, ..MANY_KEYS }),
        ("10,000 keys, 64 symbols a record", MANY_KEYS),
        ("10,000 keys, 4 symbols a record", small),
        ("the same, into the bare keyed count", Job { work: Work::BareCount, ..small }),
        ("64 symbols a record, a tenth of them for one key", Job { hot: 1111, ..MANY_KEYS }),
        ("64 symbols a record, half of them for one key", Job { hot: 10_000, ..MANY_KEYS }),
    ];
    for (name, job) in cases {
        let [one, two, apart] = race([&|| job.on_workers(1), &|| job.on_workers(2), &|| in_halves(job)]);
        let rate = job.records() * job.chunk as f64 / one / 1e6;
        println!("{name:>52}{:>10.2}{:>10.2}{rate:>22.0} M", one / two, one / apart);
    }
}

/// Runs two halves of a job at once, with nothing between them: what the machine allows.
fn in_halves(job: Job) -> Duration {
    let half = Job { keys: job.keys / 2, hot: job.hot / 2, ..job };
    let other = std::thread::spawn(move || half.on_workers(1));
    half.on_workers(1).max(other.join().unwrap())
}
