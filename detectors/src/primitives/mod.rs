//! The building blocks that several engines share.

pub(crate) mod align;
pub(crate) mod buffered;
pub(crate) mod compare;
pub(crate) mod declared_length;
pub(crate) mod dictionary;
pub(crate) mod divisors;
pub(crate) mod fourier;
pub(crate) mod interned;
pub(crate) mod sampling;
pub(crate) mod shift_set;
pub(crate) mod simd;
pub(crate) mod sketch;
