//! The formats, and how to tell them apart.
//!
//! A new format is a file here that defines a [`Format`], and its line in [`FORMATS`]. One with a
//! row on each line needs only a [`LineSyntax`](line_layout::LineSyntax): see `logs/pattern.rs`.

mod bytes;
mod can;
mod csv;
mod fasta;
mod jsonl;
mod left_out;
mod line_layout;
mod lines;
mod logs;
mod months;
mod prometheus;
mod text;

use std::path::Path;

pub use bytes::BYTES;
#[cfg(feature = "kafka")]
pub use lines::LINES;
pub use logs::{PATTERN, compile_pattern};

use super::buffer::Buffer;
use super::error::InputError;
use super::format::{ColumnNames, Format, InputStart};
use super::options::ReadOptions;
use super::warnings::Warnings;

/// In the order in which they are tried on an input's content. Logs are tried in place of CSV: see [`recognise`].
pub static FORMATS: &[&Format] = &[
    &prometheus::PROMETHEUS,
    &jsonl::JSONL,
    &csv::TSV,
    &can::CANDUMP,
    &can::ASC,
    &can::TRC,
    &fasta::FASTA,
    &fasta::FASTQ,
    &BYTES,
    &csv::CSV,
    &logs::SYSLOG,
    &logs::ACCESS,
    &logs::LOGFMT,
    &lines::LINES,
    &text::TEXT,
];

/// How much of an input decides its format.
const SAMPLE_BYTES: usize = 64 << 10;
/// Where columns are named, a live pipe is waited on for a header or a log's line until this many lines have
/// come, not counting indented ones. A misspelt column is reported only then.
const LIVE_LINES: usize = 8;

pub fn by_extension(name: &str) -> Option<&'static Format> {
    let path = Path::new(name);
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "gz" | "bgz" => by_extension(path.file_stem()?.to_str()?),
        extension => FORMATS.iter().copied().find(|format| format.extensions.contains(&extension)),
    }
}

/// Judges by the start of the input. On a live pipe it waits for whole lines only where the options
/// or the first character promise lines.
pub fn by_content(
    buffer: &mut Buffer,
    options: &ReadOptions,
    warnings: &Warnings,
) -> Result<&'static Format, InputError> {
    while !buffer.ended() && buffer.rest().len() < SAMPLE_BYTES {
        if !buffer.may_wait() && is_enough(buffer.rest().trim_ascii_start(), options) {
            break;
        }
        buffer.fill()?;
    }
    let start = &buffer.rest()[..buffer.rest().len().min(SAMPLE_BYTES)];
    let is_whole = buffer.ended() && start.len() == buffer.rest().len();
    let text = String::from_utf8_lossy(start);
    let start = InputStart::new(&text, is_whole, options.expects_table());
    let format = recognise(&start, options);
    if format.column_names == ColumnNames::None
        && let Some((log, columns)) = logs::recognise(&start)
    {
        let (log, name, command) = (log.name, format.name, command_for(&warnings.file));
        warnings.warn(&format!(
            "this looks like a log, but with no column named it is read as {name}; try: {command} --format {log} {columns}"
        ));
    }
    if format.name == csv::CSV.name && may_be_log(options) && logs::is_unknown_log(&start, options) {
        warnings.warn("no line is a header with the named columns; if this is a log, name its parts with --pattern");
    }
    Ok(format)
}

/// How many of a partition's first messages decide its format.
#[cfg(feature = "kafka")]
pub const MESSAGE_SAMPLE: usize = 32;

/// The format of most of the first messages, which are the `lines`. They have no header, so they are CSV only if the
/// options say so.
#[cfg(feature = "kafka")]
pub fn of_messages(lines: &str, options: &ReadOptions) -> Option<&'static Format> {
    let are_numbered = options.columns().next().is_some() && options.columns().all(|name| name.parse::<u32>().is_ok());
    let may_be_csv = describes_lines(options) || are_numbered;
    let votes = lines.lines().map(|line| recognise(&InputStart::new(line, true, true), options));
    let votes: Vec<_> =
        votes.filter(|format| may_be_csv || format.column_names == ColumnNames::InRows).take(MESSAGE_SAMPLE).collect();
    votes.iter().rev().copied().max_by_key(|format| votes.iter().filter(|vote| vote.name == format.name).count())
}

/// The running command on `file` alone, as a shell would take it.
fn command_for(file: &str) -> String {
    let subcommand = std::env::args_os().find(|word| word == "scan" || word == "watch").unwrap_or("scan".into());
    let is_plain = file.chars().all(|character| character.is_alphanumeric() || "/._-".contains(character));
    let file = if is_plain { file.to_owned() } else { format!("'{}'", file.replace('\'', r"'\''")) };
    format!("periodflow {} {file}", subcommand.display())
}

/// Whether what has arrived on a live pipe decides its format.
fn is_enough(start: &[u8], options: &ReadOptions) -> bool {
    let lines_needed = match start {
        [b'>' | b'@', ..] | [b'{', b'\n'] | [b'd', b'a', b't', b'e', b' ', ..] => 2,
        [] | [b'{' | b'(' | b'#' | b'\x1b', ..] | [b';', b'$', ..] => 1,
        // Comments may come before the first record of FASTA.
        [b';', ..] => 2 + start.split(|&byte| byte == b'\n').take_while(|line| line.starts_with(b";")).count(),
        _ if may_be_log(options) => {
            let text = String::from_utf8_lossy(&start[..memchr::memrchr(b'\n', start).map_or(0, |at| at + 1)]);
            let start = InputStart::new(&text, false, true);
            return recognise(&start, options).name != csv::CSV.name
                || start.lines.len() >= 2 && logs::has_header(&start, options)
                || logs::outer_lines(&text).count() >= LIVE_LINES;
        }
        _ if options.expects_table() => 2 - usize::from(options.no_header),
        _ => 0,
    };
    memchr::memchr_iter(b'\n', start).count() >= lines_needed
}

/// Whether the options say how a line divides, which leaves no room for a log's or a trace's own columns.
fn describes_lines(options: &ReadOptions) -> bool {
    options.delimiter.is_some() || options.no_header
}

fn may_be_log(options: &ReadOptions) -> bool {
    options.columns().next().is_some() && !describes_lines(options)
}

/// Anything may be CSV once a column is named. It is a log if it looks like one, and no header has the columns.
fn recognise(start: &InputStart, options: &ReadOptions) -> &'static Format {
    let is_ruled_out = |format: &Format| {
        start.expects_table && format.column_names == ColumnNames::None
            || describes_lines(options) && [can::ASC.name, can::TRC.name].contains(&format.name)
    };
    let format = FORMATS.iter().find(|format| !is_ruled_out(format) && (format.recognise)(start));
    let format = format.copied().unwrap_or(&text::TEXT);
    if format.name == csv::CSV.name && may_be_log(options) && !logs::has_header(start, options) {
        return logs::recognise(start).map_or(format, |(log, _)| log);
    }
    format
}

/// Refuses a container whose packed bytes would otherwise be scanned, and show no period.
pub fn refuse_containers(start: &[u8]) -> Result<(), InputError> {
    let (what, remedy) = match start {
        [0x28, 0xb5, 0x2f, 0xfd, ..] => ("packed with zstd", "pipe it through zstd -dc"),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => ("packed with xz", "pipe it through xz -dc"),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => ("packed with bzip2", "pipe it through bzip2 -dc"),
        [b'P', b'K', 3, 4, ..] => ("a zip archive or a spreadsheet", "unpack it or export it as CSV"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Office document", "export it as CSV"),
        [b'P', b'A', b'R', b'1', 0x15, ..] => ("Parquet", "export it as CSV"),
        _ => return Ok(()),
    };
    Err(InputError::fatal(format!("the file is {what}; {remedy}, or add --format bytes to scan it as it is")))
}

#[cfg(test)]
mod tests {
    use clap::{Args, FromArgMatches};

    use super::*;

    fn name_with(options: &str, text: &str) -> &'static str {
        let command = ReadOptions::augment_args(clap::Command::new("test").no_binary_name(true));
        let options = ReadOptions::from_arg_matches(&command.get_matches_from(options.split_whitespace())).unwrap();
        recognise(&InputStart::new(text, true, options.expects_table()), &options).name
    }

    fn name_of(text: &str) -> &str {
        name_with("", text)
    }

    #[test]
    fn a_log_needs_a_named_column_and_yields_to_a_header_that_has_it() {
        let line = "Mar  2 09:00:00 h p[1]: a,b\n";
        let cases = [
            ("", line.to_owned(), "text"),
            ("--key host", format!("Caused by: no host\n\tat main\n{line}"), "syslog"),
            ("--key host", format!("line,host\n{line}"), "csv"),
            ("--key 1 --no-header", line.to_owned(), "csv"),
            ("--key host", "site=north unit=kW\nhost load\na 1\n".to_owned(), "csv"),
            ("--key host", "host=a load=1\n".to_owned(), "logfmt"),
            ("--time time", "2026-03-02T09:00:00Z INFO main: up\n".to_owned(), "csv"),
            ("--time 1 --no-header --delimiter space", "0.5 1 2B Rx d 1 00\n".to_owned(), "csv"),
        ];
        for (options, text, name) in cases {
            assert_eq!(name_with(options, &text), name, "{text:?}");
        }
    }

    #[test]
    fn content_tells_the_format() {
        let cases = [
            ("{\"a\":1}\n", "jsonl"),
            ("[\n {\n  \"a\": 1}]", "jsonl"),
            (">read one\nACGT\n", "fasta"),
            ("@read\nACGT\n+\nIIII\n", "fastq"),
            ("(1.5) can0 123#00FF\n", "candump"),
            ("date Mon Mar 2 09:00:00 2026\nbase hex  timestamps absolute\n", "asc"),
            (";####\n;\n  1)  250  002B  1  0A\n", "trc"),
            ("#separator \\x09\n", "tsv"),
            ("host,event\na,1\nb,2\n", "csv"),
            ("load\n1\n2\n3\n4\n5\n6\n7\n8.5\n", "csv"),
            ("a\0\x01\x02", "bytes"),
        ];
        for (text, name) in cases {
            assert_eq!(name_of(text), name, "{text:?}");
        }
    }

    #[test]
    fn typed_patterns_stay_text() {
        let prose = "Oh, no\nAh, yes\nSo, so\n";
        for text in ["", "{}{}{}", ">>-->>--\n", "@a@a@a", "a,b,a,b\n", "a,b\na,b\na,b\n", "010101\n", prose] {
            assert_eq!(name_of(text), "text", "{text:?}");
        }
    }

    #[test]
    fn the_extension_counts_in_any_case_and_under_gz() {
        assert_eq!(by_extension("a/Reads.FQ.gz").unwrap().name, "fastq");
        assert!(by_extension("conn.log.gz").is_none());
    }
}
