//! The requests to one Alertmanager, and what is said of those that fail.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use ureq::Agent;
use ureq::tls::{RootCerts, TlsConfig};

use super::alert::PostedAlert;
use super::url::ReceiverUrl;
use crate::output::incident::IncidentLine;
use crate::text::{fit, safe};

const TIMEOUT: Duration = Duration::from_secs(10);
const WARN_EVERY: Duration = Duration::from_secs(60);
/// The most of a refusal that is read, in bytes, and shown, in columns.
const REFUSAL: (u64, usize) = (4096, 200);

/// How one receiver is doing, for the metrics.
pub struct ReceiverHealth {
    pub url: ReceiverUrl,
    /// Whether it took the last request.
    pub is_up: AtomicBool,
    pub failures: AtomicU64,
}

impl ReceiverHealth {
    pub fn new(url: ReceiverUrl) -> Self {
        ReceiverHealth { url, is_up: false.into(), failures: 0.into() }
    }
}

/// As Prometheus does by default, it goes through no proxy. It trusts the system's certificates.
#[expect(
    deprecated,
    reason = "it lacks only post-quantum key exchange, and builds in a fraction of the time of the other"
)]
fn agent() -> Agent {
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).unversioned_rustls_crypto_provider(provider);
    let config = Agent::config_builder().tls_config(tls.build()).proxy(None).max_redirects(0);
    let config = config.timeout_global(Some(TIMEOUT)).http_status_as_error(false);
    config.user_agent(concat!("periodflow/", env!("CARGO_PKG_VERSION"))).build().new_agent()
}

pub(super) struct Poster {
    agent: Agent,
    health: Arc<ReceiverHealth>,
    page: Option<String>,
    warned_at: Option<Instant>,
}

impl Poster {
    pub(super) fn new(health: Arc<ReceiverHealth>, page: Option<String>) -> Self {
        Poster { agent: agent(), health, page, warned_at: None }
    }

    /// Says whether there is no use in sending these again.
    pub(super) fn post<'a>(&mut self, lines: impl Iterator<Item = &'a Arc<IncidentLine>>) -> bool {
        let now = Timestamp::now();
        let alerts: Vec<_> = lines.map(|line| PostedAlert::new(line, self.page.as_deref(), now)).collect();
        let outcome = self.request(&serde_json::to_vec(&alerts).unwrap_or_default());
        let (url, was_up) = (&self.health.url, self.health.is_up.swap(outcome.is_ok(), Relaxed));
        let Err((status, why)) = outcome else {
            if !was_up && self.warned_at.is_some() {
                tracing::warn!("Alertmanager at {url} takes alerts again");
            }
            return true;
        };
        self.health.failures.fetch_add(1, Relaxed);
        if self.warned_at.is_none_or(|then| then.elapsed() >= WARN_EVERY) {
            self.warned_at = Some(Instant::now());
            tracing::warn!(
                "cannot send to Alertmanager at {url}: {}; the open incidents are sent again until it takes them",
                fit(&safe(why.trim()), REFUSAL.1)
            );
        }
        // It has taken the valid alerts of the batch, and would refuse the others again.
        matches!(status, Some(400 | 422)) && !alerts.is_empty()
    }

    /// A failure has the reply's status, if there was one, and its cause.
    fn request(&self, body: &[u8]) -> Result<(), (Option<u16>, String)> {
        let mut request = self.agent.post(self.health.url.route()).content_type("application/json");
        if let Some(authorization) = &self.health.url.authorization {
            request = request.header("Authorization", authorization);
        }
        let mut reply = request.send(body).map_err(|why| (None, why.to_string()))?;
        let text =
            reply.body_mut().with_config().limit(REFUSAL.0).lossy_utf8(true).read_to_string().unwrap_or_default();
        let status = reply.status();
        if status.is_success() { Ok(()) } else { Err((Some(status.as_u16()), format!("{status} {text}"))) }
    }
}
