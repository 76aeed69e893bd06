//! The fast path for JSON rows: one pass over the bytes that notes where the wanted values lie.
//!
//! It gives up, with `None`, on whatever is malformed or rare: an escape in a key or a wanted
//! string, white space other than spaces, deep nesting. It accepts no row that `serde_json` refuses.

use std::ops::Range;

use super::cells::Cells;

/// Bounds the recursion.
const MAX_DEPTH: usize = 32;

/// Sets the cell of each of `names` that the row has.
#[inline]
pub(super) fn scan(row: &str, names: &[String], max_depth: usize, cells: &mut Cells) -> Option<()> {
    let mut scanner = Scanner { row: row.as_bytes(), at: 0, cells };
    scanner.expect(b'{')?;
    scanner.object(names, b"", max_depth.min(MAX_DEPTH))?;
    (scanner.at == row.len()).then_some(())
}

struct Scanner<'a> {
    row: &'a [u8],
    at: usize,
    cells: &'a mut Cells,
}

impl Scanner<'_> {
    /// Passes the rest of an object whose dotted name, with its last dot, is `prefix`. `levels`
    /// counts the nesting still allowed, this object included.
    fn object(&mut self, names: &[String], prefix: &[u8], levels: usize) -> Option<()> {
        let (row, levels) = (self.row, levels.checked_sub(1)?);
        if self.expect(b'}').is_some() {
            return Some(());
        }
        loop {
            self.expect(b'"')?;
            let key = &row[self.plain_string()?];
            self.expect(b':')?;
            let (mut index, mut inner) = (None, None);
            let length = prefix.len() + key.len();
            for (candidate, name) in names.iter().map(String::as_bytes).enumerate() {
                let ends_here = name.len() == length;
                if (ends_here || name.get(length) == Some(&b'.'))
                    && name[prefix.len()..length] == *key
                    && (prefix.is_empty() || name.starts_with(prefix))
                {
                    if ends_here { index = Some(candidate) } else { inner = Some(&name[..=length]) }
                }
            }
            let place = if index.is_some() && self.expect(b'"').is_some() {
                self.plain_string()
            } else {
                self.value(inner.map_or((&[], &[]), |prefix| (names, prefix)), levels)
            }?;
            if let Some(index) = index {
                self.cells.set(index, place);
            }
            if self.expect(b',').is_none() {
                return self.expect(b'}');
            }
        }
    }

    /// Passes any value, and returns its place. If it is an object, `names` are sought in it.
    #[inline]
    fn value(&mut self, (names, prefix): (&[String], &[u8]), levels: usize) -> Option<Range<usize>> {
        let (first, start) = (self.peek()?, self.at);
        self.at += 1;
        match (first, &self.row[self.at..]) {
            (b'"', _) => self.string()?,
            (b'{', _) => self.object(names, prefix, levels)?,
            (b'[', _) => self.array(levels.checked_sub(1)?)?,
            (b't', [b'r', b'u', b'e', ..]) | (b'n', [b'u', b'l', b'l', ..]) => self.at += 3,
            (b'f', [b'a', b'l', b's', b'e', ..]) => self.at += 4,
            _ => {
                self.at = start;
                self.number()?;
            }
        }
        Some(start..self.at)
    }

    fn array(&mut self, levels: usize) -> Option<()> {
        if self.peek()? != b']' {
            self.value((&[], &[]), levels)?;
            while self.expect(b',').is_some() {
                self.value((&[], &[]), levels)?;
            }
        }
        self.expect(b']')
    }

    /// Passes any spaces, and returns the byte after them.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        while *self.row.get(self.at)? == b' ' {
            self.at += 1;
        }
        Some(self.row[self.at])
    }

    #[inline]
    fn expect(&mut self, byte: u8) -> Option<()> {
        (self.peek()? == byte).then(|| self.at += 1)
    }

    #[inline]
    fn pass_one_of(&mut self, bytes: &[u8]) -> bool {
        let is_next = self.row.get(self.at).is_some_and(|next| bytes.contains(next));
        self.at += usize::from(is_next);
        is_next
    }

    /// Passes the rest of a string that has no escapes, and returns the place of its text.
    #[inline]
    fn plain_string(&mut self) -> Option<Range<usize>> {
        let start = self.at;
        (self.pass_text()? == b'"').then(|| start..self.at - 1)
    }

    fn string(&mut self) -> Option<()> {
        loop {
            self.at += match (self.pass_text()?, &self.row[self.at..]) {
                (b'"', _) => return Some(()),
                (b'\\', [b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..]) => 1,
                (b'\\', [b'u', digits @ ..]) if digits.get(..4)?.iter().all(u8::is_ascii_hexdigit) => 5,
                _ => return None,
            };
        }
    }

    /// Passes the first quote, backslash or control character, and returns it.
    #[inline]
    fn pass_text(&mut self) -> Option<u8> {
        const ONES: u64 = u64::MAX / 255;
        // Eight bytes at a time. The lowest flag of `below` is exact, whatever bytes follow it.
        while let Some(&word) = self.row[self.at..].first_chunk() {
            let word = u64::from_le_bytes(word);
            let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word & (ONES << 7);
            let stops = below(word, 0x20) | below(word ^ (ONES * 0x22), 1) | below(word ^ (ONES * 0x5c), 1);
            self.at += stops.trailing_zeros() as usize / 8;
            if stops != 0 {
                break;
            }
        }
        self.at += self.row[self.at..].iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < 0x20)? + 1;
        Some(self.row[self.at - 1])
    }

    #[inline]
    fn number(&mut self) -> Option<()> {
        self.pass_one_of(b"-");
        if !self.pass_one_of(b"0") {
            self.digits()?;
        }
        if self.pass_one_of(b".") {
            self.digits()?;
        }
        if self.pass_one_of(b"eE") {
            self.pass_one_of(b"+-");
            self.digits()?;
        }
        Some(())
    }

    #[inline]
    fn digits(&mut self) -> Option<()> {
        let count = self.row[self.at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then(|| self.at += count)
    }
}
