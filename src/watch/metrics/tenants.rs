//! What this process knows of each tenant that it owns: the roll-up, and the rows refused.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;

use periodflow::{RollUp, Token};

use crate::text::{grouped, safe};

/// The most tenants that the metrics name. Each is several time series for Prometheus to keep.
pub const MOST_NAMED: usize = 100;
/// The most tenants that are shown, which is about a screenful.
const MOST_SHOWN: usize = 20;

#[derive(Default)]
pub struct TenantTotals {
    roll_ups: BTreeMap<Token, RollUp>,
    /// The rows refused, for the first tenants to reach their cap. The rest count under `None`.
    pub refused: BTreeMap<Option<Token>, u64>,
}

impl TenantTotals {
    /// Applies the changes to the collection of roll-ups, which must be those of complete times.
    pub fn update<T: Ord>(&mut self, mut changes: Vec<((Token, RollUp), T, isize)>) {
        changes.sort_by(|left, right| (&left.1, left.2).cmp(&(&right.1, right.2)));
        for ((tenant, roll_up), _, diff) in changes {
            if diff > 0 {
                self.roll_ups.insert(tenant, roll_up);
            } else {
                self.roll_ups.remove(&tenant);
            }
        }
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
