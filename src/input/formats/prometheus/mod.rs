//! The JSON reply of a Prometheus range query, with one stream for each series.
//!
//! ```text
//! tokens → parser → replies (what the parts mean) → batch → cutter (blocks, in order of time if need be)
//! ```

mod batch;
mod cutter;
mod parser;
mod replies;
mod series;
mod tokens;

use batch::SampleBatch;
use cutter::ReplyCutter;
use parser::ReplyParser;

use super::jsonl;
use crate::input::error::{InputError, quoted};
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::options::ReadOptions;
use crate::input::source::has_extension;
use crate::input::table::find_column;

/// It has the extensions of `jsonl` and is tried before it, so that the content can decide between them.
pub static PROMETHEUS: Format = Format {
    name: "prometheus",
    aliases: &[],
    help: "One stream per series of a Prometheus range query",
    extensions: jsonl::EXTENSIONS,
    column_names: ColumnNames::InRows,
    recognise: |start| is_reply(start.text.as_bytes()) == Some(true),
    open,
};

/// A reply shows what it is within this many bytes.
const TELLING_BYTES: usize = 64 << 10;

/// Whether the first JSON object is a reply, or a part of one. `None` if that takes more of it.
fn is_reply(start: &[u8]) -> Option<bool> {
    let (mut parser, mut batch, options) = (ReplyParser::default(), SampleBatch::default(), ReadOptions::unnamed());
    let (start, mut at, mut has_entered) = (&start[..start.len().min(TELLING_BYTES)], 0, false);
    while let Some(length) = parser.step(&start[at..], &mut batch, &options) {
        if parser.replies.are_certain || has_entered && parser.is_between_replies() || !batch.faults.is_empty() {
            return Some(parser.replies.are_certain);
        }
        (at, has_entered) = (at + length, !parser.is_between_replies());
    }
    (start.len() == TELLING_BYTES).then_some(false)
}

fn open(opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let is_reply = loop {
        match is_reply(opening.buffer.rest()) {
            None if !opening.buffer.ended() => opening.buffer.fill()?,
            known => break known == Some(true),
        }
    };
    // A reply has no symbols, but its envelope has.
    if !is_reply && has_extension(&opening.name, jsonl::EXTENSIONS) || !opening.options.symbol.is_empty() {
        return jsonl::open(opening);
    }
    check_columns(opening.options)?;
    Ok(Box::new(ReplyCutter::new(opening)))
}

fn check_columns(options: &ReadOptions) -> Result<(), InputError> {
    let mut named =
        options.time.iter().map(|name| (name, "time")).chain(options.value.iter().map(|name| (name, "value")));
    named.find(|(name, column)| find_column(&[(*column).to_owned()], name).is_empty()).map_or(Ok(()), |(name, _)| {
        Err(InputError::usage(format!(
            "no column {}; a Prometheus reply has --time time and --value value, and --format jsonl reads its other fields",
            quoted(name)
        )))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_is_told_from_other_json_by_its_first_object() {
        let cases = [
            (r#"{"status":"success","data":{"resultType":"matrix""#, Some(true)),
            (r#"{"data":{"result":[{"values":[[1,"2"],"#, Some(true)),
            (r#"[{"metric":{},"values":[[1,"2"]]}]"#, Some(true)),
            (r#"{"error":"no","errorType":"bad_data","status":"error"}"#, Some(true)),
            (r#"{"status":"success","data":{"#, None),
            (r#"{"status":"success","data":{"result":[1,2]}}"#, Some(false)),
            (r#"{"status":"error","errorType":"Timeout","host":"a"}"#, Some(false)),
            (r#"{"metric":"cpu","values":[[1,2]]}"#, Some(false)),
            (r#"[{"metric":{"a":"b"},"value":3},"#, Some(false)),
            ("starting\n", Some(false)),
        ];
        for (start, expected) in cases {
            assert_eq!(is_reply(start.as_bytes()), expected, "{start}");
        }
    }
}
