//! The formats, and how to tell them apart.
//!
//! A new format is a file here that defines a [`Format`], and its line in [`FORMATS`]. One with a
//! row on each line needs only a [`Layout`](super::table::Layout): see [`candump`].

mod bytes;
mod candump;
mod csv;
mod fasta;
mod jsonl;
mod lines;
mod text;

use std::path::Path;

pub use bytes::BYTES;

use super::buffer::Buffer;
use super::error::InputError;
use super::format::{ColumnNames, Format, InputStart};
use super::options::ReadOptions;

/// In the order in which they are tried on an input's content.
pub static FORMATS: &[&Format] = &[
    &jsonl::JSONL,
    &csv::TSV,
    &candump::CANDUMP,
    &fasta::FASTA,
    &fasta::FASTQ,
    &BYTES,
    &csv::CSV,
    &lines::LINES,
    &text::TEXT,
];

/// How much of an input decides its format.
const SAMPLE_BYTES: usize = 64 << 10;

pub fn by_extension(name: &str) -> Option<&'static Format> {
    let path = Path::new(name);
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "gz" | "bgz" => by_extension(path.file_stem()?.to_str()?),
        extension => FORMATS.iter().copied().find(|format| format.extensions.contains(&extension)),
    }
}

/// Judges by the start of the input. On a live pipe it waits for whole lines only where the options
/// or the first character promise lines.
pub fn by_content(buffer: &mut Buffer, options: &ReadOptions) -> Result<&'static Format, InputError> {
    while !buffer.ended() && buffer.rest().len() < SAMPLE_BYTES {
        let start = buffer.rest().trim_ascii_start();
        let lines_needed = match start.first() {
            Some(b'>' | b'@') => 2,
            None | Some(b'{' | b'(' | b'#') => 1,
            _ if options.expects_table() => 2 - usize::from(options.no_header),
            _ => 0,
        };
        if !buffer.may_wait() && memchr::memchr_iter(b'\n', start).count() >= lines_needed {
            break;
        }
        buffer.fill()?;
    }
    let start = &buffer.rest()[..buffer.rest().len().min(SAMPLE_BYTES)];
    let is_whole = buffer.ended() && start.len() == buffer.rest().len();
    Ok(recognise(&InputStart::new(&String::from_utf8_lossy(start), is_whole, options.expects_table())))
}

fn recognise(start: &InputStart) -> &'static Format {
    let mut candidates =
        FORMATS.iter().filter(|format| !start.expects_table || format.column_names != ColumnNames::None);
    candidates.find(|format| (format.recognise)(start)).unwrap_or(&&text::TEXT)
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
    use super::*;

    fn name_of(text: &str) -> &str {
        recognise(&InputStart::new(text, true, false)).name
    }

    #[test]
    fn content_tells_the_format() {
        let cases = [
            ("{\"a\":1}\n", "jsonl"),
            ("[\n {\n  \"a\": 1}]", "jsonl"),
            (">read one\nACGT\n", "fasta"),
            ("@read\nACGT\n+\nIIII\n", "fastq"),
            ("(1.5) can0 123#00FF\n", "candump"),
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
