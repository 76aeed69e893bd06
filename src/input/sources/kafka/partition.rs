//! One partition of a topic, as a source.

use std::collections::VecDeque;
use std::time::Duration;

use encoding_rs::{Encoding, UTF_8};
use periodflow::kafka::{self, Bookmark, FetchedMessage, PartitionReader};
use serde::Deserialize;
use serde_json::Value;

use super::{Kafka, fault, opening};
use crate::failure::Failure;
use crate::input::block::{Block, Parse};
use crate::input::error::InputError;
use crate::input::formats::MESSAGE_SAMPLE;
use crate::input::reader::ReaderConfig;
use crate::input::row::Shape;
use crate::input::source::{Backlog, Contents, Position, Source};
use crate::input::table::{MessageBatch, MessageCutter};
use crate::stored::v2::{PartitionName, PartitionPosition};

/// The longest wait for a message, before the reader looks at the brokers' state again.
const WAIT: Duration = Duration::from_millis(100);
/// If a format cannot be opened on this many messages, the options are at fault. Fewer are bad rows.
const FAIR_SAMPLE: usize = 8;

pub struct PartitionSource {
    kafka: Kafka,
    config: ReaderConfig,
    /// Just after the last block that was handed on.
    position: PartitionPosition,
    accept_new: bool,
    reader: Option<PartitionReader>,
    cutter: Option<Box<dyn MessageCutter>>,
    /// The blocks that were read to find the format, each with the position after it.
    ahead: VecDeque<(Block, PartitionPosition)>,
    backlog: Backlog,
    has_ended: bool,
}

impl PartitionSource {
    pub(super) fn new(kafka: Kafka, config: ReaderConfig, partition: Option<i32>) -> Self {
        let name = PartitionName { topic: kafka.address.to_string(), partition: partition.unwrap_or_default() };
        PartitionSource {
            kafka,
            config,
            position: PartitionPosition { name, ..PartitionPosition::default() },
            accept_new: false,
            reader: None,
            cutter: None,
            ahead: VecDeque::new(),
            backlog: Backlog::Unread,
            has_ended: partition.is_none(),
        }
    }

    /// Waits a little for messages. If there are any, or the backlog has changed, adds a block to those ahead.
    fn read(&mut self) -> Result<(), InputError> {
        let PartitionPosition { name: PartitionName { partition, .. }, next, timestamp, .. } = self.position;
        let start = || self.kafka.topic.read(partition, Bookmark { next, timestamp }, self.accept_new);
        let (reader, options) = (self.reader.get_or_insert_with(start), &self.config.args.options);
        let encoding = options.encoding.as_ref().and_then(|label| Encoding::for_label(label.as_bytes()));
        let mut batch = MessageBatch::new(partition, options, encoding.filter(|&encoding| encoding != UTF_8));
        let backlog = loop {
            let backlog = reader.poll(WAIT, |FetchedMessage { offset, timestamp, key, value, .. }| {
                batch.push(offset, timestamp, key, value);
                !batch.is_full()
            });
            let backlog = backlog.map_err(|error| fault(error, &self.config.name))?;
            // The format must not depend on how the stored messages fall into fetches.
            let is_short_sample = self.cutter.is_none() && (1..MESSAGE_SAMPLE).contains(&batch.values());
            if !is_short_sample || batch.is_full() || backlog != kafka::Backlog::Unread {
                break backlog;
            }
        };
        let backlog = match backlog {
            kafka::Backlog::Empty(at) => Backlog::Empty(at),
            kafka::Backlog::Outage { had_kept_up } => Backlog::Outage { had_kept_up },
            other => {
                self.has_ended = other == kafka::Backlog::Ended;
                Backlog::Unread
            }
        };
        let (Bookmark { next, timestamp }, size) = (reader.bookmark(), batch.size());
        let is_news = std::mem::replace(&mut self.backlog, backlog) != backlog && self.kafka.follows;
        if size > 0 || is_news {
            let mut position = PartitionPosition { next, timestamp, ..self.position.clone() };
            let parse = self.cut(batch, &mut position)?;
            let block = Block { name: self.config.name.clone(), parse, size, stored_bytes: size as u64 };
            self.ahead.push_back((block, position));
        }
        Ok(())
    }

    fn cut(&mut self, batch: MessageBatch, position: &mut PartitionPosition) -> Result<Parse, InputError> {
        let cutter = match &mut self.cutter {
            Some(cutter) => cutter,
            None if batch.values() == 0 => return Ok(batch.refuse(String::new())),
            None => match opening::open(&self.config, position.format.as_deref(), &batch) {
                Ok((format, mut cutter)) => {
                    tracing::debug!(partition = ?self.config.name, format = %format.name, "opened");
                    position.reader.iter().for_each(|reader| cutter.resume(reader));
                    position.format = Some(format.name.to_owned());
                    self.cutter.insert(cutter)
                }
                // Options that have worked before are not at fault, and no message may stop every restart.
                Err(error) if position.format.is_some() || !error.is_usage() && batch.values() < FAIR_SAMPLE => {
                    return Ok(batch.refuse(error.into_cause()));
                }
                Err(error) => return Err(error.without_line().into_fatal().within(&self.config.name)),
            },
        };
        let parse = cutter.cut(batch);
        position.reader = Some(cutter.position());
        Ok(parse)
    }
}

impl Source for PartitionSource {
    fn is_live(&self) -> bool {
        self.kafka.follows
    }

    fn can_repeat(&self) -> bool {
        true
    }

    /// A followed partition may stay empty for long. Whatever its format turns out to be, it has rows.
    fn contents(&mut self) -> Result<Contents, InputError> {
        while !self.kafka.follows && self.cutter.is_none() && !self.has_ended {
            self.read()?;
        }
        let (shape, sole_key) = match &self.cutter {
            Some(cutter) => (cutter.shape(), cutter.sole_key().map(str::to_owned)),
            None => (Shape::Cells, None),
        };
        Ok(Contents { shape, length: None, sole_key, is_empty: self.cutter.is_none() })
    }

    fn next_block(&mut self) -> Result<Option<Block>, InputError> {
        while self.ahead.is_empty() && !self.has_ended {
            self.read()?;
        }
        Ok(self.ahead.pop_front().map(|(block, position)| {
            self.position = position;
            block
        }))
    }

    fn position(&self) -> Position {
        if let Ok(Value::Object(fields)) = serde_json::to_value(&self.position) { fields } else { Position::new() }
    }

    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<(), Failure> {
        self.position = PartitionPosition::deserialize(position)
            .map_err(|why| self.config.fault(format!("its place in the checkpoint is damaged: {why}")))?;
        self.accept_new = accept_new;
        Ok(())
    }

    fn has_arrival_times(&self) -> bool {
        true
    }

    fn backlog(&self) -> Option<Backlog> {
        self.kafka.follows.then_some(self.backlog)
    }
}
