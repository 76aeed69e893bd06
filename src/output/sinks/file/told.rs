//! The lines that an earlier run wrote after its checkpoint, and that this run may make again.
//!
//! Each stream's lines come again in their order, but the streams may take turns in another way. So they
//! are remembered by stream, until each has come again or its stream has gone past it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom};

use crate::stored::v1::ToldLine;

/// What a line tells, or `None` for one that is no result.
pub type Identify = fn(&[u8]) -> Option<ToldLine>;

pub struct Told {
    identify: Identify,
    by_stream: BTreeMap<u64, Vec<ToldLine>>,
}

impl Told {
    pub fn new(identify: Identify, lines: Vec<ToldLine>) -> Self {
        let mut told = Told { identify, by_stream: BTreeMap::new() };
        lines.into_iter().for_each(|line| told.add(line));
        told
    }

    fn add(&mut self, line: ToldLine) {
        self.by_stream.entry(line.stream).or_default().push(line);
    }

    /// Adds the lines of `file` from `offset` on. Returns what follows the last line break.
    pub fn read(&mut self, mut file: &File, offset: u64) -> io::Result<Vec<u8>> {
        file.seek(SeekFrom::Start(offset))?;
        let (mut lines, mut line) = (BufReader::new(file), Vec::new());
        while lines.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
            (self.identify)(&line).into_iter().for_each(|told| self.add(told));
            line.clear();
        }
        Ok(line)
    }

    /// Whether the earlier run has told this. Each of its lines answers for one only.
    pub fn take(&mut self, line: &[u8]) -> bool {
        let Some(new) = (!self.by_stream.is_empty()).then(|| (self.identify)(line)).flatten() else { return false };
        let Some(lines) = self.by_stream.get_mut(&new.stream) else { return false };
        let same = lines.iter().position(|told| *told == new);
        match same {
            Some(index) => drop(lines.remove(index)),
            None => lines.retain(|told| told.position >= new.position),
        }
        if lines.is_empty() {
            self.by_stream.remove(&new.stream);
        }
        same.is_some()
    }

    pub fn to_stored(&self) -> Vec<ToldLine> {
        self.by_stream.values().flatten().copied().collect()
    }
}
