//! Any other log, by the named groups of `--pattern`. The `regex` crate matches in linear time.

use std::sync::Arc;

use regex::{CaptureLocations, Regex, RegexBuilder};

use super::opening::{TEMPLATE_ALONE, open_log};
use super::template;
use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::formats::line_layout::{LineKind, LineSyntax, is_read, select_columns};
use crate::input::table::{Cells, Framing};
use crate::text::safe;

/// `--pattern` chooses it, and `--format` does not.
pub static PATTERN: Format = Format {
    name: "pattern",
    aliases: &[],
    help: "",
    extensions: &[],
    column_names: ColumnNames::InRows,
    recognise: |_| false,
    open,
};

/// Bounds the memory of a pattern, and the work for each byte of a line. `\w{100}` takes about half.
const COMPILED_BYTES: usize = 10 << 20;

/// Workers share the result, and so what it has cached.
pub fn compile_pattern(text: &str) -> Result<Arc<Regex>, String> {
    match RegexBuilder::new(text).size_limit(COMPILED_BYTES).build() {
        Ok(regex) if regex.capture_names().flatten().next().is_some() => Ok(regex.into()),
        Ok(_) => Err("it has no named group; name each column, as in (?<time>\\S+) (?<message>.*)".to_owned()),
        Err(regex::Error::CompiledTooBig(_)) => {
            Err(format!("it compiles to more than {} MiB; write + or * for long counts", COMPILED_BYTES >> 20))
        }
        Err(error) => Err(error.to_string().lines().map(safe).collect::<Vec<_>>().join("\n")),
    }
}

fn open(opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let regex = opening.pattern.cloned().ok_or_else(|| InputError::usage("give --pattern"))?;
    let (groups, mut names): (Vec<usize>, Vec<&str>) =
        regex.capture_names().enumerate().filter_map(|(group, name)| Some((group, name?))).unzip();
    let message = names.iter().position(|&name| name == "message").filter(|_| !names.contains(&"template"));
    names.extend(message.map(|_| "template"));
    let mut columns = select_columns(&names, &TEMPLATE_ALONE.added_to(opening.options, &names))?;
    let masked = message.filter(|_| is_read(&mut columns, groups.len())).map(|index| groups[index]);
    let syntax = PatternSyntax { places: regex.capture_locations(), groups, masked, regex };
    let framing = Framing::detect(opening.buffer, opening.options)?;
    open_log(opening, framing, syntax, columns)
}

#[derive(Clone)]
struct PatternSyntax {
    regex: Arc<Regex>,
    places: CaptureLocations,
    /// The group of each cell. The template comes after them.
    groups: Vec<usize>,
    /// The message's group, if its template is read.
    masked: Option<usize>,
}

impl LineSyntax for PatternSyntax {
    fn split(&mut self, line: &str, cells: &mut Cells) -> LineKind {
        if self.regex.captures_read(&mut self.places, line).is_none() {
            return LineKind::Misfit("the line does not match --pattern");
        }
        let text = |group| self.places.get(group).map_or("", |(start, end)| &line[start..end]);
        cells.clear(self.groups.len() + 1);
        for (index, &group) in self.groups.iter().enumerate() {
            cells.set(index, line, text(group));
        }
        if let Some(group) = self.masked {
            cells.set_characters(self.groups.len(), |out| template::write(text(group), out));
        }
        LineKind::Rows(1)
    }
}
