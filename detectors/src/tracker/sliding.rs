//! A window of the latest items, in a plain vector.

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
