//! The limits that all kinds of tracker share, and the window that keeps their histories within them.

/// The default of a tracker's longest period. It covers a day of minutes and a week of five-minute rows.
pub const DEFAULT_TRACKED_PERIOD: u64 = 2048;

/// The longest period that a tracker can be asked to look for.
pub const MAX_TRACKED_PERIOD: u64 = 1 << 20;

pub(crate) fn bounded(max_period: u64) -> u32 {
    max_period.clamp(1, MAX_TRACKED_PERIOD) as u32
}

/// The shortest run that counts as a constant stream. Lopsided noise begins with such runs too: noise
/// that is 95% one symbol begins with one this long 3 times in 10,000.
pub(super) const CONSTANT_RUN: u32 = 160;

/// Appends to a window that keeps at least its last `keep` items, and at most a quarter more. It
/// allocates only as it fills, and what it holds depends on the items alone.
#[inline]
pub(super) fn slide<T: Copy>(window: &mut Vec<T>, item: T, keep: usize) {
    let most = keep + keep / 4;
    if window.len() >= most {
        window.drain(..window.len() - keep);
    } else if window.len() == window.capacity() {
        window.reserve_exact((window.len() / 2).max(12).min(most - window.len()));
    }
    window.push(item);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_stays_within_its_bounds() {
        let mut window = Vec::new();
        for item in 0..1000 {
            slide(&mut window, item, 100);
            assert!(window.len() > item.min(99) && window.capacity() <= 125);
        }
        assert_eq!(window.last(), Some(&999));
    }
}
