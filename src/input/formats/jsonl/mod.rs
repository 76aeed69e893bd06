//! JSON objects, one per line or in an array: finds which fields the rows have.

mod fields;
mod plain;

use std::collections::BTreeMap;

use fields::{JsonFields, with_nulls};
use serde_json::value::RawValue;

use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, InputStart, Opening};
use crate::input::table::{Columns, Framing, Need, Spanning, TableCutter, find_column, look_ahead};

pub static JSONL: Format = Format {
    name: "jsonl",
    aliases: &["json", "ndjson"],
    help: "JSON objects, one per line or in an array",
    extensions: &["jsonl", "ndjson", "json"],
    column_names: ColumnNames::InRows,
    recognise,
    open,
};

/// A log may open with a banner, or in the middle of a row, so a row may be any of this many first lines.
const BANNER_LINES: usize = 4;
/// Fields are listed to this depth, unless the options name a deeper one.
const LISTED_DEPTH: usize = 4;

fn recognise(start: &InputStart) -> bool {
    let is_row = |line: &&str| line.starts_with("{\"") && line.ends_with('}');
    let members =
        start.text.strip_prefix('[').unwrap_or(start.text).trim_start().strip_prefix('{').map(str::trim_start);
    if start.expects_table {
        members.is_some() || start.lines.iter().take(BANNER_LINES).any(is_row)
    } else {
        members.is_some_and(|members| members.starts_with('"') && members.contains(':'))
    }
}

/// Matches the named columns with the fields that the first rows have.
fn open(mut opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let options = opening.options;
    let mut framing = Framing::detect(opening.buffer, options)?;
    let start = opening.buffer.rest().trim_ascii_start();
    let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii();
    let after_bracket = start.strip_prefix(b"[").map(|rest| rest.trim_ascii_start().first());
    if matches!(after_bracket, Some(None | Some(b'{' | b']'))) || first_line == b"{" {
        framing.spanning = Spanning::Objects;
    }
    let names = field_names(&mut opening, framing)?;
    let has_candidates = options.names_signal() || names.len() > options.columns().count() || !options.live;
    let mut columns = match !names.is_empty() && has_candidates {
        true => Columns::select(&names, options).map_err(|error| error.at(1))?,
        false => Columns::without_header(options),
    };
    columns.are_required = true;
    let mut wanted: Vec<String> = Vec::new();
    for column in columns.iter_mut() {
        column.index = wanted.iter().position(|name| **name == *column.name).unwrap_or(wanted.len());
        if column.index == wanted.len() {
            wanted.push(column.name.to_string());
        }
    }
    TableCutter::open(opening, framing, JsonFields::new(&wanted, options.max_depth), columns, 1)
}

/// The dotted names that may be chosen as columns.
fn field_names(opening: &mut Opening, framing: Framing) -> Result<Vec<String>, InputError> {
    let options = opening.options;
    let levels = options.columns().map(|name| name.split('.').count()).fold(LISTED_DEPTH, usize::max);
    let mut seen = BTreeMap::<String, bool>::new();
    look_ahead(opening, framing, |text, _| {
        each_field(text, "", levels, &mut |name, is_object| {
            if seen.len() < options.max_columns {
                seen.insert(name, is_object);
            }
        });
        match options.names_signal() && options.columns().all(|name| seen.contains_key(name)) {
            _ if seen.is_empty() => Need::Row,
            true => Need::Nothing,
            false => Need::Sample,
        }
    })?;
    let is_named = |name| options.columns().any(|wanted| !find_column(std::slice::from_ref(name), wanted).is_empty());
    let names = seen.iter().filter(|&(name, is_object)| !is_object || is_named(name));
    let mut names: Vec<String> = names.map(|(name, _)| name.clone()).collect();
    // Only a fair sample can show that a field is not there. Otherwise each row answers for itself.
    if names.is_empty() || options.live {
        for wanted in options.columns() {
            if find_column(&names, wanted).is_empty() {
                names.push(wanted.to_owned());
            }
        }
    }
    Ok(names)
}

/// Calls `found` with the dotted name of each field, to `levels` deep, and whether it is an object.
fn each_field(json: &str, prefix: &str, levels: usize, found: &mut dyn FnMut(String, bool)) {
    for (key, value) in serde_json::from_str::<BTreeMap<String, &RawValue>>(&with_nulls(json)).unwrap_or_default() {
        let is_object = levels > 1 && value.get().starts_with('{');
        if is_object {
            each_field(value.get(), &format!("{prefix}{key}."), levels - 1, found);
        }
        found(format!("{prefix}{key}"), is_object);
    }
}
