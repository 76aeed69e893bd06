//! The incidents that are open, for the status page and for Alertmanager.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::{Arc, Mutex};

use periodflow::IncidentStatus;

use crate::failure::Failure;
use crate::locks::lock;
use crate::output::incident::{IncidentLine, ShownKey};
use crate::output::line::WatchLine;
use crate::output::sink::Sink;

#[derive(Clone, Default)]
pub struct OpenIncidentList(Arc<Mutex<BTreeMap<ShownKey, Arc<IncidentLine>>>>);

impl OpenIncidentList {
    pub fn get(&self, key: &ShownKey) -> Option<Arc<IncidentLine>> {
        lock(&self.0).get(key).cloned()
    }

    /// All of them by tenant and name, `size` at a time. The list may change in between, so no reader holds it up.
    pub fn batches(&self, size: usize) -> impl Iterator<Item = Vec<Arc<IncidentLine>>> + use<> {
        let (list, mut start) = (self.clone(), Unbounded);
        std::iter::from_fn(move || {
            let batch: Vec<_> =
                lock(&list.0).range((start.clone(), Unbounded)).take(size).map(|(_, line)| line.clone()).collect();
            start = Excluded(batch.last()?.key());
            Some(batch)
        })
    }
}

impl Sink<WatchLine> for OpenIncidentList {
    fn write(&mut self, line: &WatchLine) -> Result<(), Failure> {
        self.recall(line);
        Ok(())
    }

    fn recall(&mut self, line: &WatchLine) {
        match line {
            WatchLine::Incident(line) if line.status == IncidentStatus::Resolved => {
                _ = lock(&self.0).remove(&line.key())
            }
            WatchLine::Incident(line) => _ = lock(&self.0).insert(line.key(), Arc::new(line.clone())),
            WatchLine::Alert(_) => {}
        }
    }

    fn finish(&mut self) -> Result<(), Failure> {
        Ok(())
    }
}
