//! The thread that reads one input. It waits when its short queue is full, which is how a slow reader of
//! the alerts slows the input.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use periodflow::{Reading, Sample};
use serde::{Deserialize, Serialize};

use super::follow::Follower;
use crate::failure::Failure;
use crate::input::{self, Event, Kind, Position, Reader, Source};
use crate::watch::Run;
use crate::watch::mark::Mark;
use crate::watch::row::{Content, FIRST_BYTE, Letter, Record, Row, WILDCARD};
use crate::watch::warnings::Topic;

/// The batches that may wait. Each is at most one buffer of the reader.
pub const QUEUE: usize = 4;

/// How far an input has been read. Checkpoints store it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bookmark {
    pub rows: u64,
    /// `None` at the start of a file, and for a pipe.
    position: Option<Position>,
    /// Which file that is.
    mark: Mark,
}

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

/// An input that has not been started.
pub struct Feed {
    source: Source,
    path: PathBuf,
    /// Whether it is a regular file, which can be read again.
    is_file: bool,
    /// Where the file that the bookmark lies in has been rotated to.
    rotated: Option<PathBuf>,
    pub bookmark: Bookmark,
}

impl Feed {
    pub fn new(source: Source, path: PathBuf) -> Self {
        let mut feed =
            Feed { is_file: source.size().is_some(), source, path, rotated: None, bookmark: Bookmark::default() };
        if feed.is_standard_input() {
            let is_whole_file = |mut file: File| Ok(file.metadata()?.is_file() && file.stream_position()? == 0);
            feed.is_file = feed.open().and_then(is_whole_file).unwrap_or(false);
        }
        if feed.is_file {
            // Whatever keeps the file from being read is told when its turn comes.
            let mark = feed.open().and_then(|file| Mark::of(&file, file.metadata()?.len().min(4096)));
            feed.bookmark.mark = mark.unwrap_or_default();
        }
        feed
    }

    pub fn name(&self) -> &str {
        self.source.name()
    }

    pub fn is_file(&self) -> bool {
        self.is_file
    }

    fn is_standard_input(&self) -> bool {
        self.name() == "-"
    }

    fn open(&self) -> io::Result<File> {
        if self.is_standard_input() {
            return Ok(io::stdin().as_fd().try_clone_to_owned()?.into());
        }
        File::open(self.rotated.as_ref().unwrap_or(&self.path))
    }

    /// Goes on from `bookmark`, and says whether the rows that were read after it will be read again.
    pub fn resume(&mut self, bookmark: Bookmark, run: &Run) -> Result<bool, Failure> {
        let fresh = std::mem::replace(&mut self.bookmark, bookmark);
        let mark = &self.bookmark.mark;
        if mark.length == 0 || (self.is_file && mark.fits(&self.open().map_err(|why| self.failure(why))?)) {
            return Ok(self.is_file);
        }
        self.rotated = run.args.follow.then(|| find_rotated(&self.path, mark)).flatten();
        let name = self.source.name();
        if let Some(rotated) = &self.rotated {
            tracing::warn!("{name} was rotated since the checkpoint; reading the rest of {rotated:?} first");
        } else if run.args.accept_new_files {
            tracing::warn!("{name} was replaced since the checkpoint; reading it from its start");
            self.bookmark = Bookmark { rows: self.bookmark.rows, ..fresh };
        } else {
            return Err(Failure::Failed(format!(
                "{name} is not the file that the checkpoint was reading: it was replaced or cut short; put the old file back, or add --accept-new-files to read this one from its start"
            )));
        }
        Ok(self.rotated.is_some())
    }

    fn failure(&self, why: io::Error) -> Failure {
        Failure::Failed(format!("{}: {why}", self.name()))
    }

    /// Starts reading, as input `number`. The calling thread is woken for each batch.
    pub fn start(self, number: u64, run: Arc<Run>) -> Result<Receiver<Result<Batch, Failure>>, Failure> {
        let (queue, batches) = sync_channel(QUEUE);
        let mut pump = Pump { feed: self, number, run, queue, worker: thread::current() };
        let read = move || {
            if let Err(failure) = pump.read_all() {
                pump.send(Err(failure));
            }
        };
        let started = thread::Builder::new().name("periodflow:read".to_owned()).spawn(read);
        started.map(|_| batches).map_err(|why| Failure::Failed(format!("cannot start a reader: {why}")))
    }
}

/// A file beside `path`, named like it, that fits `mark`.
fn find_rotated(path: &Path, mark: &Mark) -> Option<PathBuf> {
    let stem = path.file_stem()?.as_encoded_bytes();
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = fs::read_dir(folder).ok()?.flatten();
    let mut kin =
        entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(stem)).map(|entry| entry.path());
    kin.find(|path| path.is_file() && File::open(path).is_ok_and(|file| mark.fits(&file)))
}

struct Pump {
    feed: Feed,
    number: u64,
    run: Arc<Run>,
    queue: SyncSender<Result<Batch, Failure>>,
    worker: Thread,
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
            let source = &self.feed.source;
            let mut reader =
                match file.as_ref().map(File::try_clone).transpose().map_err(|why| self.feed.failure(why))? {
                    Some(file) if follows => source.read_seekable(Follower::new(file, self.feed.path.clone()), &args),
                    Some(file) => source.read_seekable(file, &args),
                    None => source.open(&args),
                }?;
            if let Some(position) = &self.feed.bookmark.position {
                reader.resume(position)?;
            }
            if !self.read(&mut reader, file.as_ref(), follows)? || !follows {
                return Ok(());
            }
            tracing::info!("{} was rotated or truncated; reading it from its start", self.feed.name());
            (args.format, self.feed.rotated) = (Some(reader.format()), None);
            file = Some(loop {
                match self.feed.open() {
                    Err(why) if why.kind() == io::ErrorKind::NotFound => thread::sleep(Duration::from_millis(50)),
                    opened => break opened.map_err(|why| self.feed.failure(why))?,
                }
            });
        }
    }

    /// Reads one file or pipe, and says whether it got to the end.
    fn read(&mut self, reader: &mut Reader, file: Option<&File>, follows: bool) -> Result<bool, Failure> {
        let spelling = Spelling::new(reader.kind(), self.run.args.tracking.wildcard.as_deref())?;
        let (mut records, mut lines) = (Vec::new(), Vec::new());
        loop {
            let (key, content) = match reader.next() {
                Ok(Event::Row(row)) => {
                    lines.extend(row.time.map(|_| row.line));
                    ((row.tenant.unwrap_or("").into(), row.key.into()), spelling.content(&row))
                }
                // A whole file may grow later, but a record of bases is complete.
                Ok(Event::Close(key)) if spelling.kind == Kind::Bases => (("".into(), key.into()), Content::End),
                Ok(Event::Close(_)) => continue,
                Ok(event) => {
                    let has_ended = event == Event::End;
                    let unread_bytes = file.map_or(0, |file| self.bookmark(reader, file));
                    if has_ended && follows {
                        self.feed.bookmark = Bookmark { rows: self.feed.bookmark.rows, ..Bookmark::default() };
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
        if self.run.args.checkpoint.is_some() {
            // This fails only for a file that has just been truncated, which is then read from its start.
            let mark = Mark::of(file, reader.bytes_read()).ok();
            (self.feed.bookmark.position, self.feed.bookmark.mark) =
                (mark.map(|_| reader.position()), mark.unwrap_or_default());
        }
        file.metadata().map_or(0, |file| file.len().saturating_sub(reader.bytes_read()))
    }
}

/// Turns a reader's rows into the dataflow's, and marks the wildcards.
struct Spelling {
    kind: Kind,
    text: Option<String>,
    value: Option<f64>,
    letter: Option<Letter>,
}

impl Spelling {
    fn new(kind: Kind, wildcard: Option<&str>) -> Result<Self, Failure> {
        let letter = |text: &str| match (kind, text.parse::<char>()) {
            (Kind::Tokens | Kind::Samples, _) => Ok(WILDCARD),
            (Kind::Text, Ok(letter)) => Ok(letter.into()),
            (Kind::Bases, Ok(letter)) => Ok(letter.to_ascii_uppercase().into()),
            (Kind::Bytes, Ok(letter)) if letter.is_ascii() => Ok(FIRST_BYTE + Letter::from(letter)),
            (Kind::Bytes, _) => {
                let byte = text.strip_prefix("0x").map_or(text.parse(), |digits| u8::from_str_radix(digits, 16));
                byte.map(|byte| FIRST_BYTE + Letter::from(byte)).map_err(|_| "one byte, such as ? or 0xff")
            }
            _ => Err("one character"),
        };
        let refuse = |wanted| Failure::Usage(format!("--wildcard must be {wanted} for this format"));
        let (letter, value) =
            (wildcard.map(letter).transpose().map_err(refuse)?, wildcard.and_then(|text| text.parse().ok()));
        Ok(Spelling { kind, text: wildcard.map(str::to_owned), value, letter })
    }

    #[inline]
    fn content(&self, row: &input::Row) -> Content {
        let marked = |letter: Letter| if Some(letter) == self.letter { WILDCARD } else { letter };
        let base = |&base: &u8| if base == b'N' { WILDCARD } else { marked(base.into()) };
        let missing = || Content::Sample(Sample { time: row.time, reading: Reading::Missing });
        match row.content {
            input::Content::Token(text) if Some(text) == self.text.as_deref() => missing(),
            input::Content::Value(value) if Some(value) == self.value => missing(),
            input::Content::Bytes(bases) if self.kind == Kind::Bases => {
                Content::Letters(bases.iter().map(base).collect())
            }
            input::Content::Bytes(bytes) => {
                Content::Letters(bytes.iter().map(|&byte| marked(FIRST_BYTE + Letter::from(byte))).collect())
            }
            input::Content::Text(text) => Content::Letters(text.iter().map(|&letter| marked(letter.into())).collect()),
            _ => Content::Sample(row.sample()),
        }
    }
}
