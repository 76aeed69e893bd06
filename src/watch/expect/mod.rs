//! `--expect`: the schedules and the quiet hours that are known, and which of them apply to a stream.

mod cron;
mod file;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use file::{Entries, Entry, NamePattern, parse_entries};
use periodflow::{Expectation, Expectations, Sensitivity, Token};

use super::args::WatchArgs;
use super::record::StreamKey;
use crate::failure::Failure;
use crate::input::stream_name;
use crate::locks::lock;
use crate::text::safe;

/// The index of the first entry that matches a stream, and those of all its quiet hours.
type Matches = (Option<usize>, Vec<usize>);

pub struct Expected {
    entries: Entries,
    sensitivity: Sensitivity,
    /// The streams that are expected even if they never come.
    pub named: Vec<StreamKey>,
    /// So that streams share their expectations.
    made: Mutex<HashMap<Matches, Arc<Expectation>>>,
}

impl Expected {
    /// Reads the file, if there is one.
    pub fn load(args: &WatchArgs) -> Result<Arc<Self>, Failure> {
        let mut entries = Entries::default();
        if let Some(path) = &args.incidents.expect {
            let name = path.display();
            let text =
                std::fs::read_to_string(path).map_err(|why| Failure::Failed(format!("cannot read {name}: {why}")))?;
            entries = parse_entries(&text).map_err(|(at, why)| {
                let line = 1 + text.bytes().take(at.start).filter(|&byte| byte == b'\n').count();
                Failure::Failed(format!("{name}:{line}: {}", why.trim_end()))
            })?;
            if !args.is_timed()
                && (!entries.quiet.is_empty() || entries.streams.iter().any(|entry| entry.says.is_declared()))
            {
                return Err(Failure::Usage(format!(
                    "the schedules in {name} need times; add --time or --arrival-time"
                )));
            }
        }
        let sensitivity = args.incidents.sensitivity.into();
        let mut expected = Expected { entries, sensitivity, named: Vec::new(), made: Mutex::default() };
        let named = expected.entries.streams.iter().filter_map(|entry| named_key(entry, args));
        expected.named = named.filter(|key| expected.of(key).is_declared()).collect();
        Ok(Arc::new(expected))
    }

    fn of(&self, (tenant, key): &StreamKey) -> Arc<Expectation> {
        let (Entries { streams, quiet }, name) = (&self.entries, stream_name(key.as_str()));
        let first = streams.iter().position(|entry| entry.applies_to(tenant, &name));
        let windows = (0..quiet.len()).filter(|&index| quiet[index].applies_to(tenant, &name)).collect();
        let make = |(first, windows): &Matches| {
            let own = first.map(|index| streams[index].says.clone()).unwrap_or_default().sensitivity(self.sensitivity);
            Arc::new(
                windows
                    .iter()
                    .map(|&index| &quiet[index].says)
                    .fold(own, |own, (starts, span)| own.quiet(starts.clone(), *span)),
            )
        };
        lock(&self.made).entry((first, windows)).or_insert_with_key(make).clone()
    }

    pub fn as_function(self: Arc<Self>) -> Expectations<StreamKey> {
        Arc::new(move |key| self.of(key))
    }
}

impl<T> Entry<T> {
    fn applies_to(&self, tenant: &Token, name: &str) -> bool {
        self.stream.matches(name) && self.tenant.matches(tenant.as_str())
    }
}

/// The one stream that an entry with a schedule names, if it has no glob.
fn named_key(entry: &Entry<Expectation>, args: &WatchArgs) -> Option<StreamKey> {
    let NamePattern::Plain(name) = &entry.stream else { return None };
    // Where a key's own cells hold a slash, its name does not show where they part.
    let keys = args.input.options.key.len();
    let is_clear = keys <= 1
        || name.as_str().matches('/').count()
            < keys + usize::from(args.input.options.value.len() > 1 || args.input.options.all_values);
    match &entry.tenant {
        NamePattern::Plain(tenant) if is_clear && args.tracking.tenant.is_some() => {
            Some((tenant.clone(), name.clone()))
        }
        NamePattern::Any if is_clear && args.tracking.tenant.is_none() => Some((Token::default(), name.clone())),
        _ => {
            if entry.says.is_declared() {
                tracing::warn!(
                    "{} is expected only once it has come, since its entry does not name one tenant's one stream",
                    safe(name.as_str())
                );
            }
            None
        }
    }
}
