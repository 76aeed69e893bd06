//! Puts the breaks of a series into its report.

use crate::api::{Break, Report, Token};

/// The most breaks that a report lists.
const MOST_BREAKS: usize = 1000;

/// Where a position of a series lies among its rows.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// The first row at or after it.
    pub(super) row: usize,
    pub(super) time: Option<i64>,
}

/// Gives the place of each position, and of the one after the last.
pub(super) type Places<'a> = &'a dyn Fn(usize) -> Place;

/// Gathers breaks, and keeps the heaviest.
#[derive(Default)]
pub(super) struct BreakList {
    kept: Vec<Break>,
    count: usize,
}

impl BreakList {
    pub(super) fn push(&mut self, each: Break) {
        self.count += 1;
        self.kept.push(each);
        if self.kept.len() == 2 * MOST_BREAKS {
            self.shorten();
        }
    }

    fn shorten(&mut self) {
        self.kept.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        self.kept.truncate(MOST_BREAKS);
    }

    pub(super) fn add_to(mut self, report: &mut Report<Token>) {
        report.state_bytes += (self.kept.capacity() * size_of::<Break>()) as u64;
        self.shorten();
        self.kept.sort_by_key(|each| (each.time, each.start));
        if self.count > MOST_BREAKS {
            report.notes.push(format!("Only the {MOST_BREAKS} largest of the {} breaks are listed.", self.count));
        }
        report.breaks = Some(self.kept);
    }
}
