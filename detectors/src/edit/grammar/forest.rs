//! Several grammars with their equal rules merged, and comparison of their expansions.
//!
//! Two expansions are compared node by node: equal nodes are skipped whole, runs too, and otherwise
//! the longer one is opened. Equal stretches are parsed alike except near their ends, so a
//! comparison opens a few nodes for each level, however long the stretch is.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::rules::{Grammar, PartBody};
use crate::api::Code;
use crate::primitives::{common_prefix, common_suffix};

/// Longer rows of terminals become a tree with this many children to a node, as matching a leaf is quadratic.
const LONGEST_LEAF: usize = 256;
const CHILDREN: usize = 16;

/// A node, repeated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub(super) node: u32,
    pub(super) times: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node<C> {
    Leaf(Vec<C>),
    Branch(Vec<Span>),
}

#[derive(Default)]
pub(crate) struct Forest<C> {
    /// Each with the length of its expansion.
    nodes: Vec<(Node<C>, u64)>,
    /// Finds a node in `nodes`.
    index: HashTable<u32>,
    hasher: foldhash::fast::FixedState,
}

/// What is left to read, with the next span on top.
struct Traversal {
    spans: Vec<Span>,
    /// The symbols already read of the top span, which is a leaf unless this is zero.
    skipped: usize,
    forwards: bool,
}

impl<C: Code> Forest<C> {
    /// Adds a grammar, and returns its start.
    pub(crate) fn add(&mut self, grammar: &Grammar<C>) -> Span {
        let mut rules: Vec<u32> = Vec::with_capacity(grammar.rule_ends.len());
        for rule in 0..grammar.rule_ends.len() as u32 {
            let mut node = |unit| match unit {
                PartBody::Rule(child) => rules[child as usize],
                PartBody::Terminals { start, length } => self.add_terminals(grammar.terminals_at(start, length)),
            };
            let spans = grammar.parts_of(rule).iter().map(|part| Span { node: node(part.unit), times: part.times });
            let node = match spans.collect::<Vec<_>>() {
                spans if spans.len() == 1 && spans[0].times == 1 => spans[0].node,
                spans => self.intern(Node::Branch(spans)),
            };
            rules.push(node);
        }
        Span { node: rules.pop().unwrap_or_else(|| self.add_terminals(&grammar.terminals)), times: 1 }
    }

    fn add_terminals(&mut self, terminals: &[C]) -> u32 {
        if terminals.len() <= LONGEST_LEAF {
            return self.intern(Node::Leaf(terminals.to_vec()));
        }
        let parts = terminals.chunks(terminals.len().div_ceil(CHILDREN).max(LONGEST_LEAF));
        let spans = parts.map(|part| Span { node: self.add_terminals(part), times: 1 }).collect();
        self.intern(Node::Branch(spans))
    }

    fn intern(&mut self, node: Node<C>) -> u32 {
        let length = match &node {
            Node::Leaf(symbols) => symbols.len() as u64,
            Node::Branch(spans) => spans.iter().map(|&span| self.length(span)).sum(),
        };
        let Forest { nodes, index, hasher } = self;
        let known = |&number: &u32| &nodes[number as usize].0;
        let entry = index.entry(hasher.hash_one(&node), |n| *known(n) == node, |n| hasher.hash_one(known(n)));
        let number = *entry.or_insert(nodes.len() as u32).get();
        if number as usize == nodes.len() {
            nodes.push((node, length));
        }
        number
    }

    pub(super) fn node(&self, node: u32) -> &Node<C> {
        &self.nodes[node as usize].0
    }

    fn unit_length(&self, node: u32) -> u64 {
        self.nodes[node as usize].1
    }

    pub(crate) fn length(&self, span: Span) -> u64 {
        self.unit_length(span.node) * span.times
    }

    /// The symbol at a position inside the span.
    pub(crate) fn symbol(&self, span: Span, position: u64) -> Option<C> {
        let traversal = self.read_from(span, position, true);
        let mut node = traversal.spans.last()?.node;
        loop {
            match self.node(node) {
                Node::Leaf(symbols) => return symbols.get(traversal.skipped).copied(),
                Node::Branch(spans) => node = spans.first()?.node,
            }
        }
    }

    fn read_from(&self, span: Span, position: u64, forwards: bool) -> Traversal {
        let mut traversal = Traversal { spans: Vec::with_capacity(64), skipped: 0, forwards };
        traversal.spans.push(span);
        let mut distance = if forwards { position } else { self.length(span) - position };
        while let Some(top) = traversal.spans.last().copied().filter(|_| distance > 0) {
            let unit = self.unit_length(top.node);
            if distance >= unit {
                let copies = top.times.min(distance / unit);
                traversal.pass(copies);
                distance -= copies * unit;
            } else if !self.open(&mut traversal) {
                (traversal.skipped, distance) = (distance as usize, 0);
            }
        }
        traversal
    }

    /// Replaces one copy of the top node by its children, unless it is a leaf.
    fn open(&self, traversal: &mut Traversal) -> bool {
        let Some(Node::Branch(spans)) = traversal.spans.last().map(|top| self.node(top.node)) else { return false };
        traversal.pass(1);
        let Traversal { spans: stack, forwards, .. } = traversal;
        if *forwards {
            stack.extend(spans.iter().rev())
        } else {
            stack.extend(spans)
        }
        true
    }

    /// How many symbols agree, reading from a position in each of two spans.
    pub(super) fn agreement(&self, a: (Span, u64), b: (Span, u64), forwards: bool) -> u64 {
        let (mut a, mut b) = (self.read_from(a.0, a.1, forwards), self.read_from(b.0, b.1, forwards));
        let mut agreed = 0;
        while let (Some(&x), Some(&y)) = (a.spans.last(), b.spans.last()) {
            if x.node == y.node && a.skipped == b.skipped {
                let copies = x.times.min(y.times);
                agreed += copies * self.unit_length(x.node) - a.skipped as u64;
                a.pass(copies);
                b.pass(copies);
            } else if let (Node::Leaf(left), Node::Leaf(right)) = (self.node(x.node), self.node(y.node)) {
                let room = (left.len() - a.skipped).min(right.len() - b.skipped);
                let same = match forwards {
                    true => common_prefix(&left[a.skipped..], &right[b.skipped..]),
                    false => common_suffix(&left[..left.len() - a.skipped], &right[..right.len() - b.skipped]),
                };
                if same < room {
                    return agreed + same as u64;
                }
                agreed += room as u64;
                a.skip(room, left.len());
                b.skip(room, right.len());
            } else {
                let is_a_longer = self.unit_length(x.node) >= self.unit_length(y.node);
                let (longer, shorter) = if is_a_longer { (&mut a, &mut b) } else { (&mut b, &mut a) };
                if !self.open(longer) {
                    self.open(shorter);
                }
            }
        }
        agreed
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let node = |(node, _): &(Node<C>, u64)| match node {
            Node::Leaf(symbols) => symbols.len() * size_of::<C>(),
            Node::Branch(spans) => spans.len() * size_of::<Span>(),
        };
        self.nodes.capacity() * size_of::<(Node<C>, u64)>()
            + self.index.allocation_size()
            + self.nodes.iter().map(node).sum::<usize>()
    }
}

impl Traversal {
    /// Moves past copies of the top node, the partly read one included.
    fn pass(&mut self, copies: u64) {
        self.skipped = 0;
        if let Some(top) = self.spans.last_mut() {
            top.times -= copies;
            self.spans.pop_if(|top| top.times == 0);
        }
    }

    fn skip(&mut self, symbols: usize, leaf_length: usize) {
        self.skipped += symbols;
        if self.skipped == leaf_length {
            self.pass(1);
        }
    }
}
