//! Lines of `key=value` pairs, as in `level=info msg="job done" took=2ms`.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::opening::{TEMPLATE_ALONE, open_log};
use super::{quoted, template};
use crate::input::error::InputError;
use crate::input::format::{ColumnNames, Cutter, Format, Opening};
use crate::input::formats::line_layout::{LineKind, LineSyntax, content};
use crate::input::table::{Cells, Columns, Framing, Need, find_column, look_ahead};

pub static LOGFMT: Format = Format {
    name: "logfmt",
    aliases: &[],
    help: "Lines of key=value pairs",
    extensions: &[],
    column_names: ColumnNames::InRows,
    recognise: |_| false,
    open,
};

const TEMPLATE: &str = "template";
const MESSAGE_KEYS: [&str; 2] = ["msg", "message"];

/// Each key, and its value as it is written. A bare word has none.
fn pairs(mut rest: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    let until = |text: &'_ str, is_end: fn(u8) -> bool| text.bytes().position(is_end).unwrap_or(text.len());
    std::iter::from_fn(move || {
        let text = Some(rest.trim_ascii_start()).filter(|text| !text.is_empty())?;
        let key;
        (key, rest) = text.split_at(until(text, |byte| byte == b'=' || byte.is_ascii_whitespace()));
        let Some(text) = rest.strip_prefix('=') else { return Some((key, None)) };
        let length = match text.strip_prefix('"') {
            Some(inside) => text.len() - quoted::split(inside).1.map_or(0, str::len),
            None => until(text, |byte| byte.is_ascii_whitespace()),
        };
        rest = &text[length..];
        Some((key, Some(&text[..length]).filter(|_| !key.is_empty())))
    })
}

pub fn is_entry(line: &str) -> bool {
    let is_key = |key: &str| key.chars().all(|character| character.is_alphanumeric() || "_-.@/#".contains(character));
    let is_pair = |(key, value): &(&str, Option<&str>)| value.is_some() && is_key(key);
    let count = pairs(line).filter(is_pair).count();
    pairs(line).next().is_some_and(|first| is_pair(&first)) && count >= 2 && count * 2 > pairs(line).count()
}

pub fn options_to_try(line: &str) -> String {
    match pairs(line).any(|(key, _)| MESSAGE_KEYS.contains(&key)) {
        true => TEMPLATE_ALONE.as_options(),
        false => format!("--symbol {}", pairs(line).filter(|pair| pair.1.is_some()).last().unwrap_or_default().0),
    }
}

fn open(mut opening: Opening) -> Result<Box<dyn Cutter>, InputError> {
    let framing = Framing::detect(opening.buffer, opening.options)?;
    let (names, is_template_a_key) = column_names(&mut opening, framing)?;
    let options = TEMPLATE_ALONE.added_to(opening.options, &names);
    let mut columns =
        if names.is_empty() { Columns::without_header(&options) } else { Columns::select(&names, &options)? };
    columns.are_required = true;
    let mut keys: Vec<Arc<str>> = Vec::new();
    for column in columns.iter_mut() {
        column.index = keys.iter().position(|key| *key == column.name).unwrap_or(keys.len());
        keys.extend((column.index == keys.len()).then(|| column.name.clone()));
    }
    let template = keys.iter().position(|key| **key == *TEMPLATE && !is_template_a_key);
    open_log(opening, framing, LogfmtSyntax { keys: keys.into(), template, max_columns: options.max_columns }, columns)
}

/// The names that may be chosen as columns, and whether the log has a `template` of its own.
fn column_names(opening: &mut Opening, framing: Framing) -> Result<(Vec<String>, bool), InputError> {
    let options = opening.options;
    let (mut keys, mut unseen) = (BTreeSet::<String>::new(), BTreeSet::from_iter(options.columns()));
    look_ahead(opening, framing, |line, _| {
        for (key, _) in pairs(&content(line).unwrap_or_default()).filter(|pair| pair.1.is_some()) {
            if keys.len() < options.max_columns && !keys.contains(key) {
                let names = [key, if MESSAGE_KEYS.contains(&key) { TEMPLATE } else { key }].map(str::to_owned);
                unseen.retain(|wanted| find_column(&names, wanted).is_empty());
                keys.insert(key.to_owned());
            }
        }
        match unseen.is_empty() {
            _ if keys.is_empty() => Need::Row,
            true => Need::Sample,
            false => Need::Proof,
        }
    })?;
    let (is_template_a_key, is_full) = (keys.contains(TEMPLATE), keys.len() == options.max_columns);
    if MESSAGE_KEYS.iter().any(|&key| keys.contains(key)) {
        keys.insert(TEMPLATE.to_owned());
    }
    // Only a fair sample can show that a key is not there. Otherwise each line answers for itself.
    if options.live || is_full {
        keys.extend(unseen.into_iter().map(str::to_owned));
    }
    Ok((keys.into_iter().collect(), is_template_a_key))
}

#[derive(Clone)]
struct LogfmtSyntax {
    /// The key of each cell.
    keys: Arc<[Arc<str>]>,
    /// The cell that takes the message's template.
    template: Option<usize>,
    max_columns: usize,
}

impl LineSyntax for LogfmtSyntax {
    fn split(&mut self, line: &str, cells: &mut Cells) -> LineKind {
        cells.clear(self.keys.len());
        let (mut count, mut words, mut opens_with_pair) = (0, 0, false);
        for (key, written) in pairs(line) {
            opens_with_pair |= count + words == 0 && written.is_some();
            let Some(written) = written else {
                words += 1;
                continue;
            };
            count += 1;
            let value =
                || written.strip_prefix('"').map_or(written.into(), |inside| quoted::unescape(quoted::split(inside).0));
            if let Some(index) = self.keys.iter().position(|wanted| **wanted == *key) {
                cells.set(index, line, &value());
            }
            if let Some(index) = self.template.filter(|_| MESSAGE_KEYS.contains(&key)) {
                cells.set_characters(index, |out| template::write(&value(), out));
            }
        }
        match opens_with_pair || count >= words {
            true if count > self.max_columns => LineKind::TooWide,
            true => LineKind::Rows(1),
            false => LineKind::Misfit("the line is not key=value pairs"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_may_be_quoted_empty_or_cut() {
        let found: Vec<_> = pairs(r#"a=b=c  d="e \" f=g" bare h= =i j="k"#).collect();
        let values = [Some("b=c"), Some(r#""e \" f=g""#), None, Some(""), None, Some("\"k")];
        assert_eq!(found, ["a", "d", "bare", "h", "", "j"].into_iter().zip(values).collect::<Vec<_>>());
    }

    #[test]
    fn prose_and_code_with_equals_signs_are_not_entries() {
        assert!(is_entry("at=info path=\"/a b\" cached"));
        assert!(!["a=1", "let a=1 b=2", "a=1 so that b=2 too", "f(a=1, b=2)", "a,b=1 c,d=2"].into_iter().any(is_entry));
    }
}
