//! Spares the kernel a stretch of text that is a part of the head, but for a few symbols.
//!
//! Where candidates are dense, the cursor stops often, and the kernel is at its slowest. But the text is then covered by
//! occurrences of the head, and the same few parts of it come between the stops again and again. Their sketches are
//! kept. Each stretch is compared with its part in full, so a wrong guess of the part costs only time.

use serde::{Deserialize, Serialize};

use super::runs::Point;
use crate::primitives::differences;
use crate::primitives::sketch::{Basis, Element, Sketch};

/// The parts whose sketches are kept.
const MOST_PARTS: usize = 16;
/// Mending one symbol of a sketch costs about as much as reading this many.
const SYMBOLS_PER_REPAIR: usize = 256;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct HeadParts {
    /// The latest candidate, and how far it lies from the one before.
    latest: u64,
    gap: u64,
    /// Where each starts in the head, its length, and its sketch from position 0. The last used comes first.
    parts: Vec<(usize, usize, Sketch)>,
}

impl HeadParts {
    pub(super) fn note_candidate(&mut self, shift: u64) {
        self.gap = shift - std::mem::replace(&mut self.latest, shift);
    }

    /// Moves `point` on over `symbols`.
    pub(super) fn read<E: Element>(&mut self, basis: &Basis, head: &[E], point: &mut Point, symbols: &[E]) {
        let Some((start, repairs)) = self.like(head, point.position, symbols) else {
            return point.read(basis, symbols);
        };
        let part = &head[start..][..symbols.len()];
        let known = self.parts.iter().position(|known| (known.0, known.1) == (start, part.len()));
        let index = known.unwrap_or_else(|| {
            self.parts.truncate(MOST_PARTS - 1);
            self.parts.push((start, part.len(), Sketch::of(basis, 0, part)));
            self.parts.len() - 1
        });
        self.parts[..=index].rotate_right(1);
        point.sketch.add_moved(&self.parts[0].2, &basis.shift(point.position));
        point.weight += part.iter().map(E::weight).sum::<u64>();
        repairs.into_iter().for_each(|at| point.replace(basis, point.position + at as u64, &part[at], &symbols[at]));
        point.position += part.len() as u64;
    }

    /// Where a part of the head starts that is like `symbols`, and the places where the two differ.
    fn like<E: Element>(&self, head: &[E], position: u64, symbols: &[E]) -> Option<(usize, Vec<usize>)> {
        // The sketches of wide symbols are too large to keep spare ones.
        let is_dense = (1..=head.len() as u64).contains(&self.gap) && head[0].payload().is_empty();
        let last_start = head.len().checked_sub(symbols.len()).filter(|_| is_dense)? as u64;
        // Beyond the latest occurrence, guess that the candidates keep their spacing.
        let offset = position - self.latest;
        let start = [offset, offset % self.gap].into_iter().find(|&start| start <= last_start)? as usize;
        let most = symbols.len() / SYMBOLS_PER_REPAIR;
        let repairs: Vec<usize> = differences(&head[start..], symbols).take(most + 1).collect();
        (repairs.len() <= most).then_some((start, repairs))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let sketches: usize = self.parts.iter().map(|(.., sketch)| sketch.heap_bytes()).sum();
        self.parts.capacity() * size_of::<(usize, usize, Sketch)>() + sketches
    }
}
