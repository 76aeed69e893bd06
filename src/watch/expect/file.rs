//! The entries of an `--expect` file, checked.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use globset::{GlobBuilder, GlobMatcher};
use jiff::tz::TimeZone;
use periodflow::{Expectation, Token};
use serde::Deserialize;
use toml::Spanned;

use super::cron::CronTimes;

/// A mistake, and the bytes of the file at which it is.
pub type Mistake = (Range<usize>, String);
type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExpectFile {
    #[serde(default)]
    stream: Vec<StreamTable>,
    #[serde(default)]
    quiet: Vec<QuietTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StreamTable {
    r#match: Text,
    tenant: Option<Text>,
    cron: Option<Text>,
    every: Option<Text>,
    ignore: Option<Spanned<bool>>,
    zone: Option<Text>,
    grace: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct QuietTable {
    r#match: Text,
    tenant: Option<Text>,
    cron: Text,
    zone: Option<Text>,
    r#for: Text,
}

/// Which names an entry applies to.
pub enum NamePattern {
    Any,
    Plain(Token),
    Glob(GlobMatcher),
}

pub struct Entry<T> {
    pub tenant: NamePattern,
    pub stream: NamePattern,
    pub says: T,
}

#[derive(Default)]
pub struct Entries {
    pub streams: Vec<Entry<Expectation>>,
    pub quiet: Vec<Entry<(Arc<CronTimes>, Duration)>>,
}

impl NamePattern {
    fn of(text: Option<&Text>) -> Result<Self, Mistake> {
        let Some(text) = text else { return Ok(NamePattern::Any) };
        if !text.get_ref().contains(['*', '?', '[', '\\']) {
            return Ok(NamePattern::Plain(text.get_ref().as_str().into()));
        }
        // Braces are part of the names of Prometheus's series, so they stand for themselves.
        let glob = text.get_ref().replace('{', "[{]").replace('}', "[}]");
        let glob = GlobBuilder::new(&glob).backslash_escape(true).build();
        glob.map(|glob| NamePattern::Glob(glob.compile_matcher())).map_err(|why| (text.span(), why.kind().to_string()))
    }

    pub fn matches(&self, name: &str) -> bool {
        match self {
            NamePattern::Any => true,
            NamePattern::Plain(plain) => plain.as_str() == name,
            NamePattern::Glob(glob) => glob.is_match(name),
        }
    }
}

fn span(text: &Text) -> Result<Duration, Mistake> {
    humantime::parse_duration(text.get_ref())
        .map_err(|why| (text.span(), format!("{why}; write a span such as \"15m\"")))
}

fn positive_span(text: &Text) -> Result<Duration, Mistake> {
    Some(span(text)?).filter(|span| !span.is_zero()).ok_or((text.span(), "it must be longer than 0".to_owned()))
}

fn cron(line: &Text, zone: Option<&Text>) -> Result<Arc<CronTimes>, Mistake> {
    let unknown = |zone: &Text| {
        (zone.span(), format!("no time zone is named {:?}; write one such as \"Europe/Berlin\"", zone.get_ref()))
    };
    let zone = zone.map_or(Ok(TimeZone::UTC), |zone| TimeZone::get(zone.get_ref()).map_err(|_| unknown(zone)))?;
    CronTimes::new(line.get_ref(), zone).map(Arc::new).map_err(|why| (line.span(), why))
}

fn entry<T>(stream: &Text, tenant: Option<&Text>, says: T) -> Result<Entry<T>, Mistake> {
    Ok(Entry { tenant: NamePattern::of(tenant)?, stream: NamePattern::of(Some(stream))?, says })
}

impl StreamTable {
    fn expectation(&self) -> Result<Expectation, Mistake> {
        let mistake = |text: &Text, why: &str| Err((text.span(), why.to_owned()));
        let is_ignored = self.ignore.as_ref().is_some_and(|ignore| *ignore.get_ref());
        let expectation = match (&self.cron, &self.every, &self.zone) {
            (Some(text), ..) | (_, Some(text), _) if is_ignored => {
                return mistake(text, "a stream that is ignored has no schedule");
            }
            (Some(_), Some(every), _) => return mistake(every, "give cron or every, and not both"),
            (Some(line), None, zone) => Expectation::new().at(cron(line, zone.as_ref())?),
            (None, _, Some(zone)) => return mistake(zone, "a zone needs a cron line"),
            (None, Some(every), None) => Expectation::new().every(positive_span(every)?),
            (None, None, None) if is_ignored => Expectation::new().ignore(),
            (None, None, None) if self.grace.is_some() || self.ignore.is_some() => Expectation::new(),
            (None, None, None) => return mistake(&self.r#match, "the entry needs cron, every, grace or ignore"),
        };
        Ok(self.grace.as_ref().map(span).transpose()?.into_iter().fold(expectation, Expectation::grace))
    }
}

pub fn parse_entries(text: &str) -> Result<Entries, Mistake> {
    let file: ExpectFile =
        toml::from_str(text).map_err(|why| (why.span().unwrap_or_default(), why.message().to_owned()))?;
    let stream = |table: &StreamTable| entry(&table.r#match, table.tenant.as_ref(), table.expectation()?);
    let quiet = |table: &QuietTable| {
        let window = (cron(&table.cron, table.zone.as_ref())?, positive_span(&table.r#for)?);
        entry(&table.r#match, table.tenant.as_ref(), window)
    };
    let streams = file.stream.iter().map(stream).collect::<Result<_, _>>()?;
    Ok(Entries { streams, quiet: file.quiet.iter().map(quiet).collect::<Result<_, _>>()? })
}
