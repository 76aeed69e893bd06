//! Looking at a bounded part of a long sequence.

/// The size of a sample. It puts a quantile within a few percent, and costs little to sort.
pub(crate) const SAMPLE: usize = 256;

/// The middle of a stream, at most `most` symbols long.
pub(crate) fn middle(length: usize, most: usize) -> std::ops::Range<usize> {
    let start = length.saturating_sub(most) / 2;
    start..length.min(start + most)
}

/// Up to [`SAMPLE`] positions below `length`, in order. Uneven gaps keep them from sharing a phase of any period.
pub(crate) fn scattered(length: usize) -> impl Iterator<Item = usize> + Clone {
    let count = length.min(SAMPLE);
    (0..count).map(move |turn| {
        let (from, to) = (turn * length / count, (turn + 1) * length / count);
        let share = (turn as u32 * turn as u32).wrapping_mul(0x9e37_79b9);
        from + ((u64::from(share) * (to - from) as u64) >> 32) as usize
    })
}

/// The value that the share `share` of the others lie below. Zero if there are none.
pub(crate) fn quantile(values: &mut [f32], share: f32) -> f32 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((last as f32 * share).round() as usize, f32::total_cmp).1
}

/// The mean of the finite values, or NaN if there are none.
pub(crate) fn finite_mean(values: &[f64]) -> f64 {
    let finite = values.iter().filter(|value| value.is_finite());
    finite.clone().sum::<f64>() / finite.count() as f64
}
