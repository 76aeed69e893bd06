//! The formats, and how to tell them apart.

use std::fmt::{self, Display};
use std::path::Path;

use clap::ValueEnum;
use serde::Serialize;

use super::buffer::Buffer;
use super::{InputArgs, InputError, table};

/// How much of an input decides its format.
const SAMPLE: usize = 64 << 10;

/// How an input's bytes become streams of symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
pub enum Format {
    /// One stream per file, of bytes
    Bytes,
    /// One stream per file, of characters
    Text,
    /// One stream per file, of whole lines
    Lines,
    /// A table with commas, semicolons or bars
    Csv,
    /// A table with tabs, or a Zeek log
    #[value(alias = "zeek")]
    Tsv,
    /// JSON objects, one per line or in an array
    #[value(alias = "json", alias = "ndjson")]
    Jsonl,
    /// One stream per record, of bases
    Fasta,
    /// Like fasta; qualities are ignored
    Fastq,
    /// One stream per CAN frame id, of payloads
    Candump,
}

impl Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl Format {
    pub(super) fn by_extension(path: &Path) -> Option<Format> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "gz" | "bgz" => return Self::by_extension(Path::new(path.file_stem()?)),
            "bin" => Format::Bytes,
            "csv" => Format::Csv,
            "tsv" | "tab" => Format::Tsv,
            "jsonl" | "ndjson" | "json" => Format::Jsonl,
            "fa" | "fasta" | "fna" | "fas" | "ffn" => Format::Fasta,
            "fq" | "fastq" => Format::Fastq,
            "candump" => Format::Candump,
            _ => return None,
        })
    }

    /// Judges by the start of the input. On a live pipe it waits for whole lines only where the
    /// options or the first character promise lines.
    pub(super) fn by_content(buffer: &mut Buffer, args: &InputArgs) -> Result<Format, InputError> {
        while !buffer.ended() && buffer.rest().len() < SAMPLE {
            let start = buffer.rest().trim_ascii_start();
            let lines_needed = match start.first() {
                Some(b'>' | b'@') => 2,
                None | Some(b'{' | b'(' | b'#') => 1,
                _ if args.expect_table() => 2 - usize::from(args.no_header),
                _ => 0,
            };
            if !buffer.is_patient() && memchr::memchr_iter(b'\n', start).count() >= lines_needed {
                break;
            }
            buffer.fill()?;
        }
        let start = &buffer.rest()[..buffer.rest().len().min(SAMPLE)];
        let is_whole = buffer.ended() && start.len() == buffer.rest().len();
        Ok(Self::judge(start, is_whole, args.expect_table()))
    }

    fn judge(start: &[u8], is_whole: bool, expect_table: bool) -> Format {
        let text = String::from_utf8_lossy(start);
        let text = text.trim_start();
        let mut lines: Vec<&str> = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).take(200).collect();
        let line = |index: usize| lines.get(index).copied().unwrap_or_default();
        let is_sequence = |line: &str| line.trim().bytes().all(super::bases::is_base) && !line.is_empty();
        let after = |text: &'_ str, bracket| text.strip_prefix(bracket).map(|rest| rest.trim_start().to_owned());
        let object = after(&after(text, '[').unwrap_or_else(|| text.to_owned()), '{');

        // A log may open with a banner, or in the middle of a row.
        let has_json_rows =
            expect_table && lines.iter().take(4).any(|line| line.starts_with("{\"") && line.ends_with('}'));

        if has_json_rows
            || object.is_some_and(|members| expect_table || members.starts_with('"') && members.contains(':'))
        {
            Format::Jsonl
        } else if text.starts_with("#separator") || text.starts_with("#fields") {
            Format::Tsv
        } else if table::is_candump(line(0)) {
            Format::Candump
        } else if expect_table {
            Format::Csv
        } else if text.starts_with('>')
            && lines.iter().find(|line| !line.starts_with('>')).is_some_and(|line| is_sequence(line))
        {
            Format::Fasta
        } else if text.starts_with('@')
            && is_sequence(line(1))
            && (line(2).starts_with('+') || lines.len() == 2 && !is_whole)
        {
            Format::Fastq
        } else if start.contains(&0) {
            Format::Bytes
        } else {
            if !is_whole && !text.ends_with('\n') {
                lines.pop();
            }
            if table::looks_like_table(&lines) { Format::Csv } else { Format::Text }
        }
    }

    /// Whether `--key` and the like have a meaning.
    pub(super) fn has_columns(self) -> bool {
        matches!(self, Format::Csv | Format::Tsv | Format::Jsonl | Format::Candump)
    }
}

/// Refuses a container whose packed bytes would otherwise be scanned, and show no period.
pub(super) fn refuse_containers(start: &[u8]) -> Result<(), InputError> {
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

    #[test]
    fn content_tells_the_format() {
        let cases = [
            ("{\"a\":1}\n", Format::Jsonl),
            ("[\n {\n  \"a\": 1}]", Format::Jsonl),
            (">read one\nACGT\n", Format::Fasta),
            ("@read\nACGT\n+\nIIII\n", Format::Fastq),
            ("(1.5) can0 123#00FF\n", Format::Candump),
            ("#separator \\x09\n", Format::Tsv),
            ("host,event\na,1\nb,2\n", Format::Csv),
            ("load\n1\n2\n3\n4\n5\n6\n7\n8.5\n", Format::Csv),
            ("a\0\x01\x02", Format::Bytes),
        ];
        for (text, format) in cases {
            assert_eq!(Format::judge(text.as_bytes(), true, false), format, "{text:?}");
        }
    }

    #[test]
    fn typed_patterns_stay_text() {
        for text in [
            "",
            "{}{}{}",
            ">>-->>--\n",
            "@a@a@a",
            "a,b,a,b\n",
            "a,b\na,b\na,b\n",
            "010101\n",
            "Oh, no\nAh, yes\nSo, so\n",
        ] {
            assert_eq!(Format::judge(text.as_bytes(), true, false), Format::Text, "{text:?}");
        }
    }

    #[test]
    fn the_extension_counts_in_any_case_and_under_gz() {
        assert_eq!(Format::by_extension(Path::new("a/Reads.FQ.gz")), Some(Format::Fastq));
        assert_eq!(Format::by_extension(Path::new("conn.log.gz")), None);
    }
}
