//! The options that say how to read the input: its format, and all that a format needs.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::format::Format;
use super::formats::FORMATS;
use super::options::ReadOptions;
use crate::settings::Settings;

#[derive(clap::Parser, Clone, Debug)]
pub struct InputArgs {
    /// The input's format [default: by extension, then by content]
    #[arg(long, help_heading = "Input", ignore_case = true, value_parser = format())]
    pub format: Option<&'static Format>,
    #[command(flatten)]
    pub options: ReadOptions,
}

impl InputArgs {
    /// The options that decide what the rows are.
    pub fn settings(&self) -> Settings {
        self.options.settings().choice("--format", self.format.map(|format| format.name))
    }
}

fn format() -> impl TypedValueParser<Value = &'static Format> {
    let value = |format: &&Format| PossibleValue::new(format.name).aliases(format.aliases).help(format.help);
    PossibleValuesParser::new(FORMATS.iter().map(value)).try_map(move |name| {
        FORMATS.iter().copied().find(|format| value(format).matches(&name, true)).ok_or("there is no such format")
    })
}
