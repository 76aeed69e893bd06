//! The wanted fields of JSON rows, without building a tree.
//!
//! Most rows are read by `json_scanner`. The rest go to `serde_json`, which also words the errors.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::de::{self, DeserializeSeed, Deserializer as _, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::cells::Cells;
use super::json_scanner::scan;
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
        if scan(row, &self.names, self.max_depth, cells).is_some() { Ok(true) } else { self.split_any(row, cells) }
    }

    fn split_any(&self, row: &str, cells: &mut Cells) -> Result<bool, InputError> {
        let row = row.trim_start_matches('\u{feff}');
        if row.trim().is_empty() {
            return Ok(false);
        }
        let openings = || row.bytes().filter(|byte| matches!(byte, b'{' | b'[')).count();
        if row.len() > self.max_depth
            && openings() > self.max_depth
            && depths(row.as_bytes()).any(|(_, depth)| depth > self.max_depth)
        {
            let limit = self.max_depth;
            return Err(InputError::bad_row(format!("the JSON is nested more than {limit} deep; raise --max-depth")));
        }
        cells.clear(self.names.len());
        Object { names: &self.names, prefix: "", cells }.read(&with_nulls(row)).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
            let cause = if error.is_data() { "another kind of value" } else { cause };
            InputError::bad_row(format!("the row is not a JSON object: {cause} at column {}", error.column()))
        })?;
        Ok(true)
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

/// Each byte outside strings, with its place.
fn outside_strings(json: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    let (mut in_string, mut is_escaped) = (false, false);
    json.iter().copied().enumerate().filter(move |(_, byte)| {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = in_string,
            b'"' => in_string = !in_string,
            _ => return !in_string,
        }
        false
    })
}

/// The place of each bracket outside strings, with the depth after it.
pub(super) fn depths(json: &[u8]) -> impl Iterator<Item = (usize, usize)> {
    outside_strings(json).filter(|(_, byte)| b"{[]}".contains(byte)).scan(0_usize, |depth, (at, byte)| {
        *depth = if matches!(byte, b'{' | b'[') { *depth + 1 } else { depth.saturating_sub(1) };
        Some((at, *depth))
    })
}

/// `json` with `null` for each `NaN` and `Infinity`, which Python writes though JSON has neither.
fn with_nulls(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") && !json.contains("Infinity") {
        return json.into();
    }
    let (mut mended, mut copied) = (String::new(), 0);
    for (at, _) in outside_strings(json.as_bytes()) {
        let is_here = |word: &&str| at >= copied && json.as_bytes()[at..].starts_with(word.as_bytes());
        if let Some(word) = ["NaN", "Infinity", "-Infinity"].into_iter().find(is_here) {
            mended.extend([&json[copied..at], "null"]);
            copied = at + word.len();
        }
    }
    (mended + &json[copied..]).into()
}

/// Calls `found` with the dotted name of each field, to `levels` deep, and whether it is an object.
pub(super) fn each_field(json: &str, prefix: &str, levels: usize, found: &mut dyn FnMut(String, bool)) {
    for (key, value) in serde_json::from_str::<BTreeMap<String, &RawValue>>(&with_nulls(json)).unwrap_or_default() {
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
        let (fields, mut rng) = (fields(&["a", "long key", "b", "b.c.d"]), StdRng::seed_from_u64(1));
        const ROW: &str =
            r#"{"a":"né, and more", "b":{"c":{"d":-10.2e+5},"e":[[],"\"\u00e9",{}]},"long key": true,"a":0}"#;
        let mut accepted = 0;
        for _ in 0..30_000 {
            let mut row: Vec<char> = ROW.chars().collect();
            for _ in 0..rng.random_range(0..3) {
                let at = rng.random_range(0..row.len());
                row[at] = *b"\"\\{}[],: 01.-e\t\x01x".choose(&mut rng).unwrap() as char;
                row.drain(at..at + rng.random_range(0..2));
            }
            let row = String::from_iter(row);
            let (mut fast, mut plain) = (Cells::default(), Cells::default());
            fast.clear(4);
            if scan(&row, &fields.names, 8, &mut fast).is_some() {
                assert!(fields.split_any(&row, &mut plain).is_ok(), "{row}");
                assert!((0..4).all(|index| fast.get(&row, index) == plain.get(&row, index)), "{row}");
                accepted += 1;
            }
        }
        assert!(accepted > 10_000);
    }
}
