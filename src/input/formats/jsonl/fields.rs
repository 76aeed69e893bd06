//! The wanted fields of a JSON row, which `serde_json` finds without building a tree.

use std::fmt;
use std::sync::Arc;

use serde::de::{self, DeserializeSeed, Deserializer as _, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::listing::with_nulls;
use super::plain::{object_end, scalar_end, string};
use crate::input::error::InputError;
use crate::input::table::{Cells, Frame, Layout, json_depths};

/// After this many rows of a block that are not plain, the fast path is no longer worth a try.
const PLAIN_TRIES: u32 = 32;
/// The fast path recurses, so it leaves deeper rows alone.
const PLAIN_DEPTH: usize = 8;

#[derive(Clone)]
pub struct JsonFields {
    /// The dotted name of each cell.
    names: Arc<[String]>,
    max_depth: usize,
    plain_tries: u32,
}

impl Layout for JsonFields {
    /// A string's cell is its text, and any other value's is its JSON. A blank line holds no data.
    #[inline]
    fn split(&mut self, row: &str, _: &Frame, cells: &mut Cells) -> Result<bool, InputError> {
        if self.plain_tries > 0 && self.read_plain(row, cells).is_some() {
            return Ok(true);
        }
        self.plain_tries = self.plain_tries.saturating_sub(1);
        let limit = self.max_depth;
        let openings = || memchr::memchr2_iter(b'{', b'[', row.as_bytes()).count();
        if row.len() > limit && openings() > limit && json_depths(row.as_bytes()).any(|(_, depth)| depth > limit) {
            return Err(InputError::too_deep(limit));
        }
        if self.read(row, row, cells, true).is_ok() { Ok(true) } else { self.split_irregular(row, cells) }
    }
}

impl JsonFields {
    pub fn new(names: &[String], max_depth: usize) -> Self {
        JsonFields { names: names.into(), max_depth, plain_tries: PLAIN_TRIES }
    }

    #[inline]
    fn read_plain(&self, row: &str, cells: &mut Cells) -> Option<()> {
        cells.clear(self.names.len());
        let end = self.read_plain_object(row.as_bytes(), 0, Some(""), self.max_depth.min(PLAIN_DEPTH), cells)?;
        (end == row.len()).then_some(())
    }

    /// Reads the object at `at`, and returns its end. It has a `prefix` if there are cells within it.
    #[inline(always)]
    fn read_plain_object(
        &self,
        row: &[u8],
        at: usize,
        prefix: Option<&str>,
        levels: usize,
        cells: &mut Cells,
    ) -> Option<usize> {
        let levels = levels.checked_sub(1)?;
        object_end(row, at, |key, at| {
            let (cell, inner) = prefix.map_or((None, None), |prefix| look_up(&self.names, prefix, key));
            let (place, end) = match row.get(at)? {
                b'"' => string(row, at).map(|text| (text.clone(), text.end + 1))?,
                b'{' => self.read_inner_object(row, at, inner, levels, cells).map(|end| (at..end, end))?,
                _ => scalar_end(row, at).map(|end| (at..end, end))?,
            };
            cell.into_iter().for_each(|cell| cells.set_place(cell, place.clone()));
            Some(end)
        })
    }

    /// The recursion goes through here, so that the outermost object is read with its prefix known.
    #[inline(never)]
    fn read_inner_object(
        &self,
        row: &[u8],
        at: usize,
        prefix: Option<&str>,
        levels: usize,
        cells: &mut Cells,
    ) -> Option<usize> {
        self.read_plain_object(row, at, prefix, levels, cells)
    }

    #[inline]
    fn read(&self, row: &str, json: &str, cells: &mut Cells, expects_objects: bool) -> serde_json::Result<()> {
        cells.clear(self.names.len());
        JsonObject { names: &self.names, prefix: "", row, cells, expects_objects }.read(json)
    }

    /// Reads a row that is not strictly JSON or lacks an object that a name reaches into, or words its error.
    #[cold]
    fn split_irregular(&self, row: &str, cells: &mut Cells) -> Result<bool, InputError> {
        let json = row.trim_start_matches('\u{feff}');
        if json.trim().is_empty() {
            return Ok(false);
        }
        self.read(row, &with_nulls(json), cells, false).map(|()| true).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
            let cause = if error.is_data() { "another kind of value" } else { cause };
            InputError::bad_row(format!("the row is not a JSON object: {cause} at column {}", error.column()))
        })
    }
}

/// The cell that the member `key` is, and its prefix if there are cells within it.
#[inline(always)]
fn look_up<'a>(names: &'a [String], prefix: &str, key: &[u8]) -> (Option<usize>, Option<&'a str>) {
    let (start, end) = (prefix.len(), prefix.len() + key.len());
    let (mut cell, mut inner) = (None, None);
    for (index, name) in names.iter().enumerate() {
        let (bytes, ends_here) = (name.as_bytes(), name.len() == end);
        if (ends_here || bytes.get(end) == Some(&b'.'))
            && bytes[start..end].iter().eq(key)
            && (start == 0 || name.starts_with(prefix))
        {
            if ends_here { cell = Some(index) } else { inner = name.get(..=end) }
        }
    }
    (cell, inner)
}

/// Reads the wanted members of the object whose dotted name, with its last dot, is `prefix`.
struct JsonObject<'a> {
    names: &'a [String],
    prefix: &'a str,
    row: &'a str,
    cells: &'a mut Cells,
    /// Whether to fail where a name reaches into something else, which saves reading each object twice.
    expects_objects: bool,
}

impl JsonObject<'_> {
    #[inline]
    fn read(self, json: &str) -> serde_json::Result<()> {
        let mut deserializer = serde_json::Deserializer::from_str(json);
        deserializer.deserialize_map(self)?;
        deserializer.end()
    }

    #[inline]
    fn set(&mut self, cell: usize, json: &str) -> serde_json::Result<()> {
        match json.as_bytes() {
            [b'"', text @ .., _] if text.iter().all(|&byte| byte != b'\\') => {
                self.cells.set(cell, self.row, &json[1..=text.len()]);
            }
            [b'"', ..] => WithText(|text: &str| self.cells.set_text(cell, text))
                .deserialize(&mut serde_json::Deserializer::from_str(json))?,
            _ => self.cells.set(cell, self.row, json),
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for JsonObject<'_> {
    type Value = ();

    #[inline]
    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for JsonObject<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    #[inline]
    fn visit_map<M: MapAccess<'de>>(mut self, mut members: M) -> Result<(), M::Error> {
        while let Some((cell, inner)) =
            members.next_key_seed(WithText(|key: &str| look_up(self.names, self.prefix, key.as_bytes())))?
        {
            if cell.is_none() && inner.is_none() {
                members.next_value::<IgnoredAny>()?;
                continue;
            }
            if let (None, Some(prefix), true) = (cell, inner, self.expects_objects) {
                members.next_value_seed(JsonObject { prefix, cells: self.cells, ..self })?;
                continue;
            }
            let json = members.next_value::<&RawValue>()?.get();
            if let Some(cell) = cell {
                self.set(cell, json).map_err(de::Error::custom)?;
            }
            if let Some(prefix) = inner.filter(|_| json.starts_with('{')) {
                JsonObject { prefix, cells: self.cells, ..self }.read(json).map_err(de::Error::custom)?;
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

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    fn split(names: &[&str], row: &str) -> Vec<String> {
        let (names, mut cells) = (Vec::from_iter(names.iter().map(|&name| name.to_owned())), Cells::default());
        assert!(JsonFields::new(&names, 8).split(row, &Frame::default(), &mut cells).unwrap());
        cells.iter(row).map(str::to_owned).collect()
    }

    #[test]
    fn dotted_names_reach_nested_and_literal_keys() {
        let row = r#"{"id.host":"\u00e9","a":{"b.c":{"d":1e3},"e":[1]},"c":{"x":2}}"#;
        assert_eq!(split(&["id.host", "a.b.c.d", "a.e", "a.x"], row), ["é", "1e3", "[1]", ""]);
        assert_eq!(split(&["a.b", "c.d"], r#"{"a":null,"c":{"d":1}}"#), ["", "1"]);
    }

    #[test]
    fn the_fast_path_takes_only_rows_that_serde_json_reads_alike() {
        let rows = [
            r#"{"a":"x y é, longer than eight","b":-10.25,"c":null}"#,
            r#"{"b": true, "a": 0, "b": ""}"#,
            r#"{"a":false}"#,
            r#"{"x":{"a":1,"c":{"d":2}},"c":{"d":"e","a":3},"b":{"f":4},"c.d":5}"#,
        ];
        let (fields, mut random) = (JsonFields::new(&["a", "b", "c.d"].map(String::from), 8), StdRng::seed_from_u64(1));
        let (mut fast, mut plain, mut taken) = (Cells::default(), Cells::default(), 0);
        for _ in 0..50_000 {
            let mut row: Vec<char> = rows.choose(&mut random).unwrap().chars().collect();
            for _ in 0..random.random_range(1..4) {
                let at = random.random_range(0..=row.len());
                let end = row.len().min(at + random.random_range(0..3));
                row.splice(
                    at..end,
                    "\"\\{}[,: \t\0\x7f-.01eaé".chars().choose(&mut random).filter(|_| random.random()),
                );
            }
            let row = String::from_iter(row);
            if fields.read_plain(&row, &mut fast).is_some() {
                fields.read(&row, &row, &mut plain, false).expect(&row);
                assert!((0..3).all(|cell| fast.get(&row, cell) == plain.get(&row, cell)), "{row}");
                taken += 1;
            }
        }
        assert!(taken > 5000 && rows.iter().all(|row| fields.read_plain(row, &mut fast).is_some()));
    }

    #[test]
    fn a_row_that_had_to_be_mended_gives_the_same_cells() {
        for row in ["\u{feff}{\"a\":\"\", \"b\":\"x\"}", r#"{"c":-Infinity,"a":"","b":"x"}"#] {
            assert_eq!(split(&["a", "b"], row), ["", "x"]);
        }
    }
}
