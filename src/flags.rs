//! Rewords the library's messages for the command line.
//!
//! The library names its own options, in backticks. A user of the command knows them as flags.

const FLAGS: &[(&str, &str)] = &[
    ("`at`", "--at"),
    ("`budget`", "--mismatches or --edits"),
    ("`connect_timeout`", "--connect-timeout"),
    ("`Engine::Auto`", "--engine auto"),
    ("`Engine::Exact`", "--engine exact"),
    ("`insecure`", "--insecure"),
    ("`length`", "--length"),
    ("`max_error`", "--max-error"),
    ("`max_kept`", "--max-kept"),
    ("`max_period`", "--max-period"),
    ("`max_wildcards`", "--max-wildcards"),
    ("`Metric::Edits`", "--edits"),
    ("`Metric::Mismatches`", "--mismatches"),
    ("`peer_timeout`", "--peer-timeout"),
    ("`process`", "-p"),
    ("`processes`", "-n"),
    ("`RegionDetector`", "--regions"),
    ("`secret_file`", "--secret-file"),
    ("`seed`", "--seed"),
    ("`tick`", "--tick"),
    ("`wildcard`", "--wildcard"),
    ("`window`", "--window"),
    ("`workers`", "-w"),
];

/// An error or a note of the library, with flags in place of its options.
pub fn with_flags(message: impl ToString) -> String {
    let reword = |text: String, (option, flag): &(&str, &str)| {
        if text.contains(option) { text.replace(option, flag) } else { text }
    };
    FLAGS.iter().fold(message.to_string(), reword)
}
