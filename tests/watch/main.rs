//! `periodflow watch`, as real processes.

mod alertmanager;
mod alerts;
#[allow(dead_code, reason = "some of it serves only the page of scan")]
#[path = "../files/browser.rs"]
mod browser;
mod clocks;
mod fixtures;
mod incidents;
mod kills;
mod live;
mod metrics;
mod outputs;
mod refusals;
mod rotations;
mod running;
#[allow(dead_code, reason = "some of it serves only the tests of scan")]
#[path = "../scan/sandbox.rs"]
mod sandbox;
mod status;
mod stories;
mod values;
