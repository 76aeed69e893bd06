//! Chooses the checkpoint to resume, and writes the next ones while the dataflow goes on.
//!
//! All processes give a checkpoint the same number, and begin one only when all have finished the one
//! before. A resumed run numbers its own above any that a process has, so files of two runs never mix.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::file::Checkpoint;
use super::folder::{CheckpointFolder, Inventory};
use crate::failure::Failure;
use crate::input::Topic;
use crate::text::grouped;
use crate::watch::metrics::Metrics;
use crate::watch::process::Process;

pub struct CheckpointWriter {
    folder: Arc<CheckpointFolder>,
    metrics: Arc<Metrics>,
    topics: Vec<Topic>,
    every: Duration,
    next_number: u64,
    /// The checkpoints worth keeping, oldest first.
    kept: Vec<u64>,
    most_kept: usize,
    writing: Option<JoinHandle<Result<(), Failure>>>,
    idle_since: Instant,
    /// Whether the next checkpoint is due as soon as the last is on disk.
    pub is_urgent: bool,
}

impl CheckpointWriter {
    /// Goes on from the newest checkpoint that is in the inventory of every process.
    pub fn new(
        folder: &Arc<CheckpointFolder>,
        inventories: &[Inventory],
        Process { args, metrics, topics, .. }: &Process,
    ) -> Result<Self, Failure> {
        let is_everywhere = |number: &u64| inventories.iter().all(|inventory| inventory.sound.contains(number));
        let resumed = inventories.iter().flat_map(|inventory| &inventory.sound).copied().filter(is_everywhere).max();
        let is_cluster = inventories.len() > 1;
        if resumed.is_none() && inventories.iter().any(|inventory| inventory.may_hold_progress) {
            let whose = if is_cluster { " that every process has" } else { "" };
            return Err(Failure::Failed(format!(
                "{} holds no sound checkpoint{whose}; restore the files, or start afresh with another --checkpoint and --output",
                folder.path().display()
            )));
        }
        let newest = inventories.iter().filter_map(|inventory| inventory.newest).max();
        Ok(CheckpointWriter {
            folder: folder.clone(),
            metrics: metrics.clone(),
            topics: topics.clone(),
            every: args.checkpoint_every,
            next_number: newest.map_or(0, |newest| newest.saturating_add(1)),
            kept: resumed.into_iter().collect(),
            // One to fall back on, and in a cluster one more, because a peer may be a checkpoint behind.
            most_kept: 2 + usize::from(is_cluster),
            writing: None,
            idle_since: Instant::now(),
            is_urgent: false,
        })
    }

    /// The checkpoint to resume, if there is one. Call it before any is saved.
    pub fn load_resumed(&self) -> Result<Option<Checkpoint>, Failure> {
        let Some(&number) = self.kept.first() else { return Ok(None) };
        let checkpoint = self.folder.load(number)?;
        let rows = grouped(checkpoint.manifest.inputs.iter().map(|input| input.rows).sum());
        tracing::info!("resuming from checkpoint {number}, after {rows} rows");
        commit(&self.topics, &checkpoint);
        Ok(Some(checkpoint))
    }

    /// Whether the last checkpoint is on disk, and has been for long enough.
    pub fn is_due(&mut self) -> Result<bool, Failure> {
        if self.writing.as_ref().is_some_and(JoinHandle::is_finished) {
            self.wait()?;
        }
        Ok(self.writing.is_none() && (self.is_urgent || self.idle_since.elapsed() >= self.every))
    }

    /// Waits until the last checkpoint is on disk.
    pub fn wait(&mut self) -> Result<(), Failure> {
        let Some(writing) = self.writing.take() else { return Ok(()) };
        let outcome =
            writing.join().unwrap_or_else(|_| Err(Failure::Failed("writing a checkpoint panicked".to_owned())));
        self.idle_since = Instant::now();
        outcome
    }

    /// Starts to write a checkpoint. `output` is synced first, so that it holds all that the checkpoint counts.
    pub fn save(&mut self, checkpoint: Checkpoint, output: Option<File>) -> Result<(), Failure> {
        self.wait()?;
        let number = self.next_number;
        (self.next_number, self.is_urgent) = (number + 1, false);
        self.kept.push(number);
        self.kept.drain(..self.kept.len().saturating_sub(self.most_kept));
        let (metrics, folder, kept) = (self.metrics.clone(), self.folder.clone(), self.kept.clone());
        let topics = self.topics.clone();
        let write = move || {
            let bytes = folder.save(number, &checkpoint, output.as_ref(), &kept)?;
            commit(&topics, &checkpoint);
            metrics.checkpoints.fetch_add(1, Relaxed);
            metrics.checkpoint_bytes.store(bytes, Relaxed);
            tracing::debug!(number, bytes, "wrote a checkpoint");
            Ok(())
        };
        let started = thread::Builder::new().name("periodflow:save".to_owned()).spawn(write);
        self.writing = Some(started.map_err(|why| Failure::Failed(format!("cannot start a checkpoint: {why}")))?);
        Ok(())
    }
}

/// Tells the consumer groups of the offsets of a checkpoint that is on disk.
fn commit(topics: &[Topic], checkpoint: &Checkpoint) {
    topics.iter().for_each(|topic| topic.commit(checkpoint.manifest.inputs.iter().map(|input| &input.position)));
}
