//! Incidents as differential collections.

use differential_dataflow::lattice::Lattice;
use differential_dataflow::{ExchangeData, VecCollection};
use periodflow_detectors::{IncidentKind, IncidentStatus};
use serde::{Deserialize, Serialize};

use super::Incidents;
use crate::watch::changes;
use crate::{Key, Time};

/// An incident that is open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trouble {
    /// As in its [`Incident`](periodflow_detectors::Incident)s.
    pub id: u64,
    /// What was wrong when it opened.
    pub kind: IncidentKind,
    /// The row at which it began.
    pub position: u64,
}

/// What the incidents so far add up to.
pub trait OpenIncidents<'scope, T: Time, K: Key> {
    /// Each stream that is in trouble. It is retracted when its incident is resolved. See
    /// [`watch_incidents`](super::WatchIncidents::watch_incidents) for an example.
    fn open_incidents(self) -> VecCollection<'scope, T, (K, Trouble)>;
}

impl<'scope, T: Time, K: Key> OpenIncidents<'scope, T, K> for Incidents<'scope, T, K> {
    fn open_incidents(self) -> VecCollection<'scope, T, (K, Trouble)> {
        changes(self, "OpenIncidents", |key, incident| {
            let open = (key, Trouble { id: incident.id, kind: incident.kind, position: incident.position });
            match incident.status {
                IncidentStatus::Open | IncidentStatus::Restored => Some((open, 1)),
                IncidentStatus::Resolved => Some((open, -1)),
                _ => None,
            }
        })
    }
}

/// Sums up incidents whose key is `(tenant, key)`.
pub trait IncidentRollUps<'scope, T: Time, G> {
    /// For each tenant that has any, how many incidents of each kind are open. `examples/incidents.rs` uses it.
    fn incident_roll_ups(self) -> VecCollection<'scope, T, (G, Vec<(IncidentKind, u64)>)>;
}

impl<'scope, T: Time + Lattice, G: Key + ExchangeData, K: Key> IncidentRollUps<'scope, T, G>
    for Incidents<'scope, T, (G, K)>
{
    fn incident_roll_ups(self) -> VecCollection<'scope, T, (G, Vec<(IncidentKind, u64)>)> {
        let kinds = self.open_incidents().map(|((tenant, _), trouble)| (tenant, trouble.kind));
        kinds.reduce_named("IncidentRollUps", |_, counts, output| {
            output.push((counts.iter().map(|&(kind, open)| (*kind, open as u64)).collect(), 1isize));
        })
    }
}
