//! An input's clock: which rows move it, where each row is placed on it, and which rows are passed over.
//!
//! The clock is the newest time that is trusted, and the [`watermark`] trails it by the allowance for
//! lateness. A row that is ahead by more than the usual step is in [`doubt`] until later rows agree with
//! it or refute it, so no single row moves the clock far. Each of the [`tenants`] may keep its own time.
//!
//! Should the clock go wrong all the same, the rows outvote it. It cannot go back, so it then keeps an
//! *offset* from the rows' times. Every decision is made row by row, so none depends on batching.

mod allowance;
mod doubt;
mod stored;
mod tenants;
#[cfg(test)]
mod tests;
mod watermark;

use periodflow::Token;

use crate::input::DAY;
use allowance::Allowance;
pub use doubt::Arrival;
use doubt::{Doubt, DoubtedRow, Standing};
use tenants::TenantClocks;
use watermark::Watermark;

/// A row is trusted at once if it is ahead by no more than the allowance and this many usual steps.
const USUAL_STEPS: i64 = 2;
/// A step is *far* if it is longer than a day, and than this many usual steps.
const FAR_STEPS: i64 = 8;
/// It takes this many rows to confirm a far step.
const FAR_WITNESSES: usize = 8;
/// Rows confirm a step once they span more than the allowance, or are this many.
const BURST_WITNESSES: usize = 64;
/// A doubt is settled at this many rows, whatever they are.
const MOST_DOUBTED: usize = if cfg!(test) { 150 } else { 4096 };
/// A clock that is off by more than this is warned of. A tenant that is ahead by less just waits.
const NOTED_SKEW: i64 = 60_000_000_000;
/// A row on the clock gives it this much support, and a row that is far from it takes as much away.
const FAR_VOTE: i64 = 8;
/// A row that is a little ahead takes less, since it only has to wait, where a row behind would be lost.
const NEAR_VOTE: i64 = 1;
/// The support of a clock that has just been set, and the most that it can gain.
const SUPPORT: (i64, i64) = (FAR_VOTE * FAR_WITNESSES as i64, FAR_VOTE << 20);

/// What has been decided of a row.
#[derive(Debug, PartialEq)]
pub enum Ruling {
    /// It is judged when the clock is at this time, which is not its own.
    Placed(i64),
    /// It is judged at its own time. Of a row that has just come, this goes without saying.
    Kept,
    /// It is passed over, being this far behind the newest.
    Late(u64),
    /// It is passed over, being this far ahead of the rows around it.
    Ahead(u64),
    /// Besides: it waits this long for the clock.
    Waits(u64),
    /// Besides: its tenant's clock is now taken to be this far ahead of the input's.
    Skewed(Token, i64),
    /// Besides: the input's times have gone back by this much.
    SetBack(u64),
}

pub type Rulings = Vec<(Arrival, Ruling)>;

#[derive(PartialEq)]
enum Fit {
    Behind,
    Within,
    Ahead,
}

pub struct InputClock {
    pub allowance: Allowance,
    newest: Option<i64>,
    /// The same, but for what other inputs or the wall have added.
    newest_row: Option<i64>,
    /// The latest place of any row.
    pub heard: i64,
    /// The last three steps of `newest`. Their median is the usual step.
    steps: [i64; 3],
    /// The rows' times less the clock.
    pub offset: i64,
    support: i64,
    pub watermark: Watermark,
    doubt: Doubt,
    /// Doubted rows that are to be seen again now that the clock has moved, the first one last.
    revisited: Vec<DoubtedRow>,
    /// The row that has just come, which needs no [`Ruling::Kept`].
    arriving: Option<u64>,
    /// The watermark before it came.
    released: i64,
    tenants: TenantClocks,
}

impl InputClock {
    /// With no `lateness`, the allowance is learnt.
    pub fn new(lateness: Option<i64>) -> Self {
        InputClock {
            allowance: Allowance::new(lateness),
            newest: None,
            newest_row: None,
            heard: i64::MIN,
            steps: [0; 3],
            offset: 0,
            support: SUPPORT.0,
            watermark: Watermark::at(i64::MIN),
            doubt: Doubt::default(),
            revisited: Vec::new(),
            arriving: None,
            released: i64::MIN,
            tenants: TenantClocks::default(),
        }
    }

    /// Takes the input's next row. A row that gets no ruling and is not [`doubted`](Self::doubted) is kept.
    #[inline]
    pub fn push(&mut self, tenant: Option<&Token>, row: Arrival, rulings: &mut Rulings) {
        (self.arriving, self.released) = (Some(row.sequence), self.watermark.level);
        self.see(tenant, row, rulings);
        if !self.revisited.is_empty() {
            self.revisit(rulings);
        }
    }

    /// The sequences of the rows that are in doubt.
    pub fn doubted(&self) -> impl Iterator<Item = u64> {
        self.doubt.rows.iter().map(|doubted| doubted.row.sequence)
    }

    /// Trusts the doubted rows up to the time `reached`, which something other than the rows bears out.
    pub fn confirm(&mut self, reached: i64, rulings: &mut Rulings) {
        (self.arriving, self.released) = (None, self.watermark.level);
        while let Some(index) = (0..self.doubt.rows.len()).min_by_key(|&index| self.doubt.rows[index].place)
            && self.doubt.rows[index].place <= reached
        {
            self.leap_to(index);
            self.revisit(rulings);
        }
    }

    /// Learns that other inputs have taken the run's clock to `time`.
    pub fn catch_up(&mut self, time: i64, rulings: &mut Rulings) {
        if time > self.watermark.level {
            self.confirm(time, rulings);
            self.newest = self.newest.max(Some(time));
            self.watermark.raise(time, time);
        }
    }

    /// Ends the input, at the wall's time `now`. Unless it `is_final`, a later run may still settle a lone row.
    pub fn finish(&mut self, is_final: bool, now: i64, rulings: &mut Rulings) {
        (self.arriving, self.released) = (None, self.watermark.level);
        while !self.doubt.rows.is_empty() {
            let (is_far, is_lone) = (self.is_doubt_far(), self.doubt.witnesses == 1);
            let is_future = self.doubt.earliest().is_some_and(|first| first.row.time > now.saturating_add(DAY));
            match self.doubt.earliest_index() {
                None => self.refute(rulings),
                Some(_) if is_far && is_lone && is_future => self.refute(rulings),
                Some(_) if !is_final && (is_far || is_lone) => break,
                Some(index) if !is_far && is_final || !is_lone && self.doubt.is_backed() => self.leap_to(index),
                Some(index) if self.newest.is_none() || self.is_doubt_outlasted() => self.leap_to(index),
                Some(_) if !is_final => break,
                Some(_) if is_lone => {
                    let rows = std::mem::take(&mut self.doubt).rows;
                    rows.iter().for_each(|doubted| self.accept_aside(doubted.row, doubted.place, rulings));
                }
                Some(_) => self.refute(rulings),
            }
            self.revisit(rulings);
        }
        self.newest.inspect(|&newest| self.watermark.raise(newest, newest));
    }

    #[inline]
    fn usual_step(&self) -> i64 {
        let [first, second, third] = self.steps;
        first.min(second).max(first.max(second).min(third))
    }

    /// How far ahead a row may be, and be trusted at once.
    #[inline]
    pub fn tolerance(&self) -> i64 {
        self.allowance.nanoseconds.saturating_add(self.usual_step().saturating_mul(USUAL_STEPS))
    }

    fn is_far(step: i64, usual: i64) -> bool {
        step > DAY.max(usual.saturating_mul(FAR_STEPS))
    }

    fn doubted_step(&self) -> Option<i64> {
        self.doubt.earliest().zip(self.newest).map(|(first, newest)| first.place.saturating_sub(newest))
    }

    fn is_doubt_far(&self) -> bool {
        self.doubted_step().is_some_and(|step| Self::is_far(step, self.usual_step()))
    }

    /// Even a wrong clock measures spans rightly. So rows that span as long as their step show that so much time
    /// has passed, though every other tenant is silent. A tenant that is new may just be sending a batch.
    fn is_doubt_outlasted(&self) -> bool {
        let own = self.doubt.earliest().and_then(|first| self.tenants.all.get(first.tenant.as_ref()?));
        own.is_some_and(|own| own.has_kept_time) && self.doubted_step().is_some_and(|step| self.doubt.span() >= step)
    }

    /// Rows that came after a doubted one may have been released, and it must rank after them.
    #[inline]
    fn earliest_place(&self, row: Arrival) -> i64 {
        let is_doubted = self.arriving != Some(row.sequence);
        self.watermark.level.max(self.released.saturating_add(is_doubted.into()))
    }

    #[inline]
    fn fit(&self, row: Arrival, place: i64) -> Fit {
        match self.newest.map(|newest| place.saturating_sub(newest)) {
            _ if place < self.earliest_place(row) => Fit::Behind,
            Some(step) if step <= self.allowance.nanoseconds || step <= self.tolerance() => Fit::Within,
            _ => Fit::Ahead,
        }
    }

    #[inline]
    fn see(&mut self, tenant: Option<&Token>, row: Arrival, rulings: &mut Rulings) {
        let place = row.time.saturating_sub(self.offset);
        match (self.fit(row, place), tenant) {
            (Fit::Within, _) => self.see_in_time(tenant, row, place, rulings),
            (Fit::Behind, _) if self.has_overtaken(tenant, place) => self.see_overtaken(tenant, row, place, rulings),
            (_, Some(tenant)) => self.see_out_of_time(tenant, row, rulings),
            (Fit::Ahead, None) => {
                self.doubt(DoubtedRow { tenant: None, row, place, standing: Standing::Sound }, rulings)
            }
            (Fit::Behind, None) => self.see_behind(None, row, self.newest.unwrap_or(place).abs_diff(place), rulings),
        }
    }

    #[inline]
    fn see_in_time(&mut self, tenant: Option<&Token>, row: Arrival, place: i64, rulings: &mut Rulings) {
        let is_own = |doubted: &DoubtedRow| doubted.tenant.as_ref() == tenant && doubted.standing != Standing::Skewed;
        if !self.doubt.rows.iter().all(is_own) {
            // Those rows came first, and may change what this one means.
            self.revisited.push(DoubtedRow { tenant: tenant.cloned(), row, place, standing: Standing::Sound });
            return self.refute_tenants(is_own, rulings);
        }
        let is_newest = Some(place) >= self.newest;
        self.allowance.observe(self.newest_row.map_or(0, |newest| newest.saturating_sub(place)), place);
        self.advance(place);
        self.newest_row = self.newest_row.max(Some(place));
        self.support = SUPPORT.1.min(self.support + FAR_VOTE);
        let placed = tenant.map_or(place, |tenant| self.place_in_time(tenant, row.time, place));
        self.watermark.add(placed, is_newest && placed == place);
        self.rule(row, placed, rulings);
        if !self.doubt.rows.is_empty() {
            self.refute_strays(rulings);
        }
        self.watermark.raise(place.saturating_sub(self.allowance.nanoseconds), self.newest.unwrap_or(place));
    }

    /// Whether a row is in order among its input's, and behind only because the wall or other inputs have moved the clock.
    fn has_overtaken(&self, tenant: Option<&Token>, place: i64) -> bool {
        let is_skewed = tenant.and_then(|tenant| self.tenants.all.get(tenant)).is_some_and(|own| own.skew.is_some());
        let is_in_order =
            self.newest_row.is_none_or(|newest| place >= newest.saturating_sub(self.allowance.nanoseconds));
        self.newest_row < Some(self.watermark.level) && is_in_order && !is_skewed
    }

    /// Such a row is judged at once, by its own time. The first after a wait shows how long rows may take.
    fn see_overtaken(&mut self, tenant: Option<&Token>, row: Arrival, place: i64, rulings: &mut Rulings) {
        let earliest = self.earliest_place(row);
        if self.heard <= self.newest_row.unwrap_or(i64::MIN) {
            self.allowance.observe(earliest.saturating_sub(place).saturating_add(self.allowance.nanoseconds), earliest);
        }
        self.newest_row = self.newest_row.max(Some(place));
        let placed = tenant.map_or(earliest, |tenant| self.place_in_time(tenant, row.time, earliest));
        self.accept_aside(row, placed, rulings);
    }

    /// The time of the newest row that is trusted. Failing that, of a first row that is not from beyond `now`.
    pub fn newest_row(&self, now: i64) -> Option<i64> {
        self.newest_row.or(self
            .doubt
            .earliest()
            .map(|first| first.place)
            .filter(|&place| place <= now.saturating_add(DAY)))
    }

    #[inline]
    fn advance(&mut self, to: i64) {
        if Some(to) > self.newest {
            let step = self.newest.replace(to).map_or(0, |before| to.saturating_sub(before));
            self.steps = [step, self.steps[0], self.steps[1]];
        }
    }

    #[inline]
    fn rule(&mut self, row: Arrival, place: i64, rulings: &mut Rulings) {
        self.heard = self.heard.max(place.min(self.newest.unwrap_or(place)));
        if place != row.time {
            rulings.push((row, Ruling::Placed(place)));
        } else if self.arriving != Some(row.sequence) {
            rulings.push((row, Ruling::Kept));
        }
    }

    /// Accepts a row that does not move the clock.
    fn accept_aside(&mut self, row: Arrival, place: i64, rulings: &mut Rulings) {
        self.watermark.add(place, false);
        self.watermark.raise(i64::MIN, self.newest.unwrap_or(place));
        self.rule(row, place, rulings);
    }

    fn wait_for_clock(&mut self, row: Arrival, place: i64, rulings: &mut Rulings) {
        let ahead = place.abs_diff(self.newest.unwrap_or(place).min(place));
        if self.watermark.is_full() && ahead > 0 {
            return rulings.push((row, Ruling::Ahead(ahead)));
        }
        rulings.extend((ahead > NOTED_SKEW.unsigned_abs()).then_some((row, Ruling::Waits(ahead))));
        self.accept_aside(row, place, rulings);
    }

    fn see_behind(&mut self, tenant: Option<&Token>, row: Arrival, by: u64, rulings: &mut Rulings) {
        let Some(newest) = self.newest.filter(|_| by > DAY.unsigned_abs() && self.is_outvoted(FAR_VOTE)) else {
            self.allowance.observe(by.try_into().unwrap_or(i64::MAX), self.newest.unwrap_or(i64::MIN));
            return rulings.push((row, Ruling::Late(by)));
        };
        rulings.push((row, Ruling::SetBack(by)));
        self.set_offset(row.time.saturating_sub(newest));
        self.see_in_time(tenant, row, newest, rulings);
    }

    fn is_outvoted(&mut self, vote: i64) -> bool {
        self.support -= vote;
        self.support < 0
    }

    fn set_offset(&mut self, offset: i64) {
        self.skew_all();
        (self.offset, self.support) = (offset, SUPPORT.0);
        self.revisited.extend(std::mem::take(&mut self.doubt).rows.into_iter().rev());
    }

    fn doubt(&mut self, doubted: DoubtedRow, rulings: &mut Rulings) {
        self.doubt.push(doubted);
        let Doubt { witnesses, .. } = self.doubt;
        let is_confirmed = (self.doubt.span() > self.allowance.nanoseconds || witnesses >= BURST_WITNESSES)
            && (witnesses >= FAR_WITNESSES || !self.is_doubt_far())
            && (self.doubt.is_backed() || witnesses >= FAR_WITNESSES && self.is_doubt_outlasted());
        if is_confirmed || self.doubt.rows.len() >= MOST_DOUBTED {
            match self.doubt.earliest_index() {
                Some(index) => self.leap_to(index),
                None => self.refute(rulings),
            }
        }
    }

    /// Moves the clock to one of the doubted rows. That row, and then the others, are to be seen again.
    fn leap_to(&mut self, index: usize) {
        if self.is_doubt_far() {
            self.support = SUPPORT.0;
        }
        let mut rows = std::mem::take(&mut self.doubt).rows;
        let first = rows.remove(index);
        self.advance(first.place);
        self.watermark.raise(first.place.saturating_sub(self.allowance.nanoseconds), first.place);
        self.revisited.extend(rows.into_iter().rev().chain([first]));
    }

    #[cold]
    fn revisit(&mut self, rulings: &mut Rulings) {
        while let Some(DoubtedRow { tenant, row, .. }) = self.revisited.pop() {
            self.see(tenant.as_ref(), row, rulings);
        }
    }

    fn refute(&mut self, rulings: &mut Rulings) {
        self.refute_tenants(|doubted| doubted.tenant.is_none(), rulings);
        self.refute_strays(rulings);
    }

    /// Blames the doubted rows on their tenants' clocks, but for those that stay in doubt.
    #[cold]
    fn refute_tenants(&mut self, stays: impl Fn(&DoubtedRow) -> bool, rulings: &mut Rulings) {
        let (staying, others): (Vec<_>, _) = std::mem::take(&mut self.doubt).rows.into_iter().partition(stays);
        staying.into_iter().for_each(|doubted| self.doubt.push(doubted));
        others.iter().for_each(|doubted| self.refute_tenant(doubted, rulings));
    }

    /// Takes the doubted rows for strays, unless there have been so many that the clock must be wrong.
    #[cold]
    fn refute_strays(&mut self, rulings: &mut Rulings) {
        let mut strays = std::mem::take(&mut self.doubt).rows.into_iter();
        while let Some(stray) = strays.next() {
            let ahead = stray.place.saturating_sub(self.newest.unwrap_or(stray.place));
            let is_far = Self::is_far(ahead, self.usual_step());
            if stray.tenant.is_none() && self.is_outvoted(if is_far { FAR_VOTE } else { NEAR_VOTE }) {
                [stray].into_iter().chain(strays).for_each(|doubted| self.doubt.push(doubted));
                self.support = SUPPORT.0;
                return self.leap_to(0);
            } else if is_far {
                rulings.push((stray.row, Ruling::Ahead(ahead.unsigned_abs())));
            } else {
                self.wait_for_clock(stray.row, stray.place, rulings);
            }
        }
    }
}
