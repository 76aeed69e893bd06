//! Tells the trackers seeded stories, and checks what they make of them.

mod symbols;
mod timing;
mod values;

use periodflow_detectors::{Alert, Event};

/// The event, position and period of each alert.
type Story = Vec<(Event, u64, u64)>;

fn story<S>(alerts: &[Alert<S>]) -> Story {
    alerts.iter().map(|alert| (alert.event, alert.position, alert.period.unwrap_or(0))).collect()
}

fn events(story: &Story) -> Vec<Event> {
    story.iter().map(|told| told.0).collect()
}

fn positions(story: &Story, event: Event) -> Vec<u64> {
    story.iter().filter(|told| told.0 == event).map(|told| told.1).collect()
}

/// The position and period of the lock that holds at the end.
fn last_lock(story: &Story) -> Option<(u64, u64)> {
    let last = story.iter().rfind(|told| matches!(told.0, Event::Locked | Event::Lost))?;
    (last.0 == Event::Locked).then_some((last.1, last.2))
}
