//! The beats that a schedule leaves out, such as the weekends of a daily job. They are not missed.

use std::ops::Range;

/// The cycles of a schedule, in seconds.
const CYCLES: [(f64, &str); 3] = [(3_600.0, "hour"), (86_400.0, "day"), (604_800.0, "week")];
/// A cycle must be a whole number of periods to within this share of it,
const WHOLE_ERROR: f64 = 0.002;
/// and at most this many.
const MOST_SLOTS: f64 = 1_000_000.0;
/// The cycles that the beat must span.
const FEWEST_CYCLES: u64 = 2;
/// A slot is a hole if it has an event in at most one in this many of the cycles that the fullest slot has one in.
const HOLE_PARTS: u32 = 5;
/// Holes must explain this share of the beats with no event, or they are chance.
const EXPLAINED: f64 = 0.6;

/// The slots of one cycle in which an event is due. Slot 0 is the beat's first event.
pub(super) struct Holes {
    /// For each slot, and for the end of the cycle, the due slots before it.
    due_before: Vec<u64>,
    cycle: Option<&'static str>,
}

impl Holes {
    /// `links` are the numbers of periods from each event to the next.
    pub(super) fn new(links: impl Iterator<Item = u64> + Clone, period_seconds: f64) -> Self {
        let slots = links.clone().scan(0, |slot: &mut u64, periods| {
            *slot += periods;
            Some(*slot)
        });
        let last = slots.clone().last().unwrap_or(0);
        let missed = |holes: &Holes| {
            let starts = std::iter::once(0).chain(slots.clone());
            starts.zip(slots.clone()).map(|(from, to)| holes.due(from + 1..to).0).sum::<u64>()
        };
        let none = Holes { due_before: vec![0, 1], cycle: None };
        let empty = last - links.count() as u64;
        let with_cycle = |(seconds, name): (f64, &'static str)| {
            let length = (seconds / period_seconds).round();
            let fits =
                (2.0..=MOST_SLOTS).contains(&length) && (length * period_seconds / seconds - 1.0).abs() <= WHOLE_ERROR;
            if empty == 0 || !fits || last < FEWEST_CYCLES * length as u64 {
                return None;
            }
            let mut filled = vec![0_u32; length as usize];
            std::iter::once(0).chain(slots.clone()).for_each(|slot| filled[(slot % length as u64) as usize] += 1);
            let fullest = filled.iter().copied().max()?;
            let mut due_before = vec![0];
            for count in filled {
                due_before.push(due_before[due_before.len() - 1] + u64::from(HOLE_PARTS * count > fullest));
            }
            let holes = Holes { due_before, cycle: Some(name) };
            let left = missed(&holes);
            (left as f64 <= (1.0 - EXPLAINED) * empty as f64).then_some((holes, left))
        };
        CYCLES.into_iter().filter_map(with_cycle).min_by_key(|each| each.1).map_or(none, |each| each.0)
    }

    fn due_before(&self, slot: u64) -> u64 {
        let length = self.due_before.len() as u64 - 1;
        slot / length * self.due_before[length as usize] + self.due_before[(slot % length) as usize]
    }

    /// How many of these slots are due, and how many holes come before the first that is.
    pub(super) fn due(&self, slots: Range<u64>) -> (u64, u64) {
        if slots.is_empty() {
            return (0, 0);
        }
        let before = self.due_before(slots.start);
        let holes = slots.clone().take_while(|slot| self.due_before(slot + 1) == before).count();
        (self.due_before(slots.end) - before, holes as u64)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.due_before.capacity() * (size_of::<u64>() + size_of::<u32>())
    }

    pub(super) fn note(&self) -> Option<String> {
        self.cycle.map(|cycle| format!("Beats that are left out every {cycle} do not count as missed."))
    }
}
