//! Generated JSON Lines.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

const EVENTS: [&str; 5] = ["open", "read", "write", "sync", "close"];

/// Host `h` has a period from 3 to 19, and one event in a thousand is wrong.
pub fn event(host: u64, round: u64) -> &'static str {
    let hash = |right: u64| xxh3_64(&(host << 32 | right).to_le_bytes());
    match round % (host % 17 + 3) {
        _ if hash(round + 100).is_multiple_of(1000) => "fault",
        0 => "start",
        slot => EVENTS[hash(slot) as usize % EVENTS.len()],
    }
}

pub fn write_row(out: &mut impl Write, host: u64, event: &str) {
    writeln!(out, r#"{{"host":"host-{host:07}","event":"{event}"}}"#).unwrap();
}

/// With a time, one round a second, and one of ten tenants.
pub fn write_timed_row(out: &mut impl Write, host: u64, round: u64) {
    let (time, tenant, event) = (1_700_000_000 + round, host % 10, event(host, round));
    writeln!(out, r#"{{"ts":{time},"tenant":"t{tenant}","host":"host-{host:07}","event":"{event}"}}"#).unwrap();
}

/// Saves rounds in which the hosts take turns, and returns the millions of rows.
pub fn save(path: &Path, hosts: Range<u64>, rounds: u64, is_timed: bool) -> f64 {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path).unwrap());
    for (round, host) in (0..rounds).flat_map(|round| hosts.clone().map(move |host| (round, host))) {
        if is_timed { write_timed_row(&mut file, host, round) } else { write_row(&mut file, host, event(host, round)) }
    }
    // Otherwise the system would write it back in the middle of a timing.
    file.into_inner().unwrap().sync_all().unwrap();
    ((hosts.end - hosts.start) * rounds) as f64 / 1e6
}
