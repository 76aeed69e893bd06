//! Puts one stream's pieces in order, and finds gaps, duplicates and wrong lengths.
//!
//! Invariant: exactly the symbols before `next` have been handed on. A piece that is in order
//! costs a few comparisons and no allocation.

use std::collections::BTreeMap;

use periodflow_detectors::Error;

use crate::stored::v1::CursorV1;
use crate::stored::{SnapshotError, damaged};
use crate::{Order, Piece};

/// Stands for a length that nobody has declared.
const UNKNOWN: u64 = u64::MAX;

pub(super) struct Cursor<P> {
    next: u64,
    length: u64,
    ahead: Option<Box<Ahead<P>>>,
}

/// What is known of the stream beyond the cursor.
struct Ahead<P> {
    pieces: BTreeMap<u64, P>,
    end: Option<u64>,
}

impl<P: Piece> Cursor<P> {
    pub(super) fn new() -> Self {
        Cursor { next: 0, length: UNKNOWN, ahead: None }
    }

    #[inline]
    pub(super) fn to_stored(&self) -> CursorV1<&P> {
        let ahead = self.ahead.as_ref().map(|ahead| (ahead.pieces.iter().map(|(&at, p)| (at, p)).collect(), ahead.end));
        CursorV1 { next: self.next, length: self.length, ahead }
    }

    pub(super) fn from_v1(CursorV1 { next, length, ahead }: CursorV1<P>) -> Result<Self, SnapshotError> {
        let is_sound = ahead.as_ref().is_none_or(|(pieces, end)| {
            P::ORDER == Order::Placed
                && end.is_none_or(|end| end >= next)
                && pieces.is_sorted_by(|left, right| left.0 < right.0)
                && pieces.iter().all(|(at, piece)| *at > next && *at == piece.place().offset)
        });
        if !is_sound || next > length {
            return Err(damaged("a stream's offsets contradict each other"));
        }
        let ahead = ahead.map(|(pieces, end)| Box::new(Ahead { pieces: pieces.into_iter().collect(), end }));
        Ok(Cursor { next, length, ahead })
    }

    /// Notes the stream's length, and tells whether it was unknown.
    pub(super) fn declare(&mut self, length: u64) -> Result<bool, Error> {
        match self.length {
            known if known == length => Ok(false),
            UNKNOWN if self.next > length => Err(Error::TooLong { declared: length }),
            UNKNOWN => {
                self.length = length;
                Ok(true)
            }
            known if known < length => Err(Error::TooLong { declared: known }),
            known => Err(Error::TooShort { declared: known, found: length }),
        }
    }

    /// Moves past the piece if it is the next one, and there is nothing else to note or to check.
    #[inline]
    pub(super) fn skip_plain(&mut self, piece: &P) -> bool {
        let (place, count) = (piece.place(), piece.symbols().len() as u64);
        let is_next = P::ORDER != Order::Placed
            || place.offset == self.next
                && !place.last
                && self.ahead.is_none()
                && place.length.is_none_or(|length| length == self.length);
        let is_plain = is_next && count > 0 && self.next.saturating_add(count) <= self.length;
        if is_plain {
            self.next += count;
        }
        is_plain
    }

    /// Returns the piece if it is the next one, and otherwise keeps it for later.
    pub(super) fn accept(&mut self, piece: P) -> Result<Option<P>, Error> {
        let (place, count) = (piece.place(), piece.symbols().len() as u64);
        if P::ORDER == Order::Placed && place.last {
            self.end_at(place.offset.saturating_add(count))?;
        }
        if count == 0 {
            Ok(None)
        } else if P::ORDER != Order::Placed || place.offset == self.next {
            self.pass(count).map(|()| Some(piece))
        } else if place.offset < self.next || self.ahead().pieces.insert(place.offset, piece).is_some() {
            Err(Error::Duplicate { offset: place.offset })
        } else {
            Ok(None)
        }
    }

    /// Returns a piece that came early, if its turn has come.
    #[inline]
    pub(super) fn release(&mut self) -> Result<Option<P>, Error> {
        let Some(first) = self.ahead.as_mut().and_then(|ahead| ahead.pieces.first_entry()) else { return Ok(None) };
        match *first.key() {
            offset if offset > self.next => Ok(None),
            offset if offset < self.next => Err(Error::Duplicate { offset }),
            _ => {
                let piece = first.remove();
                self.pass(piece.symbols().len() as u64).map(|()| Some(piece))
            }
        }
    }

    /// Whether the last piece has been handed on.
    #[inline]
    pub(super) fn is_at_end(&self) -> bool {
        self.ahead.as_ref().is_some_and(|ahead| ahead.end == Some(self.next))
    }

    /// The stream's length, if it is whole as it stands.
    pub(super) fn whole_length(&self) -> Result<u64, Error> {
        if let Some(ahead) = &self.ahead {
            match (ahead.pieces.keys().next().copied(), ahead.end) {
                (Some(offset), Some(end)) if offset >= end && end == self.next => {
                    return Err(Error::TooLong { declared: end });
                }
                (Some(resumes), _) | (None, Some(resumes)) if resumes > self.next => {
                    return Err(Error::Gap { from: self.next, to: resumes - 1 });
                }
                _ => {}
            }
        }
        if self.length != UNKNOWN && self.next < self.length {
            return Err(Error::TooShort { declared: self.length, found: self.next });
        }
        Ok(self.next)
    }

    #[inline]
    fn pass(&mut self, count: u64) -> Result<(), Error> {
        let limit = self.ahead.as_ref().and_then(|ahead| ahead.end).unwrap_or(UNKNOWN).min(self.length);
        self.next += count;
        if self.next > limit { Err(Error::TooLong { declared: limit }) } else { Ok(()) }
    }

    fn end_at(&mut self, end: u64) -> Result<(), Error> {
        match self.ahead().end.replace(end) {
            Some(other) if other != end => Err(Error::TooLong { declared: end.min(other) }),
            _ if end < self.next => Err(Error::TooLong { declared: end }),
            _ => Ok(()),
        }
    }

    fn ahead(&mut self) -> &mut Ahead<P> {
        self.ahead.get_or_insert_with(|| Box::new(Ahead { pieces: BTreeMap::new(), end: None }))
    }
}
