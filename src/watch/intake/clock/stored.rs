//! An input's clock to and from its form in a checkpoint.

use super::doubt::{Arrival, DoubtedRow, Standing};
use super::tenants::TenantClock;
use super::watermark::Watermark;
use super::{InputClock, SUPPORT};
use crate::stored::v2::{StoredClock, StoredDoubt, StoredStanding, StoredTenant};

impl InputClock {
    pub fn to_stored(&self) -> StoredClock {
        let doubted = |DoubtedRow { tenant, row: Arrival { sequence, line, time }, place, standing }| {
            let standing = match standing {
                Standing::Skewed => StoredStanding::Skewed,
                Standing::Jumped => StoredStanding::Jumped,
                Standing::Sound => StoredStanding::Sound,
            };
            StoredDoubt { tenant, sequence, line, time, place, standing }
        };
        let tenants =
            self.tenants.all.iter().map(|(name, &TenantClock { skew, has_kept_time, last, newest, places })| {
                StoredTenant { name: name.clone(), skew, has_kept_time, last, newest, places }
            });
        StoredClock {
            newest: self.newest,
            newest_row: self.newest_row,
            heard: self.heard,
            allowance: self.allowance.record,
            steps: self.steps,
            offset: self.offset,
            support: self.support,
            watermark: self.watermark.level,
            doubted: self.doubt.rows.iter().cloned().map(doubted).collect(),
            tenants: tenants.collect(),
            kept_tenants: self.tenants.kept as u64,
        }
    }

    /// Goes on from `stored`, with rows held at these `places`.
    pub fn resume(&mut self, stored: StoredClock, places: impl Iterator<Item = i64>) {
        (self.newest, self.steps, self.offset) = (stored.newest, stored.steps, stored.offset);
        (self.support, self.watermark) = (stored.support.clamp(0, SUPPORT.1), Watermark::at(stored.watermark));
        (self.newest_row, self.heard) = (stored.newest_row, stored.heard);
        self.allowance.resume(stored.allowance);
        places.for_each(|place| self.watermark.add(place, false));
        for StoredDoubt { tenant, sequence, line, time, place, standing } in stored.doubted {
            let standing = match standing {
                StoredStanding::Skewed => Standing::Skewed,
                StoredStanding::Jumped => Standing::Jumped,
                StoredStanding::Sound => Standing::Sound,
            };
            self.doubt.push(DoubtedRow { tenant, row: Arrival { sequence, line, time }, place, standing });
        }
        for StoredTenant { name, skew, has_kept_time, last, newest, places } in stored.tenants {
            self.tenants.all.insert(name, TenantClock { skew, has_kept_time, last, newest, places });
        }
        self.tenants.kept = u32::try_from(stored.kept_tenants).unwrap_or(0) as usize;
    }
}
