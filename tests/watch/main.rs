//! `periodflow watch`, as real processes.

mod alerts;
mod fixtures;
mod kills;
mod live;
mod metrics;
mod refusals;
mod running;
#[allow(dead_code, reason = "some of it serves only the tests of scan")]
#[path = "../scan/sandbox.rs"]
mod sandbox;
mod stories;
