//! The options that say how to read the input: its format, and all that a format needs.

use std::path::PathBuf;
use std::sync::Arc;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use regex::Regex;

use super::format::Format;
use super::formats::{FORMATS, compile_pattern};
use super::options::ReadOptions;
use super::warnings::Warnings;
use crate::settings::Settings;

#[derive(clap::Parser, Clone, Debug)]
pub struct InputArgs {
    /// The input's format [default: by extension, then by content]
    #[arg(long, help_heading = "Input", ignore_case = true, value_parser = format())]
    pub format: Option<&'static Format>,
    /// A regular expression for each line of a log; its named groups are the columns
    #[arg(long, help_heading = "Input", value_name = "REGEX", conflicts_with = "format")]
    #[arg(allow_hyphen_values = true, value_parser = compile_pattern)]
    pub pattern: Option<Arc<Regex>>,
    /// librdkafka's properties for kafka:// inputs, one name=value a line: TLS, SASL, group.id
    #[arg(long, help_heading = "Input", value_name = "FILE")]
    pub kafka_config: Option<PathBuf>,
    #[command(flatten)]
    pub options: ReadOptions,
    #[arg(skip)]
    pub warnings: Warnings,
}

impl InputArgs {
    /// The options that decide what the rows are.
    pub fn settings(&self) -> Settings {
        let pattern = self.pattern.as_ref().map(|pattern| pattern.as_str().to_owned());
        self.options.settings().choice("--format", self.format.map(|format| format.name)).text("--pattern", &pattern)
    }
}

fn format() -> impl TypedValueParser<Value = &'static Format> {
    let value = |format: &&Format| PossibleValue::new(format.name).aliases(format.aliases).help(format.help);
    PossibleValuesParser::new(FORMATS.iter().map(value)).try_map(move |name| {
        FORMATS.iter().copied().find(|format| value(format).matches(&name, true)).ok_or("there is no such format")
    })
}
