//! JSON objects, one per line or in an array: finds which fields the rows have.

mod completed;
mod fields;
mod listing;
mod plain;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use completed::CompletedFields;
use fields::JsonFields;
use listing::each_field;

use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, InputStart, Opening};
use crate::input::table::{Columns, Framing, Need, Spanning, TableCutter, find_column, look_ahead};

pub static JSONL: Format = Format {
    name: "jsonl",
    aliases: &["json", "ndjson"],
    help: "JSON objects, one per line or in an array",
    extensions: EXTENSIONS,
    column_names: ColumnNames::InRows,
    recognise,
    open,
};

pub const EXTENSIONS: &[&str] = &["jsonl", "ndjson", "json"];
/// A log that has `ts` and one of these fields is Zeek's.
const ZEEK_FIELDS: [&str; 5] = ["id.orig_h", "_path", "fuid", "uids", "certificate.serial"];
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
pub fn open(mut opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let options = opening.options;
    let mut framing = Framing::detect(opening.buffer, options)?;
    let start = opening.buffer.rest().trim_ascii_start();
    let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii();
    let after_bracket = start.strip_prefix(b"[").map(|rest| rest.trim_ascii_start().first());
    if matches!(after_bracket, Some(None | Some(b'{' | b']'))) || first_line == b"{" {
        framing.spanning = Spanning::Objects;
    }
    let levels = options.columns().map(|name| name.split('.').count()).fold(LISTED_DEPTH, usize::max);
    let names = field_names(&mut opening, framing, levels)?;
    let has_candidates = options.names_signal() || names.len() > options.columns().count() || !options.live;
    let mut columns = match !names.is_empty() && has_candidates {
        true => Columns::select(&names, options).map_err(|error| error.at(1))?,
        false => Columns::without_header(options),
    };
    columns.are_required = true;
    let (mut wanted, mut places) = (Vec::new(), HashMap::new());
    for column in columns.iter_mut() {
        column.index = *places.entry(column.name.clone()).or_insert_with(|| {
            wanted.push(column.name.to_string());
            wanted.len() - 1
        });
    }
    let (fields, is_zeek) =
        (JsonFields::new(&wanted, options.max_depth), is_zeek(|name| names.iter().any(|listed| listed == name)));
    if !is_zeek && !options.all_values {
        return TableCutter::open(opening, framing, fields, columns, 1);
    }
    columns.later_values = options.all_values.then_some(wanted.len());
    let listed = options.all_values.then(|| (Arc::new(wanted.into_iter().collect()), levels));
    TableCutter::open(opening, framing, CompletedFields { fields, is_zeek, listed }, columns, 1)
}

fn is_zeek(has_field: impl Fn(&str) -> bool) -> bool {
    has_field("ts") && ZEEK_FIELDS.into_iter().any(has_field)
}

/// The dotted names that may be chosen as columns.
fn field_names(opening: &mut Opening, framing: Framing, levels: usize) -> Result<Vec<String>, InputError> {
    let options = opening.options;
    let mut seen = BTreeMap::<String, bool>::new();
    look_ahead(opening, framing, |text, _| {
        each_field(text, "", levels, &mut |name, _, is_object| {
            if seen.len() < options.max_columns {
                seen.insert(name, is_object);
            }
        });
        let is_absent = |wanted| find_column(&Vec::from_iter(seen.keys().cloned()), wanted).is_empty();
        match options.columns().all(|name| seen.contains_key(name)) {
            _ if seen.is_empty() => Need::Row,
            true if options.names_signal() && !options.all_values => Need::Nothing,
            // A field of Zeek's may be unset for long.
            false if is_zeek(|name| seen.contains_key(name)) && options.columns().any(is_absent) => Need::Proof,
            _ => Need::Sample,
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
