//! FASTA and FASTQ, as runs of capital letters.

mod alphabet;
mod records;

use alphabet::{is_layout, is_letter};
use records::RecordCutter;

use crate::input::format::{ColumnNames, Format, InputStart};

pub static FASTA: Format = Format {
    name: "fasta",
    aliases: &[],
    help: "One stream per record, of bases or amino acids",
    extensions: &["fa", "fasta", "fna", "fas", "ffn", "faa"],
    column_names: ColumnNames::None,
    recognise: is_fasta,
    open: |opening| Ok(Box::new(RecordCutter::new(opening, false))),
};

pub static FASTQ: Format = Format {
    name: "fastq",
    aliases: &[],
    help: "Like fasta; qualities are ignored",
    extensions: &["fq", "fastq"],
    column_names: ColumnNames::None,
    recognise: is_fastq,
    open: |opening| Ok(Box::new(RecordCutter::new(opening, true))),
};

/// With no `>` above it, a shorter line of letters is more likely a word.
const SHORTEST_BARE_SEQUENCE: usize = 30;

fn lines<'a>(start: &InputStart<'a>) -> impl Iterator<Item = &'a str> + Clone {
    start.text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty())
}

/// In the oldest form, the first comment stands in for the header.
fn is_fasta(start: &InputStart) -> bool {
    let mut lines = lines(start).filter(|line| !line.starts_with(';'));
    match lines.next() {
        Some(first) if first.starts_with('>') => lines.find(|line| !line.starts_with('>')).is_some_and(is_sequence),
        Some(first) if start.text.starts_with(';') && first.len() >= SHORTEST_BARE_SEQUENCE => {
            is_sequence(first) && lines.all(|line| line.starts_with('>') || is_sequence(line))
        }
        _ => false,
    }
}

/// A read may take many lines, and more than have been seen.
fn is_fastq(start: &InputStart) -> bool {
    let mut lines = lines(start).skip(1);
    start.text.starts_with('@')
        && lines.next().is_some_and(is_sequence)
        && lines.find(|line| !is_sequence(line)).map_or(!start.is_whole, |line| line.starts_with('+'))
}

/// Only bases are recognised in groups, because any words would pass for amino acids.
fn is_sequence(line: &str) -> bool {
    let mut letters = line.bytes().filter(|&byte| !is_layout(byte)).peekable();
    line.bytes().all(is_letter) || letters.peek().is_some() && letters.all(|byte| b"ACGTUNacgtun".contains(&byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formats(text: &str, is_whole: bool) -> [bool; 2] {
        [is_fasta, is_fastq].map(|recognise| recognise(&InputStart::new(text, is_whole, false)))
    }

    #[test]
    fn records_are_recognised_below_comments_and_on_many_lines() {
        for text in [";made by hand\n\n>a\n;more\nACGT\n", ">a\n 1 acgt acgt\n", &format!(";a\n{}\n", "MK".repeat(20))]
        {
            assert_eq!(formats(text, true), [true, false], "{text}");
        }
        let read = format!("@read\n{}", "ACGT\n".repeat(500));
        assert_eq!([formats(&read, false), formats(&(read + "+\nII"), true)], [[false, true]; 2]);
    }

    #[test]
    fn other_text_with_the_same_marks_is_not() {
        for text in ["; settings\n[main]\n", "; loop\nnop\nnop\n", "> quoted\nand a reply\n", "@ann\nhello\nagain\n"] {
            assert_eq!(formats(text, true), [false; 2], "{text}");
        }
    }
}
