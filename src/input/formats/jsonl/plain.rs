//! A fast path for the commonest JSON row: objects of plain strings, numbers and words.
//!
//! It takes a subset of JSON, with no escapes, arrays or exponents, and leaves any other row, and every
//! error, to `serde_json`. docs/performance.md has what it gains.

use std::ops::Range;

/// Calls `read_value` with each key of the object at `at`, and the place where its value starts. That
/// returns where the value ends, and so does this. `None` if the object is not in the subset.
#[inline(always)]
pub fn object_end(row: &[u8], at: usize, mut read_value: impl FnMut(&[u8], usize) -> Option<usize>) -> Option<usize> {
    let after = |mark: u8, at: usize| match row.get(at..)? {
        [first, b' ', ..] if *first == mark => {
            // A branch, which is predicted, where arithmetic would make the next member wait for this byte.
            std::hint::cold_path();
            Some(at + 2)
        }
        rest => (rest.first() == Some(&mark)).then_some(at + 1),
    };
    let mut at = after(b'{', at)?;
    loop {
        let key = string(row, at)?;
        let end = read_value(&row[key.clone()], after(b':', key.end + 1)?)?;
        match after(b',', end) {
            Some(next) => at = next,
            None => return (row.get(end) == Some(&b'}')).then_some(end + 1),
        }
    }
}

/// The text of the string at `at`. It looks at eight bytes at a time.
#[inline(always)]
pub fn string(row: &[u8], at: usize) -> Option<Range<usize>> {
    const ONES: u64 = u64::MAX / 255;
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word & ONES << 7;
    let equal = |word: u64, byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
    let mut end = (row.get(at) == Some(&b'"')).then_some(at + 1)?;
    loop {
        // Near the end, the row's last eight bytes are shifted into place, and the zeros after them stop it.
        let word = match row[end..].first_chunk() {
            Some(bytes) => u64::from_le_bytes(*bytes),
            None => u64::from_le_bytes(*row.last_chunk()?).checked_shr(8 * (end + 8 - row.len()) as u32)?,
        };
        let plain = (equal(word, b'"') | equal(word, b'\\') | below(word, b' ')).trailing_zeros() as usize / 8;
        end += plain;
        if plain < 8 {
            return (row.get(end) == Some(&b'"')).then_some(at + 1..end);
        }
    }
}

/// The end of the number or the word at `at`.
#[inline]
pub fn scalar_end(row: &[u8], at: usize) -> Option<usize> {
    let digits_end = |start: usize| {
        let count = row[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then_some(start + count)
    };
    let whole_end = |start: usize| if row.get(start) == Some(&b'0') { Some(start + 1) } else { digits_end(start) };
    let end = match &row[at..] {
        [b't', b'r', b'u', b'e', ..] | [b'n', b'u', b'l', b'l', ..] => return Some(at + 4),
        [b'f', b'a', b'l', b's', b'e', ..] => return Some(at + 5),
        [b'-', ..] => whole_end(at + 1)?,
        _ => whole_end(at)?,
    };
    if row.get(end) == Some(&b'.') { digits_end(end + 1) } else { Some(end) }
}
