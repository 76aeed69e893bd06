//! Two grammars as the strings of an alignment, with exact matching that never expands them.
//!
//! For each node of the text, matching keeps the occurrences of a piece inside it, and the lengths
//! of the piece's prefixes with which it ends. Those lengths are borders of one another, so they
//! form a few progressions, and a progression is carried across the next node with three comparisons.

use std::ops::Range;

use hashbrown::HashMap;

use super::forest::{Forest, Node, Span};
use crate::api::Code;
use crate::primitives::align::{Searchable, Side, SidePosition, Spaced, Strings};

pub(crate) struct GrammarPair<'a, C> {
    forest: &'a Forest<C>,
    pattern: Span,
    text: Span,
    /// The most that matching a piece has held.
    pub(crate) peak_bytes: usize,
}

impl<'a, C: Code> GrammarPair<'a, C> {
    pub(crate) fn new(forest: &'a Forest<C>, pattern: Span, text: Span) -> Self {
        GrammarPair { forest, pattern, text, peak_bytes: 0 }
    }

    fn place(&self, (side, position): SidePosition) -> (Span, u64) {
        (if side == Side::Pattern { self.pattern } else { self.text }, position)
    }
}

impl<C: Code> Strings for GrammarPair<'_, C> {
    fn length(&self, side: Side) -> u64 {
        self.forest.length(self.place((side, 0)).0)
    }

    fn agree_after(&mut self, a: SidePosition, b: SidePosition) -> u64 {
        self.forest.agreement(self.place(a), self.place(b), true)
    }

    fn agree_before(&mut self, a: SidePosition, b: SidePosition) -> u64 {
        self.forest.agreement(self.place(a), self.place(b), false)
    }
}

impl<C: Code> Searchable for GrammarPair<'_, C> {
    fn occurrences(&mut self, rows: Range<u64>, _starts: Range<u64>) -> Vec<Spaced> {
        let (forest, pattern) = (self.forest, self.pattern);
        let (start, length) = (rows.start, rows.end - rows.start);
        let mut matcher = PieceMatcher { forest, pattern, start, length, head: Vec::new(), known: HashMap::new() };
        let found = matcher.span(self.text).inside;
        let lists: usize = matcher.known.values().map(|each| each.inside.capacity() + each.open.capacity()).sum();
        self.peak_bytes = self.peak_bytes.max(matcher.known.allocation_size() * 3 / 2 + lists * size_of::<Spaced>());
        found
    }
}

/// How a piece meets a stretch of the text. Both lists ascend.
#[derive(Clone, Default)]
struct PieceMatches {
    /// Where it starts, if it also ends in the stretch.
    inside: Vec<Spaced>,
    /// The lengths of its proper prefixes that end the stretch.
    open: Vec<Spaced>,
}

struct PieceMatcher<'a, C> {
    forest: &'a Forest<C>,
    pattern: Span,
    /// The piece's place in the pattern.
    start: u64,
    length: u64,
    /// Its first symbols, as many as a leaf has needed.
    head: Vec<Option<C>>,
    known: HashMap<Span, PieceMatches>,
}

impl<C: Code> PieceMatcher<'_, C> {
    fn span(&mut self, span: Span) -> PieceMatches {
        if let Some(known) = self.known.get(&span) {
            return known.clone();
        }
        let half = |times| Span { times, ..span };
        let matches = match self.forest.node(span.node) {
            _ if span.times > 1 => self.sequence(&[half(span.times / 2), half(span.times.div_ceil(2))]),
            Node::Branch(spans) => self.sequence(spans),
            Node::Leaf(symbols) => self.leaf(symbols),
        };
        self.known.insert(span, matches.clone());
        matches
    }

    fn leaf(&mut self, symbols: &[C]) -> PieceMatches {
        let wanted = self.head.len() as u64..self.length.min(symbols.len() as u64);
        self.head.extend(wanted.map(|offset| self.forest.symbol(self.pattern, self.start + offset)));
        let agrees =
            |from: usize| symbols[from..].iter().zip(&self.head).all(|(&symbol, &wanted)| Some(symbol) == wanted);
        let mut matches = PieceMatches::default();
        for from in (0..symbols.len()).filter(|&from| (symbols.len() - from) as u64 >= self.length && agrees(from)) {
            append(&mut matches.inside, one(from as u64));
        }
        let is_open = |&length: &usize| (length as u64) < self.length && agrees(symbols.len() - length);
        for length in (1..=symbols.len()).filter(is_open) {
            append(&mut matches.open, one(length as u64));
        }
        matches
    }

    fn sequence(&mut self, spans: &[Span]) -> PieceMatches {
        let (mut so_far, mut read) = (PieceMatches::default(), 0);
        for &span in spans {
            let PieceMatches { inside, mut open } = self.span(span);
            let mut completed = Vec::new();
            for &lengths in &so_far.open {
                self.carry(lengths, span, &mut open, &mut completed);
            }
            for lengths in completed.into_iter().rev() {
                let longest = lengths.first + lengths.step * (lengths.count - 1);
                append(&mut so_far.inside, Spaced { first: read - longest, ..lengths });
            }
            for starts in inside {
                append(&mut so_far.inside, Spaced { first: read + starts.first, ..starts });
            }
            (so_far.open, read) = (open, read + self.forest.length(span));
        }
        so_far
    }

    /// Continues matched prefixes through `next`. Those that get to its end go to `open`, lengthened,
    /// and those that get to the piece's end go to `completed` as they were.
    fn carry(&self, lengths: Spaced, next: Span, open: &mut Vec<Spaced>, completed: &mut Vec<Spaced>) {
        let (Spaced { first, step, count }, room) = (lengths, self.forest.length(next));
        let piece = |offset: u64| (self.pattern, self.start + offset);
        let agreed = self.forest.agreement(piece(first), (next, 0), true);
        if count == 1 {
            if first + agreed >= self.length {
                completed.push(lengths);
            } else if agreed == room {
                append(open, one(first + room));
            }
            return;
        }
        // The step is a period of the longest prefix. A match ends where the piece or the text
        // leaves that period, unless both leave it together.
        let in_piece = self.length.min(step + self.forest.agreement(piece(0), piece(step), true));
        let in_text = if agreed < step { agreed } else { step + self.forest.agreement((next, 0), (next, step), true) };
        let shorter = in_piece.saturating_sub(in_text + first).div_ceil(step).min(count);
        if shorter > 0 && in_text == room {
            append(open, Spaced { first: first + room, step, count: shorter });
        }
        let is_tie = shorter < count && first + shorter * step + in_text == in_piece;
        if is_tie {
            self.carry(one(first + shorter * step), next, open, completed);
        }
        let passed = shorter + u64::from(is_tie);
        if passed < count && in_piece == self.length {
            completed.push(Spaced { first: first + passed * step, step, count: count - passed });
        }
    }
}

fn one(first: u64) -> Spaced {
    Spaced { first, step: 1, count: 1 }
}

/// Adds larger positions, to the last progression if they continue it.
fn append(list: &mut Vec<Spaced>, next: Spaced) {
    if let Some(last) = list.last_mut() {
        let gap = next.first - (last.first + last.step * (last.count - 1));
        if [*last, next].iter().all(|each| each.count == 1 || each.step == gap) {
            (last.step, last.count) = (gap, last.count + next.count);
            return;
        }
    }
    list.push(next);
}
