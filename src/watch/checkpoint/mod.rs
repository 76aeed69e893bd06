//! Checkpoints: which one a run resumes from, and writing the next in the background.
//!
//! All processes give a checkpoint the same number, and begin one only when all have finished the one
//! before. A resumed run numbers its own above any that a process has, so files of two runs never mix.

mod folder;
mod format;

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Instant;

pub use folder::{Folder, Stock};
pub use format::{Checkpoint, Manifest, Part};
use serde_json::{Value, json};

use super::{Args, Run};
use crate::failure::Failure;

/// The options that a resumed run must share with the run that it resumes.
pub fn options(args: &Args) -> BTreeMap<String, String> {
    let mut options = BTreeMap::new();
    let files: Vec<_> = args.files.iter().map(|path| path.to_string_lossy()).filter(|name| name != "-").collect();
    let rest = json!({ "json": args.json, "processes": args.cluster.processes });
    for group in [json!(args.input), json!(args.tracking), rest] {
        let Value::Object(fields) = group else { continue };
        for (name, value) in fields {
            let text = match value {
                // A limit may have to be raised for the run to get any further.
                _ if matches!(&*name, "max_line" | "max_depth" | "max_columns") => continue,
                Value::Null | Value::Bool(false) => continue,
                Value::Array(values) if values.is_empty() => continue,
                Value::Bool(true) => "set".to_owned(),
                value => serde_json::from_value(value.clone())
                    .ok()
                    .filter(|_| value.is_object())
                    .map_or(value.to_string(), |span| humantime::format_duration(span).to_string()),
            };
            options.insert(format!("--{}", name.replace('_', "-")), text);
        }
    }
    options.insert("the list of files".to_owned(), json!(files).to_string());
    options
}

/// Each option that differs, in words.
fn differences(then: &BTreeMap<String, String>, now: &BTreeMap<String, String>) -> Option<String> {
    let names = then.keys().chain(now.keys().filter(|name| !then.contains_key(*name)));
    let describe = |name: &String| {
        let [then, now] = [then, now].map(|options| options.get(name).map_or("not set", String::as_str));
        (then != now).then(|| format!("{name} was {then} and is now {now}"))
    };
    names.filter_map(describe).reduce(|all, next| format!("{all}, {next}"))
}

/// The newest checkpoint that every process has. `None` if there is nothing to resume.
pub fn choose(stocks: &[&Stock], folder: &Folder) -> Result<Option<u64>, Failure> {
    let is_everywhere = |number: &u64| stocks.iter().all(|stock| stock.sound.contains(number));
    let newest = stocks.iter().flat_map(|stock| &stock.sound).copied().filter(is_everywhere).max();
    if newest.is_none() && stocks.iter().any(|stock| stock.is_precious) {
        let whose = if stocks.len() > 1 { " that every process has" } else { "" };
        return Err(Failure::Failed(format!(
            "{} holds no sound checkpoint{whose}; restore the files, or start afresh with another --checkpoint and --output",
            folder.path().display()
        )));
    }
    Ok(newest)
}

/// Writes checkpoints, one at a time, while the dataflow goes on.
pub struct Saver {
    run: Arc<Run>,
    folder: Arc<Folder>,
    next_number: u64,
    /// The checkpoints worth keeping, oldest first.
    kept: Vec<u64>,
    writing: Option<JoinHandle<Result<(), Failure>>>,
    rested_since: Instant,
}

impl Saver {
    pub fn new(run: Arc<Run>, folder: Arc<Folder>, stocks: &[&Stock], resumed: Option<u64>) -> Self {
        let next_number =
            stocks.iter().filter_map(|stock| stock.newest).max().map_or(0, |newest| newest.saturating_add(1));
        Saver {
            run,
            folder,
            next_number,
            kept: resumed.into_iter().collect(),
            writing: None,
            rested_since: Instant::now(),
        }
    }

    /// Whether the last checkpoint is on disk, and has been for long enough.
    pub fn is_due(&mut self) -> Result<bool, Failure> {
        if self.writing.as_ref().is_some_and(JoinHandle::is_finished) {
            self.wait()?;
        }
        Ok(self.writing.is_none() && self.rested_since.elapsed() >= self.run.args.checkpoint_every)
    }

    /// Waits until the last checkpoint is on disk.
    pub fn wait(&mut self) -> Result<(), Failure> {
        let Some(writing) = self.writing.take() else { return Ok(()) };
        let outcome =
            writing.join().unwrap_or_else(|_| Err(Failure::Failed("writing a checkpoint panicked".to_owned())));
        self.rested_since = Instant::now();
        outcome
    }

    /// Starts to write a checkpoint. `output` is synced first, so that it holds all that the checkpoint counts.
    pub fn save(&mut self, checkpoint: Checkpoint, output: Option<File>) -> Result<(), Failure> {
        self.wait()?;
        let number = self.next_number;
        self.next_number += 1;
        self.kept.push(number);
        // One to fall back on, and in a cluster one more, because a peer may be a checkpoint behind.
        let most = if self.run.args.cluster.processes > 1 { 3 } else { 2 };
        self.kept.drain(..self.kept.len().saturating_sub(most));
        let (run, folder, kept) = (self.run.clone(), self.folder.clone(), self.kept.clone());
        let write = move || {
            let bytes = folder.save(number, &checkpoint, output.as_ref(), &kept)?;
            run.metrics.checkpoints.fetch_add(1, Relaxed);
            run.metrics.checkpoint_bytes.store(bytes, Relaxed);
            tracing::debug!(number, bytes, "wrote a checkpoint");
            Ok(())
        };
        let started = thread::Builder::new().name("periodflow:save".to_owned()).spawn(write);
        self.writing = Some(started.map_err(|why| Failure::Failed(format!("cannot start a checkpoint: {why}")))?);
        Ok(())
    }
}
