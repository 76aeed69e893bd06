//! The wanted fields of JSON rows, without building a tree.
//!
//! A flat object with no escapes, which is what most logs hold, is read by a short scanner. Any
//! other row goes to `serde_json`, which also words the errors.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde::de::{self, DeserializeSeed, Deserializer as _, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::cells::Cells;
use crate::input::InputError;

#[derive(Clone)]
pub(super) struct Fields {
    /// The dotted name of each cell.
    pub(super) names: Arc<[String]>,
    pub(super) max_depth: usize,
}

impl Fields {
    /// Returns false for a blank line. A string's cell is its text, and any other value's is its JSON.
    #[inline]
    pub(super) fn split(&self, row: &str, cells: &mut Cells) -> Result<bool, InputError> {
        cells.clear(self.names.len());
        if self.split_flat(row.as_bytes(), cells).is_some() { Ok(true) } else { self.split_any(row, cells) }
    }

    #[inline]
    fn split_flat(&self, row: &[u8], cells: &mut Cells) -> Option<()> {
        let mut scanner = Scanner { row, at: 0 };
        scanner.expect(b'{')?;
        loop {
            scanner.expect(b'"')?;
            let key = &row[scanner.string()?];
            scanner.expect(b':')?;
            let value = if scanner.expect(b'"').is_some() { scanner.string() } else { scanner.scalar() }?;
            if let Some(index) = self.names.iter().position(|name| name.as_bytes() == key) {
                cells.set(index, value);
            }
            if scanner.expect(b',').is_none() {
                scanner.expect(b'}')?;
                return (scanner.at == row.len()).then_some(());
            }
        }
    }

    fn split_any(&self, row: &str, cells: &mut Cells) -> Result<bool, InputError> {
        let row = row.trim_start_matches('\u{feff}');
        if row.trim().is_empty() {
            return Ok(false);
        }
        let openings = memchr::memchr2_iter(b'{', b'[', row.as_bytes());
        if openings.count() > self.max_depth && depths(row.as_bytes()).any(|(_, depth)| depth > self.max_depth) {
            let limit = self.max_depth;
            return Err(InputError::bad_row(format!("the JSON is nested more than {limit} deep; raise --max-depth")));
        }
        cells.clear(self.names.len());
        Object { names: &self.names, prefix: "", cells }.read(row).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
            let cause = if error.is_data() { "another kind of value" } else { cause };
            InputError::bad_row(format!("the row is not a JSON object: {cause} at column {}", error.column()))
        })?;
        Ok(true)
    }
}

struct Scanner<'a> {
    row: &'a [u8],
    at: usize,
}

impl Scanner<'_> {
    /// Passes any spaces, and then `byte` if it is next.
    #[inline]
    fn expect(&mut self, byte: u8) -> Option<()> {
        while *self.row.get(self.at)? == b' ' {
            self.at += 1;
        }
        (self.row[self.at] == byte).then(|| self.at += 1)
    }

    /// Passes the rest of a string that has no escapes, and returns the place of its text.
    #[inline]
    fn string(&mut self) -> Option<Range<usize>> {
        const ONES: u64 = u64::MAX / 255;
        let start = self.at;
        // Eight bytes at a time: `below` flags the first byte under a bound exactly, whatever follows it.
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
        (self.row[self.at - 1] == b'"').then_some(start..self.at - 1)
    }

    /// Passes a decimal number, `true`, `false` or `null`, and returns its place.
    #[inline]
    fn scalar(&mut self) -> Option<Range<usize>> {
        let (start, rest) = (self.at, &self.row[self.at..]);
        let digits = |from: usize| {
            Some(rest[from..].iter().take_while(|byte| byte.is_ascii_digit()).count()).filter(|&count| count > 0)
        };
        self.at += match rest {
            [b't', b'r', b'u', b'e', ..] | [b'n', b'u', b'l', b'l', ..] => 4,
            [b'f', b'a', b'l', b's', b'e', ..] => 5,
            _ => {
                let sign = usize::from(*rest.first()? == b'-');
                let whole = sign + if *rest.get(sign)? == b'0' { 1 } else { digits(sign)? };
                if rest.get(whole) == Some(&b'.') { whole + 1 + digits(whole + 1)? } else { whole }
            }
        };
        Some(start..self.at)
    }
}

/// Reads the wanted members of the object whose dotted name, with its last dot, is `prefix`.
struct Object<'a> {
    names: &'a [String],
    prefix: &'a str,
    cells: &'a mut Cells,
}

impl Object<'_> {
    fn read(self, json: &str) -> serde_json::Result<()> {
        let mut deserializer = serde_json::Deserializer::from_str(json);
        deserializer.deserialize_map(self)?;
        deserializer.end()
    }
}

impl<'de> Visitor<'de> for Object<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut members: M) -> Result<(), M::Error> {
        let Object { names, prefix, cells } = self;
        let lookup = |key: &str| {
            let beyond = |name: &'_ str| Some(name.strip_prefix(prefix)?.strip_prefix(key)?.bytes().next());
            let inner = names.iter().find(|name| beyond(name) == Some(Some(b'.')));
            (
                names.iter().position(|name| beyond(name) == Some(None)),
                inner.map(|name| &name[..=prefix.len() + key.len()]),
            )
        };
        while let Some((index, inner)) = members.next_key_seed(WithText(&lookup))? {
            if (index, inner) == (None, None) {
                members.next_value::<IgnoredAny>()?;
                continue;
            }
            let json = members.next_value::<&RawValue>()?.get();
            if let Some(index) = index {
                if json.starts_with('"') {
                    let text = WithText(|text: &str| cells.set_text(index, text));
                    text.deserialize(&mut serde_json::Deserializer::from_str(json)).map_err(de::Error::custom)?;
                } else {
                    cells.set_text(index, json);
                }
            }
            if let Some(prefix) = inner.filter(|_| json.starts_with('{')) {
                Object { names, prefix, cells }.read(json).map_err(de::Error::custom)?;
            }
        }
        Ok(())
    }
}

/// Hands a string's unescaped text to a function, without keeping it.
struct WithText<F>(F);

impl<'de, T, F: FnOnce(&str) -> T> DeserializeSeed<'de> for WithText<F> {
    type Value = T;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<T, F: FnOnce(&str) -> T> Visitor<'_> for WithText<F> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_str<E>(self, text: &str) -> Result<T, E> {
        Ok(self.0(text))
    }
}

/// The place of each bracket outside strings, with the depth after it.
pub(super) fn depths(json: &[u8]) -> impl Iterator<Item = (usize, usize)> {
    let (mut depth, mut in_string, mut is_escaped) = (0usize, false, false);
    json.iter().enumerate().filter_map(move |(at, byte)| {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = in_string,
            b'"' => in_string = !in_string,
            b'{' | b'[' | b'}' | b']' if !in_string => {
                depth = if matches!(byte, b'{' | b'[') { depth + 1 } else { depth.saturating_sub(1) };
                return Some((at, depth));
            }
            _ => {}
        }
        None
    })
}

/// Calls `found` with the dotted name of each field, to `levels` deep, and whether it is an object.
pub(super) fn each_field(json: &str, prefix: &str, levels: usize, found: &mut dyn FnMut(String, bool)) {
    for (key, value) in serde_json::from_str::<BTreeMap<String, &RawValue>>(json).unwrap_or_default() {
        let is_object = levels > 1 && value.get().starts_with('{');
        if is_object {
            each_field(value.get(), &format!("{prefix}{key}."), levels - 1, found);
        }
        found(format!("{prefix}{key}"), is_object);
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    fn fields(names: &[&str]) -> Fields {
        Fields { names: names.iter().map(|&name| name.to_owned()).collect(), max_depth: 8 }
    }

    #[test]
    fn dotted_names_reach_nested_and_literal_keys() {
        let (row, mut cells) = (r#"{"id.host":"\u00e9","a":{"b.c":{"d":1e3},"e":[1]}}"#, Cells::default());
        assert!(fields(&["id.host", "a.b.c.d", "a.e", "a.x"]).split(row, &mut cells).unwrap());
        assert_eq!(cells.iter(row).collect::<Vec<_>>(), ["é", "1e3", "[1]", ""]);
    }

    #[test]
    fn the_scanner_accepts_only_what_serde_reads_the_same_way() {
        let (fields, mut rng) = (fields(&["a", "long key"]), StdRng::seed_from_u64(1));
        let mut accepted = 0;
        for _ in 0..30_000 {
            let mut row: Vec<char> =
                r#"{"a":"né, and more text", "b":-10.25,"long key": true,"a":0}"#.chars().collect();
            for _ in 0..rng.random_range(0..3) {
                let at = rng.random_range(0..row.len());
                row[at] = *b"\"\\{}[],: 01.-e\t\x01x".choose(&mut rng).unwrap() as char;
                row.drain(at..at + rng.random_range(0..2));
            }
            let row = String::from_iter(row);
            let (mut fast, mut plain) = (Cells::default(), Cells::default());
            fast.clear(2);
            if fields.split_flat(row.as_bytes(), &mut fast).is_some() {
                assert!(fields.split_any(&row, &mut plain).is_ok(), "{row}");
                assert!((0..2).all(|index| fast.get(&row, index) == plain.get(&row, index)), "{row}");
                accepted += 1;
            }
        }
        assert!(accepted > 10_000);
    }
}
