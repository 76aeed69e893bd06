//! Tells the user what an input's clock has ruled.

use super::clock::Ruling;
use crate::input::place_in;
use crate::text::{duration, safe};
use crate::watch::metrics::{SkipReason, SkippedRows};

pub struct RulingLog {
    /// The input's name, safe for a terminal.
    pub name: String,
    /// The rulings that have cost no row. The 1st, 2nd, 4th, 8th and so on are told.
    pub notices: u64,
}

impl RulingLog {
    #[cold]
    pub fn tell(&mut self, skipped: &SkippedRows, line: u64, ruling: Ruling) {
        let (place, span) = (|| place_in(&self.name, line), |nanoseconds: u64| duration(nanoseconds as f64 / 1e9));
        let mut notice = |words: &dyn Fn() -> String| {
            self.notices += 1;
            if self.notices.is_power_of_two() {
                tracing::warn!("{}: {}", place(), words());
            }
        };
        match ruling {
            Ruling::Late(by) => skipped.tell(SkipReason::Late, || {
                format!(
                    "{}: the row is {} behind the newest; sort the rows by time, or raise --lateness",
                    place(),
                    span(by)
                )
            }),
            Ruling::Ahead(by) => skipped.tell(SkipReason::Bad, || {
                format!("{}: the row is {} ahead of those around it; check its sender's clock", place(), span(by))
            }),
            Ruling::Waits(by) => notice(&|| {
                format!(
                    "the row is {} ahead of those around it, and waits for its time; check its sender's clock",
                    span(by)
                )
            }),
            Ruling::Skewed(tenant, by) => notice(&|| {
                let (tenant, side) = (safe(tenant.as_str()), if by < 0 { "behind" } else { "ahead of" });
                format!(
                    "tenant {tenant} is {} {side} the others, and is judged by its own clock",
                    span(by.unsigned_abs())
                )
            }),
            Ruling::SetBack(by) => {
                tracing::warn!("{}: most rows are {} behind the clock, so it is set back", place(), span(by))
            }
            Ruling::Placed(_) | Ruling::Kept => {}
        }
    }
}
