//! Makes librdkafka's clients, and keeps what they report of their connections.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{ClientConfig, ClientContext};

use super::{Config, Error, lock};

/// The messages and the kilobytes that are fetched ahead, for all partitions together.
const FETCHED_AHEAD: (usize, usize) = (400_000, 64 << 10);
/// Each partition gets at least one part in this many, and at most one in that many.
const SHARES: (usize, usize) = (64, 4);
/// The most events that are served at a time, so that a flood of log lines does not stop the probes.
const MOST_EVENTS: usize = 100_000;

pub(super) type Client = BaseConsumer<Reporter>;

/// What has gone wrong with a client's connections.
#[derive(Default)]
pub(super) struct ConnectionFaults {
    /// Why a login or a TLS handshake was refused.
    pub refusal: Option<String>,
    /// Why the latest connection failed.
    pub cause: Option<String>,
    pub were_all_down: bool,
}

pub(super) struct Reporter {
    config: Arc<Config>,
    faults: Mutex<ConnectionFaults>,
    /// Set by a log line or by statistics. A poll that serves one returns nothing, as it does when the queue is empty.
    was_called: AtomicBool,
}

impl ConsumerContext for Reporter {}

impl ClientContext for Reporter {
    fn log(&self, _level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.was_called.store(true, Ordering::Relaxed);
        tracing::debug!("librdkafka: {facility}: {}", self.config.redact(message));
    }

    fn stats_raw(&self, _statistics: &[u8]) {
        self.was_called.store(true, Ordering::Relaxed);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        use RDKafkaErrorCode::{AllBrokersDown, Authentication, BrokerTransportFailure, Resolve, SSL};
        // A broker that goes down during a login fails it too.
        let was_cut_short = || ["transport failure", "Timed out"].iter().any(|words| reason.contains(words));
        match error.rdkafka_error_code() {
            Some(AllBrokersDown) => lock(&self.faults).were_all_down = true,
            Some(Authentication | SSL) if !was_cut_short() => {
                lock(&self.faults).refusal = Some(self.config.redact(reason));
            }
            Some(Authentication | SSL | BrokerTransportFailure | Resolve) => {
                lock(&self.faults).cause = Some(self.config.redact(reason));
            }
            _ => {}
        }
    }
}

/// A client for requests. They get connections of their own, so that none waits behind a large fetch.
pub(super) fn for_requests(config: &Arc<Config>) -> Result<Client, Error> {
    create(config, config.client(&[]))
}

/// A client that fetches the messages of about this many partitions.
pub(super) fn for_messages(config: &Arc<Config>, partitions: usize) -> Result<Client, Error> {
    let share = |total: usize| (total / partitions.clamp(SHARES.1, SHARES.0)).to_string();
    let (messages, kilobytes) = (share(FETCHED_AHEAD.0), share(FETCHED_AHEAD.1));
    // A broker serves one fetch at a time, so a partition with a backlog waits this long for those with none. It also
    // takes this long to learn of a partition's end.
    let wait = if config.follows { "100" } else { "10" };
    // librdkafka assigns partitions only to a client that has a group. This one is never joined or committed to.
    let defaults = [
        ("group.id", "periodflow"),
        ("fetch.wait.max.ms", wait),
        ("queued.min.messages", &messages),
        ("queued.max.messages.kbytes", &kilobytes),
    ];
    create(config, config.client(&defaults))
}

fn create(config: &Arc<Config>, mut properties: ClientConfig) -> Result<Client, Error> {
    // Started in this way, OpenSSL does not free its state at exit, while librdkafka's threads may still use it.
    openssl_sys::init();
    let reporter = Reporter { config: config.clone(), faults: Mutex::default(), was_called: AtomicBool::new(false) };
    properties.set_log_level(RDKafkaLogLevel::Debug).create_with_context(reporter).map_err(|error| match error {
        KafkaError::ClientCreation(cause) => Error::Config(config.redact(&cause)),
        // The text of any other may hold a property's value.
        _ => Error::Config("librdkafka refuses the properties".to_owned()),
    })
}

/// Serves a client's events, and returns the faults since the last call.
pub(super) fn take_faults(client: &Client) -> ConnectionFaults {
    for _ in 0..MOST_EVENTS {
        if client.poll(Duration::ZERO).is_none() && !client.context().was_called.swap(false, Ordering::Relaxed) {
            break;
        }
    }
    std::mem::take(&mut lock(&client.context().faults))
}
