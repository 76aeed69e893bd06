//! Hamming sketches: Reed–Solomon syndromes of a stream, which add, subtract, shift and decode.
//!
//! A sketch is linear in the symbols at their positions, so the sketch of a stretch is the
//! difference of two prefixes' sketches, and moving it is one product for each row. The difference
//! of two sketches that disagree in at most `budget` places gives those places and both symbols.
//! A sketch takes about `3 · budget` words, and `2 · budget` more for each word of a wide symbol.

mod basis;
mod decode;
mod element;
mod field;
mod hamming;
mod kernel;
mod payload;
mod power_table;
mod roots;

pub(crate) use basis::{Basis, ShiftFactors};
pub(crate) use element::{Element, heap_bytes};
pub use hamming::sketch_for_benchmark;
pub(crate) use hamming::{Sketch, Syndromes};
