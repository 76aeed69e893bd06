//! The places where a period breaks.

use serde::{Deserialize, Serialize};

/// A place where the stream differs from itself a period later.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mismatch<S> {
    /// Counted from the start of the stream, or of the window.
    pub position: u64,
    /// The symbol at `position`.
    pub left: S,
    /// The symbol at `position + period`.
    pub right: S,
}

/// One step in turning the stream's prefix into the stream less its first period.
///
/// A substitution has both symbols, an insertion only `right`, and a deletion only `left`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Edit<S> {
    /// Where `left` stands, or would stand: in the earlier copy.
    pub position: u64,
    /// Where `right` stands, or would stand: about a period later.
    pub right_position: u64,
    /// The symbol that the earlier copy has.
    pub left: Option<S>,
    /// The symbol that the later copy has.
    pub right: Option<S>,
}

impl<S> Edit<S> {
    /// `"substitute"`, `"insert"` or `"delete"`.
    pub fn operation(&self) -> &'static str {
        match (&self.left, &self.right) {
            (None, _) => "insert",
            (_, None) => "delete",
            _ => "substitute",
        }
    }
}
