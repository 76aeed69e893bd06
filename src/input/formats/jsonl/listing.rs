//! Every field of a JSON row, for when the wanted ones are not known.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::input::table::outside_json_strings;

/// Calls `found` with the dotted name and the JSON of each field, to `levels` deep, and whether it is an object.
pub fn each_field(json: &str, prefix: &str, levels: usize, found: &mut dyn FnMut(String, &str, bool)) {
    for (key, value) in serde_json::from_str::<BTreeMap<String, &RawValue>>(&with_nulls(json)).unwrap_or_default() {
        let is_object = levels > 1 && value.get().starts_with('{');
        if is_object {
            each_field(value.get(), &format!("{prefix}{key}."), levels - 1, found);
        }
        found(format!("{prefix}{key}"), value.get(), is_object);
    }
}

/// `json` with `null` for each `NaN` and `Infinity`, which Python writes though JSON has neither.
pub fn with_nulls(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") && !json.contains("Infinity") {
        return json.into();
    }
    let (mut mended, mut copied) = (String::new(), 0);
    for (at, _) in outside_json_strings(json.as_bytes()) {
        let is_here = |word: &&str| at >= copied && json.as_bytes()[at..].starts_with(word.as_bytes());
        if let Some(word) = ["NaN", "Infinity", "-Infinity"].into_iter().find(is_here) {
            mended.extend([&json[copied..at], "null"]);
            copied = at + word.len();
        }
    }
    (mended + &json[copied..]).into()
}
