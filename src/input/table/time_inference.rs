//! Settles from the first rows how a column writes its times.

use std::ops::Range;

use super::columns::Column;
use super::date::{self, SECOND, WrittenTime};
use super::inference::Inference;
use super::look_ahead::Need;
use super::rollover::BACK_IN_A_DAY;
use super::time::{TimeNotation, billionths};
use super::time_evidence::{Evidence, Tally};
use crate::input::error::InputError;
use crate::input::options::{DateOrder, TimeUnit};

/// The years 1982 to 2064, as spreadsheets count days.
const SERIAL_DAYS: Range<i128> = 30_000..60_000;
/// A fraction of a day falls near a whole second by luck one time in ten, so this many rule luck out.
const TELLING_FRACTIONS: usize = 8;
/// This many numbers settle their unit for the column. With fewer, one wrong number could.
const TELLING_SIZES: usize = 3;
/// Times of day are in no order if one step in this many goes back by hours, and as many by minutes.
const SHUFFLED_STEPS: usize = 25;

impl Inference<'_, '_> {
    pub fn settle_times(&mut self, column: &Column, times: &mut TimeNotation) -> Result<Evidence, InputError> {
        let (mut tally, mut doubtful, mut dates) = (Tally::default(), 0, 0);
        let (mut counts, mut clocks) = (Vec::new(), Vec::new());
        let knows_order = times.order.is_some();
        self.look_down(column, |cell| {
            let date = date::parse(cell);
            let instants = [DateOrder::Dmy, DateOrder::Mdy].map(|order| date.as_ref()?.instant(order));
            let (count, is_dotted) = (billionths(cell), date.as_ref().is_some_and(|date| date.is_dotted));
            tally.add(cell);
            match (count, instants) {
                (Some(count), _) => counts.push(count.abs()),
                (None, [Some(first), Some(second)]) => doubtful += usize::from(first != second && !is_dotted),
                _ => {}
            }
            dates += usize::from(count.is_none() && date.is_some());
            if let Some(WrittenTime::NoDate(clock)) = date.and_then(|date| date.incomplete()) {
                clocks.push(clock);
            }
            if doubtful > 0 && !knows_order && tally.order(None).is_none() { Need::Proof } else { Need::Sample }
        })?;
        let evidence = Evidence::new(times, tally);
        evidence.apply(times);
        times.needs_order = doubtful > 1 && doubtful * 2 > dates + counts.len();
        times.is_shuffled = are_shuffled(&clocks);
        counts.sort_unstable();
        if let (None, Some(&typical)) = (times.unit, counts.get(counts.len() / 2)) {
            let named = TimeUnit::by_name(&column.name).filter(|unit| i64::try_from(unit.instant(typical)).is_ok());
            times.unit = named.or((counts.len() >= TELLING_SIZES).then(|| TimeUnit::by_size(typical)));
            if named.is_none() && counts.iter().all(|count| SERIAL_DAYS.contains(&(count / i128::from(SECOND)))) {
                if column.name.to_lowercase().contains("date") || are_seconds_of_days(&counts) {
                    times.unit = Some(TimeUnit::Days);
                } else {
                    self.opening
                        .charset
                        .warn("times are read as seconds; add --time-unit days if they are a spreadsheet's dates");
                }
            }
        }
        Ok(evidence)
    }
}

/// Times in order go back by hours only at midnight, and by minutes hardly ever.
fn are_shuffled(clocks: &[i64]) -> bool {
    let is_common = |falls: Range<i64>| {
        let count = clocks.windows(2).filter(|pair| falls.contains(&(pair[0] - pair[1]))).count();
        count > 1 && count * SHUFFLED_STEPS > clocks.len()
    };
    is_common(BACK_IN_A_DAY..i64::MAX) && is_common(BACK_IN_A_DAY / 4..BACK_IN_A_DAY)
}

/// Whether counts of billionths, taken as days, all fall on whole seconds, more often than luck allows.
fn are_seconds_of_days(counts: &[i128]) -> bool {
    let second = i128::from(SECOND);
    // A hundredth of a day is a whole number of seconds, so it proves nothing.
    let telling = counts.iter().filter(|&count| count % (second / 100) != 0);
    telling.clone().count() >= TELLING_FRACTIONS
        && telling.clone().all(|count| (count * 86_400 + second / 20) % second < second / 10)
}
