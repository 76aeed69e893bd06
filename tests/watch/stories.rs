//! Generated input. The stored checkpoints were made from it, so what it generates must not change.

use std::fmt::Write;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

pub const WATCH: &str = "watch --json --key host --symbol event";
pub const START: u64 = 1_700_000_000;

pub fn hash(left: u64, right: u64) -> u64 {
    xxh3_64(format!("{left} {right}").as_bytes())
}

/// Host `h` has the period `h % 9 + 3`. Of each 1000 rounds, round 200 has a wrong event, round 300
/// loses one, and rounds 400 to 499 are noise.
pub fn event(host: u64, round: u64) -> String {
    match round % 1000 {
        200 => "fault".to_owned(),
        400..500 => format!("noise-{}", hash(host, round) % 50),
        at => format!("step-{}", (round + u64::from(at >= 300)) % (host % 9 + 3)),
    }
}

/// JSON Lines in which the hosts take turns, one round a second. Even and odd hosts are two tenants.
/// Every fifth host sends nothing in rounds 700 to 799 of each 1000.
pub fn log(hosts: Range<u64>, rounds: Range<u64>) -> String {
    let mut text = String::new();
    for (round, host) in rounds.flat_map(|round| hosts.clone().map(move |host| (round, host))) {
        if host % 5 == 4 && (700..800).contains(&(round % 1000)) {
            continue;
        }
        let (time, tenant, event) = (START + round, ["even", "odd"][host as usize % 2], event(host, round));
        writeln!(text, r#"{{"ts":{time},"tenant":"{tenant}","host":"h{host}","event":"{event}"}}"#).unwrap();
    }
    text
}

/// A table of a wave of period 24, with a spike in row 900.
pub fn wave(rows: Range<u64>) -> String {
    let line = |row: u64| {
        let value = 10 * (row % 24).abs_diff(12) + hash(0, row) % 4 + if row == 900 { 500 } else { 0 };
        format!("{},{value}\n", START + 60 * row)
    };
    (rows.start == 0).then(|| "ts,load\n".to_owned()).into_iter().chain(rows.map(line)).collect()
}

/// A table of beats a minute apart, give or take 2 seconds. Beat 900 is missing.
pub fn beats(rows: Range<u64>) -> String {
    let line = |row: u64| format!("{}\n", START + 60 * row + hash(1, row) % 5);
    (rows.start == 0).then(|| "ts\n".to_owned()).into_iter().chain(rows.filter(|&row| row != 900).map(line)).collect()
}

/// Bytes of period 7, with a wrong one at 900.
pub fn bytes(positions: Range<u64>) -> String {
    positions.map(|at| if at == 900 { '!' } else { char::from(b'a' + (at % 7) as u8) }).collect()
}

/// Each job runs every minute. Job `j` stops for 30 minutes from minute `300 + 7 j` of each 1000.
pub fn jobs(count: u64, minutes: Range<u64>) -> String {
    let mut text = String::new();
    for (minute, job) in minutes.flat_map(|minute| (0..count).map(move |job| (minute, job))) {
        if !(300 + 7 * job..330 + 7 * job).contains(&(minute % 1000)) {
            writeln!(text, r#"{{"ts":{},"job":"j{job}"}}"#, START + 60 * minute + job).unwrap();
        }
    }
    text
}

/// One round is ten minutes. `beat` has a wrong symbol in round 100, and `late` stops from round 490 to 519. `visits`
/// comes at random until round 800. `ahead` belongs to a tenant whose clock is a day fast, and stops at round 700.
pub fn schedules(rounds: Range<u64>) -> String {
    let mut text = String::new();
    for round in rounds {
        let time = START + 600 * round;
        let mut row = |time: u64, tenant: &str, host: &str, event: u64| {
            writeln!(text, r#"{{"ts":{time},"tenant":"{tenant}","host":"{host}","event":"e{event}"}}"#).unwrap();
        };
        row(time, "right", "beat", if round == 100 { 9 } else { round % 4 });
        (!(490..520).contains(&round)).then(|| row(time + 1, "right", "late", round % 3));
        (round < 700).then(|| row(time + 86_402, "fast", "ahead", round % 5));
        for third in (0..3).filter(|third| round < 800 && hash(*third, round).is_multiple_of(2)) {
            row(time + 10 + 190 * third + hash(round, third) % 190, "right", "visits", hash(round, round + third) % 50);
        }
    }
    text
}
