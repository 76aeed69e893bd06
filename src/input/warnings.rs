//! Warnings about inputs. A run may read an input several times, and gives each warning once.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use super::error::display_name;
use crate::locks::lock;
use crate::text::safe;

/// Clones share their record of what has been told.
#[derive(Clone, Debug, Default)]
pub struct Warnings {
    pub file: Arc<str>,
    /// Files and topics.
    told: Arc<Mutex<HashSet<[String; 2]>>>,
}

impl Warnings {
    pub fn about(&self, file: &Arc<str>) -> Self {
        Warnings { file: file.clone(), told: self.told.clone() }
    }

    /// Whether this is the run's first warning on `topic` for this file.
    pub fn is_first(&self, topic: &str) -> bool {
        lock(&self.told).insert([self.file.to_string(), topic.to_owned()])
    }

    pub fn warn(&self, message: &str) {
        if self.is_first(message) {
            tracing::warn!("{}: {}", safe(display_name(&self.file)), safe(message));
        }
    }
}
