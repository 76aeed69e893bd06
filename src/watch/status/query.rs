//! The query of a request: which streams it asks for, and which page of them.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine as _};
use periodflow::{Health, IncidentKind, Token};
use regex::{Regex, RegexBuilder};

use crate::input::stream_name;
use crate::watch::metrics::KINDS;
use crate::watch::record::StreamKey;

/// The usual and the largest page.
const LIMIT: (usize, usize) = (100, 10_000);
/// Every worker holds all that an offset passes over. A cursor costs nothing.
const MOST_OFFSET: usize = 100_000;

#[derive(Clone, Default)]
pub(super) struct StatusQuery {
    tenant: Option<Token>,
    pub(super) stream: Option<Token>,
    words: Option<Regex>,
    pub(super) state: Option<Health>,
    pub(super) kind: Option<IncidentKind>,
    after: Option<StreamKey>,
    pub(super) offset: usize,
    pub(super) limit: usize,
}

/// Stands for the place after a stream.
pub(super) fn cursor(key: &StreamKey) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(postcard::to_stdvec(key).unwrap_or_default())
}

fn one_of<T: Copy>(all: &[T], name: fn(T) -> &'static str, text: &str) -> Result<T, String> {
    let names = || all.iter().map(|&each| name(each)).collect::<Vec<_>>().join(", ");
    all.iter().copied().find(|&each| name(each) == text).ok_or_else(|| format!("one of {}", names()))
}

fn up_to(most: usize, text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|&number| number <= most).ok_or_else(|| format!("a number from 0 to {most}"))
}

impl StatusQuery {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let mut query = StatusQuery { limit: LIMIT.0, ..StatusQuery::default() };
        for (name, value) in form_urlencoded::parse(text.as_bytes()) {
            query.set(&name, &value).map_err(|wanted| format!("{name} must be {wanted}"))?;
        }
        Ok(query)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        match name {
            "tenant" => self.tenant = Some(value.into()),
            "stream" => self.stream = Some(value.into()),
            "q" if !value.is_empty() => {
                let words = RegexBuilder::new(&regex::escape(value)).case_insensitive(true).build();
                self.words = Some(words.map_err(|_| "shorter")?);
            }
            "state" => self.state = Some(one_of(Health::ALL, Health::name, value)?),
            "kind" => self.kind = Some(one_of(&KINDS, IncidentKind::name, value)?),
            "after" => {
                let key = BASE64_URL_SAFE_NO_PAD.decode(value).ok().and_then(|bytes| postcard::from_bytes(&bytes).ok());
                self.after = Some(key.ok_or("the field next of an earlier answer")?);
            }
            "offset" => self.offset = up_to(MOST_OFFSET, value)?,
            "limit" => self.limit = up_to(LIMIT.1, value)?,
            _ => {}
        }
        Ok(())
    }

    #[inline]
    pub(super) fn matches(&self, (tenant, name): &StreamKey) -> bool {
        let shown = || stream_name(name.as_str());
        self.tenant.as_ref().is_none_or(|wanted| wanted == tenant)
            && self.stream.as_ref().is_none_or(|wanted| wanted.as_str() == shown())
            && self.words.as_ref().is_none_or(|words| words.is_match(&shown()) || words.is_match(tenant.as_str()))
    }

    #[inline]
    pub(super) fn is_past_cursor(&self, key: &StreamKey) -> bool {
        self.after.as_ref().is_none_or(|after| key > after)
    }

    /// How many of the first entries past the cursor make the page, and show whether another follows.
    pub(super) fn needed(&self) -> usize {
        self.offset + self.limit + 1
    }

    /// Cuts those entries to the page, and gives the cursor of the next.
    pub(super) fn cut<T>(&self, entries: &mut Vec<T>, key: impl Fn(&T) -> StreamKey) -> Option<String> {
        let has_more = entries.len() >= self.needed();
        entries.truncate(self.offset + self.limit);
        entries.drain(..self.offset.min(entries.len()));
        entries.last().filter(|_| has_more).map(|last| cursor(&key(last)))
    }
}
