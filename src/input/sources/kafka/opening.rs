//! Finds the format and the columns of a partition's messages, from the first that arrive.

use std::io::Cursor;

use crate::input::buffer::{Buffer, Origin, Supply};
use crate::input::encoding::Charset;
use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Format, Opening};
use crate::input::formats::{self, LINES, PATTERN};
use crate::input::options::ReadOptions;
use crate::input::reader::ReaderConfig;
use crate::input::table::{MessageBatch, MessageColumn, MessageCutter};

/// Refuses columns that no message can have.
pub fn check_columns(options: &ReadOptions) -> Result<(), InputError> {
    match options.time.as_deref().and_then(MessageColumn::named) {
        None | Some(MessageColumn::Timestamp) => Ok(()),
        Some(_) => Err(InputError::usage("give --time kafka.timestamp, or a column of the rows")),
    }
}

/// The options for the format, which knows nothing of the columns that every message has.
fn for_format(all: &ReadOptions) -> ReadOptions {
    let (mut options, is_own) = (all.clone(), |name: &String| MessageColumn::named(name).is_none());
    [&mut options.key, &mut options.symbol, &mut options.value].into_iter().for_each(|names| names.retain(is_own));
    (options.time, options.tenant) = (options.time.filter(is_own), options.tenant.filter(is_own));
    // Like the time of arrival, those columns are a signal that is not in the rows.
    (options.arrival_time, options.live) = (all.names_signal(), true);
    // The batch has been converted already.
    options.encoding = options.encoding.map(|_| encoding_rs::UTF_8.name().to_owned());
    options
}

/// Opens the format that is named, or `known` from an earlier run, or else that of most of the `sample`.
pub fn open(
    config: &ReaderConfig,
    known: Option<&str>,
    sample: &MessageBatch,
) -> Result<(&'static Format, Box<dyn MessageCutter>), InputError> {
    let (args, mut options) = (&config.args, for_format(&config.args.options));
    let lines = sample.as_lines(options.max_line);
    let needs_no_format = options.names_signal() && !options.expects_table();
    let format = (args.format.or(args.pattern.as_ref().map(|_| &PATTERN)))
        .or_else(|| formats::FORMATS.iter().copied().find(|format| Some(format.name) == known))
        .or(needs_no_format.then_some(&LINES))
        .or_else(|| formats::of_messages(&String::from_utf8_lossy(&lines), &options))
        .ok_or_else(|| InputError::fatal("the format cannot be told; give --format or --pattern"))?;
    let name = format.name;
    if format.column_names == ColumnNames::None && options.expects_table() {
        return Err(InputError::usage(format!(
            "the format {name} has no columns but kafka.key, kafka.value, kafka.timestamp and kafka.partition"
        )));
    }
    options.no_header |= format.column_names == ColumnNames::InHeader;
    let buffer_of = |bytes| Buffer::new(Supply::Stream(Box::new(Cursor::new(bytes))), Origin::default(), true);
    let mut charset = Charset::new(args.warnings.about(&config.name));
    charset.detect(&mut buffer_of(Vec::new()), &options)?;
    let (table_key, pattern) = (config.table_key.clone(), args.pattern.as_ref());
    let buffer = &mut buffer_of(lines);
    let cutter =
        (format.open)(Opening { buffer, charset, options: &options, pattern, name: config.name.clone(), table_key })?;
    let no_rows =
        || InputError::usage(format!("a message is one row, and the format {name} has none; change --format"));
    Ok((format, cutter.for_messages(&args.options).ok_or_else(no_rows)?))
}
