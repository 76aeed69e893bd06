//! Reads one partition in order, and knows whether more messages are waiting.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::consumer::base_consumer::PartitionQueue;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{Message, Offset, TopicPartitionList};

use super::client::Reporter;
use super::monitor::{Probe, WARN_EVERY};
use super::topic::Shared;
use super::{Error, lock};

/// How often a reader that has no offset to start from looks for the brokers' answer.
const LOOK_EVERY: Duration = Duration::from_millis(5);

/// A place between two messages of a partition.
#[derive(Clone, Copy, Default)]
pub struct Bookmark {
    /// The offset to read next. `None` stands for the oldest that is stored.
    pub next: Option<i64>,
    /// The timestamp of the message before `next`. Another one at that offset shows a new partition.
    pub timestamp: Option<i64>,
}

/// A message, while librdkafka holds it.
#[non_exhaustive]
pub struct FetchedMessage<'a> {
    /// Its place in the partition.
    pub offset: i64,
    /// Milliseconds since the Unix epoch.
    pub timestamp: Option<i64>,
    /// Its key, if it has one.
    pub key: Option<&'a [u8]>,
    /// `None` for a tombstone.
    pub value: Option<&'a [u8]>,
}

/// What is known of the messages after those that have been read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Backlog {
    /// There are some, or may be.
    Unread,
    /// There was none at this moment.
    Empty(Instant),
    /// The brokers cannot be reached, or could not since the last call.
    Outage {
        /// Whether the reader had kept up until then.
        had_kept_up: bool,
    },
    /// The partition is not followed, and has been read to its end.
    Ended,
}

/// One reading of a partition. It fetches nothing until it is polled.
pub struct PartitionReader {
    shared: Arc<Shared>,
    partition: i32,
    bookmark: Bookmark,
    /// Whether a new partition is read from its start. It is, once this reader has seen a message of the old one.
    accept_new: bool,
    queue: Option<PartitionQueue<Reporter>>,
    /// Set while nothing is fetched, until there is a probe from after this moment to start by.
    unplaced_since: Option<Instant>,
    /// Whether the partition is said to end before the bookmark, and no message has yet shown that it does not.
    /// Some brokers tell an end that is short of the true one, so only a fetch that ends early proves it.
    may_have_shrunk: bool,
    /// Whether a fetch has found the end of the partition, and no message has come since.
    is_at_end: bool,
    /// The end when reading began.
    first_end: i64,
    /// A reading that is not followed takes no message from this offset on.
    stop: Option<i64>,
    /// The latest probe that has been seen, and whether all of the one before it had been read by then.
    probe: Option<(Arc<Probe>, bool)>,
    outages: u64,
    warned_at: Option<Instant>,
    /// It is told after the messages that came before it.
    failure: Option<Error>,
}

impl PartitionReader {
    pub(super) fn new(shared: Arc<Shared>, partition: i32, bookmark: Bookmark, accept_new: bool) -> Self {
        let stop = lock(&shared.progress).get(&partition).and_then(|progress| progress.stop);
        let outages = lock(&shared.status).outages;
        PartitionReader {
            unplaced_since: Some(Instant::now()),
            shared,
            partition,
            bookmark,
            accept_new,
            queue: None,
            may_have_shrunk: false,
            is_at_end: false,
            first_end: 0,
            stop,
            probe: None,
            outages,
            warned_at: None,
            failure: None,
        }
    }

    /// The place after the last message.
    pub fn bookmark(&self) -> Bookmark {
        self.bookmark
    }

    /// Hands `take` the messages that have arrived, until it returns false. Waits up to `timeout` for the first.
    ///
    /// If it fails, it has handed on none.
    pub fn poll(&mut self, timeout: Duration, mut take: impl FnMut(FetchedMessage) -> bool) -> Result<Backlog, Error> {
        let status = lock(&self.shared.status).clone();
        self.failure.clone().or(status.failure).map_or(Ok(()), Err)?;
        let was_down = std::mem::replace(&mut self.outages, status.outages) < status.outages;
        status.probe.map_or(Ok(()), |probe| self.follow_probe(probe))?;
        if self.unplaced_since.is_some() {
            std::thread::sleep(timeout.min(LOOK_EVERY));
        } else if !self.has_ended() {
            self.fetch(timeout, &mut take);
        }
        let (next, has_ended) = (self.bookmark.next.unwrap_or(0), self.has_ended());
        let mut progress = lock(&self.shared.progress);
        let progress = progress.entry(self.partition).or_default();
        (progress.next, progress.stop) = (next, progress.stop.or(has_ended.then_some(next)));
        if was_down && self.queue.is_some() {
            // The broker that comes back may have another topic of this name, so the last message is checked.
            self.unplaced_since = Some(Instant::now());
        }
        Ok(match &self.probe {
            _ if has_ended => Backlog::Ended,
            probe if status.is_down || was_down => {
                Backlog::Outage { had_kept_up: probe.as_ref().is_some_and(|(_, has_kept_up)| *has_kept_up) }
            }
            Some((probe, _)) if self.is_at_end && self.unplaced_since.is_none() && self.has_read(probe) => {
                Backlog::Empty(probe.asked_at)
            }
            _ => Backlog::Unread,
        })
    }

    fn has_ended(&self) -> bool {
        let has_stopped = self.stop.is_some_and(|stop| self.bookmark.next >= Some(stop));
        let is_placed = self.unplaced_since.is_none() && !self.may_have_shrunk;
        !self.shared.config.follows && is_placed && (has_stopped || self.is_at_end)
    }

    /// Whether every message that `probe` knows of has been read. Markers and compaction leave offsets with none.
    fn has_read(&self, probe: &Probe) -> bool {
        let passed = self.is_at_end.then_some(self.first_end);
        let read = self.bookmark.next.max(passed).max(probe.positions.get(&self.partition).copied());
        probe.offsets.get(&self.partition).is_none_or(|stored| read >= Some(stored.end))
    }

    fn follow_probe(&mut self, probe: Arc<Probe>) -> Result<(), Error> {
        let before = match &self.probe {
            Some((known, _)) if Arc::ptr_eq(known, &probe) => return Ok(()),
            Some((known, _)) => known,
            None => &probe,
        };
        let end_before = before.offsets.get(&self.partition).map(|stored| stored.end);
        self.probe = Some((probe.clone(), self.has_read(before)));
        let Some(stored) = probe.offsets.get(&self.partition).cloned() else {
            // The topic has been made anew with fewer partitions.
            self.start_anew()?;
            self.unassign();
            (self.queue, self.unplaced_since, self.is_at_end) = (None, None, true);
            return Ok(());
        };
        let is_fresh = self.queue.is_none() || self.unplaced_since.is_some_and(|since| probe.asked_at >= since);
        if is_fresh || Some(stored.end) < end_before {
            self.start(&stored)?;
        } else if stored.end > self.first_end && !self.shared.config.follows {
            // A partition that is being written to may never be found at its end.
            self.stop.get_or_insert(stored.end);
        }
        Ok(())
    }

    fn start_anew(&mut self) -> Result<(), Error> {
        if let Some(next @ 1..) = self.bookmark.next {
            if !self.accept_new {
                return Err(Error::Replaced(next));
            }
            self.warn(&format!("{}; reading it from its start", Error::Replaced(next)));
        }
        (self.bookmark, self.stop, self.may_have_shrunk) = (Bookmark::default(), None, false);
        self.unplaced_since = Some(Instant::now());
        Ok(())
    }

    /// Fetches from the bookmark on, or from the nearest message that is said to be stored.
    fn start(&mut self, stored: &Range<i64>) -> Result<(), Error> {
        let next = self.bookmark.next.unwrap_or(stored.start);
        if next < stored.start {
            let (lost, last) = (stored.start.abs_diff(next), stored.start - 1);
            lock(&self.shared.progress).entry(self.partition).or_default().lost += lost;
            self.warn(&format!("offsets {next} to {last} were removed before they were read; raise the retention"));
        }
        self.bookmark.timestamp.take_if(|_| next <= stored.start);
        let (next, topic) = (next.max(stored.start), &self.shared.config.topic);
        let may_have_shrunk = stored.end < next;
        let first = match may_have_shrunk {
            true => stored.end.saturating_sub(1).max(stored.start),
            false => next - i64::from(self.bookmark.timestamp.is_some()),
        };
        let failed = |cause: &dyn std::fmt::Display| Error::Failed(format!("cannot read from offset {next}: {cause}"));
        let fetcher = self.shared.fetcher.get().ok_or_else(|| failed(&"there is no client"))?;
        self.unassign();
        // With its own queue before it is assigned, none of its messages can reach the client's.
        let queue = fetcher.split_partition_queue(topic, self.partition).ok_or_else(|| failed(&"it has no queue"))?;
        let mut list = TopicPartitionList::new();
        (list.add_partition_offset(topic, self.partition, Offset::Offset(first)))
            .and_then(|()| fetcher.incremental_assign(&list))
            .map_err(|error| failed(&error))?;
        (self.queue, self.bookmark.next, self.first_end) = (Some(queue), Some(next), stored.end);
        (self.unplaced_since, self.may_have_shrunk, self.is_at_end) = (None, may_have_shrunk, false);
        Ok(())
    }

    fn unassign(&self) {
        if let Some(fetcher) = self.shared.fetcher.get().filter(|_| self.queue.is_some()) {
            let mut list = TopicPartitionList::new();
            list.add_partition(&self.shared.config.topic, self.partition);
            // If this fails, so does the next assignment.
            let _ = fetcher.incremental_unassign(&list);
        }
    }

    fn fetch(&mut self, mut timeout: Duration, take: &mut impl FnMut(FetchedMessage) -> bool) {
        let Some(queue) = &self.queue else { return std::thread::sleep(timeout) };
        let error = loop {
            let message = match queue.poll(std::mem::take(&mut timeout)) {
                None => return,
                Some(Ok(message)) => message,
                Some(Err(error)) => break Some(error),
            };
            let (offset, timestamp) = (message.offset(), message.timestamp().to_millis());
            let after = Some(offset.saturating_add(1));
            if after < self.bookmark.next {
                continue;
            }
            if after == self.bookmark.next && self.bookmark.timestamp.is_some_and(|known| Some(known) != timestamp) {
                break None;
            }
            (self.accept_new, self.may_have_shrunk) = (true, false);
            if self.stop.is_some_and(|stop| offset >= stop) {
                self.is_at_end = true;
                return;
            }
            if after == self.bookmark.next {
                continue;
            }
            (self.bookmark.next, self.bookmark.timestamp, self.is_at_end) = (after, timestamp, false);
            if !take(FetchedMessage { offset, timestamp, key: message.key(), value: message.payload() }) {
                return;
            }
        };
        let outcome = match error {
            Some(error) => self.handle(error),
            None => self.start_anew(),
        };
        self.failure = outcome.err();
    }

    /// librdkafka retries by itself after most errors.
    fn handle(&mut self, error: KafkaError) -> Result<(), Error> {
        use RDKafkaErrorCode::*;
        let next = self.bookmark.next.unwrap_or(0);
        match (&error, error.rdkafka_error_code()) {
            (KafkaError::PartitionEOF(_), _) if self.may_have_shrunk => return self.start_anew(),
            (KafkaError::PartitionEOF(_), _) => self.is_at_end = true,
            (_, Some(AutoOffsetReset | OffsetOutOfRange | LogTruncation)) => {
                (self.unplaced_since, self.is_at_end) = (Some(Instant::now()), false);
            }
            (_, Some(TopicAuthorizationFailed)) => {
                return Err(Error::Refused("this login may not read the topic".to_owned()));
            }
            (KafkaError::MessageConsumptionFatal(_), _)
            | (_, Some(BadCompression | BadMessage | InvalidMessage | NotImplemented | UnsupportedCompressionType)) => {
                return Err(Error::Failed(format!("cannot read the messages from offset {next} on: {error}")));
            }
            _ if self.warned_at.is_some_and(|at| at.elapsed() < WARN_EVERY) => {}
            _ => {
                self.warned_at = Some(Instant::now());
                self.warn(&format!("cannot fetch offset {next}, and will try again: {error}"));
            }
        }
        Ok(())
    }

    fn warn(&self, message: &str) {
        tracing::warn!("{}, partition {}: {message}", self.shared.config.address, self.partition);
    }
}

impl Drop for PartitionReader {
    fn drop(&mut self) {
        self.unassign();
    }
}
