//! Tells the incident tracker seeded histories, and checks what a person would be told.

mod declared;
mod learnt;
mod odd;
mod patterns;
mod schedules;

use periodflow_detectors::{Incident, IncidentKind, IncidentStatus};

use schedules::seconds;

/// An incident's kind, and when it opened and was resolved.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Page {
    kind: IncidentKind,
    opened: f64,
    resolved: f64,
}

/// The incidents that opened after `from`. It checks that each is resolved before the next opens.
fn pages(told: &[Incident], from: f64) -> Vec<Page> {
    let page = |pair: &[Incident]| {
        let (open, end) = (&pair[0], pair.get(1));
        assert_eq!(open.status, IncidentStatus::Open);
        assert!(end.is_none_or(|end| (end.status, end.id) == (IncidentStatus::Resolved, open.id)), "{pair:?}");
        let resolved = end.map_or(f64::INFINITY, |end| seconds(end.time));
        Page { kind: open.kind, opened: seconds(open.time), resolved }
    };
    told.chunks(2).map(page).filter(|page| page.opened > from).collect()
}

/// Checks that there is one incident, of this kind, which opened within `opened` and was resolved by `resolved`.
#[track_caller]
fn assert_one(pages: &[Page], kind: IncidentKind, opened: std::ops::RangeInclusive<f64>, resolved: f64) {
    let is_right = |page: &Page| page.kind == kind && opened.contains(&page.opened) && page.resolved <= resolved;
    assert!(matches!(pages, [page] if is_right(page)), "{pages:?} is not one {kind:?} in {opened:?} to {resolved}");
}
