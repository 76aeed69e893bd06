//! Divisors and multiples of whole numbers.

pub(crate) fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while b > 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// Every divisor but the number itself, in order.
pub(crate) fn proper_divisors(number: usize) -> Vec<usize> {
    let small = (1..=number.isqrt()).filter(|&divisor| number.is_multiple_of(divisor));
    let mut all: Vec<usize> = small.flat_map(|divisor| [divisor, number / divisor]).filter(|&d| d < number).collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// Saturates at `u64::MAX`.
pub(crate) fn least_common_multiple(a: u64, b: u64) -> u64 {
    (a / greatest_common_divisor(a, b)).saturating_mul(b)
}

/// The length of the shortest word that `unit` is a repetition of.
pub(crate) fn root_length<E: Eq>(unit: &[E]) -> usize {
    let length = unit.len();
    proper_divisors(length).into_iter().find(|&root| unit[root..] == unit[..length - root]).unwrap_or(length)
}
