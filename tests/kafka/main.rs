//! `kafka://` inputs, as real processes. The brokers are Tansu, and librdkafka's mock for faults that Tansu cannot make.

mod brokers;
mod library;
mod logins;
mod messages;
mod outages;
mod partitions;
mod resuming;
#[allow(dead_code, reason = "some of it serves only the tests of watch")]
#[path = "../watch/running.rs"]
mod running;
#[allow(dead_code, reason = "some of it serves only the tests of scan")]
#[path = "../scan/sandbox.rs"]
mod sandbox;
#[allow(dead_code, reason = "some of it serves only the tests of watch")]
#[path = "../watch/stories.rs"]
mod stories;

fn sorted(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}
