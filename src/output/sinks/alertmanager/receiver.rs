//! The thread that keeps one Alertmanager up to date.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use periodflow::{IncidentKind, IncidentStatus};

use super::poster::{Poster, ReceiverHealth};
use crate::locks::lock;
use crate::output::incident::{IncidentLine, ShownKey};
use crate::output::sinks::open::OpenIncidentList;
use crate::text::counted;

/// The alerts of one request.
const BATCH: usize = 256;
/// The changes that wait. Further opened incidents go with the next repeat, and resolved ones lapse.
const MOST_WAITING: usize = 20_000;
/// From the end of one repeat of the open incidents to the start of the next. Alertmanager forgets them in a restart.
const REPEAT: Duration = Duration::from_secs(15);
/// The first pause after a failure, which doubles up to the second.
const RETRY: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(4));

/// The latest line for each set of labels.
type Changes = BTreeMap<(ShownKey, IncidentKind), Arc<IncidentLine>>;

#[derive(Default)]
struct Waiting {
    changes: Changes,
    /// The changes that are being sent.
    in_flight: usize,
    /// Whether an opened incident has found no room: since the last batch, and since the last whole repeat began.
    has_overflowed: bool,
    is_behind: bool,
}

pub(super) struct Receiver {
    waiting: Mutex<Waiting>,
    changed: Condvar,
    health: Arc<ReceiverHealth>,
}

impl Receiver {
    pub(super) fn start(
        health: Arc<ReceiverHealth>,
        open: OpenIncidentList,
        page: Option<String>,
    ) -> io::Result<Arc<Self>> {
        let mut poster = Poster::new(health.clone(), page);
        let receiver = Arc::new(Receiver { waiting: Mutex::default(), changed: Condvar::new(), health });
        let (thread, shared) = (thread::Builder::new().name("periodflow:alertmanager".to_owned()), receiver.clone());
        thread.spawn(move || shared.send_for_ever(&mut poster, &open))?;
        Ok(receiver)
    }

    pub(super) fn note(&self, line: Arc<IncidentLine>) {
        let (mut waiting, labels) = (lock(&self.waiting), (line.key(), line.kind));
        if waiting.changes.len() < MOST_WAITING || waiting.changes.contains_key(&labels) {
            waiting.changes.insert(labels, line);
        } else {
            waiting.has_overflowed |= line.status != IncidentStatus::Resolved;
            waiting.is_behind |= waiting.has_overflowed;
        }
        self.changed.notify_all();
    }

    pub(super) fn wait_until_told(&self, deadline: Instant) {
        let is_untold =
            |waiting: &mut Waiting| !waiting.changes.is_empty() || waiting.in_flight > 0 || waiting.is_behind;
        let waited = self.changed.wait_timeout_while(
            lock(&self.waiting),
            deadline.saturating_duration_since(Instant::now()),
            is_untold,
        );
        let (waiting, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let untold = (waiting.changes.len() + waiting.in_flight) as u64;
        if untold > 0 || waiting.is_behind {
            let what = if waiting.is_behind {
                "all of the open incidents".to_owned()
            } else {
                counted(untold, "change", "changes")
            };
            tracing::warn!("Alertmanager at {} has not got {what}", self.health.url);
        }
    }

    /// Waits for changes until `deadline`, and takes a batch of them. Says too whether a repeat is needed at once.
    fn take(&self, deadline: Instant) -> (Changes, bool) {
        let is_empty = |waiting: &mut Waiting| waiting.changes.is_empty() && !waiting.has_overflowed;
        let waited = self.changed.wait_timeout_while(
            lock(&self.waiting),
            deadline.saturating_duration_since(Instant::now()),
            is_empty,
        );
        let (mut waiting, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let batch: Changes = std::iter::from_fn(|| waiting.changes.pop_first()).take(BATCH).collect();
        waiting.in_flight = batch.len();
        (batch, std::mem::take(&mut waiting.has_overflowed))
    }

    /// Ends a request. What was not sent waits again, unless a later change has replaced it.
    fn put_back(&self, unsent: Changes) {
        let mut waiting = lock(&self.waiting);
        unsent.into_iter().for_each(|(labels, line)| _ = waiting.changes.entry(labels).or_insert(line));
        waiting.in_flight = 0;
        self.changed.notify_all();
    }

    fn end_repeat(&self) {
        let mut waiting = lock(&self.waiting);
        waiting.is_behind = waiting.has_overflowed;
        self.changed.notify_all();
    }

    /// Changes and the batches of a repeat take turns, so neither starves the other. A batch is read from the list
    /// after the changes before it were taken, so it never undoes one.
    fn send_for_ever(&self, poster: &mut Poster, open: &OpenIncidentList) {
        let (mut repeat, mut repeat_at, mut pause) = (None, Instant::now(), RETRY.0);
        loop {
            let (changes, is_needed) = self.take(if repeat.is_some() { Instant::now() } else { repeat_at });
            let mut is_sent = changes.is_empty() || poster.post(changes.values());
            self.put_back(if is_sent { Changes::new() } else { changes });
            if is_needed {
                (repeat, repeat_at) = (None, Instant::now());
            }
            if repeat.is_none() && repeat_at <= Instant::now() {
                // The empty batch shows whether the receiver is there, even while nothing is open.
                repeat = Some(open.batches(BATCH).chain([Vec::new()]));
            }
            if let Some(batch) = repeat.as_mut().filter(|_| is_sent).and_then(Iterator::next) {
                is_sent = poster.post(batch.iter());
                if batch.is_empty() && is_sent {
                    self.end_repeat();
                    (repeat, repeat_at) = (None, Instant::now() + REPEAT);
                }
            }
            if !is_sent {
                thread::sleep(pause);
                (repeat, repeat_at) = (None, Instant::now());
            }
            pause = if is_sent { RETRY.0 } else { RETRY.1.min(2 * pause) };
        }
    }
}
