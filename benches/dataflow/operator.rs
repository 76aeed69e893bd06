//! The operator in one process.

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
    println!("mismatch_periods on two workers; throughput over that of one");
    let cases = [
        ("10,000 keys, 64 symbols a record", MANY_KEYS),
        ("10,000 keys, 4 symbols a record", Job { chunk: 4, rounds: 512, ..MANY_KEYS }),
        ("1,000 keys, 1,024 symbols a record", Job { keys: 1000, chunk: 1024, ..MANY_KEYS }),
        ("10,000 keys, one with a tenth of the records", Job { hot: 1111, ..MANY_KEYS }),
        ("10,000 keys, one with half of the records", Job { hot: 10_000, ..MANY_KEYS }),
    ];
    for (name, job) in cases {
        let [one, two] = race([&|| job.on_workers(1), &|| job.on_workers(2)]);
        let rate = job.records() * job.chunk as f64 / one / 1e6;
        println!("{name:>48}{:>8.2}   (one worker: {rate:.0} M symbols/s)", one / two);
    }
}
