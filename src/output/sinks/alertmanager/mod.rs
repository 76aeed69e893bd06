//! Sends incidents to Alertmanager's API v2.
//!
//! Each receiver has a thread and a bounded set of changes that it has yet to get. Beyond those it gets the
//! [list of open incidents](OpenIncidentList) again and again, so nothing need be queued for one that is down.

mod alert;
mod poster;
mod receiver;
mod url;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use poster::ReceiverHealth;
use receiver::Receiver;
pub use url::{ReceiverUrl, web_url};

use super::open::OpenIncidentList;
use crate::failure::Failure;
use crate::output::line::WatchLine;
use crate::output::sink::Sink;

/// How long the end of a run waits for the receivers to get its last changes.
const LAST_WAIT: Duration = Duration::from_secs(5);

pub struct AlertmanagerSink(Vec<Arc<Receiver>>);

impl AlertmanagerSink {
    /// The `open` list must get each line before this sink does. Alerts link to the status page at `page`.
    pub fn start(
        receivers: &[Arc<ReceiverHealth>],
        open: &OpenIncidentList,
        page: Option<&str>,
    ) -> Result<Self, Failure> {
        let start =
            |health: &Arc<ReceiverHealth>| Receiver::start(health.clone(), open.clone(), page.map(str::to_owned));
        let receivers = receivers.iter().map(start).collect::<Result<_, _>>();
        receivers
            .map(AlertmanagerSink)
            .map_err(|why| Failure::Failed(format!("cannot start to send to Alertmanager: {why}")))
    }
}

impl Sink<WatchLine> for AlertmanagerSink {
    fn write(&mut self, line: &WatchLine) -> Result<(), Failure> {
        self.recall(line);
        Ok(())
    }

    fn recall(&mut self, line: &WatchLine) {
        if let WatchLine::Incident(line) = line {
            let line = Arc::new(line.clone());
            self.0.iter().for_each(|receiver| receiver.note(line.clone()));
        }
    }

    fn finish(&mut self) -> Result<(), Failure> {
        let deadline = Instant::now() + LAST_WAIT;
        self.0.iter().for_each(|receiver| receiver.wait_until_told(deadline));
        Ok(())
    }
}
