//! Where the leaves of the parse end: at the local minima of a hash of the symbols around each position.
//!
//! A position lies between two symbols. Its *priority* is the lesser of two 16-bit hashes: that of the short window
//! around it, and a multiple of that of the long one. The long window gives variety to a stream with few letters.
//! Each step is one plain loop over a piece of the stream, which compiles to vector code.

use serde::{Deserialize, Serialize};

use crate::api::Code;
use crate::primitives::{Backend, count_equal, pack_flags};

/// The symbols of the two windows.
const SHORT_WINDOW: usize = 8;
const LONG_WINDOW: usize = 24;
/// The long window's hash is shifted by this many bits. An edit changes more long windows, so they are low more rarely.
const LONG_SHIFT: u32 = 3;
/// Above the floor, the long window's hash less this many bits breaks ties, so that repetitive text has fewer minima.
const TIE_SHIFT: u32 = 10;
/// A minimum is no higher than this many positions on either side.
pub(super) const RADIUS: usize = 32;
/// The symbols on either side of a position that decide whether it is a minimum.
pub(super) const CONTEXT: usize = RADIUS + LONG_WINDOW / 2;
/// The most positions in a piece. Its rows fit the first-level cache.
pub(super) const PIECE: usize = 2048;

const FLAGS: usize = u64::BITS as usize;
type Row = [u16; PIECE + 2 * CONTEXT];

/// The random choices behind the priorities.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct PriorityHash {
    /// All odd.
    pub(super) salts: [u64; 3],
    /// A position whose priority is at most this counts as a minimum, whatever its neighbours.
    pub(super) floor: u16,
}

/// The priorities and the minima of one piece.
pub(super) struct Minima {
    /// These two start a radius before the piece.
    priorities: Row,
    of_short_windows: Row,
    spare: [Row; 2],
    flags: [u64; PIECE / FLAGS],
    positions: usize,
}

/// A position whose priority is at most the floor, and which no position within the radius ties.
pub(super) struct LowPosition {
    priority: u16,
    is_short: bool,
}

impl LowPosition {
    /// The symbols on either side that the priority is a hash of.
    pub(super) fn reach(&self) -> u64 {
        (if self.is_short { SHORT_WINDOW } else { LONG_WINDOW }) as u64 / 2
    }

    /// The priority to 64 bits, given another hash of its window.
    pub(super) fn refined(&self, hash: u64) -> u64 {
        u64::from(self.priority) << 48 | hash >> (u16::BITS - if self.is_short { 0 } else { LONG_SHIFT })
    }
}

/// `out[i] = combine(row[i], row[i + gap])`, for as much of the row as that reaches.
#[inline(always)]
fn pairs<'a>(row: &[u16], gap: usize, out: &'a mut Row, combine: impl Fn(u16, u16) -> u16) -> &'a [u16] {
    let out = &mut out[..row.len() - gap];
    for ((out, &left), &right) in out.iter_mut().zip(row).zip(&row[gap..]) {
        *out = combine(left, right);
    }
    out
}

#[inline(always)]
fn scramble(left: u16, right: u16, salt: u16) -> u16 {
    let sum = left.wrapping_mul(salt).wrapping_add(right);
    sum ^ sum >> 7
}

impl Minima {
    pub(super) fn new() -> Self {
        let row = [0; PIECE + 2 * CONTEXT];
        Minima { priorities: row, of_short_windows: row, spare: [row; 2], flags: [0; PIECE / FLAGS], positions: 0 }
    }

    /// Finds the minima among the positions before each of the symbols, less a context at either end.
    pub(super) fn find<C: Code>(&mut self, symbols: &[C], hash: &PriorityHash) {
        match size_of::<C>() {
            1 => self.find_in_bytes(bytemuck::cast_slice(symbols), hash, Backend::chosen()),
            _ => self.find_in_words(bytemuck::cast_slice(symbols), hash, Backend::chosen()),
        }
    }

    fn find_in_bytes(&mut self, symbols: &[u8], hash: &PriorityHash, backend: Backend) {
        let [offset, factor] = [(hash.salts[0] >> 16) as u16, hash.salts[0] as u16];
        backend.run(
            #[inline(always)]
            || self.find_with(symbols, hash, |&byte| scramble(byte.into(), offset, factor)),
        );
    }

    fn find_in_words(&mut self, symbols: &[u64], hash: &PriorityHash, backend: Backend) {
        let [factor, offset, _] = hash.salts;
        backend.run(
            #[inline(always)]
            || self.find_with(symbols, hash, |&word| ((word ^ offset).wrapping_mul(factor) >> 48) as u16),
        );
    }

    #[inline(always)]
    fn find_with<C>(&mut self, symbols: &[C], hash: &PriorityHash, digest: impl Fn(&C) -> u16) {
        let salts: [u16; 8] = bytemuck::cast([hash.salts[1], hash.salts[2]]);
        let salts = salts.map(|salt| salt | 1);
        let Minima { priorities, of_short_windows, spare: [even, odd], flags, positions } = self;
        *positions = symbols.len() - 2 * CONTEXT;

        for (out, symbol) in even.iter_mut().zip(symbols) {
            *out = digest(symbol);
        }
        let twos = pairs(&even[..symbols.len()], 1, odd, |left, right| scramble(left, right, salts[0]));
        let fours = pairs(twos, 2, even, |left, right| scramble(left, right, salts[1]));
        let eights = pairs(fours, 4, odd, |left, right| scramble(left, right, salts[2]));
        let count = *positions + 2 * RADIUS;
        let (priorities, of_short_windows) = (&mut priorities[..count], &mut of_short_windows[..count]);
        let [before, middle, after] = [0, 1, 2].map(|window| &eights[window * SHORT_WINDOW..][..count]);
        for at in 0..count {
            let long = scramble(scramble(before[at], middle[at], salts[3]), after[at], salts[4]).wrapping_mul(salts[5]);
            of_short_windows[at] = middle[at].wrapping_mul(salts[6]);
            let lesser = of_short_windows[at].min(long.min(u16::MAX >> LONG_SHIFT) << LONG_SHIFT);
            let untied = (lesser | u16::MAX >> TIE_SHIFT).saturating_add(long >> TIE_SHIFT);
            priorities[at] = if lesser <= hash.floor { lesser } else { untied };
        }

        // The least priority of 2, 4, … positions, up to a radius of them.
        let least = pairs(priorities, 1, even, u16::min);
        let least = pairs(least, 2, odd, u16::min);
        let least = pairs(least, 4, even, u16::min);
        let least = pairs(least, 8, odd, u16::min);
        pairs(least, RADIUS / 2, even, u16::min);
        for (from, flags) in (0..*positions).step_by(FLAGS).zip(flags) {
            let (own, left) = (&self.priorities[from + RADIUS..][..FLAGS], &even[from..][..FLAGS]);
            let (right, mut bytes) = (&even[from + RADIUS + 1..][..FLAGS], [0; FLAGS]);
            for at in 0..FLAGS {
                bytes[at] = u8::from(own[at] <= left[at].min(right[at]).max(hash.floor));
            }
            *flags = pack_flags(&bytes);
        }
    }

    /// The first minimum of the piece at or after this offset.
    #[inline]
    pub(super) fn next(&self, mut offset: usize) -> Option<usize> {
        while offset < self.positions {
            match self.flags[offset / FLAGS] >> (offset % FLAGS) {
                0 => offset = (offset / FLAGS + 1) * FLAGS,
                flags => return Some(offset + flags.trailing_zeros() as usize).filter(|&at| at < self.positions),
            }
        }
        None
    }

    /// The position at this offset, if it is low. In a cycle of up to a radius, none is.
    #[inline]
    pub(super) fn low(&self, offset: usize, hash: &PriorityHash) -> Option<LowPosition> {
        let priority = self.priorities[offset + RADIUS];
        (priority <= hash.floor && count_equal(&self.priorities[offset..=offset + 2 * RADIUS], &priority) == 1)
            .then(|| LowPosition { priority, is_short: priority == self.of_short_windows[offset + RADIUS] })
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn every_backend_finds_the_minima_of_the_priorities_of_single_windows() {
        let mut rng = StdRng::seed_from_u64(1);
        for (letters, positions) in [(1, 70), (2, PIECE), (4, 1), (256, 777)] {
            let hash = PriorityHash { salts: rng.random::<[u64; 3]>().map(|salt| salt | 1), floor: 900 };
            let symbols: Vec<u8> = (0..positions + 2 * CONTEXT).map(|_| rng.random_range(0..letters) as u8).collect();
            let mut minima = Minima::new();
            let alone = |window: &[u8]| {
                minima.find_in_bytes(&[window, &[0; 2 * CONTEXT]].concat(), &hash, Backend::Portable);
                minima.priorities[0]
            };
            let priorities: Vec<u16> = symbols.windows(LONG_WINDOW).map(alone).collect();
            let is_minimum = |&at: &usize| {
                let own = priorities[at + RADIUS];
                own <= hash.floor || priorities[at..=at + 2 * RADIUS].iter().all(|&other| own <= other)
            };
            let wanted: Vec<usize> = (0..positions).filter(is_minimum).collect();
            for backend in Backend::available() {
                minima.find_in_bytes(&symbols, &hash, backend);
                let found = std::iter::successors(minima.next(0), |at| minima.next(at + 1));
                assert_eq!(found.collect::<Vec<_>>(), wanted, "{backend:?}, {letters} letters");
            }
        }
    }
}
