//! A file that is written to, rotated and truncated while it is read, or between one run and the next.
//!
//! The log is a series of [`Segment`]s. When one ends or loses its bytes, [`rotation`](crate::rotation) finds
//! what has become of it and what came next, in the same way during a run as after a restart.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::growing::Halt;
use super::position::replaced;
use super::segment::{Progress, Segment};
use super::successor::{Gap, Successor, open_holder};
use crate::failure::Failure;
use crate::input::block::Block;
use crate::input::buffer::LastLine;
use crate::input::error::InputError;
use crate::input::reader::ReaderConfig;
use crate::input::source::{Contents, Position, Source};
use crate::rotation::{Rotations, locate};
use crate::stored::modified;
use crate::stored::v1::FilePosition;
use crate::text::{counted, grouped, safe};

/// How often to look for more bytes, which bounds the delay that following adds.
const POLL: Duration = Duration::from_millis(10);
/// How long a later file waits for the rest of a half-written line in the one before it.
const LINE_WAIT: Duration = Duration::from_secs(2);

pub struct LogFile {
    config: ReaderConfig,
    path: PathBuf,
    /// Whether to wait for more rows at the end.
    follows: bool,
    /// Where to begin.
    start: FilePosition,
    /// `None` until the first read, so that a run of many files opens one at a time.
    current: Option<Segment>,
    /// The segment before it, in which a writer that is slow to change files may still add rows.
    previous: Option<Segment>,
    /// While the log itself is current and has given no row: the position from which it was reached. No bytes
    /// would then show that it has been filled, copied and truncated meanwhile.
    reached_from: Option<FilePosition>,
    /// The inode and the last writing of the file with the log's name, when the rotated files were last listed.
    listed_at: Option<Option<(u64, i64)>>,
    /// Since when a later file has been waiting for the current one to end.
    superseded_at: Option<Instant>,
    /// Whether the user has heard that the log is rotated to a place that is not searched.
    has_told_of_move: bool,
    lost_bytes: u64,
}

impl LogFile {
    pub fn new(mut config: ReaderConfig, path: PathBuf, follows: bool) -> Self {
        config.args.options.live &= follows;
        let start = FilePosition::default();
        LogFile {
            config,
            path,
            follows,
            start,
            current: None,
            previous: None,
            reached_from: None,
            listed_at: None,
            superseded_at: None,
            has_told_of_move: false,
            lost_bytes: 0,
        }
    }

    fn current(&mut self) -> Result<&mut Segment, InputError> {
        if self.current.is_none() {
            let start = self.start.clone();
            let previous = start.previous.clone().and_then(|at| Some((open_holder(&self.path, &at)?, *at)));
            let uncut = start.size.saturating_sub(start.fingerprint.length);
            match &previous {
                // What comes after that file is surer than what has been written since: a writer may still be at it.
                Some((_, at)) if start.is_before_rows() => self.go_past(at).map(drop)?,
                _ => self.go_to(start, uncut)?,
            }
            self.previous = previous.map(|(file, at)| Segment::new(self.config.clone(), file, at));
        }
        Ok(self.current.as_mut().expect("it has just been set"))
    }

    /// Returns the segment that was current.
    fn begin(&mut self, file: File, start: FilePosition, is_rotated: bool) -> Option<Segment> {
        if let Some(segment) = &self.current {
            self.config = segment.config.clone();
        }
        let mut segment = Segment::new(self.config.clone(), file, FilePosition { previous: None, ..start });
        if !self.follows {
            segment.make_final(if is_rotated { LastLine::Row } else { LastLine::Unfinished });
        }
        (self.listed_at, self.superseded_at) = (None, None);
        self.current.replace(segment)
    }

    /// Goes on from `position`, wherever its file is now. If it is nowhere, `uncut` bytes are lost.
    fn go_to(&mut self, position: FilePosition, uncut: u64) -> Result<(), InputError> {
        let name = safe(&self.config.name);
        if let Some(found) = locate(&self.path, &position.mark(), position.is_before_rows()) {
            if let Some(path) = found.rotated.first() {
                let when = if self.current.is_none() { " since the checkpoint" } else { "" };
                tracing::warn!("{name} was rotated{when}; reading the rest of {path:?} first");
            }
            let is_unproven = found.rotated.is_empty() && position.is_before_rows();
            self.reached_from = is_unproven.then(|| FilePosition {
                modified: position.or_start_of(Some(&self.path)).modified,
                ..position.clone()
            });
            self.begin(found.file, position, !found.rotated.is_empty());
            return Ok(());
        }
        if position.inode.is_none() {
            File::open(&self.path).map_err(|why| self.config.fault(why))?;
        }
        let read = grouped(position.fingerprint.length);
        let lost = match uncut {
            0 => "any bytes that it gained after those".to_owned(),
            _ => format!(
                "{} that it was seen to have, and any written later,",
                counted(uncut, "unread byte", "unread bytes")
            ),
        };
        tracing::warn!(
            "{name} was truncated or replaced after {read} bytes, and no copy of them lies beside it; {lost} are gone"
        );
        self.lost_bytes += uncut;
        self.go_past(&position).map(drop)
    }

    /// Goes to the start of the file that comes after that of `position`. Returns the segment that it leaves.
    fn go_past(&mut self, position: &FilePosition) -> Result<Option<Segment>, InputError> {
        loop {
            let next = self.successor(position);
            let is_absent = next.opened.as_ref().is_err_and(|why| why.kind() == ErrorKind::NotFound);
            if !is_absent || !self.follows && !next.is_rotated {
                self.reached_from = (!next.is_rotated).then(|| position.clone());
                return self.enter(next);
            }
            std::thread::sleep(POLL);
        }
    }

    fn successor(&self, position: &FilePosition) -> Successor {
        Successor::find(&self.path, position, self.previous.as_ref().and_then(|segment| segment.position().inode))
    }

    /// Begins a later file, and tells of what is missing before it. Returns the segment that it leaves.
    fn enter(&mut self, next: Successor) -> Result<Option<Segment>, InputError> {
        for (path, size) in next.unreadable {
            let bytes = counted(size, "byte", "bytes");
            tracing::warn!("no program here unpacks {path:?}, so its {bytes} are not read; install one, or use gzip");
            self.lost_bytes += size;
        }
        let is_on_disk = |segment: &Segment| segment.metadata().is_ok_and(|file| file.nlink() > 0);
        let is_moved = self.current.as_ref().is_some_and(is_on_disk) && !self.is_at_log();
        match next.gap {
            Gap::After(path) => {
                tracing::warn!("the file that was rotated after {path:?} is missing; any rows in it are gone");
            }
            Gap::Unknown if is_moved && !std::mem::replace(&mut self.has_told_of_move, true) => tracing::warn!(
                "{} was rotated to another name or a distant folder; if that happens twice before a file is read, its rows are missed",
                safe(&self.config.name)
            ),
            Gap::Unknown | Gap::None => {}
        }
        let (start, file) = next.opened.map_err(|why| self.config.fault(why))?;
        Ok(self.begin(file, start, next.is_rotated))
    }

    /// Whether the current segment is the file that has the log's name.
    fn is_at_log(&self) -> bool {
        let identity = |file: fs::Metadata| (file.dev(), file.ino());
        let own = self.current.as_ref().and_then(|current| current.metadata().ok());
        own.map(identity) == fs::metadata(&self.path).ok().map(identity)
    }

    /// Whether a later file has more than a header. Until then the writer may well be at the current one.
    fn is_superseded(&mut self) -> bool {
        let Some(current) = self.current.as_ref().filter(|_| !self.is_at_log()) else { return false };
        let named = fs::metadata(&self.path).ok();
        let state = named.as_ref().map(|named| (named.ino(), modified(named)));
        named.is_some_and(|named| named.len() > current.header_bytes())
            || self.listed_at.replace(state) != Some(state) && self.successor(&current.position()).is_rotated
    }

    /// Reads the current segment. If rows that belong before its first have been copied away unseen, whatever
    /// it gave is dropped, and the copy is read first.
    fn read<T>(&mut self, read: impl Fn(&mut Segment) -> Progress<T>) -> Progress<T> {
        loop {
            let written_at = |segment: &Segment| segment.position().modified;
            let before = self.reached_from.as_ref().and(self.current.as_ref()).map(written_at);
            let outcome = read(self.current()?)?;
            let Some(from) = &self.reached_from else { return Ok(outcome) };
            let has_news = !matches!(outcome, Err(Halt::Waiting)) || self.current.as_ref().map(written_at) != before;
            let may_be_copied = has_news
                && self.is_at_log()
                && Rotations::search(&self.path, |rotations| rotations.has_changed_since(&from.mark()));
            match may_be_copied.then(|| self.successor(from)) {
                Some(next) if next.is_rotated && next.opened.is_ok() => self.enter(next)?,
                _ => return Ok(outcome),
            };
            self.reached_from = None;
        }
    }

    /// Does what a halt of the current segment asks for.
    fn go_on(&mut self, halt: Halt) -> Result<(), InputError> {
        if halt == Halt::Waiting && self.superseded_at.is_none() && self.is_superseded() {
            self.superseded_at = Some(Instant::now());
        }
        let waited = self.superseded_at.map(|since| since.elapsed());
        let current = self.current()?;
        match halt {
            Halt::Waiting if waited.is_some_and(|waited| waited >= LINE_WAIT || current.uncut_bytes() == 0) => {
                current.make_final(LastLine::Row)
            }
            Halt::Waiting => std::thread::sleep(POLL),
            Halt::Truncated => {
                let (position, uncut) = (current.position(), current.uncut_bytes());
                self.go_to(position, uncut)?;
            }
            Halt::Ended => {
                current.close();
                let position = current.position();
                tracing::info!("{} was rotated; reading the next file", safe(&current.config.name));
                self.previous = self.go_past(&position)?;
            }
        }
        Ok(())
    }

    /// Rows that the previous segment has gained. It is closed once it is deleted, to free its space.
    fn late_block(&mut self) -> Result<Option<Block>, InputError> {
        let Some(previous) = &mut self.previous else { return Ok(None) };
        let is_deleted = !previous.metadata().is_ok_and(|file| file.nlink() > 0);
        let is_due = previous.is_open() || previous.unread_bytes() > 0;
        if !self.follows && !previous.is_open() {
            previous.make_final(LastLine::Unfinished);
        }
        match if is_due { previous.next_block()? } else { Err(Halt::Waiting) } {
            Ok(block) => return Ok(Some(block)),
            Err(Halt::Waiting) if !is_deleted => {}
            Err(Halt::Ended) if !is_deleted => previous.close(),
            Err(_) => self.previous = None,
        }
        Ok(None)
    }
}

impl Source for LogFile {
    fn is_live(&self) -> bool {
        self.follows
    }

    fn can_repeat(&self) -> bool {
        true
    }

    fn contents(&mut self) -> Result<Contents, InputError> {
        loop {
            match self.read(Segment::contents)? {
                Ok(contents) => return Ok(contents),
                Err(halt) => self.go_on(halt)?,
            }
        }
    }

    fn next_block(&mut self) -> Result<Option<Block>, InputError> {
        loop {
            self.current()?;
            if let Some(block) = self.late_block()? {
                return Ok(Some(block));
            }
            let halt = match self.read(Segment::next_block)? {
                Ok(block) => {
                    self.reached_from = None;
                    return Ok(Some(block));
                }
                Err(Halt::Ended) if self.current()?.last_line == LastLine::Unfinished => return Ok(None),
                Err(halt) => halt,
            };
            self.go_on(halt)?;
            if halt != Halt::Waiting {
                // The new file may stay empty for long. A block with no rows moves the position to it.
                let name = self.config.name.clone();
                return Ok(Some(Block { name, parse: Box::new(|_| {}), size: 0, stored_bytes: 0 }));
            }
        }
    }

    fn position(&self) -> Position {
        let Some(current) = &self.current else { return self.start.or_start_of(Some(&self.path)).encode() };
        let previous = self.previous.as_ref().map(|segment| Box::new(segment.position()));
        FilePosition { previous, ..current.position() }.encode()
    }

    fn resume(&mut self, position: &Position, accept_new: bool) -> Result<(), Failure> {
        self.start = FilePosition::decode(position, &self.config)?;
        let is_found = locate(&self.path, &self.start.mark(), self.start.is_before_rows()).is_some();
        if is_found || accept_new { Ok(()) } else { Err(replaced(&self.config, &self.start)) }
    }

    fn unread_bytes(&self) -> u64 {
        self.current.as_ref().map_or(0, Segment::unread_bytes)
    }

    fn take_lost_bytes(&mut self) -> u64 {
        std::mem::take(&mut self.lost_bytes)
    }
}
