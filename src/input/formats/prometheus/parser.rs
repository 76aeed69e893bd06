//! Walks through replies one small part at a time, and hands each to [`Replies`].
//!
//! A reply is often one line of any length, so only a sample, a string or a series' labels is ever held
//! whole. The parser's state is small, and a checkpoint stores it.

use serde::{Deserialize, Serialize};

use super::batch::SampleBatch;
use super::replies::{Replies, too_long};
use super::tokens;
use crate::input::error::{InputError, quoted};
use crate::input::options::ReadOptions;
use crate::input::table::json_depths;

/// An open object or list.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Container {
    /// A reply, its `data` or a series.
    Object,
    /// Replies or series.
    List,
    Samples,
    Warnings,
    /// What holds nothing of use.
    OtherObject,
    OtherList,
}

#[derive(Default, Serialize, Deserialize)]
pub struct ReplyParser {
    open: Vec<Container>,
    /// Whether the JSON was damaged, and the next reply has not been found yet.
    is_lost: bool,
    /// The line endings so far.
    lines: u64,
    pub replies: Replies,
}

type Step = Option<Result<usize, InputError>>;

impl ReplyParser {
    /// Takes the next part of `json`, and returns its length. `None` if it has not all come.
    pub fn step(&mut self, json: &[u8], batch: &mut SampleBatch, options: &ReadOptions) -> Option<usize> {
        let within_limit = &json[..json.len().min(options.max_line)];
        let step = match tokens::gap(json) {
            _ if self.is_lost => self.find_next_reply(json),
            0 => self.take(within_limit, batch, options).or_else(|| {
                (json.len() > options.max_line).then(|| Err(too_long("a part of the reply is", options.max_line)))
            }),
            gap => Some(Ok(gap)),
        };
        let length = step?.unwrap_or_else(|fault| {
            self.fail(fault, batch);
            (self.is_lost, self.open) = (true, Vec::new());
            self.replies.abandon();
            0
        });
        self.lines += json[..length].iter().filter(|&&byte| byte == b'\n').count() as u64;
        Some(length)
    }

    /// Tells of a reply that the input ends in.
    pub fn finish(&mut self, batch: &mut SampleBatch) {
        if !std::mem::take(&mut self.open).is_empty() {
            self.fail(InputError::bad_row("the reply is cut short; fetch it again"), batch);
        }
    }

    pub fn is_between_replies(&self) -> bool {
        !self.open.contains(&Container::Object)
    }

    fn fail(&self, fault: InputError, batch: &mut SampleBatch) {
        batch.faults.push(fault.at(self.lines + 1));
    }

    fn find_next_reply(&mut self, json: &[u8]) -> Step {
        let (length, is_found) = tokens::skip_to_status(json);
        if is_found {
            (self.is_lost, self.open) = (false, vec![Container::Object]);
        }
        (length > 0).then_some(Ok(length))
    }

    fn take(&mut self, json: &[u8], batch: &mut SampleBatch, options: &ReadOptions) -> Step {
        use Container::*;
        match (self.open.last(), *json.first()?) {
            (Some(Object | OtherObject), b'}') | (Some(List | Samples | Warnings | OtherList), b']') => {
                if self.open.pop() == Some(Object)
                    && let Err(fault) = self.replies.close_object(self.is_between_replies(), batch)
                {
                    self.fail(fault, batch);
                }
                Some(Ok(1))
            }
            (Some(Samples), _) if self.open.len() == options.max_depth => {
                Some(Err(InputError::too_deep(options.max_depth)))
            }
            (Some(Samples), _) => {
                let length = tokens::sample_length(json)?;
                let Some((time, value)) = tokens::sample(&json[..length]) else {
                    return Some(Err(unexpected(json, "a sample such as [1700000000, \"1.5\"]")));
                };
                self.replies.are_certain |= json[..length].contains(&b'"');
                Some(self.replies.add_sample(time, value, self.lines + 1, batch, options).map(|()| length))
            }
            (Some(&within @ (Object | OtherObject)), _) => {
                let Ok((name, at)) = tokens::member(json)? else { return Some(Err(unexpected(json, "a member"))) };
                let step = self.take_value(if within == Object { name } else { b"" }, &json[at..], batch, options)?;
                Some(step.map(|length| at + length))
            }
            (None | Some(List), first @ (b'{' | b'[')) => {
                Some(self.enter(if first == b'{' { Object } else { List }, options))
            }
            (None, _) => Some(Err(unexpected(json, "a reply"))),
            (Some(Warnings), _) => self.take_value(b"warning", json, batch, options),
            (Some(List | OtherList), _) => self.take_value(b"", json, batch, options),
        }
    }

    fn enter(&mut self, container: Container, options: &ReadOptions) -> Result<usize, InputError> {
        self.open.push(container);
        if self.open.len() > options.max_depth { Err(InputError::too_deep(options.max_depth)) } else { Ok(1) }
    }

    /// Enters the value of the member `name`, or takes all of it.
    fn take_value(&mut self, name: &[u8], json: &[u8], batch: &mut SampleBatch, options: &ReadOptions) -> Step {
        let container = match (name, json[0]) {
            (b"metric", b'{') => return self.take_labels(json, batch, options),
            (b"data", b'{') => Container::Object,
            (b"result", b'[') => Container::List,
            (b"values", b'[') => Container::Samples,
            (b"warnings", b'[') => Container::Warnings,
            (_, b'{') => Container::OtherObject,
            (_, b'[') => Container::OtherList,
            _ => {
                let length = tokens::value_length(json)?;
                let text = serde_json::from_slice::<String>(&json[..length]).ok();
                if length == 0 || json[0] == b'"' && text.is_none() {
                    return Some(Err(unexpected(json, "a JSON value")));
                }
                return Some(self.replies.add_member(name, text.as_deref(), batch).map(|()| length));
            }
        };
        if let Err(fault) = self.replies.add_member(name, None, batch) {
            return Some(Err(fault));
        }
        Some(self.enter(container, options))
    }

    fn take_labels(&mut self, json: &[u8], batch: &mut SampleBatch, options: &ReadOptions) -> Step {
        // Labels are flat, so the first bracket after theirs ends them, or shows the fault.
        let (end, _) = json_depths(json).nth(1)?;
        let Ok(labels) = serde_json::from_slice(&json[..=end]) else {
            return Some(Err(unexpected(json, "the labels of a series")));
        };
        if let Err(fault) = self.replies.add_labels(&labels, self.lines + 1, batch, options) {
            self.fail(fault, batch);
        }
        Some(Ok(end + 1))
    }
}

fn unexpected(json: &[u8], wanted: &str) -> InputError {
    let found = String::from_utf8_lossy(&json[..json.len().min(tokens::LONGEST_SAMPLE)]);
    InputError::bad_row(format!("{} is not {wanted}, so the rest of this reply is not read", quoted(&found)))
}
