//! The trait bounds of the operators, each named once.

use std::hash::Hash;

use timely::ExchangeData;
use timely::order::TotalOrder;
use timely::progress::Timestamp;

/// What can travel between workers: `Clone`, `Send`, `'static` and serde's two traits.
pub trait Data: ExchangeData + Clone {}
impl<D: ExchangeData + Clone> Data for D {}

/// What can name a stream: integers, strings, tuples of them, or a type of your own.
///
/// Keys are routed by their serialized form, so equal keys must serialize alike.
pub trait Key: Data + Eq + Hash {}
impl<K: Data + Eq + Hash> Key for K {}

/// A totally ordered timestamp.
pub trait Time: Timestamp + TotalOrder {}
impl<T: Timestamp + TotalOrder> Time for T {}
