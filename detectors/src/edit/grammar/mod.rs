//! Bhattacharya and Koucký's locally consistent decomposition of a stream into grammars.
//!
//! Each level *compresses* its string to about a third, and *splits* the result wherever a pair of neighbours hashes
//! below a threshold. Both steps look only at a few neighbours, so equal stretches of a stream are cut and parsed
//! alike, and an edit changes one grammar with good probability. A block that has shrunk to one symbol is a *definite*
//! grammar. The rest, a few nodes at each level, are the *active* ones.

mod bits;
mod compress;
mod decomposition;
mod encoded;
mod first_step;
mod forest;
mod matching;
mod rules;
mod store;

pub(super) use decomposition::Decomposition;
pub use encoded::Encoded;
pub(super) use forest::{Forest, Span};
pub(super) use matching::GrammarPair;
pub use rules::Grammar;
