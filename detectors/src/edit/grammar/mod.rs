//! Bhattacharya and Koucký's locally consistent decomposition of a stream into grammars.
//!
//! Each level *compresses* its string to fewer nodes, and *splits* the result wherever a hash of a few neighbours is
//! below a threshold. Both steps are local, so equal stretches of a stream are cut and parsed alike, and an edit changes
//! one grammar with good probability. A block that has shrunk to one node is a *definite* grammar. The rest, a few nodes
//! at each level, are the *active* ones.
//!
//! ```text
//! minima → first_step → decomposition → rules → encoded → forest → matching
//!                       (compress, store)       (terminals, bits)
//! ```

mod bits;
mod compress;
mod decomposition;
mod encoded;
mod first_step;
mod forest;
mod matching;
mod minima;
mod rules;
mod store;
mod terminals;

pub(super) use decomposition::Decomposition;
pub use encoded::Encoded;
pub(super) use forest::{Forest, Span};
pub(super) use matching::GrammarPair;
pub use rules::Grammar;
