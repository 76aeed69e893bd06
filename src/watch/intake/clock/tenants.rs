//! The tenants' own clocks, and how each relates to its input's.
//!
//! A tenant whose times do not fit the input's clock gets a *skew*: the difference between the two. Its
//! rows are placed on the input's clock by that, and never move it. A row is late only if it is behind
//! its own tenant's rows.

use std::collections::HashMap;

use periodflow::Token;

use super::doubt::{Arrival, DoubtedRow, Standing};
use super::{DAY, FAR_VOTE, Fit, InputClock, NOTED_SKEW, Ruling, Rulings, USUAL_STEPS};

/// Tenants that have been quiet for a day are forgotten when there are this many, or twice as many as were kept.
const FEWEST_TO_PRUNE: usize = 4096;

#[derive(Clone, Copy)]
pub struct TenantClock {
    /// Its time less the input's clock. `None` while it keeps to that clock.
    pub skew: Option<i64>,
    /// Whether it has kept to the input's clock, so that being behind means only that its rows are delayed.
    pub has_kept_time: bool,
    /// The time of its last row, and the step to that.
    pub last: Option<(i64, i64)>,
    /// Its newest time that is trusted.
    pub newest: i64,
    /// The latest place of its rows, and what that was when the skew last changed. No row is put before the second.
    pub places: (i64, i64),
}

impl TenantClock {
    const NEW: Self =
        TenantClock { skew: None, has_kept_time: false, last: None, newest: i64::MIN, places: (i64::MIN, i64::MIN) };

    fn set_skew(&mut self, skew: Option<i64>) {
        (self.skew, self.places.1) = (skew, self.places.0);
    }

    /// Notes a row that fits the tenant's skew, and returns its place.
    #[inline]
    fn place(&mut self, time: i64, place: i64) -> i64 {
        if time > self.newest {
            self.last = Some((time, self.last.map_or(0, |(last, _)| time.saturating_sub(last))));
            self.newest = time;
        }
        let place = place.max(self.places.1);
        self.places.0 = self.places.0.max(place);
        place
    }
}

#[derive(Default)]
pub struct TenantClocks {
    pub all: HashMap<Token, TenantClock, foldhash::fast::RandomState>,
    /// How many were left by the last pruning.
    pub kept: usize,
}

impl TenantClocks {
    #[inline]
    fn with<T>(&mut self, tenant: &Token, now: i64, change: impl FnOnce(&mut TenantClock) -> T) -> T {
        if let Some(own) = self.all.get_mut(tenant) {
            return change(own);
        }
        if self.all.len() >= FEWEST_TO_PRUNE.max(2 * self.kept) {
            self.all.retain(|_, own| own.places.0 >= now.saturating_sub(DAY));
            self.kept = self.all.len();
        }
        change(self.all.entry(tenant.clone()).or_insert(TenantClock::NEW))
    }
}

impl InputClock {
    #[inline]
    fn tenant<T>(&mut self, tenant: &Token, change: impl FnOnce(&mut TenantClock) -> T) -> T {
        self.tenants.with(tenant, self.watermark.level, change)
    }

    /// The place of a row that is on the input's clock at `place`.
    #[inline]
    pub(super) fn place_in_time(&mut self, tenant: &Token, time: i64, place: i64) -> i64 {
        self.tenant(tenant, |own| {
            if own.skew.is_some() {
                own.set_skew(None);
                own.newest = own.newest.min(time);
            }
            own.has_kept_time = true;
            own.place(time, place)
        })
    }

    /// Takes a row that is not on the input's clock.
    pub(super) fn see_out_of_time(&mut self, tenant: &Token, row: Arrival, rulings: &mut Rulings) {
        let own = self.tenant(tenant, |own| *own);
        let place = row.time.saturating_sub(own.skew.unwrap_or(self.offset));
        match self.fit(row, place) {
            Fit::Ahead => {
                let is_usual = |(last, step): (i64, i64)| {
                    row.time.saturating_sub(last)
                        <= self.allowance.nanoseconds.saturating_add(step.saturating_mul(USUAL_STEPS))
                };
                let standing = match own.skew {
                    Some(_) => Standing::Skewed,
                    None if self.tenants.all.len() == 1 || own.last.is_some_and(is_usual) => Standing::Sound,
                    None => Standing::Jumped,
                };
                self.doubt(DoubtedRow { tenant: Some(tenant.clone()), row, place, standing }, rulings);
            }
            Fit::Within => {
                let place = self.tenant(tenant, |own| own.place(row.time, place));
                self.accept_skewed(tenant, row, place, rulings);
            }
            Fit::Behind if row.time < own.newest.saturating_sub(self.allowance.nanoseconds) => {
                self.see_behind(Some(tenant), row, own.newest.abs_diff(row.time), rulings);
            }
            Fit::Behind => self.skew_to(tenant, row, rulings),
        }
    }

    /// Takes a row that is ahead of those around it.
    pub(super) fn refute_tenant(&mut self, doubted: &DoubtedRow, rulings: &mut Rulings) {
        let Some(tenant) = &doubted.tenant else { return };
        let (own, row) = (self.tenant(tenant, |own| *own), doubted.row);
        // An earlier row of the same doubt may have changed the skew.
        let place = row.time.saturating_sub(own.skew.unwrap_or(self.offset));
        let ahead = place.saturating_sub(self.newest.unwrap_or(place));
        let is_stray = own.last.is_some_and(|(last, step)| Self::is_far(row.time.saturating_sub(last), step));
        if is_stray && ahead > DAY {
            self.tenant(tenant, |own| own.last = Some((row.time, 0)));
            rulings.push((row, Ruling::Ahead(ahead.unsigned_abs())));
        } else if own.skew.is_none() && (0..=NOTED_SKEW).contains(&ahead) {
            self.wait_for_clock(row, place, rulings);
        } else {
            self.skew_to(tenant, row, rulings);
        }
    }

    /// Gives a tenant the skew that puts `row` at the input's newest time.
    fn skew_to(&mut self, tenant: &Token, row: Arrival, rulings: &mut Rulings) {
        let (newest, offset) = (self.newest.unwrap_or(row.time).max(self.earliest_place(row)), self.offset);
        let (place, before) = self.tenant(tenant, |own| {
            let (place, before) = (newest.max(own.places.0), own.skew.unwrap_or(offset));
            own.set_skew(Some(row.time.saturating_sub(place)));
            own.places = (place, place);
            // One row could be wrong, so the tenant's clock moves only as far as two agree.
            own.newest = own.newest.max(own.last.map_or(i64::MIN, |(last, _)| last.min(row.time)));
            own.last = Some((row.time, own.last.map_or(0, |(_, step)| step)));
            (place, before)
        });
        let skew = row.time.saturating_sub(place);
        if skew.abs_diff(before).min(skew.abs_diff(offset)) > NOTED_SKEW.unsigned_abs() {
            rulings.push((row, Ruling::Skewed(tenant.clone(), skew.saturating_sub(offset))));
        }
        self.accept_skewed(tenant, row, place, rulings);
    }

    /// If the skewed rows outnumber the others, this tenant's clock becomes the input's.
    fn accept_skewed(&mut self, tenant: &Token, row: Arrival, place: i64, rulings: &mut Rulings) {
        self.accept_aside(row, place, rulings);
        let (own, offset) = (self.tenant(tenant, |own| *own), self.offset);
        let is_delayed = own.has_kept_time && own.skew < Some(offset);
        if let Some(skew) = own.skew.filter(|_| !is_delayed && self.is_outvoted(FAR_VOTE)) {
            self.set_offset(skew);
        }
    }

    /// The tenants that kept to the old offset now have it as their skew.
    pub(super) fn skew_all(&mut self) {
        for own in self.tenants.all.values_mut() {
            (own.skew, own.has_kept_time) = (own.skew.or(Some(self.offset)), false);
        }
    }
}
