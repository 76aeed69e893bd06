//! What this process knows of each tenant that it owns: the roll-up, and the rows refused.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;

use periodflow::{IncidentKind, RollUp, Token};

use crate::text::{grouped, safe};

/// The most tenants that the metrics name. Each is several time series for Prometheus to keep.
pub const MOST_NAMED: usize = 100;
/// The most tenants that are shown, which is about a screenful.
const MOST_SHOWN: usize = 20;

/// A tenant's open incidents of each kind.
pub type OpenCounts = Vec<(IncidentKind, u64)>;
/// Changes to a collection that has one `V` for each tenant.
type Changes<V, T> = Vec<((Token, V), T, isize)>;

fn apply<V, T: Ord>(collection: &mut BTreeMap<Token, V>, mut changes: Changes<V, T>) {
    changes.sort_by(|left, right| (&left.1, left.2).cmp(&(&right.1, right.2)));
    for ((tenant, value), _, diff) in changes {
        _ = if diff > 0 { collection.insert(tenant, value) } else { collection.remove(&tenant) };
    }
}

#[derive(Default)]
pub struct TenantTotals {
    roll_ups: BTreeMap<Token, RollUp>,
    open: BTreeMap<Token, OpenCounts>,
    /// The rows refused, for the first tenants to reach their cap. The rest count under `None`.
    pub refused: BTreeMap<Option<Token>, u64>,
}

impl TenantTotals {
    /// Applies the changes to the collections of roll-ups, which must be those of complete times.
    pub fn update<T: Ord>(&mut self, roll_ups: Changes<RollUp, T>, open: Changes<OpenCounts, T>) {
        apply(&mut self.roll_ups, roll_ups);
        apply(&mut self.open, open);
    }

    /// The `most` tenants with the most open incidents, then the sums of the rest if there are any, under `None`.
    pub fn most_troubled(&self, most: usize) -> Vec<(Option<&Token>, OpenCounts)> {
        let mut all: Vec<_> = self.open.iter().map(|(tenant, counts)| (Some(tenant), counts.clone())).collect();
        all.sort_by_key(|(_, counts)| Reverse(counts.iter().map(|(_, open)| open).sum::<u64>()));
        let mut others = BTreeMap::new();
        for (kind, open) in all.drain(most.min(all.len())..).flat_map(|(_, counts)| counts) {
            *others.entry(kind).or_default() += open;
        }
        all.extend((!others.is_empty()).then(|| (None, others.into_iter().collect())));
        all
    }

    /// The open incidents as lines for people.
    pub fn incident_summary(&self) -> String {
        let line = |(tenant, counts): (Option<&Token>, OpenCounts)| {
            let name = tenant.map_or("other tenants".to_owned(), |tenant| format!("tenant {}", safe(tenant.as_str())));
            let counts: Vec<_> =
                counts.iter().map(|(kind, open)| format!("{} {}", grouped(*open), kind.name())).collect();
            format!("{name}: open incidents: {}\n", counts.join(", "))
        };
        self.most_troubled(MOST_SHOWN).into_iter().map(line).collect()
    }

    /// Counts refused rows, and says whether they are the first of a tenant that is named.
    pub fn refuse(&mut self, tenant: &Token, rows: u64) -> bool {
        let name = Some(tenant.clone());
        let (is_known, has_room) = (self.refused.contains_key(&name), self.refused.len() < MOST_NAMED);
        *self.refused.entry(name.filter(|_| is_known || has_room)).or_default() += rows;
        !is_known && has_room
    }

    /// The `most` tenants with the most streams, then the sum of the rest if there are any, under `None`.
    pub fn largest(&self, most: usize) -> Vec<(Option<&Token>, RollUp)> {
        let mut all: Vec<_> = self.roll_ups.iter().collect();
        all.sort_by_key(|(_, roll_up)| Reverse(roll_up.locked + roll_up.broken));
        let rest = all.split_off(most.min(all.len()));
        let mut others = RollUp::default();
        for (_, roll_up) in &rest {
            (others.locked, others.broken) = (others.locked + roll_up.locked, others.broken + roll_up.broken);
        }
        let named = all.into_iter().map(|(tenant, roll_up)| (Some(tenant), roll_up.clone()));
        named.chain((!rest.is_empty()).then_some((None, others))).collect()
    }

    /// The roll-ups as lines for people.
    pub fn summary(&self, has_tenants: bool) -> String {
        let mut lines = String::new();
        for (tenant, RollUp { locked, broken, commonest, .. }) in self.largest(MOST_SHOWN) {
            let name = match tenant {
                Some(tenant) if has_tenants => format!("tenant {}", safe(tenant.as_str())),
                Some(_) => "all streams".to_owned(),
                None => format!("{} more tenants", grouped((self.roll_ups.len() - MOST_SHOWN) as u64)),
            };
            let periods: Vec<_> =
                commonest.iter().map(|(period, streams)| format!("{period} ({})", grouped(*streams))).collect();
            let periods = if periods.is_empty() { String::new() } else { format!("; periods {}", periods.join(", ")) };
            let _ = writeln!(lines, "{name}: {} locked, {} broken{periods}", grouped(locked), grouped(broken));
        }
        if lines.is_empty() { "no stream is locked or broken\n".to_owned() } else { lines }
    }
}
