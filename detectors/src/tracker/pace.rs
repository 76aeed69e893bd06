//! How far apart a stream's rows come, and so when the next one is overdue. A few running averages.

/// The gaps seen before any row is called overdue.
const WARM_UP: u32 = 8;
/// The averages follow about this many gaps.
const MEMORY: u32 = 64;
/// Long pauses are remembered for one to two times this many gaps.
const SPAN: u32 = 2048;
/// Rows are steady if their mean gap is over this many spreads.
const STEADY_SPREADS: f32 = 4.0;
/// Steady rows outlast a likely burst after this many gaps.
const SETTLED: u32 = 3 * WARM_UP;
/// A row is overdue this many spreads after the mean gap, for steady rows and for others. Fewer would
/// alert sooner, and falsely more often.
const LATE_SPREADS: (f32, f32) = (12.0, 24.0);
/// This over the number of gaps is added to those, since young averages are unsure.
const YOUNG_SPREADS: f32 = 200.0;
/// No row is overdue before this many times the mean gap, or a pause that has come twice.
const PAUSE_MARGIN: f32 = 1.5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Pace {
    pub(crate) gaps: u32,
    /// In nanoseconds, as is the rest.
    pub(crate) mean: f32,
    /// The mean distance of a gap from the mean.
    pub(crate) spread: f32,
    /// The two longest gaps of this span, and the second longest of the span before. A pause that has
    /// come twice is normal, such as the rest between bursts. One that has come once is an outage.
    pub(crate) longest: [f32; 3],
}

impl Pace {
    pub(super) fn observe(&mut self, gap: f32) {
        let [first, second, before] = self.longest;
        self.longest = [first.max(gap), second.max(gap.min(first)), before];
        // An outage must not drag the averages along.
        let gap = if self.gaps >= WARM_UP && self.mean > 0.0 { gap.min(self.longest_usual_gap()) } else { gap };
        self.gaps += 1;
        if self.gaps.is_multiple_of(SPAN) {
            (self.gaps, self.longest) = (SPAN, [0.0, 0.0, self.longest[1]]);
        }
        let weight = 1.0 / self.gaps.min(MEMORY) as f32;
        self.mean += weight * (gap - self.mean);
        self.spread += weight * ((gap - self.mean).abs() - self.spread);
    }

    /// The gap between rows, if they come steadily.
    pub(super) fn steady_gap(&self) -> Option<f32> {
        (self.gaps >= WARM_UP && STEADY_SPREADS * self.spread < self.mean).then_some(self.mean)
    }

    /// Whether the rows have come steadily for longer than a burst is likely to last.
    pub(super) fn is_settled(&self) -> bool {
        self.gaps >= SETTLED && self.steady_gap().is_some()
    }

    /// The longest gap that is no surprise, once known. Rows at random times exceed it under once in a million gaps.
    pub(super) fn allowance(&self) -> Option<f32> {
        (self.gaps >= WARM_UP && self.mean > 0.0).then(|| self.longest_usual_gap())
    }

    fn longest_usual_gap(&self) -> f32 {
        let usual = if self.steady_gap().is_some() { LATE_SPREADS.0 } else { LATE_SPREADS.1 };
        let spreads = usual + YOUNG_SPREADS / self.gaps as f32;
        (PAUSE_MARGIN * self.mean.max(self.longest[1]).max(self.longest[2])).max(self.mean + spreads * self.spread)
    }
}
