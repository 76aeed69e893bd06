//! The options that shape a run's results, as text by flag.
//!
//! The processes of a cluster compare them, and so does a run with the checkpoint that it resumes.
//! Checkpoints store this text, so the spelling of each kind of value must never change. An option
//! that is not set is left out, which lets a later release add options.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::Duration;

use serde_json::json;

#[derive(Clone, Debug, Default)]
pub struct Settings(pub BTreeMap<String, String>);

impl Settings {
    /// Adds a value as it prints, such as a number.
    pub fn plain(mut self, flag: &str, value: Option<impl Display>) -> Self {
        self.0.extend(value.map(|value| (flag.to_owned(), value.to_string())));
        self
    }

    pub fn switch(self, flag: &str, is_set: bool) -> Self {
        self.plain(flag, is_set.then_some("set"))
    }

    pub fn text(self, flag: &str, text: &Option<String>) -> Self {
        self.plain(flag, text.as_ref().map(|text| json!(text)))
    }

    pub fn list(self, flag: &str, texts: &[String]) -> Self {
        self.plain(flag, (!texts.is_empty()).then(|| json!(texts)))
    }

    /// Adds a flag that may be repeated, and that checkpoints spell as text where it is given once.
    pub fn text_or_list(self, flag: &str, texts: &[String]) -> Self {
        if let [only] = texts { self.plain(flag, Some(json!(only))) } else { self.list(flag, texts) }
    }

    pub fn duration(self, flag: &str, duration: Option<Duration>) -> Self {
        self.plain(flag, duration.map(humantime::format_duration))
    }

    /// Adds one of a flag's fixed words, with a capital.
    pub fn choice(self, flag: &str, word: Option<impl AsRef<str>>) -> Self {
        self.text(flag, &word.map(|word| word.as_ref()[..1].to_uppercase() + &word.as_ref()[1..]))
    }

    /// Each setting that differs from what it was, in words.
    pub fn changes_from(&self, then: &BTreeMap<String, String>) -> Option<String> {
        let flags = then.keys().chain(self.0.keys().filter(|flag| !then.contains_key(*flag)));
        let describe = |flag: &String| {
            let [then, now] = [then, &self.0].map(|settings| settings.get(flag).map_or("not set", String::as_str));
            (then != now).then(|| format!("{flag} was {then} and is now {now}"))
        };
        flags.filter_map(describe).reduce(|all, next| format!("{all}, {next}"))
    }
}

/// The word that a user types for `value`.
pub fn word(value: impl clap::ValueEnum) -> Option<String> {
    Some(value.to_possible_value()?.get_name().to_owned())
}
