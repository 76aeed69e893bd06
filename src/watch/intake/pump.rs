//! The thread that reads one input. It waits when its short queue is full, which is how a slow reader of
//! the alerts slows the input.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::feed::{Bookmark, Feed};
use super::follow::Follower;
use super::spelling::Spelling;
use crate::failure::Failure;
use crate::input::{Event, Format, InputArgs, Kind, Reader};
use crate::output::safe;
use crate::watch::Run;
use crate::watch::mark::Mark;
use crate::watch::row::{Content, Record, Row};
use crate::watch::warnings::Topic;

/// The batches that may wait. Each is at most one buffer of the reader.
pub const QUEUE: usize = 4;

pub struct Batch {
    pub records: Vec<Record>,
    /// The line of each record, if they have times.
    pub lines: Vec<u64>,
    /// Just after the last record.
    pub bookmark: Bookmark,
    pub read_at: Instant,
    pub unread_bytes: u64,
    pub is_last: bool,
}

/// Starts reading, as input `number`. The calling thread is woken for each batch.
pub fn start(feed: Feed, number: u64, run: Arc<Run>) -> Result<Receiver<Result<Batch, Failure>>, Failure> {
    let (queue, batches) = sync_channel(QUEUE);
    let mut pump = Pump { feed, number, run, queue, worker: thread::current(), borrowed: 0 };
    let read = move || {
        if let Err(failure) = pump.read_all() {
            pump.send(Err(failure));
        }
    };
    let started = thread::Builder::new().name("periodflow:read".to_owned()).spawn(read);
    started.map(|_| batches).map_err(|why| Failure::Failed(format!("cannot start a reader: {why}")))
}

struct Pump {
    feed: Feed,
    number: u64,
    run: Arc<Run>,
    queue: SyncSender<Result<Batch, Failure>>,
    worker: Thread,
    /// The bytes of header that the reader has been given, and the file does not have.
    borrowed: u64,
}

impl Pump {
    /// Says whether to go on.
    fn send(&self, batch: Result<Batch, Failure>) -> bool {
        let is_sent = self.queue.send(batch).is_ok();
        self.worker.unpark();
        is_sent && !self.run.is_stopping()
    }

    fn read_all(&mut self) -> Result<(), Failure> {
        let mut args = self.run.args.input.clone();
        let follows = self.run.args.follow && self.feed.is_file && !self.feed.is_standard_input();
        args.live = follows || !self.feed.is_file;
        let mut file = self.feed.is_file.then(|| self.feed.open()).transpose().map_err(|why| self.feed.failure(why))?;
        loop {
            let mut reader = match &file {
                Some(file) if follows => self.follow(file, &args)?,
                Some(file) => self.feed.source.read_seekable(self.feed.copy(file)?, &args)?,
                None => self.feed.source.open(&args)?,
            };
            if let Some(position) = &self.feed.bookmark.position {
                reader.resume(position)?;
            }
            if !self.read(&mut reader, file.as_ref(), follows)? || !follows {
                return Ok(());
            }
            tracing::info!("{} was rotated or truncated; reading it from its start", safe(self.feed.name()));
            (args.format, self.feed.rotated) = (Some(reader.format()), None);
            file = Some(loop {
                match self.feed.open() {
                    Err(why) if why.kind() == io::ErrorKind::NotFound => thread::sleep(Duration::from_millis(50)),
                    opened => break opened.map_err(|why| self.feed.failure(why))?,
                }
            });
        }
    }

    /// Opens a file to be followed. A table that lacks a header borrows that of the file before it.
    fn follow(&mut self, file: &File, args: &InputArgs) -> Result<Reader, Failure> {
        let feed = &self.feed;
        let follower = || feed.copy(file).map(|file| Follower::new(file, feed.path.clone()));
        match feed.source.read_seekable(follower()?, args) {
            Ok(reader) => {
                let has_header = matches!(reader.format(), Format::Csv | Format::Tsv);
                let mut header = vec![0; if has_header { reader.position().offset() as usize } else { 0 }];
                let is_read = file.read_exact_at(&mut header, 0).is_ok();
                (self.feed.bookmark.header, self.borrowed) = (if is_read { header } else { Vec::new() }, 0);
                Ok(reader)
            }
            Err(error) if !feed.bookmark.header.is_empty() => {
                tracing::warn!("{error}; going on with the header of the file before it");
                self.borrowed = feed.bookmark.header.len() as u64;
                Ok(feed.source.read_from(Cursor::new(feed.bookmark.header.clone()).chain(follower()?), args)?)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Reads one file or pipe, and says whether it got to the end.
    fn read(&mut self, reader: &mut Reader, file: Option<&File>, follows: bool) -> Result<bool, Failure> {
        let kind = reader.kind();
        let spelling = Spelling::new(kind, self.run.args.tracking.wildcard.as_deref())?;
        let (mut records, mut lines) = (Vec::new(), Vec::new());
        loop {
            let (key, content) = match reader.next() {
                Ok(Event::Row(row)) => {
                    lines.extend(row.time.map(|_| row.line));
                    ((row.tenant.unwrap_or("").into(), row.key.into()), spelling.content(&row))
                }
                // A whole file may grow later, but a record of bases is complete.
                Ok(Event::Close(key)) if kind == Kind::Bases => (("".into(), key.into()), Content::End),
                Ok(Event::Close(_)) => continue,
                Ok(event) => {
                    let has_ended = event == Event::End;
                    let unread_bytes = file.map_or(0, |file| self.bookmark(reader, file));
                    if has_ended && follows {
                        (self.feed.bookmark.position, self.feed.bookmark.mark) = Default::default();
                    }
                    let next =
                        (Vec::with_capacity(records.len() + records.len() / 16), Vec::with_capacity(lines.len()));
                    let batch = Batch {
                        records: std::mem::replace(&mut records, next.0),
                        lines: std::mem::replace(&mut lines, next.1),
                        bookmark: self.feed.bookmark.clone(),
                        read_at: Instant::now(),
                        unread_bytes,
                        is_last: has_ended && !follows,
                    };
                    match (self.send(Ok(batch)), has_ended) {
                        (true, false) => continue,
                        (goes_on, _) => return Ok(goes_on),
                    }
                }
                Err(error) if error.is_bad_row() => {
                    self.run.warnings.tell(Topic::Bad, || error.to_string());
                    continue;
                }
                Err(error) => return Err(error.into()),
            };
            let sequence = self.number << Row::INPUT_SHIFT | (self.feed.bookmark.rows % (1 << Row::INPUT_SHIFT));
            self.feed.bookmark.rows += 1;
            records.push((key, Row { sequence, content }));
        }
    }

    /// Moves the bookmark to where the reader stands, and returns the bytes beyond it.
    fn bookmark(&mut self, reader: &Reader, file: &File) -> u64 {
        let read = reader.bytes_read().saturating_sub(self.borrowed);
        if self.run.args.checkpoint.is_some() {
            // This fails only for a file that has just been truncated, which is then read from its start.
            let mark = Mark::of(file, read).ok();
            (self.feed.bookmark.position, self.feed.bookmark.mark) =
                (mark.map(|_| reader.position()), mark.unwrap_or_default());
        }
        file.metadata().map_or(0, |file| file.len().saturating_sub(read))
    }
}
