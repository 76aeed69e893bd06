//! A series' labels, and the stream that they name.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::input::error::{InputError, quoted};
use crate::input::table::Columns;

pub type Labels = BTreeMap<String, String>;

const NAME_LABEL: &str = "__name__";

#[derive(Clone, Serialize, Deserialize)]
pub struct SeriesStream {
    pub key: String,
    pub tenant: String,
}

impl SeriesStream {
    /// The stream of the series `name`. The labels that `--key` names stand in for that name, if there are any.
    pub fn new(name: &str, labels: &Labels, keys: &[String], tenant: Option<&String>) -> Result<Self, InputError> {
        let label = |label: &String| {
            let absent = || InputError::bad_row(format!("the series {name} has no label {}", quoted(label)));
            labels.get(label).map(String::as_str).ok_or_else(absent)
        };
        let key = if keys.is_empty() { name.to_owned() } else { Columns::key_of(keys.iter().map(label))? };
        Ok(SeriesStream { key, tenant: tenant.map_or(Ok(""), label)?.to_owned() })
    }
}

/// The series as Prometheus prints it. A name that is no identifier is quoted, within the braces.
pub fn series_name(labels: &Labels) -> String {
    let is_identifier = |name: &str, marks: &str| {
        name.starts_with(|first: char| !first.is_ascii_digit())
            && name.chars().all(|character| character.is_ascii_alphanumeric() || marks.contains(character))
    };
    let name = labels.get(NAME_LABEL).map_or("", String::as_str);
    let (name, quoted_name) =
        if name.is_empty() || is_identifier(name, "_:") { (name, None) } else { ("", Some(string_literal(name))) };
    let pairs = labels.iter().filter(|(label, _)| *label != NAME_LABEL).map(|(label, value)| {
        let label = if is_identifier(label, "_") { label.clone() } else { string_literal(label) };
        format!("{label}={}", string_literal(value))
    });
    let parts: Vec<String> = quoted_name.into_iter().chain(pairs).collect();
    if parts.is_empty() && !name.is_empty() { name.to_owned() } else { format!("{name}{{{}}}", parts.join(", ")) }
}

/// Text in quotes, with the escapes of PromQL.
fn string_literal(text: &str) -> String {
    let mut literal = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\r' | '\t' => literal.extend(character.escape_default()),
            _ if character.is_ascii_control() => literal += &format!("\\x{:02x}", u32::from(character)),
            _ if character.is_control() => literal += &format!("\\u{:04x}", u32::from(character)),
            _ => literal.push(character),
        }
    }
    literal + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_is_named_as_a_query_would_select_it() {
        let cases = [
            (r#"{"job":"api","__name__":"up","Zone":"é"}"#, r#"up{Zone="é", job="api"}"#),
            (r#"{"__name__":"job:up:sum"}"#, "job:up:sum"),
            (r#"{"path":"C:\\a \"b\"\n\u001b"}"#, r#"{path="C:\\a \"b\"\n\x1b"}"#),
            (r#"{"__name__":"http.requests","k8s.pod":"a"}"#, r#"{"http.requests", "k8s.pod"="a"}"#),
            ("{}", "{}"),
        ];
        for (labels, name) in cases {
            assert_eq!(series_name(&serde_json::from_str(labels).unwrap()), name);
        }
    }
}
